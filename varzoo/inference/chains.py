"""Running a compiled kernel's chains side by side."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import wait
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from varzoo._runtime import available_cores, thread_pool
from varzoo.inference.progress import progress_bar
from varzoo.inference.sampling import FEWEST_DRAWS, Arrays, Sampling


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
        rng, warm = sampling.rng("chain", chain), sampling.warm
        state = kernel.start(rng, None if warm is None else {k: v[chain] for k, v in warm.items()})
        kept = []
        for total, tuning in (tune, True), (sampling.draws, False):
            for done in range(0, total, kernel.block):
                if stop.is_set():
                    return []
                size = min(kernel.block, total - done)
                block = kernel.advance(state, rng, size, tuning)
                kept += [] if tuning else [block]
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


def run_until_mixed(
    kernels: Sequence[Kernel], sampling: Sampling, label: str, mixed: Callable[[Arrays], bool]
) -> dict[str, np.ndarray]:
    """Run the first kernel, and then each that follows until the draws are `mixed`.

    Each takes twice the sweeps a draw of the one before. It carries the chains on, and its draws
    replace every second one, so the result is as if it had run from the start.
    """
    arrays, half = run_chains(kernels[0], sampling, label), -(-sampling.draws // 2)
    for doubling, kernel in enumerate(kernels[1:]):
        if half < FEWEST_DRAWS or mixed(arrays):
            break
        last = {name: draws[:, -1] for name, draws in arrays.items()}
        onward = replace(sampling.child("onward", doubling), draws=half, tune=0, warm=last)
        later = run_chains(kernel, onward, f"{label} for longer")
        kept = slice(1 + sampling.draws % 2, None, 2)
        arrays = {name: np.hstack([arrays[name][:, kept], later[name]]) for name in arrays}
    return arrays


def join_padded(arrays: list[np.ndarray]) -> np.ndarray:
    """Concatenate along the first axis, padding the others with zeros to the longest."""
    widest = np.max([array.shape for array in arrays], axis=0)[1:]
    joined = np.zeros((sum(map(len, arrays)), *widest), arrays[0].dtype)
    start = 0
    for array in arrays:
        joined[slice(start, start + len(array)), *map(slice, array.shape[1:])] = array
        start += len(array)
    return joined
