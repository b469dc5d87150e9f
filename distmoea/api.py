"""`distmoea.run`: the command as a function."""

from collections.abc import Iterable

from distmoea.engine.launch import launch
from distmoea.engine.progress import describe_failures, showing_progress
from distmoea.experiment.reader import Source, read_experiment
from distmoea.report.results import Results, load
from distmoea.store.folder import Location


def run(
    experiment: Source,
    out: Location | None = None,
    *,
    workers: int | None = None,
    serial: bool = False,
    address: str | None = None,
    runs: int | None = None,
    algorithms: Iterable[str] | None = None,
    problems: Iterable[str] | None = None,
    redo: bool = False,
    keep: bool = False,
) -> Results:
    """Run what is missing of an experiment, as `distmoea run` does, and return the folder's results.

    `experiment` is a TOML file, or a dictionary with the same keys, in which `use` may also be a `Problem` or
    a function. Runs that fail are stored as failed and named on standard error; they raise nothing.
    """
    study = read_experiment(experiment, runs, algorithms, problems)
    out = study.default_out if out is None else out
    with showing_progress() as progress:
        summary = launch(study, out, progress, workers=workers, serial=serial, address=address, redo=redo, keep=keep)
        if summary.errors:
            progress.say(describe_failures(summary.errors))
    return load(out)
