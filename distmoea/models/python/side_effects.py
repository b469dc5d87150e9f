"""The logs, counters and caches that a function keeps, as its source shows them."""

import ast
import inspect
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any

ITEMS, CACHED = object(), object()  # in place of a key: all of a collection's items; a dictionary's computed keys
_GROWING = ("append", "appendleft", "extend", "add", "insert")
_UNKNOWN = object()


def side_effects(function: FunctionType, owner: Any = None) -> Iterator[tuple[int, Any]]:
    """The id of each object that it changes, with the key or attribute. `owner` is a method's `self`."""
    code = function.__code__
    scope = dict.fromkeys((*code.co_varnames, *code.co_cellvars), _UNKNOWN)
    scope |= dict(zip(reversed(code.co_varnames[: code.co_argcount]), reversed(function.__defaults__ or ())))
    scope |= function.__kwdefaults__ or {}
    cells = dict(zip(code.co_freevars, function.__closure__ or ()))
    for name, cell in cells.items():
        with suppress(ValueError):
            scope[name] = cell.cell_contents
    if owner is not None and code.co_argcount:
        scope[code.co_varnames[0]] = owner

    def value_of(node: ast.AST) -> Any:
        if isinstance(node, ast.Name):
            return scope.get(node.id, function.__globals__.get(node.id, _UNKNOWN))
        if isinstance(node, ast.Attribute):
            return inspect.getattr_static(value_of(node.value), node.attr, _UNKNOWN)
        if isinstance(node, ast.Subscript) and isinstance(node.slice, ast.Constant):
            table = value_of(node.value)
            return dict.get(table, node.slice.value, _UNKNOWN) if isinstance(table, dict) else _UNKNOWN
        return _UNKNOWN

    for node in _nodes(code):
        if isinstance(node, ast.AugAssign):
            target = node.target
            if isinstance(target, ast.Name) and (target.id in cells or target.id not in scope):
                yield id(cells.get(target.id, function.__globals__)), target.id
            elif isinstance(target, ast.Attribute):
                holder = value_of(target.value)
                yield id(vars(holder) if inspect.ismodule(holder) else holder), target.attr
            elif isinstance(target, ast.Subscript) and isinstance(target.slice, ast.Constant):
                yield id(value_of(target.value)), target.slice.value
        elif isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Store):
            if not isinstance(node.slice, ast.Constant):
                yield id(value_of(node.value)), CACHED
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
            collection = value_of(node.func.value)
            if node.func.attr in _GROWING and isinstance(collection, list | set | deque):
                yield id(collection), ITEMS
            elif node.func.attr == "setdefault":
                yield id(collection), CACHED


@lru_cache(maxsize=4096)
def _nodes(code: CodeType) -> list[ast.AST]:
    """Empty if the source cannot be had."""
    try:
        definitions = _definitions("".join(inspect.findsource(code)[0]))
    except (OSError, TypeError, SyntaxError, IndexError, ValueError):
        return []
    return [node for each in definitions.get((code.co_firstlineno, code.co_name), ()) for node in ast.walk(each)]


@lru_cache(maxsize=32)
def _definitions(source: str) -> dict[tuple[int, str], list[ast.AST]]:
    found: dict[tuple[int, str], list[ast.AST]] = {}
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            line = min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))
            found.setdefault((line, getattr(node, "name", "<lambda>")), []).append(node)
    return found
