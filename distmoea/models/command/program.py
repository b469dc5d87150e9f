"""An external program as an objective. docs/simulators.md describes the way in and out."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from distmoea.files.text import decode_exactly
from distmoea.models.command.advice import account_of
from distmoea.models.command.case import Case
from distmoea.models.command.formats import Rounding, check_format
from distmoea.models.command.named_outputs import spelt_as_declared
from distmoea.models.command.printed import (
    STANDARD_ERROR,
    STANDARD_OUTPUT,
    STDERR,
    STDOUT,
    Printed,
    last_lines,
    read_log,
)
from distmoea.models.command.scratch import pack
from distmoea.models.command.settings import Command
from distmoea.models.command.templates import fill, fill_file, placeholders_in, shown
from distmoea.models.model import Account, Answer, Entry, EvaluationFailed, Model, Request, Signature
from distmoea.models.python.function import failed
from distmoea.models.python.loading import with_imports
from distmoea.space.variable import Value
from distmoea.support.errors import InputError, located
from distmoea.support.text import ending

WORK = "work"  # the program's current folder, beside its standard output and error


class Program(Model):
    """Runs a command, without a shell, in a fresh scratch folder."""

    def __init__(self, command: Command, signature: Signature, scratch: Path | None = None) -> None:
        with located("patterns"):
            self.command = replace(command, patterns=spelt_as_declared(command.patterns, signature.outputs))
        self.signature, self._scratch = signature, scratch
        self._case = Case(command.folder, command.files, command.templates, command.written)

    def in_folder(self, scratch: Path) -> Model:
        return Program(self.command, self.signature, scratch)

    def files(self) -> list[Entry]:
        scripts = filter(None, map(self._case.script, self.command.words))
        imported = (with_imports(each, each.parent) if each.suffix == ".py" else [each] for each in scripts)
        return [*(Entry("", path) for paths in imported for path in paths), *self._case.entries]

    def scripts(self) -> list[Path]:
        return list(filter(None, (self._case.script(each) for each in self.command.words if not os.path.isabs(each))))

    @cached_property
    def _formats(self) -> dict[str, set[tuple[str, str]]]:
        """By where they stand: the variables' placeholders."""
        texts = {
            f"templates: {each.place}": decode_exactly(each.source.read_bytes())[0]
            for each in self._case.entries
            if each.is_template
        }
        texts["command"] = "\n".join(self.command.words)
        return {place: placeholders_in(text, self.signature.space.names) for place, text in texts.items()}

    def roundings(self) -> Mapping[str, Callable[[float], float]]:
        found = set().union(*self._formats.values())
        continuous = [each for each in self.signature.space.variables if not (each.levels or each.step)]
        return {each.name: Rounding(each, {spec for name, spec in found if name == each.name}) for each in continuous}

    def check(self) -> None:
        """The program is there, and every format can show its variable's values."""
        variables = {each.name: each for each in self.signature.space.variables}
        if not (self.signature.noisy or "seed" in variables) and any("{seed}" in each for each in self.command.words):
            raise InputError("command: {seed} has a value only with noisy = true; add that")
        for place, placeholders in self._formats.items():
            with located(place):
                for name, spec in sorted(placeholders):
                    check_format(variables[name], spec)
        self.roundings()
        for k in range(max(len(each.levels) or 1 for each in variables.values())):
            values = {n: v.levels[k % len(v.levels)] if v.levels else v.value(v.lower) for n, v in variables.items()}
            placeholders_ = self._placeholders(values, 0)
            with located("command"):
                self._check_program(self._words(placeholders_)[0])
            for each in (each for each in self._case.entries if each.is_template):
                with located(f"templates: {each.place}"):
                    fill_file(each.source.read_bytes(), placeholders_)

    def _check_program(self, program: str) -> None:
        copies = {f"./{each.place}": str(each.source) for each in self._case.entries}
        if shutil.which(copies.get(program, program)) is None:
            raise InputError(
                f"{program!r} is not an executable program here; give its path, make it executable, "
                'or name its interpreter first, as in ["{python}", "simulate.py"]'
            )

    def _placeholders(self, values: Mapping[str, Value], seed: int | None) -> dict[str, Value]:
        return {"seed": seed or 0, **values} if self.signature.noisy else dict(values)

    def _words(self, placeholders: dict[str, Value]) -> list[str]:
        """The command line of one evaluation."""
        placeholders = {"python": sys.executable, **placeholders}
        return [
            self._case.resolved(each, k == 0) or fill(each, placeholders) for k, each in enumerate(self.command.words)
        ]

    def evaluate(self, request: Request) -> Iterator[Answer]:
        assert self._scratch is not None and len(request.codes) == 1, "a child process calls this"
        values, began = self.signature.space.to_values(request.codes[0]), time.perf_counter()
        try:
            answer = self._run(values, request.seed(0) if self.signature.noisy else None, self._scratch)
        except Exception as error:
            answer = failed(0, error, 0.0)
        failure = answer.failure and answer.failure.replace(
            str(self._scratch / WORK), "."
        )  # the name differs each time
        yield answer._replace(seconds=time.perf_counter() - began, failure=failure)

    def _run(self, values: dict[str, Value], seed: int | None, scratch: Path) -> Answer:
        work, placeholders = scratch / WORK, self._placeholders(values, seed)
        work.mkdir(parents=True)
        self._case.copy_to(work, placeholders)
        if "input.json" not in self.command.templates:
            (work / "input.json").write_text(json.dumps({"x": values, "seed": seed}))
        output = work / (self.command.output or "")
        before = output.stat().st_mtime_ns if output.is_file() else None  # it is a template too
        line = " ".join(shown(name, value) for name, value in values.items()) + "\n"
        with (scratch / STDOUT).open("wb") as out, (scratch / STDERR).open("wb") as err:  # a pipe would wait for strays
            done = subprocess.run(self._words(placeholders), cwd=work, input=line.encode(), stdout=out, stderr=err)
        if done.returncode:
            said = last_lines(read_log(scratch / STDERR), 40) or last_lines(read_log(scratch / STDOUT))
            raise EvaluationFailed(f"the command {ending(done.returncode)}\n{said}".strip())
        printed = self._printed(scratch, work)
        if self.command.output and (not output.is_file() or output.stat().st_mtime_ns == before):
            raise EvaluationFailed(f"the command did not write {self.command.output!r}{printed.ending()}")
        return printed.answer()

    def _printed(self, scratch: Path, work: Path) -> Printed:
        output = self.command.output
        streams = {STANDARD_OUTPUT: scratch / STDOUT, STANDARD_ERROR: scratch / STDERR}
        return Printed({output: work / output, **streams} if output else streams, self.signature, self.command.patterns)

    def pack(self, scratch: Path, has_failed: bool, keep: str | None) -> bytes | None:
        is_kept = (keep or self.command.keep) in ("all", "failed" if has_failed else "all")
        return pack(scratch, WORK, self._case.is_unchanged_copy) if is_kept else None

    def introduce(self, values: Mapping[str, Value], seed: int | None) -> list[str]:
        return [f"Command: {shlex.join(self._words(self._placeholders(values, seed)))}"]

    def explain(self, answer: Answer, folder: Path | None) -> Account:
        printed = self._printed(folder, folder) if folder else None
        return account_of(answer.failure or "", printed, self.command.words, self.files(), self.signature)
