import numpy as np
import platypus
import pytest
from pymoo.indicators.hv import HV
from pymoo.indicators.igd_plus import IGDPlus
from scipy import stats

from distmoea import benchmark
from distmoea.analysis import statistics
from distmoea.analysis.indicators import INDICATORS, Reference, pooled_front, score

LINE = Reference(np.array([[0, 1], [0.5, 0.5], [1, 0]]))
SET = np.array([[0, 1.3], [0.5, 0.6], [1.4, 0]])
GAPS = np.sqrt([0.74, 0.74, 1.17])


@pytest.mark.parametrize(
    ("name", "points", "value"),
    [
        ("gd", SET, 0.16997),
        ("gd_raw", SET, 0.16997),
        ("hv", SET, 0.3),
        ("hv", [[0, 1], [1, 0]], 0.21),
        ("hv", [[2, 2]], 0),
        ("igd_plus", SET, (0.3 + 0.1 + 0.4) / 3),
        ("epsilon", SET, 0.4),
        ("spacing", SET, np.std([1.2, 1.2, 1.5], ddof=1)),
        ("spread", SET, (0.7 + np.abs(GAPS - GAPS.mean()).sum()) / (0.7 + GAPS.sum())),
        ("spread", LINE.raw, 0),
        ("spread", [[0.5, 0.5], [0.5, 0.5]], 1),
        ("spacing", [[0.5, 0.5]], 0),
        ("error_ratio", [[0, 1], [0.5, 0.505], [0.5, 0.52], [1, 1]], 0.5),
    ],
)
def test_values_worked_by_hand(name, points, value):
    assert score(name, np.array(points, dtype=float), LINE) == pytest.approx(value, abs=5e-6)


def test_only_raw_indicators_see_the_scale():
    scaled = Reference(LINE.raw * [1, 1e6] - 5)
    for name, indicator in INDICATORS.items():
        if indicator.function:
            same = score(name, SET * [1, 1e6] - 5, scaled) == pytest.approx(score(name, SET, LINE))
            assert same == indicator.normalised


def as_platypus(points):
    solutions = [platypus.Solution(platypus.Problem(1, points.shape[1])) for _ in points]
    for solution, point in zip(solutions, points):
        solution.objectives[:] = point.tolist()
    return solutions


def test_agrees_with_pymoo_and_platypus():
    front = np.vstack([benchmark("dtlz2").front()[::40], np.eye(3)])
    f, reference = front[::9] * np.random.default_rng(1).uniform(1, 1.05, (29, 1)), Reference(front)
    theirs = {
        "hv": HV(ref_point=np.full(3, 1.1))(f),
        "igd_plus": IGDPlus(front)(f),
        "gd": platypus.GenerationalDistance(as_platypus(front))(as_platypus(f)),
        "spacing": platypus.Spacing()(as_platypus(f)),
        "epsilon": platypus.EpsilonIndicator(as_platypus(front))(as_platypus(f)),
    }
    assert {name: score(name, f, reference) for name in theirs} == pytest.approx(theirs)


@pytest.mark.parametrize("front", [[[1.0, 2.0]], [[0.0, 3.0], [1.0, 3.0]]], ids=["one point", "zero range"])
def test_degenerate_fronts_give_defined_values(front):
    front = np.array(front)
    values = {
        name: score(name, front[:1], Reference(front, raw_point=front[0] + 1))
        for name, each in INDICATORS.items()
        if each.function
    }
    assert np.isfinite(list(values.values())).all() and values["hv"] == pytest.approx(1.21) and values["gd"] == 0


def test_large_hypervolumes_are_approximated_closely():
    front = benchmark("dtlz2", objectives=6).front()
    exact, rough = Reference(front, largest_set=100), Reference(front, largest_set=10_000)
    assert exact.exact_hv and not rough.exact_hv and not Reference(np.eye(8)).exact_hv
    assert score("hv", front[::100], rough) == pytest.approx(score("hv", front[::100], exact), rel=0.005)
    assert score("hv", np.full((1, 40), 0.1), Reference(np.eye(40))) == pytest.approx(1)


def test_pooling_in_halves_is_the_nondominated_union():
    sets = list(np.random.default_rng(1).integers(6, size=(30, 10, 4)).astype(float))
    union = np.unique(np.vstack(sets), axis=0)
    expected = [point.tolist() for point in union if (union <= point).all(axis=1).sum() == 1]
    assert sorted(pooled_front(sets).tolist()) == expected


def test_holm_and_a12():
    assert statistics.holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])
    baseline = np.arange(10.0)
    tests = statistics.against_baseline(baseline, {"better": baseline - 20, "same": baseline, "worse": baseline + 6})
    assert [each.verdict for each in tests.values()] == [1, 0, -1]
    assert [each.effect for each in tests.values()] == pytest.approx([1, 0.5, 0.08])
    assert tests["better"].p == pytest.approx(3 * stats.mannwhitneyu(baseline, baseline - 20).pvalue)


def test_too_few_runs_or_problems_give_no_p_value():
    assert statistics.against_baseline(np.arange(3.0), {"a": np.arange(3.0) + 9})["a"].p is None
    ranking = statistics.across_problems({name: np.arange(5.0) + k for k, name in enumerate("abc")}, "a")
    assert ranking.ranks == {"a": 1, "b": 2, "c": 3} and ranking.friedman is ranking.comparisons["b"].p is None


def test_across_problems_is_scipys():
    a, b, c = np.random.default_rng(1).normal([[0], [2], [0]], size=(3, 9))
    ranking = statistics.across_problems({"a": a, "b": b, "c": c}, "a")
    assert ranking.friedman == pytest.approx(stats.friedmanchisquare(a, b, c).pvalue)
    assert [each.p for each in ranking.comparisons.values()] == pytest.approx(
        statistics.holm([stats.wilcoxon(a, each).pvalue for each in (b, c)])
    )
    assert ranking.comparisons["b"].verdict == -1


def test_summaries_are_numpys_and_survive_infinity():
    values = np.random.default_rng(1).random(10)
    summary = statistics.summarise(values, larger_is_better=True)
    assert [summary[key] for key in ("q1", "median", "q3", "worst", "best")] == pytest.approx(
        np.percentile(values, [25, 50, 75, 0, 100])
    )
    summary = statistics.summarise(np.array([1, 2, 3, np.inf, np.inf]), larger_is_better=False)
    assert (summary["median"], summary["iqr"], summary["best"]) == (3, np.inf, 1)


@pytest.mark.parametrize(("rivals", "runs", "problems"), [(1, 4, 6), (3, 5, 7), (7, 6, 9)])
def test_a_verdict_comes_with_just_as_many_runs_and_problems_as_are_said_to_be_needed(rivals, runs, problems):
    def verdicts(count):
        worse = {str(k): np.arange(count) * 2.0 + 99 for k in range(rivals)}
        tests = statistics.against_baseline(np.arange(count) * 1.0, worse)
        across = statistics.across_problems({"base": np.arange(count) * 1.0, **worse}, "base").comparisons
        return [each["0"].p and each["0"].verdict for each in (tests, across)]

    assert (statistics.runs_needed(rivals), statistics.problems_needed(rivals)) == (runs, problems)
    assert (
        [verdicts(runs - 1)[0], verdicts(runs)[0]] == [None, -1] == [verdicts(problems - 1)[1], verdicts(problems)[1]]
    )
