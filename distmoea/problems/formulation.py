"""A problem as the rest of the package sees it. `Problem` is the public face of one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from distmoea.models.making import model_of
from distmoea.models.model import Model
from distmoea.problems.outputs import arguments_of, signature_for
from distmoea.problems.question import Question
from distmoea.support.arrays import Floats
from distmoea.support.settings import plain

if TYPE_CHECKING:
    from distmoea.problems.known import Known


@dataclass(eq=False)
class Formulation:
    """A model, a question, and the evaluations that every run begins with. `Problem` documents the fields."""

    function: Any
    question: Question
    start: Floats  # rows of codes
    known: "Known | None"
    version: str | None
    vectorized: bool
    noisy: bool
    front: Floats | Callable[[], Floats] | None
    timeout: float | None
    cpus: float | None
    gpus: float
    record: bool | None  # as given; see `is_recorded`
    reload: Callable[[], Any] | None = None  # how another process gets a function that has a name or a file

    @cached_property
    def model(self) -> Model:
        signature = signature_for(self.question, self.noisy)
        return model_of(self.function, signature, self.vectorized, self.timeout, self.reload)

    @cached_property
    def roundings(self) -> Mapping[str, Callable[[float], float]]:
        return self.model.roundings()

    @property
    def variables(self) -> int:
        """How many coordinates a search has to find."""
        return self.question.space.width

    @property
    def objectives(self) -> int:
        return len(self.question.signs)

    @property
    def threads(self) -> int:
        """What numerical libraries may use in one evaluation of a study."""
        return max(1, int(self.cpus or 1))

    @property
    def is_recorded(self) -> bool:
        question = self.question
        has_names = question.space.is_named or question.has_named_limits or bool(question.extras or question.formulas)
        return has_names or self.known is not None if self.record is None else self.record

    def true_front(self) -> Floats | None:
        return self.front() if callable(self.front) else self.front

    def arguments(self) -> dict[str, Any]:
        """Everything but the function, as `Problem` takes it."""
        keys = ("vectorized", "noisy", "front", "timeout", "cpus", "gpus", "record", "known", "version")
        start = [plain(list(self.question.space.to_values(row).values())) for row in self.start]
        return {
            **arguments_of(self.question),
            **{key: getattr(self, key) for key in keys},
            **({"start": start} if start else {}),
        }

    def __getstate__(self) -> dict[str, Any]:
        """A worker loads the function itself if it can, and has no use for the true front."""
        state = {key: value for key, value in vars(self).items() if key != "model"}
        return state if self.reload is None else state | {"function": None, "front": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self.reload is not None:
            self.function = self.reload()
