"""The short cuts of an island's host, each against the plain way."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from distmoea import Problem, benchmark
from distmoea.algorithms.island_host import IslandHost
from distmoea.algorithms.microga2 import MicroGa2
from distmoea.engine.mirror import Mirror
from distmoea.problems.evaluation import Evaluation
from distmoea.trial.run import Run
from distmoea.trial.setup import Setup

SIZE = 20


def cohort(problem, budget, epochs):
    """A host, and the arguments for the next epoch of three runs."""
    algorithm = MicroGa2.parse({"archive_size": SIZE, "stop": "budget"})
    searches = [Run(Setup(algorithm, problem, budget), seed).search for seed in range(3)]
    for search in searches:
        search.advance(epochs * 3 * SIZE)
    mirror = Mirror((3, SIZE, searches[0].elite.shape[1]))
    spans = mirror.update({seat: search.elite for seat, search in enumerate(searches)}).spans
    host = IslandHost(SIZE, Evaluation(problem, algorithm.batch()))
    return host, mirror.rows, spans, np.stack([search.ledgers for search in searches])


@pytest.mark.parametrize("name", ["dtlz2", "tanaka"])
@pytest.mark.parametrize(("budget", "epochs"), [(1000, 0), (1000, 1), (1000, 9), (602, 10)])
def test_one_call_equals_an_epoch_at_a_time(name, budget, epochs):
    host, elites, spans, ledgers = cohort(benchmark(name), budget, epochs)
    plain = ledgers.copy()
    news = [host.epoch(elites[begin:end], each)[0] for (begin, end), run in zip(spans, plain) for each in run]
    assert host.epochs(elites, spans, ledgers).tobytes() == np.concatenate(news).tobytes()
    assert ledgers.tolist() == plain.tolist()


def test_one_call_gives_up_at_a_failure_and_changes_nothing():
    failing = numba.njit(lambda x: (x[0], np.nan if x[1] > 0.9 else 1 - x[0]))
    host, elites, spans, ledgers = cohort(Problem(failing, [(0, 1)] * 2), 1000, 0)
    before = ledgers.tolist()
    assert host.epochs(elites, spans, ledgers) is None and ledgers.tolist() == before


memories = st.lists(st.tuples(*[st.sampled_from([0.0, -0.0, 1.0])] * 2), max_size=3)


@given(st.lists(st.dictionaries(st.integers(0, 2), memories, min_size=1), max_size=5))
def test_a_mirror_holds_the_bits_of_whole_memories(epochs):
    sender, receiver = Mirror((3, 3, 2)), Mirror((3, 3, 2))
    for epoch in epochs:
        whole = {seat: np.array(rows).reshape(-1, 2) for seat, rows in epoch.items()}
        changes = sender.update(whole)
        receiver.apply(changes)
        held = [receiver.rows[begin:end].tobytes() for begin, end in changes.spans]
        assert held == [each.tobytes() for each in whole.values()]
        assert not len(sender.update(whole).rows)
