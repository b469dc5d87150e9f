"""Which of another tool's files hold which problem's fronts, by their names."""

import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from distmoea.files.front_files import SUFFIXES
from distmoea.support.errors import InputError
from distmoea.support.text import file_name

_OBJECTIVES = {"f", "fun", "obj", "objs", "objectives", "front", "pf", "fitness"}
_OTHER = {
    *("x", "var", "vars", "variables", "ps", "dec", "decs", "g", "cv", "constraints", "time", "times", "timing"),
    *("timings", "runtime", "runtimes", "log", "seeds", "config", "settings", "params", "readme", "notes", "summary"),
    *("stats", "metrics", "indicators", "hv", "igd", "gd", "reference", "ref", "history"),
}
_BENCHMARK = re.compile(
    r"(?<![a-z])(?:(?:zdt|c?\d?_?dtlz|wfg|uf|mw|cf|maf|lsmop|ctp|glt|lz09_?f)\d+|kursawe|srinivas|tanaka|osyczka|schaffer|fonseca)"
)
_ENDING = r"(?:[._ -](?:run|seed|trial|r|s)?[._ -]?\d+)?(?:[._ -][a-z]+)?"  # a run's number, and what the file holds


class Wanted(NamedTuple):
    """A problem whose files are sought."""

    label: str
    objectives: int
    use: str  # the benchmark that it is, if any


def is_named(name: str, problem: Wanted, ending: str = "") -> bool:
    """jMetal adds the number of objectives, as in ZDT1.2D."""
    spellings = "|".join(re.escape(each.casefold()) for each in (problem.label, file_name(problem.label)))
    return bool(re.fullmatch(rf"(?:{spellings})(?:[._]{problem.objectives}d)?{ending}", name.casefold()))


def reference_files(folder: Path, problems: Mapping[str, Wanted]) -> dict[str, Path]:
    if not folder.is_dir():
        raise InputError(f"--fronts: {folder} is not a folder; name one that holds <problem>.csv files")
    candidates = sorted(each for each in folder.iterdir() if each.suffix.lower() in SUFFIXES)
    found = {}
    for shown, problem in problems.items():
        matches = [each for each in candidates if is_named(each.stem, problem)]
        matches = [each for each in matches if is_named(each.stem, problem._replace(objectives=0))] or matches
        if len(matches) > 1:
            raise InputError(f"--fronts: both {matches[0]} and {matches[1]} are named for {shown}; keep one")
        if matches:
            found[shown] = matches[0]
    if not found:
        raise InputError(
            f"--fronts: {folder} has no file for any problem; expected one such as {next(iter(problems))}.csv"
        )
    return found


def run_files(folder: Path, problems: Mapping[str, Wanted]) -> tuple[dict[str, list[Path]], list[Path]]:
    """Each problem's files in the order of their runs, and what is passed over."""
    entries = _visible(folder)
    found: dict[str, list[Path]] = defaultdict(list)
    for entry in entries:
        # A whole name wins over one with a run's number taken off: dtlz2-5.csv may be the problem dtlz2-5.
        name, endings = (entry.name, [""]) if entry.is_dir() else (entry.stem, ["", _ENDING])
        matches = ([shown for shown, each in problems.items() if is_named(name, each, ending)] for ending in endings)
        for shown in next(filter(None, matches), []):
            found[shown] += _visible(entry) if entry.is_dir() else [entry]
    if not found and len(problems) == 1:
        ((shown, problem),) = problems.items()
        found[shown] = [] if _names_another(folder.resolve().name, problem) else entries
    chosen = {shown: _fronts_among(paths, problems[shown]) for shown, paths in found.items()}
    used = {each for paths in chosen.values() for path in paths for each in (path, path.parent)}
    others = {*entries, *(path for paths in found.values() for path in paths)} - used
    return {shown: paths for shown, paths in chosen.items() if paths}, sorted(others, key=_natural)


def _visible(folder: Path) -> list[Path]:
    return [each for each in folder.iterdir() if not each.name.startswith(".")]


def _names_another(name: str, problem: Wanted) -> bool:
    named = _BENCHMARK.findall(name.casefold())
    return bool(named) and not {*named} & {problem.use, *_BENCHMARK.findall(problem.label.casefold())}


def _fronts_among(paths: list[Path], problem: Wanted) -> list[Path]:
    def own_part(path: Path) -> str:
        return path.stem.casefold().removeprefix(problem.label.casefold())

    def words(path: Path) -> set[str]:
        return set(re.findall(r"[a-z]+", own_part(path)))

    paths = [each for each in paths if each.is_file() and not _names_another(each.name, problem)]
    jmetal = [each for each in paths if each.name.upper().startswith("FUN")]
    paths = jmetal or [each for each in paths if each.suffix.lower() in SUFFIXES and not words(each) & _OTHER]
    paths = [each for each in paths if re.search(r"\d", own_part(each))] or paths
    families = defaultdict(list)  # by the name without its numbers
    for path in paths:
        families[re.sub(r"\d+", "#", path.name)].append(path)
    marked = [each for each in families.values() if words(each[0]) & _OBJECTIVES]
    numbers: dict[str, Path] = {}
    for first, *others in marked or families.values():
        own = str(sorted(re.findall(r"\d+", each.name) for each in (first, *others)))
        if re.search(r"\d", own_part(first)) and numbers.setdefault(own, first) != first:
            raise InputError(
                f"--external: both {numbers[own]} and {first.name} could be that run's front; keep one of them"
            )
    return sorted((path for family in marked or families.values() for path in family), key=_natural)


def _natural(path: Path) -> list[str]:
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", str(path))]
