"""Spreading work over cores."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

_PARENT_CHECK_SECONDS = 0.5
"""Often enough that an orphan is gone before anyone looks, and seldom enough to cost nothing."""


class OneBlasThread:
    """A context that limits BLAS to one thread for as long as any thread is inside it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside = 0

    def __enter__(self) -> None:
        from threadpoolctl import threadpool_limits

        with self._lock:
            if not self._inside:
                self._limits = threadpool_limits(1)
            self._inside += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                self._limits.restore_original_limits()


one_blas_thread = OneBlasThread()


def available_cores() -> int:
    """The cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def end_with_parent(parent: int) -> None:
    """Make this process end soon after the process `parent`, which started it, however that ends.

    A parent that is killed cannot stop its children, so each child has to watch. On Windows an
    orphan keeps its parent's number, and this does nothing.
    """

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_PARENT_CHECK_SECONDS)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, name="varzoo-parent-watch", daemon=True).start()


@contextmanager
def thread_pool(cores: int | None) -> Iterator[ThreadPoolExecutor]:
    """A pool that drops its queued work when the caller is interrupted."""
    pool = ThreadPoolExecutor(cores or available_cores())
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def in_threads[A, B](
    function: Callable[[A], B], items: Iterable[A], cores: int | None = None
) -> list[B]:
    """Map in order, in parallel wherever `function` releases the GIL."""
    if cores == 1:
        return [function(item) for item in items]
    with thread_pool(cores) as pool:
        return list(pool.map(function, items))


class Recent[K, V](dict[K, V]):
    """A cache of the last few things that were costly to make, for use under its `lock`."""

    def __init__(self, most: int):
        self.most = most
        self.lock = threading.Lock()

    def __setitem__(self, key: K, value: V) -> None:
        if key not in self and len(self) >= self.most:
            del self[next(iter(self))]
        super().__setitem__(key, value)
