"""Compiling hot loops with Numba, and keeping the wait for that short."""

import hashlib
import os
import pickle
import subprocess
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from varzoo._runtime import available_cores

_KERNEL_FOLDERS = ("risk", "risk/numerics", "inference/kernels")
"""Where compiled functions live."""
_OPTIONS = {"error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}
"""Divide by zero as NumPy does, round as IEEE 754 says, and make no entry point for C."""
_KNOWN_NUMBA = {(0, 68)}
"""The versions whose private names `_quick_cache` was tried on. Others get Numba's own cache."""
_CHECKSUM_BYTES = 4
"""The length of the CRC-32 that ends each file of machine code."""


def compiled[F: Callable[..., Any]](function: F, **options: Any) -> F:
    """Compile with Numba, release the GIL, and cache the machine code on disk.

    Numba caches beside the source, or in the user's cache folder where that is read-only. If it
    can write to neither, the function is compiled once per process. A damaged cache is renewed.
    """
    from numba import njit, version_info

    # Numba checks only a function's own file, so after an upgrade it would keep old callees.
    function.__qualname__ = f"{function.__name__}_{_kernel_digest()}"
    dispatcher = njit(nogil=True, **_OPTIONS | options)(function)
    if dispatcher is function:  # NUMBA_DISABLE_JIT is set
        return function
    with suppress(RuntimeError):
        if version_info.short in _KNOWN_NUMBA:
            dispatcher._cache = _quick_cache()(function)
        else:
            dispatcher.enable_caching()
    if hasattr(getattr(dispatcher, "_cache", None), "load_overload"):
        dispatcher._cache = _ForgivingCache(dispatcher._cache)
    return dispatcher


class _ForgivingCache:
    """A Numba cache in which whatever cannot be read is a miss, and a failed write is no error.

    Unpickling a damaged file can raise nearly any exception, so all are caught.
    """

    def __init__(self, numbas: Any):
        self._numbas = numbas

    def __getattr__(self, name: str) -> Any:
        return getattr(self._numbas, name)

    def load_overload(self, *arguments: Any, **options: Any) -> Any:
        try:
            return self._numbas.load_overload(*arguments, **options)
        except Exception:
            self._forget()  # Numba reads the index before it saves, so a bad one would stay
            return None

    def save_overload(self, *arguments: Any, **options: Any) -> None:
        try:
            self._numbas.save_overload(*arguments, **options)
        except OSError:
            self._forget()  # the index may now name a file that holds other code
        except Exception:
            pass  # the index is damaged, and could not be emptied

    def _forget(self) -> None:
        """Empty the function's index, if the disk allows."""
        with suppress(Exception):
            self._numbas.flush()


@cache
def _kernel_digest() -> str:
    root = Path(__file__).parent
    files = sorted(file for folder in _KERNEL_FOLDERS for file in (root / folder).glob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8]


@cache
def _quick_cache() -> type:
    """Numba's cache, without its import of the whole compiler before each load.

    Machine code needs only Numba's memory manager. Each file of it also gets a checksum and its own
    key, because running garbled code, or that of other argument types, would crash Python.
    """
    from numba.core.caching import FunctionCache, IndexDataCacheFile
    from numba.core.runtime import rtsys

    class CheckedFiles(IndexDataCacheFile):
        def save(self, key: Any, data: Any) -> None:
            super().save(key, (key, data))

        def load(self, key: Any) -> Any:
            saved_key, data = super().load(key) or (None, None)
            return data if saved_key == key else None

        def _dump(self, value: Any) -> bytes:
            pickled = super()._dump(value)
            return pickled + _checksum(pickled)

        def _load_data(self, name: str) -> Any:
            content = memoryview(Path(self._data_path(name)).read_bytes())
            pickled = content[:-_CHECKSUM_BYTES]
            if not pickled or content[-_CHECKSUM_BYTES:] != _checksum(pickled):
                return None
            return pickle.loads(pickled)

    class QuickCache(FunctionCache):
        def __init__(self, function: Callable[..., Any]):
            super().__init__(function)
            # A name of their own keeps these files from any release that reads Numba's layout.
            name = f"{self._impl.filename_base}.crc"
            stamp = self._impl.locator.get_source_stamp()
            self._cache_file = CheckedFiles(self._cache_path, name, stamp)

        def load_overload(self, signature: Any, context: Any) -> Any:
            rtsys.initialize(context)
            with self._guard_against_spurious_io_errors():
                return self._load_overload(signature, context)

    return QuickCache


def _checksum(content: bytes | memoryview) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECKSUM_BYTES)


def fused[F: Callable[..., Any]](function: F) -> F:
    """`compiled`, and free to fuse a multiplication with an addition.

    Never let Numba reorder sums: fresh and cached code would then round differently, and a seed
    would not give the same result on first use as later. Fusing can do that too, where an
    expression could be fused in two ways, so keep this for loops with one product in each sum.
    """
    return compiled(function, fastmath={"contract"})


def lean[F: Callable[..., Any]](function: F) -> F:
    """`compiled`, for a hot function that makes no array: it skips Numba's reference counting."""
    return compiled(function, _nrt=False)


def inner[F: Callable[..., Any]](function: F, **options: Any) -> F:
    """For a function that only compiled code calls. Called from Python, it is plain Python.

    It gets no entry for Python and no cache of its own, which are up to half the time to compile.
    """
    from numba.extending import register_jitable

    return register_jitable(**_OPTIONS | options)(function)


def lean_inner[F: Callable[..., Any]](function: F) -> F:
    """`inner` and `lean`."""
    return inner(function, _nrt=False)


def pasted[F: Callable[..., Any]](function: F) -> F:
    """`compiled`, as a part of its caller. Each level of calls compiles all beneath it again."""
    return compiled(function, inline="always")


def on_first_compilation(callback: Callable[[], None]) -> AbstractContextManager[None]:
    """Inside this context, call back when one of our functions is first not found in the cache."""
    from numba.core import event

    class Listener(event.Listener):
        told = False

        def on_start(self, started: Any) -> None:
            module = started.data["dispatcher"].__module__ or ""  # PyTensor's have none
            if not self.told and module.startswith("varzoo."):
                self.told = True
                callback()

        def on_end(self, ended: Any) -> None:
            pass

    return event.install_listener("numba:compile", Listener())


@contextmanager
def compiling_ahead(job: Callable[[], None], cores: int | None) -> Iterator[None]:
    """If anything has to be compiled in this context, run `job` in a process on a spare core.

    `job` is a module's function that calls what will be needed last, which leaves it in the cache.
    What it has not finished by then is compiled here as usual. The context waits for its end.
    """
    with ExitStack() as stack:

        def start() -> None:
            # The same search path finds the same varzoo, and -P keeps the user's folder out of it.
            code = (
                "import gc, sys; gc.disable(); sys.path[:] = sys.argv[1:]\n"
                f"from varzoo._runtime import end_with_parent; end_with_parent({os.getpid()})\n"
                f"from {job.__module__} import {job.__name__} as job; job()"
            )
            quiet: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
            with suppress(OSError):
                command = [sys.executable, "-P", "-c", code, *map(str, sys.path)]
                stack.enter_context(subprocess.Popen(command, **quiet))

        if (cores or available_cores()) > 1 and sys.executable and not hasattr(sys, "frozen"):
            stack.enter_context(on_first_compilation(start))
        yield
