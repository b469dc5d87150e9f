"""The other side of `ChildProcess`: three processes, each the parent of the next.

The first only waits, since Ray kills a worker's own children when that worker ends. The second is the supervisor.
Whatever the model starts stays its descendant, even under `setsid` or as a daemon, so it can end them all. It does so
when it is asked to, when the model's process ends, and when the caller is gone. The third evaluates the model.
"""

import os
import pickle
import shutil
import signal
import sys
import tempfile
import traceback
from contextlib import nullcontext, suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path

from distmoea.support.environment import limited_threads
from distmoea.support.errors import NodeFault
from distmoea.support.processes import GRACE_SECONDS, STOPPING_SIGNALS, adopt_orphans, end_descendants, ended_children

EVALUATION = "evaluation"  # a command's scratch folder, inside the child's


def main(requests: str, control: str, scratch: str) -> None:
    """`requests` and `control` are the numbers of two connections to the caller."""
    signal.pthread_sigmask(signal.SIG_SETMASK, STOPPING_SIGNALS)
    if supervisor := os.fork():
        os.close(int(requests))
        os.close(int(control))
        os.waitpid(supervisor, 0)
        os._exit(0)
    adopt_orphans()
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
    woken, waking = os.pipe()
    os.set_blocking(waking, False)
    signal.set_wakeup_fd(waking, warn_on_full_buffer=False)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    statuses = dict(ended_children())
    while worker not in statuses and control not in wait([control, woken]):
        os.read(woken, 4096)
        statuses = dict(ended_children())
    statuses |= end_descendants(GRACE_SECONDS)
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
