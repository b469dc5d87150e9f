"""One run, in this process."""

import secrets
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import Field

from distmoea.algorithms.registry import make_algorithm
from distmoea.problems.problem import Problem
from distmoea.problems.recipe import as_problem
from distmoea.store.record import Outcome
from distmoea.support import limits
from distmoea.support.arrays import Floats
from distmoea.support.errors import located
from distmoea.support.settings import Settings, Whole
from distmoea.trial.run import Run
from distmoea.trial.setup import Setup, check_budget

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The distinct nondominated solutions of a run, one a row, in the problem's own signs.

    If none is feasible, they are those of least violation and `feasible` is False.
    """

    x: Floats
    f: Floats
    violation: Floats
    evaluations: int
    failures: int  # evaluations that raised, timed out or gave NaN
    failure_message: str | None  # of the first of them
    failure_x: Floats | None
    stop_reason: str
    seed: int
    seconds: float
    variable_names: tuple[str, ...]
    objective_names: tuple[str, ...]
    _outcome: Outcome

    @property
    def feasible(self) -> bool:
        return bool((self.violation == 0).any())

    def epochs(self) -> "pd.DataFrame":
        """micro-GA2's log, with a row for each epoch and island. Empty for other algorithms."""
        import pandas as pd

        return pd.DataFrame(self._outcome.epochs)

    def __repr__(self) -> str:
        notes = ("" if self.feasible else ", none feasible") + (f", {self.failures} failed" if self.failures else "")
        return f"<Result: {len(self.x)} solutions after {self.evaluations} evaluations{notes}; {self.stop_reason}>"


class _Counts(Settings):
    evaluations: Whole | None = Field(ge=1, le=limits.EVALUATIONS)
    seed: Whole = Field(ge=0, lt=2**63)


def minimize(
    problem: Problem | str | Any,
    algorithm: str | Callable[..., Any] = "ssga",
    *,
    evaluations: int | None = None,
    seed: int | None = None,
    **settings: Any,
) -> Result:
    """Run one algorithm on one problem, without Ray.

        result = minimize("dtlz2", "ssga", evaluations=25_000, seed=1, archive_size=50)

    `problem` is a `Problem`, a pymoo problem or a name. `algorithm` is a name or a plug-in function, and
    `settings` are its own. Without a `seed` one is drawn, and the result has it.
    """
    counts = _Counts.parse({"evaluations": evaluations, "seed": secrets.randbits(53) if seed is None else seed})
    problem = as_problem(problem)
    with located(getattr(algorithm, "__name__", algorithm)):
        method = make_algorithm(algorithm, settings, Path.cwd(), also=("evaluations", "seed"))
        method.check(problem)
        budget = counts.evaluations or method.default_budget()
        check_budget(method, budget)
    with Run(Setup(method, problem, budget, snapshots=0), counts.seed) as run:
        run.warm_up()
        run.advance()
        outcome = run.outcome()
    kept = {name: value for name, value in outcome._asdict().items() if name not in ("snapshots", "epochs")}
    kept |= {"variable_names": problem.variable_names, "objective_names": problem.objective_names}
    result = Result(**kept, seed=counts.seed, _outcome=outcome)
    if not result.feasible:
        warnings.warn(
            "no solution is feasible; the result holds those of least violation", RuntimeWarning, stacklevel=2
        )
    return result
