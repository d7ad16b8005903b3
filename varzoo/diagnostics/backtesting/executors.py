"""Where tasks run: in this process, on local cores, on a Dask cluster or on any executor."""

import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError, Executor, as_completed
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import Context
from typing import Any

from varzoo._runtime import available_cores, end_with_parent
from varzoo.errors import InputError
from varzoo.notes import Note, warn

_IDLE_SECONDS = 120
"""How long a local worker waits for another backtest, to spare that one a slow start."""


def run_all[K, A, B](
    function: Callable[[A], B], jobs: Mapping[K, A], cores: int | None, client: Any
) -> Iterator[tuple[K, B]]:
    """Yield each job's key and result as it finishes. Closing the iterator cancels the rest."""
    workers = min(cores or available_cores(), len(jobs))
    if client is None and workers <= 1:
        yield from ((key, function(job)) for key, job in jobs.items())
        return
    if isinstance(client, Executor):
        pool: AbstractContextManager[Executor] = nullcontext(client)
    elif client is None:
        pool = _local(workers)
    else:
        pool = _dask(client)
    with pool as executor:
        futures = {executor.submit(function, job): key for key, job in jobs.items()}
        for future in as_completed(futures):
            yield futures[future], future.result()


@contextmanager
def _local(workers: int) -> Iterator[Executor]:
    """loky's workers outlive the call, keeping what they compiled, and accept notebook classes."""
    from loky import get_reusable_executor

    executor = get_reusable_executor(
        workers,
        context="loky",  # whose workers are this process's own children
        timeout=_IDLE_SECONDS,
        initializer=end_with_parent,
        initargs=(os.getpid(),),
    )
    try:
        yield executor
    except BaseException:
        executor.shutdown(wait=False, kill_workers=True)
        raise


@contextmanager
def _dask(client: Any) -> Iterator[Executor]:
    """The scheduler runs a task again by itself if its worker dies."""
    if not hasattr(client, "get_executor"):
        raise InputError(
            "client must be a dask.distributed.Client or a concurrent.futures.Executor."
        )
    if not client.nthreads():
        note = Note(
            "The Dask cluster has no workers yet. The backtest waits for one.", code="no-workers"
        )
        # Nobody is listening in an empty context, so the note is not held back until the end.
        Context().run(warn, note)
    executor = client.get_executor(pure=False)
    try:
        yield executor
    except CancelledError:
        raise InputError(
            "The Dask cluster cancelled the work, or the connection to it was lost. Repeat the "
            "call: with a checkpoint, it resumes."
        ) from None
    finally:
        executor.shutdown(wait=False)
