"""`--where`: a comparison of a column with a number or a choice. It is parsed, never evaluated."""

import math
import operator
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from distmoea.files.numbers import readings
from distmoea.space.space import as_cells
from distmoea.space.variable import Variable
from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError, choose, located

_RELATIONS = {
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
}
_SPELLINGS = {"=": "==", "\u2264": "<=", "\u2265": ">=", "\u2260": "!="}
_SIGN = "|".join([*_RELATIONS, *_SPELLINGS])


class Column(NamedTuple):
    codes: Floats
    variable: Variable | None = None  # it turns the codes into values
    is_inactive: np.ndarray | None = None  # of a variable with a `when`

    def values(self, rows: np.ndarray) -> np.ndarray:
        return as_cells(self.variable.column(self.codes[rows])) if self.variable else self.codes[rows]


class Condition(NamedTuple):
    text: str
    is_met: np.ndarray
    shortfall: Floats  # divided by max(1, |value|), as a limit's excess is


def parse(text: str, columns: Mapping[str, Column]) -> Condition:
    names = "|".join(map(re.escape, sorted(columns, key=len, reverse=True)))  # a name may hold a sign itself
    found = re.fullmatch(rf"\s*({names})\s*({_SIGN})\s*(.+?)\s*", text, re.IGNORECASE | re.DOTALL)
    found = found or re.fullmatch(rf"\s*(.+?)\s*({_SIGN})\s*(.+?)\s*", text, re.DOTALL)
    with located(f"--where {text!r}"):
        if not found:
            raise InputError('expected a column, one of < <= == != >= >, and a value, as in "mass <= 3"; quote it all')
        codes, variable, is_inactive = columns[name := choose(found[1], columns, "column")]
        relation = _SPELLINGS.get(found[2], found[2])
        if variable and variable.kind:
            raise InputError(f"{name} is a list; give the problem a formula of it as an extra, and compare that")
        if variable and variable.is_coded:
            if not variable.ordered and relation not in ("==", "!="):
                raise InputError(f"the choices of {name} have no order; use == or !=")
            is_quoted = found[3] not in variable.levels and re.fullmatch(r"""(['"]).*\1""", found[3])
            value = variable.code(found[3][1:-1] if is_quoted else found[3])
        else:
            meanings = readings(found[3])
            if len(meanings) != 1 or math.isnan(meanings[0]):
                raise InputError(f"expected one plain number after {found[2]}; give each comparison its own --where")
            value = meanings[0]
    is_met = _RELATIONS[relation](codes, value) & ~np.isnan(codes) & (True if is_inactive is None else ~is_inactive)
    gap = np.ones(len(codes)) if relation == "!=" else np.abs(codes - value) / max(1.0, abs(value))
    return Condition(text.strip(), is_met, np.where(is_met, 0.0, np.nan_to_num(gap, nan=1e300)))
