"""The keys of JSON objects, and of dictionaries as Python prints them, anywhere in a log."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

_BEGINNING = re.compile(r"""(?:\[\s{0,40})?\{\s{0,200}["']""")
_TOKEN = re.compile(r"""("(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+')(\s*+:\s*+)?|["'].*|([{\[])|[}\]]""")
_VALUE = re.compile(r"""\[[^\]]{0,200}\]?|"[^"\n]{0,200}|'[^'\n]{0,200}|[^,}\n]{0,200}""")
MOST_DEPTH = 50


class Key(NamedTuple):
    name: str
    path: tuple[str, ...]  # the keys of the objects and lists around it
    position: int
    value: str


class JsonObject(NamedTuple):
    begin: int
    end: int
    keys: list[Key]
    is_closed: bool


def json_objects(text: str) -> Iterator[JsonObject]:
    end = 0
    while beginning := _BEGINNING.search(text, end):
        keys, path, name, end = list[Key](), list[str](), "", len(text)
        for token in _TOKEN.finditer(text, beginning.start()):
            if token[2]:
                name, value = _unquoted(token[1]), _VALUE.match(text, token.end())
                keys.append(Key(name, tuple(path[1:MOST_DEPTH]), token.start(), value[0] if value else ""))
            elif token[3]:
                path.append(name)
                name = ""
            elif token[0] in "}]":
                path.pop()
            if not path:
                end = token.end()
                break
        yield JsonObject(beginning.start(), end, keys, not path)


def _unquoted(literal: str) -> str:
    with suppress(ValueError):
        if "\\" in literal:
            return json.loads(literal)
    return literal[1:-1]
