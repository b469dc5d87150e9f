"""Sizing batches and crews, and counting CPUs."""

import os

import pytest

from distmoea import Problem, benchmark
from distmoea.algorithms.registry import ALGORITHMS
from distmoea.engine.backlog import Backlog, Lane
from distmoea.engine.batch import Harvest, Ticket
from distmoea.engine.cpus import usable_cpus
from distmoea.engine.crew import Node, shape_for
from distmoea.trial.setup import Setup
from tests.helpers import write


def lane_of(runs, name="ssga", problem=None, parallel=1, **settings):
    setup = Setup(ALGORITHMS[name].parse(settings), problem or benchmark("zdt1"), 25_000)
    return Lane(("a", "p"), setup, parallel, (Ticket(run, run) for run in range(runs)), runs)


@pytest.mark.parametrize(("seconds", "runs", "size"), [(0.02, 1000, 25), (3600, 1000, 1), (0.02, 9, 2)])
def test_batches_are_sized_by_measured_time(seconds, runs, size):
    backlog, lane = Backlog(30), lane_of(runs)
    backlog.lanes[lane.pair] = lane
    probe = backlog.take(lane, slots=2)
    lane.settle(probe, Harvest(seconds=seconds * 0.999, evaluations=25_000))
    assert (len(probe.tickets), len(backlog.take(lane, slots=2).tickets)) == (1, size)


@pytest.mark.parametrize(
    ("nodes", "lane", "shape"),
    [
        ([(8, 0)], lane_of(1, "microga2"), (3, 0, 1, 0)),
        ([(1, 0)], lane_of(1, "microga2"), (3, 0, 0.333, 0)),
        ([(1, 0), (1, 0)], lane_of(1, "microga2"), (3, 0, 0.5, 0)),
        ([(2, 0)], lane_of(1, "microga2", islands=100), (8, 0, 0.25, 0)),
        ([(2, 0)], lane_of(1, "nsga2", parallel=8), (0, 8, 0.25, 0)),
        ([(16, 0)], lane_of(1, "microga2", parallel=12), (3, 12, 1, 0)),
        ([(16, 2)], lane_of(1, "nsga2", Problem(len, [(0, 1)], cpus=4, gpus=1), parallel=8), (0, 2, 4, 1)),
    ],
)
def test_a_crew_always_fits_the_cluster(nodes, lane, shape):
    assert shape_for(lane, [Node(str(k), *node) for k, node in enumerate(nodes)]) == shape


@pytest.mark.parametrize(
    ("files", "cpus"),
    [
        ({}, 6),
        ({"cpu.max": "max 100000"}, 6),
        ({"cpu.max": "50000 100000"}, 1),
        ({"a/cpu.max": "300000 100000", "a/b/cpu.max": "400000 100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "200000", "cpu/cpu.cfs_period_us": "100000"}, 2),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 6),
    ],
)
def test_cpus_follow_affinity_and_cgroups(tmp_path, monkeypatch, files, cpus):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(6)), raising=False)
    for name, text in files.items():
        write(tmp_path / name, text)
    assert usable_cpus(tmp_path, write(tmp_path / "membership", "0::/a/b\n")) == cpus
