"""A cache that threads can share."""

import threading
from collections.abc import Callable
from functools import lru_cache, wraps
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

# Held while changing what a whole process shares: its directory, `sys.path` and users' modules.
SETUP_LOCK = threading.RLock()


def once(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Remember recent results. Unlike with `functools.cache`, a second thread waits for the first one's result."""
    remembered: Callable[..., Value] = lru_cache(maxsize=32)(function)

    @wraps(function)
    def locked(*arguments: Arguments.args, **options: Arguments.kwargs) -> Value:
        with SETUP_LOCK:
            return remembered(*arguments, **options)

    return locked
