"""A Ray of 6 CPUs and 3 logical GPUs, of which others hold some."""

import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest

import distmoea
from distmoea.engine.startup.private_ray import private_ray
from distmoea.support.environment import environment
from distmoea.support.errors import NodeFault
from tests.helpers import bits, stored, wait_for, write
from tests.integration.test_on_ray import both, evaluators, first_time, watched


@pytest.fixture(scope="module", autouse=True)
def shared_ray():
    with environment({"RAY_OVERRIDE_RESOURCES": '{"GPU": 3}'}), private_ray(6, gpus=True):
        yield


@contextmanager
def held(cpus):
    """By someone else. Yields a function that gives them up."""
    import ray
    from ray.util.placement_group import placement_group, remove_placement_group

    group = placement_group([{"CPU": cpus}])
    ray.get(group.ready(), timeout=60)
    try:
        yield lambda: remove_placement_group(group)
    finally:
        remove_placement_group(group)


def one_run(algorithm, problem, evaluations=300, **keys):
    return {"runs": 1, "evaluations": evaluations, "algorithms": [algorithm], "problems": {"own": problem}, **keys}


def test_islands_make_do_with_one_free_cpu(tmp_path):
    with held(5):
        both(tmp_path, one_run("microga2", watched(tmp_path), 900))
    assert len(evaluators(tmp_path)) == 1


def test_a_run_says_what_it_waits_for_starts_with_what_it_gets_and_takes_more(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("distmoea.engine.backend.WAIT_SECONDS", 1)
    problem, said = watched(tmp_path, lambda x: time.sleep(0 if (tmp_path / "hurry").exists() else 0.5)), []
    with held(4) as free_four, held(2) as free_two, ThreadPoolExecutor() as threads:
        study = threads.submit(both, tmp_path, one_run("nsga2", problem, parallel=5))
        try:
            wait_for(lambda: said.append(capsys.readouterr().err) or "Waiting" in "".join(said))
            free_two()
            wait_for(lambda: len(evaluators(tmp_path)) == 2)
            free_four()
            wait_for(lambda: len(evaluators(tmp_path)) == 5)
        finally:
            free_two()
            (tmp_path / "hurry").touch()
        study.result()
    assert "Waiting for 1 CPU on one node, for nsga2 on own. The cluster has 6 CPUs (0 free)" in "".join(said)


def test_two_studies_on_two_free_cpus_both_finish(tmp_path):
    study = {"runs": 2, "evaluations": 600, "algorithms": ["microga2", "ssga"], "problems": ["zdt1"]}
    with held(4), ThreadPoolExecutor() as threads:
        list(threads.map(lambda name: distmoea.run(study, tmp_path / name, address="auto"), "ab"))
    assert bits(tmp_path / "a") == bits(tmp_path / "b") and len(stored(tmp_path / "a")) == 4


def test_fractions_of_gpus(tmp_path):
    def gather(x):
        deadline = time.monotonic() + 60
        while len(list(tmp_path.glob("pid-*"))) < 6 and time.monotonic() < deadline:
            time.sleep(0.05)

    both(tmp_path, one_run("nsga2", watched(tmp_path, gather, gpus=0.35), 100, parallel=8))
    assert len(evaluators(tmp_path)) == 6
    with pytest.raises(distmoea.InputError, match="gpus: expected a whole number or a fraction"):
        watched(tmp_path, gpus=1.5)


@pytest.mark.parametrize("options", [{}, {"cpus": 2}, {"timeout": 60}], ids=str)
def test_linear_algebra_gives_the_same_bits_and_gets_its_cpus_as_threads(tmp_path, options):
    def function(x):
        from threadpoolctl import threadpool_info

        threads = {each["num_threads"] for each in threadpool_info()} | {int(os.environ["OMP_NUM_THREADS"])}
        assert threads == {options.get("cpus", 1)}
        matrix = np.random.default_rng(0).random((300, 300)) + x[0]
        return x[0], np.linalg.solve(matrix, matrix[0]).sum() - 1e3 * x[0]

    study = {
        **one_run("nsga2", distmoea.Problem(function, [(0, 1)], **options), 8),
        "algorithms": {"nsga2": {"population": 4}},
    }
    before = dict(os.environ)
    assert both(tmp_path, study).runs().failures.tolist() == [0] and dict(os.environ) == before


def test_a_command_gets_its_cpus_as_threads(tmp_path):
    command = ["sh", "-c", "echo {x1} $OMP_NUM_THREADS$OPENBLAS_NUM_THREADS"]
    problem = {"command": command, "bounds": [[0, 1]], "cpus": 2}
    assert both(tmp_path, one_run("paes", problem, 3)).solutions().f2.tolist() == [22]


def fail_twice(flag, value):
    if first_time(flag) or first_time(flag.with_suffix(".again")):  # the warm-up meets the first
        raise OSError("stale file handle")
    return value


class Flaky:
    """A function that a worker fails to load at first."""

    def __init__(self, flag):
        self.flag = flag

    def __call__(self, x):
        return x[0], 1 - x[0]

    def __reduce__(self):
        return fail_twice, (self.flag, lambda x: (x[0], 1 - x[0]))


@pytest.mark.parametrize("algorithm", ["ssga", "microga2"])
def test_a_fault_of_the_node_is_retried_and_not_stored(tmp_path, capsys, algorithm):
    runs = both(tmp_path, one_run(algorithm, distmoea.Problem(Flaky(tmp_path / "failed"), [(0, 1)]))).runs()
    assert runs.status.tolist() == ["ok"] and "stale file handle" in capsys.readouterr().err


def test_a_lasting_fault_leaves_the_runs_missing(tmp_path, capsys):
    def search(problem, evaluate, rng):
        raise NodeFault("the disk is full")

    study = {"runs": 1, "algorithms": {"own": search, "paes": {}}, "problems": ["zdt1"]}
    assert distmoea.run(study, tmp_path, address="auto").runs().algorithm.tolist() == ["paes"]
    assert "not run, after 5 tries" in capsys.readouterr().err


def test_threads_of_one_actor_set_its_process_up_once(tmp_path):
    """The first thread is held inside the set-up, after it has changed directory, until a second has come."""
    import ray

    write(tmp_path / "copy/shipped.json", '{"directory": "distmoea-files/home", "programs": [], "folders": []}')
    write(
        tmp_path / "copy/distmoea-files/home/own.py",
        "import time\nprint(end='.', file=open('loads', 'a'))\ntime.sleep(0.3)\nf = len",
    )

    @ray.remote(max_calls=1)
    def race():
        from distmoea.algorithms.external import plugin
        from distmoea.models.python.loading import fingerprint
        from distmoea.support import places

        change_directory, changed = os.chdir, threading.Event()
        change_directory(tmp_path / "copy")
        os.environ[places.SHIPPED] = "."
        first = {places.SHIPPED: "."}

        class Stale(dict):  # as a second thread that read the variable before the first one rewrote it
            __getitem__, __contains__ = first.__getitem__, first.__contains__

        places.os = type("os", (), {"environ": Stale(), "path": os.path})
        places.os.chdir = lambda path: (change_directory(path), changed.set(), time.sleep(0.3))
        with ThreadPoolExecutor() as threads:
            one = threads.submit(places.here, "/home")
            assert changed.wait(60), one.result()
            folders = [threads.submit(places.here, "/home").result(), one.result()]
            code = fingerprint("own.py:f", folders[0])
            list(threads.map(lambda _: plugin._load("own.py:f", "/home", code), range(2)))
        return folders

    home = tmp_path / "copy/distmoea-files/home"
    assert ray.get(race.remote()) == [home, home] and (home / "loads").read_text() == "."
