import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from distmoea.algorithms.micro import cycle
from distmoea.kernels.archives import crowded_archive, grid_archive, spaced_archive
from distmoea.kernels.generator import generator
from distmoea.kernels.geometry.neighbours import extreme_member
from tests.kernels import naive
from tests.kernels.cases import compiled, numbers, populations, seeds, table


def after_offer(case, held, i):
    """The members of an unbounded archive."""
    if any(naive.dominates(*case, j, i) or naive.equal(*case, j, i) for j in held):
        return list(held)
    return [*(j for j in held if not naive.dominates(*case, i, j)), i]


def spaced_step(archive, members, i, leaving, rng):
    spaced_archive.add(archive, members, i)
    if leaving >= 0:
        spaced_archive.remove(archive, leaving)
    spaced_archive.refresh(archive)
    size = archive.size[0]
    return extreme_member(archive.near, 0, size, -1.0, rng), extreme_member(archive.near, size // 2, size, 1.0, rng)


@given(populations(constrained=False), seeds)
def test_neighbours_stay_exact_as_members_come_and_go(case, seed):
    f, members, rng = case[0], table(*case), np.random.default_rng(seed)
    archive = spaced_archive.new_spaced_archive(len(f), 1, f.shape[1])
    for i in range(len(f)):
        leaving = int(rng.integers(archive.size[0] + 1)) if i and rng.random() < 0.3 else -1
        isolated, crowded = compiled(spaced_step)(archive, members, i, leaving, generator(seed))
        size, expected = archive.size[0], naive.two_nearest(f[numbers(archive)]).tolist()
        assert np.c_[archive.near.first[:size], archive.near.second[:size]].tolist() == expected
        assert expected[isolated] == max(expected)
        assert crowded >= size // 2 and expected[crowded] == min(expected[size // 2 :])


def test_full_ties_are_broken_at_random():
    square = table(np.array([[0.0, 0], [0, 1], [1, 0], [1, 1]]), np.zeros(4))
    chosen = set()
    for seed in range(40):
        archive = spaced_archive.new_spaced_archive(4, 1, 2)
        chosen.add([compiled(spaced_step)(archive, square, i, -1, generator(seed))[0] for i in range(4)][-1])
    assert chosen == {0, 1, 2, 3}


@given(populations(), st.integers(2, 40), seeds)
def test_crowded_archive_prunes_the_least_crowding_distance(case, capacity, seed):
    f, members, rng = case[0], table(*case), generator(seed)
    archive = crowded_archive.new_crowded_archive(capacity, 1, f.shape[1])
    for i in range(len(f)):
        before = numbers(archive).tolist()
        expected = before if case[1][i] == np.inf else after_offer(case, before, i)
        compiled(crowded_archive.offer)(archive, members, i, rng)
        pruned = set(expected) - set(numbers(archive))
        assert set(numbers(archive)) <= set(expected) and archive.size[0] == min(len(expected), capacity)
        for member in pruned:
            distance = naive.crowding(f[expected])
            assert np.isclose(distance[expected.index(member)], distance.min())


@given(populations(), st.integers(2, 40), st.integers(2, 9), st.sampled_from([0.0, 0.5]), seeds)
def test_grid_archive_counts_cells_and_evicts_from_the_fullest(case, capacity, divisions, margin, seed):
    f, members, rng = case[0], table(*case), generator(seed)
    archive = grid_archive.new_grid_archive(capacity, 1, f.shape[1], divisions, margin)
    for i in range(len(f)):
        before = numbers(archive).tolist()
        expected = after_offer(case, before, i)
        outcome = compiled(cycle.offer)(archive, members, i, i, rng)
        held = numbers(archive)
        assert set(held) <= set(expected) and len(held) == min(len(expected), capacity)
        assert archive.origin[: len(held)].tolist() == held.tolist()
        assert archive.crowd[: len(held)].tolist() == naive.cell_crowds(f[held], divisions, margin)[1]

        crowds = naive.cell_crowds(f[expected], divisions, margin)[1]
        for member in set(expected) - set(held):
            assert crowds[expected.index(member)] == max(crowds)
        if any(naive.dominates(*case, j, i) for j in before):
            assert outcome == cycle.DOMINATED
        else:
            limits = [
                (f[each].min(axis=0).tolist(), f[each].max(axis=0).tolist()) for each in (before, expected) if each
            ]
            progress = not before or limits[0] != limits[1] or not set(before) <= set(expected)
            assert outcome == (cycle.PROGRESS if progress else cycle.QUIET)

    cells = naive.cell_crowds(f[held], divisions, margin)[0]
    assert compiled(grid_archive.members_per_cell)(archive) == len(cells) / len(set(cells))
    micro = cycle.new_micro(4, 1, capacity, 1, f.shape[1])
    assert compiled(cycle.spread_order)(micro, archive, 100, rng) == len(held)
    order = micro.order[0, : len(held)].tolist()
    laps = [[cells[j] for j in order[:place]].count(cells[i]) for place, i in enumerate(order)]
    assert sorted(order) == list(range(len(held))) and laps == sorted(laps)
