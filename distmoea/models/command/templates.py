"""Filling in `{variable}` and `{variable:format}`, in a command's words and in its input files."""

import re
from collections.abc import Iterable, Mapping
from functools import cache

from distmoea.files.text import decode_exactly
from distmoea.space.variable import Value
from distmoea.support.errors import InputError
from distmoea.support.text import as_text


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


def fill_file(data: bytes, values: Mapping[str, Value]) -> bytes:
    text, encoding = decode_exactly(data)
    try:
        return fill(text, values).encode(encoding)
    except UnicodeEncodeError as error:
        raise InputError(f"its encoding has no {error.object[error.start]!r}; save the file as UTF-8") from None
