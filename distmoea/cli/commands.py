"""The commands and their flags."""

import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from distmoea.cli import FAILED, INTERRUPTED
from distmoea.support.text import printable
from distmoea.support.versions import VERSION

if TYPE_CHECKING:
    from distmoea.study.loop import Summary
    from distmoea.study.progress import Progress

app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)

File = Annotated[str, Argument(metavar="EXPERIMENT.toml")]
Job = Annotated[str, Argument(metavar="JOB", help="The id that `submit` printed.")]
Folders = Annotated[list[str], Argument(metavar="DIR...", help="Results folders, or URIs such as s3://.")]
Out = Annotated[str | None, Option(metavar="DIR", help="Results folder or URI. Default: results/<name>.")]
Head = Annotated[str, Option(metavar="URL", help="The cluster's dashboard, as http://HEAD:8265.")]
Runs = Annotated[int | None, Option(metavar="N", help="Runs of each algorithm on each problem.")]
Labels = Annotated[str | None, Option(metavar="A,B", help="Only these labels.")]
ProblemLabel = Annotated[str | None, Option(metavar="LABEL", help="Which problem, if there are several.")]
Redo = Annotated[bool, Option("--redo", help="Set aside and recompute stored runs whose settings or code changed.")]
Keep = Annotated[bool, Option("--keep", help="Go on from stored runs although their model or question changed.")]
Indicators = Annotated[str | None, Option(metavar="A,B", help="Indicators, or `all`. The first one leads.")]
HvReference = Annotated[float | None, Option(metavar="R", help="Hypervolume's normalised reference point.")]
HvPoint = Annotated[
    list[str] | None, Option(metavar="PROBLEM=A,B", help="The reference point of hv_raw, in own units.")
]
Fronts = Annotated[str | None, Option(metavar="FOLDER", help="Score against the <problem>.csv, .pf or .txt here.")]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"distmoea {VERSION}")
        raise typer.Exit


@app.callback()
def _distmoea(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Run multi-objective evolutionary experiments on a laptop or a Ray cluster, and report on them."""


@contextmanager
def _working(if_interrupted: str) -> Iterator["Progress"]:
    """Whatever Ray or the user's code prints goes to standard error."""
    from distmoea.study.progress import showing_progress

    try:
        with redirect_stdout(sys.stderr), showing_progress() as progress:
            yield progress
    except KeyboardInterrupt:
        print(f"Interrupted. {if_interrupted}", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None


def _conclude(summary: "Summary", out: str) -> None:
    from distmoea.store.folder import Folder
    from distmoea.study.progress import describe_failures

    print(printable(f"{Folder(out)}: {summary}"))
    if summary.errors:
        print(printable(describe_failures(summary.errors)), file=sys.stderr)
    if summary.done < summary.total:
        raise typer.Exit(FAILED)


@app.command()
def new(
    kind: Annotated[str, Argument(metavar="KIND", help="study, function, command or slurm.")] = "study",
    folder: Annotated[str, Argument(metavar="DIR", help="Where to write the files.")] = ".",
) -> None:
    """Write a commented start: a study, a Python function, a command, or a script for SLURM."""
    from distmoea.cli.starting import write_start

    print(printable(write_start(kind, folder)))


@app.command()
def run(
    file: File,
    out: Out = None,
    workers: Annotated[int | None, Option(metavar="N", help="CPUs to use. Default: all that are allowed.")] = None,
    serial: Annotated[bool, Option("--serial", help="Run in this process, without Ray.")] = False,
    address: Annotated[
        str | None, Option(metavar="HEAD:6379", help="Join this cluster; or `auto`, or `slurm`.")
    ] = None,
    runs: Runs = None,
    algorithms: Labels = None,
    problems: Labels = None,
    redo: Redo = False,
    keep: Keep = False,
    retry_failed: Annotated[bool, Option("--retry-failed", help="Simulate the stored failures again.")] = False,
) -> None:
    """Run an experiment. Running it again finishes what is missing."""
    with _working("Finished runs are stored; the same command does the rest.") as progress:
        from distmoea.engine.launch import launch
        from distmoea.experiment.reader import read_experiment

        experiment = read_experiment(file, runs, algorithms, problems)
        out = out or experiment.default_out
        summary = launch(
            experiment,
            out,
            progress,
            workers=workers,
            serial=serial,
            address=address,
            redo=redo,
            keep=keep,
            retry_failed=retry_failed,
        )
    _conclude(summary, out)


@app.command("try")
def try_once(
    file: File,
    problem: ProblemLabel = None,
    settings: Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help="A variable's value.")] = None,
    more: Annotated[list[str] | None, Argument(hidden=True, metavar="")] = None,  # as in --set a=1 b=2
) -> None:
    """Make one evaluation, at `start` or in the middle, and show what went in and what came out."""
    from distmoea.cli.trying import Attempt
    from distmoea.experiment.reader import read_experiment

    with redirect_stdout(sys.stderr):
        attempt = Attempt(read_experiment(file), problem, [*(settings or ()), *(more or ())])
    print(printable("\n".join(attempt.introduction())), flush=True)
    with redirect_stdout(sys.stderr):
        lines = attempt.evaluate()
    print(printable("".join(f"{line}\n" for line in lines)), end="", flush=True)
    for trouble in attempt.troubles:
        _warn(trouble)
    if attempt.has_failed:
        raise typer.Exit(FAILED)


@app.command()
def submit(
    file: File,
    address: Head,
    out: Out = None,
    detach: Annotated[bool, Option("--detach", help="Print the job's id and return at once.")] = False,
    runs: Runs = None,
    algorithms: Labels = None,
    problems: Labels = None,
    redo: Redo = False,
    keep: Keep = False,
    install: Annotated[bool, Option("--install", help="Have Ray install this machine's library versions.")] = False,
    wheels: Annotated[str | None, Option(metavar="DIR", help="Install from this folder on the nodes, offline.")] = None,
) -> None:
    """Run an experiment on a Ray cluster and bring the results home."""
    with _working(
        "A job that was sent goes on; submit again to follow it, or end it with `distmoea stop`."
    ) as progress:
        from distmoea.engine.jobs.client import Cluster
        from distmoea.engine.jobs.fetching import follow
        from distmoea.engine.jobs.submitting import send
        from distmoea.experiment.reader import read_experiment
        from distmoea.store.writer import writing

        experiment = read_experiment(file, runs, algorithms, problems)
        cluster, folder = Cluster(address), out or experiment.default_out
        cluster.check()
        with writing(folder, progress.say) as store:
            job = send(cluster, experiment, store, progress.say, redo=redo, keep=keep, install=install, wheels=wheels)
            fetch_it = ["distmoea", "fetch", job, "--address", cluster.address, "--out", str(store.folder)]
            progress.say(f"Job {job} is on the cluster. To get its results at any time: {shlex.join(fetch_it)}")
            summary = None if detach else follow(cluster, job, experiment, store, progress)
    if summary is None:
        print(job)
    else:
        _conclude(summary, folder)


@app.command()
def status(job: Job, address: Head) -> None:
    """Show how far a submitted job is."""
    from distmoea.engine.jobs.client import Cluster
    from distmoea.engine.jobs.fetching import describe

    print(printable(describe(Cluster(address), job)))


@app.command()
def fetch(job: Job, address: Head, out: Out = None) -> None:
    """Bring home a job's new results, also while it runs."""
    with _working("What was fetched is stored; the same command gets the rest.") as progress:
        from distmoea.engine.jobs.client import Cluster
        from distmoea.engine.jobs.fetching import fetch_once

        message = fetch_once(Cluster(address), job, out, progress.say)
    print(printable(message))


@app.command()
def stop(job: Job, address: Head) -> None:
    """End a submitted job. Its finished runs can still be fetched."""
    from distmoea.engine.jobs.client import Cluster

    print(printable(f"{job}: {Cluster(address).stop(job).lower()}"))


@app.command()
def report(
    folders: Folders,
    format: Annotated[
        str | None, Option(help="text, csv, markdown, latex or html. Default: by --out, else text.")
    ] = None,
    out: Annotated[
        str | None, Option(metavar="PATH", help="Default: standard output; DIR/report.html for html.")
    ] = None,
    indicators: Indicators = None,
    hv_reference: HvReference = None,
    hv_point: HvPoint = None,
    fronts: Fronts = None,
    summary: Annotated[str | None, Option(help="median (with IQR) or mean (with deviation, best and worst).")] = None,
    baseline: Annotated[
        str | None, Option(metavar="LABEL", help="The algorithm that the others are tested against.")
    ] = None,
    published: Annotated[str | None, Option(metavar="FILE", help="A CSV of figures to show beside these.")] = None,
    external: Annotated[list[str] | None, Option(metavar="LABEL=FOLDER", help="Add another tool's fronts.")] = None,
    figures: Annotated[str | None, Option(metavar="FOLDER", help="Also write each figure as a file here.")] = None,
    figure_format: Annotated[str, Option(help="pdf or png.")] = "pdf",
) -> None:
    """Turn results into tables, statistics and figures."""
    from distmoea.report.output import make_report

    options = {
        "indicators": indicators and [name for name in indicators.split(",") if name.strip()],
        "hv_reference": hv_reference,
        "hv_point": hv_point or None,
        "summary": summary,
        "baseline": baseline,
        "published": published,
    }
    print(make_report(folders, format, out, options, fronts, external or [], figures, figure_format, _warn), end="")


@app.command()
def designs(
    folder: Annotated[str, Argument(metavar="DIR", help="A results folder. It may still be growing.")],
    problem: ProblemLabel = None,
    where: Annotated[list[str] | None, Option(metavar='"NAME >= VALUE"', help="Keep only such designs.")] = None,
    sort: Annotated[str | None, Option(metavar="NAME", help="By this column; an objective from its best on.")] = None,
    pick: Annotated[bool, Option("--pick", help="Only the design nearest the ideal point.")] = False,
    weights: Annotated[str | None, Option(metavar="NAME=W,...", help="For the pick. By default each has 1.")] = None,
    format: Annotated[str | None, Option(help="text, csv or html. Default: by --out, else text.")] = None,
    out: Annotated[
        str | None, Option(metavar="PATH", help="Default: standard output; DIR/designs.html for html.")
    ] = None,
    more: Annotated[list[str] | None, Argument(hidden=True, metavar="")] = None,  # as in --where "a > 1" "b < 2"
) -> None:
    """Show the feasible nondominated designs, with their variables and outputs."""
    from distmoea.report.designs import make_designs

    print(
        make_designs(folder, problem, [*(where or ()), *(more or ())], sort, pick, weights, format, out, _warn), end=""
    )


@app.command()
def effects(
    folder: Annotated[str, Argument(metavar="DIR", help="A results folder with a record.")],
    problem: ProblemLabel = None,
    format: Annotated[str, Option(help="text or csv.")] = "text",
) -> None:
    """Show which variables drive each output."""
    from distmoea.report.effects import make_effects

    print(make_effects(folder, problem, format, _warn), end="")


@app.command()
def export(
    folder: Annotated[str, Argument(metavar="DIR", help="A results folder.")],
    format: Annotated[str, Option(help="csv or parquet.")] = "csv",
    out: Annotated[str | None, Option(metavar="FOLDER", help="Default: DIR/export.")] = None,
    indicators: Indicators = None,
    hv_reference: HvReference = None,
    hv_point: HvPoint = None,
    fronts: Fronts = None,
) -> None:
    """Write flat tables, and a front file for each run."""
    from distmoea.report.export import export_results

    flags = {
        "indicators": indicators and indicators.split(","),
        "hv_reference": hv_reference,
        "hv_point": hv_point or None,
    }
    print(printable(export_results(folder, format, out, flags, fronts, _warn)))


@app.command("list")
def list_all() -> None:
    """Show the algorithms, problems and indicators, with their settings."""
    from distmoea.cli.listing import listing

    print(listing())


def _warn(message: str) -> None:
    print(printable(message), file=sys.stderr)
