"""From the point that a search proposes to the nearest one that may be evaluated."""

import numpy as np

from distmoea.evaluation.repair import Repair
from distmoea.evaluation.variable_limits import VariableLimits
from distmoea.problems.formulation import Formulation
from distmoea.support.arrays import Floats


class Placement:
    """It applies a command's formats, `when`, and the limits on variables alone.

    Refuses a problem for which no point is found that meets those limits.
    """

    def __init__(self, problem: Formulation) -> None:
        self._space, roundings = problem.question.space, problem.roundings
        self._roundings = [
            (j, roundings[name]) for j, name in zip(self._space.places, self._space.names) if name in roundings
        ]
        self.limits = VariableLimits(problem.question)
        self._repair = Repair(self._space, self.limits, self._written) if self.limits else None
        self.moves_points = bool(self._roundings or self._space.conditions or self.limits)

    def placed(self, codes: Floats) -> Floats:
        """Rows of codes. A row that is placed already stays as it is, and no row depends on the others."""
        if not self.moves_points:
            return codes
        codes = self._written(codes.copy())
        return self._repair.repaired(codes) if self._repair else codes

    def placed_quickly(self, codes: Floats) -> Floats:
        """For candidates that may never be evaluated. It leaves out the rows that are hard to repair."""
        codes = self._written(codes.copy())
        if self._repair is None:
            return codes
        found = self._repair.projected(codes)
        is_met = self._repair.misses(found) == 0
        return found[is_met] if is_met.any() else self._repair.repaired(codes[:1])

    def _written(self, codes: Floats) -> Floats:
        """As the model gets them. It changes its argument."""
        for j, rounding in self._roundings:
            codes[:, j] = np.array([*map(rounding, codes[:, j].tolist())])
        self._space.conditions.settle(codes)
        return codes
