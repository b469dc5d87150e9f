"""The question that is asked of a model: its space, objectives, limits and extras. Outputs are scored only here."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from distmoea.formulas.system import Formulas
from distmoea.space.space import Space
from distmoea.space.variable import Variable
from distmoea.support.arrays import NO_OBJECTIVE, Floats, Ints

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
    formulas: Formulas = field(default_factory=lambda: Formulas({}, {}))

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

    @cached_property
    def named_as_variables(self) -> frozenset[str]:
        """The outputs that are a variable's value, unless they are objectives or extras and the model gives them."""
        named = self.outputs if self.has_named_limits else (*self.objectives, *self.extras)
        shared = set(named).intersection(self.space.names)
        return frozenset(
            each.name for each in (self.variables if shared else ()) if each.name in shared and each.is_number
        )

    @cached_property
    def limited_variables(self) -> frozenset[str]:
        """The variables that are among the outputs only because they have a limit."""
        return self.named_as_variables.difference(self.objectives, self.extras)

    @cached_property
    def variable_limits(self) -> list[int]:
        """The places in `limits` of those on a variable, or on a formula of variables alone."""
        own = {*self.formulas.of_variables, *self.named_as_variables}
        return [k for k, each in enumerate(self.limits) if each.output in own]

    @cached_property
    def computed(self) -> tuple[str, ...]:
        """The outputs that are formulas of variables and stored outputs."""
        return tuple(name for name in self.outputs if name in self.formulas and not self.formulas.is_from_model(name))

    @cached_property
    def wanted(self) -> tuple[str, ...]:
        """The outputs that the model must give. Those `named_as_variables` it may leave out."""
        if not self.computed and not self.named_as_variables:
            return self.outputs
        used, declared = self.formulas.used_by(self.outputs), set(self.outputs).difference(self.computed)
        return tuple(name for name in used if name in declared or self.formulas.is_from_model(name))

    @property
    def needed(self) -> set[str]:
        """Those of `wanted` without which an evaluation cannot be scored."""
        used = self.formulas.used_by([*self.objectives, *(limit.output for limit in self.limits), *self.computed])
        return set(used).intersection(self.wanted) - self.named_as_variables

    @cached_property
    def _takes_scalars(self) -> bool:
        return not self.named_as_variables and self.formulas.takes_scalars(self.computed)

    def complete(self, codes: Floats, given: Floats) -> Floats:
        """Rows of `outputs`, from the points and the rows of `wanted` that the model gave."""
        if self.wanted is self.outputs:
            return given
        if len(codes) == 1 and self._takes_scalars:
            numbers = {name: given[0, k] for k, name in enumerate(self.wanted)}
            self.formulas.at_one_point(self.computed, codes[0], numbers)
            return np.array([[numbers[name] for name in self.outputs]])
        y, outputs = np.empty((len(codes), len(self.outputs))), dict(zip(self.wanted, given.T.copy()[:, :, None]))
        values = self.formulas.at_points(self.computed, codes, outputs)
        for k, name in enumerate(self.outputs):
            column = values[name]
            if name in self.named_as_variables:
                own = codes[:, [self.space.places[self.space.names.index(name)]]]
                column = (
                    own if name in self.limited_variables else np.where(np.isnan(outputs[name]), own, outputs[name])
                )
            y[:, k] = column[:, 0] if column.shape[1] == 1 else np.nan
        return y

    def other_formulas(
        self, codes: Floats, outputs: Mapping[str, Floats], names: Iterable[str] = ()
    ) -> dict[str, Floats]:
        """The values of formulas that the model does not compute: by default, of those that are not outputs."""
        formulas = self.formulas
        names = names or (name for name in formulas.texts if name not in self.outputs)
        names = tuple(name for name in names if name not in formulas.of_columns)
        used = filter(formulas.is_from_model, formulas.used_by(names))
        given = {name: np.array(outputs.get(name, np.full(len(codes), np.nan)), float)[:, None] for name in used}
        values = formulas.at_points(names, codes, given)
        return {name: values[name][:, 0] for name in names if values[name].shape[1] == 1}

    def why_failed(self, y: Floats) -> str:
        """For one row with an infinite violation, to which the model reported no failure."""
        for name, value in zip(self.outputs, y.tolist()):
            if name in self.computed and not math.isfinite(value):
                return self.formulas.fault(name, f"it gives {value}")
        return NOT_FINITE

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
        """The sum of the excesses. kernels/evaluation.py is its compiled twin.

        An evaluation that lacks a value is infeasible if it misses a limit. Else it has failed, and this is infinite.
        """
        total, is_whole = np.zeros(len(y)), np.isfinite(y[:, : len(self.signs)]).all(axis=1)
        for name in self.computed:
            is_whole &= np.isfinite(y[:, self.outputs.index(name)])
        for excess in self.excesses(y).T:
            is_finite = np.isfinite(excess)
            total, is_whole = total + np.where(is_finite, np.maximum(excess, 0), 0), is_whole & is_finite
        return np.where(is_whole | (total > 0), total, np.inf)

    def is_infeasible(self, codes: Floats, outputs: Any) -> bool:
        """Do the outputs that a model gave at one point miss a limit? Then it does not matter that it lacks others."""
        given = np.full((1, len(self.wanted)), outputs, float)
        return bool(np.isfinite(given).any() and 0 < self.violation(self.complete(codes[None], given))[0] < np.inf)

    def minimised(self, y: Floats) -> Floats:
        """The objectives, with those that are maximised negated, and NO_OBJECTIVE for those that have no value."""
        f = y[:, : len(self.signs)] * self.signs
        return f if math.isfinite(f.sum()) else np.where(np.isfinite(f), f, NO_OBJECTIVE)

    def column_names(self, own: Iterable[str], outputs: Iterable[str] | None = None) -> tuple[list[str], list[str]]:
        """Of the variables and the outputs, beside a table's own columns. A name that is taken gets `_x` or `_f`.

        A variable with a limit has one column, which is in both lists.
        """
        taken, shown = set(own), self.outputs if outputs is None else list(outputs)
        named = {name: free_name(name, "_f", taken) for name in shown if name not in self.limited_variables}
        variables = {name: free_name(name, "_x", taken) for name in self.space.names}
        return list(variables.values()), [named.get(name) or variables[name] for name in shown]


def free_name(name: str, suffix: str, taken: set[str]) -> str:
    """The name, with the suffix added until it is not in `taken`. It is then added to `taken`."""
    while name in taken:
        name += suffix
    taken.add(name)
    return name
