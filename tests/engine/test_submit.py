"""The client's side of `submit`, against a stand-in for the job server on loopback."""

import json
import os
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib.metadata import distributions, version
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import pytest

import distmoea
from distmoea.engine.jobs import fetching, requirements
from distmoea.engine.jobs.client import Cluster
from distmoea.engine.jobs.outbox import Outbox, checksum
from distmoea.engine.startup.shipping import upload_for
from distmoea.experiment.reader import read_experiment
from distmoea.store.writer import writing
from distmoea.study.progress import Progress
from distmoea.support.errors import StudyError
from tests.helpers import bits, write

STUDY = 'runs = 2\nevaluations = 200\nalgorithms = ["ssga"]\nproblems = ["zdt1", "zdt2"]'
OWN = 'algorithms = ["ssga"]\n[problems]\nown = { use = "own.py:f", bounds = [[0, 1]], files = ["named.dat"] }'


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "s3cret")
    answers = {
        "/api/version": {"ray_version": version("ray")},
        "/api/jobs/": [],
        "/api/jobs/job": {
            "submission_id": "job",
            "status": "SUCCEEDED",
            "driver_node_id": "n",
            "metadata": {"name": "../../x"},
        },
    }
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url = urlsplit(self.path)
            name = parse_qs(url.query).get("filename", [""])[0].removeprefix("distmoea/job/")
            asked.append(name)
            file = tmp_path / "outbox" / name
            answer = answers.get(
                url.path, {"status": "SUCCEEDED", "logs": answers.get("log")} if "probe" in url.path else None
            )
            body = file.read_bytes() if file.is_file() else b"" if answer is None else json.dumps(answer).encode()
            self.send_response((name and answers.get("log route")) or (200 if body else 404))
            self.end_headers()
            self.wfile.write(body)

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        http.answers, http.asked, http.at = answers, asked, ("--address", f"http://127.0.0.1:{http.server_port}")
        yield http
        http.shutdown()


@pytest.fixture
def outbox(tmp_path):
    """As a finished job leaves it."""
    distmoea.run(write(tmp_path / "study.toml", STUDY), tmp_path / "head", serial=True)
    with writing(tmp_path / "head", print) as store:
        box = Outbox(tmp_path / "outbox")
        box.open(store)
        box.post()
    return tmp_path / "outbox"


def test_only_what_is_new_is_fetched(command, server, outbox, tmp_path):
    command("run", "study.toml", "--serial", "--out", "home", "--problems", "zdt1")
    command("run", "study.toml", "--serial", "--out", "home", "--runs", 1)
    assert "1 new run." in command("fetch", "job", *server.at, "--out", "home").out
    assert bits("home") == bits("head") and not any("zdt1" in name for name in server.asked)
    write(tmp_path / "study.toml", STUDY.replace("200", "300"))
    command("run", "study.toml", "--serial", "--out", "other")
    assert "holds another experiment" in command("fetch", "job", *server.at, "--out", "other").err


def test_fetched_files_are_verified_and_stay_inside(command, server, outbox, tmp_path):
    index = json.loads((outbox / "index.json").read_text())
    write(tmp_path / "evil", "x")
    index["files"] |= {
        name: {"sha256": checksum(b"x"), "spent": 1} for name in ("../evil", "../evil-000001.state", "/tmp/evil")
    }
    (outbox / "index.json").write_text(json.dumps(index))
    for file in tmp_path.glob("head/runs/ssga-zdt2*"):
        file.write_bytes(file.read_bytes()[:-1])
    status, _, err = command("fetch", "job", *server.at)
    (home,) = (tmp_path / "results").iterdir()
    assert status == 1 and "could not be verified" in err and {key[1] for key in bits(home)} == {"zdt1"}
    assert not any("evil" in name for name in server.asked)


def test_version_mismatches_are_found_before_anything_is_sent(command, server, tmp_path):
    file = write(tmp_path / "study.toml", STUDY)
    theirs = {each.name: version(each.name) for each in distributions()}
    server.answers["log"] = f"versions: {json.dumps({**theirs, 'numba': '0.1', 'python': [3, 12]})}"
    status, _, err = command("submit", file, *server.at)
    assert status == 2 and "numba 0.1" in err and "--install" in err
    server.answers["/api/version"] = {"ray_version": "2.9.0"}
    assert "runs Ray 2.9.0" in command("submit", file, *server.at).err


def test_unreachable_and_silent_addresses(command, server, monkeypatch, tmp_path):
    monkeypatch.setattr("distmoea.engine.jobs.client.ANSWER_SECONDS", 0.3)
    assert "has no job 'gone'" in command("status", "gone", *server.at).err
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        assert "no answer in time" in command("status", "job", "--address", address).err
    for verb in ("submit", "run"):
        status, _, err = command(verb, write(tmp_path / "study.toml", STUDY), "--address", address)
        assert status == 2 and address in err and err.count("\n") == 1 and "s3cret" not in err


def test_a_job_that_does_not_begin_is_reported_once(server, monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(fetching, "START_SECONDS", 0)
    monkeypatch.setattr(fetching, "POLL_SECONDS", 0.01)
    cluster, states = Cluster(server.at[1]), iter(["PENDING"] * 3 + ["STOPPED"])
    about = {"submission_id": "job", "message": "It waits for its runtime environment."}
    monkeypatch.setattr(cluster, "job", lambda _: {**about, "status": next(states)})
    with writing(tmp_path / "home", print) as store, pytest.raises(StudyError, match="has stopped"):
        fetching.follow(cluster, "job", read_experiment(write(tmp_path / "study.toml", STUDY)), store, Progress())
    (line,) = capsys.readouterr().err.splitlines()
    assert "is pending: It waits for its runtime environment. " in line
    assert "Still waiting, for 240 s in all" in line


def test_a_job_that_never_begins_is_ended(server, monkeypatch, tmp_path):
    monkeypatch.setattr(fetching, "GIVE_UP_SECONDS", (0, 900))
    cluster, stopped = Cluster(server.at[1]), []
    server.answers["/api/jobs/job"] = {"submission_id": "job", "status": "PENDING"}
    monkeypatch.setattr(cluster, "stop", stopped.append)
    with writing(tmp_path / "home", print) as store, pytest.raises(StudyError, match="now ended"):
        fetching.follow(cluster, "job", read_experiment(write(tmp_path / "study.toml", STUDY)), store, Progress())
    assert stopped == ["job"]


@pytest.mark.parametrize("status", [429, 500, 503])
def test_a_log_route_that_fails_is_not_taken_for_a_job_without_results(command, server, outbox, status):
    server.answers["log route"] = status
    done = command("fetch", "job", *server.at, "--out", "home")
    assert done.status and f"({status} " in done.err and "try again" in done.err


def test_a_cluster_whose_python_cannot_take_our_numpy_is_refused(command, server, monkeypatch, tmp_path):
    monkeypatch.setattr(requirements, "metadata", lambda _: SimpleNamespace(json={"requires_python": ">=3.12"}))
    monkeypatch.setattr(requirements, "job_requirements", list)
    server.answers["log"] = f"versions: {json.dumps({'numpy': '1.0', 'python': [3, 11]})}"
    status, _, err = command("submit", write(tmp_path / "study.toml", STUDY), *server.at)
    assert status == 2 and "runs Python 3.11" in err and "PYTHON_VERSION=" in err


def test_what_is_shipped(tmp_path):
    for name in (
        "named.dat",
        "other.dat",
        "table.csv",
        ".env",
        "lib/helper.py",
        "env/pyvenv.cfg",
        "old/manifest.json",
        "old/runs/a",
    ):
        write(tmp_path / name, "")
    write(tmp_path / ".gitignore", "*.dat\nlib/")
    write(tmp_path / "own.py", "def f(x):\n    from lib import helper")
    upload = upload_for(read_experiment(write(tmp_path / "study.toml", OWN)))
    sent = {os.path.relpath(path, tmp_path) for name, path in upload.items() if "distmoea-files" in name and path}
    assert sent == {"study.toml", "own.py", "named.dat", "table.csv", "lib/helper.py"} and "distmoea/api.py" in upload


def test_an_upload_over_the_limit(command, server, tmp_path):
    write(tmp_path / "own.py", "f = len")
    (tmp_path / "named.dat").write_bytes(os.urandom(1 << 20) * 101)
    status, _, err = command("submit", write(tmp_path / "study.toml", OWN), *server.at)
    assert status == 2 and "100 MiB" in err and "named.dat (101 MiB)" in err
