"""The nondominated rows of a matrix of minimised objectives."""

import numpy as np

from distmoea.support.arrays import Floats, Ints

MOOCORE_OBJECTIVES = 31  # its limit


def nondominated(f: Floats, keep_equals: bool = False) -> Ints:
    import moocore  # most workers never need it

    if not len(f):
        return np.empty(0, np.int64)
    if f.shape[1] == 1:
        return np.flatnonzero(f[:, 0] == f.min())[: None if keep_equals else 1]
    if f.shape[1] <= MOOCORE_OBJECTIVES:
        return np.flatnonzero(moocore.is_nondominated(f, keep_weakly=keep_equals))
    distinct, firsts, places = np.unique(f, axis=0, return_index=True, return_inverse=True)
    is_best = np.array([(distinct <= row).all(axis=1).sum() == 1 for row in distinct])
    return np.flatnonzero(is_best[places.ravel()]) if keep_equals else np.sort(firsts[is_best])
