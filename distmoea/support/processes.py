"""Ending all that a process has started, also what has left its process group or lost its parent."""

import ctypes
import os
import signal
import time
from collections.abc import Iterator
from contextlib import suppress

import psutil

GRACE_SECONDS = 5.0  # between SIGTERM and SIGKILL
STOPPING_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
_SET_CHILD_SUBREAPER = 36  # of Linux's prctl


def adopt_orphans() -> None:
    """From now on, a descendant whose parent ends becomes a child of this process. Only Linux can do this."""
    with suppress(AttributeError):
        ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def ended_children() -> Iterator[tuple[int, int]]:
    """The id and exit status of each child that has ended since the last call."""
    with suppress(ChildProcessError):
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            yield ended[0], os.waitstatus_to_exitcode(ended[1])


def end_descendants(grace: float, signals_first: bool = True) -> dict[int, int]:
    """SIGTERM, and SIGKILL after the grace. What starts in between may be cleaning up, and gets no SIGTERM.

    Returns the children's exit statuses.
    """
    began, statuses = time.monotonic(), dict(ended_children())
    while (left := psutil.Process().children(recursive=True)) and (waited := time.monotonic() - began) < grace + 2:
        for each in left if signals_first or waited > grace else ():
            with suppress(psutil.Error):
                each.terminate() if signals_first else each.kill()
        signals_first = False
        time.sleep(0.002 if waited < 0.05 else 0.05)
        statuses.update(ended_children())
    return statuses
