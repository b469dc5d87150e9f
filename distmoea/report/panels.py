"""What the figures share."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from distmoea.support.arrays import Floats

SIZE = (4.4, 3.3)


class Look(NamedTuple):
    colour: str
    line: str  # tells algorithms apart once the colours are used up


def panel(title: str, **options: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=SIZE, layout=None if options else "constrained")
    axes = figure.add_subplot(**options)
    axes.set_title(short(title, 56))
    return figure, axes


def short(label: str, length: int = 28) -> str:
    return label if len(label) <= length else label[: length - 1] + "\u2026"


def log_if_wide(axis: Any, values: Floats) -> None:
    """Matplotlib's own logarithmic labels are mathematical text, which is switched off."""
    values = values[np.isfinite(values)]
    if len(values) and values.min() > 0 and values.max() > 100 * values.min():
        getattr(axis.axes, f"set_{axis.axis_name}scale")("log")
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")
