"""pymoo's algorithms, as plug-ins: `pymoo:nsga3` and the like.

They see one constraint, the total violation, and the same budget as any other algorithm.
"""

import inspect
from collections.abc import Callable, Mapping
from copy import deepcopy
from functools import partial
from importlib import import_module
from typing import Any, Self

import numpy as np

from distmoea.algorithms.base import Members
from distmoea.algorithms.directions import directions
from distmoea.algorithms.external.plugin import Evaluate, Plugin, SearchBox
from distmoea.models.python.from_pymoo import PREFIX, require_pymoo
from distmoea.problems.formulation import Formulation
from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError, choose
from distmoea.support.settings import fold_keys, plain

CLASSES = {
    "nsga2": "nsga2.NSGA2",
    "nsga3": "nsga3.NSGA3",
    "unsga3": "unsga3.UNSGA3",
    "moead": "moead.MOEAD",
    "smsemoa": "sms.SMSEMOA",
    "spea2": "spea2.SPEA2",
    "rvea": "rvea.RVEA",
    "ctaea": "ctaea.CTAEA",
}
NAMES = [PREFIX + name for name in CLASSES]
_PENALTY = 1e12  # the violation of a failed point


class Pymoo(Plugin):
    """`population` sizes it, also through its reference directions. Other settings go to pymoo's class."""

    population: Members = 100

    @classmethod
    def named(cls, name: str, settings: Mapping[str, Any]) -> Self:
        name = choose(name, NAMES, "algorithm")
        require_pymoo()
        inherited = [inspect.signature(kind.__init__).parameters for kind in _class_of(name).__mro__[:-3]]
        keys = {key for each in inherited for key in each} - {"self", "args", "kwargs", "pop_size", "ref_dirs"}
        given = {choose(key, ["population", *sorted(keys)], "key"): plain(v) for key, v in fold_keys(settings).items()}
        return cls.parse({"use": name, "population": given.pop("population", 100), "arguments": given})

    def least_budget(self) -> int:
        return self.population

    def check(self, problem: Formulation) -> None:
        if problem.objectives == 1 or problem.question.space.sequences:
            super().check(problem)
        if self.use == "pymoo:moead" and problem.question.limits:
            raise InputError("pymoo's MOEA/D does not handle constraints; use pymoo:nsga3 or pymoo:ctaea")
        try:
            self._make(problem.objectives)
        except Exception as error:
            raise InputError(f"pymoo refuses these settings: {error}") from None

    def names_setting(self, key: str) -> bool:
        return True

    def definition(self) -> dict[str, Any]:
        return {**self.arguments, "use": self.use, "population": self.population}

    def _make(self, objectives: int) -> Any:
        kind = _class_of(self.use)
        if "ref_dirs" not in inspect.signature(kind).parameters:
            return kind(pop_size=self.population, **self.arguments)
        return kind(ref_dirs=directions(objectives, self.population).copy(), **self.arguments)

    def _function(self) -> Callable[..., Any]:
        return partial(_drive, self._make)


def _class_of(name: str) -> Any:
    module, kind = CLASSES[name.removeprefix(PREFIX)].split(".")
    return getattr(import_module(f"pymoo.algorithms.moo.{module}"), kind)


def _drive(
    make: Callable[[int], Any], space: SearchBox, evaluate: Evaluate, rng: np.random.Generator, **_: Any
) -> tuple[Floats, Floats, Floats]:
    """pymoo's ask-and-tell loop. The result is its last population."""
    from pymoo.core.individual import Individual
    from pymoo.core.problem import Problem as PymooProblem
    from pymoo.problems.static import StaticProblem

    shape = PymooProblem(space.variables, space.objectives, int(space.constrained), xl=space.lower, xu=space.upper)
    algorithm = deepcopy(make(space.objectives))  # its default operators are shared, and keep state
    algorithm.setup(shape, termination=("n_eval", space.budget), seed=int(rng.integers(2**31)))
    worst = np.full(space.objectives, -np.inf)
    while evaluate.remaining and (asked := algorithm.ask()) is not None:
        children = [asked] if isinstance(asked, Individual) else asked[: evaluate.remaining]
        f, violation = evaluate(np.clip([child.X for child in children], space.lower, space.upper))
        good = np.isfinite(violation)
        worst = np.maximum(worst, f[good].max(axis=0, initial=-np.inf))
        # pymoo has no notion of failure, so such a point is told as worse than any seen
        told = np.where(good[:, None], f, np.where(np.isfinite(worst), worst + np.abs(worst) + 1, _PENALTY))
        values = {"G": np.where(good, violation, _PENALTY)[:, None]} if space.constrained else {}
        for child, *true in zip(children, f, violation):
            child.set("true", true)
        infills = asked if isinstance(asked, Individual) else children
        algorithm.evaluator.eval(StaticProblem(shape, F=told, **values), infills)
        algorithm.tell(infills=infills)
    members = list(algorithm.pop)
    return (
        np.clip([member.X for member in members], space.lower, space.upper),
        np.array([member.get("true")[0] for member in members]),
        np.array([member.get("true")[1] for member in members]),
    )
