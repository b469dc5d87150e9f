"""The interface of every model: values by name go in, and outputs by name come out."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

from distmoea.formulas.system import Formulas
from distmoea.space.space import Space
from distmoea.support.arrays import Floats
from distmoea.support.errors import NodeFault


@dataclass(frozen=True, eq=False)
class Signature:
    """The names of what goes in and of what must come out."""

    space: Space
    outputs: tuple[str, ...]  # a model that gives no names gives them in this order
    unnamed: frozenset[str]  # the outputs whose names the user did not choose, such as g1
    order: str  # `outputs` in words, for messages
    declares_names: bool  # the user has named outputs besides the first few
    noisy: bool  # each evaluation gets a seed
    formulas: Formulas = field(default_factory=lambda: Formulas({}, {}))
    optional: frozenset[str] = frozenset()  # the outputs that the model may leave out
    needs_names: bool = False  # formulas have brought in outputs, so the user has declared no order

    def guess(self, name: str, given: Iterable[str]) -> str:
        """For a message about a name that has no value: the nearest of the variables, the formulas and those given."""
        names = {*given, *self.formulas.texts, *self.formulas.variables} - {name}
        close = get_close_matches(name, sorted(names), n=1, cutoff=0.65)
        return f" (did you mean {close[0]!r}?)" if close else ""

    @cached_property
    def named(self) -> dict[int, str]:
        """By their place in `outputs`."""
        return {column: name for column, name in enumerate(self.outputs) if name not in self.unnamed}

    @cached_property
    def has_default_names(self) -> bool:
        return all(name == f"f{column + 1}" for column, name in self.named.items())


def noise_seed(run_seed: int, index: int) -> int:
    """Of one evaluation. It fits a signed 32-bit integer, which every generator and simulator takes."""
    return int.from_bytes(hashlib.blake2b(f"{run_seed} {index}".encode(), digest_size=4).digest()) >> 1


class Request(NamedTuple):
    """A batch of evaluations."""

    codes: Floats  # a row for each; the signature's space turns them into values by name
    run_seed: int = 0
    indices: Sequence[int] = range(1 << 62)  # of the rows, in the run's record

    def seed(self, row: int) -> int:
        return noise_seed(self.run_seed, self.indices[row])

    def part(self, begin: int, end: int) -> "Request":
        return Request(self.codes[begin:end], self.run_seed, self.indices[begin:end])


class Answer(NamedTuple):
    """To some neighbouring rows of a request. An answer with a `failure` or a `folder` is to one row."""

    first: int
    count: int  # type: ignore[assignment]
    outputs: Any  # what fills [row, signature.outputs]: an array, one row, or NaN
    seconds: float
    by_position: bool = False  # some outputs had no name, so their order said which was which
    others: Mapping[str, Any] | None = None  # the numbers that it gave beyond the signature's, by name
    failure: str | None = None
    wrong_shape: bool = False  # the failure is that the outputs were not laid out as declared
    folder: bytes | None = None  # a command's scratch folder, zipped, if it is to be kept


# These take a tuple of all the fields, and about half of the constructors' time.
new_request: Callable[[tuple[Any, ...]], Request] = partial(tuple.__new__, Request)
new_answer: Callable[[tuple[Any, ...]], Answer] = partial(tuple.__new__, Answer)


class MachineCode(NamedTuple):
    """A C function that evaluates rows; see kernels/evaluation.py."""

    address: int
    parameter: int


class Entry(NamedTuple):
    """A file or a folder that is part of a model."""

    place: str  # in an evaluation's scratch folder; empty if it is not copied there
    source: Path
    is_template: bool = False


class Account(NamedTuple):
    """What `distmoea try` can say of one evaluation, beyond its outputs."""

    sources: dict[str, str]  # by output: where it was found
    details: list[str]
    advice: list[str]


class EvaluationFailed(Exception):
    """A failure whose message says it all, with no need for a traceback."""


class WrongShape(EvaluationFailed):
    """The outputs are not laid out as the problem declares. If they never are, that is bad input."""


class Unavailable(NodeFault):
    """Something that the model needs, such as a licence, is taken. It is tried again `retries` times."""

    def __init__(self, message: str, retries: int = 0) -> None:
        super().__init__(message)
        self.retries = retries


class Model:
    """A subclass defines `evaluate`. The other methods have the defaults of a plain function."""

    signature: Signature
    runs_users_code = True
    is_separate = False  # it runs in a process of its own, as a simulator does
    is_remote = False  # threads may call it side by side, and only wait for it
    takes_batches = False  # a request of many rows is quicker than its rows one by one

    def evaluate(self, request: Request) -> Iterator[Answer]:
        """Answers every row, in the order in which they end. Whatever the user's code does, the worst outcome is an
        answer with a `failure`. A fault of the machine raises `NodeFault`."""
        raise NotImplementedError

    @property
    def capacity(self) -> int:
        """How many requests it can work on at once now."""
        return 1

    def machine_code(self) -> MachineCode | None:
        """If it can be evaluated without Python."""
        return None

    def opened(self, threads: int | None = None, is_try: bool = False) -> "Model":
        """The model to evaluate with, which the caller must close.

        For `try`, a command's folder is always kept, and a fault of the machine is reported at once as a failure.
        """
        return self

    def wait_until_ready(self) -> None:
        """Do now what would otherwise delay the first evaluation."""

    def close(self) -> None:
        """End its processes."""

    def check(self) -> None:
        """Refuse, before anything runs, a set-up that cannot work."""

    def files(self) -> list[Entry]:
        """The user's files that it copies or runs. They are hashed, and sent to a cluster."""
        return []

    def scripts(self) -> list[Path]:
        """Those of its files that may read others beside them."""
        return []

    def formulas_in(self) -> tuple[str, ...]:
        """The formulas of variables that it is handed."""
        return ()

    def roundings(self) -> Mapping[str, Callable[[float], float]]:
        """By variable, if it cannot take every number: the value that it takes in place of another."""
        return {}

    def introduce(self, codes: Floats, seed: int | None) -> list[str]:
        """For `try`: what it is about to do."""
        return []

    def explain(self, answer: Answer, codes: Floats, folder: Path | None) -> Account:
        """For `try`. `folder` is where the answer's folder was unpacked."""
        return Account({}, [], [])

    def timed_out(self, scratch: Path) -> str:
        """The end of the message for an evaluation in this folder. Raises `NodeFault` if the machine was the cause."""
        return ""

    def pack(self, scratch: Path, has_failed: bool, keep: str | None) -> bytes | None:
        """The folder in which it has just evaluated, zipped, if that is to be kept."""
        return None

    def in_folder(self, scratch: Path) -> "Model":
        """The same model, doing each evaluation in this folder and leaving it for the caller to clear."""
        return self
