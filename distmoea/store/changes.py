"""How an experiment differs from the one that a results folder holds: in a model, a question or a search."""

import json
from collections.abc import Iterator
from enum import Enum, auto
from typing import Any, NamedTuple

from distmoea.store.manifest import Manifest, PairEntry, ProblemEntry
from distmoea.store.outcome import Pair
from distmoea.support.settings import brief

# The keys of a problem's definition. All others are the model's.
_FIRST_POINTS = {"start", "known"}
_QUESTION = {
    *("bounds", "integers", "space", "formulas"),
    *("objectives", "order", "constraints", "equalities", "tolerance", "extras"),
}


class Kind(Enum):
    MODEL = auto()  # its evaluations are outdated, unless the user says that they hold
    QUESTION = auto()  # its evaluations are scored again
    BUDGET = auto()  # of one pair, whose recorded runs can go on
    OTHER = auto()  # the stored runs are outdated


class Change(NamedTuple):
    kind: Kind
    description: str
    pairs: frozenset[Pair]  # whose stored runs it concerns
    problem: str | None = None  # whose definition has changed
    budget_of: Pair | None = None


def changes_between(old: Manifest, new: Manifest) -> list[Change]:
    """Where `new` says something else about a label that both have."""
    found = []
    if new.seed != old.seed:
        found.append(Change(Kind.OTHER, f"seed was {old.seed}, now {new.seed}", frozenset(old.pairs)))
    for label, definition in new.algorithms.items():
        pairs = frozenset(pair for pair, entry in old.pairs.items() if label in (pair[0], entry.match))
        if parts := _differences(old.algorithms.get(label, definition), definition):
            kind = Kind.MODEL if list(parts) == ["code"] else Kind.OTHER  # a plug-in's code can be kept as a model can
            found.append(Change(kind, f"algorithms.{label}: {'; '.join(parts.values())}", pairs))
    for label, problem in new.problems.items():
        pairs = frozenset(pair for pair in old.pairs if pair[1] == label)
        for kind, texts in _of_problem(old.problems.get(label, problem), problem):
            found.append(Change(kind, f"problems.{label}: {'; '.join(texts)}", pairs, label))
    for pair, entry in new.pairs.items():
        was = old.pairs.get(pair, entry)
        is_open = entry.match and None in (was.evaluations, entry.evaluations)
        if was.match != entry.match or (was.evaluations != entry.evaluations and not is_open):
            pairs = frozenset({pair, *(other for other, e in old.pairs.items() if (e.match, other[1]) == pair)})
            description = f"{pair[0]} on {pair[1]}: evaluations was {_budget(was)}, now {_budget(entry)}"
            found.append(
                Change(Kind.OTHER if was.match or entry.match else Kind.BUDGET, description, pairs, None, pair)
            )
    return found


def _of_problem(old: ProblemEntry, new: ProblemEntry) -> Iterator[tuple[Kind, list[str]]]:
    parts = _differences(old.definition, new.definition)
    if not parts:
        return
    is_built_in = "code" not in old.definition or "code" not in new.definition  # all its settings make another model
    if set(old.variables) != set(new.variables) and not is_built_in:
        yield Kind.OTHER, [f"its variables were {brief(old.variables)}, now {brief(new.variables)}"]
        return
    was, now = ({v.name: (v.kind, v.size) for v in each.question.space.sequences} for each in (old, new))
    if was != now:
        yield Kind.OTHER, [f"its bit strings and permutations were {brief(was)}, now {brief(now)}"]
        return
    asked = _FIRST_POINTS if is_built_in else _FIRST_POINTS | _QUESTION
    if question := [text for key, text in parts.items() if key in asked]:
        yield Kind.QUESTION, question
    model = [text for key, text in parts.items() if key not in asked]
    model += _of_model_formulas(old, new)
    takes_names = all("space" in each.definition and "command" not in each.definition for each in (old, new))
    if old.variables != new.variables and not takes_names and not is_built_in:
        model.append("its variables, which the model gets in order, have another order")
    if model:
        yield Kind.OTHER if is_built_in else Kind.MODEL, model


def _of_model_formulas(old: ProblemEntry, new: ProblemEntry) -> Iterator[str]:
    for name in {**old.model_formulas, **new.model_formulas}:
        was, now = (each.model_formulas.get(name) for each in (old, new))
        is_output_too = name in (new if now is None else old).question.wanted  # a name that has changed its meaning
        if was != now and (is_output_too or None not in (was, now)):
            yield f"the formula {name}, which feeds the model or reads its columns, has changed"


def _budget(entry: PairEntry) -> str:
    return (
        f"matched to {entry.match} ({entry.evaluations or 'not yet known'})" if entry.match else str(entry.evaluations)
    )


def _differences(old: dict[str, Any], new: dict[str, Any]) -> dict[str, str]:
    """In words, by key."""
    old, new = json.loads(json.dumps([old, new], default=str))
    keys = [key for key in {**old, **new} if json.dumps(old.get(key)) != json.dumps(new.get(key))]
    keys = [key for key in keys if key != "code" or "version" not in keys]
    return {key: _in_words(key, old.get(key), new.get(key)) for key in keys}


def _in_words(key: str, old: Any, new: Any) -> str:
    """Of a table, only the entries that differ."""
    if key == "code":
        return "its code or data has changed"
    if isinstance(old, dict) and isinstance(new, dict):
        differing = [name for name in {**old, **new} if old.get(name) != new.get(name)] or list(old)
        old, new = ({name: value for name, value in each.items() if name in differing} for each in (old, new))
    return f"{key} was {brief(old)}, now {brief(new)}"
