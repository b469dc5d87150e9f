"""Words for messages, and keeping users' words harmless as file names."""

import hashlib
import re
import signal
from typing import Any, cast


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
    """A variable's value as programs get it and as TOML spells it. Items have spaces between, and bits are 0 and 1."""
    if isinstance(value, list) or getattr(value, "ndim", None):
        items = value if isinstance(value, list) else cast(Any, value).tolist()
        return " ".join(str(int(each) if isinstance(each, bool) else each) for each in items)
    return str(value).lower() if isinstance(value, bool) else str(value)


def ending(status: int) -> str:
    """How a process with this exit status ended."""
    return (
        f"was killed by signal {-status} ({signal.strsignal(-status)})"
        if status < 0
        else f"exited with status {status}"
    )
