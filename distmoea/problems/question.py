"""The question that is asked of a model: its space, objectives, limits and extras. Outputs are scored only here."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from distmoea.space.space import Space
from distmoea.space.variable import Variable
from distmoea.support.arrays import Floats, Ints

DEFAULT_TOLERANCE = 1e-4  # of an equality: this share of its target, or this much if the target is 0
NOT_FINITE = "the function returned NaN or infinity"  # the message of a failure that has no other


class Limit(NamedTuple):
    output: str
    relation: str  # "<=", "<", ">=", ">" or "=="
    value: float

    @property
    def edge(self) -> float:
        """The last value that meets it."""
        inward = {"<": -1, ">": 1}.get(self.relation, 0)
        return self.value + inward * max(math.ulp(self.value), 1e-300)

    def __str__(self) -> str:
        return f"{self.output} {self.relation} {self.value:.12g}"


class LimitArrays(NamedTuple):
    """The limits as compiled code takes them. A limit's excess is (gap - tolerance) / unit."""

    columns: Ints  # of the output
    values: Floats  # the gap is the output less this; for an equality, the size of that
    tolerances: Floats
    units: Floats  # negative for a lower limit


@dataclass(frozen=True, eq=False)
class Question:
    space: Space
    outputs: tuple[str, ...]  # the objectives, then the other outputs that have limits, then the extras
    signs: Floats  # of the objectives: -1 for one that is maximised
    limits: list[Limit]  # the equalities come last
    tolerance: float | None  # of the equalities; by default relative to their targets
    extras: tuple[str, ...] = ()
    has_named_limits: bool = True

    @property
    def variables(self) -> list[Variable]:
        return self.space.variables

    @property
    def objectives(self) -> tuple[str, ...]:
        return self.outputs[: len(self.signs)]

    @cached_property
    def equalities(self) -> int:
        return sum(limit.relation == "==" for limit in self.limits)

    @property
    def inequalities(self) -> int:
        return len(self.limits) - self.equalities

    @property
    def wanted(self) -> tuple[str, ...]:
        """The outputs that the model must give."""
        return self.outputs

    @property
    def needed(self) -> set[str]:
        """Those of `wanted` without which an evaluation cannot be scored."""
        return {*self.objectives, *(limit.output for limit in self.limits)}

    def complete(self, codes: Floats, given: Floats) -> Floats:
        """Rows of `outputs`, from the points and the rows of `wanted` that the model gave."""
        return given

    @cached_property
    def limit_arrays(self) -> LimitArrays:
        places = {name: column for column, name in enumerate(self.outputs)}
        return LimitArrays(
            np.array([places[each.output] for each in self.limits], np.int64),
            np.array([each.edge for each in self.limits], float),
            np.array([self._tolerance_of(each) * (each.relation == "==") for each in self.limits], float),
            np.array([max(1.0, abs(each.value)) * (-1 if ">" in each.relation else 1) for each in self.limits], float),
        )

    def _tolerance_of(self, limit: Limit) -> float:
        return DEFAULT_TOLERANCE * (abs(limit.value) or 1) if self.tolerance is None else self.tolerance

    def excesses(self, y: Floats) -> Floats:
        """[row, limit]: by how much it is missed, divided by max(1, |limit|). Negative where it is met."""
        columns, values, tolerances, units = self.limit_arrays
        gaps = y[:, columns] - values
        gaps[:, self.inequalities :] = np.abs(gaps[:, self.inequalities :])
        return (gaps - tolerances) / units

    def violation(self, y: Floats) -> Floats:
        """The sum of the excesses; infinite for a failed evaluation. kernels/evaluation.py is its compiled twin."""
        total, is_finite = np.zeros(len(y)), np.isfinite(y[:, : len(self.signs)]).all(axis=1)
        for excess in self.excesses(y).T:
            total, is_finite = total + np.maximum(excess, 0), is_finite & np.isfinite(excess)
        return np.where(is_finite, total, np.inf)

    def minimised(self, y: Floats) -> Floats:
        """The objectives, with those that are maximised negated."""
        return y[:, : len(self.signs)] * self.signs

    def column_names(self, own: Iterable[str], outputs: Iterable[str] | None = None) -> tuple[list[str], list[str]]:
        """Of the variables and the outputs, beside a table's own columns. A name that is taken gets `_x` or `_f`."""
        taken = set(own)
        named = [free_name(name, "_f", taken) for name in (self.outputs if outputs is None else outputs)]
        return [free_name(name, "_x", taken) for name in self.space.names], named


def free_name(name: str, suffix: str, taken: set[str]) -> str:
    """The name, with the suffix added until it is not in `taken`. It is then added to `taken`."""
    while name in taken:
        name += suffix
    taken.add(name)
    return name
