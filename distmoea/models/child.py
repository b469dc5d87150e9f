"""A model in a child process, so that a hang or a crash costs one evaluation. supervisor.py is the child's side."""

import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import count
from multiprocessing.connection import Pipe, wait
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from distmoea.models.model import Account, Answer, Entry, Model, Request, Unavailable
from distmoea.models.supervisor import EVALUATION
from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError, LastingFault, NodeFault
from distmoea.support.processes import GRACE_SECONDS, STOPPING_SIGNALS
from distmoea.support.text import counted, ending

START_SECONDS = 600  # importing the user's code is not held to the evaluation's timeout
FAULT_PAUSES = (0.5, 1.0, 2.0)  # seconds, before the evaluation is left to another machine
LONGEST_PAUSE = 600  # those of `retry_if` begin at one second, and double
_BOOT = "import sys; sys.path[:] = sys.argv[4:]; from distmoea.models.supervisor import main; main(*sys.argv[1:4])"


class ChildProcess(Model):
    """Another model, evaluated in a child that is started again whenever it is lost."""

    _pickled: bytes
    is_separate = True

    def __init__(self, model: Model, timeout: float | None, threads: int | None = None, is_try: bool = False) -> None:
        self.signature, self._model = model.signature, model
        self._timeout, self._threads, self._is_try = timeout, threads, is_try
        self._child: subprocess.Popen[bytes] | None = None
        self._status: int | None = None  # of the model's process, once it has ended

    def opened(self, threads: int | None = None, is_try: bool = False) -> Model:
        opened = ChildProcess(self._model, self._timeout, threads, is_try)
        try:
            opened._pickled = cloudpickle.dumps(self._model)
        except Exception as error:
            raise InputError(
                f"timeout: the function cannot be sent to a child process ({error}); put it in a file"
            ) from None
        return opened

    def evaluate(self, request: Request) -> Iterator[Answer]:
        for row in range(len(request.codes)):
            yield self._patiently(request.part(row, row + 1))._replace(first=row)

    def _patiently(self, request: Request) -> Answer:
        """A fault of the machine may pass, so the evaluation is tried again here first."""
        fault_pauses, retries = iter(FAULT_PAUSES), count()
        while True:
            try:
                return self._evaluate(request)
            except Unavailable as fault:
                if (retry := next(retries)) >= fault.retries:
                    raise LastingFault(f"{fault}, also after {counted(retry, 'more attempt')}") from None
                time.sleep(min(2**retry, LONGEST_PAUSE))
            except NodeFault:
                if self._is_try or (pause := next(fault_pauses, None)) is None:
                    raise
                time.sleep(pause)

    def _evaluate(self, request: Request) -> Answer:
        self.wait_until_ready()
        began, scratch = time.perf_counter(), Path(self._scratch, EVALUATION)
        try:
            try:
                reply = self._answer(request, scratch)
            except NodeFault as fault:
                if not self._is_try:
                    raise
                reply = Answer(0, 1, np.nan, 0.0, failure=f"{fault}\nA study would try again, and not store this.")
            seconds, has_failed = time.perf_counter() - began, reply.failure is not None or self._lacks_output(reply)
            folder = self._model.pack(scratch, has_failed, "all" if self._is_try else None)
            return reply._replace(seconds=seconds, folder=folder)
        except BaseException as error:
            if not isinstance(error, NodeFault):  # as Ctrl-C; the next evaluation must not get this one's reply
                self._end_processes()
            raise
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
            if self._status is not None:
                self.close()

    def _lacks_output(self, answer: Answer) -> bool:
        is_finite = np.isfinite(np.broadcast_to(answer.outputs, (1, len(self.signature.outputs))))[0]
        return not all(ok or name in self.signature.optional for ok, name in zip(is_finite, self.signature.outputs))

    def _answer(self, request: Request, scratch: Path) -> Answer:
        try:
            reply = self._reply(request, self._timeout)
        except TimeoutError:
            self._end_processes()
            failure = f"timed out after {self._timeout:g} s{self._model.timed_out(scratch)}"
            return Answer(0, 1, np.nan, 0.0, failure=failure)
        except (EOFError, OSError):
            failure = f"the objective's process {ending(status := self._end_processes(has_ended=True))}"
            if -status in STOPPING_SIGNALS:
                raise NodeFault(failure) from None
            return Answer(0, 1, np.nan, 0.0, failure=failure)
        if isinstance(reply, NodeFault):
            raise reply
        return reply

    def _reply(self, message: Any, seconds: float | None) -> Any:
        """Raises TimeoutError, or EOFError or another OSError if the model's process has ended."""
        self._requests.send(message)
        if not (ready := wait([self._requests, self._control], seconds)):
            raise TimeoutError
        if self._requests not in ready:
            raise EOFError
        return self._requests.recv()

    def check(self) -> None:
        self._model.check()

    def files(self) -> list[Entry]:
        return self._model.files()

    def formulas_in(self) -> tuple[str, ...]:
        return self._model.formulas_in()

    def roundings(self) -> Mapping[str, Callable[[float], float]]:
        return self._model.roundings()

    def scripts(self) -> list[Path]:
        return self._model.scripts()

    def introduce(self, codes: Floats, seed: int | None) -> list[str]:
        return self._model.introduce(codes, seed)

    def explain(self, answer: Answer, codes: Floats, folder: Path | None) -> Account:
        account = self._model.explain(answer, codes, folder)
        if (answer.failure or "").startswith("timed out"):
            account.advice.insert(0, "Raise `timeout`, or check that the program does not wait for input.")
        return account

    def wait_until_ready(self) -> None:
        if self._child is not None and self._control.poll():  # it ended between two evaluations
            self.close()
        if self._child is not None:
            return
        try:
            self._start()
            error = self._reply((self._threads, self._pickled), START_SECONDS)
        except (EOFError, OSError) as cause:
            is_late, is_lost = isinstance(cause, TimeoutError), isinstance(cause, EOFError | ConnectionError)
            error = f"not loaded in {START_SECONDS} s" if is_late else "it ended while loading" if is_lost else cause
        if error:
            self.close()
            raise NodeFault(f"the objective could not be started in a child process: {error}")

    def _start(self) -> None:
        self._scratch, self._status = tempfile.mkdtemp(prefix="distmoea-"), None
        (self._requests, requests), (self._control, control) = Pipe(), Pipe()
        numbers = requests.fileno(), control.fileno()
        with requests, control:
            try:
                self._child = subprocess.Popen(
                    [sys.executable, "-c", _BOOT, *map(str, numbers), self._scratch, *map(str, sys.path)],
                    stdin=subprocess.DEVNULL,
                    pass_fds=numbers,
                    start_new_session=True,
                )
            except OSError:
                shutil.rmtree(self._scratch, ignore_errors=True)
                raise

    def close(self) -> None:
        if (child := self._child) is not None:
            try:
                self._end_processes()
            finally:
                self._child = None
                self._requests.close()
                self._control.close()
            shutil.rmtree(self._scratch, ignore_errors=True)
            with suppress(subprocess.TimeoutExpired):
                child.wait(GRACE_SECONDS)

    def _end_processes(self, has_ended: bool = False) -> int:
        """End the model's process and all that it started. Returns its exit status."""
        if self._status is None:
            status = -signal.SIGHUP  # if the supervisor is lost, as when the whole job is killed
            with suppress(OSError):
                if not self._control.poll(1 if has_ended else 0):
                    self._control.send(None)
            with suppress(EOFError, OSError):
                status = self._control.recv() if self._control.poll(3 * GRACE_SECONDS) else status
            self._status = status
        return self._status
