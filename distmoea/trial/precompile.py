"""`python -m distmoea.trial.precompile` fills the compile cache, as when building an image."""

import warnings

from distmoea.algorithms.registry import ALGORITHMS
from distmoea.problems.suites.catalogue import CATALOGUE
from distmoea.trial.minimize import minimize
from distmoea.trial.optimizer import Optimizer

if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)  # one point is seldom feasible
    for name in CATALOGUE:
        minimize(name, "sample", evaluations=1, seed=0)
    minimize("tsp", "portfolio", evaluations=500, seed=0)
    for name in ALGORITHMS:
        minimize("zdt1", name, evaluations={"portfolio": 25_000, "surrogate": 1, "auto": 1}.get(name, 500), seed=0)
    for name in ("ssga", "portfolio"):
        optimizer = Optimizer([(0, 1)], algorithm=name)
        optimizer.tell(optimizer.ask(), (0, 0))
