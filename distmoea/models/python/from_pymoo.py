"""pymoo's problems as ours."""

from collections.abc import Mapping
from contextlib import suppress
from importlib.util import find_spec
from typing import Any

import numpy as np

from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError

PREFIX = "pymoo:"


def require_pymoo() -> None:
    if find_spec("pymoo") is None:
        raise InputError("this needs pymoo; install distmoea with its [pymoo] extra, or run: pip install pymoo")


def is_pymoo(candidate: object) -> bool:
    return any(kind.__module__ == "pymoo.core.problem" for kind in type(candidate).__mro__)


def by_name(name: str, arguments: Mapping[str, Any]) -> Any:
    require_pymoo()
    from pymoo.problems import get_problem

    try:
        return get_problem(name, **arguments)
    except Exception as error:
        raise InputError(f"pymoo cannot make the problem {name!r}: {error}; check its name and arguments") from None


class _Function:
    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self.kind = type(problem).__qualname__, type(problem)._evaluate  # for the fingerprint

    def __call__(self, x: Floats) -> Floats:
        if getattr(self.problem, "vars", None):  # mixed variables go by name
            kinds = {name: int if variable.vtype is int else float for name, variable in self.problem.vars.items()}
            x = np.array([{name: kind(value) for (name, kind), value in zip(kinds.items(), row)} for row in x])
        out = self.problem.evaluate(x, return_values_of=["F", "G", "H"], return_as_dictionary=True)
        return np.hstack([np.reshape(out[key], (len(x), -1)) for key in "FGH" if np.size(out.get(key, ()))])


def arguments_of(problem: Any) -> dict[str, Any]:
    """As `Problem` takes them. pymoo's own fronts are not used, since it downloads some of them."""
    if variables := getattr(problem, "vars", None):
        if not all(getattr(each, "bounds", None) and each.vtype in (int, float) for each in variables.values()):
            raise InputError("only Real and Integer variables with bounds are supported; code a choice as an Integer")
        bounds: Any = {name: each.bounds for name, each in variables.items()}
        integers: list[Any] = [name for name, each in variables.items() if each.vtype is int]
    else:
        bounds = None
        with suppress(TypeError, ValueError):
            bounds = np.column_stack([np.broadcast_to(np.array(x, float), problem.n_var) for x in problem.bounds()])
        integers = list(range(problem.n_var)) if problem.vtype in (int, bool) else []
    return {
        "function": _Function(problem),
        "bounds": bounds,
        "objectives": problem.n_obj,
        "constraints": problem.n_ieq_constr,
        "equalities": problem.n_eq_constr,
        "integers": integers,
        "vectorized": True,
    }
