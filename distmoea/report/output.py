"""`distmoea report`: from folders and flags to text, or to files."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from distmoea.analysis.indicators import INDICATORS
from distmoea.analysis.options import EVERY_PROBLEM, ReportOptions, points_by_problem
from distmoea.report import formats
from distmoea.report.scores import Scores
from distmoea.report.source import Source
from distmoea.report.study_data import StudyData
from distmoea.report.tables import Published, all_tables
from distmoea.store.references import load_published
from distmoea.store.runs import Say
from distmoea.support.errors import InputError, choose, located
from distmoea.support.published import read_published
from distmoea.support.text import file_name, printable

FORMATS = {"text": ".txt", "csv": ".csv", "markdown": ".md", "latex": ".tex", "html": ".html"}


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
    by_suffix = {suffix: name for name, suffix in FORMATS.items()}
    kind = choose(kind or by_suffix.get(Path(out or "").suffix.lower(), "text"), FORMATS, "--format")
    figure_format = choose(figure_format, ("pdf", "png"), "--figure-format")
    sources = {source.folder.root: source for source in (Source(folder, warn) for folder in folders)}
    data = StudyData(list(sources.values()))
    for argument in external:
        data.add_external(argument)
    if not any(cell.runs or cell.failed for cell in data.cells.values()):
        raise InputError(f"{data.sources[0].folder}: no run has finished yet; wait for some, or start `distmoea run`")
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

        text = as_html(scores, all_tables(scores, published), plots)
        first = data.sources[0].folder
        out = out or str(
            Path(first.root if first.is_local and first.is_uri else "" if first.is_uri else first.name, "report.html")
        )
    else:
        text = getattr(formats, f"as_{kind}")(all_tables(scores, published))
    if out is None or out == "-":
        return text
    target = Path(out).expanduser()
    target = target / f"report{FORMATS[kind]}" if target.is_dir() else target
    write_file(target, text.encode(errors="backslashreplace"))
    return printable(f"{target}\n")


def write_file(path: Path, content: bytes) -> None:
    with creating(path):
        path.write_bytes(content)


@contextmanager
def creating(path: Path) -> Iterator[None]:
    with located(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            yield
        except OSError as error:
            raise InputError(
                f"cannot be written ({error.strerror or error}); choose another place with --out"
            ) from None
