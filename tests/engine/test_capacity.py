import pytest

from distmoea import Problem
from distmoea.engine.capacity import Resources, count_fitting, load, shape_for
from tests.study.test_queue import queue_of

OWN = Problem(len, [(0, 1)])


def needing(parallel, **resources):
    return queue_of(1, "nsga2", Problem(len, [(0, 1)], **resources), parallel=parallel)


@pytest.mark.parametrize(
    ("nodes", "queue", "shape"),
    [
        ([(8, 0)], queue_of(1, "microga2"), (3, 0, (1, 0))),
        ([(1, 0)], queue_of(1, "microga2"), (2, 0, (0.5, 0))),
        ([(1, 0)], queue_of(1, "microga2", OWN), (3, 0, (0.333, 0))),
        ([(1, 0), (1, 0)], queue_of(1, "microga2", OWN), (3, 0, (0.5, 0))),
        ([(2, 0)], queue_of(1, "microga2", OWN, islands=100), (8, 0, (0.25, 0))),
        ([(2, 0)], needing(8), (0, 8, (0.25, 0))),
        ([(16, 0)], queue_of(1, "microga2", parallel=12), (3, 12, (1, 0))),
        ([(16, 2)], needing(8, cpus=4, gpus=1), (0, 2, (4, 1))),
        ([(16, 3)], needing(8, gpus=0.35), (0, 6, (1, 0.35))),
        ([], needing(8), (0, 1, (1, 0))),
    ],
)
def test_a_group_fits_the_cluster(nodes, queue, shape):
    assert shape_for(queue, [Resources(*node) for node in nodes]) == shape


@pytest.mark.parametrize(
    ("need", "count"),
    [
        ((1, 0), 7),
        ((2, 0), 3),
        ((0.3, 0), 23),
        ((0.1, 0.35), 8),
        ((0.1, 0.6), 4),
        ((0.1, 1 / 3), 12),
        ((1, 2), 1),
        ((5, 0), 0),
    ],
)
def test_nothing_spans_two_nodes_and_no_fraction_two_gpus(need, count):
    assert count_fitting([Resources(4, 3), Resources(3, 1)], Resources(*need)) == count


def test_the_load_counts_the_unusable_rest_of_a_gpu():
    assert load([Resources(60, 3)], [(6, Resources(1, 0.35))]) == 1
    assert load([Resources(4, 0)], [(3, Resources(0.5)), (1, Resources(1))]) == 0.625
