"""The text of `distmoea list`."""

import json
from collections.abc import Iterator
from itertools import groupby

from distmoea.algorithms.external import from_pymoo
from distmoea.algorithms.registry import ALGORITHMS
from distmoea.analysis.indicators import INDICATORS
from distmoea.problems.suites import coco
from distmoea.problems.suites.catalogue import CATALOGUE, benchmark
from distmoea.support.settings import Settings


def listing() -> str:
    return "\n".join([*_algorithms(), "", *_problems(), "", *_indicators()])


def _settings(model: type[Settings]) -> Iterator[str]:
    for name, default, meaning in model.describe():
        yield f"      {name if default is None else f'{name} = {json.dumps(default)}':28}{meaning}"


def _algorithms() -> Iterator[str]:
    yield "Algorithms"
    for name, kind in ALGORITHMS.items():
        yield f"  {name:13}{kind.__doc__}"
        yield from _settings(kind)
    yield f"  With the pymoo extra: {', '.join(from_pymoo.NAMES)}"
    yield "  Your own: file.py:function"


def _problems() -> Iterator[str]:
    yield "Problems"
    for model, entries in groupby(CATALOGUE.items(), key=lambda entry: entry[1][1]):
        for name, (summary, _, _) in entries:
            problem = benchmark(name)
            yield f"  {name:13}{problem.variables} variables, {problem.objectives} objectives; {summary}"
        yield from _settings(model)
    yield f"  With the coco extra: {coco.PREFIX}1 to {coco.PREFIX}{coco.FUNCTIONS}, of bbob-biobj"
    yield from _settings(coco.Instance)
    yield "  With the pymoo extra: pymoo:NAME"
    yield "  Your own: file.py:name, module:name, or a command"


def _indicators() -> Iterator[str]:
    yield "Indicators"
    for name, indicator in INDICATORS.items():
        yield f"  {name:13}{indicator.title}: {indicator.formula}"
