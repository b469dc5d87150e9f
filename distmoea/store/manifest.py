"""What a results folder holds, and what its runs were made with."""

import hashlib
import json
import math
import secrets
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Self

from distmoea.space.variable import Layout, Limit, Variable
from distmoea.store.folder import Folder
from distmoea.store.outcome import Pair
from distmoea.support.errors import InputError
from distmoea.support.settings import brief

FORMAT_VERSION = 2  # 2 adds files and optional keys to 1, so both are read alike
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

    @cached_property
    def layout(self) -> Layout:
        if self.space:
            variables = [Variable(*each)._replace(levels=tuple(each[5])) for each in self.space]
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
        limits = [Limit(*each) for each in self.limits]
        return Layout(
            variables, self.outputs or self.objectives, self.signs, limits, self.definition.get("tolerance", 0)
        )


@dataclass
class PairEntry:
    runs: int
    evaluations: int | None  # a matched budget is None until it is first computed
    match: str | None = None
    settled: dict[str, Any] | None = None  # what `auto` took: its `search` and its `offspring`


@dataclass(frozen=True)
class Change:
    """A difference between two manifests, and the stored runs that it outdates."""

    description: str
    pairs: frozenset[Pair]
    only_code: bool = False
    budget_of: Pair | None = None  # if that is all that has changed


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

    def changes(self, new: "Manifest") -> list[Change]:
        """Where `new` says something else about a label that both have."""
        found = []
        if new.seed != self.seed:
            found.append(Change(f"seed was {self.seed}, now {new.seed}", frozenset(self.pairs)))
        for label, definition in new.algorithms.items():
            pairs = {pair for pair, entry in self.pairs.items() if label in (pair[0], entry.match)}
            found += _differences(f"algorithms.{label}", self.algorithms.get(label, definition), definition, pairs)
        for label, problem in new.problems.items():
            pairs = {pair for pair in self.pairs if pair[1] == label}
            old = self.problems.get(label, problem).definition
            found += _differences(f"problems.{label}", old, problem.definition, pairs)
        for pair, entry in new.pairs.items():
            was = self.pairs.get(pair, entry)
            is_open = entry.match and None in (was.evaluations, entry.evaluations)
            if was.match != entry.match or (was.evaluations != entry.evaluations and not is_open):
                pairs = {pair, *(other for other, e in self.pairs.items() if (e.match, other[1]) == pair)}
                description = f"{pair[0]} on {pair[1]}: evaluations was {_budget(was)}, now {_budget(entry)}"
                found.append(
                    Change(description, frozenset(pairs), budget_of=None if was.match or entry.match else pair)
                )
        return found

    def absorb(self, new: "Manifest", outdated: frozenset[Pair], begun: Callable[[Pair], bool]) -> None:
        """Take over what `new` says, keeping the labels that it does not mention, the budgets already matched, and
        what `auto` took where its runs have begun."""
        self.name, self.seed, self.report = new.name, new.seed, new.report
        self.algorithms |= new.algorithms
        self.problems |= new.problems
        self.software += [each for each in new.software if each not in self.software]
        kept = {pair: entry for pair, entry in self.pairs.items() if pair not in outdated}
        self.pairs = {pair: entry for pair, entry in self.pairs.items() if pair in kept or pair in new.pairs}
        for pair, entry in new.pairs.items():
            old = kept.get(pair, entry)
            settled = old.settled if old.settled and begun(pair) else entry.settled
            self.pairs[pair] = PairEntry(entry.runs, entry.evaluations or old.evaluations, entry.match, settled)


def _budget(entry: PairEntry) -> str:
    return (
        f"matched to {entry.match} ({entry.evaluations or 'not yet known'})" if entry.match else str(entry.evaluations)
    )


def _differences(place: str, old: dict[str, Any], new: dict[str, Any], pairs: set[Pair]) -> list[Change]:
    old, new = json.loads(json.dumps([old, new], default=str))
    keys = [key for key in {**old, **new} if json.dumps(old.get(key)) != json.dumps(new.get(key))]
    if not keys:
        return []
    parts = [
        "its code or data has changed"
        if key == "code"
        else f"{key} was {brief(old.get(key))}, now {brief(new.get(key))}"
        for key in (["use"] if "use" in keys else keys)
    ]
    return [Change(f"{place}: {'; '.join(parts)}", frozenset(pairs), only_code=keys == ["code"])]
