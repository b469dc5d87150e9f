"""Summaries and tests. Samples may hold infinity, the score of a run with no feasible point."""

from itertools import count
from math import comb
from typing import Any, NamedTuple

import numpy as np

from distmoea.support.arrays import Floats

ALPHA = 0.05
MOST_EXACT = 120  # runs of two algorithms together, up to which all permutations are counted
PERMUTATIONS = 20_000  # drawn beyond that


def summarise(values: Floats, larger_is_better: bool) -> dict[str, float]:
    if not len(values):
        return dict.fromkeys(("median", "q1", "q3", "iqr", "mean", "std", "best", "worst"), np.nan)
    q1, median, q3 = (quantile(values, share) for share in (0.25, 0.5, 0.75))
    finite = np.isfinite(values).all()
    low, high = float(values.min()), float(values.max())
    return {
        "median": median,
        "q1": q1,
        "q3": q3,
        "iqr": q3 - q1 if q3 != q1 else 0.0,
        "mean": float(values.mean()),
        "std": np.nan if len(values) < 2 else float(values.std(ddof=1)) if finite else np.inf,
        "best": high if larger_is_better else low,
        "worst": low if larger_is_better else high,
    }


def quantile(values: Floats, share: float) -> float:
    """NumPy's linear quantile, except that next to infinity it is infinity, not NaN."""
    low, high = (float(np.quantile(values, share, method=method)) for method in ("lower", "higher"))
    return (
        high
        if low == high or high == np.inf
        else low
        if low == -np.inf
        else low + (high - low) * (share * (len(values) - 1) % 1)
    )


def holm(p_values: list[float]) -> list[float]:
    """Holm's step-down correction, in the order given."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.minimum(np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1)), 1)
    return corrected.tolist()


def runs_needed(rivals: int) -> int:
    """The fewest of each algorithm with which a Mann-Whitney test can reach ALPHA after Holm's correction."""
    return next(runs for runs in count(2) if rivals * 2 / comb(2 * runs, runs) < ALPHA)


def problems_needed(rivals: int) -> int:
    """The same for the signed-rank test."""
    return next(problems for problems in count(2) if rivals * 2 / 2**problems < ALPHA)


class Comparison(NamedTuple):
    p: float | None  # Holm-corrected; None if the samples are too small for any verdict
    effect: float  # the chance that a rival's value is better than the baseline's, ties counting half

    @property
    def verdict(self) -> int:
        """1 if the rival is significantly better, -1 if worse, else 0."""
        return 0 if self.p is None or self.p >= ALPHA else int(np.sign(self.effect - 0.5))


def against_baseline(baseline: Floats, rivals: dict[str, Floats]) -> dict[str, Comparison]:
    """Two-sided Mann-Whitney tests and Vargha and Delaney's A12, for losses: smaller is better."""
    if not rivals:
        return {}
    from scipy import stats  # takes a second, which `designs` and a report on one algorithm need not pay

    effects, p_values, least = {}, {}, {}
    for name, rival in rivals.items():
        test = stats.mannwhitneyu(baseline, rival)
        effects[name] = float(test.statistic) / (len(baseline) * len(rival))
        if min(len(baseline), len(rival)) > 1 and 2 / comb(len(baseline) + len(rival), len(rival)) < ALPHA:
            has_ties = len(np.unique(np.r_[baseline, rival])) < len(baseline) + len(rival)
            p_values[name] = _p_with_ties(baseline, rival) if has_ties else float(test.pvalue)
            least[name] = 2 / comb(len(baseline) + len(rival), len(rival))
    comparisons = _corrected(p_values, effects)
    out_of_reach = [name for name, p in zip(least, holm(list(least.values()))) if p >= ALPHA]
    return comparisons | {name: Comparison(None, effects[name]) for name in out_of_reach}


def against_best(losses: dict[str, Floats], best: str) -> dict[str, Comparison]:
    """The best was chosen by these same runs, so Bonferroni's correction is for every pair that could have been."""
    pairs, found = comb(len(losses), 2), {}
    for name in (each for each in losses if each != best):
        (p, effect), runs = against_baseline(losses[best], {name: losses[name]})[name], len(losses[name])
        is_in_reach = pairs * 2 / comb(len(losses[best]) + runs, runs) < ALPHA
        found[name] = Comparison(min(p * pairs, 1) if p is not None and is_in_reach else None, effect)
    return found


def pooled_ranks(by_problem: list[dict[str, Floats]]) -> dict[str, Floats]:
    """Each run's rank among all runs of its problem, from 0 for the best to 1, gathered by label."""
    from scipy import stats

    found: dict[str, list[Floats]] = {}
    for losses in by_problem:
        ranks = stats.rankdata(np.concatenate(list(losses.values())))
        for name, own in zip(losses, np.split((ranks - 0.5) / len(ranks), np.cumsum([*map(len, losses.values())]))):
            found.setdefault(name, []).append(own)
    return {name: np.concatenate(each) for name, each in found.items()}


def _p_with_ties(first: Floats, second: Floats) -> float:
    """The rank-sum test by permutation. SciPy's normal approximation gives false wins where many values are tied."""
    from scipy import stats

    ranks, size = (2 * stats.rankdata(np.r_[first, second])).astype(np.int64), len(first)  # ties make half ranks
    if len(ranks) <= MOST_EXACT:
        ways = np.zeros((size + 1, ranks.sum() + 1))  # [k, s]: how many choices of k ranks have the sum s
        ways[0, 0] = 1
        for rank in ranks:
            ways[1:, rank:] += ways[:-1, :-rank].copy()
        counts = ways[size]
    else:
        values, tied = np.unique(ranks, return_counts=True)
        method: Any = "count" if size < 5 * len(values) else "marginals"  # whichever is quicker
        sums = np.random.default_rng(0).multivariate_hypergeometric(tied, size, PERMUTATIONS, method) @ values
        counts = np.bincount(np.r_[sums, ranks[:size].sum()])
    observed = ranks[:size].sum()
    return float(min(2 * min(counts[: observed + 1].sum(), counts[observed:].sum()) / counts.sum(), 1))


def _corrected(p_values: dict[str, float], effects: dict[str, float]) -> dict[str, Comparison]:
    corrected = dict(zip(p_values, holm(list(p_values.values()))))
    return {name: Comparison(corrected.get(name), effect) for name, effect in effects.items()}


class MeanRanks(NamedTuple):
    ranks: dict[str, float]  # mean over the problems; 1 is best
    friedman: float | None  # None with fewer than three algorithms, or too few problems
    comparisons: dict[str, Comparison]  # `effect` is the rival's share of the signed ranks


def across_problems(losses: dict[str, Floats], baseline: str) -> MeanRanks:
    """Friedman's ranks, and Wilcoxon's signed-rank tests against the baseline, from one loss per problem."""
    from scipy import stats

    table = np.column_stack(list(losses.values()))
    ranks = stats.rankdata(table, axis=1)
    enough = len(table) >= problems_needed(len(losses) - 1)
    friedman = None
    if enough and len(losses) >= 3:
        friedman = float(stats.friedmanchisquare(*ranks.T).pvalue) if np.ptp(ranks) else 1.0
    effects, p_values = {}, {}
    for name in (each for each in losses if each != baseline):
        differs = losses[baseline] != losses[name]
        gains = np.nan_to_num(losses[baseline][differs] - losses[name][differs])
        weights = stats.rankdata(np.abs(gains))
        effects[name] = float(weights[gains > 0].sum() / weights.sum()) if len(gains) else 0.5
        if enough:
            p_values[name] = float(stats.wilcoxon(np.sign(gains) * weights).pvalue) if len(gains) else 1.0
    return MeanRanks(dict(zip(losses, ranks.mean(axis=0).tolist())), friedman, _corrected(p_values, effects))
