"""`submit` on a head and two workers that share no files with the client. The tests share one cluster."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager

import psutil
import pytest

import distmoea
from tests import hosts as cluster
from tests.helpers import ROOT, bits, count_stored, needs, started, stored, wait_for, write
from tests.simulators import record
from tests.stock import stock_environment
from tests.week import DAYS, live_through

REASON = cluster.why_not()
pytestmark = pytest.mark.skipif(bool(REASON) and not os.environ.get("CI"), reason=str(REASON))
AT = ("--address", cluster.ADDRESS)

# `common` is only how a test watches the hosts, and holds their work so that a fault lands mid-study.
PROBLEM = """
import socket, time
from pathlib import Path
import distmoea, shape

COMMON, OFFSET = Path("{common}"), float(Path(__file__).with_name("secret.dat").read_text())
calls = 0

def function(x):
    global calls
    calls += 1
    if calls % 100 == 1 and (COMMON / "watching").exists():
        import ray
        kind = "island" if ray.get_runtime_context().get_actor_id() else "trial"
        (COMMON / f"{{kind}}-on-{{socket.gethostname()}}").touch()
        while (COMMON / "hold").exists():
            (COMMON / f"held-on-{{socket.gethostname()}}").touch()
            time.sleep(0.05)
        is_alone = (COMMON / "spread").exists() and len(list(COMMON.glob(f"{{kind}}-on-*"))) < 2
        time.sleep(0.6 if is_alone else 0.06)
    return x[0], OFFSET + shape.rest(x)

problem = distmoea.Problem(function, [(0, 1)] * 2)
"""
STUDY = """
runs = 6
evaluations = 900
[algorithms]
microga2 = {}
ssga = {}
nsga2 = { evaluations = { match = "microga2" } }
[problems]
zdt1 = {}
own = { use = "../code/own.py:problem", files = ["../code/secret.dat"] }
"""
WIDE = """
runs = 1
evaluations = 900
algorithms = ["nsga2"]
problems.own = { use = "../code/own.py:problem", files = ["../code/secret.dat"], parallel = 4 }
"""


@pytest.fixture(scope="module")
def hosts():
    with cluster.network() as hosts:
        write(hosts.client / "code/own.py", PROBLEM.format(common=hosts.common))
        write(hosts.client / "code/shape.py", "def rest(x):\n    return x[1] - x[0]\n")
        write(hosts.client / "code/secret.dat", "3")
        write(hosts.client / "code/.gitignore", "*.dat\n")
        write(hosts.client / "studies/study.toml", STUDY)
        write(hosts.client / "studies/wide.toml", WIDE)
        yield hosts


@pytest.fixture(scope="module")
def expected(hosts):
    """The bits of a local run, for up to 24 runs."""
    distmoea.run(hosts.client / "studies/study.toml", hosts.client / "local", serial=True, runs=24)
    (hosts.common / "watching").touch()
    everything = bits(hosts.client / "local")
    return lambda runs, *names: {
        key: value for key, value in everything.items() if key[2] < runs and set(names) <= set(key)
    }


def seen(hosts, kind):
    return {path.name.removeprefix(f"{kind}-on-") for path in hosts.common.glob(f"{kind}-on-*")}


def hold(hosts, out, on):
    """Wait for some results, then stop all work in its tracks."""
    before = count_stored(hosts.client / out)
    wait_for(lambda: count_stored(hosts.client / out) > before)
    (hosts.common / "hold").touch()
    wait_for(lambda: on in seen(hosts, "held"))


@contextmanager
def watching_demand(hosts):
    """Yields a function that gives the CPUs that an autoscaler is asked for."""
    look = f"""
import ray, sys
from ray.autoscaler.v2.sdk import get_cluster_resource_state
client = ray._raylet.GcsClient("{cluster.HEAD}:6379")
for _ in sys.stdin:
    state = get_cluster_resource_state(client)
    asked = [each for rule in state.cluster_resource_constraints for each in rule.resource_requests]
    print(sum(each.count * each.request.resources_bundle["CPU"] for each in [*state.pending_resource_requests, *asked]))
"""
    environment = {**hosts.environment, "RAY_AUTH_MODE": "token"}
    with started([*hosts.inside, sys.executable, "-uc", look], env=environment, stdin=subprocess.PIPE) as watcher:
        yield lambda: print(file=watcher.stdin, flush=True) or float(watcher.stdout.readline())


def release(hosts):
    for path in [hosts.common / "hold", hosts.common / "spread", *hosts.common.glob("*-on-*")]:
        path.unlink(missing_ok=True)


@pytest.fixture(autouse=True)
def whole_cluster(hosts):
    """A test that changes the cluster leaves none, and the next gets a new one."""
    hosts.restore(head=0, a=2, b=2)
    before = dict(hosts.running)
    yield
    release(hosts)
    if hosts.running != before:
        hosts.kill()


def test_a_submitted_study_equals_a_local_one(hosts, expected):
    (hosts.common / "spread").touch()  # work is slow until both hosts have some, or one could finish it alone
    status, out, err = hosts.distmoea("submit", "studies/study.toml", *AT)
    assert (status, out) == (0, "results/study: 36 of 36 runs stored (36 new)\n"), err
    assert bits(hosts.client / "results/study") == expected(6)
    assert seen(hosts, "trial") == seen(hosts, "island") == {"a", "b"}
    assert len(distmoea.load(hosts.client / "results/study").indicators("hv")) == 36
    token = hosts.environment["RAY_AUTH_TOKEN"]
    files = [path for path in (*hosts.client.rglob("*"), *hosts.common.iterdir()) if path.is_file()]
    assert token not in err and not any(token.encode() in path.read_bytes() for path in files)


@pytest.mark.parametrize(("token", "message"), [("wrong", "refused the token"), ("", "none is set")])
def test_a_wrong_or_missing_token(hosts, token, message):
    status, _, err = hosts.distmoea("status", "any", *AT, RAY_AUTH_TOKEN=token, HOME=str(hosts.client))
    assert status == 2 and message in err and err.count("\n") == 1


def test_detach_status_fetch_stop_and_the_autoscalers_view(hosts, expected):
    submit = ("submit", "studies/study.toml", *AT, "--out", "apart", "--algorithms", "ssga", "--runs", 24)
    (hosts.common / "hold").touch()
    job = hosts.distmoea(*submit, "--detach")[1].strip()
    with watching_demand(hosts) as demand:
        wait_for(lambda: seen(hosts, "held") and demand() == 20)  # all the runs that the four CPUs leave waiting
    wait_for(lambda: "running; 24 of 48 runs done" in hosts.distmoea("status", job, *AT)[1])
    assert hosts.distmoea(*submit, "--detach")[1].strip() == job
    assert "24 new runs" in hosts.distmoea("fetch", job, *AT, "--out", "apart")[1]

    assert hosts.distmoea("stop", job, *AT)[1] == f"{job}: stopped\n"
    assert "0 new runs" in hosts.distmoea("fetch", job, *AT, "--out", "apart")[1]
    assert bits(hosts.client / "apart") == expected(24, "ssga", "zdt1")


def test_a_killed_driver_leaves_no_demand_and_one_run_evaluates_on_two_hosts(hosts, expected):
    for name in ("code", "studies"):
        shutil.copytree(hosts.client / name, hosts.disk_of("head") / name)
    (hosts.common / "hold").touch()
    many = ("--address", f"{cluster.HEAD}:6379", "--algorithms", "ssga", "--problems", "own", "--runs", 200)
    with watching_demand(hosts) as demand:
        with hosts.begin("run", "studies/study.toml", *many, on="head") as driver:
            wait_for(lambda: demand() == 196)
            psutil.Process(driver.pid).children()[0].kill()
        wait_for(lambda: demand() == 0)
    release(hosts)

    (hosts.common / "spread").touch()
    flags = ("--address", f"{cluster.HEAD}:6379", "--out", hosts.common / "direct")
    status, _, err = hosts.distmoea("run", "studies/wide.toml", *flags, on="head")
    assert status == 0 and seen(hosts, "island") == {"a", "b"}, err
    assert bits(hosts.common / "direct") == expected(1, "nsga2", "own")


@needs("ngspice")
def test_the_amplifier_is_submitted_and_goes_on_from_the_record_at_home(hosts):
    study = shutil.copytree(ROOT / "experiments/amplifier", hosts.client / "amplifier") / "amplifier.toml"
    text = study.read_text().replace("timeout = 20", 'timeout = 20\nkeep = "all"\nparallel = 2')
    study.write_text(text.replace("= 200", "= 24"))
    home = distmoea.run(study, hosts.client / "grown", serial=True).evaluations()
    shutil.copytree(hosts.client / "grown", hosts.client / "whole")
    study.write_text(text.replace("= 200", "= 60"))
    status, _, err = hosts.distmoea("submit", "amplifier/amplifier.toml", *AT, "--out", "grown")
    assert status == 0 and "amplifier: 60 evaluations" in err, err
    distmoea.run(study, hosts.client / "whole", serial=True)
    assert record(hosts.client / "grown").equals(record(hosts.client / "whole"))
    assert distmoea.load(hosts.client / "grown").evaluations().seconds[:24].equals(home.seconds)
    assert len(list(hosts.client.glob("grown/kept/amplifier/auto/run-0/*/amp.cir"))) == 60


def test_a_week_of_changed_questions_with_an_empty_folder_in_the_case(hosts):
    (hosts.common / "case/mesh/out").mkdir(parents=True)

    def submit(file, out):
        solver = file.with_name("solve.sh")
        solver.write_text(solver.read_text().replace("\n", "\ntest -d mesh/out || exit 1\n", 1))
        status, _, err = hosts.distmoea("submit", file, *AT, "--out", out)
        assert status == 0, err
        return err

    live_through(hosts.common, submit, [DAYS[0], *DAYS[4:6]], extra='files = ["mesh"]')


def test_hosts_are_killed_cut_off_and_added_mid_study(hosts, expected):
    with hosts.begin("submit", "studies/study.toml", *AT, "--out", "rough", "--runs", 6, "--problems", "own") as client:
        hold(hosts, "rough", "a")
        hosts.start("c", 2)
        hosts.kill("a")
        hosts.wait_until_up("c")
        release(hosts)
        hold(hosts, "rough", "b")
        hosts.cut_off("b")
        release(hosts)
        _, err = client.communicate(timeout=200)
    assert client.returncode == 0 and err.count("Lost a batch") >= 2, err
    assert bits(hosts.client / "rough") == expected(6, "own") and "c" in set(stored(hosts.client / "rough").host)


def test_the_head_dies_and_a_stock_cluster_finishes_the_study(hosts, expected):
    submit = (
        "submit",
        "studies/study.toml",
        *AT,
        "--out",
        "again",
        "--algorithms",
        "ssga",
        "--problems",
        "own",
        "--runs",
        16,
    )
    with hosts.begin(*submit) as client:
        hold(hosts, "again", "a")
        hosts.kill()
        release(hosts)
        programs = stock_environment(hosts.common)
        _, err = client.communicate(timeout=100)
    left = 16 - count_stored(hosts.client / "again")
    assert client.returncode == 1 and "lost contact" in err and left > 0
    for lacking in ("distmoea", "pathspec", "numpy"):
        assert subprocess.run([programs / "python", "-c", f"import {lacking}"], cwd="/", capture_output=True).returncode

    hosts.start("head", 2, programs)
    hosts.wait_until_up("head")
    status, out, err = hosts.distmoea(*submit, "--wheels", os.fspath(hosts.common))
    assert status == 0 and f"({left} new)" in out, err
    assert bits(hosts.client / "again") == expected(16, "ssga", "own")
    assert list(stored(hosts.client / "again").host).count("head") == left
