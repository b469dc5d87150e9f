"""Which columns of a front file are which, by its header."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from distmoea.support.errors import InputError

_NUMBERED = re.compile(r"(f|obj|objective|objectives|fitness|values?|y)[ _.\[(]*(\d+)[\])]?")
_VARIABLE = re.compile(r"(x|var|variable|params?)[ _.\[(]*\d+[\])]?")
_INDEX = re.compile(r"|unnamed: \d+|index|id|no\.?|solution|point")
_RUN = ("run", "seed", "set", "replicate", "repetition")
_VIOLATION = ("violation", "cv")


class Columns(NamedTuple):
    width: int
    objectives: list[int]
    run: int | None
    violation: int | None
    labels: list[int]  # an algorithm or a problem, of which a file must hold one


def _plain(name: str) -> str:
    """Without a unit in brackets, or the prefix that Optuna adds."""
    return re.sub(r"^values_(?=\D)|\s*[(\[][^\d].*[)\]]$", "", name.strip().casefold())


def choose_columns(header: Sequence[str], objectives: Sequence[str]) -> Columns | None:
    """None if the header does not say, so that the columns go by position."""
    names = list(map(_plain, header))
    found = [_places(name, header, names) for name in objectives]
    if (numbered := sum(bool(re.fullmatch(r"f\d+", name)) for name in names)) > len(found) and "f1" in objectives:
        raise InputError(f"it has {numbered} objectives, but the problem has {len(found)}")
    chosen = (
        [places[0] for places in found] if all(len(places) == 1 for places in found) else _numbered(names, len(found))
    )
    if chosen is None:
        is_known = [
            bool(_INDEX.fullmatch(name) or _VARIABLE.fullmatch(name)) or name in (*_RUN, *_VIOLATION) for name in names
        ]
        chosen = [place for place, known in enumerate(is_known) if not known]
        if len(names) == len(found) and all(map(_VARIABLE.fullmatch, names)):
            raise InputError(f"its columns are variables ({', '.join(header[:4])}), not objectives; remove it")
        if any(found) and (
            len(chosen) != len(found) or any(places not in ([], [k]) for places, k in zip(found, chosen))
        ):
            if len(names) >= len(found):
                raise InputError(
                    f"the header is {', '.join(header[:12])}; name the objectives {', '.join(objectives)} once each"
                )
            return None
        if len(chosen) != len(found) or len(names) == len(found):
            return None

    def others(wanted: Sequence[str]) -> list[int]:
        return [place for name in wanted for place, own in enumerate(names) if own == name and place not in chosen]

    run, violation = (next(iter(others(wanted)), None) for wanted in (_RUN, _VIOLATION))
    return Columns(len(names), chosen, run, violation, others(("algorithm", "problem")))


def _places(name: str, header: Sequence[str], plain: list[str]) -> list[int]:
    exact = [place for place, own in enumerate(header) if own.strip() == name]
    return exact or [place for place, own in enumerate(plain) if own == _plain(name)]


def _numbered(names: list[str], count: int) -> list[int] | None:
    """Names such as f1, obj_2 or F[0], counted from 0 or from 1."""
    numbered = sorted((int(found[2]), k) for k, name in enumerate(names) if (found := _NUMBERED.fullmatch(name)))
    numbers = [number for number, _ in numbered]
    if numbers in (list(range(count)), list(range(1, count + 1))):
        return [place for _, place in numbered]
    return None
