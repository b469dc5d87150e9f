"""What a results folder holds, and what its runs were made with."""

import hashlib
import json
import math
import secrets
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from distmoea.evaluation.past import Inheritance
from distmoea.formulas.system import Formulas
from distmoea.problems.question import Limit, Question
from distmoea.space.space import Space
from distmoea.space.variable import Variable
from distmoea.store.folder import Folder
from distmoea.store.outcome import Pair
from distmoea.support.errors import InputError

FORMAT_VERSION = 3  # each version adds files, columns and optional keys to the one before, so all are read alike
FILE = "manifest.json"


@dataclass
class ProblemEntry:
    definition: dict[str, Any]
    variables: list[str]
    objectives: list[str]
    signs: list[float]  # -1 for a maximised objective
    integers: list[int]
    front: str | None = None  # where the stored reference front came from: "generated" or "given"
    record: bool = False
    space: list[list[Any]] | None = None  # the fields of each `Variable`
    outputs: list[str] | None = None  # the objectives, then the others
    limits: list[list[Any]] = field(default_factory=list)
    format: int = 2  # the version in which the definition was written; 2 stands for 1 too
    formulas: dict[str, str] = field(default_factory=dict)  # as they were typed
    columns: list[str] = field(default_factory=list)  # that the tables declare
    # The formulas that feed the model or read its columns, each with those that it uses. One that is removed stays
    # here, since stored evaluations were made with it.
    model_formulas: dict[str, dict[str, str]] = field(default_factory=dict)

    @cached_property
    def question(self) -> Question:
        if self.space:
            variables = [Variable(*map(_as_field, each)) for each in self.space]
        else:
            bounds, whole = self.definition.get("bounds"), set(self.integers)  # only a hash, if there are many
            variables = [
                Variable(name, *(bounds[name] if isinstance(bounds, dict) else (-1e18, 1e18)))
                for name in self.variables
            ]
            variables = [
                each._replace(lower=math.ceil(each.lower), upper=math.floor(each.upper), step=1) if j in whole else each
                for j, each in enumerate(variables)
            ]
        outputs, limits = tuple(self.outputs or self.objectives), [Limit(*each) for each in self.limits]
        space, definition = Space(None, (), variables), self.definition
        return Question(
            space,
            outputs,
            np.array(self.signs),
            limits,
            definition.get("tolerance", 0),
            tuple(definition.get("extras", ())),
            has_named_limits=isinstance(definition.get("constraints"), dict) and self.format > 2,
            formulas=Formulas(self.formulas, space.operands if self.formulas else {}, self.columns),
        )


def _as_field(stored: Any) -> Any:
    return tuple(stored) if isinstance(stored, list) else stored


@dataclass
class PairEntry:
    runs: int
    evaluations: int | None  # a matched budget is None until it is first computed
    match: str | None = None
    settled: dict[str, Any] | None = None  # what `auto` took: its `search` and its `offspring`
    inherited: dict[str, list[int]] | None = None  # by run, an `Inheritance`; None if the question never changed

    def inheritance(self, run: int) -> Inheritance:
        return Inheritance(*(self.inherited or {}).get(str(run), ()))


@dataclass
class Manifest:
    name: str
    seed: int
    algorithms: dict[str, dict[str, Any]] = field(default_factory=dict)  # definitions, by label
    problems: dict[str, ProblemEntry] = field(default_factory=dict)
    pairs: dict[Pair, PairEntry] = field(default_factory=dict)
    report: dict[str, Any] = field(default_factory=dict)
    software: list[dict[str, str]] = field(default_factory=list)  # each set of versions that has run here
    id: str = field(default_factory=lambda: secrets.token_hex(8))  # names the study's folder on a cluster

    def to_json(self) -> bytes:
        pairs = [{"algorithm": a, "problem": p, **asdict(entry)} for (a, p), entry in self.pairs.items()]
        problems = {label: asdict(entry) for label, entry in self.problems.items()}
        content = {"format_version": FORMAT_VERSION, **vars(self), "problems": problems, "pairs": pairs}
        return json.dumps(content, indent=1, default=str).encode()

    @classmethod
    def from_json(cls, data: bytes, place: object) -> Self:
        try:
            content = json.loads(data)
            if (version := content.pop("format_version")) > FORMAT_VERSION:
                raise InputError(
                    f"{place}: has format version {version}, but this distmoea reads up to {FORMAT_VERSION}; upgrade it"
                )
            content["problems"] = {label: ProblemEntry(**entry) for label, entry in content["problems"].items()}
            content["pairs"] = {(e.pop("algorithm"), e.pop("problem")): PairEntry(**e) for e in content["pairs"]}
            return cls(**content)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"{place}: {FILE} is damaged ({error}); restore it from a copy, or use another folder. "
                "The files in runs/ still open with pandas"
            ) from None

    @classmethod
    def load(cls, folder: Folder) -> Self | None:
        return cls.from_json(folder.read(FILE), folder) if folder.exists(FILE) else None

    def save(self, folder: Folder) -> None:
        folder.write(FILE, self.to_json())

    def definition(self, kind: str, label: str) -> dict[str, Any]:
        """Of one of the "algorithms" or the "problems"; empty if it has no such label."""
        if kind == "algorithms":
            return self.algorithms.get(label, {})
        return self.problems[label].definition if label in self.problems else {}

    def identity(self, pair: Pair) -> str:
        """A hash of all that a pair's runs depend on."""
        parts = [self.seed, self.algorithms[pair[0]], self.problems[pair[1]].definition, self.pairs[pair].evaluations]
        return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:16]

    def absorb(self, new: "Manifest", outdated: frozenset[Pair], begun: Callable[[Pair], bool]) -> None:
        """Take over what `new` says, keeping the labels that it does not mention, the budgets already matched, and
        what `auto` took where its runs have begun."""
        self.name, self.seed, self.report = new.name, new.seed, new.report
        self.algorithms |= new.algorithms
        for label, problem in new.problems.items():
            has_runs = any(pair[1] == label and pair not in outdated for pair in self.pairs)
            earlier = self.problems[label].model_formulas if has_runs else {}
            is_output = set(problem.question.wanted).__contains__ if earlier else bool
            earlier = {name: texts for name, texts in earlier.items() if not is_output(name)}
            self.problems[label] = replace(problem, model_formulas=earlier | problem.model_formulas)
        self.software += [each for each in new.software if each not in self.software]
        kept = {pair: entry for pair, entry in self.pairs.items() if pair not in outdated}
        self.pairs = {pair: entry for pair, entry in self.pairs.items() if pair in kept or pair in new.pairs}
        for pair, entry in new.pairs.items():
            old = kept.get(pair, entry)
            settled = old.settled if old.settled and begun(pair) else entry.settled
            self.pairs[pair] = replace(entry, evaluations=entry.evaluations or old.evaluations, settled=settled)
            self.pairs[pair].inherited = old.inherited
