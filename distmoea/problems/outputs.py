"""What a problem's function returns, and the part that each value plays."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from distmoea.space.variable import Limit
from distmoea.support import sizes
from distmoea.support.arrays import Floats
from distmoea.support.checks import checked_amount, checked_count, is_list
from distmoea.support.errors import InputError, choose, located
from distmoea.support.settings import brief
from distmoea.support.text import counted

_LIMIT = re.compile(r"\s*(<=?|>=?|==?|\u2264|\u2265)\s*(\S+)\s*")
_RELATIONS = {"<": "<=", "\u2264": "<=", ">": ">=", "\u2265": ">=", "=": "=="}


class Outputs:
    """In order: the objectives, the constraints that are not objectives, the equalities, the extras."""

    def __init__(self, objectives: Any, constraints: Any, equalities: Any, tolerance: Any, extras: Any = ()) -> None:
        with located("objectives"):
            self.objectives, self.signs = _read_objectives(objectives)
        self.tolerance = checked_amount("tolerance", tolerance, zero=True)
        self.has_named_limits = isinstance(constraints, Mapping)
        if not is_list(extras) or not all(isinstance(name, str) and name for name in extras):
            raise InputError(f'extras: expected a list of names, such as ["sag"], got {brief(extras)}')
        if self.has_named_limits:
            if equalities:
                raise InputError('equalities: goes with a number of constraints; by name, write { gap = "== 0" }')
            with located("constraints"):
                found = [limit for name, text in constraints.items() for limit in _read_limits(str(name), text)]
        else:
            found = _numbered("constraints", constraints, "g", "<=", (*self.objectives, *extras))
            found += _numbered("equalities", equalities, "h", "==", (*self.objectives, *extras))
        self.names = tuple(dict.fromkeys([*self.objectives, *(limit.output for limit in found), *extras]))
        self.extras = tuple(name for name in dict.fromkeys(extras) if name not in self.objectives)
        self.count, self.limits = len(self.names), sorted(found, key=lambda limit: limit.relation == "==")
        self.equalities = sum(limit.relation == "==" for limit in found)
        self.inequalities = len(found) - self.equalities
        places = {name: column for column, name in enumerate(self.names)}
        self.columns = np.array([places[limit.output] for limit in self.limits], np.int64)
        unnamed = set() if self.has_named_limits else set(self.columns.tolist())
        self.named = {column: name for column, name in enumerate(self.names) if column not in unnamed}
        self.has_default_names = all(name == f"f{column + 1}" for column, name in self.named.items())

    def is_unnamed_constraint(self, column: int) -> bool:
        return column not in self.named

    def describe(self) -> str:
        if self.has_named_limits or self.extras:
            return f"{self.count} numbers: {', '.join(self.names)}"
        return (
            f"{self.count} numbers: {counted(len(self.objectives), 'objective')}, then "
            f"{counted(self.inequalities, 'constraint')} (feasible at <= 0), then {self.equalities} equalities "
            "(feasible at 0)"
        )

    def arguments(self) -> dict[str, Any]:
        """As `Problem` takes them."""
        by_name: dict[str, list[str]] = {}
        for limit in (
            sorted(self.limits, key=lambda each: self.names.index(each.output)) if self.has_named_limits else ()
        ):
            by_name.setdefault(limit.output, []).append(f"{limit.relation} {limit.value!r}")
        return {
            "objectives": {name: "min" if sign > 0 else "max" for name, sign in zip(self.objectives, self.signs)},
            "constraints": by_name if self.has_named_limits else self.inequalities,
            "equalities": 0 if self.has_named_limits else self.equalities,
            "tolerance": self.tolerance,
            **({"extras": list(self.extras)} if self.extras else {}),
        }


def _numbered(key: str, count: Any, letter: str, relation: str, taken: tuple[str, ...]) -> list[Limit]:
    names = [f"{letter}{k + 1}" for k in range(checked_count(key, count, 0, sizes.CONSTRAINTS))]
    while set(names) & set(taken):
        names = [f"{name}_" for name in names]
    return [Limit(name, relation, 0.0) for name in names]


def _read_limits(name: str, given: Any) -> list[Limit]:
    found = []
    for text in given if is_list(given) and len(given) else [given]:
        parts = _LIMIT.fullmatch(text.replace("\u2212", "-")) if isinstance(text, str) else None
        try:
            value = float(parts[2] if parts else "nan")
        except ValueError:
            value = math.nan
        if not parts or not math.isfinite(value):
            raise InputError(
                f'{name}: expected a limit such as "<= 250", ">= 1e4" or "== 0", without units, or a list of two; '
                f"got {brief(text)}"
            )
        found.append(Limit(name, _RELATIONS.get(parts[1], parts[1]), value))
    least = max((each.value for each in found if each.relation != "<="), default=-math.inf)
    if least > min((each.value for each in found if each.relation != ">="), default=math.inf):
        raise InputError(f"{name}: no value meets all of {brief(given)}; correct them")
    return found


def _read_objectives(objectives: Any) -> tuple[tuple[str, ...], Floats]:
    if is_list(objectives):
        if not all(isinstance(name, str) for name in objectives) or len(set(objectives)) < len(objectives):
            raise InputError(f"expected different names, each with 'min' or 'max', got {brief(objectives)}")
        objectives = dict.fromkeys(objectives, "min")
    if not isinstance(objectives, Mapping):
        objectives = {f"f{k + 1}": "min" for k in range(checked_count("their number", objectives, 2, sizes.OBJECTIVES))}
    checked_count("their number", len(objectives), 2, sizes.OBJECTIVES)
    signs = [1.0 if choose(way, ("min", "max"), "direction") == "min" else -1.0 for way in objectives.values()]
    return tuple(map(str, objectives)), np.array(signs)
