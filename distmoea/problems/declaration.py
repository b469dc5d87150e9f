"""From a problem's table in an experiment to its formulation, in a way that a worker can repeat."""

import hashlib
import inspect
import json
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from distmoea.models.command import settings
from distmoea.models.command.case import listed
from distmoea.models.model import Entry
from distmoea.models.python import from_pymoo, loading
from distmoea.models.python.fingerprint import fingerprint_object
from distmoea.models.python.isolation import InFolder, staying_in_folder
from distmoea.problems.formulation import Formulation
from distmoea.problems.problem import Problem, formulation_of
from distmoea.problems.question import DEFAULT_TOLERANCE
from distmoea.problems.suites import catalogue, coco
from distmoea.support.errors import InputError, located, nearest
from distmoea.support.places import here, locate
from distmoea.support.settings import brief, fold_keys

SHAPE_KEYS = tuple(inspect.signature(Problem).parameters)[1:]
_ANY_PROBLEM = ("front", "timeout", "cpus", "gpus", "start", "known", "record")
_OWN_KEYS = ("use", "command", "files", "arguments", *settings.KEYS)
_EXPERIMENT_KEYS = ("evaluations", "parallel", "order")  # taken out before a table gets here
_MODEL_KEYS = ("command", "output", "arguments", "templates", "patterns", "stdin", "tables", "fail_if")
_RESULT_KEYS = (
    "bounds",
    "objectives",
    "constraints",
    "equalities",
    "tolerance",
    "integers",
    "noisy",
    "space",
    "extras",
    "start",
)


@dataclass(frozen=True)
class Declaration:
    """A problem as an experiment states it."""

    table: dict[str, Any]  # `use` is a built-in's name, a reference to code, or an object; or there is a `command`
    folder: str
    code: str = ""  # the fingerprint when the experiment was read

    @property
    def use(self) -> Any:
        return self.table.get("use")

    @property
    def reference(self) -> str | None:
        """`file.py:name` or `module:name`, if that is what it uses."""
        is_code = isinstance(self.use, str) and ":" in self.use and not (self._is_pymoo_name() or self.is_built_in())
        return self.use if is_code else None

    def make(self) -> Formulation:
        problem = formulation_of(self._build())
        if isinstance(self.use, str | None):
            table = {key: value for key, value in self.table.items() if key not in ("start", "known", "front")}
            code = self.fingerprint(problem) if problem.version is None else ""
            problem = replace(problem, reload=replace(self, table=table, code=code).load_function)
        return problem

    def load_function(self) -> Any:
        """In another process."""
        problem = formulation_of(self._build())
        if self.code and self.fingerprint(problem) != self.code:
            raise InputError(f"{self.use or 'the command'}: its files changed while the study ran; run it again")
        return problem.function

    def definition(self, problem: Formulation) -> dict[str, Any]:
        """What the results depend on. store/changes.py says which keys are the model's and which the question's."""
        arguments, limits = problem.arguments(), problem.question.limits
        definition = {key: arguments[key] for key in _RESULT_KEYS if key in arguments}
        for key in ("bounds", "start"):
            if len(definition.get(key, ())) > 50:
                definition[key] = hashlib.sha256(json.dumps(definition[key]).encode()).hexdigest()[:16]
        if definition["tolerance"] is None and not any(each.relation == "==" and each.value for each in limits):
            definition["tolerance"] = DEFAULT_TOLERANCE  # it means the same here, and stored folders have it so
        definition["order"] = list(problem.question.objectives)
        definition |= {"known": problem.known.digest()} if problem.known else {}
        formulas = problem.question.formulas
        definition |= {"formulas": formulas.normalised(formulas.texts)} if formulas else {}
        definition |= {key: self.table[key] for key in _MODEL_KEYS if key in self.table}
        if self.is_built_in():
            position = getattr(problem.function, "parameter", self.table.get("instance", 1))  # or the shift
            return {
                "use": catalogue.canonical(self.use),
                "variables": problem.variables,
                "position": position,
                **definition,
            }
        use = self.use if isinstance(self.use, str | None) else "a Python object"
        if problem.version is not None:
            return {"use": use, **definition, "code": None, "version": problem.version}
        return {"use": use, **definition, "code": self.fingerprint(problem)}

    def fingerprint(self, problem: Formulation) -> str:
        if self.is_built_in():
            return ""
        files = self.files(problem)
        places = [each.place for each in files if each.place]
        digest = loading.fingerprint(self.reference, here(self.folder), [each.source for each in files], places)
        return digest if isinstance(self.use, str | None) else digest + fingerprint_object(problem.function).code

    def files(self, problem: Formulation) -> list[Entry]:
        """A command's files and scripts, or what `files` names beside a function."""
        if "command" in self.table:
            return problem.model.files()
        return listed(here(self.folder), settings.strings("files", self.table.get("files", [])), [])

    def _is_pymoo_name(self) -> bool:
        return isinstance(self.use, str) and self.use.casefold().startswith(from_pymoo.PREFIX)

    def is_built_in(self) -> bool:
        return isinstance(self.use, str) and (":" not in self.use or coco.is_coco(self.use))

    def _build(self) -> Problem:
        folder = here(self.folder)
        given = {key: value for key, value in self.table.items() if key not in _OWN_KEYS}
        paths = [key for key in ("front", "start", "known") if isinstance(given.get(key), str)]
        given |= {key: given[key] if "://" in given[key] else locate(folder, given[key]) for key in paths}
        if self.is_built_in():
            self._refuse(("command", "files", "arguments", *settings.KEYS), "a built-in problem")
            if self.use.endswith(".py"):
                raise InputError(f'use: name the problem in the file too, as in "{self.use}:problem"')
            general = {key: given.pop(key) for key in _ANY_PROBLEM if key in given}
            problem = catalogue.build(self.use, given, ("use", *_EXPERIMENT_KEYS, *_ANY_PROBLEM))
            return _adjusted(problem, general) if general else problem

        for key in given:
            if key not in SHAPE_KEYS:
                raise InputError(f"unknown key {key!r}; {nearest(key, (*SHAPE_KEYS, *_OWN_KEYS, *_EXPERIMENT_KEYS))}")
        if "command" in self.table:
            self._refuse(("use", "arguments", "vectorized"), "a command")
            return self._command(folder, given)
        self._refuse(settings.KEYS, "a Python problem")
        with located("use"), staying_in_folder() as entered:
            found = self._find(folder)
        if isinstance(found, Problem):
            problem = _adjusted(found, given)
            if entered:
                problem.function = InFolder(problem.function, entered[0])
            return problem
        found = InFolder(found, entered[0]) if entered else found
        if "bounds" not in given and "space" not in given:
            raise InputError("use: this is a plain function, so add its `bounds` or `space`, and `objectives`")
        return Problem(found, **given)

    def _find(self, folder: Path) -> Any:
        """A Problem or a function."""
        with located("arguments"):
            fold_keys(arguments := self.table.get("arguments", {}))
        if self._is_pymoo_name():
            found = from_pymoo.by_name(self.use[len(from_pymoo.PREFIX) :], arguments)
        else:
            found = loading.load(self.use, folder) if isinstance(self.use, str) else self.use
            if inspect.isclass(found) or "arguments" in self.table:
                try:
                    found = found(**arguments)
                except Exception as error:
                    raise InputError(f"making the problem failed: {type(error).__name__}: {error}") from None
        if from_pymoo.is_pymoo(found):
            return Problem(**from_pymoo.arguments_of(found))
        if not isinstance(found, Problem) and not callable(found):
            raise InputError(f"expected a name, a distmoea.Problem, a pymoo problem or a function, got {brief(found)}")
        return found

    def _command(self, folder: Path, given: dict[str, Any]) -> Problem:
        if not {"bounds", "space"} & set(given):
            raise InputError("a command needs its program, `bounds` or `space`, and `objectives`")
        return Problem(settings.read_command(self.table, folder, given.setdefault("record", True)), **given)

    def _refuse(self, keys: tuple[str, ...], kind: str) -> None:
        for key in keys:
            if key in self.table:
                raise InputError(f"{key}: does not apply to {kind}; remove it")


def _adjusted(problem: Problem, changes: dict[str, Any]) -> Problem:
    """A copy, so that the user's own object stays as it is."""
    arguments = formulation_of(problem).arguments()
    for key in ("bounds", "integers") if "space" in changes else ("space",) if "bounds" in changes else ():
        arguments.pop(key, None)
    return Problem(problem.function, **{**arguments, **changes})


@cache
def _built_in(name: str) -> Problem:
    return catalogue.benchmark(name)


def as_formulation(problem: Any) -> Formulation:
    """What `minimize` accepts: a Problem, a pymoo problem, or what `use` may name."""
    if isinstance(problem, str) and problem in catalogue.CATALOGUE:
        problem = _built_in(problem)
    if isinstance(problem, Problem):
        return formulation_of(problem)
    return Declaration({"use": problem}, str(Path.cwd())).make()
