"""Moving a point to a nearby one that meets the limits on variables. docs/problems.md describes the three stages.

The result depends on the point alone, so a run stays a function of its seed however its points are batched.
"""

from collections.abc import Callable

import numpy as np

from distmoea.evaluation.past import key_of
from distmoea.evaluation.variable_limits import VariableLimits
from distmoea.space.space import Space
from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError

ITERATIONS = 24  # of Newton's method
OVERSHOOT = 1.5  # of the first steps past an inequality, so that points do not gather on its edge
DIFFERENCE = 1e-6  # of a variable's range, for slopes
TRIALS = 48  # neighbours that are tried at once
ROUNDS, FIRST_ROUNDS = 4, 60  # of trials: for a point, and for finding the first point that meets the limits
MOST_VALUES = 4_000_000  # bounds the memory of the slopes


class Repair:
    """`written` takes rows of codes to those that the model would get."""

    def __init__(
        self, space: Space, limits: VariableLimits, written: Callable[[Floats], Floats], must_succeed: bool = True
    ) -> None:
        self._space, self._limits, self._written, names = space, limits, written, limits.variables()
        self._moved = [(each, j) for each, j in zip(space.variables, space.places) if each.name in names]
        self._numbers = [(each, j) for each, j in self._moved if each.is_number and each.lower < each.upper]
        self._numbers.sort(key=lambda each: -(each[0].step or len(each[0].levels)) / (each[0].upper - each[0].lower))
        self._places = np.array([j for _, j in self._numbers], np.int64)
        self._lower, self._upper = np.array([(v.lower, v.upper) for v, _ in self._numbers], float).reshape(-1, 2).T
        self._is_log = np.array([each.log for each, _ in self._numbers], bool)
        rng = np.random.default_rng(0)
        sample = self._written(space.random_codes(TRIALS * 4, rng))
        spread = np.nan_to_num(np.abs(limits.gaps(sample))).mean(axis=0)
        self._scales = np.where(spread > 0, spread, 1.0)
        for self._tolerances in (limits.exact_tolerances, limits.tolerances)[not limits.is_equality.any() :]:
            found = self.projected(sample)
            if (misses := self.misses(found)).min() > 0:
                found = np.array([self._searched(each, FIRST_ROUNDS, rng) for each in found[np.argsort(misses)[:2]]])
            self._anchors, self.nearest = found[self.misses(found) == 0], found[self.misses(found).argmin()]
            if len(self._anchors):
                return
        if must_succeed:
            raise self._refusal()

    def misses(self, codes: Floats) -> Floats:
        """0 for each point that meets the limits."""
        excesses = self._limits.excesses(self._limits.gaps(codes), self._tolerances)
        return (excesses / self._scales).sum(axis=1) + 1e-300 * excesses.any(axis=1)

    def repaired(self, codes: Floats) -> Floats:
        found = self.projected(codes)
        for row in np.flatnonzero(self.misses(found) > 0) if found is not codes else ():
            rng = np.random.default_rng(list(key_of(codes[row])))
            found[row] = self._searched(found[row], ROUNDS, rng)
            if self.misses(found[[row]])[0] > 0:
                found[row] = self._blended(codes[row], rng)
        return found

    def projected(self, codes: Floats) -> Floats:
        """Stage 1: Newton's steps, as if every number were continuous. Then the numbers are rounded, coarsest first,
        and those that are still free make up for each rounding. Returns its argument if all rows meet the limits."""
        if not len(missed := np.flatnonzero(self.misses(codes) > 0)):
            return codes
        found, size = codes.copy(), max(MOST_VALUES // (codes.shape[1] * (len(self._places) + 1)), 1)
        for rows in (missed[begin : begin + size] for begin in range(0, len(missed), size)):
            relaxed, is_free = codes[rows], np.ones(len(self._places), bool)
            for k in range(len(self._places)):
                relaxed, is_solved = self._newton(relaxed, is_free)
                found[rows] = rounded = self._rounded(relaxed)
                is_open = is_solved & (self.misses(rounded) > 0)
                if not is_open.any():
                    break
                rows, relaxed, is_free[k] = rows[is_open], relaxed[is_open], False
                relaxed[:, self._places[k]] = rounded[is_open, self._places[k]]
        return found

    def _rounded(self, relaxed: Floats) -> Floats:
        codes = relaxed.copy()
        for variable, j in self._numbers:
            codes[:, j] = variable.nearest_codes(codes[:, j])
        return self._written(codes)

    def _gaps(self, codes: Floats) -> Floats:
        self._space.conditions.settle(codes := codes.copy())
        return self._limits.gaps(codes)

    def _newton(self, codes: Floats, is_free: np.ndarray) -> tuple[Floats, np.ndarray]:
        """Gauss-Newton steps of least length, within the ranges. Also returns which rows have met the limits."""
        codes, rows, limits = codes.copy(), np.arange(len(codes)), self._limits
        is_solved, places, count = np.zeros(len(codes), bool), self._places[is_free], int(is_free.sum())
        lower, upper, is_log = self._lower[is_free], self._upper[is_free], self._is_log[is_free]
        ratios = np.log(np.where(is_log, upper, 1) / np.where(is_log, lower, 1))
        for iteration in range(ITERATIONS):
            gaps = self._gaps(codes[rows])
            excesses = limits.excesses(gaps, self._tolerances / 8)
            is_solved[rows] = ~limits.excesses(gaps, self._tolerances).any(axis=1)
            is_open = excesses.any(axis=1) & np.isfinite(excesses).all(axis=1)
            if not is_open.any():
                break
            rows, gaps, x = rows[is_open], gaps[is_open], codes[rows[is_open]][:, places]
            units = np.where(is_log, x * ratios, upper - lower)
            signs = np.where(x + DIFFERENCE * units > upper, -1.0, 1.0)
            around = np.repeat(codes[rows][:, None], count, axis=1)
            around[:, np.arange(count), places] += DIFFERENCE * signs * units
            slopes = self._gaps(around.reshape(-1, codes.shape[1])).reshape(len(rows), count, -1) - gaps[:, None]
            is_active = limits.is_equality | (gaps > 0)
            slopes = np.nan_to_num(slopes * (signs / DIFFERENCE)[:, :, None] * is_active[:, None] / self._scales)
            past = (OVERSHOOT if iteration < ITERATIONS // 2 else 1.0) * gaps / self._scales + 1e-12
            step = _least_step(
                slopes, np.where(limits.is_equality, gaps / self._scales, past * is_active), x <= lower, x >= upper
            )
            moved = np.clip(
                x + np.clip(step, -0.9, 0.9) * units, np.where(is_log, np.maximum(lower, x / 10), lower), upper
            )
            codes[rows[:, None], places] = moved
            if not len(rows := rows[(moved != x).any(axis=1)]):
                break
        return codes, is_solved

    def _searched(self, point: Floats, rounds: int, rng: np.random.Generator) -> Floats:
        """Stage 2, for choices, coarse steps and formulas without slopes: go to the best of some random neighbours."""
        best, miss = point, self.misses(point[None])[0]
        for _ in range(rounds if self._moved else 0):
            trials = np.tile(best, (TRIALS, 1))
            for changes in (np.ones(TRIALS, bool), rng.random(TRIALS) < 0.6, rng.random(TRIALS) < 0.2):
                chosen = rng.integers(len(self._moved), size=TRIALS)
                for k in np.unique(chosen[changes]):
                    (variable, j), rows = self._moved[k], changes & (chosen == k)
                    trials[rows, j] = variable.neighbours(trials[rows, j], rng)
            trials = self.projected(self._written(trials))
            misses = self.misses(trials)
            first = np.lexsort((self._distances(trials, point), misses))[0]
            if misses[first] <= miss:
                best, miss = trials[first], misses[first]
            if miss == 0:
                break
        return best

    def _blended(self, point: Floats, rng: np.random.Generator) -> Floats:
        """Stage 3: go towards the nearest point that is known to meet the limits, as far as it takes."""
        anchor = self._anchors[self._distances(self._anchors, point).argmin()]
        trials, shares = np.tile(point, (TRIALS, 1)), np.linspace(1, 0.02, TRIALS)[:, None] ** 0.5
        for variable, j in self._moved:
            trials[:, j] = variable.blends(point[j], anchor[j], shares, rng)
            trials[0, j] = anchor[j]
        trials = self.projected(self._written(trials))
        return trials[np.lexsort((self._distances(trials, point), self.misses(trials)))[0]]

    def _distances(self, codes: Floats, point: Floats) -> Floats:
        found = np.zeros(len(codes))
        for each, j in self._moved:
            apart = (codes[:, j] - point[j]).reshape(len(codes), -1)
            found += np.square(apart / (each.upper - each.lower or 1) if each.is_number else apart != 0).mean(axis=1)
        return found

    def _refusal(self) -> InputError:
        """It names a set of limits that cannot be met, from which none can be left out."""
        limits, kept, nearest = self._limits, list(range(len(self._limits.limits))), self.nearest
        for k in reversed(range(len(kept) if len(kept) <= 12 else 0)):
            if rest := [each for each in kept if each != k]:
                without = Repair(self._space, limits.only(rest), self._written, must_succeed=False)
                kept, nearest = (kept, nearest) if len(without._anchors) else (rest, without.nearest)
        named = " together with ".join(str(limits.limits[k]) for k in kept[:12])
        return InputError(
            f"constraints: no point was found that meets {named}. At the nearest, "
            f"{limits.only(kept).first_missed(nearest)}; change the limit, or widen the ranges or refine their steps"
        )


def _least_step(slopes: Floats, gaps: Floats, is_lowest: np.ndarray, is_highest: np.ndarray) -> Floats:
    """[point, variable]: the shortest step that closes the gaps to first order, and pushes no variable past a bound."""
    lengths = np.sqrt(np.square(slopes).sum(axis=1)) + 1e-300
    slopes, gaps = slopes / lengths[:, None], np.clip(gaps / np.maximum(lengths, 1e-100), -1e3, 1e3)
    for _ in range(4):
        normal = (slopes[:, :, :, None] * slopes[:, :, None]).sum(axis=1) + 1e-12 * np.eye(gaps.shape[1])
        step = -(slopes * np.linalg.solve(normal, gaps[:, :, None]).transpose(0, 2, 1)).sum(axis=2)
        if not (is_blocked := (is_lowest & (step < 0)) | (is_highest & (step > 0))).any():
            break
        slopes = slopes * ~is_blocked[:, :, None]
    return step
