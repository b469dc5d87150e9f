"""A command's files. One list says what an evaluation copies, what is hashed, and what is sent to a cluster."""

import filecmp
import os
import shutil
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path

from distmoea.models.command.templates import fill_file
from distmoea.models.model import Entry
from distmoea.space.variable import Value
from distmoea.support.errors import InputError
from distmoea.support.places import here, locate

_SCRIPT_SUFFIXES = {".py", ".sh", ".bash", ".m", ".r", ".jl", ".pl", ".rb", ".js", ".tcl", ".lua", ".awk"}


def place_of(name: str) -> str:
    """Where a file or folder that the experiment names goes in the scratch folder."""
    path = Path(name.replace("\\", "/"))
    return path.name if ".." in path.parts or path.is_absolute() else path.as_posix()


def listed(folder: Path, files: list[str], templates: list[str], written: frozenset[str] = frozenset()) -> list[Entry]:
    """Folders come before what is in them. Links are followed. `written` are places that are left out, so that the
    file of an earlier simulation can never pass for this one's."""
    entries: dict[str, Entry] = {}
    for name in files:
        if not (source := locate(folder, name)).exists():
            raise InputError(f"files: there is no file {source}; paths are relative to the experiment file")
        entries |= {each.place: each for each in _walk(Path(place_of(name)), source, ()) if each.place not in written}
    for name in templates:
        if not (source := locate(folder, name)).is_file():
            raise InputError(f"templates: there is no file {source}; paths are relative to the experiment file")
        copies = [place for place, each in entries.items() if each.source == source]
        entries |= {place: Entry(place, source, True) for place in copies or [place_of(name)]}
    return list(entries.values())


def _walk(place: Path, source: Path, above: tuple[Path, ...]) -> Iterator[Entry]:
    """Without Python's caches, results folders, and links that lead in a circle or nowhere."""
    is_results = (source / "manifest.json").is_file() and (source / "runs").is_dir()
    if source.is_file():
        yield Entry(place.as_posix(), source)
    elif source.is_dir() and source.resolve() not in above and not (above and is_results):
        yield Entry(place.as_posix(), source)
        for inside in sorted(source.iterdir()):
            if inside.name != "__pycache__":
                yield from _walk(place / inside.name, inside, (*above, source.resolve()))


class Case:
    def __init__(self, folder: Path, files: list[str], templates: list[str], written: frozenset[str]) -> None:
        self._folder, self._files, self._templates, self._written = folder, files, templates, written

    @cached_property
    def entries(self) -> list[Entry]:
        return listed(self._folder, self._files, self._templates, self._written)

    @cached_property
    def _places(self) -> dict[Path, str]:
        return {each.source: each.place for each in reversed(self.entries)}

    def place_of(self, source: Path) -> str:
        return self._places[source]

    def script(self, word: str) -> Path | None:
        """The user's file that a word of the command names, if that is part of the model and is not copied.

        Of absolute paths only scripts count: the others are installed programs, shared data or files to write.
        """
        if len(word) >= 255 or os.path.normpath(word) in self._written:
            return None
        path = locate(self._folder, word)
        if not path.is_file() or path in self._places:
            return None
        if not Path(word).is_absolute():
            return path
        if path != here(word) or not os.access(path, os.R_OK):  # it is on this node, but was not sent from home
            return None
        with path.open("rb") as file:
            return path if path.suffix.lower() in _SCRIPT_SUFFIXES or file.read(2) == b"#!" else None

    def resolved(self, word: str, is_program: bool) -> str | None:
        """A word that names one of the user's files, as the program must get it. The copy comes before the original."""
        if word in ("", ".") or len(word) >= 255:
            return None
        if (place := self._places.get(path := locate(self._folder, word))) is not None:
            if is_program and path.is_file():
                return f"./{place}"
            return None if os.path.normpath(word) == place else place
        if script := self.script(word):
            is_here = Path(word).is_absolute() and Path(word).is_file() and filecmp.cmp(word, script, shallow=False)
            return word if is_here else str(script)  # an installed script finds its own files from where it is
        return None

    def copy_to(self, work: Path, values: Mapping[str, Value]) -> None:
        for place, source, is_template in self.entries:
            (target := work / place).parent.mkdir(parents=True, exist_ok=True)
            if source.is_dir():
                target.mkdir(exist_ok=True)
            elif is_template:
                target.write_bytes(fill_file(source.read_bytes(), values))
                target.chmod(source.stat().st_mode | 0o200)
            else:
                shutil.copy(source, target)

    def is_unchanged_copy(self, path: Path, place: str) -> bool:
        sources = (each.source for each in self.entries if each.place == place)
        return any(source.is_file() and filecmp.cmp(source, path, shallow=False) for source in sources)
