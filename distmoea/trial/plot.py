"""`Result.plot`."""

from typing import Any

import numpy as np
from matplotlib import pyplot

from distmoea.store.designs import Points
from distmoea.support.arrays import Floats


def plot_front(points: Points, f: Floats, is_feasible: bool, ax: Any) -> Any:
    ax, names = ax or pyplot.subplots(layout="constrained")[1], points.question.outputs[: f.shape[1]]
    if len(names) == 1:
        rows = np.flatnonzero(points.violation == 0)
        index, sign = np.maximum(points.index[rows] + 1, 0), points.question.signs[0]
        index = np.where(points.is_recorded[rows], index, points.spent[-1])
        ax.plot(index, sign * np.minimum.accumulate(points.f[rows, 0]), ".-", drawstyle="steps-post", markersize=3)
        ax.set_xlabel("evaluations")
        ax.set_ylabel(f"best {names[0]}", parse_math=False)
        return ax
    if len(names) == 2:
        ax.scatter(*f.T, s=18, zorder=2, label="front" if is_feasible else "least violation")
        ax.autoscale(False)  # the other points may lie far off
        if points.is_recorded.any():
            ax.scatter(*points.y[points.violation < np.inf, :2].T, s=8, color="0.75", zorder=1, label="evaluated")
        ax.set_xlabel(names[0], parse_math=False)
        ax.set_ylabel(names[1], parse_math=False)
        ax.legend()
        return ax
    low, high = (f.min(axis=0), f.max(axis=0)) if len(f) else np.zeros((2, len(names)))
    ax.plot(((f - low) / np.where(high > low, high - low, 1)).T, color="C0", alpha=0.4, linewidth=1)
    ax.set_xticks(
        range(len(names)), [f"{name}\n{a:.3g} to {b:.3g}" for name, a, b in zip(names, low, high)], parse_math=False
    )
    ax.set_yticks([0, 1], ["least", "greatest"])
    ax.grid(axis="x")
    return ax
