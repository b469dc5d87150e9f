"""Sending a run's evaluations to the driver while its batch is still running."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from distmoea.evaluation.record import Record
from distmoea.evaluation.rows import RecordRows
from distmoea.store.outcome import Pair
from distmoea.support.errors import StudyError

SEND_SECONDS = 1.0
ROWS_KEPT = 10_000  # besides the last message's: a batch's result repeats them, in case a message was lost


class Recorded(NamedTuple):
    pair: Pair
    run: int
    part: RecordRows


Send = Callable[[Recorded], None]  # returns once the message is safe


class NotStored(BaseException):
    """The driver cannot write the results. It is no `Exception`, so that it passes through a plug-in's `except`."""


class _Stream:
    def __init__(self, pair: Pair, records: dict[int, Record], send: Send) -> None:
        self._pair, self._records, self._send = pair, records, send
        self._sent, self._lock, self._due = dict.fromkeys(records, 0), threading.Lock(), time.monotonic() + SEND_SECONDS

        self._is_refused = False

    def flush_if_due(self) -> None:
        if time.monotonic() >= self._due and not self._is_refused:
            self.flush()

    def on_add(self) -> None:
        """Nothing more is simulated while a message waits to be stored, or after one could not be."""
        self.flush_if_due()
        with self._lock:
            if self._is_refused:
                raise NotStored

    def flush(self) -> None:
        with self._lock, suppress(Exception):  # the batch's result has the same rows
            for run, record in self._records.items():
                if len(record) > self._sent[run]:
                    self._due = time.monotonic() + SEND_SECONDS
                    try:
                        self._send(Recorded(self._pair, run, part := record.added(self._sent[run])))
                    except StudyError:
                        self._is_refused = True
                        raise
                    self._sent[run] += len(part)
                    record.forget_folders(part)
                    record.forget_rows(self._sent[run] - len(part) - ROWS_KEPT)


@contextmanager
def streaming(pair: Pair, records: dict[int, Record | None], send: Send | None) -> Iterator[None]:
    """New rows go out about once a second: when one is added, since the next evaluation may hold the interpreter's
    lock for minutes, and from a timer, since there may be no next."""
    kept = {run: record for run, record in records.items() if record is not None}
    if send is None or not kept:
        yield
        return
    stream, ended = _Stream(pair, kept, send), threading.Event()

    def tick() -> None:
        while not ended.wait(SEND_SECONDS / 2):
            stream.flush_if_due()

    for record in kept.values():
        record.on_add = stream.on_add
    (timer := threading.Thread(target=tick, daemon=True)).start()
    try:
        yield
    except KeyboardInterrupt:  # then there is no result
        stream.flush()
        raise
    finally:
        ended.set()
        timer.join()
