"""Changing this process's environment variables and thread limits for a while."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)


@contextmanager
def environment(changes: Mapping[str, str | None]) -> Iterator[None]:
    """None removes a variable."""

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
def limited_threads(count: int) -> Iterator[None]:
    """For numerical libraries: those that are loaded, those loaded later, and those of child processes.

    The bits of linear algebra depend on how many threads share it.
    """
    from threadpoolctl import threadpool_limits

    with environment(dict.fromkeys(_THREAD_VARIABLES, str(count))), threadpool_limits(count):
        yield
