"""`portfolio`'s moves for bit strings, choices and permutations, and for the numbers beside them.

Each changes a copy of a parent in place. `work` has as many entries as a point has coordinates.
"""

import numpy as np

from distmoea.kernels.generator import Generator, bell, below, coin, next_bits, uniform
from distmoea.kernels.jit.compiler import inlined, kernel
from distmoea.kernels.variation.genes import other_value, reverse
from distmoea.kernels.variation.sampling import clamp
from distmoea.support.arrays import Floats, Ints

CHANGE, EXCHANGE, MATES_EXCHANGE, UNIFORM, COPY_AND_CHANGE = range(5)  # on bits and choices
REVERSAL, SWAP, INSERTION, SEGMENT, ADJACENCY, MATES_WINDOW, MATES_ORDER = range(5, 12)  # on a permutation
NUDGE, ALONG_MATE, MATES_NUMBERS = range(12, 15)  # on numbers
MOVES = 15


@kernel
def move_genes(move: int, x: Floats, mate: Floats, places: Ints, values: Floats, work: Ints, rng: Generator) -> None:
    """`places` are the coordinates of the bits and choices, and `values` says how many each coordinate has."""
    i, differing = places[below(rng, len(places))], 0
    if move == UNIFORM:
        coins = np.int64(0)
        for k, j in enumerate(places):
            coins = np.int64(next_bits(rng) >> np.uint64(1)) if k % 63 == 0 else coins >> 1
            x[j] = mate[j] if coins & 1 else x[j]
        return
    if move in (MATES_EXCHANGE, COPY_AND_CHANGE):
        for j in places:
            work[differing], differing = j, differing + (x[j] != mate[j])
    if move == MATES_EXCHANGE and differing:
        i = work[below(rng, differing)]
        j = _unlike(x, i, work[:differing], values, rng)
        x[i], x[j] = mate[i], mate[j]
    elif move == COPY_AND_CHANGE and differing:
        j = work[below(rng, differing)]
        i = _unlike(x, j, places, values, rng)
        x[j], x[i] = mate[j], other_value(x[i], values[i], rng)
    else:
        j = i if move == CHANGE else _unlike(x, i, places, values, rng)
        x[i], x[j] = other_value(x[i], values[i], rng), other_value(x[j], values[j], rng)


@inlined
def _unlike(x: Floats, i: int, places: Ints, values: Floats, rng: Generator) -> int:
    """A random one of these places. If `i` is a bit, one with the other value, if there is any."""
    first = below(rng, len(places))
    for tries in range(len(places) + 16 if values[i] == 2 else 0):
        j = places[below(rng, len(places)) if tries < 16 else (first + tries) % len(places)]
        if x[j] != x[i]:
            return j
    return places[first]


@kernel
def move_items(move: int, x: Floats, mate: Floats, work: Ints, rng: Generator) -> None:
    """`x` and `mate` are one permutation each, of at least two items."""
    n = len(x)
    i, j = below(rng, n), below(rng, n - 1)
    j += j >= i
    length = min(int(2 * (n / 2) ** uniform(rng)), n)  # of a window: short ones are as likely as long ones
    begin = below(rng, n - length + 1)
    if move == REVERSAL:
        reverse(x, i, j)
    elif move == SWAP:
        x[i], x[j] = x[j], x[i]
    elif move in (INSERTION, SEGMENT):
        i, j = min(i, j), max(i, j)
        shift(
            x, i, j, 1 if move == INSERTION else min(2 + below(rng, 3), j - i), coin(rng), move == SEGMENT and coin(rng)
        )
    elif move == MATES_ORDER:
        take_order(x, mate, begin, begin + length, work)
    else:
        for k in range(n):
            work[int(x[k])] = k
        if move == MATES_WINDOW:
            take_window(x, mate, begin, begin + length, work)
        else:
            make_adjacency(x, mate, i, coin(rng), work)


@kernel
def shift(x: Floats, first: int, last: int, length: int, is_forward: bool, is_reversed: bool) -> None:
    """Within a stretch, move the `length` items at one end to the other end."""
    cut = first + length if is_forward else last + 1 - length
    if not (is_reversed and is_forward):
        reverse(x, first, cut - 1)
    if not (is_reversed and not is_forward):
        reverse(x, cut, last)
    reverse(x, first, last)


@kernel
def take_order(x: Floats, mate: Floats, begin: int, end: int, marks: Ints) -> None:
    """The items in a window take the order that they have in the mate."""
    for k in range(len(x)):
        marks[int(x[k])] = begin <= k < end
    for item in mate:
        if marks[int(item)]:
            x[begin], begin = item, begin + 1


@kernel
def take_window(x: Floats, mate: Floats, begin: int, end: int, places: Ints) -> None:
    """Partially mapped crossover: a window becomes the mate's, by swaps. `places` says where each item is."""
    for k in range(begin, end):
        j = places[int(mate[k])]
        x[k], x[j] = x[j], x[k]
        places[int(x[k])], places[int(x[j])] = k, j


@kernel
def make_adjacency(x: Floats, mate: Floats, start: int, moves_later: bool, places: Ints) -> None:
    """By one reversal, join the first two items from `start` on that are neighbours in the mate but not here."""
    n = len(x)
    for k in range(start, start + n):
        a, b = places[int(mate[k % n])], places[int(mate[(k + 1) % n])]
        if 1 < abs(a - b) < n - 1:
            reverse(x, min(a, b) + moves_later, max(a, b) - 1 + moves_later)
            return


@kernel
def move_numbers(move: int, x: Floats, mate: Floats, places: Ints, box: tuple[Floats, Floats], rng: Generator) -> None:
    """`places` are the coordinates that have an order."""
    lower, upper = box
    if move == NUDGE:
        j = places[below(rng, len(places))]
        step = np.exp(-np.log(1e4) * uniform(rng) * uniform(rng)) * bell(rng)
        x[j] = clamp(x[j] + step * (upper[j] - lower[j]), lower[j], upper[j])
        return
    weight = 1.5 * uniform(rng) - 0.6
    for j in places:
        if move == ALONG_MATE:
            x[j] = clamp(x[j] + weight * (mate[j] - x[j]), lower[j], upper[j])
        elif coin(rng):
            x[j] = mate[j]
