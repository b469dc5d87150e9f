"""A finished command's outputs, from what it wrote and printed."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from distmoea.files.text import decode
from distmoea.models.command.named_outputs import Reading, by_name, by_pattern
from distmoea.models.command.number_line import read_numbers
from distmoea.models.command.statements import Log
from distmoea.models.model import Answer, EvaluationFailed, Signature, WrongShape

STDOUT, STDERR = "stdout.log", "stderr.log"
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
        return re.sub(r"\x1b\[[0-9;]{0,40}[mK]", "", decode(file.read()))


def last_lines(text: str, count: int = 12) -> str:
    return "\n".join(text[-8000:].rstrip()[-4000:].split("\n")[-count:])


class Printed:
    """`streams` are files by what messages call them, in the order in which outputs are looked for."""

    def __init__(self, streams: dict[str, Path], signature: Signature, patterns: Mapping[str, re.Pattern[str]]) -> None:
        self.logs = {stream: Log(read_log(path), signature.outputs) for stream, path in streams.items()}
        self._signature, self._patterns = signature, patterns

    def find(self, name: str) -> Source | None:
        for stream, log in self.logs.items():
            pattern = self._patterns.get(name)
            if reading := by_pattern(log, name, pattern) if pattern else by_name(log, name):
                return Source(stream, log, reading)
        return None

    @cached_property
    def found(self) -> dict[str, Source]:
        return {name: source for name in self._signature.outputs if (source := self.find(name))}

    def ending(self) -> str:
        said = "\n".join(filter(None, (last_lines(log.text) for log in self.logs.values())))
        return f". Its output ends:\n{said}" if said else ". It printed nothing"

    def answer(self) -> Answer:
        """By name; else from a last line of bare numbers, if that agrees with the names that there are."""
        names, found = self._signature.outputs, self.found
        outputs = [found[name].reading.number if name in found else math.nan for name in names]
        answer, missing = Answer(0, 1, outputs, 0.0, others=self._others()), [n for n in names if n not in found]
        if faults := [each.reading.fault for each in found.values() if each.reading.fault]:
            return answer._replace(failure=f"{faults[0]}. Say in `patterns` which text is the value")
        if not missing:
            return answer
        try:
            text = next(iter(self.logs.values())).text.rstrip()
            bare = read_numbers(text[text.rfind("\n") + 1 :], self._signature)
            agrees = all(math.isclose(a, b, rel_tol=1e-2) for a, b, n in zip(outputs, bare, names) if n in found)
            if agrees and not self._patterns:
                return answer._replace(outputs=bare, by_position=True)
        except EvaluationFailed as error:
            signature, is_shape = self._signature, isinstance(error, WrongShape)
            uses_names = signature.space.is_named or signature.declares_names
            if not found and not self._patterns and (signature.has_default_names or (is_shape and not uses_names)):
                return answer._replace(failure=str(error), wrong_shape=is_shape)
        near = "".join(f", and passed over {line!r}" for _, _, line in islice(self.passed_over(missing[0]), 1))
        hint = f"{near}. If it prints that in another form, say which in `patterns`"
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

    def _others(self) -> dict[str, float]:
        """The undeclared outputs that have one value, read as they would be if they were declared."""
        signature, others = self._signature, dict[str, float]()
        taken = {name.casefold() for name in (*signature.outputs, *signature.space.names)}
        room = min(2 * MOST_OTHERS, _OTHERS_WORK // (1 + sum(len(log.text) for log in self.logs.values())))
        assert self.found is not None  # reading the declared ones gathers the titles beside them
        labels = (name for log in self.logs.values() for name in chain(list(log.titles), log.labels(_OTHERS_REACH)))
        for name in chain(self._patterns, labels):
            if name and name.casefold() not in taken and room > 0 and len(others) < MOST_OTHERS:
                taken.add(name.casefold())
                room -= 1
                if (source := self.find(name)) and math.isfinite(source.reading.number):
                    others[name] = source.reading.number
        return dict(sorted(others.items()))
