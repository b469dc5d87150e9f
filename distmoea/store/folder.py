"""A folder on a disk or an object store, where every file appears whole or not at all."""

import os
import re
import secrets
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import quote, unquote

import pyarrow as pa
from pyarrow import fs

from distmoea.support.errors import InputError, StudyError, is_of_the_machine

TEMPORARY = ".writing-"  # readers of Parquet folders skip names that start with a dot

PATIENCE_SECONDS = 10.0  # with a disk that is full
Location = str | os.PathLike[str]


class Folder:
    root: str

    def __init__(self, location: Location) -> None:
        text = os.fspath(location)
        self.is_uri = bool(re.match(r"[a-z][\w+.-]+://", text, re.IGNORECASE))
        self.name, self._secrets = _without_secrets(text) if self.is_uri else (text, [])
        self._patience = PATIENCE_SECONDS
        try:
            self.fs, self.root = fs.FileSystem.from_uri(text) if self.is_uri else _local(text)
        except (pa.ArrowException, OSError, ValueError) as error:
            cause = self._scrubbed(str(error).replace(text, self.name))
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
        """By rename; on an object store, by one upload. A full disk is waited for, once."""
        with self._writing(name):
            if not self.is_local:
                with ThreadPoolExecutor(1) as thread:  # Ctrl-C cannot reach it; pyarrow would commit the empty stream
                    return thread.submit(self._upload, name, data).result()
            deadline = time.monotonic() + self._patience
            while True:
                try:
                    _replace(Path(self.path(name)), data, is_program)
                    self._patience = PATIENCE_SECONDS
                    return
                except OSError as error:
                    if not is_of_the_machine(error) or time.monotonic() >= deadline:
                        self._patience = 0.0
                        raise
                    time.sleep(0.25)

    def _upload(self, name: str, data: bytes | pa.Buffer) -> None:
        with self.fs.open_output_stream(self.path(name), compression=None) as stream:
            stream.write(data)

    def _scrubbed(self, message: object) -> str:
        text = str(message)
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text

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
        except (OSError, pa.ArrowException) as error:
            raise InputError(
                f"{self}: cannot be read ({self._scrubbed(error)}); check the path and your access to it"
            ) from None

    @contextmanager
    def _writing(self, name: str) -> Iterator[None]:
        try:
            yield
        except (OSError, pa.ArrowException) as error:
            cause = self._scrubbed(getattr(error, "strerror", None) or error)
            raise StudyError(
                f"cannot write {self}/{name}: {cause}. The runs stored so far are safe; "
                "make room or restore access, then repeat the command to finish"
            ) from None


def _replace(target: Path, data: bytes | pa.Buffer, is_program: bool) -> None:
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


def _without_secrets(uri: str) -> tuple[str, list[str]]:
    """The URI without its credentials and its query, and each spelling of what in those may be secret."""
    scheme, _, rest = uri.partition("://")
    rest, _, query = rest.partition("?")
    user, _, place = (
        rest.rpartition("@") if ":" in rest.partition("/")[0] or "@" in rest.partition("/")[0] else ("", "", rest)
    )
    pairs = (each.partition("=") for each in query.split("&"))
    found = [
        user.partition(":")[2],
        query,
        *(value for key, _, value in pairs if re.search("(?i)sig|key|token|secret|pass", key)),
    ]
    spellings = {
        spelt for each in found if len(each) > 3 for spelt in (each, unquote(each), quote(unquote(each), safe=""))
    }
    return f"{scheme}://{place}", sorted(spellings, key=len, reverse=True)


def _local(path: str) -> tuple[fs.FileSystem, str]:
    return fs.LocalFileSystem(), os.path.abspath(os.path.expanduser(path))
