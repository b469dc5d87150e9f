"""Which code is running: for the manifest, the compile cache, checkpoints and cluster checks."""

import hashlib
import platform
import re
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


@cache
def import_digest(module: str, layers: tuple[str, ...]) -> str:
    """A hash of a module of this package, and of all that it imports from these layers, directly or not."""
    sources, waiting = {}, [module]
    for name in waiting:
        if name not in sources:
            sources[name], imported = _source_and_imports(name)
            waiting += [each for each in imported if each.split(".")[1] in layers]
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()[:16]


@cache
def _source_and_imports(module: str) -> tuple[bytes, list[str]]:
    def path(name: str) -> Path:
        return PACKAGE.parent / f"{name.replace('.', '/')}.py"

    source, imported = path(module).read_bytes().replace(b"\r\n", b"\n"), []
    for parent, names in re.findall(r"^ *from (distmoea\.\S+) import (\([^)]*|.*)", source.decode(), re.MULTILINE):
        imported += [parent] if path(parent).exists() else [f"{parent}.{each}" for each in re.findall(r"\w+", names)]
    return source, [each for each in imported if path(each).exists()]
