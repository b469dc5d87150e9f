"""The report as one HTML file that needs nothing else."""

import base64
from importlib import resources

import jinja2

from distmoea.report.figures import Plot, looks_of
from distmoea.report.scores import Scores
from distmoea.report.tables import Table, count_note, overview_table
from distmoea.support.text import counted


def as_html(scores: Scores, tables: list[Table], plots: list[Plot]) -> str:
    data = scores.data
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["base64"] = lambda image: base64.b64encode(image).decode()
    template = environment.from_string(
        resources.files("distmoea.report").joinpath("page.html.jinja").read_text("utf-8")
    )
    results = len(scores.options.indicators)
    return template.render(
        name=data.name,
        scope=f"{counted(len(data.algorithms), 'algorithm')} on {counted(len(data.problems), 'problem')}.",
        counts=count_note(scores),
        looks=looks_of(data.algorithms),
        overview=overview_table(scores),
        tables=tables[:results],
        tests=tables[results:],
        problems={problem: [plot for plot in plots if plot.problem == problem] for problem in data.problems},
        manifests=[source.manifest for source in data.sources],
    )
