"""Hypervolume in polar form (Deng and Zhang 2019), for when the exact figure costs too much.

Rays leave the reference point towards better values. With M objectives, the volume that a set dominates is in
proportion to the mean M-th power of how far the rays run inside it.
"""

import numpy as np

from distmoea.support.arrays import Floats


def new_rays(objectives: int, count: int, rng: np.random.Generator) -> Floats:
    """[objective, ray]: the reciprocals of random unit directions."""
    directions = np.abs(rng.standard_normal((objectives, count))) + 1e-12
    return np.linalg.norm(directions, axis=0) / directions


def reach(points: Floats, reference: Floats | float, rays: Floats) -> Floats:
    """[point, ray]: how far the ray runs in the box that the point dominates. Negative if there is no such box."""
    gaps = reference - points
    lengths = gaps[:, :1] * rays[0]
    for k in range(1, len(rays)):
        np.minimum(lengths, gaps[:, k : k + 1] * rays[k], out=lengths)
    return lengths
