"""The settings of `surrogate`. They stand apart so that naming it does not load SciPy."""

from typing import TYPE_CHECKING, ClassVar

from pydantic import Field

from distmoea.algorithms.base import Algorithm, Members, Offspring
from distmoea.evaluation.scorer import Scorer
from distmoea.problems.formulation import Formulation
from distmoea.support.errors import InputError

if TYPE_CHECKING:
    from distmoea.algorithms.surrogate.search import SurrogateSearch

MOST_VARIABLES = 1_000
MOST_KNOWN = 256


class Surrogate(Algorithm):
    """Gaussian processes choose each point: the choice when evaluations are slow."""

    archive_size: Members = Field(100, description="the most solutions to return")
    offspring: Offspring = 1

    is_steady_state: ClassVar[bool] = True
    takes_one_objective: ClassVar[bool] = True
    learns_from_failures: ClassVar[bool] = True

    def least_budget(self) -> int:
        return 1

    def default_budget(self) -> int:
        return 200

    def batch(self) -> int:
        return self.offspring

    def most_known(self) -> int:
        return MOST_KNOWN

    def check(self, problem: Formulation) -> None:
        super().check(problem)
        if problem.variables > MOST_VARIABLES:
            raise InputError(
                f"it models at most {MOST_VARIABLES:,} variables, not {problem.variables:,}; use portfolio"
            )

    def start(self, scorer: Scorer, seed: int) -> "SurrogateSearch":
        from distmoea.algorithms.surrogate.search import SurrogateSearch

        return SurrogateSearch(scorer, seed, self.offspring, self.archive_size)
