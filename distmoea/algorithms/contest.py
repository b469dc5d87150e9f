"""`surrogate` and `portfolio` in one run. Each is shown every evaluation, and they share the budget by their gains."""

from collections.abc import Callable

import numpy as np

from distmoea.algorithms.base import Front, SteadyState, Stepwise, under_prefix, with_prefix
from distmoea.algorithms.surrogate.gain import Gain
from distmoea.algorithms.surrogate.search import SurrogateSearch
from distmoea.evaluation.scorer import Scorer
from distmoea.support.arrays import Arrays, Floats
from distmoea.support.dominance import nondominated

SURROGATE, PORTFOLIO = range(2)
ALONE = 100  # proposals after the known points, before `portfolio` joins
LEAST_SHARES = 0.12, 0.08  # of the points, for each
MEMORY = 0.15  # of the evaluations so far: how long a gain counts
ROW_TAIL = 4  # a row has room for either search's own, and ends with which one that is


class Contest(Stepwise):
    """`modelled` is the most points that the surrogate proposes, which bounds the time."""

    def __init__(
        self,
        surrogate: SurrogateSearch,
        portfolio: Callable[[], SteadyState],
        scorer: Scorer,
        offspring: int,
        modelled: int,
    ) -> None:
        super().__init__(scorer, offspring)
        self._surrogate, self._start_portfolio, self._modelled = surrogate, portfolio, modelled
        self._portfolio: SteadyState | None = None  # it needs compiling, for which the first evaluations do not wait
        self._alone = scorer.path.numbering.free + max(ALONE, surrogate.design_size)
        self._widths = [self._n + self._m + 1, 0]  # of each search's rows
        self._proposed, self._gains, self._trials = np.zeros(2, np.int64), np.array([1e-9, 0.0]), np.ones(2)
        self._front, self._least_violation = np.empty((0, self._m)), np.array([np.inf])

    def propose(self, out: list[Floats], given: Floats | None) -> Floats:
        source = SURROGATE if given is not None or self._proposed.sum() < self._alone else self._choose()
        self._proposed[source] += 1
        if source == SURROGATE:
            own = self._surrogate.propose([self._row_of(SURROGATE, each) for each in out], given)
        else:
            own = self._joined().propose(out, None)
        row = np.zeros(self._n + self._m + 1 + ROW_TAIL)
        row[: len(own)], row[-1] = own, source
        return row

    def _choose(self) -> int:
        rates, draw = (
            np.square(self._gains / self._trials),
            np.random.default_rng([self._scorer.seed, 1, self._proposed.sum()]).random(),
        )
        share = np.clip(rates[SURROGATE] / rates.sum() if rates.any() else 0.5, LEAST_SHARES[0], 1 - LEAST_SHARES[1])
        return SURROGATE if draw < share and self._proposed[SURROGATE] < self._modelled else PORTFOLIO

    def _joined(self) -> SteadyState:
        if self._portfolio is None:
            self._portfolio = self._start_portfolio()
            for x, y in zip(*self._surrogate.evaluations()):
                self._portfolio.accept(row := self._portfolio.row_for(x), y)
                self._widths[PORTFOLIO] = len(row)
            self._widths[PORTFOLIO] = self._widths[PORTFOLIO] or len(self._portfolio.row_for(np.zeros(self._n)))
        return self._portfolio

    def _row_of(self, source: int, row: Floats) -> Floats:
        search = self._surrogate if source == SURROGATE else self._joined()
        return row[: self._widths[source]] if row[-1] == source else search.row_for(row[: self._n])

    def accept(self, row: Floats, y: Floats) -> None:
        if self._portfolio is not None:
            self._portfolio.accept(self._row_of(PORTFOLIO, row), y)
        self._surrogate.accept(self._row_of(SURROGATE, row), y)
        if self._proposed[SURROGATE] >= self._modelled:  # the contest is over
            return
        decay = 1 - 1 / max(MEMORY * self._proposed.sum(), 20)
        self._gains, self._trials = decay * self._gains, np.maximum(decay * self._trials, 1)
        self._gains[int(row[-1])] += self._gain_of(y)
        self._trials[int(row[-1])] += 1

    def _gain_of(self, y: Floats) -> float:
        """The root of the hypervolume that it adds, so that one lucky point does not decide. Before any point is
        feasible, it is a small constant for less violation."""
        violation, f = self._question.violation(y[None])[0], self._question.minimised(y[None])
        is_nearer, before = violation < self._least_violation[0], self._front
        self._least_violation[0] = min(self._least_violation[0], violation)
        if violation > 0 or (before <= f).all(axis=1).any():
            return 1e-3 * is_nearer
        front = np.vstack([before, f])
        self._front = front = front[nondominated(front)]
        if len(front) < 3 or self._proposed.sum() < self._surrogate.design_size:
            return 1e-3
        return float(np.sqrt(Gain(front, front, 0.1, np.random.default_rng(0), covered=before).added(f)))

    def front(self) -> Front:
        return self._surrogate.front()

    def save(self) -> Arrays:
        saved = {name: getattr(self, name) for name in _SAVED} | {"widths": np.array(self._widths)}
        saved |= with_prefix("portfolio", self._portfolio.save()) if self._portfolio else {}
        return saved | with_prefix("surrogate", self._surrogate.save())

    def restore(self, saved: Arrays) -> None:
        self._surrogate.restore(under_prefix("surrogate", saved))
        if own := under_prefix("portfolio", saved):
            self._portfolio = self._start_portfolio()
            self._portfolio.restore(own)
        self._widths = saved["widths"].tolist()
        for name in _SAVED:
            setattr(self, name, saved[name])


_SAVED = ("_proposed", "_gains", "_trials", "_front", "_least_violation")
