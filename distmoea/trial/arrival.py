"""`order = "arrival"`: each evaluator gets a new point the moment it is free.

Such a run is one piece, since a pause would leave evaluators waiting for the slowest. It resumes from its record.
"""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

import numpy as np

from distmoea.algorithms.base import SteadyState
from distmoea.evaluation.scorer import Scorer, noise_seed
from distmoea.models.python.function import Note
from distmoea.problems.parallel import Pool
from distmoea.problems.problem import spec_of
from distmoea.support import sizes
from distmoea.support.arrays import Floats
from distmoea.trial.stepper import Stepper


def run_on_arrival(search: SteadyState, evaluation: Scorer, pool: Pool | None, observe: Callable[[], None]) -> None:
    """After an error, the evaluations under way still end, and are recorded."""
    stepper, spec, record, respond = (
        Stepper(search, evaluation),
        spec_of(evaluation.problem),
        evaluation.record,
        evaluation.respond,
    )
    assert record is not None and respond is not None

    def evaluate(number: int, point: Floats) -> tuple[int, Floats, Note | None]:
        y, seeds = np.empty((1, spec.outputs.count)), [noise_seed(evaluation.seed, number)] if spec.noisy else None
        notes = respond(point[None], y, number, seeds)
        return number, y[0], notes.get(0) if notes else None

    running: set[Future[tuple[int, Floats, Note | None]]] = set()
    with ThreadPoolExecutor(sizes.PARALLEL) as threads:  # each waits for one evaluator
        while evaluation.spent < evaluation.budget:
            if stepper.asked < evaluation.budget and (pool is None or len(running) < pool.size):
                number, point = stepper.ask()
                if pool is None or point in record or record.earlier_point(number) is not None:
                    stepper.tell(*evaluate(number, point))
                else:
                    running.add(threads.submit(evaluate, number, point))
                ended, running = wait(running, 0)
            else:
                ended, running = wait(running, 0.2, FIRST_COMPLETED)  # the pool may grow meanwhile
            for each in ended:
                stepper.tell(*each.result())
            observe()
