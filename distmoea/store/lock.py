"""Keeping a second writer out of a results folder: by a file lock, or by a lease where there are no locks."""

import json
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from distmoea.store.folder import TEMPORARY, Folder
from distmoea.support.errors import InputError, StudyError
from distmoea.support.locks import Lock, file_lock

LOCK = ".lock"  # on an object store this is the lease
LEASE = ".lease"
LEASE_SECONDS = 60


@contextmanager
def sole_writer(folder: Folder) -> Iterator[None]:
    if not folder.is_local:
        with _lease(folder, LOCK):
            yield
        return
    with ExitStack() as stack:
        try:
            Path(folder.root).mkdir(parents=True, exist_ok=True)
            lock = stack.enter_context(file_lock(Path(folder.path(LOCK))))
        except OSError as error:
            raise InputError(f"{folder}: cannot be written to ({error.strerror}); choose another with --out") from None
        if lock is Lock.BUSY:
            raise _in_use(folder)
        if lock is Lock.UNSUPPORTED or folder.exists(LEASE):  # another machine may mount the folder without locks
            stack.enter_context(_lease(folder, LEASE))
        for leftover in Path(folder.root).glob(f"**/{TEMPORARY}*"):
            leftover.unlink()
        yield


@contextmanager
def _lease(folder: Folder, name: str) -> Iterator[None]:
    """A file that names its holder, who renews it. It expires, so a dead holder keeps nobody out for long."""

    def claim() -> bytes:
        return json.dumps({"host": socket.gethostname(), "pid": os.getpid(), "time": time.time()}).encode()

    def renew() -> None:
        while not released.wait(LEASE_SECONDS / 4):
            with suppress(StudyError):
                folder.write(name, claim())

    _remove_if_expired(folder, name)
    if folder.is_local:
        try:
            with open(folder.path(name), "xb") as file:  # of two that start together, one fails here
                file.write(claim())
        except FileExistsError:
            raise _in_use(folder) from None
    else:
        folder.write(name, claim())
    released = threading.Event()
    renewer = threading.Thread(target=renew, daemon=True)
    renewer.start()
    try:
        yield
    finally:
        released.set()
        renewer.join()
        with suppress(StudyError):
            folder.delete(name)


def _remove_if_expired(folder: Folder, name: str) -> None:
    with suppress(FileNotFoundError):
        try:
            holder = json.loads(folder.read(name))
            host, renewed = holder["host"], holder["time"]
            is_dead = host == socket.gethostname() and not _is_alive(holder["pid"])
        except (ValueError, KeyError, TypeError):  # on a disk, its holder may be about to fill it in
            host, renewed, is_dead = (
                "some machine",
                os.path.getmtime(folder.path(name)) if folder.is_local else 0,
                False,
            )
        if (left := renewed + LEASE_SECONDS - time.time()) > 0 and not is_dead:
            raise _in_use(folder, f" on {host} (if that has died, its claim ends in {left:.0f} s)")
        folder.delete(name)


def _in_use(folder: Folder, detail: str = "") -> InputError:
    return InputError(f"{folder}: in use by another distmoea{detail}; wait for it to end, or choose another --out")


def _is_alive(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        pass
    return True
