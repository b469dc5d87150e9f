"""The arguments and errors of calls through Ray."""

from typing import Any

import ray


def sendable(value: bytes, largest: int = 30_000) -> Any:
    """For an argument of many calls: a large one is stored once, and a small one is quicker sent each time."""
    return ray.put(value) if len(value) > largest else value


def cause_of(error: BaseException) -> str:
    """The first line of one of Ray's long messages."""
    return f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0][:200]}"
