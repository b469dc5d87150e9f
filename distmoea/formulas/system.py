"""A problem's formulas together: their order, what each depends on, and their values."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from distmoea.formulas.formula import Formula, Kind, Operand
from distmoea.formulas.operations import NoValue
from distmoea.formulas.syntax import Syntax
from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError, located
from distmoea.support.settings import brief

MOST_FORMULAS = 1_000


def in_order(uses: Mapping[str, Iterable[str]]) -> list[str]:
    """The keys, each after those that it uses. Refuses a cycle."""
    try:
        return [name for name in TopologicalSorter(uses).static_order() if name in uses]
    except CycleError as error:
        cycle = " uses ".join(reversed(error.args[1]))
        raise InputError(f"{cycle}, which is a cycle; rename one, or take it out of the other") from None


class _Plan(NamedTuple):
    """What some names depend on, in the order of computing."""

    variables: list[tuple[str, Operand]]
    formulas: list[tuple[str, Formula]]


class Formulas:
    """Each formula is of one of three sorts.

    Those `of_variables` need nothing else. Those `of_columns` read a table's column or an array, which is not stored,
    so the model computes them and they count as its outputs. The others are computed from stored outputs.
    `columns` are the names that a command's tables declare.
    """

    def __init__(self, texts: Any, variables: Mapping[str, Operand], columns: Collection[str] = ()) -> None:
        if not isinstance(texts, Mapping) or len(texts) > MOST_FORMULAS:
            raise InputError(
                f'expected a table of at most {MOST_FORMULAS:,}, such as {{ area = "a * b" }}, got {brief(texts)}'
            )
        self.texts, self.variables, self.columns = dict(texts), variables, tuple(columns)
        self._syntax: dict[str, Syntax] = {}
        for name, text in texts.items():
            with located(name):
                if not isinstance(name, str) or not name.strip() or name in variables or name in columns:
                    raise InputError("a formula needs a name that no variable or column has; rename it")
                self._syntax[name] = Syntax(text)
        operands = {**dict.fromkeys(columns, Operand()), **variables}
        self._formulas: dict[str, Formula] = {}
        self.of_variables: list[str] = []
        self.of_columns: list[str] = []
        fixed = set(variables)  # known before the model is asked
        for name in in_order({name: each.names for name, each in self._syntax.items()}):
            with located(name):
                formula = self._formulas[name] = Formula(self._syntax[name], operands)
            operands[name] = Operand(formula.kind)
            if fixed.issuperset(formula.names):
                self.of_variables.append(name)
                fixed.add(name)
            elif formula.as_columns - fixed or any(each in columns for each in formula.names):
                self.of_columns.append(name)
        self._plans: dict[tuple[str, ...], _Plan] = {}

    def __reduce__(self) -> Any:
        return Formulas, (self.texts, self.variables, self.columns)

    def __contains__(self, name: str) -> bool:
        return name in self.texts

    def __bool__(self) -> bool:
        return bool(self.texts)

    def used_by(self, names: Iterable[str], through_columns: bool = False) -> list[str]:
        """The names, and all that they depend on. A formula of columns is followed only if that is asked for."""
        found = dict.fromkeys(names)
        for name in (waiting := list(found)):
            if name in self and (through_columns or name not in self.of_columns):
                waiting += [each for each in self._formulas[name].names if each not in found]
                found |= dict.fromkeys(waiting)
        return list(found)

    def is_from_model(self, name: str) -> bool:
        return name in self.of_columns or not (name in self or name in self.variables)

    def normalised(self, names: Iterable[str]) -> dict[str, str]:
        return {name: self._syntax[name].normalised() for name in sorted(names) if name in self}

    def at_points(self, names: tuple[str, ...], codes: Floats, outputs: Mapping[str, Floats]) -> dict[str, Floats]:
        """Values of variables and formulas, a row for each point. NaN stands for no value.

        `outputs` have one column each, and hold all that these names need from the model.
        """
        (variables, formulas), values = self._plan(names), dict(outputs)
        for name, operand in variables:
            values[name] = operand.read(codes)
        with np.errstate(all="ignore"):
            for name, formula in formulas:
                values[name] = _at_points(formula, values, len(codes))
        return values

    def takes_scalars(self, names: tuple[str, ...]) -> bool:
        """Do these names need no column and no sequence?"""
        variables, formulas = self._plan(names)
        widths = (each.place.stop - each.place.start for _, each in variables)
        return all(width == 1 for width in widths) and all(each.takes_scalars for _, each in formulas)

    def at_one_point(self, names: tuple[str, ...], codes: Floats, values: dict[str, Any]) -> None:
        """`at_points` on NumPy's scalars, which takes a third of the time. It adds to `values`, which are the outputs.

        It is for names of which `takes_scalars` holds.
        """
        variables, formulas = self._plan(names)
        for name, operand in variables:
            code = codes[operand.place.start]
            values[name] = 1 - code if operand.is_inverted else code
        with np.errstate(all="ignore"):
            for name, formula in formulas:
                values[name] = formula.compute(values)

    def _plan(self, names: tuple[str, ...]) -> _Plan:
        if (plan := self._plans.get(names)) is None:
            used = set(self.used_by(names)).difference(self.of_columns)
            plan = self._plans[names] = _Plan(
                [each for each in self.variables.items() if each[0] in used],
                [each for each in self._formulas.items() if each[0] in used],
            )
        return plan

    def handed_over(self, names: tuple[str, ...], codes: Floats) -> dict[str, np.ndarray]:
        """Formulas of variables as a model gets them, each in its own type. Raises `NoValue`."""
        values, found = self.at_points(names, codes, {}), {}
        for name in names:
            value, kind = values[name], self._formulas[name].kind
            if not (largest := np.abs(value).max()) < np.inf:
                raise NoValue(self.fault(name, f"it gives {value[~np.isfinite(value)][0]}"))
            if kind is not Kind.NUMBER and largest < 2**53:
                value = value.astype(bool if kind is Kind.TRUTH else np.int64)
            found[name] = value[:, 0] if value.shape[1] == 1 else value
        return found

    def from_columns(self, codes: Floats, look_up: Callable[[str], Floats]) -> dict[str, float | NoValue]:
        """The formulas of columns at one point. `look_up` gives a column or an output, or raises `NoValue`."""
        used, values = set(self.used_by(self.of_columns, through_columns=True)), dict[str, Floats]()
        faults: dict[str, NoValue] = {}
        for name, formula in (each for each in self._formulas.items() if each[0] in used):
            try:
                for each in (each for each in formula.names if each not in values and each not in self):
                    values[each] = self.variables[each].read(codes) if each in self.variables else look_up(each)
                if inherited := [faults[each] for each in formula.names if each in faults]:
                    faults[name] = inherited[0]
                    continue
                with np.errstate(all="ignore"):
                    values[name] = formula(values)
            except NoValue as error:
                faults[name] = NoValue(self.fault(name, str(error)))
        return {name: faults.get(name) or self._one_number(name, values[name]) for name in self.of_columns}

    def _one_number(self, name: str, value: Floats) -> float | NoValue:
        if len(value) != 1:
            return NoValue(self.fault(name, f"it gives {len(value):,} rows; take their max, min, sum or mean"))
        return float(value[0]) if np.isfinite(value[0]) else NoValue(self.fault(name, f"it gives {value[0]}"))

    def fault(self, name: str, why: str) -> str:
        return f"the formula {name} = {brief(self._syntax[name].text)} is not one finite number: {why}"

    def refuse_slips(self, outputs: Collection[str]) -> None:
        """A name that is nothing else is an output of the model, unless it looks like a slip of the fingers."""
        known = [*self.variables, *self.texts, *self.columns, *outputs]
        for name, formula in self._formulas.items():
            for word in set(formula.names).difference(known):
                if meant := next((each for each in known if each != name and _is_slip(word, each)), None):
                    raise InputError(
                        f"{name}: unknown name {word!r}; did you mean {meant!r}? If the model gives an output of that "
                        "name, list it in `extras`"
                    )


def _at_points(formula: Formula, values: Mapping[str, Floats], count: int) -> Floats:
    try:
        if formula.takes_many_points:
            found = formula(values)
            return found if found.ndim == 2 else np.tile(found, (count, 1))
    except NoValue:
        pass
    rows = []
    for row in range(count):
        try:
            rows.append(formula({name: values[name][row] for name in formula.names}))
        except NoValue:
            rows.append(np.empty(0))
    return np.array([each[0] if len(each) == 1 else np.nan for each in rows]).reshape(count, 1)


def _is_slip(word: str, name: str) -> bool:
    """Do they differ only in letter case, in two letters that changed places, or in one inner letter more or less?"""
    short, long = sorted((word.casefold(), name.casefold()), key=len)
    if len(long) < 5 or len(long) > len(short) + 1 or re.sub(r"\D", "", short) != re.sub(r"\D", "", long):
        return False
    k = next((k for k, (a, b) in enumerate(zip(short, long)) if a != b), len(short))
    if len(short) == len(long):
        return short == long[:k] + long[k : k + 2][::-1] + long[k + 2 :] and long[k : k + 2].isalpha() == (
            k < len(long)
        )
    return 0 < k < len(short) and long[k].isalpha() and short == long[:k] + long[k + 1 :]
