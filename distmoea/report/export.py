"""`distmoea export`: flat tables and front files, for other tools."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from distmoea.report.files import creating, write_file
from distmoea.report.formats import csv_text, frame_as_csv
from distmoea.report.output import options_for
from distmoea.report.results import KEYS, epoch_frames, indicator_frame, joined_frames, solution_frames
from distmoea.report.scores import Scores
from distmoea.report.source import Source
from distmoea.report.study_data import StudyData
from distmoea.store.runs import Say
from distmoea.support.errors import choose
from distmoea.support.text import counted, file_name

RUN_COLUMNS = ["seed", "status", "error", "evaluations", "seconds", "stop_reason", "failures", "failure_message"]


def export_results(
    folder: str,
    kind: str,
    out: str | None,
    flags: Mapping[str, Any],
    fronts: str | None,
    warn: Say,
) -> str:
    """Returns a line that says what was written."""
    kind, source = choose(kind, ("csv", "parquet"), "--format"), Source(folder, warn)
    target = Path(out or (Path(source.folder.root, "export") if source.folder.is_local else "export")).expanduser()
    data = StudyData([source])
    tables = {
        "runs": joined_frames(
            source, (table.to_pandas() for _, table in source.tables(RUN_COLUMNS)), [*KEYS, *RUN_COLUMNS]
        ),
        "indicators": indicator_frame(Scores(data, options_for(data, flags), fronts)),
        "epochs": joined_frames(source, epoch_frames(source), KEYS),
    }
    for name, frame in tables.items():
        if len(frame) or name != "epochs":
            _write_table(frame, target / f"{name}.{kind}")
    for problem in data.problems:  # a table each, since each has its own columns
        frame = joined_frames(source, solution_frames(source, problem), KEYS)
        _write_table(frame, target / "solutions" / f"{file_name(problem)}.{kind}")
        if len(frame := joined_frames(source, source.records(problem), [*KEYS, "evaluation"])):
            _write_table(frame, target / "evaluations" / f"{file_name(problem)}.{kind}")
    for (algorithm, problem), cell in data.cells.items():
        for number, run in cell.runs.items():  # jMetal's question, which `report --external` reads too
            points = (run.f * data.problems[problem].signs).tolist()
            write_file(
                target / "fronts" / file_name(algorithm) / file_name(problem) / f"FUN{number}.csv",
                csv_text(points).encode(),
            )
    return f"{target}: {counted(len(tables['runs']), 'run')} exported"


def _write_table(frame: pd.DataFrame, path: Path) -> None:
    with creating(path):
        if path.suffix == ".parquet":
            frame.to_parquet(path, index=False)
        else:
            path.write_text(frame_as_csv(frame), "utf-8", "backslashreplace", newline="")
