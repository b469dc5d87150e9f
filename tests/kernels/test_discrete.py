"""The kernels for bits, choices and permutations, each beside a naive twin."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from distmoea.kernels import ceilings, seen
from distmoea.kernels.generator import generator, mean_skip
from distmoea.kernels.variation import discrete_moves as moves
from distmoea.kernels.variation import genes
from tests.kernels.cases import compiled


@st.composite
def parents(draw):
    """Two permutations, a window of at least two places, and work space."""
    n = draw(st.integers(2, 12))
    a, b = (draw(st.permutations(range(n))) for _ in "ab")
    begin = draw(st.integers(0, n - 2))
    return a, b, begin, draw(st.integers(begin + 2, n))


def after(kernel, x, *arguments):
    x = np.array(x, float)
    compiled(kernel)(x, *(np.array(each, float) if isinstance(each, list) else each for each in arguments))
    return x.astype(int).tolist()


@given(parents(), st.booleans(), st.booleans())
def test_moves_on_permutations(case, is_forward, is_reversed):
    a, b, begin, end = case
    window, places = a[begin:end], np.argsort(a)
    assert after(genes.reverse, a, end - 1, begin) == a[:begin] + window[::-1] + a[end:]
    rest = [each for each in b if each not in window]
    assert after(genes.order_crossover, a, b, begin, end, [0] * len(a)) == rest[:begin] + window + rest[begin:]
    assert after(moves.take_order, a, b, begin, end, places.copy()) == a[:begin] + sorted(window, key=b.index) + a[end:]
    length = len(window) // 2
    moved, stays = (window[:length], window[length:]) if is_forward else (window[-length:], window[:-length])
    moved = moved[::-1] if is_reversed else moved
    expected = a[:begin] + (stays + moved if is_forward else moved + stays) + a[end:]
    assert after(moves.shift, a, begin, end - 1, length, is_forward, is_reversed) == expected
    mapped = list(a)
    for k in range(begin, end):
        j = mapped.index(b[k])
        mapped[k], mapped[j] = mapped[j], mapped[k]
    assert after(moves.take_window, a, b, begin, end, places.copy()) == mapped

    def edges(tour):
        return [{tour[k], tour[(k + 1) % len(tour)]} for k in range(len(tour))]

    lacking = [each for each in (edges(b) * 2)[begin:] if each not in edges(a)]
    joined = after(moves.make_adjacency, a, b, begin, is_forward, places)
    assert (lacking[0] in edges(joined) and sorted(joined) == sorted(a)) if lacking else joined == a


@given(st.integers(0, 2**32), st.integers(moves.CHANGE, moves.COPY_AND_CHANGE))
def test_moves_on_bits_and_choices_equal_the_uncompiled_ones(seed, move):
    values, rng = np.array([2.0] * 70 + [0, 5, 3]), np.random.default_rng(seed)
    (x, mate), places = np.floor(rng.random((2, 73)) * values), np.flatnonzero(values)
    plain, fast = x.copy(), x.copy()
    with np.errstate(over="ignore"):
        moves.move_genes(move, plain, mate, places, values, np.zeros(74, np.int64), generator(seed))
    compiled(moves.move_genes)(move, fast, mate, places, values, np.zeros(74, np.int64), generator(seed))
    assert np.array_equal(plain, fast) and (fast[places] < values[places]).all()
    assert (
        ((fast == x) | (fast == mate)).all()
        if move in (moves.UNIFORM, moves.MATES_EXCHANGE)
        else 0 < (fast != x).sum() <= 2
    )


def test_mutation_has_its_rate_and_favours_no_value():
    x, values, none = np.zeros(40_000), np.full(40_000, 5.0), np.zeros(40_000)
    compiled(genes.mutate_genes)(x, values, none, none, mean_skip(0.2), generator(1))
    assert np.allclose(np.bincount(x.astype(int)) / len(x), [0.8, 0.05, 0.05, 0.05, 0.05], atol=0.006)


def test_the_set_of_seen_points_equals_pythons():
    table, known, rng = seen.new_seen(3_000, 12), set(), np.random.default_rng(0)
    for x in rng.integers(2, size=(3_000, 12)).astype(float):
        assert compiled(seen.add_if_new)(table, x) == (x.tobytes() not in known)
        known.add(x.tobytes())


@given(st.integers(0, 2**32), st.sampled_from([1e3, 1e20]))
def test_a_ceiling_parts_penalties_from_ordinary_values_but_not_a_heavy_tail(seed, penalty):
    rng, own = np.random.default_rng(seed), ceilings.new_ceilings(3)
    own.values[:, :64] = np.linspace(0, 1, 64), np.linspace(0, 1, 64), rng.permutation(np.logspace(-99, 0, 64))
    own.values[1, :9], own.counts[:] = penalty * (1 + rng.random(9)), 64
    compiled(ceilings.update_ceilings)(own)
    assert own.ceilings[0] == own.ceilings[2] == np.inf and 1 < own.ceilings[1] < penalty
    assert ceilings.penalised(own.values[:, :64].T, ceilings.SURE_JUMP).sum(axis=0).tolist() == [0, 9, 0]
