"""Sending a study to a cluster, or finding it there already."""

import hashlib
import io
import json
import secrets
import shlex
import zipfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

from distmoea.engine.jobs.client import ENDED, Cluster
from distmoea.engine.shipping import UPLOAD_LIMIT, Cargo, cargo_for, too_large
from distmoea.engine.study import prepare_folder
from distmoea.experiment.model import Experiment
from distmoea.problems.from_pymoo import PREFIX
from distmoea.store.manifest import FILE
from distmoea.store.runs import Say
from distmoea.store.writer import Store
from distmoea.support.errors import InputError
from distmoea.support.places import REQUEST, SHIPPED
from distmoea.support.versions import NUMERICAL

PROBE_SECONDS = 120
LIBRARIES = (
    "cloudpickle>=3",
    "filelock>=3.13",
    "moocore>=0.3.2",
    "pyarrow>=18",
    "pydantic>=2.9",
)  # of a job, besides NUMERICAL

_PROBE = """import importlib.metadata as m, json, sys
found = {each.name.lower(): m.version(each.name) for each in m.distributions() if each.name}
print("versions:", json.dumps({**found, "python": list(sys.version_info[:2])}))"""


def send(
    cluster: Cluster,
    experiment: Experiment,
    store: Store,
    say: Say,
    *,
    redo: bool,
    keep: bool,
    install: bool,
    wheels: str | None,
) -> str:
    """Returns the id of the job that runs the experiment."""
    cargo = cargo_for(experiment)
    experiment = experiment.spelt_as(store.stored)
    wanted = experiment.manifest()
    plan = hashlib.sha256(
        json.dumps([[pair, wanted.identity(pair), experiment.runs] for pair in wanted.pairs]).encode()
    ).hexdigest()
    for other in cluster.jobs() if store.stored else ():
        metadata = other.get("metadata") or {}
        if metadata.get("study") == store.manifest.id and other["status"] not in ENDED:
            if metadata.get("plan") == plan:
                return other["submission_id"]
            raise InputError(
                f"{store.folder}: the job {other['submission_id']} is still running another form of this experiment; "
                "wait for it, or end it with `distmoea stop`"
            )

    experiment = prepare_folder(experiment, store, say, redo, keep)
    job = f"distmoea-{secrets.token_hex(5)}"
    archive = _archive({**cargo, **_resumption(experiment, store, job, keep)})
    if len(archive) > UPLOAD_LIMIT:
        raise too_large(cargo)
    runtime_env: dict[str, Any] = {"env_vars": {SHIPPED: "."}}
    if packages := _to_install(cluster, experiment, install or wheels is not None):
        say("Ray will install the libraries that the cluster lacks; the first start on each node takes a while.")
        source = ["--no-index", "--find-links", wheels] if wheels else []
        options = ["--disable-pip-version-check", "--no-compile", *source]
        runtime_env["pip"] = {"packages": packages, "pip_install_options": options}
    runtime_env["working_dir"] = cluster.upload(archive)
    metadata = {"study": store.manifest.id, "plan": plan, "name": experiment.name}
    cluster.submit(job, "python -m distmoea.engine.jobs.job", runtime_env, metadata)
    return job


def _resumption(experiment: Experiment, store: Store, job: str, keep: bool) -> Cargo:
    """What is done already, so that a new cluster does only the rest. The results themselves stay at home."""
    request = {
        "job": job,
        "file": str(experiment.file),
        "runs": experiment.runs,
        "algorithms": list(experiment.algorithms),
        "problems": list(experiment.problems),
        "keep": keep,
        "done": [[*pair, list(runs.items())] for pair, runs in store.runs.done.items()],
    }
    checkpoints: Cargo = {}
    room = UPLOAD_LIMIT // 2  # they only save time, so they must not be what makes the upload too large
    for name in store.folder.files("checkpoints"):
        data = store.folder.read(name)
        if (room := room - len(data)) > 0:
            checkpoints[name] = data
    return {REQUEST: json.dumps(request).encode(), FILE: store.manifest.to_json(), **checkpoints}


def _archive(cargo: Cargo) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in cargo.items():
            archive.writestr(name, content.read_bytes() if isinstance(content, Path) else content)
            if file.tell() > UPLOAD_LIMIT:
                break
    return file.getvalue()


def _to_install(cluster: Cluster, experiment: Experiment, insisted: bool) -> list[str]:
    """Requirements for Ray to install, if the head lacks any. distmoea itself always travels with the job."""
    uses = [
        *(getattr(each.algorithm, "use", "") for each in experiment.algorithms.values()),
        *(each.recipe.use for each in experiment.problems.values()),
    ]
    exact = [*NUMERICAL, *(["pymoo"] if any(str(use).casefold().startswith(PREFIX) for use in uses) else [])]
    packages = [*(f"{name}=={version(name)}" for name in exact), *LIBRARIES]
    theirs = _probe(cluster)
    if theirs["python"] < [3, 11]:
        raise InputError(f"{cluster.address}: runs Python 3.{theirs['python'][1]}; distmoea needs 3.11 or later")
    if insisted or any(name not in theirs for name in (*exact, *(each.partition(">")[0] for each in LIBRARIES))):
        return packages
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
            return json.loads(line.removeprefix("versions: "))
    raise InputError(
        f"{cluster.address}: cannot run `python` as a job ({about['status']}: {about.get('message')}); check the head"
    )
