"""Telling the user why there is a wait, when this process or a worker on this machine compiles an algorithm."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from distmoea.kernels.jit.cache_folder import cache_root

TEXT = "Compiling the algorithms for this machine, which takes 10 to 30 s. Later runs load them from a cache."
MARKER = "last-compiled"  # a file in the cache

_waiting: dict[Callable[[str], None], int] = {}  # who is still to be told, and the marker's time when they began


@contextmanager
def telling_of_compilation(say: Callable[[str], None]) -> Iterator[None]:
    _waiting[say] = _marked()
    try:
        yield
    finally:
        _waiting.pop(say, None)


def announce_compilation() -> None:
    if root := cache_root():
        with suppress(OSError):
            Path(root, MARKER).touch()
    look_for_compilation()


def look_for_compilation() -> None:
    for say, seen in list(_waiting.items()):
        if _marked() != seen and _waiting.pop(say, None) is not None:
            say(TEXT)


def _marked() -> int:
    with suppress(OSError):
        return Path(root, MARKER).stat().st_mtime_ns if (root := cache_root()) else 0
    return 0
