"""A validated experiment."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from distmoea.algorithms.base import Algorithm
from distmoea.algorithms.registry import definition_of
from distmoea.analysis.options import ReportOptions
from distmoea.files.published import Figure
from distmoea.problems.declaration import Declaration
from distmoea.problems.formulation import Formulation
from distmoea.store.manifest import FORMAT_VERSION, Manifest, PairEntry, ProblemEntry
from distmoea.store.outcome import Pair
from distmoea.support import sizes
from distmoea.support.errors import InputError, choose, located
from distmoea.support.labels import parts_of, split_labels
from distmoea.support.text import folder_name
from distmoea.support.versions import software


class AlgorithmPlan(NamedTuple):
    algorithm: Algorithm
    evaluations: int | None
    match: str | None  # the label of the algorithm whose mean evaluations are the budget


class ProblemPlan(NamedTuple):
    problem: Formulation
    declaration: Declaration
    evaluations: int | None
    parallel: int  # evaluations at once within a run
    on_arrival: bool

    @property
    def is_recorded(self) -> bool:
        return self.on_arrival or self.problem.is_recorded


@dataclass(frozen=True)
class Experiment:
    name: str
    file: Path | None
    folder: Path  # what its paths are relative to
    seed: int
    runs: int
    evaluations: int | None
    snapshots: int
    checkpoint_seconds: float
    algorithms: dict[str, AlgorithmPlan]
    problems: dict[str, ProblemPlan]
    report: ReportOptions
    published: list[Figure]
    compares_algorithms: bool  # it names its algorithms; if not, it is a search for designs

    @property
    def default_out(self) -> str:
        return f"results/{folder_name(self.name)}"

    @property
    def pairs(self) -> list[Pair]:
        return [(algorithm, problem) for algorithm in self.algorithms for problem in self.problems]

    @property
    def objects(self) -> dict[tuple[str, str], Any]:
        """The functions that were given as objects, not by name, by "algorithms" or "problems" and their label."""
        uses = {label: getattr(plan.algorithm, "use", "") for label, plan in self.algorithms.items()}
        given = {
            label: plan for label, plan in self.problems.items() if not isinstance(plan.declaration.use, str | None)
        }
        return {
            **{("algorithms", label): use for label, use in uses.items() if not isinstance(use, str)},
            **{("problems", label): plan.problem.function for label, plan in given.items()},
        }

    def budget(self, pair: Pair) -> int | None:
        """The algorithm's, else the problem's, else the experiment's. None if it is matched."""
        plan = self.algorithms[pair[0]]
        given = plan.evaluations or self.problems[pair[1]].evaluations or self.evaluations
        return None if plan.match else given or plan.algorithm.default_budget()

    def select(self, runs: int | None, algorithms: Iterable[str] | None, problems: Iterable[str] | None) -> Self:
        """The part of the experiment that the command's flags ask for."""
        if runs is not None and (not isinstance(runs, int) or not 1 <= runs <= sizes.RUNS):
            raise InputError(f"--runs: expected a whole number from 1 to {sizes.RUNS:,}, got {runs!r}")
        part = replace(
            self,
            runs=runs or self.runs,
            algorithms={label: self.algorithms[label] for label in _chosen("algorithm", algorithms, self.algorithms)},
            problems={label: self.problems[label] for label in _chosen("problem", problems, self.problems)},
        )
        if (trials := len(part.pairs) * part.runs) > sizes.TRIALS:
            raise InputError(f"runs: {trials:,} in all, but the limit is {sizes.TRIALS:,}; split the study")
        return part

    def spelt_as(self, stored: Manifest | None) -> Self:
        """With the labels in the letter case that a results folder already has them in."""
        if stored is None:
            return self
        algorithms, problems = (
            {label.casefold(): label for label in each} for each in (stored.algorithms, stored.problems)
        )
        return replace(
            self,
            algorithms={
                algorithms.get(label.casefold(), label): plan._replace(
                    match=plan.match and algorithms.get(plan.match.casefold(), plan.match)
                )
                for label, plan in self.algorithms.items()
            },
            problems={problems.get(label.casefold(), label): plan for label, plan in self.problems.items()},
        )

    def manifest(self) -> Manifest:
        return Manifest(
            self.name,
            self.seed,
            {label: definition_of(plan.algorithm) for label, plan in self.algorithms.items()},
            {label: _entry(plan) for label, plan in self.problems.items()},
            {pair: PairEntry(self.runs, self.budget(pair), self.algorithms[pair[0]].match) for pair in self.pairs},
            self.report.model_dump(exclude={"published"}),
            [software()],
        )


def _entry(plan: ProblemPlan) -> ProblemEntry:
    problem, question, space = plan.problem, plan.problem.question, plan.problem.question.space
    generated = plan.declaration.is_built_in() or not problem.model.runs_users_code
    formulas = question.formulas
    of_model = [*formulas.of_columns, *problem.model.formulas_in()] if formulas else []
    return ProblemEntry(
        plan.declaration.definition(problem),
        list(space.names),
        list(question.objectives),
        question.signs.tolist(),
        [j for j, each in enumerate(space.variables) if each.is_whole] if space.is_named else space.integers.tolist(),
        "generated" if generated and callable(problem.front) else None if problem.true_front() is None else "given",
        plan.is_recorded,
        json.loads(json.dumps(space.variables)) if space.is_named or plan.is_recorded else None,
        list(question.outputs),
        list(map(list, question.limits)),
        FORMAT_VERSION,
        formulas.texts,
        list(formulas.columns),
        {name: formulas.normalised(formulas.used_by([name], through_columns=True)) for name in of_model},
    )


def _chosen(kind: str, wanted: Iterable[str] | None, labels: Iterable[str]) -> list[str]:
    labels = list(labels)
    if wanted is None:
        return labels
    if isinstance(wanted, str):
        wanted = [wanted] if wanted in labels else split_labels(wanted)
    with located(f"--{kind}s"):
        names = dict.fromkeys([*labels, *(parts_of(each)[0] for each in labels)])  # a sweep's name stands for all of it
        chosen = {choose(name, names, kind) for name in wanted or [""]}
    return [label for label in labels if label in chosen or parts_of(label)[0] in chosen.difference(labels)]
