"""The other side of `ChildProcess`: three processes, each the parent of the next.

The first only waits, since Ray kills a worker's own children when that worker ends. The second is the supervisor.
Whatever the model starts stays its descendant, even under `setsid` or as a daemon, so it can end them all. It does so
when it is asked to, when the model's process ends, and when the caller is gone. The third evaluates the model.
"""

import ctypes
import os
import pickle
import shutil
import signal
import sys
import tempfile
import time
import traceback
from contextlib import nullcontext, suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path

import psutil

from distmoea.support.environment import limited_threads
from distmoea.support.errors import NodeFault

GRACE_SECONDS = 5.0  # between SIGTERM and SIGKILL
EVALUATION = "evaluation"  # a command's scratch folder, inside the child's
STOPPING_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
_SET_CHILD_SUBREAPER = 36  # of Linux's prctl


def main(requests: str, control: str, scratch: str) -> None:
    """`requests` and `control` are the numbers of two connections to the caller."""
    signal.pthread_sigmask(signal.SIG_SETMASK, STOPPING_SIGNALS)
    if supervisor := os.fork():
        os.close(int(requests))
        os.close(int(control))
        os.waitpid(supervisor, 0)
        os._exit(0)
    with suppress(AttributeError):
        ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    if worker := os.fork():
        os.close(int(requests))
        _supervise(worker, Connection(int(control)), scratch)
        os._exit(0)
    os.close(int(control))
    os.set_inheritable(int(requests), False)
    for each in STOPPING_SIGNALS:
        signal.signal(each, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    _serve(Connection(int(requests)), scratch)


def _supervise(worker: int, control: Connection, scratch: str) -> None:
    """Sends the worker's exit status once all processes have ended. Removes `scratch` when the caller lets go."""
    statuses: dict[int, int] = {}
    woken, waking = os.pipe()
    os.set_blocking(waking, False)
    signal.set_wakeup_fd(waking, warn_on_full_buffer=False)
    signal.signal(signal.SIGCHLD, lambda *_: None)

    def reap() -> None:
        with suppress(ChildProcessError):
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                statuses.update({worker: os.waitstatus_to_exitcode(ended[1])} if ended[0] == worker else {})

    reap()
    while worker not in statuses and control not in wait([control, woken]):
        os.read(woken, 4096)
        reap()
    deadline, told = time.monotonic() + GRACE_SECONDS, False
    while (left := psutil.Process().children(recursive=True)) and time.monotonic() < deadline + GRACE_SECONDS:
        for each in left:  # what starts during the grace may be cleaning up, and gets no SIGTERM
            with suppress(psutil.Error):
                if time.monotonic() > deadline:
                    each.kill()
                elif not told:
                    each.terminate()
        told = True
        time.sleep(0.002 if time.monotonic() < deadline - GRACE_SECONDS + 0.05 else 0.05)
        reap()
    with suppress(OSError, EOFError):
        control.send(statuses.get(worker, -signal.SIGKILL))
        while True:
            control.recv()
    shutil.rmtree(scratch, ignore_errors=True)


def _serve(requests: Connection, scratch: str) -> None:
    tempfile.tempdir = scratch
    try:
        threads, pickled = requests.recv()
        model = pickle.loads(pickled).in_folder(Path(scratch, EVALUATION))
    except Exception:
        with suppress(OSError):
            requests.send(traceback.format_exc())
        return
    with suppress(EOFError, OSError), limited_threads(threads) if threads else nullcontext():
        requests.send(None)
        while True:
            request = requests.recv()
            try:
                (answer,) = model.evaluate(request)
                sys.stdout.flush()
                requests.send(answer)
            except NodeFault as error:
                requests.send(error)
