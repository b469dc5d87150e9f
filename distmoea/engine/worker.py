"""What runs in Ray's worker processes: tasks, and the set-up that actors share with them."""

import os
import pickle
import select
import signal
import socket
import stat
import threading
from contextlib import suppress
from dataclasses import replace
from typing import Any

import ray

from distmoea.engine.inbox import Started, sender
from distmoea.study.batch import Batch, BatchResult, not_started
from distmoea.study.serial import LocalRunner
from distmoea.support.environment import limited_threads
from distmoea.support.errors import InputError
from distmoea.support.once import once
from distmoea.support.places import REAL_HOME, enter_shipped_copy
from distmoea.support.versions import software
from distmoea.trial.run import Run
from distmoea.trial.setup import Setup

runner = LocalRunner()


@once
def set_up_process() -> None:
    """Before any of the user's code."""
    if (home := os.environ.pop(REAL_HOME, None)) is not None:
        os.environ["HOME"] = home
        _end_with_parent()
    if threading.current_thread() is threading.main_thread():
        # Ray turns SIGTERM into SystemExit, which inside an objective would pass for a failed evaluation.
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _close_sockets_in_forks()
    enter_shipped_copy()


def _end_with_parent() -> None:
    """A local Ray's worker would go on evaluating for a second or two after its driver and its raylet are killed."""

    def watch(parent: int) -> None:
        poller = select.poll()
        poller.register(parent, select.POLLIN)
        poller.poll()
        os._exit(1)

    with suppress(AttributeError, OSError):  # only Linux has this
        threading.Thread(target=watch, args=(os.pidfd_open(os.getppid()),), daemon=True).start()


def _close_sockets_in_forks() -> None:
    """Ray sees that a worker has died by its sockets closing. A process that the objective forked would hold them."""

    def inode(descriptor: int) -> int | None:
        with suppress(OSError):
            status = os.fstat(descriptor)
            return status.st_ino if stat.S_ISSOCK(status.st_mode) else None
        return None

    def close() -> None:
        nothing = os.open(os.devnull, os.O_RDWR)
        for descriptor, number in sockets.items():
            if number and descriptor > 2 and inode(descriptor) == number:
                os.dup2(nothing, descriptor, inheritable=False)
        os.close(nothing)

    sockets = {int(name): inode(int(name)) for name in os.listdir("/dev/fd")}
    os.register_at_fork(after_in_child=close)


def node_id() -> str:
    return ray.get_runtime_context().get_node_id()


@once
def unpack(packed: bytes) -> Setup:
    """A node whose versions differ from the driver's runs nothing, however late it joins."""
    set_up_process()
    expected, setup = pickle.loads(packed)
    if different := [
        f"{name} {own} against {expected[name]}" for name, own in software().items() if own != expected[name]
    ]:
        raise InputError(
            f"the node {socket.gethostname()} has other versions than the driver: {', '.join(different)}; "
            "install the same on every node"
        )
    with limited_threads(1):  # as when the driver loaded the user's code
        return pickle.loads(setup)


def warm_up(packed: bytes) -> str | None:
    """Fill this node's compile cache. Returns the message of a refusal; other errors are left for the runs to meet."""
    try:
        with Run(unpack(packed), seed=0) as run:
            run.warm_up()
    except InputError as error:
        return str(error)
    except Exception:
        pass
    return None


def run_task(packed: bytes, batch: Batch, inbox: Any, call: int) -> BatchResult:
    if inbox is not None:
        inbox.put.remote(Started(call, node_id()))
    try:
        result = runner.run(unpack(packed), batch, sender(inbox))
    except Exception as error:
        result = not_started(batch, error)
    return replace(result, node=node_id())
