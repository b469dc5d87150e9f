"""An external program as a model. docs/simulators.md describes the way in and out."""

import errno
import json
import os
import re
import shlex
import shutil
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path

from distmoea.files.text import decode_exactly
from distmoea.formulas.operations import NoValue
from distmoea.models.command.advice import account_of
from distmoea.models.command.case import Case
from distmoea.models.command.formats import Rounding, check_format, check_width
from distmoea.models.command.named_outputs import spelt_as_declared
from distmoea.models.command.printed import MOST_READ, STANDARD_ERROR, STANDARD_OUTPUT, Printed, last_lines, read_log
from distmoea.models.command.scratch import pack
from distmoea.models.command.settings import Command
from distmoea.models.command.steps import STDERR, STDOUT, STEPS, run_step
from distmoea.models.command.tabulated import Tabulated
from distmoea.models.command.templates import fill, fill_file, placeholders_in, shown
from distmoea.models.model import Account, Answer, Entry, EvaluationFailed, Model, Request, Signature, Unavailable
from distmoea.models.python.function import failed, formulas_at
from distmoea.models.python.loading import with_imports
from distmoea.space.variable import Value
from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError, NodeFault, located
from distmoea.support.places import locate
from distmoea.support.processes import STOPPING_SIGNALS
from distmoea.support.text import ending

WORK = "work"  # the program's current folder, beside its standard output and error
VALUES = "values.txt"  # the line that the first step is sent, unless there is a `stdin`
NOT_FOUND = 127  # a shell's exit status for a program that is missing
_FROM_OUTSIDE = {status for each in STOPPING_SIGNALS for status in (-each, 128 + each)}
_NO_ROOM = re.compile("|".join([*map(os.strerror, (errno.ENOSPC, errno.EDQUOT)), "fork: (?:retry|Cannot|Resource)"]))


class _Signalled(EvaluationFailed):
    """The program was ended by a signal that usually comes from outside."""


class Program(Model):
    """Runs a command's steps, without a shell, in a fresh scratch folder."""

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
        """By where they stand: the placeholders of variables and formulas."""
        texts = {
            f"templates: {each.place}": decode_exactly(each.source.read_bytes())[0]
            for each in self._case.entries
            if each.is_template
        }
        texts["command"] = "\n".join(self.command.words)
        names = (*self.signature.space.names, *self.signature.formulas.texts)
        return {place: placeholders_in(text, names) for place, text in texts.items()}

    @cached_property
    def _formula_formats(self) -> list[tuple[str, str]]:
        return sorted(each for each in set().union(*self._formats.values()) if each[0] in self.signature.formulas)

    def formulas_in(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for name, _ in self._formula_formats))

    def roundings(self) -> Mapping[str, Callable[[float], float]]:
        found = set().union(*self._formats.values())
        continuous = [each for each in self.signature.space.variables if each.is_continuous]
        return {each.name: Rounding(each, {spec for name, spec in found if name == each.name}) for each in continuous}

    def check(self) -> None:
        """The programs are there, and every format can show its variable's values."""
        space, formulas = self.signature.space, self.signature.formulas
        variables = {each.name: each for each in space.variables}
        if not (self.signature.noisy or "seed" in variables) and any("{seed}" in each for each in self.command.words):
            raise InputError("command: {seed} has a value only with noisy = true; add that")
        if both := [name for name in self.command.columns if name in variables]:
            raise InputError(f"tables: {both[0]!r} is a column and a variable; rename the column")
        for place, placeholders in self._formats.items():
            with located(place):
                for name, spec in sorted(placeholders):
                    if name in variables:
                        check_format(variables[name], spec)
                    elif name not in formulas.of_variables:
                        source = next(
                            filter(formulas.is_from_model, formulas.used_by([name], through_columns=True)[::-1])
                        )
                        raise InputError(
                            f"{{{name}}} needs {source!r}{self.signature.guess(source, ())}, which is no variable, so "
                            "it has no value before the program runs; use a formula of variables alone"
                        )
        self.roundings()
        for k in range(max(len(each.levels) or 1 for each in variables.values())):
            codes = space.middle()
            for each, j in (each for each in zip(space.variables, space.places) if each[0].levels):
                codes[j] = each.code(each.levels[k % len(each.levels)])
            with suppress(NoValue):  # at this point, which may never be simulated
                self._check_with(self._placeholders(codes, 0))

    def _check_with(self, placeholders: dict[str, Value]) -> None:
        copies = {f"./{each.place}": str(each.source) for each in self._case.entries}
        with located("command"):
            for k, (program, *_) in enumerate(self._steps(placeholders)):
                is_made = k > 0 and program.startswith("./") and program not in copies  # by an earlier step
                if not is_made and shutil.which(copies.get(program, program)) is None:
                    raise InputError(
                        f"{program!r} is not an executable program here; give its path, make it executable, "
                        'or name its interpreter first, as in ["{python}", "simulate.py"]'
                    )
        for each in (each for each in self._case.entries if each.is_template):
            with located(f"templates: {each.place}"):
                fill_file(each.source.read_bytes(), placeholders)

    def _placeholders(self, codes: Floats, seed: int | None) -> dict[str, Value]:
        values = self.signature.space.to_values(codes) | formulas_at(self.signature, self.formulas_in(), codes)
        return {"seed": seed or 0, **values} if self.signature.noisy else values

    def _steps(self, placeholders: dict[str, Value]) -> list[list[str]]:
        """The command lines of one evaluation."""
        placeholders = {"python": sys.executable, **placeholders}
        return [
            [self._case.resolved(each, k == 0) or fill(each, placeholders) for k, each in enumerate(step)]
            for step in self.command.steps
        ]

    def evaluate(self, request: Request) -> Iterator[Answer]:
        assert self._scratch is not None and len(request.codes) == 1, "a child process calls this"
        given, began = (request.codes[0], request.seed(0) if self.signature.noisy else None), time.perf_counter()
        try:
            try:
                answer = self._run(*given, self._scratch)
            except _Signalled:  # it is the point's fault only if it happens again
                time.sleep(1)  # a signal to the whole job ends this process meanwhile
                shutil.rmtree(self._scratch, ignore_errors=True)
                answer = self._run(*given, self._scratch)
        except Exception as error:
            answer = failed(0, error, 0.0)
        failure = answer.failure and answer.failure.replace(
            str(self._scratch / WORK), "."
        )  # its name differs each time
        yield answer._replace(seconds=time.perf_counter() - began, failure=failure)

    def _run(self, codes: Floats, seed: int | None, scratch: Path) -> Answer:
        work, placeholders, command = scratch / WORK, self._placeholders(codes, seed), self.command
        try:
            for name, spec in self._formula_formats:
                check_width(name, placeholders[name], spec)
        except InputError as error:
            raise EvaluationFailed(str(error)) from None
        stdin = self._prepare(codes, placeholders, seed, work)
        before = {name: (work / name).stat().st_mtime_ns for name in command.written if (work / name).is_file()}
        for k, words in enumerate(self._steps(placeholders)):
            title = f"step {k + 1} ({Path(words[0]).name})" if len(command.steps) > 1 else "the command"
            status = run_step(words, title, work, None if k else stdin)
            printed = self._printed(scratch, work)
            self._refuse_if_unavailable(printed)
            if status:
                said = last_lines(printed.logs[STANDARD_ERROR].text, 40) or last_lines(
                    printed.logs[STANDARD_OUTPUT].text
                )
                kind = NodeFault if status == NOT_FOUND else _Signalled if status in _FROM_OUTSIDE else EvaluationFailed
                raise kind(f"{title} {ending(status)}\n{said}".strip())
            if line := printed.line_matching(command.fail_if):
                raise EvaluationFailed(f"after {title}, fail_if matches {line}")
        for name in sorted(command.written):  # one that is a template too was there before
            if not (work / name).is_file() or (work / name).stat().st_mtime_ns == before.get(name):
                raise EvaluationFailed(f"the command did not write {name!r}{printed.ending()}")
        return self._read(printed, self._tabulated(printed, work), codes)

    def _prepare(self, codes: Floats, placeholders: dict[str, Value], seed: int | None, work: Path) -> Path:
        """Fill the folder. Returns the file that the first step is sent."""
        work.mkdir(parents=True)
        self._case.copy_to(work, placeholders)
        values = self.signature.space.to_values(codes)
        if "input.json" not in self.command.templates:
            (work / "input.json").write_text(
                json.dumps({"x": values, "seed": seed}, default=lambda each: each.tolist())
            )
        if self.command.stdin:
            return work / self._case.place_of(locate(self.command.folder, self.command.stdin))
        (work.parent / VALUES).write_bytes(f"{' '.join(shown(name, each) for name, each in values.items())}\n".encode())
        return work.parent / VALUES

    def _refuse_if_unavailable(self, printed: Printed) -> None:
        if line := printed.line_matching(self.command.retry_if):
            raise Unavailable(f"retry_if matches {line}", self.command.retries)
        if found := next(
            filter(None, (_NO_ROOM.search(last_lines(log.text, 40)) for log in printed.logs.values())), None
        ):
            raise NodeFault(f"the program printed {found[0]!r}")

    def _printed(self, scratch: Path, work: Path) -> Printed:
        output = self.command.output
        streams = {STANDARD_OUTPUT: scratch / STDOUT, STANDARD_ERROR: scratch / STDERR}
        return Printed({output: work / output, **streams} if output else streams, self.signature, self.command.patterns)

    def _tabulated(self, printed: Printed, work: Path) -> Tabulated:
        @cache
        def text_of(file: str | None) -> str:
            if file and not (work / file).is_file():
                raise EvaluationFailed("the command did not write that file")
            text = printed.logs[file or STANDARD_OUTPUT].text if file in (None, self.command.output) else None
            if len(text := read_log(work / (file or "")) if text is None else text) > 0.9 * MOST_READ:
                raise EvaluationFailed(f"it has more than {0.9 * MOST_READ / 1e6:.0f} MB; have the program write less")
            return text

        return Tabulated(self.command.tables, text_of, self.signature)

    def _read(self, printed: Printed, tables: Tabulated, codes: Floats) -> Answer:
        if tables.faults:
            raise EvaluationFailed(next(iter(tables.faults.values())))
        return printed.answer(tables.outputs(codes, lambda name: printed.number(name, tables.holders)))

    def timed_out(self, scratch: Path) -> str:
        self._refuse_if_unavailable(self._printed(scratch, scratch / WORK))
        last = read_log(scratch / STEPS).rstrip().rpartition("\n")[2]
        return f" in {last.rpartition(':')[0]}" if last.startswith("step") else ""

    def pack(self, scratch: Path, has_failed: bool, keep: str | None) -> bytes | None:
        is_kept = (keep or self.command.keep) in ("all", "failed" if has_failed else "all")
        for name in (VALUES, STEPS)[: 1 if keep or len(self.command.steps) > 1 else 2]:
            (scratch / name).unlink(missing_ok=True)
        return pack(scratch, WORK, self._case.is_unchanged_copy) if is_kept else None

    def introduce(self, codes: Floats, seed: int | None) -> list[str]:
        with suppress(NoValue):
            return [f"Command: {shlex.join(words)}" for words in self._steps(self._placeholders(codes, seed))]
        return []

    def explain(self, answer: Answer, codes: Floats, folder: Path | None) -> Account:
        printed, details = self._printed(folder, folder) if folder else None, []
        if folder and printed:
            tables = self._tabulated(printed, folder)
            with suppress(EvaluationFailed):
                self._read(printed, tables, codes)
            details += ["Steps:", *(f"  {line}" for line in read_log(folder / STEPS).splitlines())]
            details += ["Tables:", *tables.described()] if self.command.tables else []
        used = set(self.signature.formulas.used_by(self.formulas_in()))
        account = account_of(answer.failure or "", printed, self.command.words, self.files(), self.signature, used)
        return account._replace(details=[*details, *account.details])
