import os
import signal
import sys
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from distmoea.cli import main
from distmoea.kernels.jit import notice

pytest_plugins = ["tests.report.studies"]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # the tests start hundreds of processes
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell starts background jobs with it ignored


class Done(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """Runs `distmoea` in this process, in a temporary directory."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["distmoea", *map(str, arguments)])
        capsys.readouterr()
        handler = signal.getsignal(signal.SIGTERM)
        with pytest.raises(SystemExit) as ending:
            main()
        signal.signal(signal.SIGTERM, handler)
        out, err = capsys.readouterr()
        return Done(ending.value.code or 0, out, err.replace(f"{notice.TEXT}\n", ""))  # it depends on earlier tests

    return run
