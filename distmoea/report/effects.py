"""`distmoea effects`."""

import numpy as np
import pandas as pd

from distmoea.analysis.effects import Effects, effects_of
from distmoea.report.formats import as_text, frame_as_csv
from distmoea.report.source import Source
from distmoea.report.tables import Row, Table, TableValue
from distmoea.store.runs import Say
from distmoea.support.errors import choose, located

METHOD = (
    "A total Sobol' index is the share of an output's variance, over the whole space, in which a variable has a part. "
    "It is computed on a model of the record; r2 is the share of the variance that the model explains in rows that it "
    "has not seen."
)


def effects_in(source: Source, problem: str | None) -> dict[str, Effects]:
    labels = list(source.manifest.problems)
    with located("--problem"):
        labels = labels if problem is None else [choose(problem, labels, "problem")]
    return {label: effects_of(source.points(label)) for label in labels}


def joined(found: dict[str, Effects], warn: Say) -> pd.DataFrame:
    """With several problems, the index has the problem too."""
    for label, each in found.items():
        for remark in each.remarks:
            warn(f"{label}: {remark}")
    if len(found) == 1:
        return next(iter(found.values())).table
    frame = pd.concat({label: each.table for label, each in found.items()}, names=["problem"])
    return frame[[*(name for name in frame if name != "r2"), "r2"]]


def make_effects(folder: str, problem: str | None, kind: str, warn: Say) -> str:
    kind, found = choose(kind, ("text", "csv"), "--format"), effects_in(Source(folder, warn), problem)
    if kind == "csv":
        return frame_as_csv(joined(found, warn).reset_index(allow_duplicates=True))
    return as_text([_table(label, each) for label, each in found.items()])


def _table(label: str, effects: Effects) -> Table:
    rows = [
        Row([str(name)], [TableValue("" if np.isnan(each) else f"{each:.2f}") for each in row])
        for name, row in effects.table.iterrows()
    ]
    return Table(f"{label}: what drives each output", ["output"], list(effects.table), rows, [*effects.remarks, METHOD])
