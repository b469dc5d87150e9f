"""A finished command's outputs, from what it wrote and printed."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from distmoea.files.text import decode
from distmoea.formulas.operations import NoValue
from distmoea.models.command.named_outputs import Reading, by_name, by_pattern
from distmoea.models.command.number_line import read_numbers
from distmoea.models.command.statements import Log
from distmoea.models.model import Answer, EvaluationFailed, Signature, WrongShape

STANDARD_OUTPUT, STANDARD_ERROR = "standard output", "standard error"
MOST_READ = 1 << 29  # bytes, from the end of a log
MOST_OTHERS = 200  # undeclared outputs of one evaluation
_OTHERS_REACH = 1 << 16  # their names are taken from this many characters at each end of a log
_OTHERS_WORK = 1 << 30  # their number times the log's length


class Source(NamedTuple):
    stream: str
    log: Log
    reading: Reading


def read_log(path: Path) -> str:
    """Without colours. A missing file is empty."""
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - MOST_READ, 0) // 4 * 4)
        text = decode(file.read())
    return re.sub(r"\x1b\[[0-9;]{0,40}[mK]", "", text) if "\x1b" in text else text


def last_lines(text: str, count: int = 12) -> str:
    return "\n".join(text[-8000:].rstrip()[-4000:].split("\n")[-count:])


class Printed:
    """`streams` are files by what messages call them, in the order in which outputs are looked for."""

    def __init__(self, streams: dict[str, Path], signature: Signature, patterns: Mapping[str, re.Pattern[str]]) -> None:
        formulas = signature.formulas
        names = tuple(each for each in formulas.used_by(signature.outputs, True) if formulas.is_from_model(each))
        self.logs = {stream: Log(read_log(path), names) for stream, path in streams.items()}
        self._signature, self._patterns = signature, patterns
        self.found: dict[str, Source] = {}  # the outputs that have been asked for, and are there

    def line_matching(self, patterns: Iterable[re.Pattern[str]]) -> str | None:
        """In words, the first line that one of them matches."""
        for pattern in patterns:
            for stream, log in self.logs.items():
                if found := pattern.search(log.text):
                    position = found.end() - len(found[0].lstrip())
                    return f"{stream}, line {log.line_number(position)}: {log.line_at(position)!r}"
        return None

    def number(self, name: str, columns: Iterable[str]) -> float:
        """For a formula. Raises `NoValue`. `columns` are other names that it may have meant."""
        if (source := self.find(name)) is None:
            guess = self._signature.guess(name, [*columns, *self._others(())])
            raise NoValue(f"no table has a column {name!r}, and the command printed no such value{guess}")
        self.found[name] = source
        if source.reading.fault:
            raise NoValue(source.reading.fault)
        return source.reading.number

    def find(self, name: str) -> Source | None:
        for stream, log in self.logs.items():
            pattern = self._patterns.get(name)
            if reading := by_pattern(log, name, pattern) if pattern else by_name(log, name):
                return Source(stream, log, reading)
        return None

    def ending(self) -> str:
        said = "\n".join(filter(None, (last_lines(log.text) for log in self.logs.values())))
        return f". Its output ends:\n{said}" if said else ". It printed nothing"

    def answer(self, tabulated: Mapping[str, float | NoValue]) -> Answer:
        """What is not among the tables' outputs is read from the logs."""
        names, optional = self._signature.outputs, self._signature.optional
        others = {name: value for name, value in tabulated.items() if not isinstance(value, NoValue)}
        rest = tuple(name for name in names if name not in tabulated and name not in self._signature.formulas.columns)
        answer = self._read(rest, tabulated)
        if answer.failure and not answer.by_position and optional.intersection(rest):
            rest = tuple(name for name in rest if name not in optional)
            answer = self._read(rest, tabulated)
        values = dict(zip(rest, answer.outputs)) | {name: others.pop(name) for name in names if name in others}
        faults = [str(value) for name in names if isinstance(value := tabulated.get(name), NoValue)]
        return answer._replace(
            outputs=[values.get(name, math.nan) for name in names],
            others={**(answer.others or {}), **others},
            failure=faults[0] if faults else answer.failure,
        )

    def _read(self, names: tuple[str, ...], tabulated: Mapping[str, object]) -> Answer:
        """By name; else from a last line of bare numbers, if that agrees with the names that there are."""
        signature = replace(self._signature, outputs=names)
        found = {name: source for name in names if (source := self.find(name))}
        self.found |= found
        outputs = [found[name].reading.number if name in found else math.nan for name in names]
        answer = Answer(0, 1, outputs, 0.0, others=self._others(tabulated))
        missing, has_order = [name for name in names if name not in found], not (tabulated or signature.needs_names)
        if faults := [each.reading.fault for each in found.values() if each.reading.fault]:
            return answer._replace(failure=f"{faults[0]}. Say in `patterns` which text is the value")
        if not missing:
            return answer
        try:
            text = next(iter(self.logs.values())).text.rstrip()
            bare = read_numbers(text[text.rfind("\n") + 1 :], signature)
            agrees = all(math.isclose(a, b, rel_tol=1e-2) for a, b, n in zip(outputs, bare, names) if n in found)
            if agrees and has_order and not self._patterns:
                return answer._replace(outputs=bare, by_position=True)
        except EvaluationFailed as error:
            is_shape = isinstance(error, WrongShape)
            uses_names = signature.space.is_named or signature.declares_names
            is_bare = signature.has_default_names or (is_shape and not uses_names)
            if not found and has_order and not self._patterns and is_bare:
                return answer._replace(failure=str(error), wrong_shape=is_shape)
        near = "".join(f", and passed over {line!r}" for _, _, line in islice(self.passed_over(missing[0]), 1))
        hint = signature.guess(missing[0], [*tabulated, *(answer.others or {})])
        hint += f"{near}. If it prints that in another form, say which in `patterns`"
        return answer._replace(failure=f"the command gave no value for {', '.join(missing)}{hint}{self.ending()}")

    def passed_over(self, name: str) -> Iterator[tuple[str, int, str]]:
        """The stream, number and text of the other lines that have the name, the last first."""
        source = self.found.get(name)
        taken = {(source.stream, source.log.line_number(source.reading.position))} if source else set()
        for stream, log in self.logs.items():
            for position, _ in islice(log.mentions(name), 100):
                if (place := (stream, log.line_number(position))) not in taken:
                    taken.add(place)
                    yield *place, log.line_at(position)

    def _others(self, tabulated: Iterable[str]) -> dict[str, float]:
        """The undeclared outputs that have one value, read as they would be if they were declared."""
        signature, others = self._signature, dict[str, float]()
        taken = {name.casefold() for name in (*signature.outputs, *signature.space.names, *tabulated)}
        taken |= {name.casefold() for name in signature.formulas.of_variables}
        room = min(2 * MOST_OTHERS, _OTHERS_WORK // (1 + sum(len(log.text) for log in self.logs.values())))
        labels = (name for log in self.logs.values() for name in chain(list(log.titles), log.labels(_OTHERS_REACH)))
        for name in chain(self._patterns, labels):
            if name and name.casefold() not in taken and room > 0 and len(others) < MOST_OTHERS:
                taken.add(name.casefold())
                room -= 1
                if (source := self.find(name)) and math.isfinite(source.reading.number):
                    others[name] = source.reading.number
        return dict(sorted(others.items()))
