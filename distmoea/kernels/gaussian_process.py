"""A Gaussian process of one output: Matern 5/2, with a length for each variable, about a quadratic trend.

Equations are those of Rasmussen and Williams (2006). The signal's variance has a closed form and is not fitted.
`theta` holds logarithms: of the lengths, of the trend's variance and of the noise's, both as shares of the signal's.
Its last entry says whether the output is modelled as its logarithm.
"""

from typing import Any

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from distmoea.support.arrays import Floats, Ints

ITERATIONS = 12  # of a fit, which starts from the one before
COMMON_DEVIATION, OWN_DEVIATION = 1.0, 0.4  # of the lengths' mean logarithm, and of each about that mean
DEVIATIONS = np.array([4.0, 3.0])  # of the logarithms of the trend and the noise
REFITS, SHORT, QUIET = 4, -1.6, -7.0  # the most tries; the logarithms of a short length and of negligible noise


class Warp:
    """An output as the process sees it: standardised, and perhaps as log(y - min + c)."""

    def __init__(self, y: Floats, is_log: bool) -> None:
        self._is_log, gaps = is_log, y - y.min()
        self._floor = y.min() - (max(np.quantile(gaps, 0.3), 1e-6 * gaps.max()) or 1.0) * is_log
        self._unit = (y - self._floor).max() or 1.0
        scaled = (y - self._floor) / self._unit
        values = np.log(np.maximum(scaled, 1e-300)) if is_log else scaled
        self._mean, self._deviation = values.mean(), values.std() or 1.0
        self.z = (values - self._mean) / self._deviation
        self.cost = len(y) * np.log(self._deviation * self._unit) + values.sum() * is_log  # to compare likelihoods

    def back(self, z: Floats) -> Floats:
        values = self._mean + self._deviation * z
        return self._floor + self._unit * (np.exp(np.minimum(values, 30)) if self._is_log else values)


def _distances(a: Floats, b: Floats) -> Floats:
    """Times the square root of 5."""
    squares = a @ (-10 * b.T)
    squares += 5 * np.square(a).sum(axis=1)[:, None]
    squares += 5 * np.square(b).sum(axis=1)
    return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)


def _matern(r: Floats) -> Floats:
    return (1 + r * (1 + r / 3)) * np.exp(-r)  # (4.17)


def _trend_terms(x: Floats, log_variance: float) -> Floats:
    """The basis of the trend (2.40): each column, its square, and the squares' sum.

    The sum lets few points show a curvature that all variables share, which keeps a search out of the box's corners.
    """
    squares = np.square(x) - 1 / 12
    terms = np.hstack([x, squares, 2 * squares.sum(axis=1, keepdims=True)])
    return terms * np.sqrt(12 / x.shape[1] * np.exp(log_variance))


def _factor(kernel: Floats, noise: float) -> Floats:
    """Cholesky's, with more noise if need be."""
    while True:
        factor, failed = lapack.dpotrf(kernel + noise * np.eye(len(kernel)), lower=True)
        if not failed:
            return factor
        noise *= 10


def loss(theta: Floats, x: Floats, z: Floats, groups: Ints, prior: Floats) -> tuple[float, Floats]:
    """The negative logarithm of the posterior (5.8), and its gradient (5.9). `groups` gives each column's variable."""
    scaled, noise = x * np.exp(-theta[groups]), np.exp(theta[-1])
    r = _distances(scaled, scaled)
    decay, terms = np.exp(-r), _trend_terms(x, theta[-2])
    trend = terms @ terms.T
    factor = _factor((1 + r * (1 + r / 3)) * decay + trend, noise)
    root = lapack.dtrtri(factor, lower=True)[0]
    inverse = root.T @ root
    alpha = inverse @ z
    variance = max(z @ alpha / len(z), 1e-12)
    weights = inverse - np.outer(alpha, alpha / variance)
    slopes = weights * (5 / 3) * (1 + r) * decay
    by_column = slopes.sum(axis=1) @ np.square(scaled) - (scaled * (slopes @ scaled)).sum(axis=0)
    by_variance = np.vdot(weights, trend) / 2, noise * np.trace(weights) / 2
    gradient = np.append(np.bincount(groups, by_column, len(theta) - 2), by_variance)
    cost, slope = _prior_loss(theta - prior)
    return len(z) * np.log(variance) / 2 + np.log(np.diag(factor)).sum() + cost, gradient + slope


def _prior_loss(off: Floats) -> tuple[float, Floats]:
    """The lengths keep together unless the data parts them: about their mean they follow Student's t of 3 degrees."""
    common, variances = off[:-2].mean(), off[-2:] / DEVIATIONS
    own, width = off[:-2] - common, 3 * OWN_DEVIATION**2
    cost = 2 * np.log1p(own**2 / width).sum() + ((common / COMMON_DEVIATION) ** 2 + variances @ variances) / 2
    slope = 4 * own / (width + own**2)
    return cost, np.append(slope - slope.mean() + common / COMMON_DEVIATION**2 / len(own), variances / DEVIATIONS)


def prior_of(variables: int, noisy: bool) -> Floats:
    """The likeliest logarithms before any data."""
    return np.append(np.full(variables, np.log(0.5 * variables**0.5)), (0, -5 if noisy else -13))


def fit(x: Floats, y: Floats, groups: Ints, prior: Floats, last: Floats, may_log: bool) -> Floats:
    """The likeliest `theta`."""
    found: list[tuple[float, Any]] = []
    bounds = _bounds(len(last) - 3)
    for is_log in (False, True)[: 1 + may_log]:
        warp = Warp(y, is_log)
        start = min((last[:-1], prior), key=lambda theta: loss(theta, x, warp.z, groups, prior)[0])
        options = {"maxiter": ITERATIONS, "maxfun": 2 * ITERATIONS, "ftol": 1e-3}
        best = minimize(loss, start, (x, warp.z, groups, prior), "L-BFGS-B", jac=True, bounds=bounds, options=options)
        found.append((best.fun + warp.cost, np.append(best.x, is_log)))
    return min(found, key=lambda each: each[0])[1]


def _bounds(variables: int) -> list[tuple[float, float]]:
    return [(-4.0, 5.0)] * variables + [(-12.0, 12.0), (-20.0, 1.0)]


def refit(x: Floats, y: Floats, groups: Ints, prior: Floats, theta: Floats) -> Floats:
    """A likelier `theta`, if `fit` has taken a variable's quick or joint effect for noise.

    Each try starts with little noise, and with short lengths for more of the variables that `theta` leaves out.
    """
    z, best = Warp(y, bool(theta[-1])).z, theta[:-1]
    least, count = loss(best, x, z, groups, prior)[0], len(best) - 2

    def shortened(place: int) -> Floats:
        return np.append(np.where(np.arange(count) == place, SHORT, best[:-2]), (best[-2], best[-1] - 1))

    for attempt in range(REFITS):
        if best[-1] < QUIET:
            break
        if attempt:
            starts = [shortened(place) for place in np.flatnonzero(best[:-2] > SHORT + 1).tolist()] or [best]
            start = min(starts, key=lambda each: loss(each, x, z, groups, prior)[0])
        else:
            start = np.append(np.full(count, SHORT + 1), (0, QUIET - 2))
        options = {"maxiter": 40, "ftol": 1e-5}
        found = minimize(
            loss, start, (x, z, groups, prior), "L-BFGS-B", jac=True, bounds=_bounds(count), options=options
        )
        if found.fun < least - 1:
            best, least = found.x, found.fun
        elif attempt:
            break
    return np.append(best, theta[-1])


class Process:
    def __init__(self, x: Floats, y: Floats, groups: Ints, theta: Floats) -> None:
        self._scale, self._warp = np.exp(-theta[groups]), Warp(y, bool(theta[-1]))
        self._x, self._trend, self._terms = x * self._scale, theta[-3], _trend_terms(x, theta[-3])
        factor = _factor(_matern(_distances(self._x, self._x)) + self._terms @ self._terms.T, np.exp(theta[-2]))
        self._root = lapack.dtrtri(factor, lower=True)[0]
        whitened = self._root @ self._warp.z
        self._alpha, self._variance = self._root.T @ whitened, whitened @ whitened / len(y)

    def predict(self, x: Floats, optimism: float, floor: float | None = None) -> Floats:
        """The mean (2.25) less so many deviations (2.26), but at least one deviation above `floor`."""
        terms = _trend_terms(x, self._trend)
        kernel = _matern(_distances(x * self._scale, self._x)) + terms @ self._terms.T
        z, back = kernel @ self._alpha, self._warp.back
        if not optimism and floor is None:
            return back(z)
        explained = kernel @ self._root.T
        left = 1 + np.einsum("ij,ij->i", terms, terms) - np.einsum("ij,ij->i", explained, explained)
        deviation = np.sqrt(self._variance * np.maximum(left, 0))
        found = back(z - optimism * deviation)
        return found if floor is None else np.maximum(found, floor + back(z) - back(z - deviation))
