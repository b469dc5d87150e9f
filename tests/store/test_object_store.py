"""Results on S3, against moto on loopback."""

import json
import signal
import threading
import time

import boto3
import pytest
from moto.server import ThreadedMotoServer

import distmoea
from distmoea.store.folder import Folder
from tests.helpers import write

STUDY = 'runs = 2\nevaluations = 200\nalgorithms = ["ssga", "microga2"]\nproblems = ["zdt1"]'


@pytest.fixture
def uri(monkeypatch):
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("AWS_REGION", "us-east-1")
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = "{}:{}".format(*server.get_host_and_port())
    keys = {"aws_access_key_id": "dummy", "aws_secret_access_key": "hush"}
    boto3.client("s3", "us-east-1", endpoint_url=f"http://{endpoint}", **keys).create_bucket(Bucket="bucket")
    yield f"s3://dummy:hush@bucket/study?scheme=http&endpoint_override={endpoint}&region=us-east-1"
    server.stop()


def test_run_resume_repair_and_report(command, uri, tmp_path):
    run = ("run", write(tmp_path / "study.toml", STUDY), "--serial", "--out")
    assert command(*run, uri).out == "s3://bucket/study: 4 of 4 runs stored (4 new)\n"
    assert "(2 new)" in command(*run, uri, "--runs", 3).out
    folder = Folder(uri)
    folder.write(folder.files("runs")[0], b"half an upload")
    assert "is damaged" in command(*run, uri, "--runs", 3).err and len(folder.files("set-aside")) == 1

    command(*run, "local", "--runs", 3)
    assert distmoea.load(uri).solutions().equals(distmoea.load("local").solutions())
    assert command("report", uri).out == command("report", "local").out != ""

    for age, status in ((1, 2), (1000, 0)):  # another machine's claim holds until it lapses
        folder.write(".lock", json.dumps({"host": "elsewhere", "pid": 1, "time": time.time() - age}).encode())
        assert command(*run, uri).status == status
    status, _, err = command(*run, uri.replace("bucket", "absent"))
    assert status and "absent" in err and "hush" not in err


def test_ctrl_c_while_a_stream_is_open_leaves_a_whole_file(uri):
    folder = Folder(uri)
    folder.write("manifest.json", b"old")
    real = folder.fs

    class Interrupting:
        def open_output_stream(self, *arguments, **options):
            stream = real.open_output_stream(*arguments, **options)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            time.sleep(0.2)
            return stream

    folder.fs = Interrupting()
    with pytest.raises(KeyboardInterrupt):
        folder.write("manifest.json", b"new")
    assert Folder(uri).read("manifest.json") == b"new"


@pytest.mark.parametrize(
    "place",
    [
        "abfs://account:hush-hush@127.0.0.1:9/container/study?sig=hush-hush",
        "s3://key:hush/hush+x@bucket/study?scheme=http&endpoint_override=127.0.0.1:9&region=us-east-1",
        "s3://key:hush-hush@bucket/study?region=us-east-1&no_such_option=1&token=hush-hush",
    ],
)
def test_azure_is_refused_and_no_message_shows_a_secret(command, tmp_path, monkeypatch, place):
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    done = command("run", write(tmp_path / "study.toml", STUDY), "--serial", "--out", place)
    assert done.status == 2 and "hush" not in done.err and ("Azure" in done.err) == place.startswith("abfs")
