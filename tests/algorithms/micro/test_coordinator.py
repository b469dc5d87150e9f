"""The coordinator's rules, each on a case built to trigger it."""

import numpy as np
import pytest

from distmoea import Problem, benchmark, minimize
from distmoea.algorithms.micro import microga2
from distmoea.algorithms.micro.island import EpochReport
from distmoea.trial.run import Run
from tests.helpers import setup_of


class Coordinator:
    """A real coordinator, fed with made-up epochs."""

    def __init__(self, **settings):
        problem = Problem(lambda x: x, [(0, 1)] * 2)
        self.search = Run(setup_of(microga2.MicroGa2.parse(settings), problem, 10**6), 1).search

    def epoch(self, *found, held=0, quiet=0):
        """Each island's new points, by their objectives. Returns that epoch's log."""
        islands = self.search.islands
        found = [
            np.array([[0, 0, *point, 0] for point in points], dtype=float).reshape(-1, 5)
            for points in found or [[]] * len(islands)
        ]
        islands["found"], islands["members"], islands["quiet_offers"] = list(map(len, found)), held, quiet
        self.search.close_epoch([EpochReport(each, None) for each in found])
        return {name: values[-len(islands) :].tolist() for name, values in self.search.epochs().items()}


def line(*positions):
    return [(each, -each) for each in positions]


def test_the_worst_operator_gives_way_to_the_best():
    coordinator = Coordinator()
    log = coordinator.epoch(line(1), line(2, 3, 4), line(5, 6))
    assert log["operator"] == ["sbx", "two-point", "hybrid"]
    assert log["contribution"] == [1, 3, 2] and log["swapped_to"] == ["two-point", None, None]
    log = coordinator.epoch(line(7, 8), line(9), line(10, 11))
    assert log["operator"] == ["two-point", "two-point", "hybrid"] and log["swapped_to"] == [None, "hybrid", None]


@pytest.mark.parametrize("found", [(line(1), line(2), line(3, 4)), (line(1, 2), line(3, 4), line(5)), ([], [], [])])
def test_a_tie_changes_nothing(found):
    coordinator = Coordinator()
    assert coordinator.epoch(*found)["swapped_to"] == [None] * 3
    assert coordinator.search.islands["operator"].tolist() == [0, 1, 2]


def test_only_what_survives_the_merge_is_a_contribution():
    coordinator = Coordinator()
    coordinator.epoch(line(1), [], [])
    assert coordinator.epoch([(5, 0), (4, -1), *line(1)], line(3), line(3, 4))["contribution"] == [0, 1, 1]


@pytest.mark.parametrize(
    ("held", "quiet", "stage"),
    [([100, 100, 99], 199, "exploration"), (100, 0, "exploitation"), (5, [0, 200, 0], "exploitation")],
)
def test_the_stage_switch(held, quiet, stage):
    coordinator = Coordinator()
    coordinator.epoch(held=held, quiet=quiet)
    assert coordinator.search.islands["quiet_offers"].any() == (stage == "exploration")
    assert coordinator.epoch()["stage"] == [stage] * 3


@pytest.mark.parametrize(("stop", "reason"), [("converged", "converged"), ("budget", None)])
def test_it_stops_when_all_islands_converge_in_the_second_stage(stop, reason):
    coordinator = Coordinator(stop=stop)
    for quiet in (200, [200, 199, 200]):
        coordinator.epoch(quiet=quiet)
        assert coordinator.search.stop_reason is None
    coordinator.epoch(quiet=200)
    assert coordinator.search.stop_reason == reason


@pytest.mark.parametrize(("points", "settles_at"), [(100, 34), (50, 25), (12, 8)])
def test_the_grid_adapts_into_the_band(points, settles_at):
    coordinator = Coordinator()
    coordinator.epoch([(i, points - i) for i in range(points)], [], [])
    history = [25, *(coordinator.epoch()["subdivisions"][0] for _ in range(30))]
    assert np.abs(np.diff(history)).max() <= 1
    crowd = coordinator.search._state.archive.crowd[:points]
    assert 1.5 <= points / round((1 / crowd).sum()) <= 3
    assert np.sign(history[-1] - 25) == np.sign(settles_at - 25) and history[-1] == history[-5]


def test_a_run_needs_no_budget_and_says_why_it_stopped():
    result = minimize("kursawe", "microga2", seed=1)
    log = result.epochs()
    assert result.stop_reason == "converged" and log.evaluations.max() == result.evaluations < 50_000
    assert log.stage.unique().tolist() == ["exploration", "exploitation"]
    assert log.archive_size.iloc[-1] == len(result.f) == 100
    assert minimize("kursawe", "microga2", seed=1, evaluations=1000).stop_reason == "cap"


def test_its_own_cap_ends_a_run_that_never_converges():
    calls = iter(range(10**9))
    result = minimize(Problem(lambda x: [-next(calls)] * 2, [(0, 1)]), "microga2", archive_size=8, islands=1, seed=1)
    assert (result.stop_reason, result.evaluations) == ("cap", 8 * microga2.CAP_EPOCHS)


@pytest.mark.parametrize("islands", [1, 2, 7])
def test_any_number_of_islands(islands):
    result = minimize(
        benchmark("dtlz2"), "microga2", islands=islands, archive_size=20, stop="budget", evaluations=1001, seed=1
    )
    first = result.epochs().query("epoch == 0")
    assert first.operator.tolist() == (["sbx", "two-point", "hybrid"] * 3)[:islands]
    assert result.evaluations == 1001 and 10 < len(result.f) <= 20


def test_operators_rank_by_their_mean_and_the_weakest_island_switches():
    coordinator = Coordinator(islands=4)  # SBX has two islands: the greatest sum, and the least mean
    log = coordinator.epoch(line(1, 2, 3, 4), line(5, 6, 7, 8), line(9, 10, 11), line(12))
    assert log["swapped_to"] == [None, None, None, "two-point"]


def test_the_grid_starts_at_25_and_keeps_at_least_2():
    coordinator = Coordinator()
    history = [coordinator.epoch(line(1), [], [])["subdivisions"][0] for _ in range(30)]
    assert history == [*range(25, 2, -1), *[2] * 7]


def test_each_island_gets_t_evaluations_an_epoch_and_the_merged_memory():
    coordinator = Coordinator(archive_size=40)
    assert [coordinator.epoch(line(1), line(2), line(3))["evaluations"][0] for _ in range(2)] == [120, 240]
    assert coordinator.search.islands["evaluations"].tolist() == [40] * 3
    assert sorted(coordinator.search.global_memory[:, 2]) == [1, 2, 3]


def test_the_defaults():
    settings = microga2.MicroGa2.parse({})
    assert (settings.archive_size, settings.islands, settings.default_budget()) == (100, 3, 900_000)
