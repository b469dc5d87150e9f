"""An external program as an objective. docs/simulators.md describes the way in and out."""

import filecmp
import json
import re
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distmoea.files.text import decode
from distmoea.models.command.advice import advice_on, remarks_on
from distmoea.models.command.named_outputs import Found, checked_patterns, find_outputs, value_of
from distmoea.models.command.number_line import read_numbers
from distmoea.models.command.scratch import pack
from distmoea.models.command.templates import fill, fill_file
from distmoea.models.model import Account, Answer, EvaluationFailed, Model, Request, Signature, WrongShape
from distmoea.models.python.function import failed
from distmoea.space.variable import Value
from distmoea.support.errors import InputError, located
from distmoea.support.places import locate
from distmoea.support.text import as_text, ending

STDOUT, STDERR = "stdout.log", "stderr.log"
WORK = "work"  # the program's current folder, beside those two
_MOST_READ = 1 << 28  # bytes, from the end of a log


@dataclass
class Command:
    """A command as an experiment states it."""

    arguments: list[str]
    folder: Path  # the experiment's
    files: list[str]  # copied into the scratch folder
    templates: list[str]  # copied with their placeholders filled in
    output: str | None  # the file that holds the values; by default standard output
    keep: str
    patterns: Any

    def __call__(self, *_: Any) -> None:
        raise TypeError("a command is run by its model")


class Program(Model):
    """Runs a command, without a shell, in a fresh scratch folder."""

    def __init__(self, command: Command, signature: Signature, scratch: Path | None = None) -> None:
        self.command, self.signature, self.scratch = command, signature, scratch
        self.arguments, self.folder, self.files = command.arguments, command.folder, command.files
        self.templates, self.output = command.templates, command.output
        with located("patterns"):
            self.patterns = checked_patterns(command.patterns, signature.outputs)

    def in_folder(self, scratch: Path) -> Model:
        return Program(self.command, self.signature, scratch)

    def scripts(self) -> list[Path]:
        return [locate(self.folder, name) for name in self.named_files()]

    def pack(self, scratch: Path, has_failed: bool, keep: str | None) -> bytes | None:
        is_kept = (keep or self.command.keep) in ("all", "failed" if has_failed else "all")
        return pack(scratch, WORK, self.is_unchanged_copy) if is_kept else None

    def introduce(self, values: Mapping[str, Value], seed: int | None) -> list[str]:
        return [f"Command: {shlex.join(self.words(dict(values), seed))}"]

    def explain(self, answer: Answer, folder: Path | None) -> Account:
        found = self.find(folder, folder) if folder else {}
        remarks = remarks_on(self.command, self.named_files(), self.signature.space.names)
        sources = {name: f"the line {each.line!r}" for name, each in found.items()}
        return Account(sources, [], [*advice_on(answer.failure or ""), *remarks])

    def named_files(self) -> list[str]:
        """The arguments that name a file beside the experiment, such as the program's script."""
        return [
            each
            for each in self.arguments
            if each != self.output
            and len(each) < 255
            and not Path(each).is_absolute()
            and (self.folder / each).is_file()
        ]

    def check(self) -> None:
        """The program is there, and every format can show its variable's values."""
        variables = self.signature.space.variables
        has_seed = self.signature.noisy or "seed" in self.signature.space.names
        if not has_seed and any("{seed}" in each for each in self.arguments):
            raise InputError("command: {seed} has a value only with noisy = true; add that")
        for k in range(max(len(each.levels) or 1 for each in variables)):
            values = {v.name: v.levels[k % len(v.levels)] if v.levels else v.value(v.lower) for v in variables}
            with located("command"):
                program = self.words(values, 0)[0]
            if shutil.which(str(self.folder / program) if program in self.named_files() else program) is None:
                raise InputError(
                    f"command: {program!r} is not an executable program here; give its path, make it executable, "
                    'or name its interpreter first, as in ["{python}", "simulate.py"]'
                )
            for name in self.templates:
                with located(f"templates: {name}"):
                    fill_file(locate(self.folder, name).read_bytes(), self._placeholders(values, 0))

    def words(self, values: dict[str, Value], seed: int | None) -> list[str]:
        """The command line of one evaluation."""
        copied = {Path(each) for each in (*self.files, *self.templates)}
        local = {each for each in self.named_files() if Path(each) not in copied}
        moved = {name: _place_of(name) for name in self.templates}
        placeholders = {"python": sys.executable, **self._placeholders(values, seed)}
        return [
            str(self.folder / each) if each in local else moved.get(each) or fill(each, placeholders)
            for each in self.arguments
        ]

    def _placeholders(self, values: dict[str, Value], seed: int | None) -> dict[str, Value]:
        return {"seed": seed or 0, **values} if self.signature.noisy else values

    def evaluate(self, request: Request) -> Iterator[Answer]:
        assert self.scratch is not None and len(request.codes) == 1, "a child process calls this"
        values, began = self.signature.space.to_values(request.codes[0]), time.perf_counter()
        try:
            outputs = self._run(values, request.seeds[0] if request.seeds else None, self.scratch)
            yield Answer(0, 1, outputs, time.perf_counter() - began, not self.find(self.scratch))
        except Exception as error:
            yield failed(0, error, time.perf_counter() - began)

    def _run(self, values: dict[str, Value], seed: int | None, scratch: Path) -> list[float]:
        self._furnish(scratch / WORK, values, seed)
        line = " ".join(map(as_text, values.values())) + "\n"
        with (
            (scratch / STDOUT).open("wb") as out,
            (scratch / STDERR).open("wb") as err,
        ):  # a pipe would wait for leftover processes
            done = subprocess.run(
                self.words(values, seed), cwd=scratch / WORK, input=line.encode(), stdout=out, stderr=err
            )
        try:
            if done.returncode:
                said = _end(_read(scratch / STDERR), 40) or _end(_read(scratch / STDOUT))
                raise EvaluationFailed(f"the command {ending(done.returncode)}\n{said}".strip())
            if self.output and not (scratch / WORK / self.output).is_file():
                raise EvaluationFailed(f"the command did not write {self.output!r}{self._log_end(scratch)}")
            return self._values(scratch)
        except EvaluationFailed as error:  # without the scratch folder's name, which differs from run to run
            raise type(error)(str(error).replace(str(scratch / WORK), ".")) from None

    def _furnish(self, work: Path, values: dict[str, Value], seed: int | None) -> None:
        work.mkdir(parents=True)
        for name in self.files:
            source, target = locate(self.folder, name), work / _place_of(name)
            target.parent.mkdir(parents=True, exist_ok=True)
            (shutil.copytree if source.is_dir() else shutil.copy)(source, target)
        (work / "input.json").write_text(json.dumps({"x": values, "seed": seed}))
        for name in self.templates:
            source, target = locate(self.folder, name), work / _place_of(name)
            target.parent.mkdir(parents=True, exist_ok=True)
            target.unlink(missing_ok=True)
            target.write_bytes(fill_file(source.read_bytes(), self._placeholders(values, seed)))
            target.chmod(source.stat().st_mode | 0o200)

    def is_unchanged_copy(self, path: Path, place: str) -> bool:
        """Of one of `files`, or of a file in one. `place` is its name in the scratch folder."""
        for name in (each for each in self.files if Path(place).is_relative_to(_place_of(each))):
            source = locate(self.folder, name) / Path(place).relative_to(_place_of(name))
            if source.is_file() and filecmp.cmp(source, path, shallow=False):
                return True
        return False

    def _logs(self, scratch: Path, work: Path | None = None) -> Iterator[str]:
        """In the order in which outputs are looked for."""
        for path in (
            *([(work or scratch / WORK) / self.output] if self.output else []),
            scratch / STDOUT,
            scratch / STDERR,
        ):
            yield _read(path)

    def _log_end(self, scratch: Path) -> str:
        said = "\n".join(filter(None, map(_end, self._logs(scratch))))
        return f". Its output ends:\n{said}" if said else ". It printed nothing"

    def find(self, scratch: Path, work: Path | None = None) -> dict[str, Found]:
        """`work` is where the program's own files are, if not in their usual place."""
        found: dict[str, Found] = {}
        for text in self._logs(scratch, work):
            found = find_outputs(text, self.signature.outputs, self.patterns) | found
            if len(found) == len(self.signature.outputs):
                break
        return found

    def _values(self, scratch: Path) -> list[float]:
        """By name or from a last line of bare numbers. That line comes first for a problem that uses no names."""
        outputs, bare, refusal = self.signature, None, None
        try:
            bare = read_numbers(next(self._logs(scratch)).rstrip().rpartition("\n")[2], outputs)
        except EvaluationFailed as error:
            refusal = error
        uses_names = outputs.space.is_named or outputs.declares_names or self.templates or self.patterns
        found = self.find(scratch) if uses_names or bare is None else {}
        missing = [name for name in outputs.outputs if name not in found]
        if not missing:
            values = [value_of(name, found[name]) for name in outputs.outputs]
            return values
        if bare is not None and not self.patterns:
            return bare
        if (
            refusal
            and not found
            and not self.patterns
            and (outputs.has_default_names or (isinstance(refusal, WrongShape) and not uses_names))
        ):
            raise refusal
        raise EvaluationFailed(f"the command gave no value for {', '.join(missing)}{self._log_end(scratch)}")


def _place_of(name: str) -> str:
    """Of a file in the scratch folder."""
    path = Path(name.replace("\\", "/"))
    return path.name if ".." in path.parts or path.is_absolute() else name.replace("\\", "/")


def _read(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _MOST_READ, 0))
        return re.sub(r"\x1b\[[0-9;]*m", "", decode(file.read()))  # without colours


def _end(text: str, lines: int = 12) -> str:
    return "\n".join(text.rstrip()[-4000:].split("\n")[-lines:])
