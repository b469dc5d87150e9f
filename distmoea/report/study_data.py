"""The runs that a report is about, gathered from results folders and from other tools' files."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from distmoea.files.front_files import read_sets
from distmoea.report.external import Wanted, run_files
from distmoea.report.source import Source
from distmoea.store import references
from distmoea.store.manifest import ProblemEntry
from distmoea.store.outcome import Pair
from distmoea.store.schema import matrices_of
from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError


class RunData(NamedTuple):
    f: Floats  # the feasible points, minimised
    evaluations: float = np.nan
    seconds: float = np.nan
    failures: int = 0


@dataclass
class Cell:
    """The runs of one algorithm on one problem."""

    planned: int
    origin: tuple[Source, Pair] | None = None  # None for another tool's
    runs: dict[int, RunData] = field(default_factory=dict)
    failed: set[int] = field(default_factory=set)

    @property
    def infeasible(self) -> int:
        return sum(not len(run.f) for run in self.runs.values())

    @cached_property
    def copies(self) -> int:
        """How many runs have the very front of an earlier one."""
        fronts = [hash(run.f.tobytes()) for run in self.runs.values() if len(run.f)]
        return len(fronts) - len(set(fronts))

    @property
    def missing(self) -> int:
        return sum(run not in self.runs and run not in self.failed for run in range(self.planned))


class ProblemData(NamedTuple):
    entry: ProblemEntry
    source: Source
    label: str  # as its folder has it

    @property
    def signs(self) -> Floats:
        return np.array(self.entry.signs)

    def stored_front(self) -> Floats | None:
        return references.load_front(self.source.folder, self.label) * self.signs if self.entry.front else None


class StudyData:
    """A label that means different things in two folders gets its folder's name added."""

    def __init__(self, sources: list[Source]) -> None:
        self.sources = sources
        self.problems: dict[str, ProblemData] = {}
        self.cells: dict[Pair, Cell] = {}
        self.labels: dict[tuple[Source, Pair], Pair] = {}
        self.files: list[tuple[str, str]] = []  # other tools', and what each was read as
        names = _folder_names(sources)
        for source in sources:
            for (algorithm, problem), entry in source.manifest.pairs.items():
                others = [each.manifest for each in sources if each is not source]
                own = source.manifest
                clash = [
                    any(
                        other.algorithms.get(algorithm, own.algorithms[algorithm]) != own.algorithms[algorithm]
                        or any(pair[0] == algorithm and pair in other.pairs for pair in own.pairs)
                        for other in others
                    ),
                    any(
                        other.problems.get(problem, own.problems[problem]).definition
                        != own.problems[problem].definition
                        for other in others
                    ),
                ]
                shown = [
                    f"{label} ({names[source]})" if clashes else label
                    for label, clashes in zip((algorithm, problem), clash)
                ]
                self.labels[source, (algorithm, problem)] = pair = (shown[0], shown[1])
                self.problems.setdefault(pair[1], ProblemData(own.problems[problem], source, problem))
                self.cells[pair] = Cell(entry.runs, (source, (algorithm, problem)))
        for pair, table in self.tables(["status", "evaluations", "seconds", "failures", "f", "violation"]):
            self._take(pair, table)

    @property
    def name(self) -> str:
        return ", ".join(dict.fromkeys(source.manifest.name for source in self.sources))

    @property
    def algorithms(self) -> list[str]:
        return list(dict.fromkeys(algorithm for algorithm, _ in self.cells))

    def cells_of(self, problem: str) -> dict[str, Cell]:
        return {
            algorithm: self.cells[algorithm, problem]
            for algorithm in self.algorithms
            if (algorithm, problem) in self.cells
        }

    def tables(self, columns: list[str], problem: str | None = None) -> Iterator[tuple[Pair, pa.Table]]:
        for source in self.sources:
            own = [pair for pair in source.manifest.pairs if self.labels[source, pair][1] == problem]
            for pair, table in source.tables(columns, None if problem is None else own):
                yield self.labels[source, pair], table

    def _take(self, pair: Pair, table: pa.Table) -> None:
        cell, signs = self.cells[pair], self.problems[pair[1]].signs
        columns = [table[name].to_pylist() for name in ("run", "status", "evaluations", "seconds", "failures")]
        for f, violation, (run, status, *counts) in zip(
            matrices_of(table["f"], len(signs)), table["violation"], zip(*columns)
        ):
            if status == "ok":
                cell.runs[run] = RunData(f[violation.values.to_numpy() == 0] * signs, *counts)
            else:
                cell.failed.add(run)

    def add_external(self, argument: str) -> None:
        """`LABEL=FOLDER`: another tool's fronts, join as an algorithm."""
        label, _, folder = (
            argument.rpartition("=") if Path(argument.rpartition("=")[2]).is_dir() else argument.partition("=")
        )
        if not label or not Path(folder).is_dir():
            raise InputError(f"--external {argument}: expected LABEL=FOLDER, with a folder that exists")
        if label.casefold() in map(str.casefold, self.algorithms):
            raise InputError(f"--external: there is already an algorithm called {label!r}; choose another label")
        files, others = run_files(Path(folder), self.wanted)
        if not files:
            passed = f" It holds {', '.join(each.name for each in others[:4])}" if others else ""
            raise InputError(
                f"--external: {folder} has no fronts for {', '.join(self.problems)}; expected files such as "
                f"<problem>/FUN0.csv or <problem>-0.csv.{passed}"
            )
        for problem, paths in files.items():
            about, runs = self.problems[problem], list[RunData]()
            for path in paths:
                sets = read_sets(path, about.entry.objectives)
                which = f"run {len(runs)}" if len(sets) == 1 else f"runs {len(runs)} to {len(runs) + len(sets) - 1}"
                self.files.append((str(path), f"{label} on {problem}, {which}"))
                runs += [RunData(points * about.signs) for points in sets]
            self.cells[label, problem] = Cell(len(runs), None, dict(enumerate(runs)))
        self.files += [(str(path), "passed over") for path in others]

    @property
    def wanted(self) -> dict[str, Wanted]:
        return {
            shown: Wanted(each.label, len(each.signs), str(each.entry.definition.get("use")))
            for shown, each in self.problems.items()
        }


def _folder_names(sources: list[Source]) -> dict[Source, str]:
    short = [source.folder.root.rstrip("/").rpartition("/")[2] for source in sources]
    return dict(zip(sources, short if len(set(short)) == len(short) else [str(source.folder) for source in sources]))
