"""A command's `tables`: where each is, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from distmoea.models.command.table_rows import (
    Rows,
    fields_of,
    find_rows,
    line_at,
    read_rows,
    separator_of,
    without_empty_rows,
)
from distmoea.models.model import EvaluationFailed
from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError, located
from distmoea.support.settings import Settings, Whole, brief

SKIPPED = "_"
_Text = Annotated[str, Field(min_length=1)]


class TableSettings(Settings):
    file: _Text | None = None  # by default standard output
    after: _Text | None = None
    occurrence: Whole | None = None
    columns: list[_Text] | None = None  # by default its header names them


class Table(NamedTuple):
    columns: dict[str, Floats]
    first_line: int
    rows: int


def checked_tables(given: Any) -> dict[str, TableSettings]:
    if not isinstance(given, Mapping):
        raise InputError(f'expected tables by name, such as {{ loads = {{ file = "loads.csv" }} }}, got {brief(given)}')
    tables = {}
    for name, entry in given.items():
        with located(name):
            table = tables[name] = TableSettings.parse(entry)
            if table.occurrence == 0 or (table.occurrence and not table.after):
                raise InputError("occurrence: counts the places of `after`, from 1 for the first or -1 for the last")
            if table.columns is not None and set(table.columns) <= {SKIPPED}:
                raise InputError("columns: name at least one, or leave the key out if a header names them")
            if table.after and (not table.after.strip() or "\n" in table.after.strip()):
                raise InputError("after: expected some words of the one line that heads the table")
    if twice := [name for name, count in Counter(columns_in(tables)).items() if count > 1]:
        raise InputError(f"two columns are named {twice[0]!r}; rename one, or skip it with {SKIPPED!r}")
    return tables


def columns_in(tables: Mapping[str, TableSettings]) -> tuple[str, ...]:
    return tuple(name for each in tables.values() for name in each.columns or () if name != SKIPPED)


def read_table(text: str, settings: TableSettings) -> Table:
    """Raises `EvaluationFailed`."""
    if _is_csv(settings) and not settings.after:
        text = without_empty_rows(text)
    begin, end = _section(text, settings)
    rows = find_rows(text, begin, end) or _labelled_rows(text, begin, settings)
    if rows is None:
        raise EvaluationFailed(
            f"it is empty: no line {f'after {settings.after!r} ' * bool(settings.after)}starts with a number"
        )
    names = settings.columns or _header(rows)
    found = read_rows(rows, [name != SKIPPED for name in names], is_whole=settings.columns is None)
    columns = {name: column for name, column in zip(names, found) if column is not None}
    return Table(columns, rows.text.count("\n", 0, rows.begin) + 1, rows.text.count("\n", rows.begin, rows.end) + 1)


def _is_csv(settings: TableSettings) -> bool:
    return (settings.file or "").casefold().endswith(".csv")


def _section(text: str, settings: TableSettings) -> tuple[int, int]:
    """From the line after the heading to the next such heading. Any run of spaces in it matches any other."""
    if settings.after is None:
        return 0, len(text)
    heading = re.compile(r"[ \t]++".join(map(re.escape, settings.after.split())) + r".*+\n?")
    places, occurrence = [each.span() for each in heading.finditer(text)], settings.occurrence or 1
    if not places:
        alike = re.search(heading.pattern, text, re.IGNORECASE)
        hint = f"letter case counts, and there is {alike[0].strip()[:80]!r}" if alike else "copy it from the output"
        raise EvaluationFailed(f"no line holds {settings.after!r}; {hint}")
    if len(places) > 1 and settings.occurrence is None:
        raise EvaluationFailed(
            f"{len(places)} lines hold {settings.after!r}; add `occurrence`, with 1 for the first or -1 for the last"
        )
    if abs(occurrence) > len(places):
        raise EvaluationFailed(f"occurrence is {occurrence}, but {settings.after!r} is in only {len(places)}")
    k = occurrence - 1 if occurrence > 0 else len(places) + occurrence
    return places[k][1], text.rfind("\n", 0, places[k + 1][0]) + 1 if k + 1 < len(places) else len(text)


def _labelled_rows(text: str, begin: int, settings: TableSettings) -> Rows | None:
    """Of a CSV file whose rows each start with a word."""
    header, end = line_at(text, begin), text.find("\n\n", begin) if settings.after else -1
    text = text if settings.after else re.sub(r"\n[ \t,;]*+(?=\n)", "", text)
    first, end = begin + len(header) + 1, len(text.rstrip()) if end < 0 else end
    is_csv = _is_csv(settings) and separator_of(header) and first < end
    return Rows(text, first, end, separator_of(header)) if is_csv else None


def _header(rows: Rows) -> list[str]:
    """The nearest line above the rows that has a title for each field, under the names that formulas can use."""
    fields = fields_of(line_at(rows.text, rows.begin), rows.separator)
    above = [
        each for each in rows.text[max(rows.begin - (1 << 20), 0) : rows.begin].split("\n") if re.search(r"\w", each)
    ]
    for line in reversed(above[-3:]):
        line = re.sub(r"\[[^\[\]]*\]|(?<=\s)\([^()]*\)", "", line.strip().lstrip("#%"))  # the units
        separator = rows.separator or (separator_of(line) if len(fields) > 1 else None)
        titles = (
            line.split("\t")
            if "\t" in line and not separator
            else fields_of(line, separator)
            if separator
            else line.split()
        )
        names = [re.sub(r"\W+", "_", each).strip("_") or SKIPPED for each in titles]
        while names and names[-1] == SKIPPED:
            names.pop()
        if names and len(names) <= len(fields) and not any(fields[len(names) :]):
            if twice := [name for name, count in Counter(names).items() if count > 1 and name != SKIPPED]:
                raise EvaluationFailed(f"its header has {twice[0]!r} twice; name the fields in `columns`")
            return names
    raise rows.failure(0, f"has no header with {len(fields)} titles above it, so name its fields in `columns`")
