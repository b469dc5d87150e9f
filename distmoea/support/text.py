"""Reading users' text files, and keeping their words harmless as file names."""

import codecs
import hashlib
import re
import signal
from pathlib import Path

from distmoea.support.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, *, strict: bool = True) -> str:
    """A file's text with `\\n` line ends. Unless `strict`, bytes that are not Unicode are replaced."""
    try:
        return decode(path.read_bytes(), strict=strict)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8 or UTF-16; save the file as UTF-8") from None


def decode(data: bytes, *, strict: bool = True) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:  # UTF-16 without its mark
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    text = data.decode(encoding or "utf-8", "strict" if strict else "replace")
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def file_name(label: str) -> str:
    """One safe path component for a label. A plain label stays as it is; others get a hash, to stay distinct."""
    plain = re.sub(r"[^\w.+-]+", "_", label, flags=re.ASCII).strip("._-")[:60]
    if plain and plain == label:
        return plain
    return f"{plain or 'label'}-{hashlib.sha256(label.encode()).hexdigest()[:8]}"


def printable(text: str) -> str:
    """Text with the control characters that a terminal would obey spelt out."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def folder_name(name: str) -> str:
    """A study's name as one path component: as it is, unless it could lead elsewhere."""
    return name if re.fullmatch(r"[^\x00-\x1f/\\.~-][^\x00-\x1f/\\]{0,60}", name) else file_name(name)


def as_text(value: object) -> str:
    """A variable's value as programs get it and as TOML spells it."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def ending(status: int) -> str:
    """How a process with this exit status ended."""
    return (
        f"was killed by signal {-status} ({signal.strsignal(-status)})"
        if status < 0
        else f"exited with status {status}"
    )
