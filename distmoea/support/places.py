"""Where an experiment's files are: at home, or in the copy that was shipped to a cluster.

The copy keeps their whole paths under one folder, so `../data` and absolute paths need no rewriting.
"""

import json
import os
from contextlib import suppress
from pathlib import Path

from distmoea.support.once import once

SHIPPED = "DISTMOEA_SHIPPED"  # set on a cluster: the folder that holds the names below
FILES = "distmoea-files"
NOTES = "shipped.json"  # what an archive loses: the current directory, empty folders, and which files are programs
REAL_HOME = "DISTMOEA_REAL_HOME"  # set where Ray's daemons have a private one
REQUEST = "request.json"  # of a submitted job: what to run, and what is done already


def shipped_name(path: str | Path) -> str:
    """A file's place in the copy."""
    return f"{FILES}/{os.path.abspath(path).rpartition(f'/{FILES}/')[2].lstrip('/')}"


def here(path: str | Path) -> Path:
    """The place on this machine of an absolute path from home, or from another node."""
    return _unpacked() / shipped_name(path) if SHIPPED in os.environ else Path(path)


def locate(folder: Path, name: str) -> Path:
    """A path as an experiment gives it. An absolute one that was not shipped is taken to exist on every node."""
    path = Path(name.replace("\\", "/"))
    if not path.is_absolute():
        return Path(os.path.normpath(folder / path))
    return here(path) if here(path).exists() else path


def enter_shipped_copy() -> None:
    if SHIPPED in os.environ:
        _unpacked()


@once
def _unpacked() -> Path:
    """The root of the copy. The first call restores empty folders, programs' permissions and the current directory."""
    root = Path(os.environ[SHIPPED]).resolve()
    os.environ[SHIPPED] = str(root)  # for child processes, which start elsewhere
    notes = json.loads((root / NOTES).read_text())
    for name in notes["folders"]:
        (root / name).mkdir(parents=True, exist_ok=True)
    for name in notes["programs"]:
        (root / name).chmod(0o755)
    with suppress(OSError):
        os.chdir(root / notes["directory"])
    return root
