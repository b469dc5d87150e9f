"""Finding a table's rows in a text, and reading them. A row that cannot be read whole is a failure, never the end."""

import csv
import math
import re
from collections import Counter
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from distmoea.files.numbers import plain_number, readings, touching_fields
from distmoea.models.model import EvaluationFailed
from distmoea.support.arrays import Floats

LONGEST_LINE = 1 << 20
SHORTEST_RULE = 30  # a line of stars that is shorter is a number that overflowed
_STARTS_AS_NUMBER = r"""[ \t"(|]{0,200}+[-+]?\.?\d"""
_NO_ROW = re.compile(rf"\n(?!{_STARTS_AS_NUMBER})")
_MAY_BE_ROW = re.compile(
    r"""^[ \t"(|]*+(?:[-+.#]*+[\d*,;]|[-+?]++[ \t]++[-+.]*\d|[-+#]?(?i:nan|inf|n/a|null|div))""", re.MULTILINE
)
_NO_NUMBER = re.compile(
    r"\*+|[-+]?(?i:nanq?|inf|infinity)(\(\w*\))?|[-+]?1\.#\w+|#?(?i:n/a|na|null|none)|#[A-Z/0]+[!?]"
)
_GARBLED = re.compile(r"(?=.*\d\.\d|\d+\*)[-+.\d*eEdD]+")
_BROKEN = re.compile(r"|[-+?]+|[-+]?\.?\d.*|\*+.*\d.*")


class Rows(NamedTuple):
    """The place of a table's rows in a text."""

    text: str
    begin: int
    end: int
    separator: str | None  # None for spaces and tabs

    def lines(self) -> list[str]:
        return self.text[self.begin : self.end].split("\n")

    def failure(self, row: int, why: str) -> EvaluationFailed:
        number = self.text.count("\n", 0, self.begin) + row + 1
        return EvaluationFailed(f"line {number} {why}: {line_at(self.lines()[row], 0).strip()[:200]!r}")


def line_at(text: str, position: int) -> str:
    end = text.find("\n", position, position + LONGEST_LINE)
    return text[position : position + LONGEST_LINE if end < 0 else end]


def separator_of(line: str) -> str | None:
    """Where spaces part some numbers, commas do not part others."""
    bare = re.sub(r'"[^"]*"', "0", line).strip(" \t,")
    has_spaces = re.search(r"(?:^|[\s,])[-+.\d]+\s+[-+.\d]+(?:$|[\s,])", bare) if "," in line else True
    return next((sign for sign in ";|" if sign in bare), None if has_spaces else ",")


def fields_of(line: str, separator: str | None) -> list[str]:
    if separator is None:
        words = re.sub(r"(?<![^\s(])\(|\)(?![^\s)])", " ", line).split()  # vectors, as OpenFOAM prints them
        return [field for word in words for field in touching_fields(word)]
    with suppress(csv.Error):
        cells = next(csv.reader([line.strip().strip("|")], delimiter=separator, skipinitialspace=True), [])
        return [cell.strip() for cell in cells]
    return [line]


def number_in(field: str, separator: str | None) -> float | None:
    """None unless it has one meaning."""
    if (number := plain_number(field)) is not None or (field.isascii() and "," not in field):
        return number
    meanings = readings(field, "," if separator == ";" and "," in field else None)
    return meanings[0] if len(meanings) == 1 else None


def _is_numeric(field: str) -> bool:
    return bool(readings(field) or _NO_NUMBER.fullmatch(field))


def _is_row(line: str, before: str) -> bool:
    """Does it start with a number, or with what a program prints in place of one? `before` is the row above."""
    first, *rest = fields_of(line, separator_of(before or line)) or [""]
    if re.fullmatch(r"\*+", line.strip()):
        return len(line.rstrip()) == len(before.rstrip()) or 3 < len(line.strip()) < SHORTEST_RULE
    if re.match(r"[-+\u2212]?\.?\d", first) and readings(first.rstrip(",")):
        return True
    if _NO_NUMBER.fullmatch(first):
        return not rest or _is_numeric(rest[0])
    numbers = sum(bool(readings(each)) for each in rest)
    return bool(_BROKEN.fullmatch(first)) and (
        2 * numbers >= len(rest) > 0 or (not rest and bool(_GARBLED.fullmatch(first)))
    )


def without_empty_rows(text: str) -> str:
    """Of a CSV file, where an empty row that a row of numbers follows does not end the table."""
    empty, row = r"(?:\n[ \t,;]*+(?=\n))++", re.compile(rf"\n{_STARTS_AS_NUMBER}")
    return re.sub(empty, lambda found: "" if row.match(text, found.end()) else found[0], text)


def find_rows(text: str, begin: int, end: int) -> Rows | None:
    """The first table between these places, which are beginnings of lines."""
    starts = (each.start() for each in _MAY_BE_ROW.finditer(text, begin, end))
    if (first := next((each for each in starts if _is_row(line_at(text, each), "")), None)) is None:
        return None
    separator, last = separator_of(line_at(text, first)), first
    start = _first_row(text, begin, first, separator)
    while found := _NO_ROW.search(text, last):
        before, line = line_at(text, text.rfind("\n", 0, found.start()) + 1), line_at(text, found.end())
        if not (_is_row(line, before) or _interrupts(line, before, line_at(text, found.end() + len(line) + 1))):
            last = found.start()
            break
        last = found.end()
    else:
        last = len(text)
    begin = text.rfind("\n", first, last) + 1 or first
    while begin > first and not _is_row(text[begin:last], line_at(text, text.rfind("\n", 0, begin - 1) + 1)):
        last, begin = begin - 1, text.rfind("\n", first, begin - 1) + 1 or first  # such as a line that begins `3D`
    return Rows(text, start, last, separator)


def _first_row(text: str, begin: int, first: int, separator: str | None) -> int:
    """`first`, or the line above it if that is a row with a word in its first column, right under a header."""
    above = text.rfind("\n", 0, max(first - 1, 0)) + 1
    if above < max(begin, 1):
        return first
    places = text.rfind("\n", 0, above - 1) + 1, above, first
    header, own, below = (fields_of(line_at(text, each), separator) for each in places)
    return above if _fits_between(own, header, below) and not any(map(_is_numeric, header)) else first


def _interrupts(line: str, before: str, after: str) -> bool:
    """Is it a row with a word in its first column, between two others?"""
    own, above, below = (fields_of(each, separator_of(before)) for each in (line, before, after))
    return _fits_between(own, above, below) and _is_row(after, before)


def _fits_between(own: list[str], above: list[str], below: list[str]) -> bool:
    """Has a line as many fields as its neighbours, and numbers in all but the first?"""
    return 1 < len(own) == len(above) == len(below) and all(map(_is_numeric, own[1:]))


def read_rows(rows: Rows, wanted: list[bool], is_whole: bool) -> list[Floats | None]:
    """The first fields of every row, as columns. Those that are not `wanted` may be text, and give None.

    With `is_whole`, a row has no further fields, and a column that holds only text gives None too.
    """
    block = rows.text[rows.begin : rows.end]
    if len(block) > 2_000 and block.isascii():
        with suppress(ValueError):
            block = block.replace("D", "E") if "D" in block else block
            table = _all_numbers(block, rows.separator)
            fits = table.shape[1] == len(wanted) or (table.shape[1] > len(wanted) and not is_whole)
            if fits and np.isfinite(table[:, : len(wanted)]).all():
                return [table[:, k].copy() if is_wanted else None for k, is_wanted in enumerate(wanted)]
    return read_rows_exactly(rows, wanted, is_whole)


def _all_numbers(block: str, separator: str | None) -> Floats:
    """Raises `ValueError` unless all lines have equally many fields, and all of those are plain numbers."""
    import pyarrow as pa
    import pyarrow.compute as pc

    lines = pc.ascii_trim_whitespace(pc.split_pattern(pa.array([block], pa.large_string()), "\n").flatten())
    fields = pc.split_pattern(lines, separator) if separator else pc.ascii_split_whitespace(lines)
    if len(pc.unique(pc.list_value_length(fields))) != 1:
        raise ValueError
    words = pc.ascii_trim_whitespace(fields.flatten()) if separator else fields.flatten()
    return words.cast(pa.float64()).to_numpy().reshape(len(lines), -1)


def read_rows_exactly(rows: Rows, wanted: list[bool], is_whole: bool) -> list[Floats | None]:
    """It takes every spelling, and says what is wrong. `read_rows` tries Arrow's faster reader first."""
    lines = rows.lines()
    cells = [fields_of(line, rows.separator) for line in lines]
    for row, fields in enumerate(cells):
        if len(fields) < len(wanted) or (is_whole and any(fields[len(wanted) :])):
            raise rows.failure(row, f"has {len(fields)} fields for {len(wanted)} columns")
    if rows.separator is None:
        _refuse_gaps(rows, lines, cells, len(wanted))
    columns: list[Floats | None] = []
    for k, is_wanted in enumerate(wanted):
        is_read = is_wanted and not (is_whole and not any(_is_numeric(fields[k]) for fields in cells))
        numbers = [number_in(fields[k], rows.separator) if is_read or "**" in fields[k] else 0.0 for fields in cells]
        for row, number in enumerate(numbers):
            if number is None or not math.isfinite(number):
                raise rows.failure(row, f"has {cells[row][k][:40]!r} in column {k + 1}, which is not one finite number")
        columns.append(np.array(numbers, float) if is_read else None)
    return columns


def _refuse_gaps(rows: Rows, lines: list[str], cells: list[list[str]], count: int) -> None:
    """In fixed columns or between tabs, a field that is blank or touches its neighbour shifts those after it."""

    def ends(row: int) -> list[int]:
        found = [0]
        for field in cells[row][:count]:
            found.append(lines[row].find(field, found[-1]) + len(field))
        return found

    if len(widths := Counter(map(len, cells))) > 1:
        full = next(row for row, fields in enumerate(cells) if len(fields) == max(widths))
        for row in (row for row, fields in enumerate(cells) if len(fields) < max(widths)):
            has_same_tabs = "\t" in lines[row] and lines[row].count("\t") == lines[full].count("\t")
            is_aligned = "  " in lines[row].strip() and len(lines[row].rstrip()) == len(lines[full].rstrip())
            is_blank = has_same_tabs and not all(each.strip() for each in lines[row].split("\t")[:count])
            if is_blank or (is_aligned and ends(row) != ends(full)):
                raise rows.failure(row, "has fewer fields than other rows, so it is not known which is which")
