import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from distmoea.kernels import solutions
from distmoea.kernels.geometry import crowding, sorting, strength
from distmoea.kernels.geometry.neighbours import measure_all, new_neighbours
from distmoea.kernels.jit.simd import padded
from tests.kernels import naive
from tests.kernels.cases import compiled, populations, table


def scans(members, count, i):
    return (
        solutions.is_covered(members, count, members, i),
        solutions.has_equal(members, count, members, i),
        solutions.first_dominated(members, count, members, i),
        solutions.compare(members, 0, members, i),
    )


@given(populations())
def test_scans_agree_with_pairwise_dominance(case):
    members = table(*case)
    for i in range(len(case[0])):
        equals = [naive.equal(*case, j, i) for j in range(i)]
        assert compiled(scans)(members, i, i) == (
            any(equals[j] or naive.dominates(*case, j, i) for j in range(i)),
            any(equals),
            next((j for j in range(i) if equals[j] or naive.dominates(*case, i, j)), -1),
            int(naive.dominates(*case, 0, i)) - int(naive.dominates(*case, i, 0)),
        )


@given(populations(), st.integers(1, 80))
def test_sorting_ranks_whole_fronts_until_enough(case, needed):
    count, expected = len(case[0]), {}
    for rank, front in enumerate(naive.fronts(*case)):
        if len(expected) < needed:
            expected |= dict.fromkeys(front, rank)
    ranking = sorting.new_ranking(count)
    assert compiled(sorting.sort_fronts)(table(*case), count, needed, ranking) == len(expected)
    assert ranking.order[: len(expected)].tolist() == list(expected)
    assert ranking.rank.tolist() == [expected.get(i, sorting.UNRANKED) for i in range(count)]


@given(populations())
def test_first_front_drops_duplicates_and_failures(case):
    chosen = np.zeros(len(case[0]) + 1, np.int64)
    found = sorting.first_front(table(*case), len(case[0]), chosen)
    expected = [
        i for i in naive.fronts(*case)[0] if case[1][i] < np.inf and not any(naive.equal(*case, j, i) for j in range(i))
    ]
    assert chosen[:found].tolist() == expected


@given(populations())
def test_sort_values_is_a_stable_argsort(case):
    order = np.zeros(len(case[0]), np.int64)
    compiled(crowding.sort_values)(table(*case).f[0], len(order), order)
    assert order.tolist() == np.argsort(case[0][:, 0], kind="stable").tolist()


@given(populations(), st.randoms(use_true_random=False))
def test_crowding_distance_from_any_earlier_order(case, random):
    f, count = case[0], len(case[0])
    orders, distance = np.array([random.sample(range(count), count) for _ in f.T]), np.full(count, 7.0)
    compiled(crowding.crowding_distance)(table(*case).f, orders, count, distance)
    np.testing.assert_allclose(distance, naive.crowding(f), rtol=1e-12)


@given(populations())
def test_raw_fitness(case):
    count = len(case[0])
    raw = padded(count) + 3
    compiled(strength.raw_fitness)(table(*case), count, np.zeros(count, np.int64), raw)
    assert raw[:count].tolist() == naive.raw_fitness(*case)


@given(populations(least=2), st.integers(1, 51))
def test_marking_the_dominated_and_the_least_fit(case, kept):
    members, count, expected = table(*case), len(case[0]), np.array(naive.raw_fitness(*case))
    raw = padded(count) + 3
    front = max(n for n in range(count + 1) if not any(naive.raw_fitness(case[0][:n], case[1][:n])))
    assert compiled(strength.mark_dominated)(members, count, front, raw) == (expected == 0).sum()
    assert raw[:count].tolist() == np.where(expected > 0, np.inf, 0).tolist()

    raw[:count] = expected
    compiled(strength.mark_least_fit)(members.f, count, kept, raw, new_neighbours(count), padded(count))
    fitness = expected + 1 / (np.sqrt(naive.sorted_distances(case[0])[:, 0]) + 2)
    expected = np.where(np.argsort(np.argsort(fitness, kind="stable")) < kept, expected, np.inf)
    assert raw[:count].tolist() == expected.tolist()


@given(populations(least=2))
def test_truncation_compares_whole_lists_of_distances(case):
    f, count = table(*case).f, len(case[0])
    near = new_neighbours(count)
    compiled(measure_all)(f, count, near)
    chosen = compiled(strength.least_spaced)(f, count, near, padded(2, count))
    lists = naive.sorted_distances(case[0]).tolist()
    assert chosen == lists.index(min(lists))
