"""A user's algorithm: one plain function, run in one piece.

    def random_search(problem, evaluate, rng, batch=100):
        while True:
            evaluate(rng.uniform(problem.lower, problem.upper, (batch, problem.variables)))

docs/plugins.md is the guide.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from distmoea.algorithms.base import Algorithm, Front, Members, Search, front_of
from distmoea.evaluation.scorer import Scorer
from distmoea.kernels.archives.crowded_archive import CrowdedArchive, new_crowded_archive, offer
from distmoea.kernels.evaluation import CompiledProblem, evaluate
from distmoea.kernels.generator import Generator, generator
from distmoea.kernels.jit.compiler import entry
from distmoea.kernels.solutions import Solutions, new_solutions, solutions_of
from distmoea.models.python import loading
from distmoea.models.python.fingerprint import fingerprint_object
from distmoea.models.python.isolation import InFolder, staying_in_folder
from distmoea.support.arrays import Arrays, Floats
from distmoea.support.errors import InputError, choose
from distmoea.support.once import once
from distmoea.support.places import here
from distmoea.support.settings import brief, plain


class BudgetSpent(BaseException):
    """Ends the algorithm. It is no `Exception`, so that a broad `except` in there lets it through."""


@dataclass(frozen=True)
class SearchBox:
    """The problem as the algorithm sees it: every objective minimised, and every variable continuous."""

    lower: Floats
    upper: Floats
    variables: int
    objectives: int
    constrained: bool
    budget: int


@entry
def _evaluate_and_archive(
    problem: CompiledProblem, batch: Solutions, count: int, archive: CrowdedArchive, rng: Generator
) -> int:
    count = evaluate(problem, batch, 0, count)
    for i in range(count):
        offer(archive, batch, i, rng)
    return count


class Evaluate:
    """`f, violation = evaluate(x)`, for one point or for rows. A failed point has infinite `f` and `violation`."""

    def __init__(self, scorer: Scorer, archive: CrowdedArchive, seed: int, observe: Callable[[], None]) -> None:
        self._scorer, self._archive, self._rng, self._observe = scorer, archive, generator(seed, 1), observe
        self._batch = new_solutions(1, scorer.problem.variables, scorer.problem.objectives)
        self._prescribed: list[tuple[Floats, Floats, Floats]] = []  # x, f and violation

    @property
    def remaining(self) -> int:
        return self._scorer.budget - self._scorer.spent

    def __call__(self, x: ArrayLike) -> tuple[Floats, Any]:
        points = np.asarray(x, dtype=float)
        rows = _checked(np.atleast_2d(points), self._scorer, "evaluate got")
        while len(rows) and self.remaining and (due := self._scorer.path.due_before(rows, self._scorer.spent)):
            f, violation = self._spend(np.tile(rows[0], (min(due, self.remaining), 1)))  # the evaluator replaces them
            self._prescribed.append((self._batch.x[: len(f)].copy(), f, violation))
        f, violation = self._spend(rows)
        return (f, violation) if points.ndim == 2 else (f[0], float(violation[0]))

    def _spend(self, rows: Floats) -> tuple[Floats, Floats]:
        if len(rows) > len(self._batch.x):
            self._batch = new_solutions(len(rows), rows.shape[1], len(self._batch.f))
        self._batch.x[: len(rows)] = rows
        count = _evaluate_and_archive(self._scorer.compiled, self._batch, len(rows), self._archive, self._rng)
        self._observe()
        if count < len(rows):
            raise BudgetSpent
        f, violation = self._batch.f[:, :count].T.copy(), self._batch.violation[:count].copy()
        f[violation == np.inf] = np.inf
        return f, violation


def _checked(rows: Floats, scorer: Scorer, what: str) -> Floats:
    lower, upper = scorer.compiled.lower, scorer.compiled.upper
    if rows.ndim != 2 or rows.shape[1] != len(lower):
        raise ValueError(f"{what} points of shape {rows.shape}; expected {len(lower)} values, or rows of them")
    if not ((lower <= rows) & (rows <= upper)).all():
        raise ValueError(f"{what} a point outside the bounds; use numpy.clip(x, problem.lower, problem.upper)")
    return rows


class PluginSearch(Search):
    """The search. It cannot pause, so it calls `observe` after each batch, and has no checkpoints."""

    def __init__(self, function: Callable[..., Any], archive_size: int, scorer: Scorer, seed: int) -> None:
        self._function, self._scorer, self._seed = function, scorer, seed
        self._archive = new_crowded_archive(archive_size, scorer.problem.variables, scorer.problem.objectives)
        self._returned: Front | None = None
        self.observe = scorer.check

    def advance(self, until: int) -> None:
        scorer, problem = self._scorer, self._scorer.problem
        evaluate = Evaluate(scorer, self._archive, self._seed, self.observe)
        if until == 0:
            evaluate(np.empty((0, problem.variables)))  # compiles
            return
        constrained = bool(problem.question.limits)
        space = SearchBox(
            *problem.question.space.search_box(), problem.variables, problem.objectives, constrained, scorer.budget
        )
        try:
            returned = self._function(space, evaluate, np.random.default_rng(self._seed))
        except BudgetSpent:
            return
        if evaluate.remaining:
            self.stop_reason = "returned"
        if returned is not None:
            self._returned = self._read(returned, evaluate._prescribed)

    def _read(self, returned: Any, prescribed: list[tuple[Floats, Floats, Floats]]) -> Front:
        """The points of `start` and of the record count too, though the algorithm has not seen them."""
        try:
            x, f, violation = (np.array(part, dtype=float) for part in returned)
            fits = f.shape == (len(x), self._scorer.problem.objectives) and violation.shape == (len(x),)
        except (TypeError, ValueError):
            fits = False
        if not fits:
            raise ValueError(f"the algorithm returned {brief(returned)}; expected nothing, or rows x, f and violation")
        x, f, violation = map(np.concatenate, zip((x, f, violation), *prescribed))
        failed = ~(np.isfinite(f).all(axis=1) & np.isfinite(violation))
        f[failed], violation[failed] = 0, np.inf
        return front_of(solutions_of(_checked(x, self._scorer, "the algorithm returned"), f, violation), len(x))

    def front(self) -> Front:
        return self._returned or front_of(self._archive.members, self._archive.size[0])

    def save(self) -> Arrays:
        raise TypeError("a plug-in algorithm has no checkpoints")

    def restore(self, saved: Arrays) -> None:
        raise TypeError("a plug-in algorithm has no checkpoints")


class Plugin(Algorithm):
    """A function of the user's, with its own keyword arguments as settings."""

    use: Any  # the function, or `file.py:name`
    folder: str = ""
    code: str = ""
    arguments: dict[str, Any]
    archive_size: Members = 100

    @classmethod
    def of(cls, use: Any, settings: Mapping[str, Any], folder: Path) -> Self:
        named = isinstance(use, str)
        code = loading.fingerprint(use, folder) if named else ""
        function = _load(use, str(folder), code) if named else use
        if not callable(function):
            raise InputError(f"use: expected a function (problem, evaluate, rng), got {brief(function)}")
        parameters = list(inspect.signature(function).parameters.values())
        is_open = any(each.kind == each.VAR_KEYWORD for each in parameters)
        names = dict.fromkeys([*(each.name for each in parameters[3:]), "archive_size"])
        arguments = {key if is_open else choose(key, names, "key"): plain(value) for key, value in settings.items()}
        size = arguments.get("archive_size", 100)
        if all(each.name != "archive_size" for each in parameters):
            arguments.pop("archive_size", None)
        try:
            inspect.signature(function).bind(None, None, None, **arguments)
        except TypeError as error:
            raise InputError(
                f"the function must take (problem, evaluate, rng) and then its settings: {error}"
            ) from None
        return cls.parse(
            {"use": use, "folder": str(folder), "code": code, "arguments": arguments, "archive_size": size}
        )

    def least_budget(self) -> int:
        return 1

    def batch(self) -> int:
        return 1024

    def most_known(self) -> int:
        return 0

    def names_setting(self, key: str) -> bool:
        return key in inspect.signature(self._function()).parameters

    def definition(self) -> dict[str, Any]:
        use, code = (self.use, self.code) if self.code else ("a Python object", fingerprint_object(self.use).code)
        return {**self.arguments, "use": use, "archive_size": self.archive_size, "code": code}

    def _function(self) -> Callable[..., Any]:
        return _load(self.use, self.folder, self.code) if isinstance(self.use, str) else self.use

    def start(self, scorer: Scorer, seed: int) -> PluginSearch:
        function = self._function()
        return PluginSearch(lambda *given: function(*given, **self.arguments), self.archive_size, scorer, seed)


@once
def _load(reference: str, folder: str, code: str) -> Any:
    if loading.fingerprint(reference, here(folder)) != code:
        raise InputError(f"{reference}: its files changed while the study ran; run it again")
    with staying_in_folder() as entered:
        found = loading.load(reference, here(folder))
    return InFolder(found, entered[0]) if entered and callable(found) else found
