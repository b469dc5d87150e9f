"""Evaluating in a child process, so that a hang or a crash costs one evaluation.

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
import traceback
from contextlib import nullcontext, suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from distmoea.models.command.program import Command
from distmoea.models.command.scratch import pack
from distmoea.models.python.function import Note, Notes, Seeds, in_process
from distmoea.problems.problem import Problem, spec_of
from distmoea.support.arrays import Floats
from distmoea.support.environment import limited_threads
from distmoea.support.errors import InputError, NodeFault
from distmoea.support.text import ending

START_SECONDS = 600  # importing the user's code is not held to the evaluation's timeout

_EVALUATION = "evaluation"  # a command's scratch folder, inside the child's
_BOOT = "import sys; sys.path[:] = sys.argv[4:]; from distmoea.models.child import serve; serve(*sys.argv[1:4])"


class Isolated:
    """Evaluates rows, as `in_process` does, in a child that is started again whenever it is lost."""

    def __init__(self, problem: Problem, threads: int | None = None, keep: str | None = None) -> None:
        self._threads, self._spec = threads, spec_of(problem)
        self._function: Any = problem.function
        self._keep = (keep or problem.function.keep) if isinstance(problem.function, Command) else "none"
        self._timeout = spec_of(problem).timeout
        try:
            self._problem = cloudpickle.dumps(problem)
        except Exception as error:
            raise InputError(
                f"timeout: the function cannot be sent to a child process ({error}); put it in a file"
            ) from None
        self._child: subprocess.Popen[bytes] | None = None

    def __call__(self, x: Floats, y: Floats, seeds: Seeds) -> Notes:
        notes = {}
        for i in range(len(x)):
            y[i], note = self._evaluate(x[i], seeds and seeds[i : i + 1])
            if note:
                notes[i] = note
        return notes

    def _evaluate(self, x: Floats, seeds: Seeds) -> tuple[Floats | float, Note | None]:
        if self._child is None:
            self.start()
        try:
            self._pipe.send((x, seeds))
            if self._pipe.poll(self._timeout):
                reply = self._pipe.recv()
            else:
                self._kill()
                reply = np.nan, Note(f"timed out after {self._timeout:g} s")
        except (EOFError, OSError):
            reply = np.nan, Note(f"the objective's process {ending(self._kill())}")
        except BaseException:  # as Ctrl-C; the next evaluation must not get this one's reply
            self.close()
            raise
        try:
            if isinstance(reply, NodeFault):
                raise reply
            return reply[0], self._with_folder(*reply)
        finally:
            shutil.rmtree(Path(self._scratch, _EVALUATION) if self._child else self._scratch, ignore_errors=True)

    def _with_folder(self, y: Floats | float, note: Note | None) -> Note | None:
        if self._keep == "none":
            return note
        has_failed = note is not None or self._spec.layout.violation(np.atleast_2d(y))[0] == np.inf
        if self._keep == "failed" and not has_failed:
            return note
        return (note or Note())._replace(folder=pack(Path(self._scratch, _EVALUATION), self._function))

    def start(self) -> None:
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
            self._pipe.send((self._threads, self._problem))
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
        problem = pickle.loads(pickled)
    except Exception:
        pipe.send(traceback.format_exc())
        return
    if isinstance(problem.function, Command):
        problem.function.scratch = Path(scratch, _EVALUATION)
    pipe.send(None)
    rows, y = in_process(problem), np.empty((1, spec_of(problem).outputs.count))
    with suppress(EOFError, OSError), limited_threads(threads) if threads else nullcontext():
        while True:
            x, seeds = pipe.recv()
            try:
                notes = rows(x[None], y, seeds)
                sys.stdout.flush()
                pipe.send((y[0], notes[0] if notes else None))
            except NodeFault as error:
                pipe.send(error)
