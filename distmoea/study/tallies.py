"""What the progress display says of the searches themselves."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from distmoea.space.variable import Layout
from distmoea.store import kept
from distmoea.store.outcome import NOT_FINITE, Outcome, Pair, RecordRows
from distmoea.store.schema import matrices_of
from distmoea.store.writer import Store
from distmoea.support.arrays import Floats
from distmoea.support.text import as_text
from distmoea.trial.tally import Tally


class Tallies:
    """They count the runs that this command works on. Each problem's first failed evaluation is told at once."""

    def __init__(self, store: Store, say: Callable[[str], None]) -> None:
        self._store, self._say = store, say
        self.running: dict[tuple[Pair, int], Tally] = {}
        self._ended: dict[str, Tally] = {}
        self._has_failed: set[str] = set()
        self._latest: str | None = None  # the problem that was last heard of

    def _layout(self, pair: Pair) -> Layout:
        return self._store.manifest.problems[pair[1]].layout

    def note_record(self, pair: Pair, run: int, part: RecordRows, with_folders: set[int] | None = None) -> None:
        """`with_folders` is None for rows of an earlier command."""
        tally, self._latest = Tally.of_record(part, self._layout(pair)), pair[1]
        self.running[pair, run] = self.running.get((pair, run), Tally()).plus(tally)
        if tally.failures and with_folders is not None and pair[1] not in self._has_failed:
            x, y = part.split(self._layout(pair))
            number = part.numbers[row := int(np.argmax(self._layout(pair).violation(y) == np.inf))]
            place = kept.kept_name(pair, run, number)
            place = f"{self._store.folder}/{place}" if self._store.unpacks else f"{place}, in the results folder"
            folder = f"\nIts folder is kept: {place}" if number in with_folders else ""
            self._tell_failure(pair, run, x[row], part.messages.get(number, NOT_FINITE) + folder)

    def note_front(self, pair: Pair, run: int, front: Outcome) -> None:
        """Of a paused run without a record."""
        self._latest = pair[1]
        self.running[pair, run] = Tally.of_front(
            front.evaluations, front.failures, front.f, front.violation, self._layout(pair)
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
                layout, violation = self._layout(pair), np.array(table["violation"][i].as_py())
                f = matrices_of(table["f"], len(layout.signs))[i]
                tally = Tally.of_front(table["evaluations"][i].as_py(), failures, f, violation, layout)
            self._ended[pair[1]] = self._ended.get(pair[1], Tally()).plus(tally)

    def _tell_failure(self, pair: Pair, run: int, x: Floats, message: str) -> None:
        if pair[1] not in self._has_failed:
            self._has_failed.add(pair[1])
            values = [
                f"{each.name} = {as_text(each.value(n))}"
                for each, n in zip(self._layout(pair).variables[:12], x.tolist())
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
        return f"{self._latest}: {total.text(self._layout(('', self._latest)))}"
