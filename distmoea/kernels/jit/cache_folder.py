"""Where the compile cache is. This needs no numba, so a driver can ask before it loads that."""

import os
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path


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
