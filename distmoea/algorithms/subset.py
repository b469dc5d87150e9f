"""Choosing, of many points, the few with the most hypervolume."""

import heapq

import numpy as np

from distmoea.algorithms.base import Front
from distmoea.kernels.geometry.hypervolume import best_subset, new_boxes
from distmoea.kernels.geometry.rays import new_rays, reach
from distmoea.kernels.jit.simd import padded
from distmoea.support.arrays import Floats, Ints
from distmoea.support.dominance import nondominated

REFERENCE = 1.1
TRADE_OFF = 1e-4  # a point that gains less than this share of what it loses does not set the scale
EXACT_OBJECTIVES = 5
SWAP_PASSES = 2
RAYS = 4096


def normalised(f: Floats) -> Floats:
    """Nondominated points, scaled to [0, 1] but for those that are barely nondominated."""
    kept = f
    for _ in range(3):
        low, span = f.min(axis=0), kept.max(axis=0) - f.min(axis=0)
        scaled = (f - low) / np.where(span > 0, span, np.maximum(np.ptp(f, axis=0), 1e-300))
        proper = f[nondominated(scaled + TRADE_OFF * scaled.sum(axis=1, keepdims=True))]
        if np.allclose(proper.max(axis=0) - low, span, rtol=0.01, atol=0):
            break
        kept = proper
    return scaled


def best_rows(f: Floats, count: int) -> Ints:
    """At most `count` nondominated rows."""
    rows = nondominated(f)
    if len(rows) <= count:
        return rows
    points, m = np.ascontiguousarray(normalised(f[rows])), f.shape[1]
    if m > EXACT_OBJECTIVES:
        return rows[_greedy_along_rays(points, count)]
    gains, chosen = np.maximum(REFERENCE - points, 0).prod(axis=1), np.zeros(count, np.int64)
    heap, work = np.argsort(-gains, kind="stable"), new_boxes(count, m)
    return rows[
        chosen[: best_subset(points, np.full(m, REFERENCE), chosen, padded(m, count), gains, heap, SWAP_PASSES, work)]
    ]


def front_among(x: Floats, f: Floats, violation: Floats, most: int) -> Front:
    """At most so many nondominated rows, of those with the least violation. A failed evaluation is never one."""
    rows = np.flatnonzero((violation == violation.min(initial=np.inf)) & (violation < np.inf))
    rows = rows[best_rows(f[rows], most)]
    rows = rows[np.lexsort(f[rows].T[::-1])]
    return Front(x[rows], f[rows], violation[rows])


def _greedy_along_rays(points: Floats, count: int) -> list[int]:
    rays = new_rays(points.shape[1], RAYS, np.random.default_rng(0))
    volumes = np.maximum(reach(points, REFERENCE, rays), 0) ** points.shape[1]
    covered, heap, chosen = np.zeros(RAYS), sorted(zip(-volumes.sum(axis=1), range(len(points)))), list[int]()
    while len(chosen) < count:
        i = heapq.heappop(heap)[1]
        entry = -np.maximum(volumes[i] - covered, 0).sum(), i
        if entry <= heap[0]:
            chosen.append(i)
            covered = np.maximum(covered, volumes[i])
        else:
            heapq.heappush(heap, entry)
    return chosen
