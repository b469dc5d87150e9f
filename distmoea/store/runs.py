"""The files in `runs/`. Each holds whole runs of one algorithm on one problem."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress

import pyarrow as pa
import pyarrow.parquet as pq

from distmoea.store.folder import Folder
from distmoea.store.outcome import Pair
from distmoea.store.schema import SCHEMA, to_table
from distmoea.support.text import file_name

EMPTY = "runs/schema.parquet"  # no rows: it gives the folder its columns before the first run ends

Say = Callable[[str], None]


class Damaged(Exception):
    pass


def encode(table: pa.Table, repeating: list[str] | None = None) -> pa.Buffer:
    """Doubles hardly compress, so no time is spent on trying. Checksums reveal damage inside a page."""
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        compression="none",
        use_dictionary=repeating or False,
        write_statistics=False,
        write_page_checksum=True,
    )
    return sink.getvalue()


def decode(data: bytes, columns: list[str] | None = None, expected: list[str] | None = SCHEMA.names) -> pa.Table:
    try:
        file = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
        if expected and file.schema_arrow.names != expected:
            raise ValueError("its columns are not those of a run")
        table = file.read(columns, use_threads=False)
        table.validate(full=True)
        return table
    except (pa.ArrowException, OSError, ValueError) as error:
        raise Damaged(str(error).partition("\n")[0]) from None


def read_files(
    folder: Folder,
    columns: list[str] | None,
    on_damage: Callable[[str, str], None],
    subfolder: str = "runs",
    pairs: list[Pair] | None = None,
) -> Iterator[tuple[str, pa.Table]]:
    stems = "" if pairs is None else tuple(f"{subfolder}/{stem(pair)}-" for pair in pairs)
    for name in (each for each in folder.files(subfolder) if each.startswith(stems)):
        try:
            with suppress(FileNotFoundError):  # a study is under way, and has just set it aside
                yield name, decode(folder.read(name), columns)
        except Damaged as error:
            on_damage(name, str(error))


def stem(pair: Pair) -> str:
    """How the names of a pair's files begin. The hash keeps pairs apart on file systems that ignore case."""
    digest = hashlib.sha256(json.dumps(pair).encode()).hexdigest()
    return f"{file_name(pair[0])[:30]}-{file_name(pair[1])[:30]}-{digest[:8]}"


class RunFiles:
    """The writer's side. Making one checks every file, and sets aside those that are damaged."""

    def __init__(self, folder: Folder, say: Say) -> None:
        self._folder, self._say = folder, say
        self.done: dict[Pair, dict[int, int]] = defaultdict(dict)  # the evaluations of each run that is ok
        self.failed: dict[Pair, dict[int, str]] = defaultdict(dict)  # the error of each run that is not
        self.names: dict[Pair, set[str]] = defaultdict(set)
        for name, table in read_files(folder, None, self._set_aside):
            self._note(name, table)

    def prepare(self) -> None:
        if not self._folder.exists(EMPTY):
            self._folder.write(EMPTY, encode(to_table(("", ""), [], None)))

    def commit(self, pair: Pair, table: pa.Table) -> int:
        """Store the rows that are new. Returns how many there were.

        A failed run has a file to itself, which its retry replaces. So no run is ever there twice.
        """
        together: list[tuple[int, pa.Table]] = []
        alone: list[tuple[int, pa.Table]] = []
        for row, (run, status) in enumerate(zip(table["run"].to_pylist(), table["status"].to_pylist())):
            if run not in self.done[pair]:
                (alone if status != "ok" or run in self.failed[pair] else together).append((run, table.slice(row, 1)))
        for group in [*([each] for each in alone), *([sorted(together, key=lambda each: each[0])] if together else [])]:
            rows = pa.concat_tables([row for _, row in group]).combine_chunks()
            name, data = f"runs/{stem(pair)}-{group[0][0]:06}.parquet", encode(rows)
            self._folder.write(name, data)
            self._note(name, rows)
        return len(together) + len(alone)

    def discard(self, pair: Pair) -> None:
        """Set a pair's runs aside."""
        for name in sorted(self.names.pop(pair, ())):
            if self._folder.exists(name):
                self._folder.set_aside(name)
        self.done.pop(pair, None)
        self.failed.pop(pair, None)

    def _note(self, name: str, table: pa.Table) -> None:
        columns = [table[key].to_pylist() for key in ("algorithm", "problem", "run", "status", "evaluations", "error")]
        for algorithm, problem, run, status, evaluations, error in zip(*columns):
            pair = (algorithm, problem)
            self.names[pair].add(name)
            if status == "ok":
                self.done[pair][run] = evaluations
                self.failed[pair].pop(run, None)
            else:
                self.failed[pair][run] = error

    def _set_aside(self, name: str, cause: str) -> None:
        new = self._folder.set_aside(name)
        self._say(f"{self._folder}/{name} is damaged ({cause}). It is now {new}; its runs will be computed again.")
