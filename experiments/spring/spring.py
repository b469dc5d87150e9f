"""A helical compression spring: as little steel as possible, and as much safety against yielding."""

import math

import distmoea

LOAD = 400.0  # N
SHEAR_MODULUS = 79_300.0  # MPa
YIELD_STRESS = 900.0  # MPa, in shear
DENSITY = 7.85e-3  # g per cubic mm


def spring(x):
    wire, diameter, coils = x
    index = diameter / wire
    stress = (4 * index + 2) / (4 * index - 3) * 8 * LOAD * diameter / (math.pi * wire**3)
    travel = 8 * LOAD * diameter**3 * coils / (SHEAR_MODULUS * wire**4)
    mass = DENSITY * math.pi**2 / 4 * wire**2 * diameter * (coils + 2)
    safety = YIELD_STRESS / stress
    return (
        mass,
        safety,
        1 - safety,  # each constraint is met at <= 0: it must not yield,
        1 - travel / 25,  # must give 25 mm under the load,
        (wire * (coils + 2) + travel) / 150 - 1,  # fit in 150 mm,
        1 - index / 4,  # and be possible to wind
    )


problem = distmoea.Problem(
    spring,
    bounds={"wire": (2, 10), "diameter": (15, 80), "coils": (3, 25)},
    integers=["coils"],
    objectives={"mass": "min", "safety": "max"},
    constraints=4,
)
