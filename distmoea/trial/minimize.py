"""One run, in this process."""

import secrets
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import Field

from distmoea.algorithms.registry import make_algorithm
from distmoea.problems.declaration import as_problem
from distmoea.problems.problem import Problem
from distmoea.store.outcome import Outcome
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
    """The distinct nondominated solutions of a run, as `minimize` returns them.

    >>> import distmoea
    >>> result = distmoea.minimize("binh_korn", evaluations=2_000, seed=1)
    >>> result.x.shape, result.f.shape, result.feasible
    ((100, 2), (100, 2), True)

    Attributes:
        x: The variables, a row for each solution.
        f: The objectives, in the problem's own signs.
        violation: The sum of each solution's constraint excesses. If none is feasible, they are those with the least.
        evaluations: How many the run spent.
        failures: How many of them raised an error, timed out or gave no usable values.
        failure_message: Why the first of those failed.
        failure_x: Where it did.
        stop_reason: Why the run ended.
        seed: With the same settings, it repeats the run.
        seconds: Of computing.
        variable_names: Of the columns of `x`.
        objective_names: Of the columns of `f`.
    """

    x: Floats
    f: Floats
    violation: Floats
    evaluations: int
    failures: int
    failure_message: str | None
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
        """micro-GA2's log, with a row for each epoch and island. Empty for other algorithms.

        >>> import distmoea
        >>> distmoea.minimize("deb", "microga2", seed=1).epochs().operator[:3].tolist()
        ['sbx', 'two-point', 'hybrid']
        """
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

    >>> import distmoea
    >>> distmoea.minimize("dtlz2", "ssga", evaluations=5_000, seed=1, archive_size=50)
    <Result: 50 solutions after 5000 evaluations; budget>

    Args:
        problem: A `Problem`, a pymoo problem, or the name of a built-in one.
        algorithm: A name that `distmoea list` shows, or a plug-in function.
        evaluations: The budget; by default 25,000, or a cap for an algorithm that stops by itself.
        seed: Without it one is drawn, and the result has it.
        settings: The algorithm's own.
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
