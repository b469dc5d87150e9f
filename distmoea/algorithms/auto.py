"""`auto`: `surrogate`, `portfolio` and descents, combined by the budget. docs/algorithms/auto.md gives the reasons."""

from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field

from distmoea.algorithms.base import Algorithm, Members, Offspring, SteadyState
from distmoea.algorithms.descents import WithDescents
from distmoea.algorithms.portfolio import Portfolio
from distmoea.algorithms.surrogate.settings import MOST_KNOWN, Surrogate
from distmoea.evaluation.scorer import Scorer
from distmoea.problems.formulation import Formulation

MOST_MODELLED = 1_500  # points that the surrogate proposes, up to the first of these budgets, and none from the second
LONG_BUDGETS = 3_000, 10_000
LONG_PER_VARIABLE = 500  # the second is at least this for each variable, since evolution is slow to catch up with many
MOST_VARIABLES = 200  # for the surrogate and for descents
POLISH_BUDGET = 100  # for each variable, from which one objective gets descents


class Auto(Algorithm):
    """`surrogate` and `portfolio` together, with descents on long budgets: the choice for most problems."""

    archive_size: Members = Field(100, description="the most solutions to return")
    offspring: Offspring | None = Field(None, description="points evaluated at once; default: the problem's parallel")

    is_steady_state: ClassVar[bool] = True
    takes_one_objective: ClassVar[bool] = True
    takes_sequences: ClassVar[bool] = True
    learns_from_failures: ClassVar[bool] = True

    def least_budget(self) -> int:
        return 1

    def batch(self) -> int:
        return self.offspring or 1

    def most_known(self) -> int:
        return MOST_KNOWN

    def leading_search(self, problem: Formulation, budget: int) -> str:
        return "surrogate" if _modelled(problem, budget) >= budget else "portfolio"

    def settle(self, problem: Formulation, budget: int, parallel: int = 1) -> dict[str, Any]:
        return {"search": self.leading_search(problem, budget), "offspring": self.offspring or parallel}

    def with_offspring(self, offspring: int) -> Self:
        return self.model_copy(update={"offspring": offspring})

    def start(self, scorer: Scorer, seed: int) -> SteadyState:
        problem, budget = scorer.problem, scorer.budget - scorer.path.numbering.free
        settings: dict[str, Any] = {"archive_size": self.archive_size, "offspring": self.batch()}
        portfolio = partial(Portfolio(**settings).start, scorer, seed)
        if modelled := _modelled(problem, budget):
            from distmoea.algorithms.contest import Contest  # it loads SciPy

            surrogate, most = Surrogate(**settings).start(scorer, seed), modelled + scorer.path.numbering.free
            search: SteadyState = Contest(surrogate, portfolio, scorer, self.batch(), most)
        else:
            search = portfolio()
        return WithDescents(search, scorer, self.archive_size) if _may_descend(problem, budget) else search


def _modelled(problem: Formulation, budget: int) -> int:
    can_model = problem.variables <= MOST_VARIABLES and not problem.question.space.sequences
    last = max(LONG_BUDGETS[1], LONG_PER_VARIABLE * problem.variables)
    return int(np.interp(budget, (LONG_BUDGETS[0], last), (MOST_MODELLED, 0))) * can_model


def _may_descend(problem: Formulation, budget: int) -> bool:
    question, space = problem.question, problem.question.space
    if problem.noisy or question.limits or space.conditions or space.sequences or problem.variables > MOST_VARIABLES:
        return False
    least = {1: POLISH_BUDGET * problem.variables, 2: LONG_BUDGETS[1]}.get(problem.objectives, np.inf)
    return budget >= least and any(each.is_continuous and each.lower < each.upper for each in space.variables)
