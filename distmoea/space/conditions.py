"""`when`: the variables that matter only while a test on the others is true."""

from typing import Any

import numpy as np

from distmoea.formulas.formula import Formula, Kind, Operand
from distmoea.formulas.syntax import Syntax
from distmoea.formulas.system import Formulas, in_order
from distmoea.space.sequences import BITS
from distmoea.space.variable import Variable
from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError, located, nearest


def operand_of(variable: Variable, place: Any) -> Operand:
    """A variable as formulas see it."""
    place = place if isinstance(place, slice) else slice(place, place + 1)
    if variable.is_coded:
        is_flag = all(isinstance(each, bool) for each in variable.levels)
        return Operand(Kind.TRUTH if is_flag else Kind.WORD, variable.levels, place)
    if variable.kind:
        return Operand(Kind.TRUTH if variable.kind == BITS else Kind.WHOLE, (), place)
    return Operand(Kind.WHOLE if variable.is_whole else Kind.NUMBER, (), place)


class Conditions:
    def __init__(self, variables: list[Variable], operands: dict[str, Operand]) -> None:
        self.uses: dict[str, tuple[str, ...]] = {}  # by variable: the names in its test
        by_name = {each.name: each for each in variables if each.when}
        for name, variable in by_name.items():
            with located(f"{name}: when"):
                self.uses[name] = Formula(Syntax(variable.when), operands).names
                if unknown := [each for each in self.uses[name] if each not in operands]:
                    raise InputError(f"{unknown[0]!r} is not a variable; {nearest(unknown[0], operands)}")
        with located("when"):
            self._ordered = [(by_name[name], operands[name].place) for name in in_order(self.uses)]
        self._tests = Formulas({_test_of(each): each.when for each in by_name.values()}, operands)

    def __bool__(self) -> bool:
        return bool(self._ordered)

    def settle(self, codes: Floats) -> dict[str, np.ndarray]:
        """Give each inactive variable its lowest or first value, in place. Returns by name the rows where it is."""
        found = {}
        for variable, place in self._ordered:
            name = _test_of(variable)
            found[variable.name] = (self._tests.at_points((name,), codes, {})[name] == 0).all(axis=1)
            codes[found[variable.name], place] = variable.first_code
        return found


def _test_of(variable: Variable) -> str:
    return f"{variable.name}\0when"  # no variable has such a name
