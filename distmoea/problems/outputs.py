"""What a problem's function returns, and the part that each value plays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from distmoea.problems.checks import checked_amount, checked_count, is_list
from distmoea.support import limits
from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError, choose, located
from distmoea.support.settings import brief
from distmoea.support.text import counted


class Outputs:
    def __init__(self, objectives: Any, constraints: Any, equalities: Any, tolerance: Any) -> None:
        with located("objectives"):
            self.objectives, self.signs = _read_objectives(objectives)
        self.inequalities = checked_count("constraints", constraints, 0, limits.CONSTRAINTS)
        self.equalities = checked_count("equalities", equalities, 0, limits.CONSTRAINTS)
        self.tolerance = checked_amount("tolerance", tolerance, zero=True)
        self.count = len(self.objectives) + self.inequalities + self.equalities
        self.columns = np.arange(len(self.objectives), self.count)
        self.limits, self.units = np.zeros(len(self.columns)), np.ones(len(self.columns))
        self.named = self.objectives  # the outputs that can be found by name; they come first
        self.has_default_names = self.named == tuple(f"f{k + 1}" for k in range(len(self.named)))

    def is_constraint(self, column: int) -> bool:
        return column >= len(self.objectives)

    def describe(self) -> str:
        return (
            f"{self.count} numbers: {counted(len(self.objectives), 'objective')}, then "
            f"{counted(self.inequalities, 'constraint')} (feasible at <= 0), then {self.equalities} equalities "
            "(feasible at 0)"
        )

    def arguments(self) -> dict[str, Any]:
        """As `Problem` takes them."""
        return {
            "objectives": {name: "min" if sign > 0 else "max" for name, sign in zip(self.objectives, self.signs)},
            "constraints": self.inequalities,
            "equalities": self.equalities,
            "tolerance": self.tolerance,
        }


def _read_objectives(objectives: Any) -> tuple[tuple[str, ...], Floats]:
    if is_list(objectives):
        if not all(isinstance(name, str) for name in objectives) or len(set(objectives)) < len(objectives):
            raise InputError(f"expected different names, each with 'min' or 'max', got {brief(objectives)}")
        objectives = dict.fromkeys(objectives, "min")
    if not isinstance(objectives, Mapping):
        objectives = {
            f"f{k + 1}": "min" for k in range(checked_count("their number", objectives, 2, limits.OBJECTIVES))
        }
    checked_count("their number", len(objectives), 2, limits.OBJECTIVES)
    signs = [1.0 if choose(way, ("min", "max"), "direction") == "min" else -1.0 for way in objectives.values()]
    return tuple(map(str, objectives)), np.array(signs)
