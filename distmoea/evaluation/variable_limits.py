"""The limits that can be checked without the model: those on a variable, or on a formula of variables alone."""

import copy
from collections.abc import Iterable

import numpy as np

from distmoea.problems.question import Question
from distmoea.support.arrays import Floats

EXACT = 1e-7  # of an equality's default tolerance: how nearly it is met where the variables allow it


class VariableLimits:
    def __init__(self, question: Question) -> None:
        self._formulas, self._space = question.formulas, question.space
        rows = question.variable_limits
        self.limits = [question.limits[k] for k in rows]
        self._edges, self.tolerances, units = (each[rows] for each in question.limit_arrays[1:])
        self._signs, self.is_equality = np.sign(units), np.array([each.relation == "==" for each in self.limits], bool)
        self.exact_tolerances = self.tolerances * (EXACT if question.tolerance is None else 1)
        self._names = tuple(each.output for each in self.limits)

    def __bool__(self) -> bool:
        return bool(self.limits)

    def only(self, rows: Iterable[int]) -> "VariableLimits":
        part, rows = copy.copy(self), list(rows)
        part.limits, part._names = [self.limits[k] for k in rows], tuple(self._names[k] for k in rows)
        for name in ("_edges", "tolerances", "exact_tolerances", "_signs", "is_equality"):
            setattr(part, name, getattr(self, name)[rows])
        return part

    def variables(self) -> set[str]:
        """Those that the limits depend on, also through a `when`."""
        found = self._formulas.used_by(self._names)
        for name in found:
            found += [each for each in self._space.conditions.uses.get(name, ()) if each not in found]
        return set(found).intersection(self._space.names)

    def values(self, codes: Floats) -> Floats:
        """[point, limit]"""
        found, values = (
            np.full((len(codes), len(self._names)), np.nan),
            self._formulas.at_points(self._names, codes, {}),
        )
        for k, name in enumerate(self._names):
            if name not in values:
                found[:, k] = codes[:, self._space.places[self._space.names.index(name)]]
            elif values[name].shape[1] == 1:
                found[:, k] = values[name][:, 0]
        return found

    def gaps(self, codes: Floats) -> Floats:
        """[point, limit]: positive past an inequality, and 0 on an equality. NaN if a formula has no value."""
        gaps = (self.values(codes) - self._edges) * self._signs
        return np.where(np.isfinite(gaps), gaps, np.nan)

    def excesses(self, gaps: Floats, tolerances: Floats) -> Floats:
        """[point, limit]: 0 where it is met."""
        excesses = np.maximum(np.where(self.is_equality, np.abs(gaps), gaps) - tolerances, 0)
        return np.where(np.isnan(excesses), np.inf, excesses)

    def first_missed(self, codes: Floats) -> str | None:
        """In words, for one point."""
        excesses = self.excesses(self.gaps(codes[None]), self.tolerances)[0]
        for limit, excess, value in zip(self.limits, excesses, self.values(codes[None])[0]):
            if excess > 0:
                return f"{limit.output} is {value:.10g}, which misses the limit {limit}"
        return None
