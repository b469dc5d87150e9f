"""`sample`: a space-filling design that ignores the outputs. It is a baseline, and a first look at a simulator."""

import warnings
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from distmoea.algorithms.base import Algorithm, Front, Members, Offspring, Search, Stepwise
from distmoea.algorithms.subset import front_among
from distmoea.evaluation.scorer import Scorer
from distmoea.problems.formulation import Formulation
from distmoea.space.sequences import BITS
from distmoea.support.arrays import Arrays, Floats
from distmoea.support.errors import InputError

SOBOL_DIMENSIONS = 21_201  # SciPy's limit
MOST_LATIN_VALUES = 100_000_000
BLOCK = 256  # points that are drawn at once, and that are gathered before the dominated ones are dropped


class Sampling(Stepwise):
    """Point k depends on the seed and k alone. Only with `lhs` does it also depend on the budget."""

    def __init__(self, scorer: Scorer, seed: int, settings: "Sample") -> None:
        super().__init__(scorer, settings.batch())
        self._seed, self._settings, self._box = seed, settings, self._space.search_box()
        numbering = scorer.path.numbering
        self._length = max(scorer.budget - scorer.path.chosen_from, 1) if settings.method == "lhs" else BLOCK
        self._drawn = numbering.inheritance.paid
        self._block: tuple[int, Floats] = (-1, np.empty(0))
        self._sobol: Any = None
        self._rows: list[Floats] = []  # coordinates and outputs

    def propose(self, out: list[Floats], given: Floats | None) -> Floats:
        if given is not None:
            return given.copy()
        (block, row), self._drawn = divmod(self._drawn, self._length), self._drawn + 1
        if self._block[0] != block:
            self._block = block, self._in_box(self._unit_points(block))
        return self._block[1][row].copy()

    def _unit_points(self, block: int) -> Floats:
        from scipy.stats import qmc

        rng = np.random.default_rng([self._seed, block])
        if self._settings.method == "random":
            return rng.random((self._length, self._n))
        if self._settings.method == "lhs":
            return qmc.LatinHypercube(self._n, seed=rng).random(self._length)
        self._sobol = self._sobol or qmc.Sobol(self._n, seed=np.random.default_rng(self._seed))
        with warnings.catch_warnings(action="ignore"):
            if behind := block * BLOCK - self._sobol.num_generated:
                self._sobol.fast_forward(behind)
            return self._sobol.random(BLOCK)

    def _in_box(self, units: Floats) -> Floats:
        x = np.minimum(self._box[0] + units * (self._box[1] - self._box[0]), self._box[1])
        for variable, j in zip(self._space.variables, self._space.places):
            if variable.kind:
                x[:, j] = units[:, j] >= 0.5 if variable.kind == BITS else units[:, j].argsort(axis=1)
        return x

    def accept(self, row: Floats, y: Floats) -> None:
        self._rows.append(np.concatenate([row, y]))
        if len(self._rows) % (16 * BLOCK) == 0:
            rows = np.array(self._rows)
            kept = self._front_of(rows, 8 * BLOCK, np.arange(len(rows))[:, None]).x[:, 0]
            self._rows = list(rows[kept.astype(np.int64)])

    def _front_of(self, rows: Floats, most: int, x: np.ndarray) -> Front:
        y = rows[:, self._n :]
        return front_among(x, self._question.minimised(y), self._question.violation(y), most)

    def front(self) -> Front:
        rows = self.save()["rows"]
        return self._front_of(rows, self._settings.archive_size, rows[:, : self._n])

    def save(self) -> Arrays:
        rows = np.array(self._rows).reshape(-1, self._n + len(self._question.outputs))
        return {"rows": rows, "drawn": np.array([self._drawn])}

    def restore(self, saved: Arrays) -> None:
        self._rows, self._drawn = list(saved["rows"]), int(saved["drawn"][0])


class Sample(Algorithm):
    """A space-filling design that ignores the outputs: a baseline, and a first look at a simulator."""

    method: Literal["sobol", "lhs", "random"] = Field(
        "sobol", description="scrambled Sobol', Latin hypercube or random"
    )
    archive_size: Members = Field(100, description="the most solutions to return")
    offspring: Offspring = Field(64, description="points evaluated at once; it does not change them")

    is_steady_state: ClassVar[bool] = True
    takes_one_objective: ClassVar[bool] = True
    takes_sequences: ClassVar[bool] = True

    def least_budget(self) -> int:
        return 1

    def default_budget(self) -> int:
        return 256

    def batch(self) -> int:
        return self.offspring

    def most_known(self) -> int:
        return 0

    def check(self, problem: Formulation) -> None:
        super().check(problem)
        if self.method == "sobol" and problem.variables > SOBOL_DIMENSIONS:
            raise InputError(f'a Sobol\' sequence has at most {SOBOL_DIMENSIONS:,} coordinates; use method = "random"')

    def start(self, scorer: Scorer, seed: int) -> Search:
        if self.method == "lhs" and scorer.budget * scorer.problem.variables > MOST_LATIN_VALUES:
            raise InputError(f'a Latin hypercube has at most {MOST_LATIN_VALUES:,} values; use method = "sobol"')
        return Sampling(scorer, seed, self)
