"""What drives each output: total Sobol' indices on a Gaussian process of the record."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from scipy.spatial import KDTree

from distmoea.kernels.gaussian_process import Process, fit, prior_of, refit
from distmoea.problems.question import free_name
from distmoea.space.features import Features
from distmoea.store.designs import Points
from distmoea.support.arrays import Floats
from distmoea.support.environment import limited_threads
from distmoea.support.text import counted

MOST_VARIABLES = 100
MOST_FITTED, MOST_MODELLED, MOST_TESTED = 256, 700, 1_000  # rows: for the lengths, in the model, and to test it on
FOLDS, SAMPLES = 4, 1_024
LEAST_R2 = 0.5
GATHERED = 1.3  # how much further from the record a random point lies than from an even sample of its size


class Effects(NamedTuple):
    table: pd.DataFrame  # a row for each output; NaN in place of indices that cannot be trusted
    remarks: list[str]


def effects_of(points: Points, most_outputs: int | None = None) -> Effects:
    question, space = points.question, points.question.space
    outputs = [name for name in question.outputs if name not in question.limited_variables][:most_outputs]
    taken = {"r2"}
    columns = [*(free_name(name, "_x", taken) for name in space.names), "r2"]
    table = pd.DataFrame(np.nan, pd.Index(outputs, name="output"), columns)
    rows, least = np.flatnonzero(points.is_recorded & (points.violation < np.inf)), max(20, 4 * len(space.names))
    if space.sequences or len(space.names) > MOST_VARIABLES:
        return Effects(table, [f"Effects are for up to {MOST_VARIABLES} variables, and no bit string or permutation."])
    if len(rows) < least:
        advice = "run `sample` with more" if points.is_recorded.any() else "give the problem `record = true`"
        return Effects(
            table, [f"The record is too small: {counted(len(rows), 'usable evaluation')} of {least}; {advice}."]
        )
    rng, features = np.random.default_rng(0), Features(space)
    rows = rng.permutation(rows)[: MOST_MODELLED + MOST_TESTED]
    x, remarks = features(space.to_coordinates(points.x[rows])), list[str]()
    with limited_threads(1):
        for name in outputs:
            y = points.y[rows, question.outputs.index(name)]
            if (is_there := np.isfinite(y)).sum() < least or not np.ptp(y[is_there]):
                remarks.append(f"{name} has too few different values to model.")
                continue
            process, table.loc[name, "r2"] = _modelled(x[is_there], y[is_there], features)
            if table.loc[name, "r2"] >= LEAST_R2:
                table.loc[name, columns[:-1]] = _total_indices(process, features)
            else:
                remarks.append(f"The model explains little of {name}, which may be noisy or rough; it gets no indices.")
    if _is_gathered(x[:MOST_MODELLED], features, rng):
        remarks.append(
            "The record is gathered in a part of the space, such as near the front, and says little about the rest. "
            "The indices are for the whole space; a run of `sample` would make them safer."
        )
    if question.variable_limits:
        remarks.append("The indices take the variables as independent, which the limits on variables do not allow.")
    return Effects(table, remarks)


def _fitted(x: Floats, y: Floats, features: Features, start: Floats | None = None) -> Floats:
    prior = prior_of(features.groups.max() + 1, noisy=True)
    data = x[:MOST_FITTED], y[:MOST_FITTED], features.groups, prior
    if start is None:
        start = refit(*data, fit(*data, np.append(prior, 0), may_log=True))
    return fit(*data, start, may_log=True)


def _modelled(x: Floats, y: Floats, features: Features) -> tuple[Process, float]:
    """The model, and the share of the variance that such a model explains in rows that it has not seen."""
    theta, places = _fitted(x, y, features), np.arange(len(x))
    model = Process(x[:MOST_MODELLED], y[:MOST_MODELLED], features.groups, theta)
    if len(x) >= MOST_MODELLED + 100:
        errors = model.predict(x[MOST_MODELLED:], 0) - y[MOST_MODELLED:]
    else:
        errors = np.empty(len(x))
        for is_out in (places % FOLDS == fold for fold in range(FOLDS)):
            seen = x[~is_out], y[~is_out]
            errors[is_out] = (
                Process(*seen, features.groups, _fitted(*seen, features, theta)).predict(x[is_out], 0) - y[is_out]
            )
    return model, float(1 - np.square(errors).mean() / y.var())


def _total_indices(process: Process, features: Features) -> Floats:
    def model(units: Floats) -> Floats:
        x = features.of_units(units.T)
        return np.concatenate([process.predict(x[begin : begin + 256], 0) for begin in range(0, len(x), 256)])

    count = features.groups.max() + 1
    if count == 1:
        return np.ones(1)
    found = stats.sobol_indices(
        func=model, n=SAMPLES, dists=[stats.uniform()] * count, random_state=np.random.default_rng(0)
    )
    return np.clip(found.total_order, 0, 1)


def _is_gathered(x: Floats, features: Features, rng: np.random.Generator) -> bool:
    probes, even = (features.of_units(rng.random((count, features.groups.max() + 1))) for count in (500, len(x)))
    ours, theirs = (KDTree(each).query(probes)[0].mean() for each in (x, even))
    return bool(ours > GATHERED * theirs + 0.01)
