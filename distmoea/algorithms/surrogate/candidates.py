"""Points of the search box as the models see them, and new ones bred from good ones."""

import math

import numpy as np

from distmoea.evaluation.placement import Placement
from distmoea.space.space import Space
from distmoea.support.arrays import Floats


class Box:
    def __init__(self, space: Space, placement: Placement) -> None:
        self._space, self._placement = space, placement
        self.lower, self.upper = space.search_box()
        self.span, self._integers = self.upper - self.lower, space.integers
        self._choices = {j: len(each.levels) for j, each in enumerate(space.variables) if not each.ordered}
        self.is_continuous = np.isin(np.arange(len(self.span)), space.integers, invert=True) & (self.span > 0)
        self._ordered = [j for j in range(len(self.span)) if j not in self._choices]
        self.groups = np.array([*self._ordered, *(j for j, count in self._choices.items() for _ in range(count))])
        self.size = math.inf if self.is_continuous.any() else math.prod(max(round(each), 1) for each in self.span)

    def features(self, x: Floats) -> Floats:
        """Ordered variables in [-0.5, 0.5]. A choice has a column for each value, so all are equally far apart."""
        scaled = ((x - self.lower) / np.where(self.span > 0, self.span, 1) - 0.5)[:, self._ordered]
        return np.hstack([scaled, *(0.7 * (x[:, [j]] == np.arange(count)) for j, count in self._choices.items())])

    def snap(self, x: Floats) -> Floats:
        x = np.clip(x, self.lower, self.upper)
        x[:, self._integers] = np.rint(x[:, self._integers]) + 0.0
        return x

    def placed(self, x: Floats) -> Floats:
        """The points that would be evaluated for these, less some that are hard to repair."""
        space = self._space
        if not (self._placement.limits or space.conditions):
            return x
        return space.to_coordinates(self._placement.placed_quickly(space.to_codes(x)))

    def random(self, count: int, rng: np.random.Generator) -> Floats:
        return self.snap(self.lower + self.span * rng.random((count, len(self.span))))

    def latin(self, count: int, rng: np.random.Generator) -> Floats:
        places = rng.permuted(np.tile(np.arange(count)[:, None], len(self.span)), axis=0)
        return self.snap(self.lower + self.span * (places + rng.random(places.shape)) / count)

    def breed(self, parents: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Each child takes a difference of parents or some values of another, and then normal steps of some size."""
        shape, (x, a, b) = (count, len(self.span)), parents[rng.integers(len(parents), size=(3, count))]
        kind, share, size, weight = rng.random((4, count, 1))
        child = np.where(kind < 0.3, x + weight * (a - np.where(kind < 0.15, x, b)), x)
        child = np.where((kind > 0.8) & (rng.random(shape) < 0.5), a, child)
        moves = rng.random(shape) < share**2
        moves[np.arange(count), rng.integers(shape[1], size=count)] = True
        moves &= (kind > 0.3) | (share > 0.5)
        steps = np.maximum(self.span * 0.6 * 0.005**size, 0.6 * ~self.is_continuous)
        child += moves * steps * rng.standard_normal(shape)
        fresh = self.random(count, rng)
        for j in self._choices:
            child[:, j] = np.where(
                moves[:, j] & (weight[:, 0] < 0.6), fresh[:, j], np.where(kind[:, 0] > 0.8, a[:, j], x[:, j])
            )
        return self.snap(child)
