"""What the progress display says of the searches themselves."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from distmoea.evaluation.rows import RecordRows
from distmoea.kernels.ceilings import SURE_JUMP, penalised
from distmoea.problems.question import NOT_FINITE, Question
from distmoea.store import kept
from distmoea.store.outcome import Outcome, Pair
from distmoea.store.schema import matrices_of
from distmoea.store.writer import Store
from distmoea.support.arrays import NO_OBJECTIVE, Floats
from distmoea.support.text import as_text
from distmoea.trial.tally import Tally

MOST_VALUES = 500  # of each problem, that are looked at for a penalty


class Tallies:
    """They count the runs that this command works on. Each problem's first failed evaluation is told at once."""

    def __init__(self, store: Store, say: Callable[[str], None]) -> None:
        self._store, self._say = store, say
        self.running: dict[tuple[Pair, int], Tally] = {}
        self._ended: dict[str, Tally] = {}
        self._has_failed: set[str] = set()
        self._values: dict[str, Floats | None] = {}  # by problem: its first objectives, until a penalty is told
        self._latest: str | None = None  # the problem that was last heard of

    def _question(self, pair: Pair) -> Question:
        return self._store.manifest.problems[pair[1]].question

    def note_record(self, pair: Pair, run: int, part: RecordRows, with_folders: set[int] | None = None) -> None:
        """`with_folders` is None for rows of an earlier command."""
        scores, self._latest = part.scores(self._question(pair)), pair[1]
        tally = Tally.of_record(part, scores, self._question(pair))
        self.running[pair, run] = self.running.get((pair, run), Tally()).plus(tally)
        self._remark_on_penalty(pair, scores.y[scores.violation < np.inf])
        if tally.failures and with_folders is not None and pair[1] not in self._has_failed:
            index = int(part.index[row := int(np.argmax(scores.has_failed))])
            place = kept.kept_name(pair, run, index)
            place = f"{self._store.folder}/{place}" if self._store.unpacks else f"{place}, in the results folder"
            folder = f"\nIts folder is kept: {place}" if index in with_folders else ""
            self._tell_failure(pair, run, scores.codes[row], part.failures[index] + folder)

    def recount(self, pair: Pair, run: int) -> None:
        """After rows have been taken out of a record."""
        self.running.pop((pair, run), None)
        self._has_failed.discard(pair[1])
        for part in self._store.records.parts(pair, run):
            self.note_record(pair, run, part)

    def _remark_on_penalty(self, pair: Pair, y: Floats) -> None:
        question = self._question(pair)
        if (before := self._values.get(pair[1], np.empty((0, len(question.signs))))) is None:
            return
        f = np.vstack([before, question.minimised(y[:MOST_VALUES])])
        is_penalty = penalised(f, SURE_JUMP) & (f != NO_OBJECTIVE)
        self._values[pair[1]] = f if len(f) < MOST_VALUES else None
        if len(f) >= 12 and (counts := is_penalty.sum(axis=0)).max() > 1:
            k, self._values[pair[1]] = int(counts.argmax()), None
            self._say(
                f"{pair[1]}: {question.objectives[k]} is {f[is_penalty[:, k], k][0] * question.signs[k]:g} at some "
                "points, far from its other values, which looks like a penalty. To report a failure, return NaN or "
                "raise an error; a command exits with an error, or is caught by `fail_if`."
            )

    def note_front(self, pair: Pair, run: int, front: Outcome) -> None:
        """Of a paused run without a record."""
        self._latest = pair[1]
        self.running[pair, run] = Tally.of_front(
            front.evaluations, front.failures, front.f, front.violation, self._question(pair)
        )
        if front.failure_x is not None:
            self._tell_failure(pair, run, front.failure_x, front.failure_message or NOT_FINITE)

    def note_ended(self, pair: Pair, table: pa.Table, is_recorded: bool) -> None:
        """A quick run without a record is not counted."""
        for i, (run, failures) in enumerate(zip(table["run"].to_pylist(), table["failures"].to_pylist())):
            if failures and not is_recorded and pair[1] not in self._has_failed:
                self._tell_failure(
                    pair, run, np.array(table["failure_x"][i].as_py()), table["failure_message"][i].as_py()
                )
            if (tally := self.running.pop((pair, run), None)) is None:
                continue
            if not is_recorded:
                question, violation = self._question(pair), np.array(table["violation"][i].as_py())
                f = matrices_of(table["f"], len(question.signs))[i]
                tally = Tally.of_front(table["evaluations"][i].as_py(), failures, f, violation, question)
            self._ended[pair[1]] = self._ended.get(pair[1], Tally()).plus(tally)

    def _tell_failure(self, pair: Pair, run: int, x: Floats, message: str) -> None:
        if pair[1] not in self._has_failed:
            self._has_failed.add(pair[1])
            values = [f"{name} = {as_text(value)}" for name, value in self._question(pair).space.to_values(x).items()][
                :12
            ]
            self._say(
                f"First failed evaluation of {pair[1]} ({pair[0]}, run {run}), at {', '.join(values)}:\n{message}"
            )

    def __str__(self) -> str:
        if self._latest is None:
            return ""
        total = self._ended.get(self._latest, Tally())
        for (pair, _), tally in self.running.items():
            total = total.plus(tally) if pair[1] == self._latest else total
        return f"{self._latest}: {total.text(self._question(('', self._latest)))}"
