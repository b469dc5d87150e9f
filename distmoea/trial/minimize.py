"""One run, in this process."""

import math
import secrets
import sys
import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import Field

from distmoea.algorithms.registry import make_algorithm, name_of
from distmoea.evaluation.known import remarks_on_known
from distmoea.evaluation.scorer import TimeUp
from distmoea.kernels.jit.notice import telling_of_compilation
from distmoea.problems.declaration import as_formulation
from distmoea.problems.formulation import Formulation
from distmoea.problems.problem import Problem
from distmoea.support import sizes
from distmoea.support.errors import InputError, located
from distmoea.support.settings import Settings, Whole, brief
from distmoea.trial.result import Result, result_of
from distmoea.trial.run import Run
from distmoea.trial.setup import Setup, check_budget, check_variable_limits
from distmoea.trial.watch import Stopped, Watch


class Options(Settings):
    evaluations: Whole | None = Field(ge=1, le=sizes.EVALUATIONS)
    seed: Whole = Field(default_factory=lambda: secrets.randbits(53), ge=0, lt=2**63)
    record: bool | None = None
    seconds: float | None = Field(None, gt=0)
    progress: bool = False
    callback: Any = None


def prepare(
    problem: Formulation, algorithm: Any, settings: Mapping[str, Any], given: Mapping[str, Any]
) -> tuple[Setup, Options, str]:
    """Also returns the algorithm's label. Of the `given` options, None stands for the default."""
    chosen = {key: value for key, value in given.items() if value is not None or key == "evaluations"}
    with located(label := getattr(algorithm, "__name__", algorithm)):
        for key in [each for each in chosen if each not in ("evaluations", "seed")]:
            with suppress(InputError):  # a plug-in or one of pymoo's may have a setting of that name
                if make_algorithm(algorithm, {**settings, key: chosen[key]}, Path.cwd()).names_setting(key):
                    settings = {**settings, key: chosen.pop(key)}
        method = make_algorithm(algorithm, settings, Path.cwd(), also=tuple(given))
        method.check(problem)
    options, label = Options.parse(chosen), name_of(method) or str(label)
    if options.callback is not None and not callable(options.callback):
        raise InputError(f"callback: expected a function of the result so far, got {brief(options.callback)}")
    check_variable_limits(problem)
    budget = options.evaluations or method.default_budget()
    with located(label):
        check_budget(method, problem, budget)
    record = problem.is_recorded if options.record is None else options.record
    if problem.known and not record:
        raise InputError("record: the problem's `known` rows are kept with the record; remove `record=False`")
    return Setup(method, problem, budget, snapshots=0, record=record), options, label


def is_interactive() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


def minimize(
    problem: Problem | str | Any,
    algorithm: str | Callable[..., Any] = "ssga",
    *,
    evaluations: int | None = None,
    seed: int | None = None,
    record: bool | None = None,
    callback: Callable[[Result], object] | None = None,
    seconds: float | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> Result:
    """Run one algorithm on one problem, without Ray.

    >>> import distmoea
    >>> distmoea.minimize("dtlz2", "ssga", evaluations=5_000, seed=1, archive_size=50)
    <Result: 50 solutions after 5000 evaluations; budget>

    Ctrl-C raises `KeyboardInterrupt`, whose `result` is the result so far.

    Args:
        problem: A `Problem`, a pymoo problem, or the name of a built-in one.
        algorithm: A name that `distmoea list` shows, or a plug-in function. "auto" suits most problems.
        evaluations: The budget; by default 25,000 (200 for `surrogate`), or a cap if the algorithm stops by itself.
        seed: Without it one is drawn, and the result has it.
        record: Keep every evaluation for `Result.history`, and never repeat one. By default as the problem says.
        callback: Called with the result so far between steps: after each at first, later after every 0.5% more
            evaluations. The run stops if it returns true.
        seconds: Stop after this long, if the budget lasts. An evaluation that has begun is finished.
        progress: Show a bar on standard error.
        settings: The algorithm's own.
    """
    given = {
        "evaluations": evaluations,
        "seed": seed,
        "record": record,
        "callback": callback,
        "seconds": seconds,
        "progress": progress,
    }
    setup, options, label = prepare(as_formulation(problem), algorithm, settings, given)
    for remark in remarks_on_known(setup.problem):
        warnings.warn(remark, stacklevel=2)
    labels, reason = (label, problem if isinstance(problem, str) else "problem"), "seconds"
    telling = telling_of_compilation(partial(print, file=sys.stderr))
    with telling if options.progress or is_interactive() else nullcontext(), Run(setup, options.seed) as run:
        watch = Watch(run, labels, options.callback, options.progress)
        try:
            run.warm_up()
            run.watch, deadline = watch, time.monotonic() + (options.seconds or math.inf)
            run.scorer.stop_at(deadline if options.seconds else 0.0)
            run.advance(deadline)
        except TimeUp:
            pass
        except Stopped:
            reason = "callback"
        except KeyboardInterrupt as interrupt:
            interrupt.result = result_of(run, labels, "interrupted")  # type: ignore[attr-defined]
            raise
        finally:
            watch.close()
        result = result_of(run, labels, reason)
    if not result.feasible:
        warnings.warn(
            "no solution is feasible; the result holds those of least violation", RuntimeWarning, stacklevel=2
        )
    return result
