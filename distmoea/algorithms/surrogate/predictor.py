"""The models of one round: a process for each objective, each limit that matters, and failure."""

import numpy as np

from distmoea.algorithms.surrogate.candidates import Box
from distmoea.kernels.gaussian_process import Process, fit, prior_of
from distmoea.problems.question import Question
from distmoea.support.arrays import Floats

MOST_LIMITS = 12  # past that, only the worst excess is modelled
MOST_FITTED = 120  # points for fitting `theta`
GROWTH = 1.25  # of the data, between fits
FEW = 8  # points, up to which each round fits again
TIES = 3  # points that share an objective's least value make it a floor
BELOW_FLOORS = 1.0  # the optimism from which floors are ignored, since one may be only a plateau


def targets(y: Floats, question: Question) -> tuple[Floats, np.ndarray]:
    """What is modelled: minimised objectives, excesses over limits, and last 1 for a failure and -1 for none.

    An equality keeps its sign. The second array says which columns those are.
    """
    excesses, is_equality = question.excesses(y), [limit.relation == "==" for limit in question.limits]
    if len(question.limits) > MOST_LIMITS:
        excesses, is_equality = np.fmax.reduce(excesses, axis=1, keepdims=True), [False]
    for k in np.flatnonzero(is_equality):
        excesses[:, k] = y[:, question.outputs.index(question.limits[k].output)] - question.limits[k].value
    if len(question.limits) <= MOST_LIMITS:  # those on variables alone are met already, and need no model
        excesses[:, question.variable_limits] = -1.0
        is_equality = [each and k not in question.variable_limits for k, each in enumerate(is_equality)]
    failed = np.where(question.violation(y) == np.inf, 1.0, -1.0)
    columns = np.column_stack([y[:, : len(question.signs)] * question.signs, excesses, failed])
    return np.clip(np.where(np.isfinite(columns), columns, np.nan), -1e150, 1e150), np.array(
        [False] * len(question.signs) + is_equality + [False]
    )


def floor_of(values: Floats) -> float | None:
    """A smooth model undershoots at a floor, and would spend evaluations on gains that cannot be had."""
    return values.min() if len(values) and (values <= values.min() + 1e-9 * np.ptp(values)).sum() >= TIES else None


class Predictor:
    """`thetas` and `fitted` have a row for each target, and are brought up to date for `count` evaluations."""

    def __init__(
        self,
        box: Box,
        question: Question,
        x: Floats,
        y: Floats,
        noisy: bool,
        thetas: Floats,
        fitted: Floats,
        count: int,
    ) -> None:
        self._box, self._objectives = box, len(question.signs)
        self._tolerances = np.r_[np.zeros(self._objectives), question.limit_arrays.tolerances]  # by target
        (values, self._is_equality), features = targets(y, question), box.features(x)
        self._processes, self._scales, last = {}, {}, values.shape[1] - 1
        is_usable = np.isfinite(values) & ((values[:, last] < 0)[:, None] | (np.arange(last + 1) == last))
        self._floors = [floor_of(values[is_usable[:, k], k]) for k in range(self._objectives)]
        for k in range(last + 1):
            if len(rows := np.flatnonzero(is_usable[:, k])) < 3:
                continue  # as an objective that only feasible points have
            if k >= self._objectives and not self._is_equality[k] and values[rows, k].max() <= 0:
                continue  # never missed so far
            if count >= GROWTH * fitted[k] or len(rows) < FEW:
                some = rows[np.linspace(0, len(rows) - 1, min(len(rows), MOST_FITTED)).astype(int)]
                prior, may_log = prior_of(x.shape[1], noisy or k == last), k < last and not self._is_equality[k]
                start = thetas[k] if fitted[k] else np.append(prior, 0)
                thetas[k], fitted[k] = fit(features[some], values[some, k], box.groups, prior, start, may_log), count
            self._processes[k] = Process(features[rows], values[rows, k], box.groups, thetas[k])
            self._scales[k] = np.median(np.abs(values[rows, k])) or np.abs(values[rows, k]).max() or 1.0

    def predict(self, x: Floats, optimism: float) -> Floats:
        """[point, objectives and then violation]. Limits are predicted with optimism too, but not failure."""
        features, found = self._box.features(x), np.zeros((len(x), self._objectives + 1))
        for k, process in self._processes.items():
            if k < self._objectives:
                found[:, k] = process.predict(features, optimism, self._floors[k] if optimism < BELOW_FLOORS else None)
            elif self._is_equality[k]:
                gaps = np.abs(process.predict(features, 0)) - self._tolerances[k]
                found[:, -1] += np.maximum(gaps, 0) / self._scales[k]
            elif k == len(self._is_equality) - 1:
                found[:, -1] += np.maximum(process.predict(features, 0) + 0.2, 0)
            else:
                found[:, -1] += np.maximum(process.predict(features, optimism), 0) / self._scales[k]
        return found

    def onto_equalities(self, x: Floats) -> Floats:
        """Newton's steps on the models, since breeding alone rarely meets a tolerance."""
        processes = [each for k, each in self._processes.items() if self._is_equality[k]]
        steps = np.diag(1e-4 * self._box.span)[self._box.is_continuous]
        for _ in range(3 if processes and len(steps) else 0):
            around = self._box.features((x[:, None] + np.vstack([0 * steps[0], steps])).reshape(-1, x.shape[1]))
            gaps = np.stack([each.predict(around, 0).reshape(len(x), -1) for each in processes], axis=1)
            x = self._box.snap(x - (np.linalg.pinv(gaps[..., 1:] - gaps[..., :1]) @ gaps[..., :1])[..., 0] @ steps)
        return x
