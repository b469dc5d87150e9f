"""Which code is running: for the manifest, the compile cache, checkpoints and cluster checks."""

import hashlib
import platform
from functools import cache
from pathlib import Path

VERSION = "0.1.0"
PACKAGE = Path(__file__).resolve().parents[1]
NUMERICAL = ("numpy", "numba", "llvmlite")


@cache
def source_digest(*folders: str) -> str:
    """A hash of the Python files in these folders of the package, or in all of it."""
    digest = hashlib.sha256()
    for folder in folders or ("",):
        for path in sorted((PACKAGE / folder).rglob("*.py")):
            digest.update(path.relative_to(PACKAGE).as_posix().encode())
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


@cache
def software() -> dict[str, str]:
    """The versions that a run's bits, or the driver's talk with its workers, depend on."""
    from importlib.metadata import version

    return {
        "distmoea": f"{VERSION}+{source_digest()}",
        "python": platform.python_version(),
        **{name: version(name) for name in (*NUMERICAL, "pyarrow", "ray")},
    }
