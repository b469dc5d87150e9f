"""`distmoea try`: one evaluation, with all that it takes to mend a set-up."""

import re
import shlex
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from datetime import timedelta
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from distmoea.evaluation.scorer import needs_isolation, noise_seed
from distmoea.experiment.plan import Experiment, ProblemPlan
from distmoea.files.text import decode_exactly
from distmoea.models.child import Isolated
from distmoea.models.command import templates
from distmoea.models.command.named_outputs import Found
from distmoea.models.command.program import STDOUT, Command
from distmoea.models.python.function import Note, in_process
from distmoea.problems.problem import Problem, Spec, spec_of
from distmoea.problems.start import typed_number
from distmoea.store import kept
from distmoea.store.folder import Folder
from distmoea.store.outcome import NOT_FINITE
from distmoea.support.arrays import Floats
from distmoea.support.environment import limited_threads
from distmoea.support.errors import InputError, NodeFault, StudyError, choose, located
from distmoea.support.places import locate
from distmoea.support.text import as_text, counted


class Attempt:
    """`troubles` holds why it failed, and remarks."""

    def __init__(self, experiment: Experiment, label: str | None, settings: list[str]) -> None:
        if label is None and len(experiment.problems) > 1:
            raise InputError(f"there are several problems; add --problem with one of: {', '.join(experiment.problems)}")
        with located("--problem"):
            self._label = choose(label or next(iter(experiment.problems)), experiment.problems, "problem")
        self._experiment, self._plan = experiment, experiment.problems[self._label]
        self._problem, self._spec = self._plan.problem, spec_of(self._plan.problem)
        self._x = _point(self._spec, settings)
        self._seed = noise_seed(experiment.seed, 0) if self._spec.noisy else None
        self._command = self._problem.function if isinstance(self._problem.function, Command) else None
        self.has_failed, self.troubles = False, list(_remarks(self._command) if self._command else ())

    def introduction(self) -> Iterator[str]:
        values = self._spec.space.to_values(self._x)
        yield f"{self._label}, at:"
        yield from (f"  {name} = {as_text(value)}" for name, value in values.items())
        if self._command:
            yield f"Command: {shlex.join(self._command.words(values, self._seed))}"

    def evaluate(self) -> list[str]:
        """Returns what came of it."""
        y, note, seconds = _evaluate(self._problem, self._x, self._seed)
        layout, folder = self._spec.layout, None
        if note.folder:
            folder = Path(tempfile.mkdtemp(prefix="distmoea-try-"))
            kept.unpack(note.folder, Folder(folder.parent), folder.name)
        found = self._command.find(folder, folder) if self._command and folder else {}
        self.has_failed = layout.violation(y[None])[0] == np.inf
        if self.has_failed:
            lines = [f"  {name}: in the line {each.line!r}" for name, each in found.items()]
            lines = ["Found:", *lines] if lines else []
            self.troubles[:0] = [
                f"The evaluation failed: {note.message or NOT_FINITE}",
                *self._advice(note.message or ""),
            ]
        else:
            lines = [f"Outputs, after {seconds:.3g} s:", *_outputs(self._spec, y, found)]
            lines.append(_cost(self._experiment, self._label, self._plan, seconds))
        return [*lines, *([f"Its folder, with {STDOUT}, is kept: {folder}"] if folder else [])]

    def _advice(self, message: str) -> Iterator[str]:
        if missing := re.match(r"the command gave no value for (.*?)[,.] ", message):
            yield (
                f"Have the program print `{missing[1]} = NUMBER`, or use the name that it prints. If it writes a file, "
                f"name that in `output`. Else add a pattern: patterns = {{ \"{missing[1]}\" = 'its label\\s+(\\S+)' }}"
            )
        elif message.startswith("timed out"):
            yield "Raise `timeout`, or check that the program does not wait for input."
        elif self._command and re.search(
            r"(?i)no such file|not found|cannot (open|find)|can't open|not exist", message
        ):
            yield "The program runs in a new, empty folder. List each file that it reads in `files` or `templates`."


def _point(spec: Spec, settings: list[str]) -> Floats:
    space = spec.space
    x = spec.start[0].copy() if len(spec.start) else space.to_numbers((space.lower + space.upper)[None] / 2)[0]
    for setting in settings:
        name, equals, text = setting.partition("=")
        with located("--set"):
            if not equals:
                raise InputError(f"expected NAME=VALUE, got {setting!r}")
            j = space.names.index(choose(name, space.names, "variable"))
            x[j] = typed_number(space.variables[j], text)
    return x


def _evaluate(problem: Problem, x: Floats, seed: int | None) -> tuple[Floats, Note, float]:
    spec, seeds = spec_of(problem), None if seed is None else [seed]
    y = np.empty((1, spec.outputs.count))
    try:
        with (
            closing(Isolated(problem, spec.threads, "all"))
            if needs_isolation(problem)
            else limited_threads(spec.threads) as child
        ):
            if child:
                child.start()
            began = time.perf_counter()
            notes = (child or in_process(problem))(x[None], y, seeds)
            return y[0], notes[0] if notes else Note(), time.perf_counter() - began
    except NodeFault as error:
        raise StudyError(str(error)) from None


def _outputs(spec: Spec, y: Floats, found: dict[str, Found]) -> Iterator[str]:
    layout = spec.layout
    excesses = layout.excesses(y[None])[0]
    for k, name in enumerate(layout.outputs):
        roles = [("minimised" if layout.signs[k] > 0 else "maximised")] if k < len(layout.signs) else []
        roles += [
            f"{'misses' if excess > 0 else 'meets'} {limit.relation} {limit.value:g}"
            for limit, excess in zip(layout.limits, excesses)
            if limit.output == name
        ]
        source = f", from the line {found[name].line!r}" if len(found) == len(y) else ""
        yield f"  {name} = {y[k]:.10g} ({', '.join(roles) or 'extra'}){source}"


def _cost(experiment: Experiment, label: str, plan: ProblemPlan, seconds: float) -> str:
    count = experiment.runs * sum(experiment.budget(pair) or 0 for pair in experiment.pairs if pair[1] == label)
    total = timedelta(seconds=round(count * seconds / plan.parallel))
    return f"At this pace, the study's {counted(count, 'evaluation')} take about {total}, {plan.parallel} at a time."


def _remarks(command: Command) -> Iterator[str]:
    names = command.spec.space.names
    texts = [
        *command.arguments,
        *(decode_exactly(locate(command.folder, name).read_bytes())[0] for name in command.templates),
    ]
    others = {
        name: _head(locate(command.folder, name))
        for name in (*command.named_files(), *command.files)
        if name not in command.templates
    }
    unreached = [name for name in names if not any(name in templates.mentioned(text, names) for text in texts)]
    code = (*command.arguments, *(text for name, text in others.items() if name in command.arguments))
    reads_input = any(re.search(r"stdin|\binput\(|\bread\b", text) for text in code)
    reads_input |= any("input.json" in text for text in (*texts, *others.values()))
    braces = {
        word.casefold(): word
        for text in texts
        for word in re.findall(r"\{([^{}:\n]{1,40})[:}]", text)
        if word not in names
    }
    for name in unreached:
        remark = f"Remark: {name} is in no word of the command and in no template"
        if close := get_close_matches(name.casefold(), braces, n=1, cutoff=0.7):
            yield f"{remark}. Should {{{braces[close[0]]}}} be {{{name}}}?"
        elif holders := [
            file for file, text in others.items() if name in templates.mentioned(text, names) and not reads_input
        ]:
            yield f"{remark}. {holders[0]} holds {{{name}}}; list it in `templates` to have that filled in."
        elif not reads_input:
            yield f"{remark}. Unless the program reads standard input or input.json, put {{{name}}} where it belongs."


def _head(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        return decode_exactly(file.read(1 << 20))[0]
