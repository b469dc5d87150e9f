"""`auto`: `surrogate` or `portfolio`, by the budget and the problem's size. docs/algorithms/auto.md has the figures."""

from typing import Any, ClassVar

from pydantic import Field

from distmoea.algorithms.base import Algorithm, Members, Offspring, Search
from distmoea.algorithms.portfolio import Portfolio
from distmoea.algorithms.surrogate.settings import Surrogate
from distmoea.evaluation.scorer import Scorer
from distmoea.problems.formulation import Formulation

MOST_EVALUATIONS = 1_500  # for `surrogate`
MOST_VARIABLES = 50


class Auto(Algorithm):
    """`surrogate` for small budgets and `portfolio` for large ones."""

    archive_size: Members = Field(100, description="the most solutions to return")
    offspring: Offspring | None = Field(None, description="points evaluated at once; default: the problem's parallel")

    is_steady_state: ClassVar[bool] = True

    def least_budget(self) -> int:
        return 1

    def batch(self) -> int:
        return self.offspring or 1

    def most_known(self) -> int:
        return 1

    def settle(self, problem: Formulation, budget: int, parallel: int = 1) -> dict[str, Any]:
        is_small = budget <= MOST_EVALUATIONS and problem.variables <= MOST_VARIABLES
        return {"search": "surrogate" if is_small else "portfolio", "offspring": self.offspring or parallel}

    def as_settled(self, search: str, offspring: int) -> Algorithm:
        return (Surrogate if search == "surrogate" else Portfolio)(archive_size=self.archive_size, offspring=offspring)

    def start(self, scorer: Scorer, seed: int) -> Search:
        return self.as_settled(**self.settle(scorer.problem, scorer.budget)).start(scorer, seed)
