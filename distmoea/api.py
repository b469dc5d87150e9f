"""`distmoea.run`: the command as a function."""

from collections.abc import Iterable

from distmoea.engine.launch import launch
from distmoea.experiment.reader import FileOrTable, read_experiment
from distmoea.report.results import Results, load
from distmoea.store.folder import Location
from distmoea.study.progress import describe_failures, showing_progress


def run(
    experiment: FileOrTable,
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
    retry_failed: bool = False,
) -> Results:
    """Run what is missing of an experiment, as `distmoea run` does, and return the folder's results.

    >>> import distmoea
    >>> study = {"runs": 2, "evaluations": 500, "algorithms": ["ssga"], "problems": ["zdt1"]}
    >>> distmoea.run(study, "results/two", serial=True).runs().status.tolist()
    ['ok', 'ok']

    Runs that fail are stored as failed and named on standard error; they raise nothing.

    Args:
        experiment: A TOML file, or a dictionary with the same keys, in which `use` may be a `Problem` or a function.
        out: The results folder, or a URI such as s3://bucket/study. By default results/<name>.
        workers: How many CPUs to use. By default all that this process is allowed.
        serial: Run in this process, without Ray.
        address: Join the cluster at HEAD:6379, or with "auto" the one that this machine or process is in.
            With "slurm", start one on the nodes of the SLURM job that this process is in.
        runs: Of each algorithm on each problem, in place of the experiment's number.
        algorithms: Run only these labels.
        problems: Run only these labels.
        redo: Set aside and compute again the stored runs whose settings or code have changed.
        keep: Go on from the stored runs although their model, or in a comparison their question, has changed.
        retry_failed: Simulate the recorded failures again, in their places. It adds no budget.
    """
    study = read_experiment(experiment, runs, algorithms, problems)
    out = study.default_out if out is None else out
    with showing_progress() as progress:
        summary = launch(
            study,
            out,
            progress,
            workers=workers,
            serial=serial,
            address=address,
            redo=redo,
            keep=keep,
            retry_failed=retry_failed,
        )
        if summary.errors:
            progress.say(describe_failures(summary.errors))
    return load(out)
