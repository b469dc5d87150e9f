"""The epochs of many islands in one compiled call, for a host of many runs.

On a cheap problem, calling an epoch from Python costs half as much again as the epoch. This is a short cut for
compiled problems only, and it gives up at the first failed evaluation, whose message only Python can tell.
"""

import numpy as np

from distmoea.algorithms.island import FAILURES, FIRST, LEDGER, NEWS, SHARE, Island, State, epoch
from distmoea.kernels import evaluation
from distmoea.kernels.compiler import entry, prepare
from distmoea.kernels.evaluation import BUDGET, SPENT, Evaluator
from distmoea.kernels.solutions import copy_values
from distmoea.support.arrays import Floats, Ints


@entry
def run_epochs(state: State, problem: Evaluator, elites: Floats, spans: Ints, ledgers: Ints, news: Floats) -> int:
    """Returns how many rows of `news` it filled, or -1 if it gave up."""
    tally, filled = problem.tally, 0
    for run in range(len(ledgers)):
        for ledger in ledgers[run]:
            end = ledger[FIRST] + ledger[SHARE]
            tally[SPENT], tally[BUDGET], tally[evaluation.FAILURES] = ledger[FIRST], end, 0
            epoch(state, problem, elites[spans[run, 0] : spans[run, 1]], ledger)
            if tally[evaluation.FAILURES] or tally[SPENT] < end:
                return -1
            ledger[FAILURES] = 0
            for i in range(ledger[NEWS]):
                copy_values(state.news[i], news[filled + i])
            filled += ledger[NEWS]
    return filled


class IslandHost(Island):
    def warm_up(self) -> None:
        if self._evaluation.is_compiled:
            rows, spans, ledgers = self._state.news, np.zeros((0, 2), np.int64), np.zeros((0, 0, LEDGER), np.int64)
            prepare(run_epochs, self._state, self._evaluation.evaluator, rows, spans, ledgers, rows)
        else:
            super().warm_up()

    def epochs(self, elites: Floats, spans: Ints, ledgers: Ints) -> Floats | None:
        """`epoch` for each of `ledgers[run, island]`, on the rows of `elites` from and to `spans[run]`.

        Returns all the new solutions in turn; or None, having changed nothing, if it must be done one at a time.
        """
        if not self._evaluation.is_compiled:
            return None
        updated, news = ledgers.copy(), np.empty((ledgers[..., NEWS].size * len(self._state.news), elites.shape[1]))
        filled = run_epochs(self._state, self._evaluation.evaluator, elites, spans, updated, news)
        if filled < 0:
            super().warm_up()
            return None
        ledgers[:] = updated
        return news[:filled]
