"""What `minimize` and `Optimizer.result` return."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from distmoea.algorithms.registry import name_of
from distmoea.evaluation.known import known_rows
from distmoea.evaluation.record import Record
from distmoea.evaluation.rows import RecordRows, joined, with_settled_repeats
from distmoea.problems.question import Question
from distmoea.store.outcome import Outcome, Pair
from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError
from distmoea.trial.run import Run

if TYPE_CHECKING:
    import pandas as pd

    from distmoea.store.designs import Points


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The distinct nondominated solutions of a run, as `minimize` returns them.

    >>> import distmoea
    >>> result = distmoea.minimize("binh_korn", evaluations=2_000, seed=1)
    >>> result.x.shape, result.f.shape, result.feasible
    ((100, 2), (100, 2), True)

    Attributes:
        x: The variables' values, a row for each solution. It holds objects if a variable is text, true or false.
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
        search: The algorithm that ran; for `auto`, the one that leads it at this budget.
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
    search: str
    _outcome: Outcome
    _labels: Pair
    _question: Question
    _is_noisy: bool
    _known: RecordRows | None
    _record: tuple[Record, int] | None  # and how long it was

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

    def history(self) -> "pd.DataFrame":
        """A row for each evaluation, with the columns of `Results.evaluations`. The run must have had a record.

        >>> import distmoea
        >>> len(distmoea.minimize("zdt1", evaluations=300, seed=1, record=True).history())
        300
        """
        from distmoea.store.record_table import to_frame

        if self._record is None:
            raise InputError("this run kept no record of its evaluations; call minimize with record=True")
        rows = with_settled_repeats(joined([self._record[0].added(0, self._record[1])]), self._question)
        return to_frame(self._labels, 0, joined([self._known, rows]) if self._known else rows, self._question)

    def designs(
        self,
        where: str | Iterable[str] = (),
        sort: str | None = None,
        pick: bool = False,
        weights: Mapping[str, float] | None = None,
    ) -> "pd.DataFrame":
        """The feasible nondominated designs, by name. With a record, they are chosen from all evaluations.

        >>> import distmoea
        >>> list(distmoea.minimize("binh_korn", evaluations=2_000, seed=1).designs("f1 <= 50", pick=True))
        ['x1', 'x2', 'f1', 'f2']

        Args:
            where: Comparisons of a column with a number or a choice, such as "mass <= 3". They filter first.
            sort: A column. An objective is sorted from its best value on, and any other from its least.
            pick: Only the design nearest the ideal point, with each objective scaled by its range.
            weights: For that pick, by objective: how much its squared distance counts. By default each has 1.
        """
        from distmoea.analysis.designs import select

        return (
            select(self._points(), where, sort, pick, weights)
            .warned()
            .drop(columns=["algorithm", "run", "evaluation"], errors="ignore")
        )

    def plot(self, ax: Any = None) -> Any:
        """Draw the front with matplotlib, and return the axes: a scatter, or parallel coordinates past two objectives.

        With one objective it draws the best value against the evaluations, as far as the run kept a record.

        >>> import distmoea
        >>> distmoea.minimize("zdt1", evaluations=2_000, seed=1).plot().get_xlabel()
        'f1'

        Args:
            ax: The axes to draw on. By default those of a new figure.
        """
        from distmoea.trial.plot import plot_front

        return plot_front(self._points(), self.f, self.feasible, ax)

    def _points(self) -> "Points":
        from distmoea.store.designs import KNOWN, PointsBuilder

        builder, run = PointsBuilder(self._question, self._is_noisy), (self._labels[0], 0)
        if self._known:
            builder.add_record(KNOWN, self._known)
        if self._record is None:
            builder.add_front(run, self.evaluations, self._outcome.x, self.f, self.violation, [])
        else:
            builder.add_record(run, joined([self._record[0].added(0, self._record[1])]))
        return builder.build()

    def __repr__(self) -> str:
        notes = ("" if self.feasible else ", none feasible") + (f", {self.failures} failed" if self.failures else "")
        taken = f" of {self.search}" if self._labels[0] == "auto" else ""
        return (
            f"<Result: {len(self.x)} solutions after {self.evaluations} evaluations{taken}{notes}; {self.stop_reason}>"
        )


def result_of(run: Run, labels: Pair, stop_reason: str | None = None, known: RecordRows | None = None) -> Result:
    """The run so far. `stop_reason` holds unless it has finished. `known` takes the place of the problem's."""
    outcome, problem, space = run.outcome(), run.setup.problem, run.setup.problem.question.space
    kept = {name: value for name, value in outcome._asdict().items() if name not in ("snapshots", "epochs")}
    kept["x"] = space.to_rows(outcome.x)
    kept["failure_x"] = None if outcome.failure_x is None else space.to_rows(np.atleast_2d(outcome.failure_x))[0]
    kept["stop_reason"] = outcome.stop_reason if run.finished else stop_reason
    return Result(
        **kept,
        seed=run.scorer.seed,
        variable_names=space.names,
        objective_names=problem.question.objectives,
        search=run.setup.algorithm.leading_search(problem, run.setup.budget)
        or name_of(run.setup.algorithm)
        or labels[0],
        _outcome=outcome,
        _labels=labels,
        _question=problem.question,
        _is_noisy=problem.noisy,
        _known=known or known_rows(problem),
        _record=None if run.record is None else (run.record, len(run.record)),
    )
