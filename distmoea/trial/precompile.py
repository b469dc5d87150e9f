"""`python -m distmoea.trial.precompile` fills the compile cache, as when building an image."""

from distmoea.algorithms.island_host import IslandHost
from distmoea.algorithms.registry import ALGORITHMS
from distmoea.problems.catalogue import CATALOGUE, benchmark
from distmoea.problems.evaluation import Evaluation
from distmoea.trial.minimize import minimize

if __name__ == "__main__":
    for name in CATALOGUE:
        problem = benchmark(name)
        problem.function(problem.lower)
    for name in ALGORITHMS:
        minimize("zdt1", name, evaluations=500, seed=0)
    IslandHost(100, Evaluation(benchmark("zdt1"), 1)).warm_up()
