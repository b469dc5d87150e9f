"""The report and the page of designs, each as one HTML file that needs nothing else."""

import base64
from importlib import resources
from typing import TYPE_CHECKING, Any

import jinja2

from distmoea.analysis.designs import Selection
from distmoea.report.explorer import explorer_data
from distmoea.report.scores import Scores
from distmoea.report.sweeps import sweep_tables
from distmoea.report.tables import Table, count_note, overview_table
from distmoea.support.text import counted

if TYPE_CHECKING:
    from distmoea.report.figures import Plot


def _render(template: str, selections: dict[str, Selection], where: list[str], **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("distmoea.report", "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["base64"] = lambda image: base64.b64encode(image).decode()
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    explorers, scripts = [explorer_data(label, each, len(selections)) for label, each in selections.items()], []
    for each in explorers if where else ():
        each["notes"].insert(0, f"Where {' and '.join(where)}.")
    if explorers:
        from plotly.offline import get_plotlyjs

        scripts = [get_plotlyjs(), resources.files("distmoea.report").joinpath("explorer.js").read_text("utf-8")]
    return environment.get_template(template).render(explorers=explorers, scripts=scripts, **values)


def designs_page(name: str, selections: dict[str, Selection], where: list[str]) -> str:
    return _render("designs.html.jinja", selections, where, name=name)


def as_html(scores: Scores, tables: list[Table], plots: list["Plot"], selections: dict[str, Selection]) -> str:
    from distmoea.report.figures import looks_of  # matplotlib is slow to load

    data, results = scores.data, len(scores.options.indicators)
    return _render(
        "page.html.jinja",
        selections,
        [],
        name=data.name,
        scope=f"{counted(len(data.algorithms), 'algorithm')} on {counted(len(data.problems), 'problem')}.",
        counts=count_note(scores),
        looks=looks_of(data.algorithms),
        overview=overview_table(scores),
        tables=[*sweep_tables(scores), *tables[:results]],
        tests=tables[results:],
        problems={problem: [plot for plot in plots if plot.problem == problem] for problem in data.problems},
        manifests=[source.manifest for source in data.sources],
    )
