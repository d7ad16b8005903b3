"""Returns over several days, by simulating paths that keep one draw's parameters."""

from itertools import islice

import numpy as np

from varzoo._runtime import in_threads
from varzoo.risk.distribution import Distribution
from varzoo.risk.empirical import Empirical

_OUTCOMES_PER_BLOCK = 100_000
"""Paths that are simulated together: 0.8 MB an array, which stays in the processor's cache."""


def over_horizon(
    daily: Distribution,
    horizon: int,
    paths: int,
    rng: np.random.Generator,
    cores: int | None = None,
) -> Empirical:
    """The sum of `horizon` successive days, from `paths` simulated paths per draw."""
    rows = max(1, _OUTCOMES_PER_BLOCK // paths)
    starts = range(0, len(daily), rows)
    totals = np.zeros((len(daily), paths))

    def simulate(job: tuple[int, np.random.Generator]) -> None:
        block = slice(job[0], job[0] + rows)
        for day in islice(daily.take(block).days(paths, job[1]), horizon):
            totals[block] += day
        totals[block].sort(axis=1)

    in_threads(simulate, zip(starts, rng.spawn(len(starts)), strict=True), cores)
    return Empirical(totals)
