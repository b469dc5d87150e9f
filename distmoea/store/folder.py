"""A folder on a disk or an object store, where every file appears whole or not at all."""

import os
import re
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pyarrow as pa
from pyarrow import fs

from distmoea.support.errors import InputError, StudyError

TEMPORARY = ".writing-"  # readers of Parquet folders skip names that start with a dot

Location = str | os.PathLike[str]


class Folder:
    root: str

    def __init__(self, location: Location) -> None:
        text = os.fspath(location)
        self.is_uri = bool(re.match(r"[a-z][\w+.-]+://", text, re.IGNORECASE))
        self.name = re.sub(r"(?<=://)[^/]*@|\?.*", "", text) if self.is_uri else text  # without credentials
        try:
            self.fs, self.root = fs.FileSystem.from_uri(text) if self.is_uri else _local(text)
        except (pa.ArrowException, OSError) as error:
            cause = str(error).replace(text, self.name)
            raise InputError(f"{self.name}: not a folder that can be opened ({cause}); check the address") from None
        self.is_local = isinstance(self.fs, fs.LocalFileSystem)

    def __str__(self) -> str:
        return self.name

    def path(self, name: str) -> str:
        return f"{self.root.rstrip('/')}/{name}"

    def exists(self, name: str) -> bool:
        with self._reaching():
            return self.fs.get_file_info(self.path(name)).type != fs.FileType.NotFound

    def files(self, subfolder: str) -> list[str]:
        """Names relative to this folder, sorted; hidden ones left out."""
        with self._reaching():
            found = self.fs.get_file_info(fs.FileSelector(self.path(subfolder), allow_not_found=True))
        return sorted(
            f"{subfolder}/{each.base_name}" for each in found if each.is_file and each.base_name[0] not in "._"
        )

    def read(self, name: str) -> bytes:
        with self._reaching(), self.fs.open_input_stream(self.path(name), compression=None) as file:
            return file.read()

    def write(self, name: str, data: bytes | pa.Buffer, is_program: bool = False) -> None:
        """By rename; on an object store, by one upload."""
        with self._writing(name):
            if not self.is_local:
                with self.fs.open_output_stream(self.path(name), compression=None) as stream:
                    stream.write(data)
                return
            target = Path(self.path(name))
            target.parent.mkdir(parents=True, exist_ok=True)
            temporary = target.with_name(TEMPORARY + secrets.token_hex(6))
            try:
                with temporary.open("wb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
                if is_program:
                    temporary.chmod(0o755)
                temporary.replace(target)
            finally:
                temporary.unlink(missing_ok=True)

    def delete(self, name: str) -> None:
        with self._writing(name), suppress(FileNotFoundError):
            self.fs.delete_file(self.path(name))

    def set_aside(self, name: str) -> str:
        """Move a file out of the way, keeping it. Returns its new name."""
        new = f"set-aside/{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}-{name.rpartition('/')[2]}"
        with self._writing(new):
            if self.is_local:
                self.fs.create_dir(self.path("set-aside"))
            self.fs.move(self.path(name), self.path(new))
        return new

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError:
            raise
        except (OSError, pa.ArrowInvalid) as error:
            raise InputError(f"{self}: cannot be read ({error}); check the path and your access to it") from None

    @contextmanager
    def _writing(self, name: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StudyError(
                f"cannot write {self}/{name}: {error.strerror or error}. The runs stored so far are safe; "
                "make room or restore access, then repeat the command to finish"
            ) from None


def _local(path: str) -> tuple[fs.FileSystem, str]:
    return fs.LocalFileSystem(), os.path.abspath(os.path.expanduser(path))
