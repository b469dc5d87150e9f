"""`surrogate` is this project's own search, for a few hundred evaluations. docs/algorithms/surrogate.md has its steps.

A round fits the models and breeds a pool of candidates on them. Each proposal is the best of the pool, counting the
points that are out as if they had the values predicted for them.
"""

from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from distmoea.algorithms.base import Front, Stepwise
from distmoea.algorithms.subset import best_rows, front_among
from distmoea.algorithms.surrogate.candidates import Box
from distmoea.algorithms.surrogate.gain import Gain, has_shrunk
from distmoea.algorithms.surrogate.predictor import Predictor, targets
from distmoea.evaluation.past import key_of
from distmoea.evaluation.scorer import Scorer
from distmoea.kernels.ceilings import SURE_JUMP, penalised
from distmoea.support.arrays import Arrays, Floats, Ints
from distmoea.support.dominance import nondominated

GENERATIONS, CANDIDATES, PARENTS = 6, 128, 16
MOST_MODELLED = 256  # points; this bounds the time of a round
POOL = 192
LOCAL, REACH = 0.4, 0.15  # the share of rounds that keep to a trust region around the front, and its size
JUMP = 10.0  # to a penalty; see kernels/ceilings.py
MARGIN = 0.2  # of the reference past the front, in its ranges
WIDE, FAR = 0.1, 0.1  # the chances of a margin from 1 to 5, and of a reference past all the evaluated points
FAR_IF_SHRUNK = 0.5  # the second chance, while the front has shrunk to one end
_SAVED = ("_counts", "_modelled", "_thetas", "_fitted", "_pool", "_estimates")
PROPOSED, SERVED = range(2)  # the entries of `_counts`: in all, and from this pool


@cache
def _libraries() -> Any:
    return ThreadpoolController()


class SurrogateSearch(Stepwise):
    def __init__(self, scorer: Scorer, seed: int, offspring: int, solutions: int) -> None:
        super().__init__(scorer, offspring)
        question, self._seed, self._solutions, self._noisy = self._question, seed, solutions, scorer.problem.noisy
        self._box, size = Box(self._space, scorer.path.placement), min(3 * self._n + 6, 100, max(scorer.budget // 5, 6))
        self._design = self._box.latin(size, np.random.default_rng([seed, 0]))
        self._data: list[Floats] = []  # for each evaluation, its coordinates and outputs
        self._seen: set[bytes] = set()
        self._known = set(scorer.path.known_keys())  # it may be shown only some of them
        kinds = targets(np.empty((0, len(question.outputs))), self._question)[0].shape[1]
        self._counts, self._modelled = np.zeros(2, np.int64), np.zeros(0, np.int64)
        self._thetas, self._fitted = np.zeros((kinds, self._n + 3)), np.zeros(kinds)
        self._pool = np.empty((0, self._n + self._m + 1))  # rows: coordinates, predicted objectives and violation
        self._estimates = np.empty((0, self._m))  # of the front, without noise

    def propose(self, out: list[Floats], given: Floats | None) -> Floats:
        self._counts[PROPOSED] += 1
        number = int(self._counts[PROPOSED])
        rng, taken = np.random.default_rng([self._seed, number]), {*self._keys(np.array(out))} if out else set()
        taken |= self._known
        point = self._design[number - 1] if number <= len(self._design) else None
        x, y = self._rows(self._modelled)
        y[penalised(self._question.minimised(y), JUMP).any(axis=1) & np.isfinite(y[:, : self._m]).all(axis=1)] = np.nan
        if (
            given is None
            and point is None
            and (self._question.violation(y) < np.inf).sum() > 2
            and (self._noisy or len(self._seen) < self._box.size)
        ):
            with _libraries().limit(limits=1):  # the bits of linear algebra depend on the threads
                if (row := self._best_candidate(x, y, out, taken, rng)) is not None:
                    return row
        if given is None:
            draws = np.vstack([*([] if point is None else [point]), self._box.random(200, rng)])
            keys = (self._keys(each[None])[0] for each in draws)
            given = next((x for x, key in zip(draws, keys) if key not in self._seen and key not in taken), draws[-1])
            given = self._placed(given)
        return self.row_for(given)

    @property
    def design_size(self) -> int:
        return len(self._design)

    def row_for(self, x: Floats) -> Floats:
        return np.concatenate([x, np.zeros(self._m), [np.inf]])

    def evaluations(self) -> tuple[Floats, Floats]:
        """The coordinates and outputs of all that it has accepted."""
        return self._rows(range(len(self._data)))

    def accept(self, row: Floats, y: Floats) -> None:
        point = self._placed(self._box.snap(row[None, : self._n])[0])[None]
        (key,) = self._keys(point)
        self._data.append(np.concatenate([point[0], y]))
        if self._noisy or key not in self._seen:
            self._modelled = np.append(self._modelled, len(self._data) - 1)
        self._seen.add(key)
        if len(self._modelled) > MOST_MODELLED + 32:
            self._modelled = self._modelled[self._worth_modelling()]

    def _placed(self, x: Floats) -> Floats:
        path = self._scorer.path
        return self._space.to_coordinates(path.codes_of(x[None]))[0] if path.placement.moves_points else x

    def _keys(self, rows: Floats) -> list[bytes]:
        return [key_of(each) for each in self._scorer.path.codes_of(rows[:, : self._n])]

    def _rows(self, numbers: Any) -> tuple[Floats, Floats]:
        rows = np.array([self._data[i] for i in numbers]).reshape(len(numbers), self._n + len(self._question.outputs))
        return rows[:, : self._n], rows[:, self._n :]

    def _best_candidate(
        self, x: Floats, y: Floats, out: list[Floats], taken: set[bytes], rng: np.random.Generator
    ) -> Floats | None:
        violation = self._question.violation(y)
        has_values = np.isfinite(y[:, : self._m]).all(axis=1) & (violation < np.inf)
        f, pending = self._question.minimised(y), np.array(out).reshape(-1, self._pool.shape[1])
        is_new_round = not len(self._pool) or self._counts[SERVED] >= min(1 + len(x) // 80, 4)
        if is_new_round:
            predictor = Predictor(
                self._box, self._question, x, y, self._noisy, self._thetas, self._fitted, len(self._data)
            )
            if self._noisy:
                f[has_values] = predictor.predict(x[has_values], 0)[:, :-1]
                self._estimates = f[violation == 0]
        known = self._estimates if self._noisy else f[violation == 0]
        margin = 5 ** rng.random() if (draw := rng.random()) < WIDE else MARGIN
        others = f[has_values] if has_values.any() else np.zeros((1, self._m))
        front = known[nondominated(known)]
        gain = Gain(front, others, margin, rng, is_far=draw > 1 - (FAR_IF_SHRUNK if has_shrunk(front, others) else FAR))
        gain.cover(pending[pending[:, -1] == 0, self._n : -1])
        if is_new_round:
            best = np.flatnonzero(violation == violation.min())
            parents = x[np.r_[best[nondominated(f[best])], np.argsort(violation, kind="stable")[: 4 * (len(best) < 4)]]]
            self._pool, self._counts[SERVED] = self._breed(predictor, gain, parents, rng), 0
        self._counts[SERVED] += 1
        apart = (
            0.02 * (0.01 if self._m > 1 else 1e-4) ** rng.random()
        )  # from all other points, as a share of the ranges
        near = self._box.features(np.vstack([x, pending[:, : self._n]]))
        for i in np.argsort(-gain.scores(self._pool[:, self._n :]), kind="stable"):
            row = self._pool[i]
            is_apart = np.square(near - self._box.features(row[None, : self._n])).sum(axis=1).min() > apart**2
            if is_apart or (self._noisy and len(self._seen) >= self._box.size):
                if self._noisy and row[-1] == 0:
                    self._estimates = np.vstack([self._estimates, row[self._n : -1]])
                if self._noisy or ((key := self._keys(row[None])[0]) not in self._seen and key not in taken):
                    return row.copy()
        return None

    def _breed(self, predictor: Predictor, gain: Gain, front: Floats, rng: np.random.Generator) -> Floats:
        """The best rows of some generations of candidates."""
        optimism, rows, scores = 2 * rng.random() ** 3, self._pool[:0], np.empty(0)
        is_local = rng.random() < LOCAL
        for generation in range(GENERATIONS // 2 if is_local else GENERATIONS):
            if is_local:
                x = self._box.breed(front, CANDIDATES, rng, reach=REACH)
            elif generation == 0:
                x = np.vstack([self._box.breed(front, CANDIDATES, rng), self._box.random(CANDIDATES // 4, rng)])
            else:
                parents = np.vstack([rows[:PARENTS, : self._n], front[rng.integers(len(front), size=PARENTS // 2)]])
                x = self._box.breed(parents, CANDIDATES, rng)
            x = np.unique(self._box.placed(predictor.onto_equalities(x)), axis=0)
            predicted = predictor.predict(x, optimism)
            rows, scores = np.vstack([rows, np.hstack([x, predicted])]), np.append(scores, gain.scores(predicted))
            order = np.argsort(-scores, kind="stable")
            rows, scores = rows[order], scores[order]
        return rows[np.unique(np.geomspace(1, len(rows), 3 * POOL).astype(int) - 1)]

    def _worth_modelling(self) -> Ints:
        """The front, the latest points, and an even sample of the rest."""
        y = self._rows(self._modelled)[1]
        kept = np.union1d(self._best(y, MOST_MODELLED // 2), np.arange(len(y) - MOST_MODELLED // 4, len(y)))
        others = np.random.default_rng([self._seed, len(self._data), 1]).permutation(
            np.setdiff1d(np.arange(len(y)), kept)
        )
        return np.union1d(kept, others[: MOST_MODELLED - len(kept)])

    def _best(self, y: Floats, count: int) -> Ints:
        violation = self._question.violation(y)
        rows = np.flatnonzero((violation == violation.min(initial=np.inf)) & (violation < np.inf))
        f = self._question.minimised(y[rows])
        if self._m == 1:
            return rows[np.argsort(f[:, 0], kind="stable")[:count]]
        return rows[best_rows(f, count)]

    def front(self) -> Front:
        x, y = self.evaluations()
        f, violation = self._question.minimised(y), self._question.violation(y)
        violation[penalised(f, SURE_JUMP).any(axis=1) & (violation == 0)] = np.inf
        return front_among(x, f, violation if (violation == 0).any() else self._question.violation(y), self._solutions)

    def save(self) -> Arrays:
        return {"data": np.hstack(self.evaluations()), **{name: getattr(self, name) for name in _SAVED}}

    def restore(self, saved: Arrays) -> None:
        self._data, self._seen = list(saved["data"]), set(self._keys(saved["data"]))
        for name in _SAVED:
            setattr(self, name, saved[name])
