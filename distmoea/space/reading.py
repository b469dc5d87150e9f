"""Reading a `space`: ranges, log scales, steps, ordered values, unordered choices, bit strings and permutations."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

from distmoea.space.sequences import BITS, PERMUTATION
from distmoea.space.variable import Variable
from distmoea.support import sizes
from distmoea.support.checks import checked_count, checked_flag, is_list, is_number
from distmoea.support.errors import InputError, choose, located
from distmoea.support.settings import brief, fold_keys, plain
from distmoea.support.text import as_text

_KINDS = ("range", "values", "choices", BITS, PERMUTATION)


def read_space(space: Any) -> list[Variable]:
    if not isinstance(space, Mapping) or not space:
        raise InputError(f"expected a table of variables by name, such as {{ width = [0.5, 3] }}, got {brief(space)}")
    variables = []
    for name, entry in space.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"expected a variable's name, got {brief(name)}")
        with located(name):
            variables.append(_read_variable(name, entry))
    return variables


def _read_variable(name: str, entry: Any) -> Variable:
    table = fold_keys(entry) if isinstance(entry, Mapping) else {"range": entry}
    for key in table:
        choose(key, (*_KINDS, "log", "step", "when"), "key")
    if "when" in table:
        if not isinstance(when := table.pop("when"), str) or not when.strip():
            raise InputError(f"when: expected a test in quotes, such as \"kind == 'ribbed'\", got {brief(when)}")
        return _read_variable(name, table)._replace(when=when)
    kinds = [key for key in _KINDS if key in table]
    if len(kinds) != 1 or (kinds != ["range"] and len(table) > 1):
        raise InputError(
            "expected one of `range` (with `log` or `step` if wanted), `values`, `choices`, `bits` and `permutation`"
        )
    if kinds == [BITS]:
        return Variable(name, 0, 1, ordered=False, size=checked_count(BITS, table[BITS], 1, sizes.BITS), kind=BITS)
    if kinds == [PERMUTATION]:
        return _read_permutation(name, table[PERMUTATION])
    if kinds == ["range"]:
        return _read_range(name, table["range"], checked_flag("log", table.get("log", False)), table.get("step"))
    given = table[kinds[0]]
    levels = tuple(map(plain, given)) if is_list(given) else ()
    if not levels or not all(
        isinstance(each, str | bool) or (is_number(each) and math.isfinite(each)) for each in levels
    ):
        raise InputError(
            f"{kinds[0]}: expected a list of one or more words, numbers, true or false, got {brief(given)}"
        )
    variable = Variable(name, 0, len(levels) - 1, levels=levels, ordered=kinds == ["values"])
    if len({*map(as_text, levels)}) < len(levels) or len({(type(each) is bool, each) for each in levels}) < len(levels):
        raise InputError(f"{kinds[0]}: {brief(given)} has a value twice; keep one")
    if any("\0" in as_text(each) or (type(each) is int and abs(each) > 2**53) for each in levels):
        raise InputError(f"{kinds[0]}: {brief(given)} holds a NUL character or a number past 2^53; leave it out")
    return variable if variable.is_coded else variable._replace(lower=min(levels), upper=max(levels))


def _read_permutation(name: str, given: Any) -> Variable:
    items = tuple(map(plain, given)) if is_list(given) else ()
    size = checked_count("permutation: its number of items", len(given) if is_list(given) else given, 1, sizes.ITEMS)
    is_text = all(isinstance(each, str) and each.isprintable() and each == each.strip() != "" for each in items)
    if not is_text and not all(type(each) is int and abs(each) < 2**53 for each in items):
        raise InputError(f"permutation: expected a count, or a list of names or of whole numbers, got {brief(given)}")
    if twice := [each for each, count in Counter(items).items() if count > 1]:
        raise InputError(f"permutation: {twice[0]!r} is there twice; give each item a name of its own")
    return Variable(name, 0, size - 1, ordered=False, size=size, kind=PERMUTATION, items=items)


def _read_range(name: str, pair: Any, log: bool, step: Any) -> Variable:
    if not is_list(pair) or len(pair) != 2 or not all(map(is_number, pair)):
        raise InputError(
            f"expected a range of two numbers, got {brief(pair)}; for a list, write {{ values = [...] }} if it has an "
            "order, else { choices = [...] }"
        )
    lower, upper = map(float, pair)
    if not math.isfinite(upper - lower):
        raise InputError(f"expected a finite range, got {brief(pair)}; give the widest worth trying")
    if lower > upper:
        raise InputError(f"the range {brief(pair)} is reversed; put the lower end first")
    if log and lower <= 0:
        raise InputError(f"a log range must stay above 0, but starts at {lower:g}; raise it, or drop `log`")
    if step is None:
        return Variable(name, lower, upper, log)
    if (
        not is_number(step)
        or not 0 < step < math.inf
        or (lower < upper and not 1 - 1e-9 <= (upper - lower) / step < 1e15)
    ):
        raise InputError(f"step: expected a number above 0 that fits in the range, got {brief(step)}")
    variable = Variable(name, lower, upper, log, float(step))
    return variable._replace(upper=variable.stepped(math.floor((upper - lower) / step + 1e-9)))


def as_table(variable: Variable) -> dict[str, Any]:
    if variable.when:
        return {**as_table(variable._replace(when="")), "when": variable.when}
    if variable.kind:
        return {variable.kind: list(variable.items) or variable.size}
    if variable.levels:
        return {"values" if variable.ordered else "choices": list(variable.levels)}
    extra = {key: value for key, value in (("log", variable.log), ("step", variable.step)) if value}
    return {"range": [variable.lower, variable.upper], **extra}
