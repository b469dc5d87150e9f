"""`distmoea report`: from folders and flags to text, or to files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from distmoea.analysis.designs import Selection, select
from distmoea.analysis.indicators import INDICATORS
from distmoea.analysis.options import EVERY_PROBLEM, ReportOptions, points_by_problem
from distmoea.files.published import read_published
from distmoea.report import formats
from distmoea.report.designs import designs_table
from distmoea.report.files import deliver, format_for, write_file
from distmoea.report.scores import Scores
from distmoea.report.source import Source
from distmoea.report.study_data import StudyData
from distmoea.report.sweeps import sweep_tables
from distmoea.report.tables import Published, all_tables
from distmoea.store.references import load_published
from distmoea.store.runs import Say
from distmoea.support.errors import InputError, choose, located
from distmoea.support.text import file_name

FORMATS = {"text": ".txt", "csv": ".csv", "markdown": ".md", "latex": ".tex", "html": ".html"}
LEADING_DESIGNS = 15


def options_for(data: StudyData, flags: Mapping[str, Any]) -> ReportOptions:
    """The first folder's, overridden by the flags that are given."""
    stored = dict(data.sources[0].manifest.report)
    shown = {own[0]: pair[0] for (source, own), pair in data.labels.items() if source is data.sources[0]}
    stored["baseline"] = shown.get(stored.get("baseline") or "")
    given = {name: value for name, value in flags.items() if value is not None}
    if points := points_by_problem(given.get("hv_point")):
        with located("hv_point"):
            for problem in set(points) - {EVERY_PROBLEM}:
                choose(problem, data.problems, "problem")
        given["hv_point"] = points if EVERY_PROBLEM in points else {**(stored.get("hv_point") or {}), **points}
    return ReportOptions.parse({**stored, **given})


def make_report(
    folders: list[str],
    kind: str | None,
    out: str | None,
    flags: Mapping[str, Any],
    fronts: str | None,
    external: list[str],
    figures: str | None,
    figure_format: str,
    warn: Say,
) -> str:
    """Returns what to print: the report, or where it was written."""
    kind = format_for(kind, out, FORMATS)
    figure_format = choose(figure_format, ("pdf", "png"), "--figure-format")
    sources = {source.folder.root: source for source in (Source(folder, warn) for folder in folders)}
    data = StudyData(list(sources.values()))
    for argument in external:
        data.add_external(argument)
    if not any(cell.runs or cell.failed for cell in data.cells.values()):
        raise InputError(f"{data.sources[0].folder}: no run has finished yet; wait for some, or see `distmoea designs`")
    scores = Scores(data, options_for(data, flags), fronts)
    papers = [figure for source in data.sources for figure in load_published(source.folder)]
    if scores.options.published:
        papers += read_published(Path(scores.options.published), list(INDICATORS))
    published = Published(scores, papers)

    plots = []
    if wanted := {each for each, needed in (("png", kind == "html"), (figure_format, figures)) if needed}:
        from distmoea.report.figures import draw_all  # matplotlib is slow to load

        plots = draw_all(scores, wanted)
    for plot in plots if figures else ():
        name = "_".join(map(file_name, (plot.problem, *plot.name)))
        write_file(Path(figures or "", f"{name}.{figure_format}"), plot.images[figure_format])

    if kind == "csv":
        text = formats.as_csv(scores, published)
        for path, use in data.files:
            warn(f"{path}: {use}")
    elif kind == "html":
        from distmoea.report.page import as_html

        text = as_html(scores, all_tables(scores, published), plots, _leading_designs(data))
        out = out or str(data.sources[0].beside("report.html"))
    else:
        leading = _leading_designs(data) if kind == "text" else {}
        tables = [designs_table(label, each, LEADING_DESIGNS) for label, each in leading.items()]
        text = getattr(formats, f"as_{kind}")([*tables, *sweep_tables(scores), *all_tables(scores, published)])
    return deliver(text, out, f"report{FORMATS[kind]}")


def _leading_designs(data: StudyData) -> dict[str, Selection]:
    """One algorithm on users' own problems is a search for a design, not a comparison."""
    return {
        shown: select(each.source.points(each.label), (), None, False)
        for shown, each in (data.problems.items() if len(data.algorithms) == 1 else ())
        if "code" in each.entry.definition and not str(each.entry.definition["use"]).startswith("pymoo:")
    }
