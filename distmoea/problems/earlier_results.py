"""An earlier results folder as a problem's `start` or `known`.

This is the one import that points up the layers. It is made only when a folder is named, since it loads Parquet.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from distmoea.problems.question import Question
from distmoea.space.space import Columns
from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError

if TYPE_CHECKING:
    from distmoea.store.folder import Folder
    from distmoea.store.manifest import Manifest


def designs_in(location: Any, question: Question) -> Floats:
    """The codes of the designs of the problems there that have these variables, less those outside today's space."""
    from distmoea.store.designs import best_rows, stored_points

    (folder, manifest, labels), found = _opened(location, question), [np.empty((0, question.space.width))]
    for label in labels:
        points = stored_points(folder, manifest, label, lambda *_: None)
        best = points.x[best_rows(points, np.isfinite(points.violation))]
        codes, is_inside = question.space.encode(points.question.space.to_columns(best))
        found.append(question.space.to_codes(question.space.to_coordinates(codes[is_inside])))
    if not any(map(len, found)):
        raise InputError(f"{folder}: has no design inside this space; widen the space, or name another folder")
    return np.unique(np.vstack(found), axis=0)


def evaluations_in(location: Any, question: Question) -> tuple[Columns, dict[str, Floats]]:
    """The values and outputs of every evaluation that did not fail. A run without a record gives its front."""
    from distmoea.store.designs import all_evaluations

    def refuse(name: str, cause: str) -> None:
        raise InputError(f"{folder}/{name} is damaged ({cause}); restore it or move it away")

    folder, manifest, labels = _opened(location, question)
    if len(labels) > 1:
        raise InputError(
            f"{folder}: {', '.join(labels[:6])} all have these variables, and may be different models; "
            "run `distmoea export` there and name the CSV file of the one that you mean"
        )
    rows = all_evaluations(folder, manifest, labels[0], refuse)
    if rows is None:
        raise InputError(f"{folder}: has no evaluation that went well; name another folder")
    return {name: rows.values[name] for name in question.space.names}, rows.outputs


def _opened(location: Any, question: Question) -> tuple["Folder", "Manifest", list[str]]:
    from distmoea.store.folder import Folder
    from distmoea.store.manifest import Manifest

    manifest, names = Manifest.load(folder := Folder(location)), question.space.names
    if manifest is None:
        raise InputError(f"{folder}: holds no results; name a folder that `distmoea run` wrote, or a CSV file")
    labels = [label for label, entry in manifest.problems.items() if set(entry.variables) == set(names)]
    if not labels:
        raise InputError(f"{folder}: has no problem with the variables {', '.join(names[:10])}; name another folder")
    return folder, manifest, labels
