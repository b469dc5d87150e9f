"""Descents on weighted sums of one or two smooth objectives, between the phases of another search.

docs/algorithms/auto.md lists the steps. Points are in the unit box here, and objectives are scaled by the archive.
"""

from contextlib import suppress

import numpy as np

from distmoea.algorithms.base import Front, SteadyState, under_prefix, with_prefix
from distmoea.algorithms.subset import front_among
from distmoea.evaluation.scorer import Scorer
from distmoea.support.arrays import Arrays, Floats
from distmoea.support.dominance import nondominated

DIFFERENCE, FIRST_STEP, BACKTRACKS, ITERATIONS = 1e-7, 0.02, 8, 60
GATE = 0.01  # of hypervolume: descents follow a tenth of the budget that adds less
MOST_KEPT = 20_000
PHASE_END, IS_DESCENDING, HAS_STOPPED, DESCENTS, BEST_GAIN = range(5)  # the entries of `_status`
_SAVED = ("_status", "_archive", "_anchors", "_before")


class _NoValue(Exception):
    """The budget has run out, or an evaluation has failed."""


class WithDescents(SteadyState):
    """Driven from outside, it is the other search alone."""

    def __init__(self, search: SteadyState, scorer: Scorer, solutions: int) -> None:
        self._search, self._scorer, self._solutions = search, scorer, solutions
        self._n, self._m, self._question = scorer.problem.variables, scorer.problem.objectives, scorer.problem.question
        self._lower, self._upper = self._question.space.search_box()
        self._free = np.flatnonzero(
            [each.is_continuous and each.lower < each.upper for each in self._question.variables]
        )
        self._status = np.array([scorer.budget // 5, 0, 0, 0, 2 * GATE])
        self._archive = self._anchors = self._before = np.empty((0, self._n + self._m))  # rows: coordinates, objectives
        self._new: list[Floats] = []
        self.propose, self.accept, self.warm_up_steps = search.propose, search.accept, search.warm_up_steps  # type: ignore[method-assign]

    def advance(self, until: int) -> None:
        scorer, status = self._scorer, self._status
        self._search.advance(0)  # compiles
        while scorer.spent < min(until, scorer.budget):
            if status[IS_DESCENDING]:
                self._descend_once()
            else:
                self._search.advance(until if status[HAS_STOPPED] else min(until, int(status[PHASE_END])))
                scorer.check()
            if scorer.spent >= status[PHASE_END] and not status[HAS_STOPPED]:
                self._begin_phase()

    def _begin_phase(self) -> None:
        status, front = self._status, self._search.whole_front()
        self._keep(np.hstack([front.x, front.f]))
        gain = self._volume(self._archive) - self._volume(self._before) if len(self._before) else np.inf
        if status[IS_DESCENDING]:
            status[IS_DESCENDING], status[BEST_GAIN] = False, gain
        elif len(self._archive):
            status[IS_DESCENDING] = self._m == 1 or gain < min(GATE, status[BEST_GAIN])
        self._before = self._archive
        status[PHASE_END] = self._scorer.spent + self._scorer.budget // (5 if status[IS_DESCENDING] else 10)

    def _descend_once(self) -> None:
        status, spent = self._status, self._scorer.spent
        rng = np.random.default_rng([self._scorer.seed, int(status[DESCENTS])])
        with suppress(_NoValue):
            if not status[DESCENTS] and not self._is_smooth(rng):
                status[HAS_STOPPED] = True
            else:
                start, weights = self._start(rng)
                end = self._descend(start, weights)
                if self._m == 2 and not (self._archive[:, self._n :] < end[self._n :]).all(axis=1).any():
                    self._connect(end)
        status[DESCENTS] += 1
        self._keep(np.empty((0, self._n + self._m)))
        if status[HAS_STOPPED] or self._m == 1 or self._scorer.spent == spent:
            status[IS_DESCENDING], status[PHASE_END] = False, self._scorer.spent + self._scorer.budget // 7

    def _is_smooth(self, rng: np.random.Generator) -> bool:
        """Do two tiny steps change the objectives alike? Not where outputs have few digits, or noise."""
        votes = 0
        for x in self._archive[rng.integers(len(self._archive), size=5), : self._n]:
            direction = np.zeros(self._n)
            direction[self._free] = rng.uniform(0.2, 0.8, len(self._free)) - self._units(x)
            steps = (0.02 + 3 * DIFFERENCE * np.arange(3))[:, None] * direction * (self._upper - self._lower)
            with suppress(_NoValue):
                first, second = np.diff(self._evaluate(x + steps)[:, self._n :], axis=0)
                votes += first.any() and (np.abs(second - first) <= 0.02 * np.abs(first)).all()
        return votes >= 3

    def _start(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """A row to start from, and the weights of the objectives in their own units."""
        f, scale = self._archive[:, self._n :], self._scale()
        if self._m == 2 and len(self._anchors) > 1 and rng.random() < 0.5:  # between two neighbouring anchors
            gaps = np.abs(np.diff(self._anchors[:, self._n :], axis=0)) * scale
            if (areas := gaps.prod(axis=1)).sum() > 0:
                a, b = self._anchors[(k := rng.choice(len(areas), p=areas / areas.sum())) : k + 2, : self._n]
                return self._evaluate((a + rng.uniform(0.3, 0.7) * (b - a))[None])[0], gaps[k, ::-1] / gaps[
                    k
                ].sum() * scale
        weights = rng.dirichlet(np.ones(self._m))
        weights = (np.where(weights == weights.max(), 1, 0.001) if rng.random() < 0.2 else weights) * scale
        return self._archive[(f @ weights).argmin()], weights

    def _descend(self, row: Floats, weights: Floats) -> Floats:
        """Projected BFGS. Returns the row at which it ends."""
        n, free, span = self._n, self._free, (self._upper - self._lower)[self._free]
        sums, best = [row[n:] @ weights], (self._archive[:, n:] @ weights).min()
        inverse, step, before = np.zeros((0, 0)), np.zeros(len(free)), np.zeros(len(free))
        for _ in range(ITERATIONS * (1 if self._m == 2 else 3)):
            units = self._units(row)
            slope = self._slope(row, weights)
            is_held = ((units <= 0) & (slope > 0)) | ((units >= 1) & (slope < 0))
            if not (slope := np.where(is_held, 0, slope)).any():
                break
            if (curvature := step @ (change := slope - before)) > 1e-12 * np.linalg.norm(step) * np.linalg.norm(change):
                inverse = inverse if len(inverse) else np.eye(len(free)) * curvature / (change @ change)
                left = np.eye(len(free)) - np.outer(step, change) / curvature
                inverse = left @ inverse @ left.T + np.outer(step, step) / curvature
            direction = -inverse @ slope if len(inverse) else -FIRST_STEP * slope / np.linalg.norm(slope)
            direction = np.where(is_held, 0, direction) / max(1, 2 * np.abs(direction).max())
            for _ in range(BACKTRACKS * (1 if self._m == 2 else 3)):
                trial, step = row[:n].copy(), np.clip(units + direction, 0, 1) - units
                trial[free] += step * span
                trial = self._evaluate(trial[None])[0]
                if (rise := trial[n:] @ weights - sums[-1]) < 0:
                    break
                direction *= np.clip(-0.5 * (slope @ step) / (rise - slope @ step + 1e-300), 0.1, 0.5)
            else:
                break
            row, before = trial, slope
            sums.append(sums[-1] + rise)
            least = max(1e-6, 0.001 * (sums[-1] - best)) if self._m == 2 else 1e-14 * abs(sums[-1])
            if len(sums) > 3 and sums[-4] - sums[-1] < least:
                break
        return row

    def _slope(self, row: Floats, weights: Floats) -> Floats:
        """By forward differences. One objective gets central ones, since it is wanted to many more digits."""
        free, units = self._free, self._units(row)

        def sums_at(lengths: Floats) -> Floats:
            around = np.tile(row[: self._n], (len(free), 1))
            around[np.arange(len(free)), free] += lengths * (self._upper - self._lower)[free]
            return self._evaluate(around)[:, self._n :] @ weights

        lengths = np.where(units + DIFFERENCE > 1, -DIFFERENCE, DIFFERENCE)
        if self._m == 2:
            return (sums_at(lengths) - row[self._n :] @ weights) / lengths
        back = np.clip(units - lengths, 0, 1) - units
        return (sums_at(lengths) - sums_at(back)) / (lengths - back)

    def _connect(self, end: Floats) -> None:
        """Make it an anchor, and bisect the lines to its neighbours while that finds nondominated points."""
        n, anchors = self._n, np.vstack([self._anchors, end])
        anchors = anchors[nondominated(anchors[:, n:])]
        self._anchors = anchors = anchors[np.argsort(anchors[:, n], kind="stable")]
        place = int(np.searchsorted(anchors[:, n], end[n]))
        for other in (anchors[k] for k in (place - 1, place + 1) if 0 <= k < len(anchors)):
            for count in (1, 2, 4, 8, 16, 32):
                self._keep(np.empty((0, n + 2)))
                f = self._evaluate(end[:n] + (np.arange(count)[:, None] + 0.5) / count * (other - end)[:n])[:, n:]
                left = np.searchsorted(self._archive[:, n], f[:, 0], side="right") - 1
                if 2 * ((left < 0) | (self._archive[left, n + 1] > f[:, 1])).sum() < count:
                    break

    def _evaluate(self, x: Floats) -> Floats:
        found = [np.concatenate(each) for each in self._scorer.evaluate(np.clip(x, self._lower, self._upper))]
        rows = np.array(found).reshape(-1, self._n + len(self._question.outputs))[:, : self._n + self._m]
        rows[:, self._n :] *= self._question.signs
        self._new.append(rows[is_finite := np.isfinite(rows).all(axis=1)])
        if len(rows) < len(x) or not is_finite.all():
            raise _NoValue
        return rows

    def _keep(self, rows: Floats) -> None:
        """The archive is in the order of the first objective."""
        rows, self._new = np.vstack([self._archive, rows, *self._new]), []
        rows = rows[nondominated(rows[:, self._n :])]
        self._archive = rows[np.argsort(rows[:, self._n], kind="stable")]
        if len(rows) > MOST_KEPT:
            self._archive = self._archive[np.linspace(0, len(rows) - 1, MOST_KEPT // 2).astype(int)]

    def _units(self, row: Floats) -> Floats:
        return (row[self._free] - self._lower[self._free]) / (self._upper - self._lower)[self._free]

    def _scale(self) -> Floats:
        span = np.ptp(self._archive[:, self._n :], axis=0)
        return 1 / np.where(span > 1e-300, span, 1)

    def _volume(self, rows: Floats) -> float:
        """Of rows in the order of the first objective, up to 1.1 on the archive's scale."""
        f = np.minimum((rows[:, self._n :] - self._archive[:, self._n :].min(axis=0)) * self._scale(), 1.1)
        return float(np.diff(f[:, 0], append=1.1) @ (1.1 - f[:, -1]))

    def front(self) -> Front:
        own = np.vstack([self._archive, *self._new])
        if not self._status[DESCENTS] or not len(own):
            return self._search.front()
        rows = np.vstack([own, np.hstack(self._search.whole_front()[:2])])
        return front_among(rows[:, : self._n], rows[:, self._n :], np.zeros(len(rows)), self._solutions)

    def save(self) -> Arrays:
        return {**{name: getattr(self, name) for name in _SAVED}, **with_prefix("search", self._search.save())}

    def restore(self, saved: Arrays) -> None:
        self._search.restore(under_prefix("search", saved))
        for name in _SAVED:
            setattr(self, name, saved[name])
