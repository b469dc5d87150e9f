"""Finding and loading the code that an experiment names as `file.py:name` or `module:name`."""

import ast
import hashlib
import importlib
import importlib.util
import inspect
import os
import sys
from collections.abc import Iterable
from contextlib import redirect_stdout, suppress
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from distmoea.models.python.function import describe
from distmoea.support.errors import InputError, nearest
from distmoea.support.once import SETUP_LOCK
from distmoea.support.places import locate

_roots: set[str] = set()  # the folders that have been added to the path
_siblings: set[str] = set()  # the modules that users' files have imported from beside them


def source_file(reference: str, folder: Path) -> Path | None:
    """The file that a reference names, unless it is an installed module."""
    where = reference.rpartition(":")[0]
    if where.endswith(".py"):
        path = locate(folder, where)
        if not path.is_file():
            others = [each.name for each in path.parent.glob("*.py")]
            hint = nearest(path.name, others) if others else "paths are relative to the experiment file"
            raise InputError(f"there is no file {path}; {hint}")
        return path
    return next(iter(_module_files(where, folder)[::-1]), None)


def load(reference: str, folder: Path) -> Any:
    """Run the file or import the module, afresh, and take the named object. What it prints goes to standard error."""
    with SETUP_LOCK:
        return _load(reference, folder)


def _load(reference: str, folder: Path) -> Any:
    where, _, name = reference.rpartition(":")
    path = source_file(reference, folder)
    root = str(path.parent if path and where.endswith(".py") else folder)
    if path is not None:
        for stale in _siblings & set(sys.modules):  # it may have been edited, or be another folder's namesake
            del sys.modules[stale]
        _add_to_path(root, path, is_imported=not where.endswith(".py"))
        importlib.invalidate_caches()
    before = set(sys.modules)
    writing, sys.dont_write_bytecode = sys.dont_write_bytecode, True  # bytecode can miss an edit within a second
    try:
        with redirect_stdout(sys.stderr):
            module = _run(path) if path and where.endswith(".py") else importlib.import_module(where)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"loading {where} failed: {_cause(error, root)}") from None
    finally:
        sys.dont_write_bytecode = writing
        own = {each.resolve() for each in with_imports(path, Path(root))} if path else set()
        _siblings.update(new for new in set(sys.modules) - before if _file_of(sys.modules[new]) in own)
    if not hasattr(module, name):
        defined = [each for each, value in vars(module).items() if each[0] != "_" and not inspect.ismodule(value)]
        raise InputError(f"{where} has no {name!r}; {nearest(name, defined)}")
    return getattr(module, name)


def _add_to_path(root: str, path: Path, is_imported: bool) -> None:
    """The folder goes last, so that a `resource.py` in it is not what Ray imports. It goes first only if the user's
    code imports a file there that has the name of another module."""
    others = [each for each in sys.path if each != root]
    files = [each for each in with_imports(path, Path(root)) if (is_imported or each != path)]
    names = {each.relative_to(root).parts[0].removesuffix(".py") for each in files if each.is_relative_to(root)}
    installed = [each for each in others if each not in _roots]
    is_shadowed = any(PathFinder.find_spec(name, installed) for name in names)
    sys.path[:] = [root, *others] if is_shadowed else [*installed, root, *(each for each in others if each in _roots)]
    _roots.add(root)


def _file_of(module: Any) -> Path | None:
    name = getattr(module, "__dict__", {}).get("__file__")
    return Path(name).resolve() if isinstance(name, str) else None


def _run(path: Path) -> ModuleType:
    """Under a name of its own, so that a `random.py` or two `problem.py` hide nothing."""
    module = ModuleType(f"_distmoea_{path.stem}_{hashlib.sha256(bytes(path)).hexdigest()[:8]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


def _cause(error: BaseException, root: str) -> str:
    """The error and the last place in the user's code that it passed."""
    lines = describe(error).splitlines()
    places = [line.strip() for line in lines if line.startswith(f'  File "{root}')]
    return f"{type(error).__name__}: {error}" + (f" ({places[-1]})" if places else "")


def code_files(reference: str, folder: Path) -> list[Path]:
    """The file behind a reference and those that it imports from beside it. Empty for an installed module."""
    path = source_file(reference, folder)
    if path is None:
        return []
    where = reference.rpartition(":")[0]
    if where.endswith(".py"):
        return with_imports(path, path.parent)
    return sorted({file for part in _module_files(where, folder) for file in with_imports(part, folder)})


def with_imports(path: Path, root: Path) -> list[Path]:
    found, queue = {path}, [path]
    for file in queue:
        with suppress(SyntaxError, ValueError):
            for node in ast.walk(ast.parse(file.read_bytes())):
                new = [each for each in _imported(node, file, root) if each not in found]
                found.update(new)
                queue.extend(new)
    return sorted(found)


def _imported(node: ast.AST, file: Path, root: Path) -> list[Path]:
    if isinstance(node, ast.Import):
        return [each for alias in node.names for each in _module_files(alias.name, root)]
    if isinstance(node, ast.ImportFrom):
        base = file.parents[min(node.level, len(file.parents)) - 1] if node.level else root
        return [each for alias in node.names for each in _module_files(f"{node.module or ''}.{alias.name}", base)]
    return []


def _module_files(dotted: str, root: Path) -> list[Path]:
    """The files under `root` that importing this name would run."""
    parts = [part for part in dotted.split(".") if part]
    if parts[:1] == ["distmoea"]:
        return []
    stems = [root.joinpath(*parts[: depth + 1]) for depth in range(len(parts))]
    return [
        file for stem in stems for file in (stem / "__init__.py", stem.with_name(f"{stem.name}.py")) if file.is_file()
    ]


def fingerprint(reference: str | None, folder: Path, others: Iterable[Path] = (), names: Iterable[str] = ()) -> str:
    """A hash of the code behind a reference, of other files whatever their line ends, and of their names."""
    files = code_files(reference, folder) if reference else []
    if reference and not files:
        with suppress(ImportError, ValueError):
            spec = importlib.util.find_spec(reference.rpartition(":")[0])
            files = [Path(spec.origin)] if spec and spec.origin and Path(spec.origin).is_file() else []
    digest = hashlib.sha256(b"\0".join(map(os.fsencode, names)))
    for path in filter(Path.is_file, (*files, *others)):
        with path.open("rb") as file:
            for line in file:
                digest.update(line.removesuffix(b"\r\n") + b"\n" if line.endswith(b"\r\n") else line)
    return digest.hexdigest()[:16]
