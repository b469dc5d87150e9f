from functools import cache

import numba
import numpy as np
from hypothesis import strategies as st

from distmoea.kernels.jit.compiler import OPTIONS
from distmoea.kernels.solutions import solutions_of

seeds = st.integers(0, 2**32)


@cache
def compiled(kernel):
    """To Python a kernel is a plain function; this is its machine code."""
    return numba.njit(no_cfunc_wrapper=True, **OPTIONS)(kernel)


@st.composite
def populations(draw, least=1, constrained=True):
    """Objectives and violations, with ties and duplicates, in sizes around the ends of blocks."""
    rng = np.random.default_rng(draw(seeds))
    count = max(least, draw(st.sampled_from([1, 2, 3, 5, 12, 15, 16, 17, 32, 33, 50])))
    shape, levels = (count, draw(st.integers(2, 5))), draw(st.sampled_from([1, 2, 4, 10, None]))
    f = rng.normal(size=shape) if levels is None else rng.integers(levels, size=shape) - 1.0
    if draw(st.booleans()):  # near one front
        f[:, -1] = -f[:, :-1].sum(axis=1) + rng.integers(2, size=count)
    kinds = [[0.0], [0.0, 0.0, 1.0, 2.5], [1.0, 2.0], [0.0, np.inf]] if constrained else [[0.0]]
    return f, rng.choice(draw(st.sampled_from(kinds)), count)


def table(f, violation):
    """x is the member's number. The padding holds values that would win, were they read."""
    members = solutions_of(np.arange(len(f), dtype=float)[:, None], f, violation)
    members.f[:, len(f) :] = -1e9
    return members


def numbers(archive):
    return archive.members.x[: archive.size[0], 0].astype(int)
