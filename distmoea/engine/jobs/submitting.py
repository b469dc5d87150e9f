"""Sending a study to a cluster, or finding it there already."""

import hashlib
import io
import json
import secrets
import zipfile
from pathlib import Path
from typing import Any

from distmoea.engine.jobs.client import ENDED, Cluster
from distmoea.engine.jobs.requirements import to_install
from distmoea.engine.startup.shipping import UPLOAD_LIMIT, Upload, too_large, upload_for
from distmoea.experiment.plan import Experiment
from distmoea.store.manifest import FILE
from distmoea.store.runs import Say
from distmoea.store.writer import Store
from distmoea.study.preparation import prepare_folder
from distmoea.support.errors import InputError
from distmoea.support.places import REQUEST, SHIPPED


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
    upload = upload_for(experiment)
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
    archive = _archive({**upload, **_resumption(experiment, store, job, keep)})
    if len(archive) > UPLOAD_LIMIT:
        raise too_large(upload)
    runtime_env: dict[str, Any] = {"env_vars": {SHIPPED: "."}}
    if packages := to_install(cluster, experiment, install or wheels is not None):
        say("Ray will install the libraries that the cluster lacks; the first start on each node takes a while.")
        source = ["--no-index", "--find-links", wheels] if wheels else []
        options = ["--disable-pip-version-check", "--no-compile", *source]
        runtime_env["pip"] = {"packages": packages, "pip_install_options": options}
    runtime_env["working_dir"] = cluster.upload(archive)
    metadata = {"study": store.manifest.id, "plan": plan, "name": experiment.name}
    cluster.submit(job, "python -m distmoea.engine.jobs.job", runtime_env, metadata)
    return job


def _resumption(experiment: Experiment, store: Store, job: str, keep: bool) -> Upload:
    """What is done already, so that a new cluster does only the rest. Finished runs stay at home."""
    records = [
        (*pair, run, name)
        for pair in experiment.pairs
        for run, names in store.records.names(pair).items()
        for name in names
        if run not in store.runs.done[pair]
    ]
    request = {
        "records": records,
        "job": job,
        "file": str(experiment.file),
        "runs": experiment.runs,
        "algorithms": list(experiment.algorithms),
        "problems": list(experiment.problems),
        "keep": keep,
        "done": [[*pair, list(runs.items())] for pair, runs in store.runs.done.items()],
    }
    checkpoints: Upload = {}
    room = UPLOAD_LIMIT // 2  # they only save time, so they must not be what makes the upload too large
    for name in store.folder.files("checkpoints"):
        data = store.folder.read(name)
        if (room := room - len(data)) > 0:
            checkpoints[name] = data
    recorded = {name: store.folder.read(name) for *_, name in records}
    return {REQUEST: json.dumps(request).encode(), FILE: store.manifest.to_json(), **checkpoints, **recorded}


def _archive(upload: Upload) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in upload.items():
            archive.writestr(name, content.read_bytes() if isinstance(content, Path) else content)
            if file.tell() > UPLOAD_LIMIT:
                break
    return file.getvalue()
