"""How a job's results get home with no shared disk.

Ray's job server returns no files, but its dashboard serves whatever is in a node's log folder, behind the same
token. So the job links its results folder in there, beside a short status and an index with checksums.
"""

import hashlib
import json
import os
import time
from pathlib import Path
from typing import Any

from distmoea.store import kept, references
from distmoea.store.checkpoints import spent_in
from distmoea.store.records import known_name
from distmoea.store.runs import decode
from distmoea.store.writer import Store
from distmoea.study.progress import Progress, StudyStatus

STATUS, INDEX, RESULTS = "status.json", "index.json", "results"
POST_SECONDS = 1.0


def checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def outcome_mark(error: str | None) -> str | None:
    """Stands for a run's error in the index; None if it is ok."""
    return None if error is None else checksum(error.encode())[:8]


class Outbox(Progress):
    def __init__(self, folder: Path) -> None:
        super().__init__()
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder
        self._store: Store | None = None
        self._status: dict[str, Any] = {"study": None, "messages": [], "revision": 0, "refusal": None, "error": None}
        self._entries: dict[str, tuple[Any, dict[str, Any]]] = {}
        self._index, self._due = b"", 0.0

    def open(self, store: Store) -> None:
        (self._folder / RESULTS).symlink_to(store.folder.root)
        self._store = store

    def say(self, message: str) -> None:
        super().say(message)
        self._status["messages"].append(message)
        self._write(STATUS, json.dumps(self._status).encode())

    def _show(self, study: StudyStatus, now: float) -> None:
        self._status["study"] = study
        if time.monotonic() >= self._due:
            self.post()

    def post(self, **changes: str) -> None:
        began = time.monotonic()
        if self._store is not None and (index := self._make_index(self._store)) != self._index:
            self._index = index
            self._write(INDEX, index)
            self._status["revision"] += 1
        self._status |= changes
        self._write(STATUS, json.dumps(self._status).encode())
        self._due = time.monotonic() + max(
            POST_SECONDS, 10 * (time.monotonic() - began)
        )  # a tenth of the driver's time at most

    def _make_index(self, store: Store) -> bytes:
        """In the order of fetching: a run's record comes before the run."""
        folder, entries = store.folder, {}
        owners: dict[str, dict[str, Any]] = {}
        packed = folder.files("packed")
        for pair in (pair for pair in store.manifest.pairs if store.manifest.problems[pair[1]].record):
            for run, names in store.records.names(pair).items():
                owners |= {name: {"pair": pair, "record": run} for name in names}
            for name, (run, number) in kept.packed_of(pair, packed).items():
                owners[name] = {"pair": pair, "folder": [run, number]}
        for name in [
            *owners,
            *folder.files("runs"),
            *folder.files("checkpoints"),
            *folder.files("fronts"),
            references.PUBLISHED,
            *map(known_name, store.manifest.problems),
        ]:
            if os.path.exists(folder.path(name)):
                status = os.stat(folder.path(name))
                stamp, known = (status.st_ino, status.st_mtime_ns), self._entries.get(name)
                entries[name] = known if known and known[0] == stamp else (stamp, _describe(name, folder.read(name)))
        self._entries = entries
        files = {name: entry | owners.get(name, {}) for name, (_, entry) in entries.items()}
        return json.dumps({"manifest": store.manifest.to_json().decode(), "files": files}).encode()

    def _write(self, name: str, data: bytes) -> None:
        (self._folder / "writing").write_bytes(data)
        (self._folder / "writing").replace(self._folder / name)


def _describe(name: str, data: bytes) -> dict[str, Any]:
    entry: dict[str, Any] = {"sha256": checksum(data)}
    if name.startswith("checkpoints/"):
        entry["spent"] = spent_in(data)
    elif name.startswith("runs/") and (rows := decode(data, ["algorithm", "problem", "run", "error"]).to_pylist()):
        entry["pair"] = rows[0]["algorithm"], rows[0]["problem"]
        entry["runs"] = [[row["run"], outcome_mark(row["error"])] for row in rows]
    return entry
