"""Making a results folder ready for an experiment."""

import json
import re
import warnings
from collections.abc import Callable
from copy import deepcopy

from distmoea.evaluation.known import known_rows, remarks_on_known
from distmoea.experiment.plan import Experiment
from distmoea.models.python import loading
from distmoea.models.python.fingerprint import MARK, fingerprint_object
from distmoea.models.python.legacy_fingerprint import legacy_files, legacy_fingerprint
from distmoea.store import references
from distmoea.store.adoption import adopt
from distmoea.store.manifest import Manifest
from distmoea.store.writer import Store
from distmoea.support.errors import InputError
from distmoea.support.places import here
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
    _renew_old_definitions(experiment, store, new)
    _renew_old_hashes(experiment, store, new)
    _name_unchanged_models(experiment, store)
    going_on = (
        store.stored.pairs if keep and store.stored else () if redo or experiment.compares_algorithms else new.pairs
    )
    for remark in adopt(store, new, redo=redo, keep_models=keep, going_on=going_on):
        say(remark)
    _warn_of_unhashed(experiment, store)
    for pair in experiment.pairs:
        store.forget_failures(pair)
    if any(store.runs.done.values()) and any(earlier.get(name) != software()[name] for name in NUMERICAL):
        say("Some stored runs were made with other versions of NumPy or numba, so their bits may not repeat here.")
    for label, plan in experiment.problems.items():
        store.save_known(label, known_rows(plan.problem))
        for remark in remarks_on_known(plan.problem):
            say(f"problems.{label}: {remark}")
        if (front := plan.problem.true_front()) is not None:
            references.save_front(store.folder, label, front)
    references.save_published(store.folder, experiment.published)
    return experiment


def _renew_old_definitions(experiment: Experiment, store: Store, new: Manifest) -> None:
    """Up to format 2 another list of files was hashed, and `> 0` was stored as `>= 0`. Neither is a change."""
    before = deepcopy(store.stored)
    for label, (problem, declaration, *_) in experiment.problems.items():
        if store.stored is None or label not in store.stored.problems:
            continue
        old, now, folder = (
            store.stored.problems[label].definition,
            new.problems[label].definition,
            here(declaration.folder),
        )
        loosely = re.sub("([<>]) ", r"\1= ", json.dumps(now["constraints"]))
        if store.stored.problems[label].format < 3 and loosely == json.dumps(old.get("constraints")):
            old["constraints"] = now["constraints"]
        if store.stored.problems[label].format < 3 and old.get("code"):
            then = loading.fingerprint(declaration.reference, folder, legacy_files(declaration.table, folder))
            if old["code"].startswith(then):
                old["code"] = declaration.fingerprint(problem)[: len(then)] + old["code"][len(then) :]
    if store.stored != before:
        store.save_manifest()


def _renew_old_hashes(experiment: Experiment, store: Store, new: Manifest) -> None:
    """A function that has the hash that format 1 gave it is unchanged, as far as can be told, and gets today's."""
    for (kind, label), function in experiment.objects.items():
        old, code = store.stored.definition(kind, label) if store.stored else {}, new.definition(kind, label)["code"]
        if (
            code
            and MARK not in (old.get("code") or MARK)
            and old["code"] == code.partition(MARK)[0] + legacy_fingerprint(function)
        ):
            old["code"] = code
            store.save_manifest()


def _name_unchanged_models(experiment: Experiment, store: Store) -> None:
    """Giving a `version` to a model that had none is no change, if its fingerprint is as stored."""
    for label, plan in experiment.problems.items():
        old = store.stored.definition("problems", label) if store.stored else {}
        if plan.problem.version and old.get("code") and old["code"] == plan.declaration.fingerprint(plan.problem):
            old |= {"code": None, "version": plan.problem.version}
            store.save_manifest()


def _warn_of_unhashed(experiment: Experiment, store: Store) -> None:
    for (kind, label), function in experiment.objects.items():
        pairs = [pair for pair in experiment.pairs if pair[kind == "problems"] == label]
        is_hashed = store.manifest.definition(kind, label)["code"]
        if is_hashed and any(map(store.has_results, pairs)) and (unhashed := fingerprint_object(function).unhashed):
            message = (
                f"{kind}.{label}: stored runs are reused, but an edit to {', '.join(unhashed[:8])} "
                "would not be noticed, "
                "since that cannot be hashed. If it has changed, use a new label or another folder"
            )
            warnings.warn_explicit(message, UserWarning, "distmoea", 0)  # every time, unlike `warn`
