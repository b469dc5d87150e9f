"""The libraries that a job needs on the cluster. distmoea itself is always sent with the job."""

import json
import secrets
import shlex
import sys
from importlib.metadata import PackageNotFoundError, metadata, requires, version
from typing import Any

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

from distmoea.engine.jobs.client import Cluster
from distmoea.experiment.plan import Experiment
from distmoea.support.errors import InputError
from distmoea.support.versions import NUMERICAL

PROBE_SECONDS = 120
# Only the command line and reports use these; an import contract in pyproject.toml holds that.
CLIENT_ONLY = ("jinja2", "matplotlib", "pandas", "plotly", "rich", "typer")
EXTRAS = {"pymoo:": "pymoo", "coco:": "coco-experiment"}  # by the prefix of the names that need it

_PROBE = """import importlib.metadata as m, json, sys
found = {each.name: m.version(each.name) for each in m.distributions() if each.name}
print("versions:", json.dumps({**found, "python": list(sys.version_info[:2])}))"""


def job_requirements() -> list[Requirement]:
    """The package's own, without Ray, which the cluster has."""
    try:
        listed = list(map(Requirement, requires("distmoea") or ()))
    except PackageNotFoundError:
        raise InputError("`submit` needs distmoea to be installed, to know its requirements; run pip install") from None
    needed = (each for each in listed if not each.marker or each.marker.evaluate({"extra": ""}))
    return [each for each in needed if canonicalize_name(each.name) not in ("ray", *CLIENT_ONLY)]


def to_install(cluster: Cluster, experiment: Experiment, insisted: bool) -> list[str]:
    """Requirements for Ray to install: none if the head meets them all."""
    uses = [
        *(getattr(each.algorithm, "use", "") for each in experiment.algorithms.values()),
        *(each.declaration.use for each in experiment.problems.values()),
    ]
    extras = [name for prefix, name in EXTRAS.items() if any(str(use).casefold().startswith(prefix) for use in uses)]
    exact = [*NUMERICAL, *extras]  # the bits depend on these
    others = [each for each in job_requirements() if canonicalize_name(each.name) not in exact]
    theirs = _probe(cluster)
    if theirs["python"] < [3, 11]:
        raise InputError(f"{cluster.address}: runs Python 3.{theirs['python'][1]}; distmoea needs 3.11 or later")
    python = "{}.{}".format(*theirs["python"])
    for name in (name for name in exact if theirs.get(name) != version(name)):
        if not SpecifierSet(needs := str(metadata(name).json.get("requires_python", ""))).contains(f"{python}.99"):
            ours = "{}.{}".format(*sys.version_info[:2])
            raise InputError(
                f"{cluster.address}: runs Python {python}, but this machine's {name} {version(name)} needs Python "
                f"{needs}, and the bits depend on it. Submit from an environment with Python {python}, or start the "
                f"cluster with Python {ours}, as by PYTHON_VERSION={ours} docker compose up --build"
            )
    is_met = all(name in theirs for name in exact) and all(
        (found := theirs.get(canonicalize_name(each.name))) and each.specifier.contains(found, prereleases=True)
        for each in others
    )
    if insisted or not is_met:
        return [*(f"{name}=={version(name)}" for name in exact), *map(str, others)]
    if different := [
        f"{name} {theirs[name]} against {version(name)}" for name in exact if theirs[name] != version(name)
    ]:
        raise InputError(
            f"{cluster.address}: has other versions than this machine, so bits could differ: {', '.join(different)}. "
            "Install the same on both, or add --install to have Ray do so for this job"
        )
    return []


def _probe(cluster: Cluster) -> dict[str, Any]:
    """The versions on the head, from a job that needs only Python."""
    job = f"distmoea-probe-{secrets.token_hex(5)}"
    cluster.submit(job, shlex.join(["python", "-c", _PROBE]), {}, {})
    about = cluster.wait(job, PROBE_SECONDS)
    for line in cluster.log(job).splitlines():
        if line.startswith("versions: "):
            found = json.loads(line.removeprefix("versions: "))
            return {canonicalize_name(name): value for name, value in found.items()}
    raise InputError(
        f"{cluster.address}: cannot run `python` as a job ({about['status']}: {about.get('message')}); check the head"
    )
