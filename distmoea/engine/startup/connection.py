"""Connecting this process to Ray, and leaving it as it was afterwards."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from distmoea.engine.startup import internals


@contextmanager
def connection(**options: Any) -> Iterator[None]:
    """`ray.init` to `ray.shutdown`, leaving the signal handlers as they were."""
    import ray

    is_main = threading.current_thread() is threading.main_thread()
    handlers = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGINT) if is_main}
    try:
        with internals.no_uv_hook():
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
