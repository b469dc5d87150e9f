"""Locks on files, which the system releases however a process ends."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, auto
from pathlib import Path


class Lock(Enum):
    HELD = auto()
    BUSY = auto()  # another process has it
    UNSUPPORTED = auto()  # as on Lustre and NFS, by how they are mounted


@contextmanager
def file_lock(path: Path, seconds: float = 0.0) -> Iterator[Lock]:
    """Try for `seconds` at most. Raises OSError only if the file cannot be opened."""
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        deadline = time.monotonic() + seconds
        while (lock := _try(descriptor)) is Lock.BUSY and time.monotonic() < deadline:
            time.sleep(0.02)
        try:
            yield lock
        finally:
            if lock is Lock.HELD:  # closing would not release it while a forked child lives
                fcntl.flock(descriptor, fcntl.LOCK_UN)
    finally:
        os.close(descriptor)


def _try(descriptor: int) -> Lock:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return Lock.BUSY
    except OSError:
        return Lock.UNSUPPORTED
    return Lock.HELD
