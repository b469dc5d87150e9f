"""Where the compile cache is. This needs no numba, so a driver can ask before it loads that."""

import os
import re
import shutil
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

UNUSED_DAYS = 30  # after which an entry is removed
_ENTRY = re.compile(r"(algorithms|kernels|problems)\.[\w.]+-[0-9a-f]{16}-\d[\w.+]*(\.removed)?")


@cache
def cache_root() -> Path | None:
    """The first of the usual places that can be written to."""
    user = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "distmoea")
    shared = Path(tempfile.gettempdir(), f"distmoea-cache-{os.getuid()}")
    for folder in (Path(os.environ.get("DISTMOEA_CACHE") or user), shared):
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            if folder != shared or folder.lstat().st_uid == os.getuid():  # never load another user's code
                return folder
    return None


def note_use(entry: Path) -> None:
    with suppress(OSError):
        os.utime(entry)


@cache
def remove_old_entries() -> None:
    """Once in a process that has compiled, since only then does the cache grow.

    A running process holds its code in memory. An entry is first renamed, so one that is just loading it finds all
    of it or nothing, and then compiles.
    """
    root = cache_root()
    for entry in root.glob("*-*-*") if root else ():
        with suppress(OSError):
            if _ENTRY.fullmatch(entry.name) and time.time() - entry.lstat().st_mtime > UNUSED_DAYS * 86_400:
                shutil.rmtree(entry if entry.suffix == ".removed" else entry.rename(f"{entry}.removed"))
