"""The algorithms by name. A new one is a file and a line here."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from distmoea.algorithms.abyss import Abyss
from distmoea.algorithms.auto import Auto
from distmoea.algorithms.base import Algorithm
from distmoea.algorithms.external import from_pymoo
from distmoea.algorithms.external.plugin import Plugin
from distmoea.algorithms.micro.microga import MicroGa
from distmoea.algorithms.micro.microga2 import MicroGa2
from distmoea.algorithms.moead import Moead
from distmoea.algorithms.nsga2 import Nsga2
from distmoea.algorithms.nsga3 import Nsga3
from distmoea.algorithms.paes import Paes
from distmoea.algorithms.portfolio import Portfolio
from distmoea.algorithms.sample import Sample
from distmoea.algorithms.smsemoa import SmsEmoa
from distmoea.algorithms.spea2 import Spea2
from distmoea.algorithms.ssga import Ssga
from distmoea.algorithms.surrogate.settings import Surrogate
from distmoea.models.python.from_pymoo import PREFIX
from distmoea.support.errors import InputError, choose
from distmoea.support.settings import brief

ALGORITHMS: dict[str, type[Algorithm]] = {
    "auto": Auto,
    "portfolio": Portfolio,
    "surrogate": Surrogate,
    "sample": Sample,
    "ssga": Ssga,
    "microga2": MicroGa2,
    "microga": MicroGa,
    "paes": Paes,
    "nsga2": Nsga2,
    "spea2": Spea2,
    "abyss": Abyss,
    "nsga3": Nsga3,
    "moead": Moead,
    "smsemoa": SmsEmoa,
}


def make_algorithm(use: Any, settings: Mapping[str, Any], folder: Path, also: tuple[str, ...] = ()) -> Algorithm:
    """`use` is a name, `pymoo:name`, `file.py:name`, `module:name` or a function."""
    if isinstance(use, str) and use.casefold().startswith(PREFIX):
        return from_pymoo.Pymoo.named(use, settings)
    if callable(use) or (isinstance(use, str) and ":" in use):
        return Plugin.of(use, settings, folder)
    if not isinstance(use, str):
        raise InputError(f"use: expected an algorithm's name or a function, got {brief(use)}")
    return ALGORITHMS[choose(use, [*ALGORITHMS, *from_pymoo.NAMES], "algorithm")].parse(settings, also)


def name_of(algorithm: Algorithm) -> str | None:
    """Of a built-in one."""
    return next((name for name, kind in ALGORITHMS.items() if kind is type(algorithm)), None)


def definition_of(algorithm: Algorithm) -> dict[str, Any]:
    """What the results depend on. Stored runs are kept only while this stays the same."""
    return {"use": name_of(algorithm), **algorithm.definition()}
