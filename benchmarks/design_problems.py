"""Engineering designs and larger benchmarks, on which the searches were tuned."""

import math

from distmoea import Problem, benchmark


def two_bar_truss(x):
    a, b, height = x
    left, right = math.hypot(4, height), math.hypot(1, height)
    stress = max(20 * left / (height * a), 80 * right / (height * b))
    return a * left + b * right, stress, stress - 1e5


def i_beam(x):
    height, width, web, flange = x
    clear = height - 2 * flange
    inertia = web * clear**3 + 2 * width * flange * (4 * flange**2 + 3 * height * clear)
    stress = 180_000 * height / inertia + 15_000 * width / (clear * web**3 + 2 * flange * width**3)
    return 2 * width * flange + web * clear, 60_000 / inertia, stress - 16


def gear_train(x):
    return abs(6.931 - x[2] * x[3] / (x[0] * x[1])), max(x), abs(1 - x[2] * x[3] / (x[0] * x[1]) / 6.931) - 0.5


def speed_reducer(x):
    b, m, z, l1, l2, d1, d2 = x
    volume = 0.7854 * b * m**2 * (10 * z**2 / 3 + 14.933 * z - 43.0934) - 1.508 * b * (d1**2 + d2**2)
    volume += 7.477 * (d1**3 + d2**3) + 0.7854 * (l1 * d1**2 + l2 * d2**2)
    first, second = (
        math.sqrt((745 * length / (m * z)) ** 2 + load) / (0.1 * d**3)
        for length, load, d in ((l1, 1.69e7, d1), (l2, 1.575e8, d2))
    )
    teeth = 27 / (b * m**2 * z) - 1, 397.5 / (b * m**2 * z**2) - 1, 5 - b / m
    shafts = 1.93 * l1**3 / (m * z * d1**4) - 1, 1.9 - l1 + 1.5 * d1, 1.9 - l2 + 1.1 * d2
    return volume, first, *teeth, *shafts, first - 1300, second - 1100


def hatch_cover(x):
    flange, height = x
    bending, shear, sag = 4500 / (flange * height), 1800 / height, 56.2e4 / (7e5 * flange * height**2)
    return flange + 120 * height, sag, bending - 700, shear - 450, sag - 1.5, bending - 7e3 * flange**2


def stepped_shaft(x):
    """Twelve segments of a round cantilever."""
    return sum(d * d for d in x), sum(((k + 1) ** 3 - k**3) / d**4 for k, d in enumerate(x))


def cooling_fins(x):
    count, thickness, height, speed = x
    gap, transfer = (100 - count * thickness) / count, 10 + 12 * speed**0.8
    reach = height * math.sqrt(2 * transfer / (200 * thickness) / 1e3)
    resistance = 5e3 / (count * height * transfer * math.tanh(reach) / reach) + 40 / (speed * gap * count * height)
    return resistance, count * thickness * height, speed**3 * (1 + 8 / gap) * height


DESIGNS = {
    "two-bar truss": Problem(two_bar_truss, [(1e-5, 0.01), (1e-5, 0.01), (1, 3)], 2, 1),
    "I-beam": Problem(i_beam, [(10, 80), (10, 50), (0.9, 5), (0.9, 4.9)], 2, 1),
    "gear train": Problem(gear_train, [(12, 60)] * 4, 2, 1, integers=[0, 1, 2, 3]),
    "speed reducer": Problem(
        speed_reducer,
        [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
        2,
        8,
        integers=[2],
    ),
    "hatch cover": Problem(hatch_cover, [(0.5, 4), (0.5, 50)], 2, 4),
    "stepped shaft": Problem(stepped_shaft, [(1, 5)] * 12),
    "cooling fins": Problem(cooling_fins, [(5, 30), (0.5, 3), (10, 60), (0.5, 6)], 3, integers=[0]),
    "dtlz5, 8 variables": benchmark("dtlz5", variables=8),
    "uf7, 8 variables": benchmark("uf7", variables=8),
    "zdt2, 20 variables": benchmark("zdt2", variables=20, shift=True),
}
