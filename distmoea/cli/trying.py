"""`distmoea try`: one evaluation, with all that it takes to mend a set-up."""

import tempfile
from collections.abc import Iterator
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import numpy as np

from distmoea.evaluation.path import failed_unless_infeasible
from distmoea.evaluation.placement import Placement
from distmoea.experiment.plan import Experiment
from distmoea.models.model import Answer, Request
from distmoea.problems.formulation import Formulation
from distmoea.problems.question import Question
from distmoea.problems.start import typed_code
from distmoea.store import kept
from distmoea.store.folder import Folder
from distmoea.support.arrays import Floats
from distmoea.support.environment import limited_threads
from distmoea.support.errors import InputError, NodeFault, StudyError, choose, located
from distmoea.support.text import as_text, counted

MOST_OTHERS = 20


class Attempt:
    """`troubles` holds why it failed, and remarks."""

    def __init__(self, experiment: Experiment, label: str | None, settings: list[str]) -> None:
        if label is None and len(experiment.problems) > 1:
            raise InputError(f"there are several problems; add --problem with one of: {', '.join(experiment.problems)}")
        with located("--problem"):
            self._label = choose(label or next(iter(experiment.problems)), experiment.problems, "problem")
        self._experiment, self._problem = experiment, experiment.problems[self._label].problem
        placement, point = Placement(self._problem), _point(self._problem, settings)
        self._is_moved = bool(placement.limits and placement.limits.first_missed(point))
        self._request = Request(placement.placed(point[None]), experiment.seed)
        self._codes, self._seed = self._request.codes[0], self._request.seed(0) if self._problem.noisy else None
        self.has_failed, self.troubles = False, list[str]()

    def introduction(self) -> Iterator[str]:
        space = self._problem.question.space
        inactive = [name for name, rows in space.inactive(self._codes[None]).items() if rows[0]]
        yield f"{self._label}, at{' the nearest point that meets the limits on variables' * self._is_moved}:"
        for name, value in space.to_values(self._codes).items():
            yield f"  {name} = {as_text(value)}{' (inactive)' * (name in inactive)}"
        yield from self._problem.model.introduce(self._codes, self._seed)

    def evaluate(self) -> list[str]:
        """Returns what came of it."""
        question, answer, folder = self._problem.question, self._answer(), None
        if answer.folder:
            folder = Path(tempfile.mkdtemp(prefix="distmoea-try-"))
            kept.unpack(answer.folder, Folder(folder.parent), folder.name)
        given = np.empty((1, len(question.wanted)))
        given[:] = answer.outputs
        y, account = (
            question.complete(self._codes[None], given),
            self._problem.model.explain(answer, self._codes, folder),
        )
        others = {name: np.ravel(value) for name, value in (answer.others or {}).items()}
        self.has_failed = bool(answer.failure) or question.violation(y)[0] == np.inf
        self.troubles, lines = account.advice, list[str]()
        if self.has_failed:
            self.troubles.insert(0, f"The evaluation failed: {answer.failure or question.why_failed(y[0])}")
            found = [f"  {name}: in {source}" for name, source in account.sources.items()]
            lines += ["Found:", *found] if found else []
        else:
            lines += [f"Outputs, after {answer.seconds:.3g} s:", *_outputs(question, y[0], account.sources)]
        lines += [*account.details, *_formulas(question, self._codes, others | dict(zip(question.wanted, given.T)))]
        if listed := [f"{name} = {value[0]:.6g}" for name, value in others.items() if name not in question.formulas]:
            lines.append(f"Also recorded: {', '.join(listed[:MOST_OTHERS])}{', ...' * (len(listed) > MOST_OTHERS)}")
        lines += [] if self.has_failed else [self._cost(answer.seconds)]
        return [*lines, *([f"Its folder, with what it printed, is kept: {folder}"] if folder else [])]

    def _answer(self) -> Answer:
        threads = self._problem.threads
        try:
            with closing(self._problem.model.opened(threads, is_try=True)) as model, limited_threads(threads):
                (answer,) = model.evaluate(self._request)
        except NodeFault as error:
            raise StudyError(str(error)) from None
        return failed_unless_infeasible(answer, self._codes, self._problem.question)

    def _cost(self, seconds: float) -> str:
        experiment, parallel = self._experiment, self._experiment.problems[self._label].parallel
        count = experiment.runs * sum(
            experiment.budget(pair) or 0 for pair in experiment.pairs if pair[1] == self._label
        )
        total = timedelta(seconds=round(count * seconds / parallel))
        return f"At this pace, the study's {counted(count, 'evaluation')} take about {total}, {parallel} at a time."


def _point(problem: Formulation, settings: list[str]) -> Floats:
    space = problem.question.space
    codes = problem.start[0].copy() if len(problem.start) else space.middle()
    for setting in settings:
        name, equals, text = setting.partition("=")
        with located("--set"):
            if not equals:
                raise InputError(f"expected NAME=VALUE, got {setting!r}")
            j = space.names.index(choose(name, space.names, "variable"))
            codes[space.places[j]] = typed_code(space.variables[j], text)
    return codes


def _formulas(question: Question, codes: Floats, outputs: dict[str, Floats]) -> Iterator[str]:
    formulas = question.formulas
    values = outputs | question.other_formulas(codes[None], outputs, tuple(formulas.texts))
    yield from ["Formulas:"] if formulas else []
    for name, text in formulas.texts.items():
        is_number = name in values and np.isfinite(values[name][0])
        yield f"  {name} = {' '.join(text.split())} " + (
            f"= {values[name][0]:.10g}" if is_number else "is not one number"
        )


def _outputs(question: Question, y: Floats, sources: dict[str, str]) -> Iterator[str]:
    excesses = question.excesses(y[None])[0]
    for k, name in enumerate(question.outputs):
        roles = [("minimised" if question.signs[k] > 0 else "maximised")] if k < len(question.signs) else []
        roles += [
            f"{'misses' if excess > 0 else 'meets'} {limit.relation} {limit.value:g}"
            for limit, excess in zip(question.limits, excesses)
            if limit.output == name
        ]
        yield f"  {name} = {y[k]:.10g} ({', '.join(roles) or 'extra'})" + (
            f", from {sources[name]}" if name in sources else ""
        )
