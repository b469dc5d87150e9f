"""File systems without `flock`, as Lustre and NFS can be mounted."""

import errno
import fcntl
import json
import os
import subprocess
import sys
import time

import pytest

from distmoea import InputError
from distmoea.store.writer import writing
from tests.helpers import write

STUDY = 'runs = 1\nevaluations = 200\nalgorithms = ["ssga"]\nproblems = ["zdt1"]'


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS])
def test_a_lease_takes_the_place_of_the_lock_and_expires(command, tmp_path, monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)
    run = ("run", write(tmp_path / "study.toml", STUDY), "--serial", "--out", "out")
    with writing("out", print):
        assert "in use" in command(*run).err
        monkeypatch.undo()
        with pytest.raises(InputError, match="in use"), writing(tmp_path / "out", print):  # from a mount with locks
            pass
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(fcntl, "flock", flock)
    for age, status in ((1, 2), (61, 0)):
        write(tmp_path / "out/.lease", json.dumps({"host": "elsewhere", "pid": 1, "time": time.time() - age}))
        assert command(*run).status == status
    assert not (tmp_path / "out/.lease").exists()


@pytest.mark.parametrize(
    "error", ["OSError(38, 'not implemented')", "BlockingIOError()"], ids=["no locks", "never released"]
)
def test_the_compile_cache_is_never_waited_for_without_limit(tmp_path, error):
    script = f"""
import fcntl, distmoea, distmoea.kernels.jit.cache as cache
def flock(*_): raise {error}
fcntl.flock, cache.WAIT_SECONDS = flock, 0.1
print(distmoea.benchmark("zdt1", variables=2).function([0, 0]))"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert done.stdout == "[0. 1.]\n", done.stderr
