"""The labels of a sweep's combinations, such as nsga2[population=50,crossover_rate=0.7]."""

import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

_SETTING = re.compile(r'([\w.-]+)=("(?:[^"\\]|\\.)*"|.*?)(?:,(?=[\w.-]+=)|$)')


def combination_label(name: str, settings: Mapping[str, Any]) -> str:
    return f"{name}[{','.join(f'{key}={spelt(value)}' for key, value in settings.items())}]"


def spelt(value: Any) -> str:
    """A word stays bare, unless it could be taken for something else."""
    is_bare = isinstance(value, str) and re.fullmatch(r"[\w.:/+-]+", value) and _value_of(value) == value
    return value if is_bare else json.dumps(value, separators=(",", ":"), ensure_ascii=False)


def parts_of(label: str) -> tuple[str, dict[str, Any]]:
    """The sweep's name and the combination's settings. Any other label has no settings."""
    found = re.fullmatch(r"(.+?)\[([\w.-]+=.*)\]", label)
    return (found[1], {key: _value_of(text) for key, text in _SETTING.findall(found[2])}) if found else (label, {})


def sweeps_among(labels: Iterable[str]) -> dict[str, dict[str, dict[str, Any]]]:
    """By sweep and label, the settings that vary. Labels form a sweep if they have one name and the same keys."""
    groups: dict[tuple[str, ...], dict[str, dict[str, Any]]] = {}
    for label in labels:
        name, settings = parts_of(label)
        groups.setdefault((name, *settings), {})[label] = settings
    found = {}
    for (name, *keys), members in groups.items():
        if varying := [key for key in keys if len({spelt(each[key]) for each in members.values()}) > 1]:
            title = name if name not in found else f"{name} ({', '.join(keys)})"
            found[title] = {label: {key: each[key] for key in varying} for label, each in members.items()}
    return found


def split_labels(text: str) -> list[str]:
    """At the commas outside brackets."""
    labels, depth = [""], 0
    for character in text:
        depth = max(depth + (character == "[") - (character == "]"), 0)
        if character == "," and not depth:
            labels.append("")
        else:
            labels[-1] += character
    return [each for each in labels if each.strip()]


def _value_of(text: str) -> Any:
    with suppress(ValueError, RecursionError):
        return json.loads(text)
    return text
