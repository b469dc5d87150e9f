"""Filling in `{variable}` and `{variable:format}`, in a command's words and in its input files."""

import re
from collections.abc import Iterable, Mapping
from functools import cache

import numpy as np

from distmoea.files.numbers import shortened
from distmoea.files.text import decode_exactly
from distmoea.space.variable import Value
from distmoea.support.errors import InputError
from distmoea.support.text import as_text


@cache
def _placeholder(names: tuple[str, ...]) -> re.Pattern[str]:
    return re.compile(rf"\{{({'|'.join(map(re.escape, names))})(?::([^{{}}\n]*))?\}}")


def mentioned(text: str, names: Iterable[str]) -> set[str]:
    return {name for name, _ in placeholders_in(text, names)}


def placeholders_in(text: str, names: Iterable[str]) -> set[tuple[str, str]]:
    """Each name with its format, which may be empty."""
    return set(_placeholder(tuple(names)).findall(text))


def shown(name: str, value: Value, spec: str = "") -> str:
    if spec and np.ndim(value):
        return " ".join(shown(name, int(each) if each in (0, 1) else each, spec) for each in np.asarray(value).tolist())
    value = shortened(value) if isinstance(value, float) else value
    try:
        return format(as_text(value) if isinstance(value, bool) else value, spec) if spec else as_text(value)
    except ValueError as error:
        raise InputError(
            f"{{{name}:{spec}}} cannot show {value!r} ({error}); use a format such as 8.3f, 5d or >8"
        ) from None


def fill(text: str, values: Mapping[str, Value]) -> str:
    """In one pass, so a value that looks like a placeholder stays as it is. So do all other braces."""
    return _placeholder(tuple(values)).sub(lambda found: shown(found[1], values[found[1]], found[2] or ""), text)


def fill_file(data: bytes, values: Mapping[str, Value]) -> bytes:
    text, encoding = decode_exactly(data)
    try:
        return fill(text, values).encode(encoding)
    except UnicodeEncodeError as error:
        raise InputError(f"its encoding has no {error.object[error.start]!r}; save the file as UTF-8") from None
