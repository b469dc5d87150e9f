"""pymoo's problems as ours."""

from collections.abc import Mapping
from contextlib import suppress
from importlib.util import find_spec
from typing import Any

import numpy as np

from distmoea.models.python.isolation import isolated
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
            kinds = {name: _kind_of(variable.vtype) for name, variable in self.problem.vars.items()}
            x = np.array([{name: kind(value) for (name, kind), value in zip(kinds.items(), row)} for row in x])
        else:
            x = x.astype(_kind_of(self.problem.vtype))
        out = self.problem.evaluate(x, return_values_of=["F", "G", "H"], return_as_dictionary=True)
        return np.hstack([np.reshape(out[key], (len(x), -1)) for key in "FGH" if np.size(out.get(key, ()))])

    def front(self) -> Floats | None:
        """The problem's own, unless pymoo would have to download it."""
        from pymoo.util.remote import Remote

        load, Remote.load = Remote.load, None
        try:
            with isolated(0):
                front = np.array(self.problem.pareto_front(), float, ndmin=2)
        except Exception:
            return None
        finally:
            Remote.load = load
        return front if front.shape[1] == self.problem.n_obj and len(front) and np.isfinite(front).all() else None


def _kind_of(vtype: Any) -> type:
    return {"b": bool, "i": int, "u": int}.get(np.dtype(vtype).kind, float) if isinstance(vtype, type) else float


def arguments_of(problem: Any) -> dict[str, Any]:
    """As `Problem` takes them."""
    if variables := getattr(problem, "vars", None):
        bounds: Any = {
            n: (0, 1) if each.vtype is bool else getattr(each, "bounds", None) for n, each in variables.items()
        }
        if not all(bounds[name] and each.vtype in (int, float, bool) for name, each in variables.items()):
            raise InputError("only Real, Integer and Binary variables are supported; code a choice as an Integer")
        integers: list[Any] = [name for name, each in variables.items() if each.vtype is not float]
    else:
        bounds = [(0, 1)] * problem.n_var if _kind_of(problem.vtype) is bool else None
        with suppress(TypeError, ValueError):
            ends = [np.broadcast_to(np.array(x, float), problem.n_var) for x in problem.bounds()]
            bounds = bounds or np.column_stack(ends)
        integers = [] if _kind_of(problem.vtype) is float else list(range(problem.n_var))
    return {
        "front": _Function(problem).front,
        "function": _Function(problem),
        "bounds": bounds,
        "objectives": problem.n_obj,
        "constraints": problem.n_ieq_constr,
        "equalities": problem.n_eq_constr,
        "integers": integers,
        "vectorized": True,
    }
