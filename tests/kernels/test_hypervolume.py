"""Contributions and subsets, against moocore's hypervolume of whole sets."""

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from distmoea import benchmark
from distmoea.algorithms import subset
from distmoea.algorithms.smsemoa import SmsEmoa
from distmoea.kernels.geometry.hypervolume import added_volume, best_subset, new_boxes
from distmoea.kernels.geometry.rays import reach
from distmoea.kernels.jit.simd import padded
from distmoea.trial.run import Run
from tests.helpers import setup_of
from tests.kernels.cases import compiled, populations, seeds, table


def volume(points, reference):
    return moocore.hypervolume(points, ref=reference) if len(points) else 0.0


@given(populations(constrained=False), seeds)
def test_added_volume(population, seed):
    f, i = population[0], seed % len(population[0])
    reference = np.quantile(f, 0.8, axis=0) + 0.5
    found = compiled(added_volume)(table(*population).f, len(f), i, f[i].copy(), reference, new_boxes(*f.shape))
    assert found == pytest.approx(volume(f, reference) - volume(np.delete(f, i, axis=0), reference), abs=1e-9)


@given(seeds, st.integers(2, 5))
def test_the_subset_is_greedy_and_swaps_only_add(seed, objectives):
    points, reference = np.random.default_rng(seed).dirichlet(np.ones(objectives), 30), np.full(objectives, 1.1)
    naive = []
    for _ in range(6):
        naive.append(max(range(30), key=lambda i: volume(points[[*naive, i]], reference)))

    def chosen(passes):
        gains, rows = (reference - points).prod(axis=1), np.zeros(6, np.int64)
        best_subset(
            points, reference, rows, padded(objectives, 6), gains, np.argsort(-gains), passes, new_boxes(6, objectives)
        )
        return rows.tolist()

    assert chosen(0) == naive and volume(points[chosen(2)], reference) >= volume(points[naive], reference) - 1e-12


@pytest.mark.parametrize("objectives", [2, 3, 7, 40])
def test_a_barely_nondominated_point_does_not_set_the_scale(objectives):
    front = np.random.default_rng(1).dirichlet(np.ones(objectives), 300)
    outlier = np.r_[front[:, 0].min() - 1e-9, np.full(objectives - 1, 50.0)]
    assert subset.normalised(np.vstack([front, outlier]))[:300].max(axis=0) == pytest.approx(1, rel=0.05)
    assert len(set(subset.best_rows(np.vstack([front, outlier]), 20)) - {300}) == 20


@pytest.mark.parametrize("objectives", [2, 3, 4, 6])
def test_sms_emoa_drops_the_member_that_a_full_count_would(objectives):
    run = Run(setup_of(SmsEmoa(population=12), benchmark("dtlz2", objectives=objectives), 10_000, 0), 1)
    run.search.advance(12)
    state, by_volume = run.search.state, 0
    for spent in range(13, 700):
        before = state.members.f[:, :12].T.copy()
        run.search.advance(spent)
        f, kept = np.vstack([before, state.children.f[:, 0]]), state.members.f[:, :12].T
        left = next((i for i in range(12) if (before[i] != kept[i]).any()), 12)
        dominators = ((f[:, None] <= f).all(axis=2) & (f[:, None] < f).any(axis=2)).sum(axis=0)
        if dominators.any():
            assert dominators[left] == dominators.max()
            continue
        if objectives <= 4:
            reference = f.max(axis=0) + np.ptp(f, axis=0)
            losses = [volume(f, reference) - volume(np.delete(f, i, axis=0), reference) for i in range(13)]
        else:
            scale = state.contributions
            volumes = np.maximum(reach((f - scale.reference) / scale.span, 0, scale.rays), 0) ** objectives
            losses = [(volumes.max(axis=0) - np.delete(volumes, i, axis=0).max(axis=0)).sum() for i in range(13)]
        by_volume += 1
        assert losses[left] <= min(losses) + 1e-9
    assert by_volume > 100
