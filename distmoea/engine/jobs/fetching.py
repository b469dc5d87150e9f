"""Bringing a job's results home.

Rows are checked and then stored like any others, under names made here. No name from the cluster becomes a path.
"""

import json
import re
import time
from typing import Any

from distmoea.engine.jobs.client import ENDED, Cluster, Unreachable
from distmoea.engine.jobs.outbox import INDEX, RESULTS, STATUS, checksum, outcome_mark
from distmoea.experiment.plan import Experiment
from distmoea.store import kept, references
from distmoea.store.adoption import adopt, merge_inheritance
from distmoea.store.changes import changes_between
from distmoea.store.checkpoints import checkpoint_name, spent_in
from distmoea.store.manifest import Manifest
from distmoea.store.record_table import from_file
from distmoea.store.records import known_name
from distmoea.store.runs import Damaged, Say, decode
from distmoea.store.writer import Store, writing
from distmoea.study.loop import Summary
from distmoea.study.progress import Progress, StudyStatus
from distmoea.support.errors import InputError, StudyError
from distmoea.support.text import counted, folder_name

POLL_SECONDS = 0.5
SILENCE_SECONDS = 15  # with a head that does not answer
START_SECONDS = 60  # with no word from the job, before the user is told
GIVE_UP_SECONDS = {False: 240, True: 900}  # before it is ended, by whether Ray has libraries to install for it
TRIES = 3  # a file may be replaced between reading the index and reading the file


class Fetcher:
    def __init__(self, cluster: Cluster, store: Store) -> None:
        self._cluster, self._store = cluster, store
        self.new = 0
        self._recorded: set[str] = set()  # the checksums of the record files that were read

    def fetch(self, about: dict[str, Any]) -> None:
        """Everything in the job's index that is not at home yet."""
        for _ in range(TRIES):
            index = _read_json(self._cluster, about, INDEX)
            if index is None:
                return
            self._adopt(Manifest.from_json(index["manifest"].encode(), "the job"))
            bad, held_back = [], []
            for name, entry in index["files"].items():
                fetch = self._fetch_record if {"record", "folder"} & set(entry) else self._fetch_file
                if entry.get("pair") in held_back and "runs" in entry:
                    continue  # until its record is here
                if not fetch(about, name, entry):
                    bad.append(name)
                    held_back += [entry["pair"]] if "record" in entry else []
            if not bad:
                return
            time.sleep(POLL_SECONDS)
        if about["status"] in ENDED:
            raise StudyError(
                f"{counted(len(bad), 'file')} of the job could not be verified, such as {bad[0]}; they were left out. "
                "Submit again, which repairs and fetches what is missing"
            )

    def _adopt(self, theirs: Manifest) -> None:
        home = self._store.stored
        if home is not None:
            if changes := changes_between(home, theirs):
                raise InputError(
                    f"{self._store.folder}: holds another experiment ({changes[0].description}); choose another --out"
                )
            theirs.report = home.report
            for pair, entry in theirs.pairs.items():
                entry.runs = max(entry.runs, home.pairs.get(pair, entry).runs)
        adopt(self._store, theirs)
        merge_inheritance(self._store, theirs)  # the head may have had more evaluations to inherit

    def _fetch_file(self, about: dict[str, Any], name: str, entry: dict[str, Any]) -> bool:
        """False if it is needed and does not arrive whole."""
        store, is_runs = self._store, "runs" in entry
        if not (self._has_new_runs(entry) if is_runs else self._is_wanted(name, entry)):
            return True
        data = self._cluster.download(about, f"{RESULTS}/{name}")
        if data is None or checksum(data) != entry["sha256"]:
            return "spent" in entry  # a checkpoint has moved on, or its run has ended
        if not is_runs:
            store.checkpoints.put(name, data) if "spent" in entry else store.folder.write(name, data)
            return True
        try:
            table = decode(data)
        except Damaged:
            return False
        pair = (entry["pair"][0], entry["pair"][1])
        if (
            set(zip(table["algorithm"].to_pylist(), table["problem"].to_pylist())) != {pair}
            or pair not in store.manifest.pairs
        ):
            return False
        self.new += store.commit(pair, table)
        return True

    def _fetch_record(self, about: dict[str, Any], name: str, entry: dict[str, Any]) -> bool:
        """A part of a run's record, or a kept folder."""
        store, pair = self._store, (entry["pair"][0], entry["pair"][1])
        if pair not in store.manifest.pairs:
            return False
        run, number = map(int, entry.get("folder") or (entry["record"], 0))
        is_here = run in store.runs.done[pair] and run in store.records.names(pair)
        if (
            store.folder.exists(kept.kept_name(pair, run, number))
            if "folder" in entry
            else is_here or entry["sha256"] in self._recorded
        ):
            return True
        data = self._cluster.download(about, f"{RESULTS}/{name}")
        if data is None or checksum(data) != entry["sha256"]:
            return False
        try:
            if "folder" in entry:
                kept.unpack(data, store.folder, kept.kept_name(pair, run, number))
            else:
                store.record(pair, run, from_file(data, store.manifest.problems[pair[1]].question))
        except Damaged:
            return False
        self._recorded.add(entry["sha256"])
        return True

    def _has_new_runs(self, entry: dict[str, Any]) -> bool:
        pair = (entry["pair"][0], entry["pair"][1])
        done, failed = self._store.runs.done.get(pair, {}), self._store.runs.failed.get(pair, {})
        return any(
            run not in done and (mark is None or mark != outcome_mark(failed.get(run))) for run, mark in entry["runs"]
        )

    def _is_wanted(self, name: str, entry: dict[str, Any]) -> bool:
        """Only if the name is one that this folder would use itself."""
        store, folder = self._store, self._store.folder
        if number := re.search(r"-(\d{6,7})\.state$", name):
            run = int(number[1])
            is_open = any(
                name == checkpoint_name(pair, run) and run not in store.runs.done[pair] for pair in store.manifest.pairs
            )
            return (
                is_open
                and "spent" in entry
                and (not folder.exists(name) or spent_in(folder.read(name)) < entry["spent"])
            )
        return name in (
            references.PUBLISHED,
            *map(references.front_name, store.manifest.problems),
            *map(known_name, store.manifest.problems),
        ) and not folder.exists(name)


def _read_json(cluster: Cluster, about: dict[str, Any], name: str) -> Any:
    data = cluster.download(about, name)
    try:
        return json.loads(data) if data else None
    except ValueError:
        raise Unreachable(f"{cluster.address}: sent a broken {name}; try again") from None


def follow(cluster: Cluster, job: str, experiment: Experiment, store: Store, progress: Progress) -> Summary:
    """Show the job's progress and fetch its results until it ends."""
    fetcher, revision, told, heard = Fetcher(cluster, store), 0, 0, time.monotonic()
    began, has_warned = heard, False
    while True:
        try:
            about = cluster.job(job)
            status = _read_json(cluster, about, STATUS) or {}
            for message in status.get("messages", [])[told:]:
                progress.say(message)
                told += 1
            if status.get("revision", 0) != revision or about["status"] in ENDED:
                fetcher.fetch(about)
                revision = status.get("revision", 0)
        except Unreachable:
            if time.monotonic() - heard > SILENCE_SECONDS:
                raise StudyError(
                    f"lost contact with {cluster.address}. What was fetched is stored in {store.folder}; "
                    "submit again, there or to another cluster, for the rest"
                ) from None
        else:
            heard = time.monotonic()
            if status.get("study"):
                progress.update(StudyStatus(*status["study"]))
            if about["status"] in ENDED:
                _raise_failure(about, status)
                return _summary(experiment.spelt_as(store.stored), store, fetcher.new)
            limit = GIVE_UP_SECONDS["pip" in (about.get("runtime_env") or {})]
            if not status and heard > began + limit:
                cluster.stop(job)
                raise StudyError(f"{_not_begun(about, limit)} The job is now ended, and nothing is lost; submit again")
            if not status and not has_warned and heard > began + START_SECONDS:
                has_warned = True
                progress.say(f"{_not_begun(about, START_SECONDS)} Still waiting, for {limit} s in all.")
        time.sleep(POLL_SECONDS)


def _not_begun(about: dict[str, Any], seconds: float) -> str:
    state = ": ".join(filter(None, [about["status"].lower(), (about.get("message") or "").strip().rstrip(".")]))
    return f"The study has not begun after {seconds} s; Ray says that its job is {state}."


def _raise_failure(about: dict[str, Any], status: dict[str, Any]) -> None:
    if status.get("refusal"):
        raise InputError(f"on the cluster: {status['refusal']}")
    if about["status"] != "SUCCEEDED":
        cause = status.get("error") or "\n".join((about.get("message") or "").strip().splitlines()[-12:])
        raise StudyError(f"the job has {about['status'].lower()}; submit again to go on from the stored runs. {cause}")


def _summary(experiment: Experiment, store: Store, new: int) -> Summary:
    runs, pairs = store.runs, experiment.pairs
    done = sum(run < experiment.runs for pair in pairs for run in runs.done[pair])
    errors = {(pair, run): error for pair in pairs for run, error in runs.failed[pair].items() if run < experiment.runs}
    return Summary(len(pairs) * experiment.runs, done, new, errors)


def describe(cluster: Cluster, job: str) -> str:
    about = cluster.job(job)
    return _line(about, _read_json(cluster, about, STATUS) or {})


def _line(about: dict[str, Any], status: dict[str, Any]) -> str:
    study = status.get("study") and str(StudyStatus(*status["study"]))
    cause = status.get("refusal") or status.get("error") or (about["status"] == "FAILED" and about.get("message"))
    return f"{about['submission_id']}: " + "; ".join(filter(None, [about["status"].lower(), study, cause]))


def fetch_once(cluster: Cluster, job: str, out: str | None, say: Say) -> str:
    """Returns a line that says what arrived."""
    about = cluster.job(job)
    name = (about.get("metadata") or {}).get("name")
    if not name:
        raise InputError(f"{job} is not a distmoea study; give the id that `submit` printed")
    with writing(out or f"results/{folder_name(name)}", say) as store:
        fetcher = Fetcher(cluster, store)
        fetcher.fetch(about)
    return (
        f"{store.folder}: {counted(fetcher.new, 'new run')}. {_line(about, _read_json(cluster, about, STATUS) or {})}"
    )
