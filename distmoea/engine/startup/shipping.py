"""What a cluster needs in order to run an experiment: this package, and the user's code and data."""

import json
import os
from collections.abc import Iterator
from pathlib import Path

from pathspec import GitIgnoreSpec

from distmoea.algorithms.external.plugin import Plugin
from distmoea.experiment.plan import Experiment
from distmoea.models.python import loading
from distmoea.store.manifest import FILE
from distmoea.support.errors import InputError
from distmoea.support.places import NOTES, locate, shipped_name
from distmoea.support.versions import PACKAGE

UPLOAD_LIMIT = 100 << 20  # of Ray's job server
UNPACKED_LIMIT = 5 * UPLOAD_LIMIT  # more is not worth trying to compress

Upload = dict[str, Path | bytes]  # by name in the archive


def upload_for(experiment: Experiment) -> Upload:
    """The files that the experiment names, git-ignored or not, and whatever else is beside its code."""
    named, code = _named_files(experiment)
    beside = {file for folder in {each.parent for each in code} for file in _folder_files(folder, _rules_above(folder))}
    files = {shipped_name(path): path for path in sorted({*named, *code, *beside}) if not path.is_dir()}
    if sum(path.stat().st_size for path in files.values()) > UNPACKED_LIMIT:
        raise too_large(files)
    notes = {
        "directory": shipped_name(Path.cwd()),
        "folders": [shipped_name(path) for path in named if path.is_dir()],
        "programs": [name for name, path in files.items() if os.access(path, os.X_OK)],
    }
    package = (each for each in sorted(PACKAGE.rglob("*")) if each.is_file() and "__pycache__" not in each.parts)
    own = {f"distmoea/{each.relative_to(PACKAGE).as_posix()}": each for each in package}
    return {**own, **files, NOTES: json.dumps(notes).encode(), f"{shipped_name(experiment.folder)}/.here": b""}


def too_large(upload: Upload | dict[str, Path]) -> InputError:
    paths = sorted((each for each in upload.values() if isinstance(each, Path)), key=lambda path: -path.stat().st_size)
    largest = ", ".join(f"{path} ({path.stat().st_size / 2**20:,.0f} MiB)" for path in paths[:3])
    return InputError(
        f"the files to send pass Ray's upload limit of {UPLOAD_LIMIT >> 20} MiB. The largest: {largest}. List what "
        "is not needed in .gitignore or .rayignore; put large data on the nodes and open it by its absolute path"
    )


def _named_files(experiment: Experiment) -> tuple[list[Path], list[Path]]:
    """Data, and code."""
    folder, code = experiment.folder, []
    data = [experiment.file] if experiment.file else []
    names = [experiment.report.published]
    references = [plan.algorithm.use for plan in experiment.algorithms.values() if type(plan.algorithm) is Plugin]
    for problem, declaration, *_ in experiment.problems.values():
        data += [each.source for each in declaration.files(problem)]
        names.append(declaration.table.get("front"))
        references.append(declaration.reference)
        for given in (declaration.table.get(key) for key in ("start", "known")):
            data += _table_files(locate(folder, given)) if isinstance(given, str) and "://" not in given else []
        code += problem.model.scripts()
    data += [locate(folder, name) for name in names if isinstance(name, str)]
    return data, code + [
        file for each in references if isinstance(each, str) for file in loading.code_files(each, folder)
    ]


def _table_files(start: Path) -> list[Path]:
    """A CSV file, or what holds a results folder's evaluations."""
    return (
        [start / FILE, *start.glob("[ru]*/*.parquet"), *start.glob("evaluations/*/*.parquet")]
        if start.is_dir()
        else [start]
    )


Rules = list[tuple[Path, GitIgnoreSpec]]


def _rules_in(folder: Path) -> Rules:
    files = [folder / name for name in (".gitignore", ".rayignore") if (folder / name).is_file()]
    return [(folder, GitIgnoreSpec.from_lines(file.read_text(errors="replace").splitlines())) for file in files]


def _rules_above(folder: Path) -> Rules:
    """Those of the enclosing repository."""
    top = next((each for each in (folder, *folder.parents) if (each / ".git").exists()), folder)
    return [rule for parent in folder.parents if parent.is_relative_to(top) for rule in _rules_in(parent)]


def _folder_files(folder: Path, rules: Rules) -> Iterator[Path]:
    """Without what is hidden or ignored, virtual environments, results, and links to other folders."""
    rules = [*rules, *_rules_in(folder)]
    for path in folder.iterdir():
        slash = "/" * path.is_dir()
        if path.name.startswith(".") or any(
            spec.match_file(f"{path.relative_to(base)}{slash}") for base, spec in rules
        ):
            continue
        if path.is_file():
            yield path
        elif path.is_dir() and not path.is_symlink() and path.name != "__pycache__":
            is_results = (path / FILE).exists() and (path / "runs").is_dir()
            if not is_results and not (path / "pyvenv.cfg").exists():
                yield from _folder_files(path, rules)
