"""What an algorithm is: validated settings that can start a search, which advances in slices."""

from collections.abc import Callable, Iterator
from typing import Annotated, Any, ClassVar, NamedTuple, get_origin

import numpy as np
from pydantic import Field

from distmoea.evaluation.scorer import Scorer
from distmoea.kernels.generator import mean_skip
from distmoea.kernels.geometry.sorting import first_front
from distmoea.kernels.jit.compiler import prepare
from distmoea.kernels.solutions import Solutions
from distmoea.kernels.variation.breeding import Variation
from distmoea.kernels.variation.genes import BEGIN, LENGTH, VALUES, Genes, new_genes
from distmoea.problems.formulation import Formulation
from distmoea.space.sequences import PERMUTATION
from distmoea.support import sizes
from distmoea.support.arrays import Arrays, Floats
from distmoea.support.errors import InputError
from distmoea.support.settings import Probability, Settings, Whole

DEFAULT_BUDGET = 25_000

Members = Annotated[Whole, Field(ge=4, le=sizes.POPULATION)]
Index = Annotated[float, Field(ge=0, le=10_000)]
MutationRate = Annotated[Probability | None, Field(description="chance per variable; default: 1 / variables")]
MutationIndex = Annotated[Index, Field(description="distribution index of polynomial mutation")]
CrossoverRate = Annotated[Probability, Field(description="chance that a pair is crossed")]
CrossoverIndex = Annotated[Index, Field(description="distribution index of SBX")]
Offspring = Annotated[Whole, Field(ge=1, le=sizes.PARALLEL, description="children made and evaluated at once")]
Bits = Annotated[Whole, Field(ge=1, le=48, description="bits per variable")]
FlipRate = Annotated[Probability | None, Field(description="chance per bit; default: 1 / all bits")]


class Front(NamedTuple):
    """Distinct nondominated solutions, one a row, with minimised objectives in lexical order."""

    x: Floats
    f: Floats
    violation: Floats


class Search:
    """A run under way. Advancing it in slices, with or without `save` and `restore`, equals advancing it at once."""

    stop_reason: str | None = None  # set if it stops before its budget is spent
    observe: Callable[[], None]  # the run sets this, for a search that cannot pause to call after each batch

    def advance(self, until: int) -> None:
        """Take whole steps until at least `until` evaluations are spent."""
        raise NotImplementedError

    def front(self) -> Front:
        raise NotImplementedError

    def front_of_beginning(self) -> Front:
        """For a run that ended before any solution had reached its front."""
        return self.front()

    def epochs(self) -> Arrays | None:
        """The log of a search on islands."""
        return None

    def save(self) -> Arrays:
        raise NotImplementedError

    def restore(self, saved: Arrays) -> None:
        raise NotImplementedError


class SteadyState(Search):
    """A search that can also be driven from outside, with any number of points out at once."""

    def warm_up_steps(self) -> None:
        """Compile or load what the two steps need now, and not while evaluators wait."""

    def propose(self, out: list[Floats], given: Floats | None) -> Floats:
        """A row: the point's coordinates, which may be `given`, then what the search wants back with it."""
        raise NotImplementedError

    def accept(self, row: Floats, y: Floats) -> None:
        """`y` holds the point's outputs; NaN if it failed."""
        raise NotImplementedError

    def row_for(self, x: Floats) -> Floats:
        """What `accept` takes for a point that another search has proposed."""
        raise NotImplementedError

    def whole_front(self) -> Front:
        """As `front`, but not thinned to the number that is returned."""
        return self.front()


class Stepwise(SteadyState):
    """A steady-state search whose loop is in Python. It proposes `offspring` points at a time."""

    def __init__(self, scorer: Scorer, offspring: int) -> None:
        self._scorer, self._offspring, self._question = scorer, offspring, scorer.problem.question
        self._space, self._n, self._m = self._question.space, scorer.problem.variables, scorer.problem.objectives

    def advance(self, until: int) -> None:
        scorer, path = self._scorer, self._scorer.path
        while scorer.spent < min(until, scorer.budget):
            out: list[Floats] = []
            end = path.numbering.free if scorer.spent < path.numbering.free else scorer.budget
            for spent in range(scorer.spent, min(scorer.spent + self._offspring, end)):
                codes = path.prescribed(spent) if spent < path.chosen_from else None
                out.append(self.propose(out, None if codes is None else self._space.to_coordinates(codes[None])[0]))
            for row, (x, y) in zip(out, scorer.evaluate(np.array(out)[:, : self._n])):
                row[: self._n] = x
                self.accept(row, y)


def with_prefix(prefix: str, arrays: Arrays) -> Arrays:
    """For a search that saves another's state with its own."""
    return {f"{prefix}/{name}": each for name, each in arrays.items()}


def under_prefix(prefix: str, saved: Arrays) -> Arrays:
    return {name.partition("/")[2]: each for name, each in saved.items() if name.startswith(f"{prefix}/")}


class Algorithm(Settings):
    """A subclass lists its settings as fields. Its docstring's first line is what `distmoea list` shows."""

    on_islands: ClassVar[bool] = False
    is_steady_state: ClassVar[bool] = False  # its search is a `SteadyState`
    takes_one_objective: ClassVar[bool] = False
    takes_sequences: ClassVar[bool] = False  # bit strings and permutations
    learns_from_failures: ClassVar[bool] = False  # so it is shown known failures too

    @property
    def stops_by_itself(self) -> bool:
        """If so, its budget is only a cap."""
        return False

    def start(self, scorer: Scorer, seed: int) -> Search:
        """A search that has spent nothing yet."""
        raise NotImplementedError

    def least_budget(self) -> int:
        """What it takes to start."""
        raise NotImplementedError

    def default_budget(self) -> int:
        return DEFAULT_BUDGET

    def batch(self) -> int:
        """The most points that it evaluates at once."""
        return self.least_budget()

    def most_known(self) -> int:
        """How many known points it is shown, the best first, in place of its own first points."""
        return self.least_budget()

    def most_returned(self) -> int:
        return getattr(self, "solutions", None) or getattr(self, "archive_size", None) or self.least_budget()

    def check(self, problem: Formulation) -> None:
        """Refuse a problem that these settings do not fit."""
        if problem.objectives == 1 and not self.takes_one_objective:
            raise InputError("it needs two or more objectives; for one, use auto, portfolio, surrogate or sample")
        if (lists := problem.question.space.sequences) and not self.takes_sequences:
            raise InputError(f"it cannot vary {lists[0].name} ({lists[0].kind}); use auto, portfolio or nsga2")
        members = max(self.batch(), getattr(self, "archive_size", 0))
        if members * problem.variables > sizes.POPULATION_VALUES:
            raise InputError(
                f"{members:,} members of {problem.variables:,} variables pass the limit of "
                f"{sizes.POPULATION_VALUES:,} values; use fewer of either"
            )

    def leading_search(self, problem: Formulation, budget: int) -> str | None:
        """For one that combines others: the name of the one that makes most of its points."""
        return None

    def names_setting(self, key: str) -> bool:
        """Of a key that it has accepted: is it its own, and not one that a plug-in's `**kwargs` let through?"""
        return True

    def definition(self) -> dict[str, Any]:
        """What the results depend on."""
        return self.model_dump(mode="json")


class CompiledSearch(Search):
    """A search whose state is a named tuple of arrays and constants, and whose steps are compiled."""

    def __init__(self, state: Any, advance: Callable[..., None], front: Callable[[Any], Front], scorer: Scorer) -> None:
        self.state, self._advance, self._front, self._compiled = state, advance, front, scorer.compiled

    def advance(self, until: int) -> None:
        self._advance(self.state, self._compiled, until)

    def front(self) -> Front:
        return self._front(self.state)

    def save(self) -> Arrays:
        return dict(arrays_of(self.state))

    def restore(self, saved: Arrays) -> None:
        restore_arrays(self.state, saved)


class CompiledSteadyState(CompiledSearch, SteadyState):
    """`steps` are the entries that propose and accept the first of the state's `children`."""

    def __init__(
        self,
        state: Any,
        advance: Callable[..., None],
        front: Callable[[Any], Front],
        scorer: Scorer,
        steps: tuple[Any, Any],
    ) -> None:
        super().__init__(state, advance, front, scorer)
        (self._propose, self._accept), self._problem = steps, scorer.problem

    def warm_up_steps(self) -> None:
        prepare(self._propose, self.state, self._compiled, 0)
        prepare(self._accept, self.state)

    def propose(self, out: list[Floats], given: Floats | None) -> Floats:
        self._propose(self.state, self._compiled, len(out))
        row = self.state.children.x[0].copy()
        if given is not None:
            row[: len(given)] = given
        return row

    def accept(self, row: Floats, y: Floats) -> None:
        children = self.state.children
        children.x[0], children.violation[0] = row, self._problem.question.violation(y[None])[0]
        children.f[:, 0] = self._problem.question.minimised(y[None])[0] if children.violation[0] < np.inf else 0.0
        self._accept(self.state)


def arrays_of(state: Any, path: str = "state", whole: bool = False) -> Iterator[tuple[str, np.ndarray]]:
    """The arrays in nested named tuples, by name, without those marked as `WorkSpace`.

    Unless `whole`, a tuple with `members` and a `size` gives only that many members.
    """
    if isinstance(state, np.ndarray):
        yield path, state
    for name in getattr(state, "_fields", ()):
        field = getattr(state, name)
        if name == "members" and not whole and np.size(getattr(state, "size", ())) == 1:
            field = Solutions(field.x[: state.size[0]], field.f[:, : state.size[0]], field.violation[: state.size[0]])
        if get_origin(type(state).__annotations__[name]) is not Annotated:
            yield from arrays_of(field, f"{path}.{name}", whole)


def restore_arrays(state: Any, saved: Arrays) -> None:
    for name, array in arrays_of(state, whole=True):
        array[tuple(map(slice, saved[name].shape))] = saved[name].view(array.dtype)


def front_of(members: Solutions, count: int) -> Front:
    chosen = np.empty(count + 1, np.int64)
    chosen = chosen[: first_front(members, int(count), chosen)]
    chosen = chosen[np.lexsort(members.f[::-1, chosen])]
    return Front(members.x[chosen], members.f.T[chosen], members.violation[chosen])


def skip_for(rate: float | None, genes: int) -> float:
    """The mean skip between mutations, at the usual rate of one gene in all unless another is given."""
    return mean_skip(1 / genes if rate is None else rate)


def genes_of(problem: Formulation, mean_skip: float) -> Genes:
    space = problem.question.space
    table = np.zeros((3, space.width))
    for variable, j in zip(space.variables, space.places) if space.is_named else ():
        if variable.kind == PERMUTATION:
            table[BEGIN, j], table[LENGTH, j] = j.start, variable.size
        elif not variable.ordered:
            table[VALUES, j] = len(variable.levels) or 2
    lower, upper = space.search_box()
    return new_genes(lower[: space.scalars], upper[: space.scalars], table, mean_skip)


def counter(value: int = 0) -> np.ndarray:
    """A number that compiled code can change inside a tuple."""
    return np.array([value], np.int64)


class Genetic(Algorithm):
    """The settings of SBX and polynomial mutation."""

    crossover_rate: CrossoverRate = 0.9
    crossover_index: CrossoverIndex = 20.0
    mutation_rate: MutationRate = None
    mutation_index: MutationIndex = 20.0

    takes_sequences: ClassVar[bool] = True

    def _variation(self, problem: Formulation) -> Variation:
        skip = skip_for(self.mutation_rate, problem.variables)
        return Variation(self.crossover_rate, self.crossover_index, skip, self.mutation_index, genes_of(problem, skip))
