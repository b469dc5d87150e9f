"""Multi-objective evolutionary experiments on a laptop or a Ray cluster.

The names in `__all__` are the public interface. Every submodule is private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from distmoea.support.errors import InputError, ObjectiveError
from distmoea.support.versions import VERSION as __version__

if TYPE_CHECKING:
    from distmoea.api import run
    from distmoea.problems.problem import Problem
    from distmoea.problems.suites.catalogue import benchmark
    from distmoea.report.results import Results, load
    from distmoea.trial.minimize import minimize
    from distmoea.trial.optimizer import Optimizer
    from distmoea.trial.result import Result

__all__ = [
    "InputError",
    "ObjectiveError",
    "Optimizer",
    "Problem",
    "Result",
    "Results",
    "__version__",
    "benchmark",
    "load",
    "minimize",
    "run",
]

# Imported on first use: numba, Ray and pandas each take longer to load than `--help` may.
_HOMES = {
    "Problem": "problems.problem",
    "Optimizer": "trial.optimizer",
    "Result": "trial.result",
    "Results": "report.results",
    "benchmark": "problems.suites.catalogue",
    "load": "report.results",
    "minimize": "trial.minimize",
    "run": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'distmoea' has no attribute {name!r}")
    return getattr(import_module(f"distmoea.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
