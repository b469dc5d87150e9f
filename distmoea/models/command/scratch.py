"""A command's scratch folder, packed for the driver to store."""

import io
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

MOST_BYTES = 200 << 20  # of one folder; the largest files past that are named in LEFT_OUT
LARGE_INPUT = 1 << 20  # so are unchanged copies of `files` past this size
LEFT_OUT = "too-large-to-keep.txt"


def pack(scratch: Path, work: str, is_unchanged_copy: Callable[[Path, str], bool]) -> bytes:
    """The program's folder, with its standard output and error in it. Links are not followed."""
    files = [path for path in scratch.rglob("*") if path.is_file() and not path.is_symlink()]
    names = {path: path.relative_to(scratch / work if path.parent != scratch else scratch).as_posix() for path in files}
    packed, room, left_out = io.BytesIO(), MOST_BYTES, []
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
        for path in sorted(files, key=lambda path: path.stat().st_size):
            is_taken = path.parent == scratch and (scratch / work / path.name).exists()
            is_copy = path.stat().st_size > LARGE_INPUT and is_unchanged_copy(path, names[path])
            if is_copy or (room := room - path.stat().st_size) < 0:
                left_out.append(names[path])
                continue
            with suppress(OSError, UnicodeError):
                archive.write(path, f"captured-{names[path]}" if is_taken else names[path])
        if left_out:
            archive.writestr(LEFT_OUT, "\n".join(left_out).encode(errors="replace"))
    return packed.getvalue()
