"""Problems of the size that people with a slow simulator have. The formulas are the usual ones of their names."""

import math
from functools import partial

import numpy as np

from distmoea import Problem, benchmark

METALS = {"steel": (7.8, 210, 1.0), "alloy": (2.7, 70, 3.5), "titanium": (4.5, 115, 18.0), "cast": (7.2, 120, 0.6)}


def four_bar_truss(x):
    return 200 * (2 * x[0] + 2**0.5 * x[1] + x[2] ** 0.5 + x[3]), 0.01 * (
        2 / x[0] + 8**0.5 * (1 / x[1] - 1 / x[2]) + 2 / x[3]
    )


def branin_currin(x):
    a, b = 15 * x[0] - 5, 15 * x[1]
    branin = (
        (b - 5.1 / (4 * math.pi**2) * a * a + 5 / math.pi * a - 6) ** 2
        + 10 * (1 - 1 / (8 * math.pi)) * math.cos(a)
        + 10
    )
    ratio = np.polyval([2300, 1900, 2092, 60], x[0]) / np.polyval([100, 500, 4, 20], x[0])
    return branin, (1 - math.exp(-1 / (2 * x[1] + 1e-12))) * ratio


def disc_brake(x):
    inner, outer, force, surfaces = x
    square, cube = outer**2 - inner**2, outer**3 - inner**3
    limits = 20 - (outer - inner), force / (3.14 * square) - 0.4, 2.22e-3 * force * cube / square**2 - 1
    torque = 900 - 2.66e-2 * force * surfaces * cube / square
    return 4.9e-5 * square * (surfaces - 1), 9.82e6 * square / (force * surfaces * cube), *limits, torque


def crashworthiness(x):
    a, b, c, d, e = x
    mass = 1640.2823 + 2.3573285 * a + 2.3220035 * b + 4.5688768 * c + 7.7213633 * d + 4.4559504 * e
    jolt = 6.5856 + 1.15 * a - 1.0427 * b + 0.9738 * c + 0.8364 * d - 0.3695 * a * d + 0.0861 * a * e + 0.3628 * b * d
    intrusion = -0.0551 + 0.0181 * a + 0.1024 * b + 0.0421 * c - 0.0073 * a * b + 0.024 * b * c - 0.0118 * b * d
    intrusion += -0.0204 * c * d - 0.008 * c * e - 0.0241 * b * b + 0.0109 * d * d
    return mass, jolt - 0.1106 * a * a - 0.3437 * c * c + 0.1764 * d * d, intrusion


def pressure_vessel(v):
    shell, head, radius, length = v.values()
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2 + shell**2 * (3.1661 * length + 19.84 * radius)
    return cost, math.pi * radius**2 * (length + 4 / 3 * radius), 0.0193 * radius - shell, 0.00954 * radius - head


def tube(v):
    """A cantilever. Its solver fails on thin walls."""
    density, modulus, price = METALS[v["metal"]]
    if v["wall"] < v["radius"] / 40:
        raise RuntimeError("the mesh is inside out")
    inertia = math.pi * v["radius"] ** 3 * v["wall"] * (1 + 0.15 * v["ribs"])
    mass = 2e-3 * math.pi * v["radius"] * v["wall"] * density * (1 + 0.03 * v["ribs"] ** 2)
    return mass, math.log10(3e5 / (modulus * inertia)), mass * price + v["ribs"], 4e5 * v["radius"] / inertia


def with_noise(function, deviations, x, seed):
    return np.add(function(x), np.random.default_rng(seed).normal(0, deviations))


TRUSS = [(1, 3), (2**0.5, 3), (2**0.5, 3), (1, 3)]
PLATE = {"range": (0.0625, 5), "step": 0.0625}
TUBE = {
    "radius": {"range": (5, 100), "log": True},
    "wall": {"values": [0.5, 1, 1.5, 2, 3, 4]},
    "ribs": {"range": (0, 6), "step": 1},
    "metal": {"choices": list(METALS)},
}
QUIET = {
    **{name: benchmark(name) for name in ("binh_korn", "tanaka", "osyczka", "welded_beam", "kursawe")},
    "zdt1, 10 variables": benchmark("zdt1", variables=10, shift=True),
    "zdt3, 5 variables": benchmark("zdt3", variables=5),
    "dtlz2, 6 variables": benchmark("dtlz2", variables=6, shift=True),
    "dtlz2, 4 objectives": benchmark("dtlz2", variables=6, objectives=4),
    "dtlz7, 6 variables": benchmark("dtlz7", variables=6),
    "four-bar truss": Problem(four_bar_truss, TRUSS),
    "Branin and Currin": Problem(branin_currin, [(0, 1)] * 2),
    "disc brake": Problem(disc_brake, [(55, 74), (75, 110), (1e3, 3e3), (2, 20)], 2, 4, integers=[3]),
    "crashworthiness": Problem(crashworthiness, [(1, 3)] * 5, 3),
    "pressure vessel": Problem(
        pressure_vessel,
        None,
        {"cost": "min", "volume": "max"},
        2,
        space={"shell": PLATE, "head": PLATE, "radius": (10, 200), "length": (10, 240)},
    ),
    "tube": Problem(tube, None, ["mass", "sag", "cost"], {"stress": "<= 250"}, space=TUBE),
}
NOISY = {  # about 3% of the front's range; scored by the values without noise
    "four-bar truss": Problem(partial(with_noise, four_bar_truss, [50, 1e-3]), TRUSS, noisy=True),
    "crashworthiness": Problem(partial(with_noise, crashworthiness, [1, 0.15, 0.007]), [(1, 3)] * 5, 3, noisy=True),
}
PROBLEMS = {
    **{name: (each, each) for name, each in QUIET.items()},
    **{f"{name}, noisy": (each, QUIET[name]) for name, each in NOISY.items()},
}
