"""The textbook operators for choices, bits and permutations, which have no order for SBX or a difference to use.

Choices and bits get uniform crossover, and mutate to any other value. Permutations get Davis's order crossover, and
mutate by reversing a stretch. Algorithms reach these through a C function, as they reach a problem, so nothing here is
compiled for a space of numbers.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from distmoea.kernels.generator import Generator, below, coin, skip
from distmoea.kernels.jit.addresses import SIGNATURE, call_at, row_at
from distmoea.kernels.jit.compiler import c_function, inlined, kernel
from distmoea.support.arrays import Floats, Ints

SAMPLE, COPY, CROSS, CROSS_BOTH, MUTATE, REDRAW_CHANGED = range(6)  # what is done to the row `a`, perhaps with `b`
OPERATION, A, B, RNG, TABLE, WIDTH = range(6)  # the entries of `call`
# The rows of `table`, by coordinate: how many values a choice or a bit has; where a permutation begins and how long it
# is; work space; and in its first entry, the mean skip between mutations.
VALUES, BEGIN, LENGTH, SPARE, MARKS, SKIP = range(6)


class Genes(NamedTuple):
    lower: Floats  # the box for the operators on numbers. It leaves out bits and permutations, and gives a choice
    upper: Floats  # no room
    address: int  # 0 if there are only numbers
    call: Ints
    table: Floats


def new_genes(lower: Floats, upper: Floats, table: Floats, mean_skip: float) -> Genes:
    """`lower` and `upper` are the search's box without bits and permutations. `table` has the first three rows."""
    if not table.any():
        return Genes(lower, upper, 0, np.zeros(0, np.int64), np.zeros((0, 0)))
    table = np.vstack([table, np.zeros_like(table[:2]), np.full_like(table[:1], mean_skip)])
    call = np.array([0, 0, 0, 0, table.ctypes.data, table.shape[1]])
    return Genes(
        lower, np.where(table[VALUES, : len(lower)] > 0, lower, upper), _compiled(_operate).address, call, table
    )


@inlined
def vary(genes: Genes, operation: int, a: Floats, b: Floats, rng: Generator) -> None:
    if genes.address:
        call = genes.call
        call[OPERATION], call[A], call[B], call[RNG] = operation, a.ctypes.data, b.ctypes.data, rng.ctypes.data
        call_at(genes.address, call)


@inlined
def vary_rows(genes: Genes, operation: int, x: Floats, first: int, count: int, rng: Generator) -> None:
    for i in range(first, first + count if genes.address else first):
        vary(genes, operation, x[i], x[i], rng)


@inlined
def inherit(genes: Genes, child: Floats, parent: Floats, mate: Floats, rng: Generator) -> None:
    """After an operator that makes one child of numbers: the genes come from crossing two parents, and mutate."""
    vary(genes, COPY, child, parent, rng)
    vary(genes, CROSS, child, mate, rng)
    vary(genes, MUTATE, child, child, rng)


@cache
def _compiled(operate: Any) -> Any:
    def genes(call: Any) -> int:
        operate(call)
        return 0

    return c_function(genes, SIGNATURE)


@inlined
def _operate(call: Any) -> None:
    operation, table, width = call[OPERATION], call[TABLE], call[WIDTH]
    a, b, rng = row_at(call[A], 0, width), row_at(call[B], 0, width), row_at(call[RNG], 0, 4).view(np.uint64)
    values, begins, lengths = row_at(table, VALUES, width), row_at(table, BEGIN, width), row_at(table, LENGTH, width)
    if operation == MUTATE:
        mutate_genes(a, values, begins, lengths, row_at(table, SKIP, width)[0], rng)
        return
    j = 0
    while j < width:
        end = j + max(int(lengths[j]), 1)
        if lengths[j]:
            _on_permutation(
                operation, a[j:end], b[j:end], row_at(table, SPARE, width), row_at(table, MARKS, width), rng
            )
        elif values[j]:
            if operation == SAMPLE:
                a[j] = below(rng, int(values[j]))
            elif operation == REDRAW_CHANGED:
                a[j] = b[j] if a[j] == b[j] else other_value(b[j], values[j], rng)
            elif operation == COPY or (operation == CROSS and coin(rng)):
                a[j] = b[j]
            elif operation == CROSS_BOTH and coin(rng):
                a[j], b[j] = b[j], a[j]
        j = end


@inlined
def _on_permutation(operation: int, a: Floats, b: Floats, spare: Floats, marks: Floats, rng: Generator) -> None:
    if operation == SAMPLE:
        random_order(a, rng)
    elif operation == COPY:
        for j in range(len(a)):
            a[j] = b[j]
    elif operation != REDRAW_CHANGED:
        first, last = below(rng, len(a)), below(rng, len(a))
        for j in range(len(a)):
            spare[j] = a[j]
        order_crossover(a, b, min(first, last), max(first, last) + 1, marks)
        if operation == CROSS_BOTH:
            order_crossover(b, spare, min(first, last), max(first, last) + 1, marks)


@inlined
def other_value(value: float, count: float, rng: Generator) -> float:
    """Of a choice or a bit: any other, each as likely."""
    return float((int(np.rint(value)) + 1 + below(rng, int(count) - 1)) % int(count))


@kernel
def random_order(x: Floats, rng: Generator) -> None:
    for i in range(len(x)):
        j = below(rng, i + 1)
        x[i] = x[j]
        x[j] = i


@kernel
def reverse(x: Floats, first: int, last: int) -> None:
    """The stretch between two places, both included, in either order."""
    first, last = min(first, last), max(first, last)
    for k in range((last - first + 1) // 2):
        x[first + k], x[last - k] = x[last - k], x[first + k]


@kernel
def order_crossover(a: Floats, b: Floats, begin: int, end: int, marks: Floats) -> None:
    """`a` keeps its stretch from `begin` to `end`. Its other items take the order that they have in `b`."""
    for j in range(len(a)):
        marks[int(a[j])] = begin <= j < end
    place = 0
    for j in range(len(a)):
        if not marks[int(b[j])]:
            place = end if place == begin else place
            a[place], place = b[j], place + 1


@kernel
def mutate_genes(x: Floats, values: Floats, begins: Floats, lengths: Floats, mean_skip: float, rng: Generator) -> None:
    """Each coordinate is hit with the chance that `mean_skip` stands for. In a permutation, a reversal begins there."""
    j = skip(rng, mean_skip)
    while j < len(x):
        if values[j]:
            x[j] = other_value(x[j], values[j], rng)
        elif lengths[j] > 1:
            other = int(begins[j]) + below(rng, int(lengths[j]) - 1)
            reverse(x, j, other + (other >= j))
        j += 1 + skip(rng, mean_skip)
