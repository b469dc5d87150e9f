"""Installing, the compile cache, and the cluster files that can only be validated here."""

import json
import os
import re
import shutil
import subprocess
import sys
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import jsonschema
import pytest
import yaml
from packaging.version import Version

from tests.helpers import DISTMOEA, ROOT, needs, write
from tests.setups.installing import copy_of_source, install, run


@needs("git")
def test_an_install_from_git_runs_the_quickstart_and_the_amplifier(tmp_path):
    program = install(tmp_path, "git") / "distmoea"
    assert "9 of 9" in run(program, "run", ROOT / "experiments/quickstart.toml", "--runs", 1, "--serial", cwd=tmp_path)
    if shutil.which("ngspice") or os.environ.get("CI"):
        study = shutil.copytree(ROOT / "experiments/amplifier", tmp_path / "amplifier") / "amplifier.toml"
        study.write_text(study.read_text().replace("= 200", "= 25"))
        assert "1 of 1" in run(program, "run", study, "--serial", cwd=tmp_path)
        assert "designs.html" in run(program, "designs", "results/amplifier", "--format", "html", cwd=tmp_path)


def test_the_cache_is_outside_the_install_and_never_stale(tmp_path):
    source = copy_of_source(tmp_path / "source")
    script = "import distmoea; p = distmoea.benchmark('wfg6'); print(p.function(p.upper / 2)[0])"
    environment = {
        **os.environ,
        "DISTMOEA_CACHE": str(tmp_path / "cache"),
        "PYTHONDONTWRITEBYTECODE": "1",
        "NUMBA_DEBUG_CACHE": "1",
    }

    def evaluate(**changes):
        *log, value = run(sys.executable, "-c", script, cwd=source, env={**environment, **changes}).splitlines()
        return float(value), "data loaded" in "".join(log)

    files = sorted(source.rglob("*"))
    value, loaded = evaluate()
    assert not loaded and evaluate() == (value, True) and sorted(source.rglob("*")) == files
    for file in tmp_path.glob("cache/**/*.nbc"):
        file.write_bytes(b"damaged")
    assert evaluate() == (value, False)

    callee = source / "distmoea/kernels/variation/sampling.py"  # two files and a layer away from the cached function
    callee.write_text(callee.read_text().replace("return min(max(value, lower), upper)", "return 0.5 * value"))
    edited, loaded = evaluate()
    assert edited != value and not loaded
    assert evaluate(DISTMOEA_CACHE="/dev/null/unwritable", TMPDIR=str(tmp_path))[0] == edited


@pytest.mark.parametrize("flags", [["--serial"], ["--workers", "1"]])
def test_a_wait_for_the_compiler_is_explained_once(tmp_path, flags):
    study = write(tmp_path / "s.toml", 'runs = 1\nevaluations = 200\nalgorithms = ["paes"]\nproblems = ["zdt1"]')
    environment = {**os.environ, "DISTMOEA_CACHE": str(tmp_path / "cache")}
    for out, count in (("cold", 1), ("warm", 0)):
        done = subprocess.run(
            [*DISTMOEA, "run", study, "--out", tmp_path / out, *flags], env=environment, capture_output=True
        )
        assert (done.returncode, done.stderr.count(b"Compiling")) == (0, count)


@needs("docker-compose")
def test_the_compose_file():
    bare = {name: value for name, value in os.environ.items() if name != "RAY_AUTH_TOKEN"}
    assert subprocess.run(["docker-compose", "config"], cwd=ROOT, env=bare, capture_output=True).returncode
    services = yaml.safe_load(run("docker-compose", "config", cwd=ROOT, env={**bare, "RAY_AUTH_TOKEN": "mine"}))[
        "services"
    ]
    (port,) = services["head"]["ports"]
    assert (
        "127.0.0.1" in str(port) and "8265" in str(port) and not {"ports", "container_name"} & set(services["worker"])
    )
    assert all(
        each["healthcheck"] and each["shm_size"] and each["environment"]["RAY_AUTH_TOKEN"] == "mine"
        for each in services.values()
    )


def test_the_dockerfile_copies_what_an_install_needs_and_is_not_root():
    text = (ROOT / "cluster/Dockerfile").read_text()
    copied = [name for line in re.findall(r"^COPY \S+ (.*) \S+$", text, re.MULTILINE) for name in line.split()]
    assert copied == ["pyproject.toml", "README.md", "distmoea", "cluster/start-node.sh"]
    assert all(f"!{name}\n" in (ROOT / ".dockerignore").read_text() for name in copied)
    assert re.findall(r"^USER (.*)", text, re.MULTILINE) == ["distmoea"]
    run(sys.executable, *re.findall(r"^RUN venv/bin/python (.*)", text, re.MULTILINE)[0].split())


def test_the_launcher_file_fits_rays_schema():
    launcher = yaml.safe_load((ROOT / "cluster/launcher.yaml").read_text())
    if Version(version("ray")) < Version(wanted := re.search(r"ray:([\d.]+)", launcher["docker"]["image"])[1]):
        pytest.skip(f"the file is for the Ray of its image, {wanted}, and this one's schema is older")
    schema = json.loads(Path(find_spec("ray").origin).with_name("autoscaler").joinpath("ray-schema.json").read_text())
    jsonschema.validate(launcher, schema)
    assert yaml.safe_load((ROOT / "cluster/kuberay.yaml").read_text())["spec"]["authOptions"] == {"mode": "token"}


@needs("shellcheck")
def test_the_scripts():
    run("shellcheck", *ROOT.glob("cluster/*.sh"), *ROOT.glob("distmoea/**/*.sh"), ROOT / ".ci/run")
    done = subprocess.run(
        [ROOT / "cluster/start-node.sh", "head"], env={"PATH": "/usr/bin:/bin"}, capture_output=True, text=True
    )
    assert done.returncode == 2 and "RAY_AUTH_TOKEN" in done.stderr
