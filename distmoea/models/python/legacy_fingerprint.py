"""What formats 1 and 2 hashed. It serves only to recognise the folders stored then."""

import hashlib
import inspect
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from distmoea.models.python.compiled import Benchmark
from distmoea.models.python.loading import with_imports
from distmoea.support.places import locate


def legacy_files(table: Mapping[str, Any], folder: Path) -> list[Path]:
    """Of a problem's table, up to format 2. Their names were not hashed."""
    found = []
    for word in table.get("command", ()):
        is_name = isinstance(word, str) and word != table.get("output") and len(word) < 255
        if is_name and not Path(word).is_absolute() and (path := locate(folder, word)).is_file():
            found += with_imports(path, path.parent) if path.suffix == ".py" else [path]
    for path in (locate(folder, name) for key in ("files", "templates") for name in table.get(key, ())):
        found += [
            each for each in (sorted(path.rglob("*")) if path.is_dir() else [path]) if "__pycache__" not in each.parts
        ]
    return found


def legacy_fingerprint(function: Any) -> str:
    """Of a function that was given as an object, in format 1."""
    return hashlib.sha256(_essence(function, 0).encode()).hexdigest()[:16]


def _essence(value: Any, depth: int) -> str:
    """Lists, sets and dictionaries are left out: in a closure they are often logs and caches, which change."""
    value = getattr(value, "py_func", value)
    if isinstance(value, int | float | complex | str | bytes | np.generic | None):
        return repr(value)
    if isinstance(value, np.ndarray):
        return hashlib.sha256(value.tobytes()).hexdigest() if value.dtype != object else ""
    if depth > 8:
        return ""
    if inspect.isfunction(value) and value.__module__.startswith("distmoea.") and value.__name__ == "__call__":
        # Format 1 hashed the bytecode of this package's own wrappers too. The file has it as it was then.
        return json.loads(Path(__file__).with_name("legacy_calls.json").read_text()).get(value.__qualname__[:-9], "")
    parts: list[Any] = []
    if isinstance(value, tuple):
        parts = list(value)
    elif inspect.iscode(value):
        parts = [value.co_code, value.co_names, value.co_consts]
    elif inspect.isfunction(value):
        used = [value.__globals__.get(name) for name in value.__code__.co_names]
        own = [each for each in used if not callable(each) or getattr(each, "__module__", "") == value.__module__]
        parts = [value.__code__, value.__defaults__, *own, *inspect.getclosurevars(value).nonlocals.values()]
    elif callable(value) and not inspect.isclass(value):
        state = sorted(getattr(value, "__dict__", {}).items())
        state = [each for each in state if not (isinstance(value, Benchmark) and each[0] == "data")]  # it had none
        wrapped = [getattr(value, name, None) for name in ("func", "args", "__func__")]
        parts = [type(value).__qualname__, type(value).__call__, *wrapped, *state]
        parts += sorted((getattr(value, "keywords", None) or {}).items())
    return f"({' '.join(_essence(part, depth + 1) for part in parts)})"
