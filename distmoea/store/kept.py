"""The scratch folders of commands that `keep` asks for, in `kept/`."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import PurePosixPath

from distmoea.store.folder import Folder
from distmoea.store.outcome import Pair
from distmoea.store.runs import stem
from distmoea.support.text import file_name


def kept_name(pair: Pair, run: int, number: int) -> str:
    return f"{_of_pair(pair)}/run-{run}/evaluation-{number}"


def packed_name(pair: Pair, run: int, number: int) -> str:
    """On a cluster's head, where it stays zipped until it is fetched."""
    return f"packed/{stem(pair)}-{run}-{number}.zip"


def packed_of(pair: Pair, names: list[str]) -> dict[str, tuple[int, int]]:
    """The run and the evaluation of those of the names that are this pair's."""
    pattern = re.compile(rf"packed/{re.escape(stem(pair))}-(\d+)-(\d+)\.zip")
    return {name: (int(found[1]), int(found[2])) for name in names if (found := pattern.fullmatch(name))}


def _of_pair(pair: Pair) -> str:
    return f"kept/{file_name(pair[1])}/{file_name(pair[0])}"


def unpack(packed: bytes, folder: Folder, name: str) -> None:
    """No name in the archive can lead outside the folder."""
    for inside, data, mode in _members(packed):
        folder.write(f"{name}/{inside}", data, is_program=bool(mode & 0o100))


def _members(packed: bytes) -> Iterator[tuple[str, bytes, int]]:
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(packed)) as archive:
        for member in archive.infolist():
            parts = [part for part in PurePosixPath(member.filename).parts if part.strip("/") not in ("", "..")]
            if parts and not member.is_dir():
                yield "/".join(parts), archive.read(member), member.external_attr >> 16


def remove(folder: Folder, pair: Pair, run: int, indices: list[int]) -> None:
    """The folders of failures that the record no longer holds."""
    for index in indices:
        folder.delete(packed_name(pair, run, index))
        with suppress(OSError):
            folder.fs.delete_dir(folder.path(kept_name(pair, run, index)))


def discard(folder: Folder, pair: Pair, run: int | None = None) -> None:
    name = _of_pair(pair) + ("" if run is None else f"/run-{run}")
    if folder.is_local and folder.exists(name):
        folder.set_aside(name)
    for packed, (own, _) in packed_of(pair, folder.files("packed")).items():
        if run in (None, own):
            folder.delete(packed)
