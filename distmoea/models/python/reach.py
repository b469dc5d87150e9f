"""Hashing all that a function reaches in the user's own code and data.

Libraries' functions, classes and modules count by name, and their objects by what pickle would save of them.
"""

import copyreg
import dis
import hashlib
import importlib
import importlib.util
import inspect
import sys
import sysconfig
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import PurePath
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from distmoea.models.python.compiled import Benchmark
from distmoea.models.python.side_effects import CACHED, ITEMS, side_effects
from distmoea.support.versions import PACKAGE

_ATOMS = frozenset((int, float, complex, bool, str, bytes, range, type(None), type(...), np.float64, np.int64))
_LIBRARIES = (sysconfig.get_path("stdlib") + "/", f"{PACKAGE}/", "<frozen ")
# What Python puts in a class, and what evaluating does not use.
_NOT_MEMBERS = frozenset(
    [
        "__dict__",
        "__weakref__",
        "__module__",
        "__doc__",
        "__annotations__",
        "__firstlineno__",
        "__static_attributes__",
        "__slotnames__",
        "__dataclass_fields__",
        "__dataclass_params__",
        "__orig_bases__",
        "__parameters__",
        "__annotate_func__",
        "__annotations_cache__",
        "_abc_impl",
        "__repr__",
    ]
)
_DEEPEST_PART = 6

Children = Iterator[tuple[str | None, Any]]  # a name makes the child a part of its own


class Hashes(NamedTuple):
    parts: dict[str, str]  # by a name such as cfg['k']
    unhashed: list[str]


def hash_reached(root: Any) -> Hashes:
    """Which members of classes and modules are used, and which values are logs, shows only along the way. So the walk
    is repeated until it learns nothing new."""
    walk, learnt = _Walk(), None
    while learnt != (learnt := (len(walk.names), len(walk.changing))):
        hashes = walk.hash(root)
    return hashes


def _is_users(file: str | None) -> bool:
    return not (file or "").startswith(_LIBRARIES) and not {"site-packages", "dist-packages"} & {
        *PurePath(file or "").parts
    }


def _is_users_module(name: str) -> bool:
    if name == "__main__" or name not in sys.modules:
        return True
    return name.partition(".")[0] not in sys.stdlib_module_names and _is_users(
        getattr(sys.modules[name], "__file__", None)
    )


def _codes(code: CodeType) -> Iterator[CodeType]:
    """With those of its comprehensions and inner functions."""
    yield code
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from _codes(each)


class _Walk:
    def __init__(self) -> None:
        self.names: set[str] = set()  # that the user's code mentions
        self.changing: set[tuple[int, Any]] = set()  # see `side_effects`

    def hash(self, root: Any) -> Hashes:
        digests: dict[str, Any] = defaultdict(hashlib.sha256)
        seen: dict[int, tuple[str, Any]] = {}  # holds each object, so that its id is not reused
        unhashed, waiting = [], deque([("the function", 0, root)])
        while waiting:
            part, depth, value = waiting.popleft()
            if type(value) in _ATOMS:
                digests[part].update(f"{hex(value) if type(value) is int else repr(value)};".encode(errors="replace"))
                continue
            if id(value) in seen and not isinstance(value, tuple | frozenset | np.dtype):
                digests[part].update(f"as {seen[id(value)][0]};".encode(errors="replace"))
                continue
            seen[id(value)] = part, value
            try:
                children = list(self._children(value))
            except Exception:
                unhashed.append(f"{part} (a {type(value).__name__})")
                children = []
            digests[part].update(f"{type(value).__name__};".encode())
            for name, child in children:
                if isinstance(child, memoryview):
                    digests[part].update(child)
                elif name is None or depth >= _DEEPEST_PART:
                    waiting.extend([(part, _DEEPEST_PART, name), (part, _DEEPEST_PART if name else depth, child)])
                else:
                    joined = part + name if name[0] in ".[" else name if depth == 0 else f"{name} in {part}"
                    waiting.append((joined, depth + 1, child))
        return Hashes({part: digest.hexdigest() for part, digest in digests.items()}, unhashed)

    def _children(self, value: Any) -> Children:
        if isinstance(value, FunctionType):
            yield from self._of_function(value)
        elif isinstance(value, CodeType):
            yield None, (value.co_code, value.co_names, value.co_consts, getattr(value, "co_exceptiontable", b""))
        elif isinstance(value, MethodType):
            self._note_effects(value.__func__, value.__self__)
            yield from ((None, value.__func__), ("self", value.__self__))
        elif isinstance(value, type):
            yield from self._of_class(value, is_called=True)
        elif isinstance(value, ModuleType):
            yield None, value.__name__
            if _is_users_module(value.__name__):
                yield from self._members(
                    vars(value), id(vars(value)), lambda name: name in self.names and name[:2] != "__"
                )
        elif isinstance(value, staticmethod | classmethod | property | cached_property):
            yield from ((None, getattr(value, name, None)) for name in ("__func__", "fget", "fset", "func"))
        elif isinstance(value, Benchmark):
            yield None, (value.formula.__name__, value.outputs, value.parameter)
        elif any(each.__module__ == "distmoea.problems.problem" for each in type(value).__mro__):
            yield None, (value.function, *value._box)
        elif type(value).__module__.startswith(("distmoea.report", "distmoea.trial")):
            return  # results that the user has put on the object
        elif type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
            yield None, value.py_func
        elif hasattr(type(value), "cache_info"):
            yield None, value.__wrapped__
        else:
            yield from self._of_data(value)

    def _of_function(self, function: FunctionType) -> Children:
        code = function.__code__
        cells = [
            (name, cell) for name, cell in zip(code.co_freevars, function.__closure__ or ()) if name != "__class__"
        ]
        if code.co_filename == "<string>" and "__create_fn__" in code.co_qualname:  # made by `dataclass`
            yield None, function.__defaults__
            return
        if not _is_users(code.co_filename):  # it may wrap the user's function, as a decorator's result does
            yield None, (function.__module__ if "distmoea" not in code.co_filename else "", function.__qualname__)
            cells = cells if _is_users_module(function.__module__ or "") or "<locals>" in function.__qualname__ else []
        else:
            self._note_effects(function)
            yield None, (code, function.__defaults__, function.__kwdefaults__)
            yield from self._members(vars(function), id(function), lambda _: True)
            yield from self._mentioned(function)
        for name, cell in cells:
            with suppress(ValueError):
                if (id(cell), name) not in self.changing:
                    yield name, cell.cell_contents

    def _mentioned(self, function: FunctionType) -> Children:
        """Its globals, and the user's modules that it imports."""
        found = {}
        for code in _codes(function.__code__):
            self.names.update(code.co_names, (each for each in code.co_consts if isinstance(each, str)))
            for step in dis.get_instructions(code):
                name = step.argval
                if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and name in function.__globals__:
                    if (id(function.__globals__), name) not in self.changing:
                        found[name] = function.__globals__[name]
                elif step.opname == "IMPORT_NAME":
                    with suppress(ImportError, ValueError):
                        spec = importlib.util.find_spec(name.partition(".")[0])
                        if spec and spec.has_location and _is_users(spec.origin):
                            found[name] = importlib.import_module(name)
        yield from found.items()

    def _note_effects(self, function: Any, owner: Any = None) -> None:
        if isinstance(function, FunctionType) and _is_users(function.__code__.co_filename):
            self.changing.update(side_effects(function, owner))

    def _members(self, members: Any, owner: int, is_wanted: Any) -> Children:
        wanted = (name for name in members if is_wanted(name) and (owner, name) not in self.changing)
        yield from ((f".{name}", members[name]) for name in sorted(wanted, key=str))

    def _of_class(self, kind: type, is_called: bool) -> Children:
        """The members that the user's code mentions; all of them if a library or `getattr` may pick any."""
        own = [each for each in kind.__mro__ if _is_users_module(each.__module__)]
        bases = [each for each in kind.__mro__ if each not in own]
        takes_all = "getattr" in self.names or any(each.__module__ not in sys.stdlib_module_names for each in bases)

        def is_used(name: str) -> bool:
            if name in _NOT_MEMBERS or (name in ("__init__", "__post_init__") and not is_called):
                return False
            return (
                name in self.names
                or name[:2] == "__"
                or (takes_all and name[0] != "_")
                or (takes_all and callable(getattr(kind, name, None)))
            )

        yield None, kind.__name__
        for each in own:
            members = {name: value for name, value in vars(each).items() if not inspect.ismemberdescriptor(value)}
            yield from self._members(members, id(each), is_used)

    def _of_data(self, value: Any) -> Children:
        kind = type(value)
        if _is_users_module(kind.__module__):
            for name, member in self._of_class(kind, is_called=False):
                self._note_effects(member, value)
                yield name, member
            if all(
                _is_users_module(each.__module__) or each.__module__ in ("abc", "typing") for each in kind.__mro__[:-1]
            ):
                yield from self._attributes(value)
                return
        if (id(value), ITEMS) in self.changing:
            return
        if isinstance(value, dict | MappingProxyType):
            yield from self._of_mapping(value)
        elif isinstance(value, list | tuple | deque):
            items = [each for place, each in enumerate(value) if (id(value), place) not in self.changing]
            is_flat = _ATOMS.issuperset(map(type, items))
            yield from [(None, repr(items))] if is_flat else ((None, each) for each in (len(items), *items))
        elif isinstance(value, set | frozenset):
            yield None, sorted(repr(each if type(each) in _ATOMS else hash_reached(each).parts) for each in value)
        elif kind in (np.ndarray, np.memmap):
            data = (
                value.tolist() if value.dtype.hasobject else np.ascontiguousarray(value).reshape(-1).view(np.uint8).data
            )
            yield from ((None, (str(value.dtype), value.shape)), (None, data))
        elif kind.__module__.startswith("pandas") and hasattr(value, "to_numpy"):  # pickle would show its inner layout
            labels = [list(axis) for axis in getattr(value, "axes", ())]
            columns = [column for _, column in value.items()] if value.ndim == 2 else [value]
            yield None, (labels, [column.to_numpy() for column in columns])
        else:
            yield from self._as_pickled(value)
        if _is_users_module(kind.__module__) and isinstance(value, dict | list | tuple):
            yield from self._attributes(value)

    def _attributes(self, value: Any) -> Children:
        slots = (name for name, each in inspect.getmembers_static(type(value)) if inspect.ismemberdescriptor(each))
        state = {**{name: getattr(value, name, None) for name in slots}, **getattr(value, "__dict__", {})}
        yield from self._members(
            state, id(value), lambda name: not isinstance(getattr(type(value), name, None), cached_property)
        )

    def _of_mapping(self, table: Any) -> Children:
        is_cache, others = (id(table), CACHED) in self.changing, []
        for key, value in list(table.items()):
            is_name = isinstance(key, str) and key.isidentifier()
            if (id(table), key) in self.changing or (is_cache and not is_name and not isinstance(key, int)):
                continue
            if is_name:
                yield f"[{key!r}]", value
            else:
                others += [key, value]
        yield None, others
        if "values" in self.names or "items" in self.names:  # then their order may matter
            yield (
                "[order]",
                [
                    key
                    for key in table
                    if isinstance(key, str) and key.isidentifier() and (id(table), key) not in self.changing
                ],
            )

    def _as_pickled(self, value: Any) -> Children:
        reduce = copyreg.dispatch_table.get(type(value))
        reduced: Any = reduce(value) if reduce else value.__reduce_ex__(4)
        if isinstance(reduced, str):
            yield None, reduced
            return
        parts: list[Any] = [*reduced, None, None, None]
        _, arguments, state, items, pairs = parts[:5]
        yield None, ([each for each in arguments if each is not type(value)], [*(items or [])], [*(pairs or [])])
        if type(state) is dict:
            yield from self._members(state, id(value), lambda _: True)
        else:
            yield None, state
