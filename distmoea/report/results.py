"""A results folder as pandas DataFrames."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from distmoea.problems.columns import RECORD_COLUMNS
from distmoea.problems.question import free_name
from distmoea.report import designs
from distmoea.report.output import options_for
from distmoea.report.scores import Scores
from distmoea.report.source import Source
from distmoea.report.study_data import StudyData
from distmoea.store.folder import Location
from distmoea.store.manifest import ProblemEntry
from distmoea.store.record_table import with_inactive_empty
from distmoea.store.schema import EPOCH_COLUMNS, SCHEMA, matrices_of
from distmoea.support.errors import choose
from distmoea.support.labels import parts_of

KEYS = ["algorithm", "problem", "run"]
_OWN_COLUMNS = (*KEYS, "solution", "violation", "evaluations")


class Results:
    """A results folder, as `run` and `load` return it.

    >>> import distmoea
    >>> study = {"runs": 2, "evaluations": 600, "algorithms": ["microga2"], "problems": ["deb"]}
    >>> results = distmoea.run(study, "results/deb", serial=True)
    >>> len(results.runs()), len(results.indicators("hv")), len(results.epochs())
    (2, 2, 12)
    >>> list(results.solutions())
    ['algorithm', 'problem', 'run', 'solution', 'x1', 'x2', 'f1', 'f2', 'violation']

    Every method reads the folder as it is at that moment. Rows are in the experiment's order.

    Args:
        folder: A path, or any URI that `pyarrow.fs` knows.
    """

    def __init__(self, folder: Location) -> None:
        self._location = folder
        self.folder = str(self._source().folder)

    def __repr__(self) -> str:
        return f"<Results in {self.folder}>"

    def _source(self) -> Source:
        return Source(self._location, lambda message: warnings.warn(message, stacklevel=2))

    def runs(self) -> pd.DataFrame:
        """A row for each run, with every stored column except `snapshots` and `epochs`.

        Runs of `auto` also have the `search` that it took, and its `offspring`: how many points at a time.
        Each swept setting has a column too, here and in `indicators`.
        """
        source, columns = self._source(), [name for name in SCHEMA.names if name not in ("snapshots", "epochs")]
        return _with_swept(joined_frames(source, _run_frames(source, columns), columns))

    def solutions(self) -> pd.DataFrame:
        """A row for each solution, with its variables and objectives under their own names and signs."""
        source = self._source()
        return joined_frames(source, solution_frames(source), [*KEYS, "solution", "violation"])

    def evaluations(self, problem: str | None = None) -> pd.DataFrame:
        """The record: a row for each evaluation, failed ones too, of all runs that keep one, finished or not.

        Args:
            problem: Only this label.
        """
        source = self._source()
        label = None if problem is None else choose(problem, source.manifest.problems, "problem")
        frame = joined_frames(source, source.records(label), list(RECORD_COLUMNS))
        return frame[[*(name for name in frame if name not in RECORD_COLUMNS[4:]), *RECORD_COLUMNS[4:]]]

    def designs(
        self,
        problem: str | None = None,
        where: str | Iterable[str] = (),
        sort: str | None = None,
        pick: bool = False,
        weights: Mapping[str, float] | None = None,
    ) -> pd.DataFrame:
        """The feasible nondominated designs of all runs, finished or not. If there are none, a warning says why.

        Args:
            problem: Only this label.
            where: Comparisons of a column with a number or a choice, such as "mass <= 3". They filter first.
            sort: A column. An objective is sorted from its best value on, and any other from its least.
            pick: Only the design nearest the ideal point, with each objective scaled by its range.
            weights: For that pick, by objective: how much its squared distance counts. By default each has 1.
        """
        found = designs.selections(self._source(), problem, where, sort, pick, weights)
        return designs.joined({label: each.warned() for label, each in found.items()})

    def effects(self, problem: str | None = None) -> pd.DataFrame:
        """What drives each output: a row for each, with every variable's total Sobol' index on a model of the record.

        The column `r2` is that model's cross-validated share of the variance. Where it is low, or the record is too
        small, the indices are NaN and a warning says why. With several problems, the index has the problem too.

        Args:
            problem: Only this label.
        """
        from distmoea.report import effects  # SciPy's statistics take a second to load

        return effects.joined(
            effects.effects_in(self._source(), problem), lambda text: warnings.warn(text, stacklevel=4)
        )

    def indicators(
        self,
        indicators: Iterable[str] | str = "all",
        *,
        hv_reference: float | None = None,
        hv_point: Mapping[str, Sequence[float]] | Sequence[float] | None = None,
        fronts: str | os.PathLike[str] | None = None,
    ) -> pd.DataFrame:
        """A row for each run that ended well, and a column for each indicator.

        Args:
            indicators: Names that `distmoea list` shows, or "all".
            hv_reference: The hypervolume's reference point in each normalised objective. By default the study's.
            hv_point: The reference point of `hv_raw` in the objectives' own units: one, or one for each problem.
            fronts: A folder of reference fronts, named <problem>.csv, in place of the stored ones.
        """
        data = StudyData([self._source()])
        names = indicators.split(",") if isinstance(indicators, str) else list(indicators)
        return indicator_frame(
            Scores(
                data,
                options_for(data, {"indicators": names, "hv_reference": hv_reference, "hv_point": hv_point}),
                fronts,
            )
        )

    def epochs(self) -> pd.DataFrame:
        """micro-GA2's log: a row for each run, epoch and island."""
        source = self._source()
        return joined_frames(source, epoch_frames(source), [*KEYS, *EPOCH_COLUMNS])

    def snapshots(self) -> pd.DataFrame:
        """A row for each point of each snapshot: the evaluations spent by then, and its objectives."""
        source, frames = self._source(), []
        for pair, table in source.tables(["snapshots"]):
            keys, flat = _exploded(table, "snapshots")
            names = column_names(source.manifest.problems[pair[1]])[1]
            sets = matrices_of(flat.field("f"), len(names))
            keys = keys.assign(evaluations=flat.field("evaluations").to_numpy())
            keys = keys.loc[keys.index.repeat(list(map(len, sets)))].reset_index(drop=True)
            frames.append(keys.join(pd.DataFrame(np.vstack([np.empty((0, len(names))), *sets]), columns=names)))
        return joined_frames(source, frames, [*KEYS, "evaluations"])


def load(folder: Location) -> Results:
    """Open a results folder. It may still be growing.

    >>> import distmoea
    >>> study = {"runs": 2, "evaluations": 600, "algorithms": ["microga2"], "problems": ["deb"]}
    >>> results = distmoea.run(study, "results/deb", serial=True)
    >>> distmoea.load("results/deb").runs().evaluations.tolist()
    [600, 600]

    Args:
        folder: A path, or any URI that `pyarrow.fs` knows.
    """
    return Results(folder)


def column_names(problem: ProblemEntry) -> tuple[list[str], list[str]]:
    """Of the variables and the objectives."""
    return problem.question.column_names(_OWN_COLUMNS, problem.objectives)


def _run_frames(source: Source, columns: list[str]) -> Iterator[pd.DataFrame]:
    for pair, table in source.tables(columns):
        frame, space = table.to_pandas(), source.manifest.problems[pair[1]].question.space
        if not all(each.is_number for each in space.variables):
            frame["x"] = [list(space.to_rows(x)) for x in matrices_of(table["x"], space.width)]
            frame["failure_x"] = [space.to_rows(x[None])[0] if len(x) else x for x in frame["failure_x"]]
        yield frame.assign(**(source.manifest.pairs[pair].settled or {}))


def solution_frames(source: Source, only: str | None = None) -> Iterator[pd.DataFrame]:
    for pair, table in source.tables(["x", "f", "violation"]):
        if only in (None, pair[1]):
            problem = source.manifest.problems[pair[1]]
            (variables, objectives), (keys, violation) = column_names(problem), _exploded(table, "violation")
            space = problem.question.space
            x, f = (
                np.vstack(matrices_of(table[c], width)) for c, width in (("x", space.width), ("f", len(objectives)))
            )
            x = with_inactive_empty(pd.DataFrame(dict(zip(variables, space.to_cells(x).values()))), variables, space, x)
            f = pd.DataFrame(f, columns=objectives)
            keys = keys.assign(solution=keys.groupby("run").cumcount())
            yield pd.concat([keys, x, f, pd.Series(violation.to_numpy(), name="violation")], axis=1)


def epoch_frames(source: Source) -> Iterator[pd.DataFrame]:
    for _, table in source.tables(["epochs"]):
        keys, flat = _exploded(table, "epochs")
        yield keys.join(pa.Table.from_struct_array(flat).to_pandas())


def indicator_frame(scores: Scores) -> pd.DataFrame:
    names = scores.options.indicators
    frames = [
        pd.DataFrame(
            {
                **dict(zip(KEYS, (*pair, sorted(cell.runs)))),
                **{name: values if len(values := scores.values(name, pair)) else np.nan for name in names},
            }
        )
        for pair, cell in scores.data.cells.items()
        if cell.runs
    ]
    return _with_swept(pd.concat(frames, ignore_index=True)) if frames else pd.DataFrame(columns=[*KEYS, *names])


def _with_swept(frame: pd.DataFrame) -> pd.DataFrame:
    """With a column for each swept setting. A name that is taken gets `_setting`."""
    for kind in KEYS[:2]:
        settings, taken = {label: parts_of(label)[1] for label in frame[kind].unique()}, set(frame)
        for key in dict.fromkeys(key for each in settings.values() for key in each):
            values = pd.Series([settings[label].get(key) for label in frame[kind]], frame.index)
            frame[free_name(key, "_setting", taken)] = values
    return frame


def _exploded(table: pa.Table, column: str) -> tuple[pd.DataFrame, pa.Array]:
    """The items of a list column, and for each the keys of its run."""
    lists = table[column].combine_chunks()
    return table.select(KEYS).take(lists.value_parent_indices()).to_pandas(), lists.flatten()


def joined_frames(source: Source, frames: Iterable[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    filled = [frame for frame in frames if len(frame)]
    if not filled:
        return pd.DataFrame(columns=columns)
    joined = pd.concat(filled, ignore_index=True)
    places: dict[str, Iterable[str]] = {"algorithm": source.manifest.algorithms, "problem": source.manifest.problems}

    def order(column: pd.Series) -> pd.Series:
        return (
            column.map({label: i for i, label in enumerate(places[column.name])}) if column.name in places else column
        )

    keys = [*KEYS, "evaluation"] if "evaluation" in columns else KEYS
    return joined.sort_values(keys, key=order, kind="stable", na_position="first", ignore_index=True)  # `known` leads
