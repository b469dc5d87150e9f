"""`sweep`: one table of an experiment becomes a table for each combination of some settings."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from distmoea.support import sizes
from distmoea.support.checks import is_list
from distmoea.support.errors import InputError
from distmoea.support.labels import combination_label, spelt
from distmoea.support.settings import brief, fold_keys, plain

Path = tuple[str, ...]  # a key, or the keys that lead into a table such as `arguments`


def combinations(label: str, table: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """By label. The first key changes most slowly."""
    fixed, sweep = {key: value for key, value in table.items() if key != "sweep"}, table["sweep"]
    if not isinstance(sweep, Mapping) or not (lists := dict(_lists(fold_keys(sweep), ()))):
        raise InputError(
            f"expected lists of values by setting, such as {{ population = [50, 100] }}, got {brief(sweep)}"
        )
    if (count := math.prod(map(len, lists.values()))) > sizes.SWEEP:
        raise InputError(f"it has {count:,} combinations, and the most is {sizes.SWEEP:,}; sweep fewer values")
    tables = {}
    for values in itertools.product(*lists.values()):
        own = fixed
        for path, value in zip(lists, values):
            own = _with(own, path, value)
        tables[combination_label(label, dict(zip(map(".".join, lists), values)))] = own
    return tables


def _lists(sweep: Mapping[str, Any], above: Path) -> Iterator[tuple[Path, list[Any]]]:
    for key, values in sweep.items():
        name = ".".join(path := (*above, str(key)))
        if isinstance(values, Mapping):
            yield from _lists(values, path)
            continue
        if not is_list(values) or not len(values) or not re.fullmatch(r"[\w.-]+", name):
            raise InputError(
                f"{name}: expected a setting's name with a list of one or more values, got {brief(values)}"
            )
        values = list(map(plain, values))
        try:
            words = {spelt(int(each) if isinstance(each, float) and each.is_integer() else each) for each in values}
        except TypeError:
            raise InputError(f"{name}: expected numbers, text, true, false or lists, got {brief(values)}") from None
        if len(set(map(str.casefold, words))) < len(values):
            raise InputError(f"{name}: {brief(values)} has a value twice; keep one")
        yield path, values


def _with(table: Mapping[str, Any], path: Path, value: Any) -> dict[str, Any]:
    key, *rest = path
    if key in table and not (rest and isinstance(table[key], Mapping)):
        raise InputError(f"{key} is swept, and has a value of its own too; keep one")
    return {**table, key: _with(table.get(key, {}), tuple(rest), value) if rest else value}
