import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from distmoea.kernels import generator as random
from distmoea.kernels.jit.simd import WIDTH
from distmoea.kernels.variation import binary, breeding, crossover, mutation, powers, sampling
from distmoea.kernels.variation.genes import new_genes
from tests.kernels import naive
from tests.kernels.cases import compiled, seeds

shares = st.floats(0, 1) | st.sampled_from([0.0, 0.5, 1.0])
draws = st.floats(0, 1, exclude_max=True).map(lambda value: math.floor(value * 2**53) / 2**53)
indices = st.sampled_from([0.0, 1.0, 2.0, 15.0, 20.0, 7.5, 300.0])


def twin_generators(seed):
    """Ours, and NumPy's with the same stream."""
    return random.generator(seed), np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(0,))))


def box(seed, points, variables=7):
    rng = np.random.default_rng(seed)
    lower = rng.normal(size=variables)
    upper = lower + rng.random(variables) + 0.1
    return lower, upper, *(np.clip(rng.uniform(lower - 0.1, upper + 0.1), lower, upper) for _ in range(points))


def hits(twin, rate, length):
    """The places that geometric skips land on. Lazy, since the caller draws in between."""
    place = -1
    while (place := place + 1 + int(math.log(1 - twin.random()) / math.log(1 - rate))) < length:
        yield place


@given(seeds)
def test_the_stream_is_numpys_sfc64(seed):
    rng, twin = twin_generators(seed)
    assert [compiled(random.uniform)(rng) for _ in range(20)] == twin.random(20).tolist()


@pytest.mark.parametrize("rate", [0.0, 0.01, 0.3, 1.0])
def test_skipping_mutates_each_variable_at_the_rate(rate):
    rng, changed = random.generator(1), np.zeros(50)
    for _ in range(2000):
        x = np.full(50, 0.5)
        compiled(mutation.mutate)(x, np.zeros(50), np.ones(50), random.mean_skip(rate), 20.0, rng)
        changed += x != 0.5
    assert np.abs(changed / 2000 - rate).max() <= 4 * math.sqrt(rate * (1 - rate) / 2000)


def test_shuffles_are_uniform():
    rng, order, seen = random.generator(1), np.zeros(3, np.int64), []
    for _ in range(6000):
        compiled(random.shuffle)(rng, order, 3)
        seen.append(tuple(order))
    assert len(set(seen)) == 6 and all(880 < seen.count(each) < 1120 for each in set(seen))


@given(shares | st.floats(0, 1e-300), indices)
def test_powers(base, index):
    assert compiled(powers.power)(base, index + 1) == pytest.approx(base ** (index + 1), rel=1e-12, abs=1e-150)
    for value in (base, 1 + base * 1e16):
        assert compiled(powers.root)(value, index + 1) == pytest.approx(
            value ** (1 / (index + 1)), rel=1e-12, abs=1e-300
        )


@given(shares, indices, draws)
def test_polynomial_mutation_is_the_papers(share, index, r):
    x = -2 + 5 * share
    if r > 0 or share < 0.5 or index < 100:  # at r = 0 the printed formula underflows too
        assert compiled(mutation.perturb)(x, -2.0, 3.0, index, r) == pytest.approx(
            naive.perturb(x, -2, 3, index, r), abs=1e-9
        )


@given(seeds, indices)
def test_mutations_of_a_whole_point(seed, index):
    (lower, upper, x), (rng, twin) = box(seed, 1), twin_generators(seed)
    expected = x.copy()
    for j in hits(twin, 0.3, len(x)):
        expected[j] = naive.perturb(expected[j], lower[j], upper[j], index, twin.random())
    for j in hits(twin, 0.3, len(x)):
        r = twin.random()
        delta = (2 * r) ** (1 / (index + 1)) - 1 if r < 0.5 else 1 - (2 - 2 * r) ** (1 / (index + 1))
        expected[j] = np.clip(expected[j] + delta * (upper[j] - lower[j]), lower[j], upper[j])
    compiled(mutation.mutate)(x, lower, upper, random.mean_skip(0.3), index, rng)
    compiled(mutation.mutate_and_clamp)(x, lower, upper, random.mean_skip(0.3), index, rng)
    np.testing.assert_allclose(x, expected, atol=1e-12)


@given(seeds, st.sampled_from([0.02, 0.5]))
def test_mutating_rows_is_mutating_one_long_row(seed, rate):
    lower, upper, *points = box(seed, 6)
    rows, long = np.array(points), np.array(points)
    how = breeding.Variation(0.0, 0.0, random.mean_skip(rate), 20.0, new_genes(lower, upper, np.zeros((3, 6)), 1.0))
    compiled(breeding.mutate_rows)(rows, 1, 4, how, random.generator(seed))
    compiled(mutation.mutate)(
        long[1:5].ravel(), np.tile(lower, 4), np.tile(upper, 4), how.mutation_skip, 20.0, random.generator(seed)
    )
    assert (rows == long).all()


@given(seeds, indices)
def test_sbx(seed, index):
    (lower, upper, a, b), (rng, twin) = box(seed, 2, 40), twin_generators(seed)
    b[0] = a[0]
    expected = np.array([a, b])
    for j in range(len(a)):
        if j % WIDTH == 0:
            coins = format(twin.bit_generator.random_raw(), "064b")[::-1]
        if coins[j % WIDTH] == "1" and a[j] != b[j]:
            children = naive.sbx_values(*sorted((a[j], b[j])), lower[j], upper[j], index, twin.random())
            expected[:, j] = children[::-1] if coins[WIDTH + j % WIDTH] == "1" else children
    compiled(crossover.sbx)(a, b, lower, upper, index, rng)
    np.testing.assert_allclose([a, b], expected, atol=1e-12)


@given(seeds, shares)
def test_de3_is_equation_2(seed, rate):
    (lower, upper, primary, a1, a2, a3), (rng, twin) = box(seed, 4), twin_generators(seed)
    forced = int(twin.random() * len(lower))
    taken = (twin.random(len(lower)) < rate) | (np.arange(len(lower)) == forced)
    child = np.empty(len(lower))
    compiled(crossover.differential)(child, primary, (a1, a2, a3), lower, upper, 0.5, rate, rng)
    assert child.tolist() == np.where(taken, np.clip(a3 + 0.5 * (a1 - a2), lower, upper), primary).tolist()


@given(seeds)
def test_hybrid_mixes_close_parents_and_stays_near_distant_ones(seed):
    (lower, upper, *parents), (rng, twin) = box(seed, 2), twin_generators(seed)
    deviation, expected = (upper - lower) / 3, np.array(parents)
    for j, (a, b) in enumerate(zip(*parents)):
        if twin.random() < 0.5:
            u, v = twin.random(2)
            mixed = (1 - u) * a + u * b, u * a + (1 - u) * b
            around = a + (2 * u - 1) ** 5 * (b - a) / 4, b + (2 * v - 1) ** 5 * (b - a) / 4
            expected[:, j] = np.clip(mixed if abs(a - b) < deviation[j] else around, lower[j], upper[j])
    compiled(crossover.hybrid)(*parents, lower, upper, deviation, rng)
    np.testing.assert_allclose(parents, expected, atol=1e-12)


@pytest.mark.parametrize("length", [1, 2, 5])
def test_two_point_crossover_exchanges_each_possible_stretch(length):
    rng, seen = random.generator(1), set()
    for _ in range(300):
        a, b = np.zeros(length), np.ones(length)
        compiled(crossover.two_point)(a, b, rng)
        assert (a + b == 1).all()
        seen.add(tuple(np.flatnonzero(a)))
    assert seen == ({tuple(range(i, j)) for i in range(1, length) for j in range(i + 1, length + 1)} or {()})


@given(seeds, st.sampled_from([1, 3, 30, 40]))
def test_binary_operators_act_as_on_strings(seed, bits):
    (lower, upper), x, rng = box(seed, 0), np.empty((2, 7)), random.generator(seed + 1)
    compiled(binary.sample_bits)(x, 2, lower, upper, bits, rng)
    a, b = (naive.bit_string(each, lower, upper, bits) for each in x)
    begin, end = compiled(crossover.two_cuts)(7 * bits, rng.copy())
    compiled(binary.cross_bits)(x[0], x[1], lower, upper, bits, rng)
    a, b = a[:begin] + b[begin:end] + a[end:], b[:begin] + a[begin:end] + b[end:]
    assert [naive.bit_string(each, lower, upper, bits) for each in x] == [a, b]

    rng, twin = twin_generators(seed)
    flipped = set(hits(twin, 0.05, len(a)))
    compiled(binary.flip_bits)(x[0], lower, upper, bits, random.mean_skip(0.05), rng)
    assert naive.bit_string(x[0], lower, upper, bits) == "".join(
        str(int(bit) ^ (i in flipped)) for i, bit in enumerate(a)
    )


@given(seeds, st.integers(1, 40))
def test_sampling(seed, count):
    (lower, upper), x, (rng, twin) = box(seed, 0), np.empty((count, 7)), twin_generators(seed)
    compiled(sampling.sample_uniform)(x, 0, count, lower, upper, rng)
    np.testing.assert_allclose(x, twin.uniform(lower, upper, x.shape), atol=1e-12)
    compiled(sampling.sample_latin)(x, count, lower, upper, rng)
    parts = np.floor((x - lower) / (upper - lower) * count)
    assert (np.sort(parts, axis=0) == np.arange(count)[:, None]).all()
    assert count < 10 or len({tuple(column) for column in parts.T}) == 7
