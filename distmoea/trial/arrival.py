"""`order = "arrival"`: each evaluator gets a new point the moment it is free.

Such a run is never paused, since a pause would leave evaluators waiting for the slowest. It resumes from its record.
"""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

import numpy as np

from distmoea.algorithms.base import SteadyState
from distmoea.evaluation.scorer import Scorer
from distmoea.models.model import Answer
from distmoea.support import sizes
from distmoea.support.arrays import Floats
from distmoea.trial.stepper import Stepper


def run_on_arrival(search: SteadyState, scorer: Scorer, observe: Callable[[], None]) -> None:
    """After an error, the evaluations under way still end, and are recorded."""
    stepper, path, question = Stepper(search, scorer), scorer.path, scorer.problem.question

    def evaluate(key: int) -> tuple[int, Floats, Answer | None]:
        x, y = stepper.coordinates(key).copy(), np.empty((1, len(question.outputs)))
        x[:, question.space.integers] = np.rint(x[:, question.space.integers]) + 0.0
        failures, replaced = path.evaluate(x, y, key, scorer.seed)
        if replaced:
            stepper.coordinates(key)[:] = x
        return key, y[0], failures.get(0)

    running: set[Future[tuple[int, Floats, Answer | None]]] = set()
    with ThreadPoolExecutor(sizes.PARALLEL) as threads:  # each waits for one evaluator
        while scorer.spent < scorer.budget:
            if stepper.asked < scorer.budget and len(running) < path.model.capacity:
                key = stepper.ask()
                if not path.model.is_remote or path.has_answer(stepper.codes(key), key):
                    stepper.tell(*evaluate(key))
                else:
                    running.add(threads.submit(evaluate, key))
                ended, running = wait(running, 0)
            else:
                ended, running = wait(running, 0.2, FIRST_COMPLETED)  # more evaluators may start meanwhile
            for each in ended:
                stepper.tell(*each.result())
            observe()
