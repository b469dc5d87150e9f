"""NSGA-III's and MOEA/D's steps, against plain readings of their papers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.util.ref_dirs import get_reference_directions

from distmoea import Problem, benchmark, minimize
from distmoea.algorithms.directions import directions
from distmoea.algorithms.moead import LEAST_WEIGHT, Moead
from distmoea.algorithms.nsga3 import Nsga3, survive
from distmoea.analysis.indicators import Reference, hv
from distmoea.kernels.geometry.hyperplane import fit, new_hyperplane
from distmoea.trial.run import Run
from tests.helpers import setup_of
from tests.kernels.cases import compiled, seeds


@pytest.mark.parametrize(("objectives", "count"), [(2, 100), (3, 91), (3, 100), (5, 100), (10, 100), (100, 20)])
def test_directions(objectives, count):
    points = directions(objectives, count)
    assert len(np.unique(points, axis=0)) == count and points.min() >= 0 and points.sum(axis=1) == pytest.approx(1)
    if objectives == 3:
        assert sorted(points[:91].round(9).tolist()) == sorted(
            get_reference_directions("das-dennis", 3, n_partitions=12).round(9).tolist()
        )


@given(seeds, st.integers(2, 5))
def test_the_hyperplane_passes_through_the_extreme_points(seed, objectives):
    rng, plane = np.random.default_rng(seed), new_hyperplane(objectives)
    f = np.vstack(
        [np.eye(objectives) + rng.uniform(0.002, 0.02, (objectives,) * 2), 0.3 + 2 * rng.random((20, objectives))]
    )
    f = np.vstack([f, 9 - 9 * np.eye(objectives)]) - 5
    compiled(fit)(plane, f.T.copy(), np.arange(len(f)), objectives)
    assert plane.intercepts == pytest.approx(1 / np.linalg.solve(f[:objectives] + 5, np.ones(objectives)))


@given(seeds, st.integers(2, 4))
def test_niching_fills_the_emptiest_niches_nearest_first(seed, objectives):
    state = Run(setup_of(Nsga3(population=20), benchmark("dtlz2", objectives=objectives), 100), seed).search.state
    f = np.random.default_rng(seed).dirichlet(np.full(objectives, 0.7), 40) * 10.0 ** np.arange(objectives)
    state.members.f[:, :40], state.members.x[:40, 0] = f.T, range(40)
    compiled(survive)(state, 40)
    kept = state.members.x[:20, 0].astype(int)
    scaled, lines = (f - f.min(axis=0)) / state.plane.intercepts, directions(objectives, 20)
    distances = np.array([[np.linalg.norm(s - w * (w @ s) / (w @ w)) for w in lines] for s in scaled])
    niche, nearest = distances.argmin(axis=1), distances.min(axis=1)
    offered, taken = np.bincount(niche, minlength=20), np.bincount(niche[kept], minlength=20)
    assert len(set(kept)) == 20 and taken.max() <= taken[taken < offered].min() + 1
    assert all(np.where(niche == j, nearest, np.inf).argmin() in kept for j in set(niche))


def test_a_child_of_moead_replaces_at_most_two_that_it_is_no_worse_than():
    run = Run(setup_of(Moead(population=30, neighbours=6), benchmark("osyczka"), 10_000, 0), 1)
    run.search.advance(30)
    state, weights, replaced = run.search.state, directions(2, 30), 0
    for spent in range(31, 900):
        x, f, violation = state.members.x.copy(), state.members.f[:, :30].T.copy(), state.members.violation[:30].copy()
        if state.turn[0] == 0:
            span = f.max(axis=0) - state.ideal
        run.search.advance(spent)
        child, own, i = state.children.f[:, 0], state.children.violation[0], state.pools[0]
        pool = (
            range(30) if i < 0 else np.argsort(np.linalg.norm(weights - weights[i], axis=1).round(9), kind="stable")[:6]
        )
        ours, theirs = (
            ((each - state.ideal) / span / np.maximum(weights, LEAST_WEIGHT)).max(axis=1) for each in (child, f)
        )
        beaten = {j for j in pool if (own, ours[j]) <= (violation[j], theirs[j] * (1 + 1e-12))}
        changed = set(np.flatnonzero((x != state.members.x).any(axis=1)))
        assert changed <= beaten and (state.ideal <= child).all()
        assert len(changed) == min(len(beaten), 2) or (x == state.children.x[0]).all(axis=1).any()
        replaced += len(changed)
    assert replaced > 100


@pytest.mark.parametrize("name", ["nsga3", "moead", "smsemoa", "portfolio"])
def test_units_do_not_matter(name):
    inner, units = benchmark("dtlz2"), np.array([1e-4, 1, 1e5])
    plain, scaled = (
        hv(
            minimize(Problem(lambda x, by=by: inner.function(x) * by, [(0, 1)] * 12, 3), name, seed=1).f / by,
            Reference(inner.front()),
        )
        for by in (1, units)
    )
    assert scaled == pytest.approx(plain, rel=0.015)
