"""Points as a Gaussian process sees them."""

import numpy as np

from distmoea.space.space import Space
from distmoea.support.arrays import Floats


class Features:
    """Ordered variables lie in [-0.5, 0.5]. A choice has a column for each value, so all are equally far apart."""

    def __init__(self, space: Space) -> None:
        self._space, (self._lower, upper) = space, space.search_box()
        self._span = upper - self._lower
        self.choices = {j: len(each.levels) for j, each in enumerate(space.variables) if not each.ordered}
        self._ordered = [j for j in range(space.width) if j not in self.choices]
        self.groups = np.array([*self._ordered, *(j for j, count in self.choices.items() for _ in range(count))])

    def __call__(self, x: Floats) -> Floats:
        """From rows of coordinates. `groups` gives each column's variable."""
        scaled = ((x - self._lower) / np.where(self._span > 0, self._span, 1) - 0.5)[:, self._ordered]
        return np.hstack([scaled, *(0.7 * (x[:, [j]] == np.arange(count)) for j, count in self.choices.items())])

    def of_units(self, units: Floats) -> Floats:
        """From rows of the unit cube, which stands evenly for the space."""
        space, x = self._space, self._lower + units * self._span
        x[:, space.integers] = np.rint(x[:, space.integers])
        if space.conditions:
            space.conditions.settle(codes := space.to_codes(x))
            x = space.to_coordinates(codes)
        return self(x)
