"""`auto` beside the two searches that it combines, as the budget grows, on held-out problems of 5 or more variables."""

from multiprocessing import get_context

import numpy as np

from benchmarks.budget import long_run, share
from benchmarks.common import show
from benchmarks.held_out import HELD_OUT

BUDGETS, RUNS = (50, 200, 1_000, 5_000), 3
MOST_FOR_SURROGATE = 1_000  # it is not meant for more


def main():
    names = [name for name, each in HELD_OUT.items() if each.variables >= 5]
    for name in names:
        long_run(name)
    with get_context("fork").Pool(2) as pool:

        def shares(who, budgets):
            """[problem, budget]"""
            found = pool.starmap(share, [(name, who, budget, RUNS) for name in names for budget in budgets], 1)
            return np.array(found)[:, 0].reshape(len(names), -1)

        auto, better = shares("auto", BUDGETS), shares("portfolio", BUDGETS)
        surrogate = shares("surrogate", [each for each in BUDGETS if each <= MOST_FOR_SURROGATE])
    better[:, : surrogate.shape[1]] = np.maximum(better[:, : surrogate.shape[1]], surrogate)
    rows = zip([*names, "mean"], [*auto, auto.mean(axis=0)], [*better, better.mean(axis=0)])
    show(
        ["`auto` (the better of `surrogate` and `portfolio`)", *(f"{each:,}" for each in BUDGETS)],
        [[name, *(f"{a:.3f} ({b:.3f})" for a, b in zip(ours, theirs))] for name, ours, theirs in rows],
    )
