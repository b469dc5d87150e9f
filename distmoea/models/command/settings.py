"""A command as an experiment states it."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distmoea.models.command.named_outputs import checked_patterns
from distmoea.support.errors import InputError, choose, located
from distmoea.support.settings import brief

KEYS = ("output", "templates", "patterns", "keep")  # of a problem's table, besides `command` and `files`


@dataclass(frozen=True)
class Command:
    words: list[str]
    folder: Path  # the experiment's
    files: list[str]  # copied into the scratch folder
    templates: list[str]  # copied with their placeholders filled in
    output: str | None  # the file that holds the values; by default standard output
    keep: str
    patterns: dict[str, re.Pattern[str]]

    @property
    def written(self) -> frozenset[str]:
        """The files in the scratch folder that the program must write."""
        return frozenset([os.path.normpath(self.output)] if self.output else [])

    def __call__(self, *_: Any) -> None:
        raise TypeError("a command is run by its model")


def read_command(table: Mapping[str, Any], folder: Path, is_recorded: bool) -> Command:
    words, output = strings("command", table["command"]), table.get("output")
    if not words or not isinstance(output, str | None):
        raise InputError("a command needs its program, and `output` is a file's name")
    with located("keep"):
        keep = choose(table.get("keep", "failed" if is_recorded else "none"), ("none", "failed", "all"), "choice")
        if keep != "none" and not is_recorded:
            raise InputError("folders are kept with the record; remove `record = false`")
    with located("patterns"):
        patterns = checked_patterns(table.get("patterns", {}))
    files, templates = (strings(key, table.get(key, [])) for key in ("files", "templates"))
    return Command(words, folder, files, templates, output, keep, patterns)


def strings(key: str, value: Any) -> list[str]:
    if not isinstance(value, list | tuple) or not all(isinstance(each, str) and "\0" not in each for each in value):
        raise InputError(f'{key}: expected a list of strings, one per word, as in ["a", "b"], got {brief(value)}')
    return list(value)
