"""Checks of the plain values that a problem is given."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from distmoea.support.errors import InputError
from distmoea.support.settings import brief


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def checked_count(name: str, value: Any, least: int, most: int) -> int:
    if not is_number(value) or not least <= value <= most or value != int(value):
        raise InputError(f"{name}: expected a whole number from {least} to {most:,}, got {brief(value)}")
    return int(value)


def checked_amount(name: str, value: Any, *, zero: bool) -> float:
    if not is_number(value) or not 0 <= value <= 1e9 or (value == 0 and not zero):
        raise InputError(f"{name}: expected a number {'from' if zero else 'above'} 0, got {brief(value)}")
    return float(value)


def checked_resource(name: str, value: float) -> float:
    if (value > 1 and not value.is_integer()) or 0 < value < 0.01:
        raise InputError(f"{name}: expected a whole number or a fraction from 0.01 to 1, got {value}")
    return value


def checked_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name}: expected true or false, got {brief(value)}")
    return bool(value)


def is_list(value: Any) -> bool:
    return isinstance(value, Sequence | np.ndarray) and not isinstance(value, str)
