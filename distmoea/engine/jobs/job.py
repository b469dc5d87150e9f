"""The job itself: `python -m distmoea.engine.jobs.job`, in the shipped working directory on the head."""

import json
import os
import signal
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path

import ray

from distmoea.engine.jobs.outbox import Outbox
from distmoea.engine.launch import on_ray
from distmoea.engine.startup.internals import log_folder
from distmoea.experiment.reader import read_experiment
from distmoea.store.adoption import follow
from distmoea.store.changes import changes_between
from distmoea.store.checkpoints import spent_in
from distmoea.store.manifest import FILE, Manifest
from distmoea.store.record_table import from_file
from distmoea.store.runs import Damaged
from distmoea.store.writer import Store, writing
from distmoea.study.loop import Study
from distmoea.study.preparation import prepare_folder
from distmoea.support.errors import InputError, StudyError
from distmoea.support.places import REQUEST, here

RESULTS = "DISTMOEA_RESULTS"  # where the head keeps studies; give it a volume that outlasts the head


def main() -> int:
    shipped = Path.cwd()
    request = json.loads((shipped / REQUEST).read_text())
    ray.init(address="auto")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # `stop` gives three seconds to store what has come back
    outbox = Outbox(log_folder() / "distmoea" / request["job"])
    try:
        _run(shipped, request, outbox)
    except InputError as error:
        outbox.post(refusal=str(error))
    except StudyError as error:
        outbox.post(error=str(error))
    except KeyboardInterrupt:
        outbox.post()
    else:
        outbox.post()
        return 0
    return 1


def _run(shipped: Path, request: dict, outbox: Outbox) -> None:
    home = Manifest.from_json((shipped / FILE).read_bytes(), "the job")
    folder = Path(os.environ.get(RESULTS) or "~/distmoea-results").expanduser() / home.id
    experiment = read_experiment(here(request["file"]), request["runs"], request["algorithms"], request["problems"])
    if changes := changes_between(home, experiment.spelt_as(home).manifest()):
        raise InputError(
            f"the experiment is not the same on the cluster: {changes[0].description}; list what it reads in `files`"
        )
    with writing(folder, outbox.say) as store:
        follow(store, home, keep=request["keep"])
        store.unpacks = False
        _take_checkpoints(shipped, store)
        for algorithm, problem, run, name in request["records"]:
            with suppress(Damaged):
                part = from_file((shipped / name).read_bytes(), store.manifest.problems[problem].question)
                store.record((algorithm, problem), run, part)
        for algorithm, problem, runs in request["done"]:
            store.runs.done[algorithm, problem] |= dict(runs)
        experiment = prepare_folder(experiment, store, outbox.say, redo=False, keep=False)
        outbox.open(store)
        Study(experiment, store, outbox).run(partial(on_ray, experiment, None, "auto", outbox))


def _take_checkpoints(shipped: Path, store: Store) -> None:
    for path in shipped.glob("checkpoints/*"):
        name, data = f"checkpoints/{path.name}", path.read_bytes()
        if not store.folder.exists(name) or spent_in(store.folder.read(name)) < spent_in(data):
            store.checkpoints.put(name, data)


if __name__ == "__main__":
    sys.exit(main())
