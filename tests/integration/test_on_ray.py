"""Tasks and actors on one shared, private Ray of two CPUs."""

import os
import random
import signal
import time
from pathlib import Path

import numba
import numpy as np
import psutil
import pytest

import distmoea
from distmoea.algorithms.registry import ALGORITHMS
from distmoea.engine.startup.private_ray import private_ray
from tests.algorithms.test_combinatorial import MIXED, mixed
from tests.helpers import bits, stored
from tests.simulators import calls, program_study, record
from tests.week import live_through


@pytest.fixture(scope="module", autouse=True)
def shared_ray():
    with private_ray(2, gpus=False):
        yield


def both(tmp_path, study, **options):
    """Runs the study on Ray, then serially, and checks that the bits agree."""
    results = distmoea.run(study, tmp_path / "ray", address="auto", **options)
    (tmp_path / "serial-now").touch()
    distmoea.run(study, tmp_path / "serial", serial=True)
    assert bits(tmp_path / "ray") == bits(tmp_path / "serial")
    return results


def watched(folder, hazard=None, **options):
    """A problem that notes which processes evaluate it on Ray, and there calls `hazard` first."""

    def function(x):
        if not Path(folder, "serial-now").exists():
            Path(folder, f"pid-{os.getpid()}").touch()
            if hazard:
                hazard(x)
        if x[1] > 0.95:
            raise ValueError("too thick")
        return x[0], 1 - x[0] + x[1]

    return distmoea.Problem(function, [(0, 1)] * 2, **options)


def evaluators(folder):
    return {int(path.name[4:]) for path in folder.glob("pid-*")}


def first_time(path):
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def die_once(folder, calls, victim=os.getpid):
    count = [0]

    def hazard(x):
        count[0] += 1
        if count[0] >= calls and first_time(folder / "killed"):
            os.kill(victim(), signal.SIGKILL)

    return hazard


def test_every_algorithm_gives_the_serial_bits(tmp_path):
    algorithms = {name: {} for name in ALGORITHMS} | {"paes": {"evaluations": {"match": "microga2"}}}
    algorithms["surrogate"] = algorithms["auto"] = {"evaluations": 60, "offspring": 4}
    both(
        tmp_path,
        {"runs": 3, "evaluations": 2000, "algorithms": algorithms, "problems": ["dtlz2", "tanaka"]},
    )


def test_islands_run_in_distinct_processes_that_many_runs_share(tmp_path):
    results = both(
        tmp_path, {"runs": 12, "evaluations": 900, "algorithms": ["microga2"], "problems": {"own": watched(tmp_path)}}
    )
    assert len(evaluators(tmp_path)) == 3 and os.getpid() not in evaluators(tmp_path)
    assert len(results.epochs()) == 12 * 3 * 3 and results.runs().failures.min() > 0


def test_a_compiled_function_that_sometimes_fails_is_reported_as_in_a_serial_run(tmp_path):
    @numba.njit
    def function(x):
        if x[1] > 0.995:
            raise ValueError("too thick")
        return x[0], 1 - x[0] + x[1]

    problems = {"own": distmoea.Problem(function, [(0, 1)] * 2)}
    runs = both(tmp_path, {"runs": 3, "evaluations": 3000, "algorithms": ["microga2"], "problems": problems}).runs()
    assert runs.failures.tolist() == stored(tmp_path / "serial").failures.tolist() and runs.failures.any()
    assert runs.failure_message[runs.failures > 0].str.contains("too thick").all()


def test_more_islands_than_cpus_beside_tasks_on_one_cpu(tmp_path, monkeypatch):
    monkeypatch.setattr("distmoea.engine.capacity.SHARED_ACTORS", 3)
    algorithms = {"ssga": {}, "microga2": {"islands": 7, "archive_size": 20}}
    both(tmp_path, {"runs": 3, "evaluations": 1500, "algorithms": algorithms, "problems": ["zdt1"]}, workers=1)


def coordinator():
    workers = psutil.Process().parent().children()
    return next(each.pid for each in workers if "Coordinator" in " ".join(each.cmdline()) and each.status() != "zombie")


@pytest.mark.parametrize(("algorithm", "victim"), [("ssga", os.getpid), ("microga2", coordinator)])
def test_a_killed_worker_island_or_coordinator_changes_nothing(tmp_path, capsys, algorithm, victim):
    problem = watched(tmp_path, die_once(tmp_path, 750, victim))
    both(tmp_path, {"runs": 4, "evaluations": 1500, "algorithms": [algorithm], "problems": {"own": problem}})
    assert "Lost a batch" in capsys.readouterr().err


def test_a_run_that_always_kills_its_worker_fails_alone(tmp_path):
    def search(problem, evaluate, rng):
        if rng.random() < 0.08:
            os.kill(os.getpid(), signal.SIGKILL)
        evaluate(problem.lower)

    runs = distmoea.run(
        {"runs": 12, "algorithms": {"own": search}, "problems": ["zdt1"]}, tmp_path, address="auto"
    ).runs()
    doomed = [np.random.default_rng(seed).random() < 0.08 for seed in runs.seed]
    assert any(doomed) and (runs.status == "failed").tolist() == doomed
    assert runs.error[doomed].str.contains("died 4 times").all()


def test_an_error_on_the_islands_ends_that_run_and_no_other(tmp_path):
    problems = {"bad": distmoea.Problem(lambda x: 1 / 0, [(0, 1)]), "zdt1": {}}
    distmoea.run(
        {"runs": 2, "evaluations": 900, "algorithms": ["microga2"], "problems": problems}, tmp_path, address="auto"
    )
    runs = stored(tmp_path)
    assert (
        runs.status.tolist() == ["failed"] * 2 + ["ok"] * 2 and runs.error[:2].str.contains("ZeroDivisionError").all()
    )


def test_parallel_evaluation_and_random_sleeps_change_nothing(tmp_path):
    def search(problem, evaluate, rng):
        while True:
            evaluate(rng.random((10, 2)))

    def hazard(x):
        if len(evaluators(tmp_path)) in (1, 3):  # a group begins with one actor, so give the other time to start
            time.sleep(0.05)
        else:
            time.sleep(random.SystemRandom().random() / 1000)
            die(x)

    die = die_once(tmp_path, 50)
    problem = watched(tmp_path, hazard)
    algorithms = {
        **{name: {"offspring": 4} for name in ("ssga", "portfolio", "moead", "smsemoa")},
        **{name: {} for name in ("nsga2", "abyss", "microga")},
        "own": search,
    }
    both(
        tmp_path, {"runs": 1, "evaluations": 160, "parallel": 2, "algorithms": algorithms, "problems": {"own": problem}}
    )
    assert (tmp_path / "killed").exists() and len(evaluators(tmp_path)) >= 4


PARALLEL = {"runs": 1, "evaluations": 200, "parallel": 2, "algorithms": ["nsga2"]}


def test_long_messages_reach_the_evaluators(tmp_path):
    def function(x):
        return np.column_stack([x[:, 0], x[:, 1:].sum(axis=1) - x[:, 0]])

    both(tmp_path, {**PARALLEL, "problems": {"own": distmoea.Problem(function, [(0, 1)] * 5000, vectorized=True)}})


def test_a_dead_evaluator_is_noticed_while_its_forked_child_lives_on(tmp_path):
    def victim():
        if os.fork() == 0:
            os.setsid()
            deadline = time.monotonic() + 90
            while not (tmp_path / "serial-now").exists() and time.monotonic() < deadline:
                time.sleep(0.1)
            (tmp_path / f"outlived-{(tmp_path / 'serial-now').exists()}").touch()
            os._exit(0)
        return os.getpid()

    try:
        both(tmp_path, {**PARALLEL, "problems": {"own": watched(tmp_path, die_once(tmp_path, 20, victim))}})
    finally:
        (tmp_path / "serial-now").touch()
    assert (tmp_path / "killed").exists() and not (tmp_path / "outlived-False").exists()


def test_workers_have_the_users_real_home_and_the_stated_resources(tmp_path):
    def function(x, seed):
        import ray

        assert os.environ["HOME"] == home and ray.get_runtime_context().get_assigned_resources() == {"CPU": 2}
        return x[0], seed

    home, problem = os.environ["HOME"], distmoea.Problem(function, [(0, 1)], cpus=2, noisy=True)
    study = {"runs": 1, "evaluations": 100, "algorithms": ["ssga"], "problems": {"own": problem}}
    assert distmoea.run(study, tmp_path, address="auto").runs().failures.tolist() == [0]


def test_a_wrong_number_of_values_stops_the_study(tmp_path):
    study = {"algorithms": ["ssga"], "problems": {"own": distmoea.Problem(lambda x: x, [(0, 1)] * 3)}}
    with pytest.raises(distmoea.InputError, match=r"ssga on own: .* 2 numbers"):
        distmoea.run(study, tmp_path, address="auto")


def test_a_node_with_other_versions_runs_nothing(tmp_path, monkeypatch):
    from distmoea.engine import calls

    monkeypatch.setattr(calls, "software", lambda real=calls.software: {**real(), "numba": "0.1"})
    with pytest.raises(distmoea.InputError, match=r"numba .* against 0\.1"):
        distmoea.run({"algorithms": ["ssga"], "problems": ["zdt1"]}, tmp_path, address="auto")
    assert stored(tmp_path).empty


@pytest.mark.parametrize(("algorithm", "parallel"), [("ssga", 1), ("nsga2", 3), ("microga2", 4)])
def test_the_record_and_the_kept_folders_equal_the_serial_ones(tmp_path, algorithm, parallel):
    """Only two points fail. Three failures that happened to arrive in a row would have a good point checked again."""
    space = "{ a = { range = [0.01, 0.91], step = 0.015 }, b = { range = [0, 1], step = 1 } }"
    both(
        tmp_path,
        program_study(tmp_path, [algorithm], 330, f"parallel = {parallel}", space),
    )
    on_ray = record(tmp_path / "ray")
    assert on_ray.equals(record(tmp_path / "serial")) and len(calls(tmp_path)) == 2 * (~on_ray.repeat).sum()
    assert (
        len(list(tmp_path.glob("ray/kept/*/*/*/*/stderr.log")))
        == len(on_ray.query("status == 'failed' and not repeat"))
        > 0
    )


def test_on_arrival_one_slow_evaluation_holds_nothing_up(tmp_path):
    """The first evaluation ends only once the others have made sixty. Then one of them is killed."""

    def hazard(x):
        with (tmp_path / "calls").open("a") as file:
            file.write("call\n")
        if first_time(tmp_path / "slow"):
            while len(calls(tmp_path)) < 60:
                time.sleep(0.02)
        elif len(calls(tmp_path)) > 80 and first_time(tmp_path / "killed"):
            os.kill(os.getpid(), signal.SIGKILL)

    problems = {"p": {"use": watched(tmp_path, hazard), "parallel": 3, "order": "arrival"}}
    results = distmoea.run(
        {"runs": 1, "evaluations": 110, "algorithms": ["ssga"], "problems": problems},
        tmp_path / "out",
        address="auto",
    )
    rows = results.evaluations()
    assert rows.evaluation.tolist() == list(range(110)) and results.runs().evaluations.tolist() == [110]
    assert (tmp_path / "killed").exists() and len(calls(tmp_path)) <= (~rows.repeat).sum() + 3
    assert set(results.solutions().f1) <= set(rows.f1)


def test_a_mixed_space_gives_the_serial_bits(tmp_path):
    problems = {"mixed": distmoea.Problem(mixed, space=MIXED)}
    both(tmp_path, {"runs": 2, "evaluations": 400, "algorithms": ["auto", "nsga2"], "problems": problems})


def test_a_week_of_changed_questions(command, tmp_path):
    live_through(tmp_path, lambda file, out: command("run", file, "--out", out, "--address", "auto").err)
