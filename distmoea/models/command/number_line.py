"""A line of bare numbers, as programs print them."""

import re
from collections.abc import Iterator

from distmoea.files.numbers import pieces, plain_number
from distmoea.models.model import EvaluationFailed, Signature, WrongShape
from distmoea.support.text import counted

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def read_numbers(line: str, signature: Signature) -> list[float]:
    """Decimal commas and fields that touch are read where the count of outputs leaves one meaning."""
    line = line.strip().strip(" ,;[]()")
    if len(line) > 200 * len(signature.outputs) + 1_000:
        raise EvaluationFailed(f"the last line of the command's output is too long to be its values: {line[:200]!r}")
    plain = _readings(re.split(r"[\s,;]+", line), len(signature.outputs))
    readings = plain.get(len(signature.outputs), [])
    words = re.split(r",?\s+", line.replace(";", " "))
    if not readings and "," in line and "." not in line:
        if all(_GROUPED.fullmatch(word) for word in words if "," in word) and len(words) == len(signature.outputs):
            raise WrongShape(
                f"the commas in {line[:200]!r} may be decimal marks or part thousands; print decimal points"
            )
        readings = _readings([word.replace(",", ".") for word in words], len(signature.outputs)).get(
            len(signature.outputs), []
        )
    if len(readings) == 1:
        return readings[0]
    if readings:
        raise WrongShape(f"the line {line[:200]!r} can be read in two ways; print a space between the numbers")
    if plain:
        printed = counted(min(plain, key=lambda count: abs(count - len(signature.outputs))), "number")
        raise WrongShape(f"the command printed {printed}, {line[:200]!r}; expected {signature.order}")
    raise EvaluationFailed(f"the last line of the command's output is not numbers: {line[:200]!r}")


def _readings(words: list[str], wanted: int) -> dict[int, list[list[float]]]:
    """Up to two ways to read the words for each count of numbers."""
    whole = [number for number in map(plain_number, words) if number is not None]
    if len(whole) == len(words) == wanted:  # each word gives at least one number, so this is the only way
        return {wanted: [whole]}
    found: dict[int, list[list[float]]] = {0: [[]]}
    for word in words:
        longer: dict[int, list[list[float]]] = {}
        fields = pieces(word)
        for numbers in _joinings(fields if len(fields) <= 24 else [word]):
            for count, starts in found.items():
                ways = longer.setdefault(count + len(numbers), [])
                ways += [start + numbers for start in starts][: 2 - len(ways)]
        found = longer
    return found


def _joinings(fields: list[str]) -> Iterator[list[float]]:
    """A field such as -105 may be a number, or the exponent of the field before it."""
    if not fields:
        yield []
    for taken in (1, 2)[: len(fields)]:
        if (first := plain_number("".join(fields[:taken]))) is not None:
            yield from ([first, *rest] for rest in _joinings(fields[taken:]))
