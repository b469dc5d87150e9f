from itertools import permutations

import numpy as np
import pytest

from distmoea import InputError, Problem, benchmark, minimize
from distmoea.algorithms.ssga import Ssga
from distmoea.trial.run import Run
from tests.helpers import mutually_nondominated, setup_of
from tests.kernels import naive


def rows(members, count):
    return np.c_[members.f[:, :count].T, members.violation[:count]]


def split(table):
    return table[:, :-1], table[:, -1]


def prunable(table, last):
    """Figure 2: who of the last front may go. Ties in one objective may be ordered either way, so all are allowed."""
    f = table[:, :-1]
    if f.shape[1] == 2:
        distance = naive.crowding(f[last])
        has_ties = len(np.unique(f[last], axis=0)) < len(last)
        return [i for i, each in zip(last, distance) if has_ties or np.isclose(each, distance.min())]
    near = naive.two_nearest(f).tolist()
    return [i for i in last if near[i] == min(near[j] for j in last)]


def allowed_after(before, child, flag, n_min, n_max):
    """Section III-F from its text: the archives that may follow, and which case it was."""
    joined, new = np.vstack([before, child]), len(before)
    if any((each == child).all() for each in before):
        return [before], "equal"
    if not flag and any(naive.dominates(*split(joined), i, new) for i in range(new)):
        return [before], "dominated"
    kept = []
    for last in naive.fronts(*split(joined)):
        kept += last
        if len(kept) >= n_min:
            break
    case = "on" if flag else "off" if len(kept) == len(last) else "turns on"
    if len(kept) <= n_max and case != "turns on":
        return [joined[kept]], case
    table = joined[kept]
    return [
        np.delete(table, i, axis=0) for i in prunable(table, list(range(len(kept) - len(last), len(kept))))
    ], f"{case}, pruned"


def as_set(table):
    return sorted(map(tuple, table))


def coarse(x):
    return np.round([x[0] + x[2], 1 - x[0] + x[2], x[1] - 0.5], 1)


def test_every_step_follows_the_paper():
    cases = set()
    for problem, n_min, n_max in [
        (benchmark("zdt4"), 4, 10),
        (benchmark("zdt6"), 6, 6),
        (benchmark("dtlz1"), 4, 12),
        (benchmark("dtlz3", objectives=4), 9, 9),
        (benchmark("osyczka"), 4, 8),
        (Problem(coarse, [(0, 1)] * 3, constraints=1), 4, 8),
    ]:
        run = Run(setup_of(Ssga.parse({"min_archive_size": n_min, "archive_size": n_max}), problem, 900), seed=2)
        state = run.search.state
        run.search.advance(1)
        while not run.finished:
            before, flag = rows(state.archive.members, state.archive.size[0]), state.sort_required[0]
            assert n_min <= len(before) <= n_max
            assert flag == (len(naive.fronts(*split(before))) > 1)
            run.search.advance(run.scorer.spent + 1)
            allowed, case = allowed_after(before, rows(state.children, 1)[0], flag, n_min, n_max)
            assert as_set(rows(state.archive.members, state.archive.size[0])) in map(as_set, allowed), case
            cases.add(case)
    assert cases == {"equal", "dominated", "off", "off, pruned", "on", "on, pruned", "turns on, pruned"}


@pytest.mark.parametrize("offspring", [1, 3])
def test_children_come_from_the_most_isolated_members(offspring):
    settings = Ssga.parse({"crossover_rate": 0, "mutation_rate": 0, "archive_size": 20, "offspring": offspring})
    run = Run(setup_of(settings, benchmark("dtlz2"), 200), seed=1)
    state = run.search.state
    run.search.advance(1)
    while not run.finished:
        size = state.archive.size[0]
        x, near = state.archive.members.x[:size].copy(), naive.two_nearest(state.archive.members.f[:, :size].T).tolist()
        run.search.advance(run.scorer.spent + 1)
        for child, isolation in zip(state.children.x, sorted(near, reverse=True)):
            assert any(near[i] == isolation and (x[i] != child).sum() <= 1 for i in range(size))


def first_points(**settings):
    seen = []
    minimize(Problem(lambda x: seen.append(x) or x, [(0, 1)] * 2), evaluations=10, archive_size=10, seed=1, **settings)
    return np.array(seen)


def test_starting_points():
    assert (np.arange(10) == np.sort(np.floor(first_points(init="LHS") * 10), axis=0).T).all()
    given = np.array([[0.1, 0.2], [1, 0]])
    points = first_points(init=given)
    assert (points[:2] == given).all() and len(np.unique(points, axis=0)) == 10
    for bad, message in [([[0.5]], "has 1 values"), ([[0, 2]], "outside"), ([[0, 0]] * 11, "at most")]:
        with pytest.raises(InputError, match=message):
            first_points(init=bad)


@pytest.mark.parametrize("problem", ["zdt1", "dtlz2"])
def test_returns_the_desired_number_from_the_same_archive(problem):
    whole, few = (minimize(problem, evaluations=8000, seed=1, solutions=count) for count in (None, 10))
    assert len(few.f) == 10 and mutually_nondominated(few.f)
    assert set(as_set(few.f)) < set(as_set(whole.f))
    assert naive.two_nearest(few.f).min() > 0.05**2


def test_the_defaults_are_the_papers():
    assert Ssga.parse({}).model_dump() == {
        "archive_size": 100,
        "min_archive_size": 4,
        "weight": 0.5,
        "crossover_rate": 0.1,
        "mutation_rate": None,
        "mutation_index": 20,
        "init": "random",
        "solutions": None,
        "offspring": 1,
    }


def children_of(points, count=3000, **settings):
    """The archive stays as these points, since every child is dominated."""
    seen = []

    def function(x):
        seen.append(x)
        return (len(seen) ** 2, -(len(seen) ** 2)) if len(seen) <= len(points) else (99, 99)

    problem = Problem(function, [(0, 1)] * len(points[0]))
    minimize(problem, init=points, archive_size=len(points), evaluations=len(points) + count, seed=1, **settings)
    return np.array(seen[len(points) :])


def test_the_first_archive_is_the_fewest_fronts_that_hold_n_min():
    f = iter([(5, 5), (1, 2), (2, 1), (3, 4), (4, 3), (2.5, 4.5), (6, 6), (7, 7)])
    run = Run(setup_of(Ssga.parse({"archive_size": 8}), Problem(lambda x: next(f), [(0, 1)]), 100), seed=1)
    run.search.advance(1)
    state = run.search.state
    assert run.scorer.spent == 8 and state.sort_required[0]
    assert sorted(state.archive.members.f[0, : state.archive.size[0]]) == [1, 2, 2.5, 3, 4]


def test_a_child_is_de_3_of_three_other_members_clamped_to_the_bounds():
    values = [0.01, 0.85, 0.98, 0.37]  # the last is the most isolated
    children = children_of([[each] * 20 for each in values], weight=0.4, crossover_rate=0.3, mutation_rate=0)
    crossed = children != 0.37
    expected = {round(min(max(c + 0.4 * (a - b), 0), 1), 9) for a, b, c in permutations(values[:3])}
    assert set(children[crossed].round(9)) == expected and {0, 1} < expected
    assert crossed.any(axis=1).all() and crossed.mean() == pytest.approx(0.3 + 0.7 / 20, abs=0.01)


@pytest.mark.parametrize(
    ("settings", "rate", "index"), [({}, 1 / 20, 20), ({"mutation_rate": 0.2, "mutation_index": 9}, 0.2, 9)]
)
def test_polynomial_mutation_follows(settings, rate, index):
    steps = np.abs(children_of([[0.5] * 20] * 4, **settings) - 0.5)
    assert (steps > 0).mean() == pytest.approx(rate, rel=0.06)
    assert np.median(steps[steps > 0]) == pytest.approx(1 - 0.5 ** (1 / (index + 1)), rel=0.1)


def test_ties_in_crowding_distance_are_broken_at_random():
    def pruned(seed):
        f = iter([(0, 4), (1, 3), (3, 1), (4, 0), (2, 2)])
        result = minimize(Problem(lambda x: next(f), [(0, 1)]), archive_size=4, evaluations=5, seed=seed)
        return ({0, 1, 2, 3, 4} - set(result.f[:, 0])).pop()

    assert set(map(pruned, range(30))) == {1, 2, 3}


def test_children_made_together_are_accepted_in_order():
    f, seen = iter([(0, 4), (1, 3), (3, 1), (4, 0), (0.5, 2), (0.5, 2)]), []
    problem = Problem(lambda x: seen.append(x) or next(f), [(0, 1)] * 5)
    result = minimize(problem, archive_size=4, evaluations=6, offspring=2, seed=1)
    assert result.x[1].tolist() == seen[4].tolist() != seen[5].tolist()
