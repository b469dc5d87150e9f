"""A command as an experiment states it."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distmoea.models.command.named_outputs import checked_pattern, checked_patterns
from distmoea.models.command.tables import TableSettings, checked_tables, columns_in
from distmoea.support.checks import checked_count
from distmoea.support.errors import InputError, choose, located
from distmoea.support.settings import brief

# Of a problem's table, besides `command` and `files`.
KEYS = ("output", "templates", "stdin", "patterns", "tables", "fail_if", "retry_if", "retries", "keep")
RETRIES = 6


@dataclass(frozen=True)
class Command:
    steps: list[list[str]]  # the words of each
    folder: Path  # the experiment's
    files: list[str]  # copied into the scratch folder
    templates: list[str]  # copied with their placeholders filled in
    stdin: str | None  # one of the templates
    output: str | None  # the file that holds the values; by default standard output
    keep: str
    patterns: dict[str, re.Pattern[str]]
    tables: dict[str, TableSettings]
    fail_if: list[re.Pattern[str]]
    retry_if: list[re.Pattern[str]]
    retries: int

    @property
    def words(self) -> list[str]:
        return [word for step in self.steps for word in step]

    @property
    def columns(self) -> tuple[str, ...]:
        return columns_in(self.tables)

    @property
    def written(self) -> frozenset[str]:
        """The files in the scratch folder that the program must write."""
        names = (self.output, *(each.file for each in self.tables.values()))
        return frozenset(os.path.normpath(name) for name in names if name)

    def __call__(self, *_: Any) -> None:
        raise TypeError("a command is run by its model")


def read_command(table: Mapping[str, Any], folder: Path, is_recorded: bool) -> Command:
    given, (output, stdin) = table["command"], (table.get(key) for key in ("output", "stdin"))
    has_steps = isinstance(given, list | tuple) and given and all(isinstance(each, list | tuple) for each in given)
    steps = [strings("command", each) for each in (given if has_steps else [given])]
    if not all(steps) or not isinstance(output, str | None):
        raise InputError("a command needs its program, and `output` is a file's name")
    if stdin is not None and (not isinstance(stdin, str) or not stdin.isprintable()):
        raise InputError(f"stdin: expected the name of a file that holds the text, got {brief(stdin)}")
    with located("keep"):
        keep = choose(table.get("keep", "failed" if is_recorded else "none"), ("none", "failed", "all"), "choice")
        if keep != "none" and not is_recorded:
            raise InputError("folders are kept with the record; remove `record = false`")
    with located("patterns"):
        patterns = checked_patterns(table.get("patterns", {}))
    with located("tables"):
        tables = checked_tables(table.get("tables", {}))
        if outside := [each.file for each in tables.values() if each.file and _leads_outside(each.file)]:
            raise InputError(f"{outside[0]!r} is outside the evaluation's folder; have the program write it there")
    files, templates = (strings(key, table.get(key, [])) for key in ("files", "templates"))
    templates += [stdin] if stdin and stdin not in templates else []
    fail_if, retry_if = (_signs(key, table.get(key, [])) for key in ("fail_if", "retry_if"))
    retries = checked_count("retries", table.get("retries", RETRIES), 0, 1_000)
    return Command(steps, folder, files, templates, stdin, output, keep, patterns, tables, fail_if, retry_if, retries)


def _leads_outside(name: str) -> bool:
    return os.path.isabs(name) or os.path.normpath(name).split(os.sep)[0] == ".." or "\0" in name


def _signs(key: str, given: Any) -> list[re.Pattern[str]]:
    texts = strings(key, [given] if isinstance(given, str) else given)
    with located(key):
        patterns = list(map(checked_pattern, texts))
        if always := [each.pattern for each in patterns if each.search("")]:
            raise InputError(f"{always[0]!r} matches any output; write \\* for a star and \\| for a bar")
    return patterns


def strings(key: str, value: Any) -> list[str]:
    if not isinstance(value, list | tuple) or not all(isinstance(each, str) and "\0" not in each for each in value):
        raise InputError(f'{key}: expected a list of strings, one per word, as in ["a", "b"], got {brief(value)}')
    return list(value)
