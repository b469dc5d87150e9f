"""A CSV of figures from a paper, to be shown beside a study's own."""

import csv
import math
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from distmoea.files.numbers import readings
from distmoea.files.text import read_text
from distmoea.support.errors import InputError, choose, located

KEYS = ("problem", "algorithm", "indicator")
STATISTICS = ("median", "iqr", "mean", "std", "best", "worst")


class Figure(NamedTuple):
    problem: str
    algorithm: str
    indicator: str
    values: dict[str, float]  # by statistic


def read_published(path: Path, indicators: list[str]) -> list[Figure]:
    """Columns: problem, algorithm, indicator, and any of the statistics. Lines before the header are passed over."""
    lines = read_text(path).split("\n")
    begin = next(
        (i for i, line in enumerate(lines) if all(key in line.casefold() for key in KEYS) and line[0] != "#"), None
    )
    if begin is None:
        raise InputError(
            f"{path}: no header; expected the columns {', '.join(KEYS)} and any of {', '.join(STATISTICS)}"
        )
    separator = max(",;\t|", key=lines[begin].count)
    reader = csv.reader(lines[begin:], delimiter=separator, skipinitialspace=True)
    with located(f"{path}, line {begin + 1}"):
        header = [name.strip().casefold() for name in next(reader)]
        absent = [name for name in (*KEYS, *STATISTICS) if name not in header]
        for name in set(header) - {*KEYS, *STATISTICS}:  # another column is passed over, unless it looks like a slip
            if close := get_close_matches(name, absent, n=1, cutoff=0.8):
                raise InputError(f"unknown column {name!r}; did you mean {close[0]!r}? If not, rename it")
        if not set(KEYS) <= set(header) or not set(STATISTICS) & set(header):
            raise InputError(f"expected the columns {', '.join(KEYS)} and at least one of {', '.join(STATISTICS)}")
    figures: dict[tuple[str, ...], Figure] = {}
    for cells in reader:
        cells = [cell.strip() for cell in cells]
        if not any(cells) or cells[0].startswith("#"):
            continue
        with located(f"{path}, line {begin + reader.line_num}"):
            row = {name: cell for name, cell in zip(header, cells) if name and cell}
            if any(cells[len(header) :]) or not set(KEYS) <= set(row):
                raise InputError(f"expected a value for each of {', '.join(filter(None, header))}")
            values = {name: _number(row[name]) for name in STATISTICS if name in row}
            figure = Figure(row["problem"], row["algorithm"], choose(row["indicator"], indicators, "indicator"), values)
            if figures.setdefault(tuple(each.casefold() for each in figure[:3]), figure) != figure:
                raise InputError("an earlier line has other figures for this problem, algorithm and indicator")
    return list(figures.values())


def _number(cell: str) -> float:
    meanings = readings(cell)
    if len(meanings) > 1:
        raise InputError(f"the comma in {cell!r} may be a decimal mark or a thousands separator; write it without")
    if not meanings or not math.isfinite(meanings[0]):
        raise InputError(f"{cell!r} is not a number; correct it or leave the cell empty")
    return meanings[0]
