"""Keeping users' code from changing this process: its global random generators, and its current directory."""

import os
import random
from collections.abc import Iterator
from contextlib import chdir, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np


@contextmanager
def staying_in_folder() -> Iterator[list[str]]:
    """Afterwards the list holds the directory that the code changed to, if it did."""
    entered, before = list[str](), os.getcwd()
    try:
        yield entered
    finally:
        with suppress(FileNotFoundError):  # it may have removed the directory that it changed to
            entered += {os.getcwd()} - {before}
        os.chdir(before)


@dataclass(frozen=True)
class InFolder:
    """A function whose file changed directory as it was loaded. It is called there."""

    function: Any
    folder: str

    @property
    def __wrapped__(self) -> Any:
        return self.function

    def __call__(self, *arguments: Any) -> Any:
        with chdir(self.folder):
            return self.function(*arguments)


def _generators() -> tuple[Any, Any]:
    return random.getstate(), np.random.get_state(legacy=False)


@contextmanager
def isolated(seed: int) -> Iterator[None]:
    """Seeds `random` and `numpy.random`. Afterwards they, and the current directory, are as they were."""
    before = _generators()
    random.seed(seed)
    np.random.seed(seed)
    try:
        with staying_in_folder():
            yield
    finally:
        random.setstate(before[0])
        np.random.set_state(before[1])


class Isolation:
    """Calls a function in isolation, with a seed for each call. That takes longer than many functions do, so it ends
    after TRIALS calls in which the function has neither drawn a number nor changed directory."""

    TRIALS = 20

    def __init__(self) -> None:
        self.calls_left: float = self.TRIALS

    def call(self, function: Any, arguments: tuple[Any, ...], seed: int) -> Any:
        with isolated(seed):
            if self.calls_left > self.TRIALS:
                return function(*arguments)
            before = _traces()
            try:
                return function(*arguments)
            finally:
                self.calls_left = self.calls_left - 1 if _traces() == before else np.inf


def _traces() -> tuple[Any, ...]:
    """What changes when code draws a number or changes directory."""
    ours, state = random.getstate(), np.random.get_state(legacy=False)["state"]
    return ours, [np.asarray(each).tolist() for each in state.values()], os.stat(".").st_ino
