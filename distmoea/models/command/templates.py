"""Filling in `{variable}` and `{variable:format}`, in a command's words and in its input files."""

import codecs
import re
from collections.abc import Iterable, Mapping
from functools import cache

from distmoea.space.variable import Value
from distmoea.support.errors import InputError
from distmoea.support.text import as_text

_WIDE = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


@cache
def _placeholder(names: tuple[str, ...]) -> re.Pattern[str]:
    return re.compile(rf"\{{({'|'.join(map(re.escape, names))})(?::([^{{}}\n]*))?\}}")


def mentioned(text: str, names: Iterable[str]) -> set[str]:
    return {found[1] for found in _placeholder(tuple(names)).finditer(text)}


def fill(text: str, values: Mapping[str, Value]) -> str:
    """In one pass, so a value that looks like a placeholder stays as it is. So do all other braces."""

    def shown(found: re.Match[str]) -> str:
        value = values[found[1]]
        try:
            return (
                format(as_text(value) if isinstance(value, bool) else value, found[2]) if found[2] else as_text(value)
            )
        except ValueError as error:
            raise InputError(
                f"{found[0]} cannot show {value!r} ({error}); use a format such as 8.3f, 5d or >8"
            ) from None

    return _placeholder(tuple(values)).sub(shown, text)


def unpack(data: bytes) -> tuple[str, str]:
    """A file's text, with its mark and line ends, and the encoding in which that gives the same bytes again."""
    encoding = next((name for mark, name in _WIDE.items() if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    for each in (encoding or "utf-8", "cp1252"):
        try:
            return data.decode(each), each
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1"), "latin-1"


def fill_file(data: bytes, values: Mapping[str, Value]) -> bytes:
    text, encoding = unpack(data)
    try:
        return fill(text, values).encode(encoding)
    except UnicodeEncodeError as error:
        raise InputError(f"its encoding has no {error.object[error.start]!r}; save the file as UTF-8") from None
