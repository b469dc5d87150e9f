"""The one value that a log gives for an output: by its statements, or by the user's pattern."""

import math
import re
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, NamedTuple

from distmoea.models.command.stated_value import StatedValue, stated_value
from distmoea.models.command.statements import Form, Log, Statement
from distmoea.support.errors import InputError, choose, located
from distmoea.support.settings import brief

_CUT_OFF = re.compile(r"[eEdD][+-]?\d|\.\d")


class Reading(NamedTuple):
    number: float  # NaN if there is a `fault`
    position: int  # in the log
    fault: str = ""  # it quotes the text


def checked_pattern(pattern: Any) -> re.Pattern[str]:
    try:
        if isinstance(pattern, str):
            return re.compile(pattern, re.MULTILINE)
        raise InputError(f"expected a regular expression in single quotes, got {brief(pattern)}")
    except (re.error, OverflowError, RecursionError) as error:
        raise InputError(f"{brief(pattern)} is not a regular expression ({error}); correct it") from None


def checked_patterns(given: Any) -> dict[str, re.Pattern[str]]:
    if not isinstance(given, Mapping):
        raise InputError(f"expected a table such as {{ power = 'total:\\s+(\\S+)' }}, got {brief(given)}")
    for name, pattern in given.items():
        with located(name):
            if not checked_pattern(pattern).groups:
                raise InputError(f"{brief(pattern)} has no group; put parentheses around the number, as in (\\S+)")
    return {name: checked_pattern(pattern) for name, pattern in given.items()}


def spelt_as_declared(patterns: dict[str, re.Pattern[str]], names: tuple[str, ...]) -> dict[str, re.Pattern[str]]:
    """A pattern for an output that is not declared is kept, unless its name looks like a slip for one that is."""
    unmatched = [name.casefold() for name in names if name not in patterns]
    return {
        choose(name, names, "output") if get_close_matches(name.casefold(), unmatched, cutoff=0.75) else name: pattern
        for name, pattern in patterns.items()
    }


def by_pattern(log: Log, name: str, pattern: re.Pattern[str]) -> Reading | None:
    """The last match counts."""
    match = None
    for match in pattern.finditer(log.text):  # noqa: B007
        pass
    if match is None:
        return None
    group = next((k for k, text in enumerate(match.groups(), 1) if text), 0)
    value = stated_value(match[group][:400].strip() if group else "")
    if not value.fault and match.end(group) == match.end() and _CUT_OFF.match(log.text, match.end()):
        value = StatedValue(math.nan, fault="goes on after the pattern's group")
    return _reading(log, name, Statement(match.start(group), value, None))


def by_name(log: Log, name: str) -> Reading | None:
    """The last statement counts if every other one is repeated by a later one, or agrees with it."""
    statements, longer = log.statements(name), None
    for last in statements:
        if last.form is not None:
            break
        longer = longer or (None if last.value.fault else last)
    else:
        return None
    if not math.isfinite(last.value.number):
        return _reading(log, name, last)
    if longer and longer.value.number != last.value.number:
        return _conflict(log, name, last, longer)
    later = {last.form}
    for each in (each for each in statements if each.form is not None and not each.value.fault):
        assert each.form is not None
        is_open = each.form not in later and each.value.number != last.value.number
        if is_open and not any(_repeats(form, each.form) for form in later):
            return _conflict(log, name, each, last)
        if last.form == Form(unit=last.form.unit):  # a plain statement repeats all earlier ones too
            break
        later |= {each.form} if len(later) < 100 else set()
    return _reading(log, name, last)


def _repeats(later: Form, earlier: Form) -> bool:
    """Do two statements give the same quantity, as when it converges?"""
    has_same_words = later.before in ("", earlier.before) or (later.before == "final" and "#" in earlier.before)
    has_same_unit = later.unit == earlier.unit or not (later.unit and earlier.unit)
    is_less_nested = later.depth <= earlier.depth or bool(later.before)
    return has_same_words and later.after in ("", earlier.after) and has_same_unit and is_less_nested


def _reading(log: Log, name: str, statement: Statement) -> Reading:
    fault = statement.value.fault
    quoted = fault and f"the value of {name} {fault}, in the line {log.line_at(statement.position)!r}"
    return Reading(statement.value.number, statement.position, quoted)


def _conflict(log: Log, name: str, first: Statement, second: Statement) -> Reading:
    lines = " and ".join(repr(log.line_at(each.position)) for each in (first, second))
    return Reading(math.nan, second.position, f"two lines may give {name}, and they differ: {lines}")
