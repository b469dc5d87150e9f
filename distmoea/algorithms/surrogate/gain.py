"""How much hypervolume a candidate would add to the front, estimated along random rays."""

import numpy as np

from distmoea.kernels.geometry.rays import new_rays, reach
from distmoea.support.arrays import Floats
from distmoea.support.dominance import nondominated

RAYS = 256
TRADE_OFF = 1e-3  # a point that gains less than this share of what it loses does not set the scale
SHRUNK = 0.02  # the share of an objective's evaluated range below which a front has shrunk to one end
SLANT = 0.3  # the share of its loss in the other objectives that a point is credited with, to leave that end


def has_shrunk(front: Floats, others: Floats) -> bool:
    if front.shape[1] == 1 or not len(front):
        return False
    return bool((np.ptp(front, axis=0) < SHRUNK * np.ptp(others, axis=0)).any())


class Gain:
    """`front` is feasible and may be empty. `others` set the scale while it is too small to.

    With `is_far` the reference also lies past all of `others`, so that a distant piece of the front counts.
    If the front has shrunk, so does a point that only ties with it in one objective, since a concave front is flat at
    its end. Gains are over `covered`, which is the front unless it is given.
    """

    def __init__(
        self,
        front: Floats,
        others: Floats,
        margin: float,
        rng: np.random.Generator,
        is_far: bool = False,
        covered: Floats | None = None,
    ) -> None:
        spread = np.median(np.abs(others - np.median(others, axis=0)), axis=0)
        spread = np.where(spread > 0, spread, np.where(np.ptp(others, axis=0) > 0, np.ptp(others, axis=0), 1.0))
        proper = front if len(front) else others
        self._low, span = proper.min(axis=0), np.ptp(proper, axis=0)
        scaled = (proper - self._low) / np.where(span > 0, span, spread)
        span = proper[nondominated(scaled + TRADE_OFF * scaled.sum(axis=1, keepdims=True))].max(axis=0) - self._low
        self._span = np.where(span > 0, np.maximum(span, spread / max(len(front), 1) ** 2), spread)
        if is_far:
            self._span = np.maximum(self._span, others.max(axis=0) - self._low)
        self._slant = SLANT / (len(span) - 1) if is_far and has_shrunk(front, others) else 0.0
        self._reference, self._rays, self._covered = 1 + margin, new_rays(len(span), RAYS, rng), np.zeros(RAYS)
        self.cover(front if covered is None else covered)

    def _reach(self, f: Floats) -> Floats:
        scaled = np.clip((f - self._low) / self._span, -5, 1e6)
        if self._slant:
            scaled -= self._slant * (scaled.sum(axis=1, keepdims=True) - scaled)
        return reach(scaled, self._reference, self._rays)

    def cover(self, f: Floats) -> None:
        self._covered = np.maximum(self._covered, self._reach(f).max(axis=0, initial=0))

    def added(self, f: Floats) -> float:
        """By one point."""
        return max(float(self.scores(np.c_[f, 0])[0]), 0.0) / RAYS

    def scores(self, predicted: Floats) -> Floats:
        """Positive for a gain; in (-1, 0] by how near it comes to one; below that by its violation."""
        lengths, power = self._reach(predicted[:, :-1]), predicted.shape[1] - 1
        ahead = (lengths - self._covered).max(axis=1)
        scores, rows = ahead / (1 + np.abs(ahead)), np.flatnonzero(ahead > 0)
        scores[rows] = (np.maximum(lengths[rows], self._covered) ** power - self._covered**power).sum(axis=1)
        return np.where(predicted[:, -1] > 0, -1 - predicted[:, -1], scores)
