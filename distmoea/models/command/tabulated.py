"""The outputs that come from a command's tables: columns of one row, and the formulas that read columns."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property

import numpy as np

from distmoea.formulas.operations import NoValue
from distmoea.models.command.tables import Table, TableSettings, read_table
from distmoea.models.model import EvaluationFailed, Signature
from distmoea.support.arrays import Floats
from distmoea.support.text import counted

MOST_SHOWN = 12  # columns of a table


class Tabulated:
    """`text_of` gives a file's text, or for None that of standard output. It raises `EvaluationFailed`."""

    def __init__(
        self, settings: Mapping[str, TableSettings], text_of: Callable[[str | None], str], signature: Signature
    ) -> None:
        self._signature, self.tables, self.faults = signature, dict[str, Table](), dict[str, str]()
        self._places = {name: each.file or "standard output" for name, each in settings.items()}
        for name, each in settings.items():
            try:
                self.tables[name] = read_table(text_of(each.file), each)
            except EvaluationFailed as error:
                self.faults[name] = f"the table {name}, in {self._places[name]}: {error}"

    @cached_property
    def holders(self) -> dict[str, list[str]]:
        """By column: the tables that have it."""
        found: dict[str, list[str]] = {}
        for name, table in self.tables.items():
            for column in table.columns:
                found.setdefault(column, []).append(name)
        return found

    def column(self, name: str) -> Floats:
        """Raises `NoValue` if several tables have it."""
        first, *others = self.holders[name]
        if others:
            raise NoValue(f"the tables {first} and {others[0]} both have {name}; rename one with `columns`")
        return self.tables[first].columns[name]

    def outputs(self, codes: Floats, printed: Callable[[str], float]) -> dict[str, float | NoValue]:
        """`printed` gives an output that is in no table, or raises `NoValue`."""
        formulas, found = self._signature.formulas, dict[str, float | NoValue]()
        for name in (name for name in self.holders if name not in formulas and name not in self._signature.space.names):
            try:
                if len(column := self.column(name)) > 1:
                    raise NoValue(f"{name} is a column of {len(column):,} rows; use a formula such as max({name})")
                found[name] = float(column[0])
            except NoValue as error:
                found[name] = error
        found |= formulas.from_columns(codes, lambda n: self.column(n) if n in self.holders else np.array([printed(n)]))
        for name in formulas.of_columns:
            if both := [each for each in formulas.used_by([name], True) if self._is_ambiguous(each, codes)]:
                found[name] = NoValue(f"{both[0]} is a variable and a column too; rename the column with `columns`")
        return found

    def _is_ambiguous(self, name: str, codes: Floats) -> bool:
        operand = self._signature.formulas.variables.get(name)
        if operand is None or name not in self.holders:
            return False
        column = self.tables[self.holders[name][0]].columns[name]
        return not all(
            math.isclose(each, operand.read(codes)[0], rel_tol=1e-3) for each in (column.min(), column.max())
        )

    def described(self) -> Iterator[str]:
        for name, place in self._places.items():
            if (table := self.tables.get(name)) is None:
                yield f"  {self.faults[name]}"
                continue
            yield f"  {name}: {counted(table.rows, 'row')} from line {table.first_line} of {place}"
            for title, row in (("first", 0), ("last", -1))[: table.rows]:
                values = [f"{column} = {each[row]:.8g}" for column, each in table.columns.items()]
                yield f"    {title}: {', '.join(values[:MOST_SHOWN])}{', ...' * (len(values) > MOST_SHOWN)}"
