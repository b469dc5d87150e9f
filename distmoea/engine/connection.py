"""Connecting this process to Ray, and leaving it as it was afterwards."""

import logging
import os
import signal
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch


@contextmanager
def environment(changes: Mapping[str, str | None]) -> Iterator[None]:
    """Set variables for a while; None removes one."""

    def apply(values: Mapping[str, str | None]) -> None:
        for name, value in values.items():
            os.environ.pop(name, None)
            if value is not None:
                os.environ[name] = value

    before = {name: os.environ.get(name) for name in changes}
    apply(changes)
    try:
        yield
    finally:
        apply(before)


@contextmanager
def connection(**options: Any) -> Iterator[None]:
    """`ray.init` to `ray.shutdown`, leaving the signal handlers as they were."""
    import ray
    from ray._private import ray_constants

    is_main = threading.current_thread() is threading.main_thread()
    handlers = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGINT) if is_main}
    try:
        with patch.object(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False):  # in case Ray was imported earlier
            ray.init(logging_level=logging.ERROR, **options)
        for number, handler in handlers.items():
            signal.signal(number, handler)
        yield
    finally:
        for number in handlers:  # a second Ctrl-C must not leave Ray half ended
            signal.signal(number, signal.SIG_IGN)
        try:
            ray.shutdown()
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
