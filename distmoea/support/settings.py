"""Validated settings, with messages written for the person who typed them."""

import os
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self, get_args, get_origin

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from distmoea.support.errors import InputError, choose, located, nearest


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


Whole = Annotated[int, BeforeValidator(_whole)]  # 1e5 is a whole number too
Probability = Annotated[float, Field(ge=0, le=1)]


class Settings(BaseModel):
    """Keys and choices match in any letter case; types must be right; nothing unknown is let through."""

    model_config = ConfigDict(frozen=True, strict=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def parse(cls, given: Mapping[str, Any], also: tuple[str, ...] = ()) -> Self:
        """Validate `given`. `also` lists keys that the caller has taken out, for suggestions."""
        values = {}
        for key, value in fold_keys(given).items():
            if key not in cls.model_fields:
                raise InputError(f"unknown key {key!r}; {nearest(key, [*cls.model_fields, *also])}")
            values[key] = plain(value)
            choices = list(_choices(cls.model_fields[key].annotation))
            if choices and isinstance(value, str):
                with located(key):
                    values[key] = choose(value, choices, "choice")
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise InputError(_explain(error, values)) from None

    @classmethod
    def describe(cls) -> list[tuple[str, Any, str]]:
        """Each setting's name, default and meaning."""
        return [(name, field.default, field.description or "") for name, field in cls.model_fields.items()]


def fold_keys(given: Any) -> dict[str, Any]:
    """A table with its keys in lower case."""
    if not isinstance(given, Mapping):
        raise InputError(f"expected a table of settings such as {{ key = value }}, got {brief(given)}")
    folded: dict[str, Any] = {}
    for key, value in given.items():
        name = str(key).strip().casefold()
        if name in folded:
            raise InputError(f"the key {name!r} is given twice, in different letter case; keep one")
        folded[name] = value
    return folded


def brief(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 80 else text[:77] + "..."


def plain(value: Any) -> Any:
    """NumPy values, tuples and paths as the types that a TOML file would give."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _choices(annotation: Any) -> Iterator[str]:
    for part in get_args(annotation):
        if get_origin(annotation) is Literal:
            yield part
        else:
            yield from _choices(part)


def _explain(error: ValidationError, values: Mapping[str, Any]) -> str:
    first = error.errors()[0]
    if not first["loc"]:
        return first["msg"].removeprefix("Value error, ")
    key = str(first["loc"][0])
    if first["type"] == "missing":
        return f"the key {key!r} is missing; add it"
    wanted = dict.fromkeys(
        each["msg"]
        .removeprefix("Input should be ")
        .replace("String should have", "text of")
        .replace("a valid ", "a ")
        .replace("a integer", "a whole number")
        for each in error.errors()
        if each["loc"][:1] == (key,)
    )
    return f"{key}: expected {' or '.join(wanted)}, got {brief(values[key])}"
