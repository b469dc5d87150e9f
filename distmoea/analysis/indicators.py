"""Quality indicators of a set of feasible, minimised points against a reference front. docs/reports.md defines them."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import moocore
import numpy as np

from distmoea.support.arrays import Floats
from distmoea.support.dominance import nondominated

LEAST_TOLERANCE = 0.01
HV_SAMPLES = 1 << 16
# The most points whose exact hypervolume is quick, by number of objectives. Past six it is always approximated.
EXACT_HV_POINTS = {2: np.inf, 3: np.inf, 4: 20_000, 5: 1_000, 6: 200}


def _tree(points: Floats) -> Any:
    from scipy.spatial import KDTree  # slow to import, and `run` needs only the indicators' names

    return KDTree(points, leafsize=32, balanced_tree=False)


class Reference:
    """A reference front. To normalise is to scale by its least and greatest values. In an objective where those are
    equal, `worst` takes the place of the greatest, and a range that is still zero counts as 1."""

    def __init__(
        self,
        front: Floats,
        hv_reference: float = 1.1,
        largest_set: int = 0,
        raw_point: Floats | None = None,
        worst: Floats | None = None,
    ) -> None:
        self.raw, self.hv_reference, self.raw_point = front, hv_reference, raw_point
        self._low, span = front.min(axis=0), np.ptp(front, axis=0)
        self.is_flat = bool((span == 0).any())
        span = span if worst is None else np.where(span > 0, span, worst - self._low)
        self._span = np.where(span > 0, span, 1.0)
        self.front = self.normalise(front)
        self.exact_hv = largest_set <= EXACT_HV_POINTS.get(front.shape[1], -1)  # one method for all runs of a problem

    def normalise(self, f: Floats) -> Floats:
        return (f - self._low) / self._span

    @cached_property
    def tree(self) -> Any:
        return _tree(self.front)

    @cached_property
    def raw_tree(self) -> Any:
        return _tree(self.raw)

    @cached_property
    def extremes(self) -> Floats:
        """For each objective the point where it is greatest. Ties go as in jMetal, which sorts again and again."""
        front, extremes = self.front, []
        for k in range(front.shape[1]):
            front = front[np.argsort(front[:, k], kind="stable")]
            extremes.append(front[-1])
        return np.array(extremes)

    @cached_property
    def tolerance(self) -> float:
        """For the error ratio: at least the gap between the front's own points, so a true point is never off it."""
        distinct = np.unique(self.front, axis=0)
        if len(distinct) < 100:  # too few to be a sample of a continuous front
            return LEAST_TOLERANCE
        gaps = _tree(distinct).query(distinct, 2)[0][:, 1]
        return max(LEAST_TOLERANCE, float(np.quantile(gaps, 0.99)) * (1 if distinct.shape[1] <= 3 else 2))


def hv(f: Floats, reference: Reference) -> float:
    return _volume(reference.normalise(f), np.full(f.shape[1], reference.hv_reference), reference.exact_hv)


def hv_raw(f: Floats, reference: Reference) -> float:
    return np.nan if reference.raw_point is None else _volume(f, reference.raw_point, reference.exact_hv)


def _volume(points: Floats, corner: Floats, exact: bool) -> float:
    points = points[(points < corner).all(axis=1)]
    if not len(points):
        return 0.0
    if exact:
        return moocore.hypervolume(points, ref=corner)
    if len(corner) > 31:  # past moocore's limit
        samples = np.random.default_rng(0).uniform(low := points.min(axis=0), corner, (HV_SAMPLES // 8, len(corner)))
        return float(
            np.any([(point <= samples).all(axis=1) for point in points], axis=0).mean() * np.prod(corner - low)
        )
    return moocore.hv_approx(points, ref=corner, nsamples=HV_SAMPLES, method="Rphi-FWE+")


def igd_plus(f: Floats, reference: Reference) -> float:
    return moocore.igd_plus(reference.normalise(f), ref=reference.front)


def igd(f: Floats, reference: Reference) -> float:
    return moocore.igd(reference.normalise(f), ref=reference.front)


def best(f: Floats, _: Reference) -> float:
    return float(f.min())


def epsilon(f: Floats, reference: Reference) -> float:
    return moocore.epsilon_additive(reference.normalise(f), ref=reference.front)


def gd(f: Floats, reference: Reference) -> float:
    """Nag and Pal's equation 6."""
    return float(np.linalg.norm(reference.tree.query(reference.normalise(f))[0]) / len(f))


def gd_raw(f: Floats, reference: Reference) -> float:
    """Toscano and Coello's equation 1."""
    return float(np.linalg.norm(reference.raw_tree.query(f)[0]) / len(f))


def spread(f: Floats, reference: Reference) -> float:
    """As jMetal computes it, which is where Nag and Pal's figures come from; their equations 7 to 9 differ."""
    points = reference.normalise(f)
    distinct = np.unique(points, axis=0)
    if len(distinct) < 2:
        return 1.0
    tree = _tree(distinct)
    gaps, ends = tree.query(points, 2)[0][:, 1], tree.query(reference.extremes)[0].sum()
    return float((ends + np.abs(gaps - gaps.mean()).sum()) / (ends + gaps.sum()))


def spacing(f: Floats, _: Reference) -> float:
    """Toscano and Coello's equation 3, over all objectives. One point has no gaps to differ, and scores 0."""
    return float(_tree(f).query(f, 2, p=1)[0][:, 1].std(ddof=1)) if len(f) > 1 else 0.0


def error_ratio(f: Floats, reference: Reference) -> float:
    """Toscano and Coello's equation 2."""
    return float(np.mean(reference.tree.query(reference.normalise(f))[0] > reference.tolerance))


class Indicator(NamedTuple):
    title: str
    formula: str
    function: Callable[[Floats, Reference], float] | None = None  # None: a column of the run
    larger_is_better: bool = False
    normalised: bool = True
    without_points: float = np.inf  # the score of a run with no feasible point: the worst there is

    @property
    def uses_front(self) -> bool:
        return self.function not in (None, spacing, hv_raw, best)


INDICATORS = {
    "hv": Indicator("Hypervolume", "volume dominated up to the reference point", hv, True, without_points=0.0),
    "hv_raw": Indicator("Hypervolume, raw", "volume dominated up to the problem's hv_point", hv_raw, True, False, 0.0),
    "igd_plus": Indicator("IGD+", "mean over the front of the shortfall of the nearest solution", igd_plus),
    "igd": Indicator("IGD", "mean over the front of the distance to the nearest solution", igd),
    "epsilon": Indicator("Additive epsilon", "least shift that makes the solutions cover the front", epsilon),
    "gd": Indicator("Generational distance", "sqrt(sum of squared distances to the front) / n", gd),
    "gd_raw": Indicator(
        "Generational distance, raw", "sqrt(sum of squared distances to the front) / n", gd_raw, normalised=False
    ),
    "spread": Indicator("Generalised spread", "as in jMetal: nearest-neighbour gaps and the front's extremes", spread),
    "spacing": Indicator("Spacing", "Schott's: deviation of nearest-neighbour L1 gaps", spacing, normalised=False),
    "error_ratio": Indicator("Error ratio", "share of solutions off the front", error_ratio, without_points=1.0),
    "best": Indicator("Best value", "of the one objective, in its own sign", best, normalised=False),
    "evaluations": Indicator("Evaluations", "spent by a run", normalised=False),
    "seconds": Indicator("Seconds", "of computing in a run", normalised=False),
}


def score(name: str, f: Floats, reference: Reference | None) -> float:
    """`reference` is None only if no run has a feasible point."""
    indicator = INDICATORS[name]
    assert indicator.function is not None
    return indicator.function(f, reference) if len(f) and reference else indicator.without_points


def pooled_front(sets: list[Floats]) -> Floats:
    """The nondominated union. Merging in halves keeps the many-objective filter, which is quadratic, small."""
    if len(sets) > 8 and sets[0].shape[1] > 3:
        sets = [pooled_front(sets[::2]), pooled_front(sets[1::2])]
    points = np.vstack(sets)
    return points[nondominated(points)]
