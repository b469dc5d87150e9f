"""CSV files as spreadsheets save them, in any language."""

import csv
import io
import re
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from distmoea.files.text import decode
from distmoea.support.errors import InputError

LONGEST_CELL = 1 << 24  # a bit string or a permutation is one cell


class Sheet(NamedTuple):
    path: Path
    header: list[str]
    rows: dict[int, list[str]]  # by line
    decimal_mark: str | None  # if its numbers show which it uses

    def cells(self, line: int) -> list[str]:
        """A row, with a cell for each title. Spreadsheets leave out the empty cells at the end."""
        cells, width = self.rows[line], len(self.header)
        while width and not self.header[width - 1]:
            width -= 1
        if any(cells[width:]):
            raise InputError(
                f"{self.path}, line {line}: has {len(cells)} cells under a header of {width}; give one for each"
            )
        return cells + [""] * (len(self.header) - len(cells))


def read_sheet(path: Path, names: list[str]) -> Sheet:
    """The header is the first row with the most of these names. Empty rows and comments are passed over."""
    try:
        data = path.read_bytes()
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf")):
            raise InputError(f"{path}: is a workbook; save the sheet as CSV")
        text = decode(data)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); paths are relative to the experiment") from None
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_CELL))
    wanted = {name.casefold() for name in names}
    best: tuple[int, int, str, dict[int, list[str]]] = (-1, 0, ",", {})
    for separator in ",;\t| ":
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        with suppress(csv.Error):
            rows = {line: [_plain(cell) for cell in row] for line, row in enumerate(reader, 1)}
            rows = {line: row for line, row in rows.items() if any(row) and not re.match(r"#\s|#$|sep=", row[0])}
            for line in list(rows)[:20]:
                if (count := len(wanted & {cell.casefold() for cell in rows[line]})) > best[0]:
                    best = (count, line, separator, rows)
    _, first, separator, rows = best
    body = {line: row for line, row in rows.items() if line > first and row != rows.get(first)}
    if not body:
        raise InputError(f"{path}: has no rows; expected a header with {', '.join(names)}, and a row for each point")
    cells = [cell for row in body.values() for cell in row]
    has_commas = any(re.fullmatch(r"[-+\d. ]+,\d+([eE].*)?", cell) for cell in cells)
    is_sure = any(re.fullmatch(r"[-+]?(\d+,(\d\d?|\d{4,})|0,\d+)([eE].*)?", cell) for cell in cells)
    has_points = any(re.fullmatch(r"[-+]?([\d,]+\.(\d\d?|\d{4,})|0\.\d+)([eE].*)?", cell) for cell in cells)
    is_comma = is_sure or (has_commas and separator == ";" and not has_points)
    return Sheet(
        path, rows[first], body, None if is_comma and has_points else "," if is_comma else "." if has_points else None
    )


def _plain(cell: str) -> str:
    """Without padding, or the apostrophe that keeps a formula text."""
    return re.sub(r"^'(?=[-+=@])", "", unicodedata.normalize("NFC", cell).strip())
