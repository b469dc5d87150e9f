"""Making a results folder ready for an experiment."""

from collections.abc import Callable

from distmoea.experiment.model import Experiment
from distmoea.store import references
from distmoea.store.writer import Store
from distmoea.support.errors import InputError
from distmoea.support.versions import NUMERICAL, software


def prepare_folder(
    experiment: Experiment, store: Store, say: Callable[[str], None], redo: bool, keep: bool
) -> Experiment:
    """Bring the manifest and the references up to date. Returns the experiment with its labels as stored."""
    if redo and keep:
        raise InputError("--redo and --keep contradict each other; give one")
    experiment = experiment.spelt_as(store.stored)
    earlier = store.stored.software[-1] if store.stored and store.stored.software else software()
    new = experiment.manifest()
    for (algorithm, problem), entry in new.pairs.items():
        is_fixed = store.stored and store.stored.pairs.get((algorithm, problem), entry).evaluations
        is_left_out = entry.match and entry.match not in experiment.algorithms
        if is_left_out and not is_fixed and len(store.runs.done[entry.match or "", problem]) < experiment.runs:
            raise InputError(
                f"{algorithm} takes its budget from {entry.match}, whose runs on {problem} are not all stored; "
                f"add {entry.match} to --algorithms"
            )
    store.adopt(new, redo=redo, keep=keep)
    if any(store.runs.done.values()) and any(earlier.get(name) != software()[name] for name in NUMERICAL):
        say("Some stored runs were made with other versions of NumPy or numba, so their bits may not repeat here.")
    for label, spec in experiment.problems.items():
        if (front := spec.problem.front()) is not None:
            references.save_front(store.folder, label, front)
    references.save_published(store.folder, experiment.published)
    return experiment
