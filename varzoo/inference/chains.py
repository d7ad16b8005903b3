"""Running a compiled kernel's chains side by side."""

import threading
from concurrent.futures import wait
from typing import Any, Protocol

import numpy as np

from varzoo._runtime import available_cores, thread_pool
from varzoo.data.files.limits import check_cells
from varzoo.inference.progress import progress_bar
from varzoo.inference.sampling import Arrays, Sampling


class Kernel(Protocol):
    """A Markov chain on fixed data. Its compiled code must release the GIL."""

    @property
    def block(self) -> int:
        """How many draws take about 20 ms: the time between checks for Ctrl-C.

        Work it out from the size of the data, never from a clock, so that a seed fixes the result.
        """

    def start(self, rng: np.random.Generator, previous: Arrays | None) -> Any:
        """A chain's first state: dispersed, or at `previous`, one draw from an earlier fit."""

    def advance(self, state: Any, rng: np.random.Generator, draws: int, tuning: bool) -> Arrays:
        """Move `state` on in place, and return arrays of shape (draws, ...).

        A trailing axis may change its length between calls; it is padded with zeros.
        """


def run_chains(kernel: Kernel, sampling: Sampling, label: str) -> dict[str, np.ndarray]:
    """Draws of shape (chain, draw, ...). Each chain has its own generator, on any core."""
    stop = threading.Event()
    tune = sampling.tune if sampling.warm is None else sampling.tune // 2

    def run(chain: int) -> list[Arrays]:
        rng = sampling.rng("chain", chain)
        previous = None
        if sampling.warm is not None:
            previous = {name: last[chain] for name, last in sampling.warm.items()}
        state = kernel.start(rng, previous)
        kept = []
        for total, tuning in (tune, True), (sampling.draws, False):
            for done in range(0, total, kernel.block):
                if stop.is_set():
                    return []
                size = min(kernel.block, total - done)
                block = kernel.advance(state, rng, size, tuning)
                if not tuning:
                    _check_room(block, sampling)
                    kept.append(block)
                advance(size)
        return kept

    steps = sampling.chains * (tune + sampling.draws)
    threads = min(sampling.chains, sampling.cores or available_cores())
    with progress_bar(label, steps, sampling.progress) as advance, thread_pool(threads) as pool:
        try:
            running = [pool.submit(run, chain) for chain in range(sampling.chains)]
            while wait(running, timeout=0.1).not_done:
                pass  # a wait without a timeout does not hear Ctrl-C on every platform
            blocks = [block for chain in running for block in chain.result()]
        finally:
            stop.set()
    joined = {name: join_padded([block[name] for block in blocks]) for name in blocks[0]}
    return {name: a.reshape(*sampling.shape, *a.shape[1:]) for name, a in joined.items()}


def _check_room(block: Arrays, sampling: Sampling) -> None:
    """Refuse a run that would not fit in memory, as soon as the size of a draw is known."""
    values = sum(array[0].size for array in block.values())
    check_cells(sampling.chains * sampling.draws, values, "The posterior")


def join_padded(arrays: list[np.ndarray]) -> np.ndarray:
    """Concatenate along the first axis, padding the others with zeros to the longest."""
    widest = np.max([array.shape for array in arrays], axis=0)[1:]
    joined = np.zeros((sum(map(len, arrays)), *widest), arrays[0].dtype)
    start = 0
    for array in arrays:
        joined[slice(start, start + len(array)), *map(slice, array.shape[1:])] = array
        start += len(array)
    return joined
