"""The kernels' plain twins: written from the definitions, with no thought for speed."""

import math
from collections import Counter

import numpy as np


def dominates(f, violation, i, j):
    if violation[i] != violation[j]:
        return violation[i] < violation[j]
    return all(f[i] <= f[j]) and any(f[i] < f[j])


def equal(f, violation, i, j):
    return violation[i] == violation[j] and all(f[i] == f[j])


def fronts(f, violation):
    left, found = list(range(len(f))), []
    while left:
        found.append([i for i in left if not any(dominates(f, violation, j, i) for j in left)])
        left = [i for i in left if i not in found[-1]]
    return found


def crowding(f):
    distance = np.zeros(len(f))
    for values in f.T:
        order = np.argsort(values, kind="stable")
        if span := values.max() - values.min():
            distance[order[1:-1]] += (values[order[2:]] - values[order[:-2]]) / span
            distance[order[[0, -1]]] = np.inf
    return distance


def sorted_distances(f, scale=1.0):
    """Squared, from each point to the others, then two infinities."""
    squared = np.zeros((len(f), len(f)))
    for values, factor in zip(f.T, np.broadcast_to(scale, f.shape[1])):
        squared += ((values[:, None] - values[None]) * factor) ** 2
    np.fill_diagonal(squared, np.inf)
    return np.sort(np.c_[squared, np.full(len(f), np.inf)], axis=1)


def two_nearest(f):
    """In objective space normalised by the points' own range."""
    span = np.ptp(f, axis=0)
    return sorted_distances(f, np.array([1 / each if each else 0.0 for each in span]))[:, :2]


def raw_fitness(f, violation):
    members = range(len(f))
    strength = [sum(dominates(f, violation, i, j) for j in members) for i in members]
    return [sum(strength[i] for i in members if dominates(f, violation, i, j)) for j in members]


def cell_crowds(f, divisions, margin):
    low, span = f.min(axis=0), np.ptp(f, axis=0)
    cells = [
        tuple(
            min(math.floor((v - lo) * ((divisions - 2 * margin) / s) + margin), divisions - 1) if s else 0
            for v, lo, s in zip(point, low, span)
        )
        for point in f
    ]
    counts = Counter(cells)
    return cells, [counts[cell] for cell in cells]


def perturb(x, lower, upper, index, r):
    """Nag and Pal's equations 3 to 5, as printed."""
    d1, d2 = (x - lower) / (upper - lower), (upper - x) / (upper - lower)
    if r <= 0.5:
        delta = (2 * r + (1 - 2 * r) * (1 - d1) ** (index + 1)) ** (1 / (index + 1)) - 1
    else:
        delta = 1 - (2 * (1 - r) + 2 * (r - 0.5) * (1 - d2) ** (index + 1)) ** (1 / (index + 1))
    return min(max(x + delta * (upper - lower), lower), upper)


def sbx_values(y1, y2, lower, upper, index, u):
    children = []
    for sign, room in ((-1, y1 - lower), (1, upper - y2)):
        alpha = 2 - (1 + 2 * room / (y2 - y1)) ** -(index + 1)
        q = (u * alpha if u <= 1 / alpha else 1 / (2 - u * alpha)) ** (1 / (index + 1))
        children.append(min(max((y1 + y2) / 2 + sign * q * (y2 - y1) / 2, lower), upper))
    return children


def bit_string(x, lower, upper, bits):
    return "".join(
        format(round((v - lo) / (hi - lo) * (2**bits - 1)), f"0{bits}b") for v, lo, hi in zip(x, lower, upper)
    )
