"""The compose file's services, on hosts that are namespaces since Docker is not at hand."""

import os
import subprocess

import pytest
import yaml

import distmoea
from tests import hosts as cluster
from tests.helpers import ROOT, bits, needs, wait_for

REASON = cluster.why_not()
pytestmark = [
    needs("docker-compose"),
    pytest.mark.skipif(bool(REASON) and not os.environ.get("CI"), reason=str(REASON)),
]


def is_healthy(hosts, name, service):
    kind, program, *arguments = service["healthcheck"]["test"]
    assert (kind, program) == ("CMD", "python")
    with hosts.begin_python(*arguments, on=name) as check:
        check.communicate()
    return check.returncode == 0


def test_the_services_become_healthy_and_run_the_quickstart():
    with cluster.network() as hosts:
        text = subprocess.check_output(["docker-compose", "config"], cwd=ROOT, env=hosts.environment)
        for name, service in sorted(yaml.safe_load(text)["services"].items()):  # the head, and then the worker
            hosts.start(name, None, service=service)
            hosts.wait_until_up(name)
            wait_for(lambda name=name, service=service: is_healthy(hosts, name, service))
        study = ROOT / "experiments/quickstart.toml"
        status, _, err = hosts.distmoea("submit", study, "--address", cluster.ADDRESS, "--runs", 1)
        assert status == 0, err
        assert (hosts.disk_of("head") / "distmoea-results").stat().st_uid == 1000
        distmoea.run(study, hosts.client / "local", runs=1, serial=True)
        assert bits(hosts.client / "results/quickstart") == bits(hosts.client / "local")
