"""What runs in Ray's worker processes: trial tasks, and the start-up that the actors share with them."""

import os
import pickle
import signal
import socket
import threading
from functools import cache, lru_cache

from distmoea.engine.batch import Batch, Harvest, Reaper, work
from distmoea.engine.serial import Children
from distmoea.support.errors import InputError
from distmoea.support.versions import software
from distmoea.trial.run import Run
from distmoea.trial.setup import Setup

REAL_HOME = "DISTMOEA_REAL_HOME"  # set where Ray's daemons have a private one

children = Children()


@cache
def settle_in() -> None:
    """Before any of the user's code."""
    if (home := os.environ.pop(REAL_HOME, None)) is not None:
        os.environ["HOME"] = home
    if threading.current_thread() is threading.main_thread():
        # Ray turns SIGTERM into SystemExit, which inside an objective would pass for a failed evaluation.
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


@lru_cache(maxsize=16)
def unpack(package: bytes) -> Setup:
    """A setup travels with the driver's versions, so that a node that differs, even a late one, runs nothing."""
    settle_in()
    expected, setup = pickle.loads(package)
    if different := [
        f"{name} {own} against {expected[name]}" for name, own in software().items() if own != expected[name]
    ]:
        raise InputError(
            f"the node {socket.gethostname()} has other versions than the driver: {', '.join(different)}; "
            "install the same on every node"
        )
    return pickle.loads(setup)


def warm_up(package: bytes) -> str | None:
    """Fill this node's compile cache. Returns the message of a refusal; other errors are left for the runs to meet."""
    try:
        with Run(unpack(package), seed=0) as run:
            run.warm_up()
    except InputError as error:
        return str(error)
    except Exception:
        pass
    return None


def trials(package: bytes, batch: Batch) -> Harvest:
    try:
        setup = unpack(package)
        return work(setup, batch, children.for_problem(setup.problem))
    except Exception as error:
        return all_failed(batch, error)


def all_failed(batch: Batch, error: Exception) -> Harvest:
    reaper = Reaper(batch.pair)
    for ticket in batch.tickets:
        reaper.fail(ticket, error)
    return reaper.close()
