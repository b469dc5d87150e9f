"""Finding outputs in a program's log: `name = value`, `name: value`, `value name`, JSON, or the user's pattern."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

from distmoea.models.command.number_line import to_number
from distmoea.models.model import EvaluationFailed
from distmoea.support.errors import InputError, choose, located
from distmoea.support.settings import brief

_DIGITS = r"(?:\d+\.\d*[+-]\d{3}(?!\d)|(?:\d+(?:,\d+)*(?:\.\d*)?|\.\d+)(?:[ed][+-]?\d+)?)"
_NO_NUMBER = r"(?:nan|inf|infinity|null|none|failed|n/a)\b|\*{3,}|1\.#\w+"
_VALUE = rf"[+\u2212-]?(?:{_NO_NUMBER}|{_DIGITS})"
_UNIT = r"(?:[ \t]*(?:\[[^\]\n]{0,20}\]|\([^)\n]{0,20}\)))?"
_CHUNK = 1 << 16


class Found(NamedTuple):
    word: str  # that holds the value
    line: str


def checked_patterns(given: Any, names: tuple[str, ...]) -> dict[str, str]:
    if not isinstance(given, Mapping):
        raise InputError(f"expected a table such as {{ power = 'total:\\s+(\\S+)' }}, got {brief(given)}")
    for name, pattern in given.items():
        with located(choose(name, names, "output")):
            try:
                groups = re.compile(pattern).groups if isinstance(pattern, str) else 0
            except re.error as error:
                raise InputError(f"{brief(pattern)} is not a regular expression ({error}); correct it") from None
            if not groups:
                raise InputError(f"{brief(pattern)} has no group; put parentheses around the number, as in (\\S+)")
    return {choose(name, names, "output"): pattern for name, pattern in given.items()}


@cache
def _forms(names: tuple[str, ...]) -> tuple[re.Pattern[str], ...]:
    """A name before its value; a line that begins with `value name`; and `value name` anywhere."""
    spellings = sorted({*names, *(json.dumps(name)[1:-1] for name in names)}, key=lambda each: (-len(each), each))
    name = "(?P<name>" + "|".join(re.escape(each).replace(r"\ ", r"[ \t]+") for each in spellings) + ")"
    before = rf"""(?<!\w)(?<!\w[-./]){name}(?:["']\s*:\s*|{_UNIT}[ \t.]*(?::?=|:)[ \t]*)[\["']?(?P<value>{_VALUE})"""
    after = rf"(?<![\w.,+-])(?P<value>{_VALUE})[ \t]+{name}(?!\w|[-./]\w|{_UNIT}[ \t.]*[=:])"
    alone = rf"^[ \t]*{after}(?={_UNIT}[ \t]*(?:$|[,;#]|[-+.]?\d))"
    return tuple(re.compile(each, re.IGNORECASE | re.MULTILINE) for each in (before, alone, after))


def find_outputs(text: str, names: tuple[str, ...], patterns: Mapping[str, str]) -> dict[str, Found]:
    """The last value of each that there is."""
    found = {}
    for name, pattern in patterns.items():
        for match in re.finditer(pattern, text, re.MULTILINE):
            found[name] = Found(next(filter(None, match.groups()), ""), _line_of(match))
    wanted, (before, alone, anywhere) = set(names) - set(patterns), _forms(names)
    for forms in ((before, alone), (anywhere,)):
        for chunk in _backwards(text):
            if wanted <= set(found):
                return found
            for match in sorted((m for form in forms for m in form.finditer(chunk)), key=lambda m: -m.start()):
                if (name := _name_of(match["name"], names)) in wanted and name not in found:
                    found[name] = Found(match["value"], _line_of(match))
    return found


def value_of(name: str, found: Found) -> float:
    """Units after the number are passed over. Overflow marks, `null` and their like are NaN."""
    match = re.match(_VALUE, found.word.strip(), re.IGNORECASE)
    if not match:
        raise EvaluationFailed(f"{name}: {found.word[:80]!r} is not a number, in the line {found.line!r}")
    word = match[0].replace("\u2212", "-")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", word):
        raise EvaluationFailed(f"{name}: the comma in {word} may be a decimal mark or part thousands; print neither")
    is_grouped = re.fullmatch(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", word)
    try:
        return to_number(word.replace(",", "" if is_grouped else "."))
    except ValueError:
        return math.nan


def _name_of(spelt: str, names: tuple[str, ...]) -> str:
    """Letter case counts only between names that differ in nothing else."""
    folded = " ".join(spelt.split()).casefold()
    alike = [name for name in names if folded in (" ".join(name.split()).casefold(), json.dumps(name)[1:-1].casefold())]
    return alike[0] if len(alike) == 1 else spelt


def _line_of(match: re.Match[str]) -> str:
    begin = max(match.string.rfind("\n", 0, match.start()) + 1, match.start() - 60)
    return match.string[begin : match.end() + 60].partition("\n")[0].strip()


def _backwards(text: str) -> Iterator[str]:
    """Whole lines from the end on, so that a long log is searched only as far as need be."""
    end = len(text)
    while end > 0:
        begin = text.rfind("\n", 0, max(end - _CHUNK, 0)) + 1
        yield text[begin:end]
        end = begin
