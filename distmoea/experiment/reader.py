"""Reading and checking an experiment, before anything starts. docs/experiments.md describes the file."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from distmoea.algorithms.registry import make_algorithm
from distmoea.analysis.indicators import INDICATORS
from distmoea.analysis.options import EVERY_PROBLEM, ReportOptions
from distmoea.experiment.plan import AlgorithmPlan, Experiment, ProblemPlan
from distmoea.experiment.sweeps import combinations
from distmoea.files.published import read_published
from distmoea.files.text import read_text
from distmoea.problems.declaration import Declaration
from distmoea.support import sizes
from distmoea.support.environment import limited_threads
from distmoea.support.errors import InputError, choose, located
from distmoea.support.places import locate
from distmoea.support.settings import Settings, Whole, brief, fold_keys
from distmoea.support.text import printable
from distmoea.trial.setup import DEFAULT_SNAPSHOTS, check_budget, check_steady_state, check_variable_limits

FileOrTable = str | os.PathLike[str] | Mapping[str, Any]


class _Budget(Settings):
    evaluations: Annotated[Whole, Field(ge=1, le=sizes.EVALUATIONS)] | None = None


class _Effort(_Budget):
    parallel: Whole = Field(1, ge=1, le=sizes.PARALLEL)
    order: Literal["batch", "arrival"] = "batch"


class _Match(Settings):
    match: str


class _Study(_Effort):
    name: Annotated[str, Field(min_length=1, max_length=sizes.LABEL_LENGTH)] | None = None
    seed: Whole = Field(1, ge=0, lt=2**63)
    runs: Whole = Field(30, ge=1, le=sizes.RUNS)
    snapshots: Whole = Field(DEFAULT_SNAPSHOTS, ge=0, le=sizes.SNAPSHOTS)
    checkpoint_seconds: float = Field(30.0, ge=0)


_TABLES = ("algorithms", "problems", "report")


def read_experiment(
    source: FileOrTable,
    runs: int | None = None,
    algorithms: Iterable[str] | None = None,
    problems: Iterable[str] | None = None,
) -> Experiment:
    """From a TOML file, or from a mapping with the same keys. The other arguments choose a part of it."""
    if isinstance(source, Mapping):
        return _read(source, None).select(runs, algorithms, problems)
    file = Path(source)
    text = read_text(file)
    with located(file):
        return _read(_parse(text), file.resolve()).select(runs, algorithms, problems)


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        hints = {
            "\u201c": "use straight quotes",
            "\xa0": "it has no-break spaces; use plain ones",
            "\\": "write paths with / or in single quotes",
        }
        hint = next((hint for sign, hint in hints.items() if sign in text), 'text needs quotes, as in name = "zdt1"')
        raise InputError(f"not valid TOML: {error}; {hint}") from None


def _read(content: Mapping[str, Any], file: Path | None) -> Experiment:
    folder = file.parent if file else Path.cwd()
    keys = fold_keys(content)
    tables = {name: keys.pop(name, None) for name in _TABLES}
    if not (compares_algorithms := tables["algorithms"] is not None):
        tables["algorithms"], keys = ["auto"], {"runs": 1, **keys}
    study = _Study.parse(keys, also=_TABLES)
    algorithms, problems = {}, {}
    for label, table in _labelled("algorithms", tables["algorithms"], "ssga").items():
        with located(f"algorithms.{label}"):
            algorithms[label] = _algorithm(table, folder)
    for label, table in _labelled("problems", tables["problems"], "zdt1").items():
        with located(f"problems.{label}"):
            problems[label] = _problem(table, folder, study)
    with located("report"):
        report = ReportOptions.parse({} if tables["report"] is None else tables["report"])
        published = read_published(locate(folder, report.published), list(INDICATORS)) if report.published else []
        with located("hv_point"):
            for label in set(report.hv_point or ()) - {EVERY_PROBLEM}:
                choose(label, problems, "problem")
        with located("baseline"):
            report = report.model_copy(
                update={"baseline": report.baseline and choose(report.baseline, algorithms, "algorithm")}
            )
    experiment = Experiment(
        name=study.name or (file.stem if file else "experiment"),
        file=file,
        folder=folder,
        **study.model_dump(exclude={"name", "parallel", "order"}),
        algorithms=_resolve_matches(algorithms),
        problems=problems,
        report=report,
        published=published,
        compares_algorithms=compares_algorithms,
    )
    for pair in experiment.pairs:
        with located(f"algorithms.{pair[0]} on problems.{pair[1]}"):
            algorithm = algorithms[pair[0]].algorithm
            algorithm.check(problems[pair[1]].problem)
            if (budget := experiment.budget(pair)) is not None:
                check_budget(algorithm, problems[pair[1]].problem, budget)
            if problems[pair[1]].on_arrival:
                check_steady_state(algorithm, 'order = "arrival"')
    return experiment


def _labelled(key: str, entries: Any, example: str) -> dict[str, dict[str, Any]]:
    """A list of names, or a table of labels, as label -> table with `use` or `command`."""
    if isinstance(entries, list | tuple) and all(isinstance(each, str) for each in entries):
        items: list[tuple[Any, Any]] = [(name, {}) for name in entries]
    else:
        items = list(entries.items()) if isinstance(entries, Mapping) else []
    if not items:
        got = "nothing" if entries is None else brief(entries)
        raise InputError(f'{key}: expected a list such as ["{example}"] or a table of labels, got {got}')
    tables: dict[str, dict[str, Any]] = {}
    seen = set()
    for label, entry in items:
        label = str(label).strip()
        with located(f"{key}.{printable(label[: sizes.LABEL_LENGTH])}"):
            if not 0 < len(label) <= sizes.LABEL_LENGTH or not label.isprintable():
                raise InputError(f"expected a label of 1 to {sizes.LABEL_LENGTH} printable characters")
            if label.casefold() in seen:
                raise InputError("this label is used twice (letter case does not count); rename one")
            is_key = label.casefold() in _Study.model_fields and (
                label.casefold() != "order" or entry in ("batch", "arrival")
            )
            if is_key and not isinstance(entry, Mapping):
                raise InputError(f"{label} belongs to the whole experiment; move it above the first [table]")
            seen.add(label.casefold())
            is_use = isinstance(entry, str) or not isinstance(entry, Mapping | list | int | float)
            table = {"use": entry} if is_use else fold_keys(entry)
            if "use" not in table and "command" not in table:
                table["use"] = label
            if str(table.get("use")).casefold() == label.casefold() and ":" not in label:
                label = label.casefold()
            is_plug_ins = key == "algorithms" and (callable(use := table.get("use")) or ":" in str(use))
            is_swept = "sweep" in table and (isinstance(table["sweep"], Mapping) or not is_plug_ins)
            with located("sweep"):
                own = combinations(label, table) if is_swept else {label: table}
                for each in own if is_swept else ():
                    if each.casefold() in seen or len(each) > sizes.LABEL_LENGTH:
                        raise InputError(f"the label {each!r} is used twice, or is too long; rename it")
                    seen.add(each.casefold())
        tables |= own
    return tables


def _algorithm(table: dict[str, Any], folder: Path) -> AlgorithmPlan:
    use, evaluations = table.pop("use", None), table.pop("evaluations", None)
    match = None
    if isinstance(evaluations, Mapping):
        with located("evaluations"):
            match = _Match.parse(evaluations).match
        evaluations = None
    evaluations = _Budget.parse({"evaluations": evaluations}).evaluations
    return AlgorithmPlan(make_algorithm(use, table, folder, also=("use", "evaluations")), evaluations, match)


def _problem(table: dict[str, Any], folder: Path, study: _Study) -> ProblemPlan:
    defaults = {"evaluations": None, "parallel": study.parallel, "order": study.order}
    effort = _Effort.parse({key: table.pop(key, default) for key, default in defaults.items()})
    if effort.order == "arrival" and table.get("record") is False:
        raise InputError('order = "arrival" resumes from the record; remove `record = false`')
    declaration = Declaration(table, str(folder))
    with limited_threads(1):  # as on the workers, so that what the code computes as it loads is the same there
        problem = declaration.make()
    problem.model.check()
    check_variable_limits(problem)
    return ProblemPlan(problem, declaration, effort.evaluations, effort.parallel, effort.order == "arrival")


def _resolve_matches(algorithms: dict[str, AlgorithmPlan]) -> dict[str, AlgorithmPlan]:
    resolved = {}
    for label, plan in algorithms.items():
        with located(f"algorithms.{label}: evaluations.match"):
            match = None if plan.match is None else choose(plan.match, algorithms, "algorithm")
            if match and algorithms[match].match:
                raise InputError(f"{match} is itself matched; name an algorithm that has a budget of its own")
        resolved[label] = plan._replace(match=match)
    return resolved
