"""Problems that no search was tuned on. They were set aside first, and are run only for the published figures."""

import math

import numpy as np

from distmoea import Problem, benchmark


def coil_spring(x):
    wire, coil, turns = x
    index = coil / wire
    stress = 8 * 450 * coil / (math.pi * wire**3) * ((4 * index - 1) / (4 * index - 4) + 0.615 / index)
    rate = 79e3 * wire**4 / (8 * turns * coil**3)
    return math.pi**2 * coil * wire**2 * (turns + 2) / 4, stress, 4 - index, 30 - 450 / rate, wire * turns - 120


def flywheel(x):
    outer, bore, width, speed = x
    mass = 7850 * math.pi * width * outer**2 * (1 - bore**2)
    hoop = 7850 * (speed * outer) ** 2 * (3.3 + 0.7 * bore**2) / 4
    return mass, -mass * outer**2 * (1 + bore**2) * speed**2 / 4e6, hoop / 3e8 - 1


def pipeline(x):
    """Eight pipes in a row, each of which carries less water than the one before."""
    flows, lengths = np.linspace(0.8, 0.1, 8), np.array([9, 4, 7, 12, 5, 8, 3, 10]) * 100
    losses = 10.7 * lengths * (flows / 130) ** 1.85 / x**4.87
    return lengths @ x**1.5, losses.sum(), (flows / (math.pi * x**2 / 4)).max() - 3


def absorber(x):
    """A tuned mass on a machine: its mass, and the machine's worst response. Each frequency gives a peak."""
    mass, tuning, damping = x
    r = np.linspace(0.5, 1.5, 60)
    own = tuning**2 + 2j * damping * tuning * r
    return mass, np.abs((own - r**2) / ((1 - r**2 + 0.02j * r) * (own - r**2) - mass * r**2 * own)).max()


def coating(x):
    """Six layers on glass: the mean reflectance over the visible band, and the thickness."""
    waves, admittance = np.linspace(420, 680, 12), 1.52 + 0j
    for index, thickness in zip((2.3, 1.38) * 3, x):
        tangent = 1j * np.tan(2 * math.pi * index * thickness / waves)
        admittance = index * (admittance + index * tangent) / (index + admittance * tangent)
    return np.mean(np.abs((1 - admittance) / (1 + admittance)) ** 2), x.sum()


def antenna_array(x):
    """The weights of ten pairs of elements: the highest side lobe in decibels, and the loss of gain."""
    pattern = np.cos(np.outer(np.linspace(0.13, 1, 80), np.arange(10) + 0.5) * math.pi) @ x
    return 20 * math.log10(np.abs(pattern).max() / x.sum()), 1 - x.sum() ** 2 / (10 * x @ x)


def dispatch(x):
    """Five generators with valve points, and a sixth that makes up the demand: cost and emission."""
    power = np.append(x, 900 - x.sum())
    valves = np.abs(40 * np.sin(0.08 * (power - 50)))
    cost = np.array([8, 9, 10, 11, 12, 9.5]) @ power + 0.004 * power @ power + valves.sum()
    return cost, np.array([9, 7, 4, 3, 2, 6]) @ power**2 / 1e3, abs(power[-1] - 175) - 125


def investments(x):
    """Thirty assets in one market: the variance, and the return foregone."""
    weights, k = x / x.sum(), np.arange(30)
    market, own = 0.05 + 0.1 * (k * 7 % 30) / 30, 0.1 + 0.2 * (k * 11 % 30) / 30
    return (weights @ market) ** 2 + np.square(weights * own).sum(), -weights @ (0.5 * market + 0.1 * own)


def heating(x):
    """A room's heater in each of 24 hours: the bill, and the discomfort."""
    hours, temperature, discomfort = np.arange(24), 17.0, 0.0
    for hour, power in zip(hours, x):
        temperature += 0.8 * power - 0.12 * (temperature - 5 + 4 * math.cos(hour * math.pi / 12))
        discomfort += (temperature - 21) ** 2 * (1 if 7 <= hour < 23 else 0.1)
    return x @ (0.2 + 0.15 * (np.abs(hours - 17) < 4)), math.sqrt(discomfort / 24)


def reactor(x):
    """A batch of A to B to C: the share that is not B, the waste, and the heat."""
    kelvin, hours, catalyst = x
    first, second = 4e6 * catalyst * math.exp(-5200 / kelvin), 9e9 * math.exp(-8600 / kelvin)
    left = math.exp(-first * hours)
    made = first * (left - math.exp(-second * hours)) / (second - first)
    return 1 - made, 1 - made - left, (kelvin - 290) * (1 + hours) + 40 * catalyst


HELD_OUT = {
    "coil spring": Problem(coil_spring, [(2, 9), (12, 70), (3, 30)], 2, 3, integers=[2]),
    "flywheel": Problem(flywheel, [(0.15, 0.6), (0.1, 0.9), (0.03, 0.2), (200, 1200)], 2, 1),
    "pipeline": Problem(pipeline, [(0.2, 1.2)] * 8, 2, 1),
    "vibration absorber": Problem(absorber, [(0.01, 0.3), (0.5, 1.3), (0.01, 0.5)]),
    "optical coating": Problem(coating, [(5, 160)] * 6),
    "antenna array": Problem(antenna_array, [(0.05, 1)] * 10),
    "power dispatch": Problem(dispatch, [(50, 300)] * 5, 2, 1),
    "investments": Problem(investments, [(0.001, 1)] * 30),
    "heating": Problem(heating, [(0, 5)] * 24),
    "batch reactor": Problem(reactor, [(300, 370), (0.2, 6), (0.3, 2)], 3),
    "wfg6, 8 variables": benchmark("wfg6", variables=8),
    "uf2, 12 variables": benchmark("uf2", variables=12),
    "mw3, 6 variables": benchmark("mw3", variables=6),
    "zdt3, 15 variables": benchmark("zdt3", variables=15, shift=True),
}
