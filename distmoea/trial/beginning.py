"""How a search begins from the evaluations that are known, and how they count in its result."""

import numpy as np

from distmoea.algorithms.base import Front
from distmoea.algorithms.subset import best_rows, front_among
from distmoea.evaluation.past import Past
from distmoea.problems.question import Question
from distmoea.support.arrays import Ints
from distmoea.support.dominance import nondominated


class Beginning:
    def __init__(self, question: Question, past: Past) -> None:
        y, self._codes = question.complete(past.known.codes, past.known.given), past.known.codes
        has_failed = np.isin(past.known.index, list(past.messages))
        self._f, self._violation = question.minimised(y), np.where(has_failed, np.inf, question.violation(y))
        self._front: Front | None = None

    def best(self, count: int, with_failures: bool) -> Ints:
        """Rows of `past.known`: the feasible ones front by front, then the others by their violation."""
        left, chosen = np.flatnonzero(self._violation == 0), list[int]()
        while len(left) and len(chosen) < count:
            front = left[nondominated(self._f[left], keep_equals=True)]
            left = np.setdiff1d(left, front)
            room = count - len(chosen)
            chosen += (front if len(front) <= room else front[best_rows(self._f[front], room)]).tolist()
        others = np.flatnonzero((self._violation > 0) & (with_failures | (self._violation < np.inf)))
        return np.array([*chosen, *others[np.argsort(self._violation[others], kind="stable")]][:count], np.int64)

    def failures_among(self, rows: Ints) -> int:
        return int((self._violation[rows] == np.inf).sum())

    def with_known(self, found: Front, most: int) -> Front:
        """The front of the search's solutions and the known ones. Both have codes for `x`."""
        if self._front is None:
            self._front = front_among(self._codes, self._f, self._violation, len(self._f))
        if not len(self._front.x):
            return found
        known = {*map(np.ndarray.tobytes, self._front.f)}  # of these, the search holds only its nearest coordinates
        is_new = np.array([each.tobytes() not in known for each in found.f], bool)
        is_new |= found.violation != self._front.violation[0]
        x, f, violation = (np.concatenate([ours, theirs[is_new]]) for ours, theirs in zip(self._front, found))
        return front_among(x, f, violation, max(most, len(found.x)))
