"""One results folder, read without changing it. A study may still be writing to it."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa

from distmoea.store import record_table
from distmoea.store.designs import Points, stored_points, stored_rows
from distmoea.store.folder import Folder, Location
from distmoea.store.manifest import FILE, Manifest
from distmoea.store.outcome import Pair
from distmoea.store.runs import Say, read_files
from distmoea.support.errors import InputError


class Source:
    def __init__(self, location: Location, warn: Say) -> None:
        self.folder, self._warn = Folder(location), warn
        self._damaged: set[str] = set()
        manifest = Manifest.load(self.folder)
        if manifest is None:
            raise InputError(
                f"{self.folder}: holds no results (there is no {FILE}); name a folder that `distmoea run` wrote"
            )
        self.manifest = manifest

    def tables(self, columns: list[str], pairs: list[Pair] | None = None) -> Iterator[tuple[Pair, pa.Table]]:
        """These columns and `run`, a file at a time, so that memory does not grow with what is not kept."""
        wanted = list(dict.fromkeys(["algorithm", "problem", "run", *columns]))
        for _, table in read_files(self.folder, wanted, self._skip, pairs=pairs):
            if table.num_rows:
                pair = table["algorithm"][0].as_py(), table["problem"][0].as_py()
                if pair in self.manifest.pairs:  # else it was added after the manifest was read
                    yield pair, table

    def points(self, problem: str) -> Points:
        return stored_points(self.folder, self.manifest, problem, self._skip)

    def records(self, problem: str | None = None) -> Iterator[pd.DataFrame]:
        """The known rows and the records, a file at a time."""
        for label, entry in self.manifest.problems.items():
            parts = stored_rows(self.folder, self.manifest, label, self._skip) if problem in (None, label) else ()
            for (algorithm, run), rows in parts:
                yield record_table.to_frame((algorithm, label), run, rows, entry.question)

    def beside(self, name: str) -> Path:
        """Where a file goes by default: in the folder if that is local, else in the current one."""
        folder = self.folder
        return Path(folder.root if folder.is_local and folder.is_uri else "" if folder.is_uri else folder.name, name)

    def _skip(self, name: str, cause: str) -> None:
        if name not in self._damaged:
            self._damaged.add(name)
            again = "; `distmoea run` computes it again" if name.startswith("runs/") else ""
            self._warn(f"{self.folder}/{name} is damaged ({cause}) and is left out{again}.")
