import moocore
import numpy as np
import pytest
from hypothesis import given

from distmoea import Problem, benchmark, minimize
from distmoea.analysis.indicators import Reference, hv
from distmoea.kernels.archives.elastic_archive import DOMINATING, NONDOMINATED, new_elastic_archive, offer
from distmoea.kernels.generator import bell, generator
from tests.kernels.cases import compiled, populations, seeds, table


def dominates(a, b):
    """Rows of a violation, then objectives."""
    return a[0] < b[0] or (a[0] == b[0] and (a <= b).all() and (a < b).any())


@given(populations(), seeds)
def test_the_archive_keeps_the_front_and_dominated_members_only_to_fill_up(population, seed):
    (f, violation), fewest, rng = population, 2 + seed % 6, generator(seed)
    rows, members, archive = np.c_[violation, f], table(f, violation), new_elastic_archive(60, 1, f.shape[1])
    kept = []
    for i, row in enumerate(rows):
        outcome = compiled(offer)(archive, members, i, fewest, rng)
        is_covered = any(dominates(rows[j], row) or (rows[j] == row).all() for j in kept)
        assert (outcome >= NONDOMINATED) == (not is_covered)
        assert (outcome == DOMINATING) == (not is_covered and any(dominates(row, rows[j]) for j in kept))
        kept = archive.spaced.members.x[: archive.spaced.size[0], 0].astype(int).tolist()
        front = {tuple(a) for a in rows[: i + 1] if not any(dominates(b, a) for b in rows[: i + 1])}
        assert front <= {tuple(rows[j]) for j in kept}
        assert len(kept) == max(len(front), min(fewest, len({*map(tuple, rows[: i + 1])})))


@given(seeds)
def test_of_the_closest_pair_the_more_nearly_covered_leaves(seed):
    t = np.sort(np.random.default_rng(seed).random((2, 21)))
    f, archive = np.c_[t[0], 100 - 100 * t[1]], new_elastic_archive(20, 1, 2)
    for i in range(21):
        compiled(offer)(archive, table(f, np.zeros(21)), i, 4, generator(seed))
    gaps = (f[None] - f[:, None]) / np.ptp(f, axis=0) + np.where(np.eye(21), np.inf, 0)[..., None]
    pair = np.unravel_index(np.linalg.norm(gaps, axis=2).argmin(), (21, 21))
    leaving = min(pair, key=lambda i: np.linalg.norm(np.maximum(gaps[i], 0), axis=1).min())
    assert set(range(21)) - set(archive.spaced.members.x[:20, 0]) == {leaving}


def test_bell_is_nearly_a_standard_normal():
    rng = generator(1)
    draws = np.array([compiled(bell)(rng) for _ in range(20_000)])
    assert (draws.mean(), draws.std(), (np.abs(draws) < 1).mean()) == pytest.approx((0, 1, 0.68), abs=0.02)


def test_an_equality_does_not_collapse_the_front():
    circle = Problem(lambda x: (x[0], x[1], x[0] ** 2 + x[1] ** 2 - 1), [(0, 1)] * 2, equalities=1)
    results = [minimize(circle, "portfolio", evaluations=10_000, seed=seed) for seed in range(100, 111)]
    assert all(np.abs(np.square(each.x).sum(axis=1) - 1).max() <= 1e-4 for each in results)
    assert np.median([moocore.hypervolume(each.f, ref=1.1) for each in results]) > 0.95 * (1.21 - np.pi / 4)


@pytest.mark.parametrize("offspring", [1, 16])
@pytest.mark.parametrize("name", ["uf7", "osyczka", "mw11"])
def test_it_beats_ssga_where_that_is_weak(name, offspring):
    reference = Reference(benchmark(name).front())
    ours, theirs = (
        np.median([hv(minimize(name, each, seed=seed, offspring=offspring).f, reference) for seed in range(5)])
        for each in ("portfolio", "ssga")
    )
    assert ours > theirs


@pytest.mark.parametrize("size", [4, 300])
def test_the_archive_size_is_the_size_of_the_result(size):
    assert len(minimize("dtlz2", "portfolio", seed=1, archive_size=size).f) == size
