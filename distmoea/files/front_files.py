"""Front files as people have them: one point a line, in whatever dialect their tool or spreadsheet wrote."""

import csv
import os
import re
import unicodedata
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np

from distmoea.files.front_columns import Columns, choose_columns
from distmoea.files.moea_framework import final_sets
from distmoea.files.numbers import PLAIN, plain_number
from distmoea.files.text import read_text
from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError, located
from distmoea.support.text import counted

SUFFIXES = (".csv", ".pf", ".txt", ".tsv", ".dat", ".set")

_NUMBER = re.compile(PLAIN)
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity|na|n/a|#n/a|null|none)", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_FRACTION = re.compile(r"[+-]?\d*[.,]\d+([eEdD][+-]?\d+)?")
_COMMENT = re.compile(r"^\s*(%|//).*|#(?!N/A|[A-Z/0]+[!?]).*")  # but not a spreadsheet's #DIV/0!

Line = tuple[int, str]  # its number and text
Row = tuple[int, list[str]]  # a line's number and fields


def read_front(path: str | os.PathLike[str], objectives: Sequence[str]) -> Floats:
    """All the points of a file, with a column for each of the objectives that are named."""
    points = np.vstack(read_sets(path, objectives))
    if not len(points):
        raise InputError(f"{path}: holds no points; expected lines of {len(objectives)} numbers")
    return points


def read_sets(path: str | os.PathLike[str], objectives: Sequence[str]) -> list[Floats]:
    """The runs in a file. Blank lines, comments or a repeated header part them, or else a `run` column does."""
    text = unicodedata.normalize("NFKC", read_text(Path(path), strict=False)).replace("\u2212", "-")
    lines = list(enumerate(final_sets(text, len(objectives)).split("\n"), 1))
    begin = next((i for i, (_, line) in enumerate(lines) if _is_data(_bare(line))), len(lines))
    for i in range(min(begin, len(lines) - 1), -1, -1):  # the header is the last line before the points that fits
        with located(f"{path}, line {i + 1}"):
            header = _header(lines[i][1], objectives, lines[i + 1 :])
        if header:
            return _by_header(path, lines[i + 1 :], lines[i][1], *header)
    if begin == len(lines) and any(_bare(line) for _, line in lines):
        raise InputError(f"{path}: holds no points; expected lines of {len(objectives)} numbers")
    return _by_position(path, lines[:begin], lines[begin:], len(objectives))


def _bare(line: str) -> str:
    """Without its comment; empty if only separators are left."""
    line = _COMMENT.sub("", line).strip()
    return line if line.strip(",;|\"' \t") else ""


def _blocks(lines: list[Line]) -> list[list[Line]]:
    """Double spacing parts nothing."""
    blocks = [list(group) for filled, group in groupby(lines, key=lambda line: bool(_bare(line[1]))) if filled]
    return blocks if any(len(block) > 1 for block in blocks) else [[line for block in blocks for line in block]]


def _split(line: str, separator: str | None) -> list[str]:
    """Unlike `_fields`, this keeps empty fields, since a header gives each its place."""
    if separator is None:
        return _fields(line, None)
    return [field.strip() for field in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def _header(line: str, objectives: Sequence[str], below: list[Line]) -> tuple[Columns, str | None] | None:
    """The columns and the separator of the lines below, if this line is a header that says which are which."""
    first = next((text for _, text in below if _bare(text)), "")
    line = line.lstrip("#% ")
    own = next((sign for sign in ";|\t," if sign in line), None)
    separator = own if own and (own in first or not first) else next((sign for sign in ";|" if sign in first), None)
    header = _split(line, own) if line.strip() else []
    if header == ["", *map(str, range(len(objectives)))]:  # pandas' index, and its names for unnamed columns
        header = ["", *objectives]
    if separator is None and "," in first and len(_split(first, ",")) >= len(header) > len(_split(first, None)):
        separator = ","
    while header and not header[-1]:
        header.pop()
    values = _split(_bare(first), separator) if first else header
    if not header or (_is_data(line) and header[0]) or len(values) < len(objectives):
        return None
    if not own and not _is_heading(header, values):
        return None
    if len(values) == len(header) + 1 and header[0] and (values[0] in ("0", "1")) and "." in "".join(values[1:]):
        header = ["", *header]  # R, and pandas on a screen, leave the index without a name
    columns = choose_columns(header, objectives)
    return columns and (columns, separator)


def _is_heading(words: list[str], values: list[str]) -> bool:
    """A title may mention an objective too, but then has another number of words."""
    return len(words) in (len(values), len(values) - 1) or words[-1].casefold() in ("note", "remark", "comment")


def _by_header(path: object, lines: list[Line], header: str, columns: Columns, separator: str | None) -> list[Floats]:
    runs: dict[object, list[Row]] = {}
    labels = set()
    for block, own in enumerate(_blocks([(number, "" if line == header else line) for number, line in lines])):
        for number, line in own:
            fields = _split(line, separator)
            surplus = [field for field in fields[columns.width :] if field and not _COMMENT.match(field)]
            fields += [""] * (columns.width - len(fields))
            if surplus and _NUMBER.fullmatch(surplus[0]) and _NUMBER.fullmatch(fields[columns.width - 1] or "0"):
                raise InputError(
                    f"{path}, line {number}: more values than the header has columns; if these are decimal commas, "
                    "separate the columns with semicolons"
                )
            labels.add(tuple(fields[place] for place in columns.labels))
            rows = runs.setdefault(block if columns.run is None else fields[columns.run], [])
            if columns.violation is None or _point(f"{path}, line {number}", [fields[columns.violation]], 1)[0] <= 0:
                rows.append((number, [_COMMENT.sub("", fields[place]).strip() for place in columns.objectives]))
    if len(labels) > 1:
        raise InputError(f"{path}: holds several algorithms or problems; give each a file of its own")
    return _points(path, list(runs.values()) or [[]], separator, len(columns.objectives))


def _by_position(path: object, heading: list[Line], lines: list[Line], objectives: int) -> list[Floats]:
    blocks = [[(number, _bare(line)) for number, line in block] for block in _blocks(lines)]
    if len(blocks) > 1 and len(blocks[0]) == 1 and _counts(blocks[0][0][1], sum(map(len, blocks[1:])), objectives):
        blocks[:2] = [blocks[0] + blocks[1]]
    for k, block in enumerate(blocks):
        following = [sum(map(len, blocks[k:])) - 1, len(block) - 1][k > 0 :]
        if len(block) > 1 and any(_counts(block[0][1], count, objectives) for count in following):
            if len(block[0][1].split()) == objectives and not any(
                re.search(r"\.|\d[eE]|\d,\d", text) for _, text in block
            ):
                raise InputError(
                    f"{path}, line {block[0][0]}: may count the rows and columns, or be a point; remove it, or write "
                    "it with decimal points"
                )
            del block[0]
    separator = _separator([line for block in blocks for _, line in block])
    for number, line in heading:  # a first point with a slip in it must not pass for a header
        fields = _fields(_bare(line), separator)
        if len(fields) == objectives and any(map(_FRACTION.fullmatch, fields)):
            _point(f"{path}, line {number}", fields, objectives)
    sets = [[(number, _fields(line, separator)) for number, line in block] for block in blocks]
    if sets[0]:
        _refuse_numbered_header(path, sets[0], objectives)
    return _points(path, sets, separator, objectives)


def _counts(line: str, rows: int, columns: int) -> bool:
    """Whether the line gives the number of rows, alone or with that of columns."""
    return re.split(r"[\s,;|]+", line.strip(",;| \t")) in (
        [str(rows)],
        [str(rows), str(columns)],
        [str(columns), str(rows)],
    )


def _points(path: object, sets: list[list[Row]], separator: str | None, objectives: int) -> list[Floats]:
    if rows := [row for each in sets for row in each]:
        _refuse_ambiguity(path, rows, separator, objectives)
    return [
        np.array([_point(f"{path}, line {number}", fields, objectives) for number, fields in each]).reshape(
            -1, objectives
        )
        for each in sets
    ]


def _is_data(line: str) -> bool:
    """A line that starts with a number, and is not mostly words, cannot be a title or a header."""
    words = [word for word in re.split(r"[\s,;|\"']+", line) if word]
    numeric = [bool(_NUMBER.fullmatch(word) or _NOT_FINITE.fullmatch(word)) for word in words]
    has_letters_only = [bool(re.fullmatch(r"[^\W\d]+\W*", word)) for word in words]
    return bool(words) and (
        all(numeric) or (2 * sum(numeric) >= len(words) and (numeric[0] or not has_letters_only[0]))
    )


def _separator(lines: list[str]) -> str | None:
    """None stands for white space."""
    for sign in ";|":
        if any(sign in line for line in lines):
            return sign
    bare = [re.sub(r'"[^"]*"', "0", line).strip(", \t") for line in lines]
    spaced = any(re.search(r"[^\s,]\s+[^\s,]", line) for line in bare)
    return "," if any("," in line for line in bare) and not spaced else None


def _fields(line: str, separator: str | None) -> list[str]:
    outside_quotes = r'(?=(?:[^"]*"[^"]*")*[^"]*$)' if '"' in line else ""
    fields = re.split((re.escape(separator) if separator else r",?\s+") + outside_quotes, line.strip(",;| \t"))
    return [field.strip().strip("\"'").strip() for field in fields]


def _refuse_numbered_header(path: object, rows: list[Row], objectives: int) -> None:
    """pandas heads unnamed columns 0, 1, 2, and writes whole values of its other lines as 0.0."""
    first, *others = rows
    numbered = first[0] == 1 and first[1] == [str(k) for k in range(objectives)]
    if numbered and objectives > 2 and others and all("." in f or "e" in f for _, each in others for f in each):
        raise InputError(f"{path}, line 1: may be a header or a point; remove it, or write it with decimal points")


def _refuse_ambiguity(path: object, rows: list[Row], separator: str | None, objectives: int) -> None:
    commas = [(number, field) for number, fields in rows for field in fields if "," in field]
    if commas and (
        any("." in field for _, fields in rows for field in fields) or all(_GROUPED.fullmatch(f) for _, f in commas)
    ):
        raise InputError(
            f"{path}, line {commas[0][0]}: the comma in {commas[0][1]!r} may be a decimal mark or a thousands "
            "separator; write the numbers with decimal points and no grouping"
        )
    number, fields = rows[0]
    if separator == "," and len(fields) > objectives and not any("." in f for _, each in rows for f in each):
        raise InputError(
            f"{path}, line {number}: {len(fields)} values where {objectives} are expected; if these are decimal "
            "commas, separate the columns with semicolons"
        )


def _point(place: str, fields: list[str], objectives: int) -> list[float]:
    if len(fields) != objectives:
        raise InputError(f"{place}: {counted(len(fields), 'column')}, but the problem has {objectives} objectives")
    point = []
    for field in fields:
        value = plain_number(field.replace(",", "."))
        if value is None or not np.isfinite(value):
            raise InputError(f"{place}: {field!r} is not a finite number; correct or remove the line")
        point.append(value)
    return point
