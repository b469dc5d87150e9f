"""The hash of a function given as an object, by which an edit is told from a second run of the same script."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from distmoea.models.python.reach import hash_reached

MARK = "reach-"  # hashes of format 1 lack it

# What functions changed as they ran in this process: (function, part) -> {its hash afterwards: its hash at first}.
# None stands for a part that is not there.
_changed_by_running: dict[tuple[str, str], dict[str | None, str | None]] = {}


class Fingerprint(NamedTuple):
    code: str
    unhashed: list[str]


def fingerprint_object(function: Any) -> Fingerprint:
    parts, unhashed = hash_reached(function)
    text = json.dumps(_as_at_first(parts), sort_keys=True)
    return Fingerprint(MARK + hashlib.sha256(text.encode()).hexdigest()[:16], unhashed)


@contextmanager
def running(functions: Iterable[Any]) -> Iterator[None]:
    """What changes meanwhile is the functions' own doing, and no edit."""
    before = [(function, _as_at_first(hash_reached(function).parts)) for function in functions]
    try:
        yield
    finally:
        for function, first in before:
            now = hash_reached(function).parts
            for part in {*first, *now}:
                if first.get(part) != now.get(part):
                    _changed_by_running.setdefault((now["the function"], part), {})[now.get(part)] = first.get(part)


def _as_at_first(parts: dict[str, str]) -> dict[str, str]:
    restored: dict[str, str | None] = dict(parts)
    for (function, part), history in _changed_by_running.items():
        if function == parts["the function"]:
            restored[part] = history.get(parts.get(part), parts.get(part))
    return {part: value for part, value in restored.items() if value is not None}
