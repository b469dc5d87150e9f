"""Writing what a command made to where the user asked."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from distmoea.support.errors import InputError, choose, located
from distmoea.support.text import printable


def format_for(kind: str | None, out: str | None, suffixes: Mapping[str, str]) -> str:
    by_suffix = {suffix: name for name, suffix in suffixes.items()}
    return choose(kind or by_suffix.get(Path(out or "").suffix.lower(), "text"), suffixes, "--format")


def deliver(text: str, out: str | None, name: str) -> str:
    """Returns what to print: the text, or where it was written. In a folder, the file gets this name."""
    if out is None or out == "-":
        return text
    target = Path(out).expanduser()
    target = target / name if target.is_dir() else target
    write_file(target, text.encode(errors="backslashreplace"))
    return printable(f"{target}\n")


def write_file(path: Path, content: bytes) -> None:
    with creating(path):
        path.write_bytes(content)


@contextmanager
def creating(path: Path) -> Iterator[None]:
    with located(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            yield
        except OSError as error:
            raise InputError(
                f"cannot be written ({error.strerror or error}); choose another place with --out"
            ) from None
