"""What a format such as `{width:8.3f}` does to a variable: the values that it can write, and whether they fit."""

import re
from collections.abc import Collection, Iterator

from distmoea.files.numbers import shortened
from distmoea.models.command.templates import shown
from distmoea.space.variable import Value, Variable
from distmoea.support.errors import InputError

_FORMAT = re.compile(
    r"(?:.?[<>=^])?[-+ ]?z?#?0?(?P<width>\d*)[_,]?(?P<precision>\.\d+)?(?P<type>[a-zA-Z%]?)", re.DOTALL
)


def _as_read(number: float, spec: str) -> float:
    """What a program reads where this format wrote the number."""
    parts = _FORMAT.fullmatch(spec)
    if not parts or not (parts["precision"] or parts["type"]) or parts["type"] in tuple("bcdoxX"):
        return number
    if parts["type"] == "%":
        return round(number, int((parts["precision"] or ".6")[1:]) + 2)
    return float(format(number, (parts["precision"] or "") + parts["type"].replace("n", "g")))


class Rounding:
    """Takes a value of a continuous variable to the nearest one in its range that all its formats write exactly."""

    def __init__(self, variable: Variable, specs: Collection[str]) -> None:
        self._specs = sorted(specs)
        self._least = self._first_inside(variable.lower, variable.upper)
        self._most = self._first_inside(variable.upper, variable.lower)
        if not variable.lower <= self._least <= self._most <= variable.upper:
            if any(self._specs):
                raise InputError(
                    f"{{{variable.name}:{self._specs[-1]}}} can write no value from {variable.lower:g} to "
                    f"{variable.upper:g}; give it more digits"
                )
            self._least, self._most = variable.lower, variable.upper

    def __call__(self, number: float) -> float:
        return min(max(self._rounded(number), self._least), self._most)

    def _rounded(self, number: float) -> float:
        for spec in self._specs * min(len(self._specs), 2):  # one format may undo what another did
            number = _as_read(number, spec)
        return shortened(number) + 0.0

    def _first_inside(self, end: float, other_end: float) -> float:
        outside, inside = end, other_end
        if (self._rounded(end) - end) * (other_end - end) >= 0:
            return self._rounded(end)
        while (middle := (outside + inside) / 2) not in (outside, inside):
            if (self._rounded(middle) - end) * (other_end - end) >= 0:
                inside = middle
            else:
                outside = middle
        return self._rounded(inside)


def check_width(name: str, value: Value, spec: str) -> None:
    parts, text = _FORMAT.fullmatch(spec), shown(name, value, spec)
    if parts and parts["width"] and len(text) > int(parts["width"]):
        raise InputError(
            f"{{{name}:{spec}}} writes {text.strip()!r} in {len(text)} characters, which would shift the columns after "
            "it; make it wider, give it fewer digits, or narrow the range"
        )


def check_format(variable: Variable, spec: str) -> None:
    """Refuse a format that overflows its width, or that writes a step or a listed value as another number."""
    for value in _samples(variable):
        check_width(variable.name, value, spec)
        text, placeholder = shown(variable.name, value, spec), f"{{{variable.name}:{spec}}}"
        is_fixed = (variable.levels or variable.step) and type(value) in (int, float)
        if is_fixed and abs(_as_read(float(value), spec) - float(value)) > 1e-12 * abs(float(value)):
            raise InputError(f"{placeholder} writes {value} as {text.strip()}; give it more digits")


def _samples(variable: Variable) -> Iterator[Value]:
    """The ends, and values with many digits at every order of magnitude between them."""
    if variable.levels or variable.kind:
        yield from variable.levels or variable.items or (0, int(variable.upper))
        return
    lower, upper = variable.lower, variable.upper
    long = [sign * 1.2345678901234567 * 10.0**power for sign in (1, -1) for power in range(-20, 30)]
    near_ends = [lower + share * (upper - lower) for share in (0.0123456789012345, 0.9876543210987654)]
    for number in (lower, upper, *near_ends, *(each for each in long if lower < each < upper)):
        if variable.step:
            count = round((number - lower) / variable.step)
            yield from (variable.value(variable.stepped(each)) for each in (count, count + 1))
        else:
            yield number
