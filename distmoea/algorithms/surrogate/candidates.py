"""Points of the search box as the models see them, and new ones bred from good ones."""

import math

import numpy as np

from distmoea.evaluation.placement import Placement
from distmoea.space.features import Features
from distmoea.space.space import Space
from distmoea.support.arrays import Floats


class Box:
    def __init__(self, space: Space, placement: Placement) -> None:
        self._space, self._placement = space, placement
        self.lower, self.upper = space.search_box()
        self.span, self._integers = self.upper - self.lower, space.integers
        self.features = Features(space)
        self._choices, self.groups = self.features.choices, self.features.groups
        self.is_continuous = np.isin(np.arange(len(self.span)), space.integers, invert=True) & (self.span > 0)
        self.size = math.inf if self.is_continuous.any() else math.prod(max(round(each), 1) for each in self.span)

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

    def breed(self, parents: Floats, count: int, rng: np.random.Generator, reach: float = 1.0) -> Floats:
        """Each child takes a difference of parents or some values of another, and then normal steps of some size.

        The steps go no further than the share `reach` of a range.
        """
        shape, (x, a, b) = (count, len(self.span)), parents[rng.integers(len(parents), size=(3, count))]
        kind, share, size, weight = rng.random((4, count, 1))
        child = np.where(kind < 0.3, x + weight * (a - np.where(kind < 0.15, x, b)), x)
        child = np.where((kind > 0.8) & (rng.random(shape) < 0.5), a, child)
        moves = rng.random(shape) < share**2
        moves[np.arange(count), rng.integers(shape[1], size=count)] = True
        moves &= (kind > 0.3) | (share > 0.5)
        steps = np.maximum(self.span * 0.6 * 0.005**size, 0.6 * ~self.is_continuous)
        most = np.maximum(reach * self.span, ~self.is_continuous)
        child += np.clip(moves * steps * rng.standard_normal(shape), -most, most)
        fresh = self.random(count, rng)
        for j in self._choices:
            child[:, j] = np.where(
                moves[:, j] & (weight[:, 0] < 0.6), fresh[:, j], np.where(kind[:, 0] > 0.8, a[:, j], x[:, j])
            )
        return self.snap(child)
