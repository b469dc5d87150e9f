"""From the point that a search proposes to the nearest one that may be evaluated."""

from distmoea.problems.formulation import Formulation
from distmoea.support.arrays import Floats


class Placement:
    def __init__(self, problem: Formulation) -> None:
        space, roundings = problem.question.space, problem.roundings
        self._roundings = [(j, roundings[name]) for j, name in zip(space.places, space.names) if name in roundings]
        self.moves_points = bool(self._roundings)

    def placed(self, codes: Floats) -> Floats:
        """Rows of codes. A row that is placed already stays as it is."""
        if not self.moves_points:
            return codes
        codes = codes.copy()
        for j, rounding in self._roundings:
            codes[:, j] = [*map(rounding, codes[:, j].tolist())]
        return codes
