"""Front files as people have them: one point a line, in whatever dialect their tool or spreadsheet wrote."""

import os
import re
import unicodedata
from pathlib import Path

import numpy as np

from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError
from distmoea.support.text import counted, read_text

SUFFIXES = (".csv", ".pf", ".txt", ".tsv", ".dat")

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?")
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity|na|n/a|#n/a|null|none)", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_FRACTION = re.compile(r"[+-]?\d*[.,]\d+([eEdD][+-]?\d+)?")
_COMMENT = re.compile(r"^\s*(%|//).*|#(?!N/A|[A-Z/0]+[!?]).*")  # but not a spreadsheet's #DIV/0!

Row = tuple[int, list[str]]  # a line's number and fields


def read_front(path: str | os.PathLike[str], objectives: int, *, may_be_empty: bool = False) -> Floats:
    """The points of a file with `objectives` columns. Titles and a header may come before the first point."""
    text = unicodedata.normalize("NFKC", read_text(Path(path), strict=False)).replace("\u2212", "-")
    lines = [(number, _COMMENT.sub("", line).strip()) for number, line in enumerate(text.split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line.strip(",;|\"' \t")]
    if may_be_empty and not lines:
        return np.empty((0, objectives))
    begin = next((i for i, (_, line) in enumerate(lines) if _is_data(line)), len(lines))
    heading, lines = lines[:begin], lines[begin:]
    if not lines:
        raise InputError(f"{path}: holds no points; expected lines of {objectives} numbers")

    separator = _separator([line for _, line in lines])
    rows = [(number, _fields(line, separator)) for number, line in lines]
    for number, line in heading:  # a first point with a slip in it must not pass for a header
        fields = _fields(line, separator)
        if len(fields) == objectives and any(map(_FRACTION.fullmatch, fields)):
            _point(f"{path}, line {number}", fields, objectives)
    _refuse_numbered_header(path, rows, objectives)
    _refuse_ambiguity(path, rows, separator, objectives)
    return np.array([_point(f"{path}, line {number}", fields, objectives) for number, fields in rows])


def _is_data(line: str) -> bool:
    """A line that starts with a number, and is not mostly words, cannot be a title or a header."""
    words = [word for word in re.split(r"[\s,;|\"']+", line) if word]
    numeric = [bool(_NUMBER.fullmatch(word) or _NOT_FINITE.fullmatch(word)) for word in words]
    has_letters_only = [bool(re.fullmatch(r"[^\W\d]+\W*", word)) for word in words]
    return all(numeric) or (2 * sum(numeric) >= len(words) and (numeric[0] or not has_letters_only[0]))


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
        plain = field.replace(",", ".")
        value = float(re.sub("[dD]", "e", plain)) if _NUMBER.fullmatch(plain) else np.nan
        if not np.isfinite(value):
            raise InputError(f"{place}: {field!r} is not a finite number; correct or remove the line")
        point.append(value)
    return point
