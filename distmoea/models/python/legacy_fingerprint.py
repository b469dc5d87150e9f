"""How format 1 hashed a function given as an object. It serves only to recognise the folders stored then."""

import hashlib
import inspect
from typing import Any

import numpy as np


def legacy_fingerprint(function: Any) -> str:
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
        wrapped = [getattr(value, name, None) for name in ("func", "args", "__func__")]
        parts = [type(value).__qualname__, type(value).__call__, *wrapped, *state]
        parts += sorted((getattr(value, "keywords", None) or {}).items())
    return f"({' '.join(_essence(part, depth + 1) for part in parts)})"
