"""From a problem's points to the designs worth choosing from."""

import re
import warnings
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from distmoea.analysis.conditions import Column, Condition, parse
from distmoea.analysis.indicators import Reference, hv
from distmoea.files.numbers import plain_number
from distmoea.problems.columns import RECORD_COLUMNS
from distmoea.problems.question import free_name
from distmoea.space.variable import Variable
from distmoea.store.designs import KNOWN, Points, best_rows
from distmoea.store.record_table import with_inactive_empty
from distmoea.support.arrays import Floats, Ints
from distmoea.support.dominance import nondominated
from distmoea.support.errors import InputError, choose, located
from distmoea.support.settings import brief
from distmoea.support.text import as_text, counted

Weights = Mapping[str, float] | str | None
ORIGIN = ["algorithm", "run", "evaluation"]
MISSES = 5
LATE = 0.2  # the last part of a run, over which its gain is measured
STILL_IMPROVING = 0.01
ON_A_BOUND = 0.005  # of a variable's range
OFTEN = 0.1  # of the designs


class Selection(NamedTuple):
    points: Points
    columns: dict[str, Column]  # the variables, the outputs that are known, and ORIGIN
    rows: Ints  # the designs
    misses: Ints  # if there are none: the rows that come nearest
    why_none: str
    weights: Floats | None = None  # where the page's sliders begin

    def frame(self, rows: Ints | None = None) -> pd.DataFrame:
        rows = self.rows if rows is None else rows
        frame = pd.DataFrame({name: column.values(rows) for name, column in self.columns.items()})
        space = self.points.question.space
        frame = with_inactive_empty(frame, list(self.columns), space, self.points.x[rows])
        numbered = ["evaluation", *["run"] * (KNOWN in self.points.runs)]  # a known row has neither
        return frame.assign(**{name: frame[name].astype("Int64").mask(frame[name] < 0) for name in numbered})

    def warned(self) -> pd.DataFrame:
        """The designs. If there are none, a warning says why."""
        if self.why_none:
            misses = f"\n{self.frame(self.misses).to_string(index=False)}" if len(self.misses) else ""
            warnings.warn(self.why_none + misses, RuntimeWarning, stacklevel=3)
        return self.frame()


def columns_of(points: Points) -> dict[str, Column]:
    variables, outputs = points.question.column_names(RECORD_COLUMNS)
    space = points.question.space
    inactive = space.inactive(points.x)
    columns = {
        name: Column(points.x[:, j], each, inactive.get(each.name))
        for name, j, each in zip(variables, space.places, space.variables)
    }
    stored = len(outputs) if points.is_recorded.any() else len(points.question.signs)
    columns |= {name: Column(y) for name, y in zip(outputs[:stored], points.y.T) if name not in variables}
    labels = tuple(dict.fromkeys(label for label, _ in points.runs)) or ("",)
    places = np.array([(labels.index(label), run) for label, run in points.runs], float).reshape(-1, 2)[points.of_run]
    count = Variable("count", -1, 2**53, step=1)
    if points.replicates is not None:
        name = free_name("replicates", "_n", set(columns))
        columns[name] = Column(points.replicates.astype(float), Variable(name, 1, 2**53, step=1))
    if KNOWN in points.runs:
        is_known = points.of_run == points.runs.index(KNOWN)
        columns["known"] = Column(is_known.astype(float), Variable("known", 0, 1, levels=(False, True), ordered=False))
    origin = (
        Column(places[:, 0], Variable("algorithm", 0, 0, levels=labels, ordered=False)),
        Column(places[:, 1], count),
        Column(points.index.astype(float), count),
    )
    return columns | dict(zip(ORIGIN, origin))


def read_weights(given: Weights, objectives: tuple[str, ...]) -> Floats:
    """From a dictionary, or from text such as mass=3,life=1. An objective that is not named weighs 1."""
    weights, seen = np.ones(len(objectives)), set[int]()
    with located("--weights"):
        if isinstance(given, str):
            items = [re.split(r"[=:](?=[^=:]*$)", each) for each in re.split(r"[,;]", given) if each.strip()]
        else:
            items = list(map(list, given.items())) if isinstance(given, Mapping) else [] if given is None else [[given]]
        for name, *value in items:
            number = plain_number(str(value[0]).strip()) if value else None
            if number is None or not 0 <= number < np.inf:
                raise InputError(
                    f"expected numbers from 0 on by objective, such as {objectives[0]}=2.5, got {brief(given)}"
                )
            if (k := objectives.index(choose(name, objectives, "objective"))) in seen:
                raise InputError(f"{objectives[k]} is there twice; keep one")
            weights[k], seen = number, seen | {k}
        if not weights.any():
            raise InputError("all are 0; give at least one objective some weight")
    return weights


def select(
    points: Points, where: str | Iterable[str] | None, sort: str | None, pick: bool, weights: Weights = None
) -> Selection:
    """The conditions filter before dominance is decided. `weights` imply a pick; explorer.js makes the same one."""
    columns, factors = columns_of(points), read_weights(weights, points.question.objectives)
    conditions = [parse(text, columns) for text in ([where] if isinstance(where, str) else where or ())]
    rows = best_rows(points, np.logical_and.reduce([points.violation == 0, *(each.is_met for each in conditions)]))
    if (pick or weights is not None) and len(rows):
        f = points.f[rows] - points.f[rows].min(axis=0)
        rows = rows[[(factors * np.square(f / np.where(f.max(axis=0) > 0, f.max(axis=0), 1))).sum(axis=1).argmin()]]
    if sort is not None:
        with located("--sort"):
            name = choose(sort, columns, "column")
        signs = dict(zip(list(columns)[len(points.question.variables) :], points.question.signs))
        column = columns[name]
        if column.codes.ndim > 1:
            raise InputError(f"--sort: {name} is a list, which has no order; sort by an output")
        is_text = column.variable and column.variable.is_coded and not column.variable.ordered
        rows = rows[
            np.argsort(column.values(rows) if is_text else column.codes[rows] * signs.get(name, 1), kind="stable")
        ]
    return Selection(points, columns, rows, *((rows, "") if len(rows) else _nearest_misses(points, conditions)))


def _nearest_misses(points: Points, conditions: list[Condition]) -> tuple[Ints, str]:
    usable = np.flatnonzero(points.violation < np.inf)
    if not len(usable):
        first = next(iter(points.messages.values()), "").strip()
        why = (
            f"All {counted(len(points.x), 'evaluation')} failed. The first: {first}"
            if len(points.x)
            else f"All {counted(points.left_out, 'evaluation')} lie outside the space or lack an output."
            if points.left_out
            else "Nothing is stored yet."
        )
        return usable, f"There is no design. {why}"
    question, y, parts = points.question, points.y[usable], []
    for limit, excess in zip(question.limits, question.excesses(y).T):
        if (excess > 0).any():
            nearest = y[np.nanargmin(excess), question.outputs.index(limit.output)]
            best = f" (the nearest is {nearest:.6g})" if not (excess <= 0).any() else ""
            parts.append(f"{limit} fails in {(excess > 0).sum():,} of {len(usable):,}{best}")
    parts += [
        f"{each.text} fails in {count:,} of {len(usable):,}"
        for each in conditions
        if (count := (~each.is_met[usable]).sum())
    ]
    total = points.violation[usable] + sum(each.shortfall[usable] for each in conditions)
    heading = "No feasible design meets --where" if (points.violation == 0).any() else "No design is feasible"
    told = "; ".join(parts) or "without a record, it is not known which limits fail"
    return usable[np.argsort(total, kind="stable")[:MISSES]], f"{heading}: {told}. The nearest misses:"


def improvement(points: Points) -> str:
    """Was the front still improving? By the hypervolume that the last part of each run added to all of them."""
    f, is_feasible = points.f, points.violation == 0
    if not is_feasible.any():
        return ""
    cuts = (1 - LATE) * np.array(points.spent)
    early = [f[is_feasible & points.is_recorded & (points.index < cuts[points.of_run])]]
    for place, snapshots in points.snapshots.items():
        before = [each for spent, each in snapshots if spent <= 1.05 * cuts[place]]
        if not before:
            return "Whether the front was still improving is not known, since a run has no record and no snapshots."
        early.append(before[-1] * points.question.signs)
    now, then = (each[nondominated(each)] for each in (f[is_feasible], np.vstack(early)))
    if f.shape[1] == 1:
        if not len(then):
            return "The first feasible design came in the last fifth of the evaluations. A larger budget may pay."
        return f"The last fifth of the evaluations improved the best value by {then.min() - now.min():.3g}."
    reference = Reference(now, largest_set=max(len(now), len(then)))
    gain = max(1 - hv(then, reference) / hv(now, reference), 0)
    added = f"the last fifth of the evaluations added {gain:.1%} of its hypervolume"
    if gain >= STILL_IMPROVING:
        return f"The front was still improving: {added}. A larger budget may pay."
    return f"The front had nearly stopped improving: {added}."


def on_bounds(selection: Selection) -> str:
    found, rows = [], selection.rows
    for codes, variable, is_inactive in list(selection.columns.values())[: len(selection.points.question.variables)]:
        if not variable or not variable.ordered or variable.lower == variable.upper or len(variable.levels) == 2:
            continue
        x = codes[rows if is_inactive is None else rows[~is_inactive[rows]]]
        ends = (
            [variable.code(variable.levels[k]) for k in (0, -1)]
            if variable.levels
            else [variable.lower, variable.upper]
        )
        scaled, low, high = map(np.log if variable.log else np.asarray, (x, *ends))
        margin = 0 if variable.levels or variable.step else ON_A_BOUND * (high - low)
        for side, end, at in (("lower", ends[0], low), ("upper", ends[1], high)):
            if (count := int((np.abs(scaled - at) <= margin).sum())) >= max(OFTEN * len(rows), 1):
                value = as_text(variable.value(end)) if variable.levels else f"{end:g}"
                found.append(
                    (-count, f"{variable.name} is on its {side} bound {value} in {count:,} of {len(rows):,} designs")
                )
    if not found:
        return "No variable sits on a bound in a tenth of the designs or more." if len(rows) else ""
    listed = "; ".join(text for _, text in sorted(found)[:12]) + f"; and {len(found) - 12} more" * (len(found) > 12)
    return f"{listed}. A wider range may give better ones."
