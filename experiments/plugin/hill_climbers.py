"""A new algorithm: one hill climber for each of many weightings of the objectives."""

import numpy as np


def hill_climbers(problem, evaluate, rng, climbers=50, step=0.1):
    weights = rng.dirichlet(np.ones(problem.objectives), climbers)
    x = rng.uniform(problem.lower, problem.upper, (climbers, problem.variables))
    f, violation = evaluate(x)
    while True:  # `evaluate` ends the run when the budget is spent
        moves = rng.normal(0, step, x.shape) * (rng.random(x.shape) < 2 / problem.variables)
        tried = np.clip(x + moves * (problem.upper - problem.lower), problem.lower, problem.upper)
        tried_f, tried_violation = evaluate(tried)
        lower = (weights * tried_f).max(axis=1) <= (weights * f).max(axis=1)
        better = (tried_violation < violation) | ((tried_violation == violation) & lower)
        x[better], f[better], violation[better] = tried[better], tried_f[better], tried_violation[better]
