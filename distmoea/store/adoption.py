"""Bringing a results folder in line with an experiment: what stays, what is scored again, and what is outdated."""

from collections.abc import Collection
from copy import deepcopy
from typing import TYPE_CHECKING

import numpy as np

from distmoea.store import kept
from distmoea.store.changes import Change, Kind, changes_between
from distmoea.store.manifest import Manifest
from distmoea.store.outcome import Pair
from distmoea.support.errors import InputError, nearest
from distmoea.support.text import counted

if TYPE_CHECKING:
    from distmoea.store.writer import Store


def adopt(
    store: "Store", new: Manifest, *, redo: bool = False, keep_models: bool = False, going_on: Collection[Pair] = ()
) -> list[str]:
    """Make `new` part of the folder's manifest. Returns what to tell the user. A refusal changes nothing.

    Stored runs that it outdates are refused, or set aside with `redo`. Those of a changed model stay with
    `keep_models`. Recorded runs go on under a larger budget, and under another question if they are `going_on`.
    """
    old = deepcopy(store.stored or new)
    found = changes_between(old, new)
    found += [
        each for change in found if change.kind is Kind.QUESTION for each in _of_positions(store, old, new, change)
    ]
    found = [each for each in found if not (keep_models and each.kind is Kind.MODEL)]
    asked = [each for each in found if each.kind is Kind.QUESTION]
    able = {pair for each in asked for pair in each.pairs if new.problems[pair[1]].record and _is_whole(store, pair)}
    inheriting = able.intersection(going_on)
    growing = {each.budget_of for each in found if each.kind is Kind.BUDGET and _can_grow(store, each.budget_of, new)}
    excused = {Kind.QUESTION: inheriting, Kind.BUDGET: inheriting}
    found = [
        each._replace(pairs=each.pairs - excused.get(each.kind, set()) - (growing & {each.budget_of})) for each in found
    ]
    outdated = frozenset[Pair]().union(*(each.pairs for each in found))
    inheriting -= outdated
    if (affected := sum(len(store.paid_for(pair)) for pair in outdated)) and not redo:
        raise _refusal(store, [each for each in found if any(map(store.has_results, each.pairs))], able, affected)
    remarks = [
        line for each in asked for line in _account(store, new, each, each.pairs & inheriting, keep_models or redo)
    ]

    for pair in outdated:
        store.set_runs_aside(pair)
        store.records.discard(pair)
        kept.discard(store.folder, pair)
    for pair in inheriting:
        store.set_runs_aside(pair)
        store.records.score_again(pair, new.problems[pair[1]].question)
        indices = {run: store.records.indices(pair, run) for run in store.records.names(pair)}
        old.pairs[pair].inherited = {str(run): [each.count, each.end] for run, each in indices.items()}
    for pair in (pair for pair in growing - outdated - inheriting if pair):
        store.set_runs_aside(pair)
        if store.records.names(pair):
            budget = new.pairs[pair].evaluations
            remarks.append(f"{pair[0]} on {pair[1]} goes on from its record, to {budget:,} evaluations.")
    for pair in (pair for pair in inheriting | growing if pair):
        old.pairs[pair].settled = None
    if affected:
        remarks.append(f"Moved {counted(affected, 'outdated run')} to {store.folder}/set-aside.")
    old.absorb(new, outdated, lambda pair: store.has_results(pair) or store.checkpoints.has_any(pair))
    if old != store.stored:
        store.stored = old
        store.save_manifest()
    store.runs.prepare()
    return remarks


def follow(store: "Store", home: Manifest, keep: bool) -> None:
    """On a cluster's head: where the two folders differ, the client's manifest holds.

    The head may have evaluations that the client has not fetched. They are inherited where the client's are.
    """
    inheriting = [pair for pair, entry in home.pairs.items() if entry.inherited is not None]
    adopt(store, home, redo=True, keep_models=keep, going_on=inheriting)
    for pair in merge_inheritance(store, home):
        store.set_runs_aside(pair)


def merge_inheritance(store: "Store", other: Manifest) -> list[Pair]:
    """Take each run's larger inheritance, from another folder of the same study. Returns the pairs that changed."""
    changed = []
    for pair, theirs in ((pair, entry.inherited) for pair, entry in other.pairs.items() if entry.inherited):
        entry, ours = store.manifest.pairs[pair], store.manifest.pairs[pair].inherited or {}
        entry.inherited = {run: max(ours.get(run, []), theirs.get(run, [])) for run in ours | theirs}
        changed += [pair] * (entry.inherited != ours)
    if changed:
        store.save_manifest()
    return changed


def _is_whole(store: "Store", pair: Pair) -> bool:
    """Does the record hold every evaluation of the pair's finished runs?"""
    return all(store.records.indices(pair, run).count >= spent for run, spent in store.runs.done.get(pair, {}).items())


def _can_grow(store: "Store", pair: Pair | None, new: Manifest) -> bool:
    """Can its runs go on from their records, under their new budget?"""
    if pair is None or not new.problems[pair[1]].record or not _is_whole(store, pair):
        return False
    for run in store.records.names(pair):
        paid, next_index = store.manifest.pairs[pair].inheritance(run)
        own = store.records.indices(pair, run).end - next_index
        if own > 0 and paid + own > (new.pairs[pair].evaluations or 0):
            return False
    return True


def _of_positions(store: "Store", old: Manifest, new: Manifest, change: Change) -> list[Change]:
    """If a model gives its outputs without names, another order of the declared names would misname them."""
    was, now = (each.problems[change.problem or ""].question.wanted for each in (old, new))
    runs = [(pair, run) for pair in change.pairs for run in store.records.names(pair)]
    if was == now or not any(part.by_position for each in runs for part in store.records.parts(*each)):
        return []
    description = (
        f"problems.{change.problem}: the model gives its outputs by position, and they were {', '.join(was[:12])} "
        f"but are now {', '.join(now[:12])}. Have it give them by name, or in the new order"
    )
    return [change._replace(kind=Kind.MODEL, description=description)]


def _refusal(store: "Store", found: list[Change], able: set[Pair], affected: int) -> InputError:
    asked = {pair for each in found if each.kind is Kind.QUESTION for pair in each.pairs}
    can_keep = all(
        each.kind is Kind.MODEL or (each.kind is not Kind.OTHER and set(filter(store.has_results, each.pairs)) <= able)
        for each in found
    )
    keeping = "--keep to keep them, "
    if asked:
        keeping = "--keep to go on from their evaluations (which would bias a comparison of algorithms), "
    return InputError(
        f"{store.folder}: {counted(affected, 'stored run')} would no longer match the experiment. "
        f"{'. '.join(each.description for each in found[:3])}{' (and more)' * (len(found) > 3)}. "
        f"Use --redo to compute them again, {keeping * can_keep}or give the change a new label or another --out"
    )


def _account(store: "Store", new: Manifest, change: Change, pairs: frozenset[Pair], insists: bool) -> list[str]:
    """What is reused and what will be simulated. Refuses a question that no stored row can answer."""
    question = new.problems[change.problem or ""].question
    stored = outside = incomplete = to_simulate = successes = 0
    has_output, names = np.zeros(len(question.wanted), bool), dict[str, None]()
    for pair in pairs:
        counts = {run: store.records.indices(pair, run).count for run in store.records.names(pair)}
        if entry := new.pairs.get(pair):
            to_simulate += sum(max((entry.evaluations or 0) - counts.get(run, 0), 0) for run in range(entry.runs))
        for part in (part for run in counts for part in store.records.parts(pair, run)):
            scores, stored = part.scores(question), stored + len(part)
            outside += int((~scores.is_inside).sum())
            incomplete += int((scores.is_inside & scores.is_incomplete & ~part.is_repeat).sum())
            successes += len(part) - len(part.failures)
            has_output |= np.isfinite(scores.given).any(axis=0)
            names |= dict.fromkeys(part.outputs)
    if not stored:
        return []
    lacking = [name for name, is_there in zip(question.wanted, has_output) if successes and not is_there]
    if (needed := [name for name in lacking if name in question.needed]) and not insists:
        raise InputError(
            f"problems.{change.problem}: none of the {stored:,} stored evaluations has {needed[0]!r}; "
            f"{nearest(needed[0], list(names)[:40])}. Nothing was simulated or changed. If the model gives it from now "
            "on, add --keep and raise `evaluations`: the stored evaluations stay, but cannot be designs"
        )
    parts = [
        f"The question has changed ({change.description}).",
        f"Reusing {counted(stored, 'stored evaluation')}, scored again.",
        f"{outside:,} of them lie outside today's space and are no designs." * bool(outside),
        f"No stored evaluation has {', '.join(lacking)}." * bool(lacking),
        f"{incomplete:,} of them lack an output that is needed now and are no designs." * bool(incomplete),
        f"At most {to_simulate:,} will be simulated."
        if to_simulate
        else "None will be simulated; raise `evaluations` to search on.",
    ]
    return [" ".join(filter(None, parts))]
