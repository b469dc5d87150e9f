"""Where machine code is kept.

numba's own cache looks at one source file, so it would miss an edit to a function called from another.
This one is filed under a hash of all the source that the function can reach, outside the install.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.ccallback import CFunc

from distmoea.kernels.jit.cache_folder import cache_root, note_use, remove_old_entries
from distmoea.kernels.jit.notice import announce_compilation
from distmoea.support.locks import file_lock
from distmoea.support.versions import import_digest

WAIT_SECONDS = 60.0  # for another process that is compiling the same function; then this one compiles it too


@contextmanager
def cached(compiled: Any, function: Callable[..., Any]) -> Iterator[None]:
    """Attach the cache and hold its lock, so that one process on a machine compiles and the others load."""
    with ExitStack() as stack:
        if cache_root() is not None:
            with suppress(OSError, RuntimeError, AttributeError, TypeError):  # without a cache it only takes longer
                store = _Cache(function)
                note_use(Path(store.cache_path))
                stack.enter_context(file_lock(Path(store.cache_path, f"{function.__qualname__}.lock"), WAIT_SECONDS))
                compiled._cache = store
        yield


def c_function(function: Callable[..., Any], signature: Any, options: dict[str, Any]) -> Any:
    compiled = CFunc(function, (signature.args, signature.return_type), locals={}, options=dict(options))
    with cached(compiled, function):
        compiled.compile()
    return compiled


class _Locator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any], source: str) -> None:
        self._py_file = source
        self._module = function.__module__.removeprefix("distmoea.")
        # Compiled code calls only its own layer and the kernels; problems are reached by address.
        self._digest = import_digest(function.__module__, ("kernels", self._module.partition(".")[0]))

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> "_Locator":
        locator = cls(function, source)
        locator.ensure_cache_path()
        return locator

    def get_cache_path(self) -> str:
        return f"{cache_root()}/{self._module}-{self._digest}-{numba.__version__}"

    def get_source_stamp(self) -> str:
        return self._digest

    def get_disambiguator(self) -> str:
        return "0"


class _CacheImpl(caching.CompileResultCacheImpl):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._locator = _Locator.from_function(function, function.__code__.co_filename)  # whatever numba is set to

    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):
    _impl_class = _CacheImpl

    def load_overload(self, signature: Any, context: Any) -> Any:
        loaded = None
        try:
            # Not through the public method, which first imports the whole compiler, and SciPy with it.
            loaded = self._load_overload(signature, context)
        except Exception:  # a damaged file: compile again
            with suppress(OSError):
                self.flush()
        if loaded is None and Path(self.cache_path).name.startswith("algorithms."):  # all else takes about a second
            announce_compilation()
        return loaded

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk
            super().save_overload(signature, data)
        remove_old_entries()
