"""The one way from a search's point to its outputs. docs/architecture.md lists the same steps."""

import math
import threading
from collections.abc import Callable, Sequence

import numpy as np

from distmoea.evaluation.numbering import Numbering
from distmoea.evaluation.past import Answered, Past, key_of
from distmoea.evaluation.placement import Placement
from distmoea.evaluation.record import Record
from distmoea.models.model import Answer, Model, new_request
from distmoea.problems.formulation import Formulation
from distmoea.problems.question import Question
from distmoea.support.arrays import Floats, Ints

Failures = dict[int, Answer]  # by row
# Takes rows of coordinates, rows of outputs to fill, the search's count `spent`, and the run's seed. Returns the
# failures, and the rows at which another point was evaluated; it leaves that point's coordinates in the row.
Evaluate = Callable[[Floats, Floats, int, int], tuple[Failures, Sequence[int]]]


class EvaluationPath:
    """With a `past` there is a record. `first_known` are the rows of `past.known` that the search is shown first."""

    def __init__(
        self, problem: Formulation, model: Model, past: Past | None = None, first_known: Ints | None = None
    ) -> None:
        self.model, self._question, self._is_noisy = model, problem.question, problem.noisy
        self._space, self._past, self.placement = problem.question.space, past, Placement(problem)
        self._start = self.placement.placed(problem.start)
        self._running: dict[bytes, threading.Lock] = {}  # by key; held while that point is being evaluated
        self.record, self.numbering, self._last_stored = None, Numbering(), -1
        if past is not None:
            self._free = past.known.take(np.empty(0, np.int64) if first_known is None else first_known)
            self.record = Record(self._question, past, problem.noisy)
            self.numbering = Numbering(len(self._free.index), past.inheritance)
            known = set(map(key_of, past.known.codes)) if len(self._start) else set()
            self._start = self._start[[key_of(each) not in known for each in self._start]] if known else self._start
            self._last_stored = int(past.replay.index.max(initial=self.numbering.index(self.numbering.free - 1)))
        self.chosen_from = self.numbering.free + len(self._start)  # before this count, the search has no choice
        # `evaluate` may be called for each point of a function that takes a microsecond, so it looks these up.
        self._first_index, self._is_mapped = self.numbering.index(0), not self._space.codes_are_coordinates
        self._prescribed_until = max(self.chosen_from, self._last_stored + 1 - self._first_index)
        self._has_formulas = self._question.wanted is not self._question.outputs

    def evaluate(self, x: Floats, y: Floats, spent: int, seed: int) -> tuple[Failures, Sequence[int]]:
        """This is an `Evaluate`. The integer coordinates of `x` are rounded already."""
        question = self._question
        failures: Failures = {}
        codes = proposed = self._space.to_codes(x) if self._is_mapped else x  # 1
        if self.placement.moves_points:
            codes = self.placement.placed(proposed)
        replaced = self._prescribe(codes, spent) if spent < self._prescribed_until else []  # 2
        if codes is not proposed:
            replaced = sorted({*replaced, *np.flatnonzero((codes != proposed).any(axis=1)).tolist()})
        given = np.empty((len(x), len(question.wanted))) if self._has_formulas else y
        if self.record is None:
            for answer in self.model.evaluate(new_request((codes, seed, range(spent, spent + len(x))))):  # 4
                first, count = answer.first, answer.count
                given[first if count == 1 else slice(first, first + count)] = answer.outputs
                if answer.failure and not question.is_infeasible(codes[first], answer.outputs):
                    failures[first] = answer
        else:
            waiting = list(range(len(x)))
            while waiting:
                waiting = self._through_record(waiting, codes, given, spent, seed, failures)  # 3 to 5
        if given is not y:
            y[:] = question.complete(codes, given)  # 6
            is_finite = math.isfinite(sum(y.ravel().tolist()))  # for one row, quicker than NumPy
            for row in () if is_finite else np.flatnonzero(question.violation(y) == np.inf).tolist():
                failures.setdefault(row, Answer(row, 1, np.nan, 0.0, failure=question.why_failed(y[row])))
        for row in failures:
            y[row] = np.nan
        if replaced:
            x[replaced] = self._space.to_coordinates(codes[replaced])
        return failures, replaced

    def simulate(self, codes: Floats, index: int, seed: int) -> None:
        """Record one point under this index, with no search."""
        self._through_record([0], codes[None], np.empty((1, len(self._question.wanted))), index, seed, {})

    def known_keys(self) -> list[bytes]:
        """Of the points that were evaluated before the search began."""
        return [] if self._past is None else list(map(key_of, self._past.known.codes))

    def codes_of(self, x: Floats) -> Floats:
        """The points at which these rows of coordinates are evaluated."""
        return self.placement.placed(self._space.to_codes(x))

    def _prescribe(self, codes: Floats, spent: int) -> list[int]:
        """Put the points that are prescribed in place of the search's. Returns their rows."""
        replaced = []
        for row in range(len(codes)):
            point = self.prescribed(spent + row)
            if point is not None and (spent + row < self.chosen_from or (point != codes[row]).any()):
                codes[row] = point
                replaced.append(row)
        return replaced

    def prescribed(self, spent: int) -> Floats | None:
        """The codes that the search's next point must have: a known point, a recorded one, or one of `start`."""
        if stored := self._stored(spent):
            return stored[0].codes[stored[1]]
        return self._start[spent - self.numbering.free] if spent < self.chosen_from else None

    def has_answer(self, codes: Floats, spent: int) -> bool:
        """Can this evaluation do without the model?"""
        return self._stored(spent) is not None or (self.record is not None and key_of(codes) in self.record)

    def due_before(self, x: Floats, spent: int) -> int:
        """How many prescribed points must be spent before these coordinates can be the search's next."""
        if spent < self.chosen_from:
            return self.chosen_from - spent
        for row, codes in enumerate(self.codes_of(x) if self.numbering.index(spent) <= self._last_stored else ()):
            if (point := self.prescribed(spent + row)) is not None and (point != codes).any():
                return self._last_stored + 1 - self.numbering.index(spent)
        return 0

    def _stored(self, spent: int) -> tuple[Answered, int] | None:
        """The table and the row that answer this evaluation, if it was made before."""
        index = self.numbering.index(spent)
        if self._past is None or index > self._last_stored:
            return None
        if spent < self.numbering.free:
            return self._free, spent
        replay = self._past.replay
        row = int(replay.index.searchsorted(index))
        return (replay, row) if replay.index[row] == index else None

    def _through_record(
        self, rows: list[int], codes: Floats, given: Floats, spent: int, seed: int, failures: Failures
    ) -> list[int]:
        """Answer rows from the record, or ask the model and record its answers.

        Returns the rows whose point was being evaluated for another row, here or in another thread.
        """
        record, past, first = self.record, self._past, self._first_index + spent
        assert record is not None and past is not None
        busy, asked, keys, indices, waiting = threading.Lock(), [], [], [], {}
        held: dict[bytes, int] = {}
        with busy:
            try:
                for row in rows:
                    if first + row <= self._last_stored and (stored := self._stored(spent + row)):
                        table, place = stored
                        given[row] = table.given[place]
                        if failure := past.messages.get(int(table.index[place])):
                            failures[row] = Answer(0, 1, None, 0.0, failure=failure)
                        continue
                    key = key_of(codes[row])
                    holder = busy if self._is_noisy else self._running.setdefault(key, busy)
                    if not self._is_noisy and (holder is not busy or key in held):
                        waiting[row] = holder
                        continue
                    held[key] = row
                    if key in record:
                        given[row] = (answer := record.recall(key)).outputs
                        if answer.failure:
                            failures[row] = answer
                        record.add(first + row, codes[row], given[row], answer, is_repeat=True)
                    else:
                        asked.append(row)
                        keys.append(key)
                        indices.append(first + row)
                points = codes if len(asked) == len(codes) else codes[asked]
                for answer in self.model.evaluate(new_request((points, seed, indices))) if asked else ():
                    if answer.failure:
                        answer = failed_unless_infeasible(answer, points[answer.first], self._question)
                    for k in range(answer.first, answer.first + answer.count):
                        outputs = given[row := asked[k]]
                        outputs[:] = answer.outputs[k - answer.first] if answer.count > 1 else answer.outputs
                        if answer.failure:
                            failures[row] = answer
                        record.remember(keys[k], outputs, answer.failure)
                        record.add(indices[k], codes[row], outputs, answer)
            finally:
                for key in held:
                    self._running.pop(key, None)
        for holder in waiting.values():
            with holder:
                pass
        return list(waiting)


def failed_unless_infeasible(answer: Answer, codes: Floats, question: Question) -> Answer:
    """An evaluation that lacks some outputs has not failed if those that it gave miss a limit."""
    if answer.failure and question.is_infeasible(codes, answer.outputs):
        return answer._replace(failure=None, wrong_shape=False)
    return answer
