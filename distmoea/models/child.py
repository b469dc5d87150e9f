"""A model in a child process, so that a hang or a crash costs one evaluation.

The child leads a process group, which also holds whatever it starts. The whole group is killed at a
timeout, at the end of the run, and by a watchdog if this process dies.
"""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext, suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path

import cloudpickle
import numpy as np

from distmoea.models.model import Account, Answer, Entry, Model, Request
from distmoea.space.variable import Value
from distmoea.support.environment import limited_threads
from distmoea.support.errors import InputError, NodeFault
from distmoea.support.text import ending

START_SECONDS = 600  # importing the user's code is not held to the evaluation's timeout

_EVALUATION = "evaluation"  # a command's scratch folder, inside the child's
_BOOT = "import sys; sys.path[:] = sys.argv[4:]; from distmoea.models.child import serve; serve(*sys.argv[1:4])"


class ChildProcess(Model):
    """Another model, evaluated in a child that is started again whenever it is lost."""

    def __init__(
        self, model: Model, timeout: float | None, threads: int | None = None, keep: str | None = None
    ) -> None:
        self.signature, self._model = model.signature, model
        self._timeout, self._threads, self._keep = timeout, threads, keep
        self._child: subprocess.Popen[bytes] | None = None

    def opened(self, threads: int | None = None, keep: str | None = None) -> Model:
        opened = ChildProcess(self._model, self._timeout, threads, keep)
        try:
            opened._pickled = cloudpickle.dumps(self._model)
        except Exception as error:
            raise InputError(
                f"timeout: the function cannot be sent to a child process ({error}); put it in a file"
            ) from None
        return opened

    _pickled: bytes

    def evaluate(self, request: Request) -> Iterator[Answer]:
        for row in range(len(request.codes)):
            yield self._evaluate(request.part(row, row + 1))._replace(first=row)

    def _evaluate(self, request: Request) -> Answer:
        self.wait_until_ready()
        began = time.perf_counter()
        try:
            self._pipe.send(request)
            if self._pipe.poll(self._timeout):
                reply = self._pipe.recv()
            else:
                self._kill()
                reply = Answer(0, 1, np.nan, 0.0, failure=f"timed out after {self._timeout:g} s")
        except (EOFError, OSError):
            reply = Answer(0, 1, np.nan, 0.0, failure=f"the objective's process {ending(self._kill())}")
        except BaseException:  # as Ctrl-C; the next evaluation must not get this one's reply
            self.close()
            raise
        try:
            if isinstance(reply, NodeFault):
                raise reply
            seconds, scratch = time.perf_counter() - began, Path(self._scratch, _EVALUATION)
            has_failed = reply.failure is not None or not np.isfinite(reply.outputs).all()
            return reply._replace(seconds=seconds, folder=self._model.pack(scratch, has_failed, self._keep))
        finally:
            shutil.rmtree(Path(self._scratch, _EVALUATION) if self._child else self._scratch, ignore_errors=True)

    def check(self) -> None:
        self._model.check()

    def files(self) -> list[Entry]:
        return self._model.files()

    def roundings(self) -> Mapping[str, Callable[[float], float]]:
        return self._model.roundings()

    def scripts(self) -> list[Path]:
        return self._model.scripts()

    def introduce(self, values: Mapping[str, Value], seed: int | None) -> list[str]:
        return self._model.introduce(values, seed)

    def explain(self, answer: Answer, folder: Path | None) -> Account:
        account = self._model.explain(answer, folder)
        if (answer.failure or "").startswith("timed out"):
            account.advice.insert(0, "Raise `timeout`, or check that the program does not wait for input.")
        return account

    def wait_until_ready(self) -> None:
        if self._child is not None:
            return
        self._pipe, theirs = Pipe()
        watched, self._watched_pipe = os.pipe()
        self._scratch = tempfile.mkdtemp(prefix="distmoea-")
        self._child = subprocess.Popen(
            [sys.executable, "-c", _BOOT, str(theirs.fileno()), str(watched), self._scratch, *map(str, sys.path)],
            stdin=subprocess.DEVNULL,
            pass_fds=(theirs.fileno(), watched),
            start_new_session=True,
        )
        theirs.close()
        os.close(watched)
        try:
            self._pipe.send((self._threads, self._pickled))
            error = self._pipe.recv() if self._pipe.poll(START_SECONDS) else f"not loaded in {START_SECONDS} s"
        except (EOFError, OSError):
            error = "it ended while loading"
        if error:
            self.close()
            raise NodeFault(f"the objective could not be started in a child process: {error}")

    def close(self) -> None:
        if self._child is not None:
            self._kill()
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _kill(self) -> int:
        """End the child's process group. Returns the child's exit status."""
        if self._child is None:
            return 0
        child, self._child = self._child, None
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGKILL)
        status = child.wait()
        self._pipe.close()
        os.close(self._watched_pipe)
        return status


def serve(pipe_number: str, watched: str, scratch: str) -> None:
    """The child's side."""
    if os.fork() == 0:  # the watchdog is a process, since a hung objective may hold the interpreter's lock
        os.close(int(pipe_number))
        os.read(int(watched), 1)  # returns when the parent is gone
        shutil.rmtree(scratch, ignore_errors=True)
        os.killpg(0, signal.SIGKILL)
    tempfile.tempdir = scratch
    os.set_inheritable(int(pipe_number), False)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    pipe = Connection(int(pipe_number))
    try:
        threads, pickled = pipe.recv()
        model = pickle.loads(pickled).in_folder(Path(scratch, _EVALUATION))
    except Exception:
        pipe.send(traceback.format_exc())
        return
    pipe.send(None)
    with suppress(EOFError, OSError), limited_threads(threads) if threads else nullcontext():
        while True:
            request = pipe.recv()
            try:
                (answer,) = model.evaluate(request)
                sys.stdout.flush()
                pipe.send(answer)
            except NodeFault as error:
                pipe.send(error)
