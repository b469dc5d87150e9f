"""Running an experiment into a folder: here, on a private Ray, or on a cluster."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial

from distmoea.algorithms.registry import name_of
from distmoea.engine.startup.cpus import usable_cpus
from distmoea.engine.startup.private_ray import private_ray
from distmoea.engine.startup.slurm import ray_in_this_job
from distmoea.experiment.plan import Experiment
from distmoea.kernels.jit.notice import telling_of_compilation
from distmoea.models.python.fingerprint import running
from distmoea.store.folder import Location
from distmoea.store.writer import writing
from distmoea.study.loop import Backend, Study, Summary
from distmoea.study.preparation import prepare_folder
from distmoea.study.progress import Progress
from distmoea.study.retries import Retries
from distmoea.study.serial import in_this_process
from distmoea.support import sizes
from distmoea.support.errors import InputError


def launch(
    experiment: Experiment,
    out: Location,
    progress: Progress,
    *,
    workers: int | None = None,
    serial: bool = False,
    address: str | None = None,
    redo: bool = False,
    keep: bool = False,
    retry_failed: bool = False,
) -> Summary:
    if serial and (address or workers):
        raise InputError("--serial runs without Ray, so it takes neither --workers nor --address; drop one")
    if workers is not None and (not isinstance(workers, int) or not 1 <= workers <= sizes.WORKERS):
        raise InputError(f"--workers: expected a whole number from 1 to {sizes.WORKERS:,}, got {workers!r}")
    with writing(out, progress.say) as store:
        experiment = prepare_folder(experiment, store, progress.say, redo, keep)
        backend = in_this_process if serial else partial(on_ray, experiment, workers, address, progress)
        with running(experiment.objects.values()), telling_of_compilation(progress.say):
            if retry_failed:
                Retries(experiment, store, progress).run(backend)
            return Study(experiment, store, progress).run(backend)


@contextmanager
def on_ray(experiment: Experiment, workers: int | None, address: str | None, progress: Progress) -> Iterator[Backend]:
    with (
        ray_in_this_job(progress.say) if address == "slurm" else nullcontext(address) as head,
        _ray_for(experiment, workers, head),
    ):
        from distmoea.engine.backend import RayBackend  # after Ray's environment is set

        backend = RayBackend(address is None, workers, progress.say)
        try:
            yield backend
        finally:
            backend.close()


def _ray_for(experiment: Experiment, workers: int | None, address: str | None) -> AbstractContextManager[None]:
    if address is None:
        problems = [each.problem for each in experiment.problems.values()]
        has_plugins = not all(name_of(each.algorithm) for each in experiment.algorithms.values())
        runs_users_code = has_plugins or any(each.model.runs_users_code for each in problems)
        return private_ray(workers or usable_cpus(), any(each.gpus for each in problems), runs_users_code)
    from distmoea.engine.startup.joining import joined

    return joined(address, experiment)
