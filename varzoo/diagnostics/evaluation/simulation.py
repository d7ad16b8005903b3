"""Sequences of exceptions, real or simulated, and the p-values that come from comparing them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

SIMULATIONS = 1999
"""With the observed sample that makes 2,000, so a p-value can be exactly 1% or 5%."""
FEWEST_SIMULATIONS = 199
"""With the observed sample that makes 200, the fewest at which a two-sided test can reach 1%."""
BUDGET = 2_000_000
"""Simulated exceptions per test, beyond which fewer samples are drawn."""


@dataclass(frozen=True)
class Outcome:
    """One test: its finite-sample p-value, and the large-sample one if it has a valid one."""

    statistic: float
    p_finite: float
    method: str
    p_limit: float | None = None
    limit: str = "chi2"


UNTESTABLE = Outcome(0.0, 1.0, "untestable")


@dataclass(frozen=True, eq=False)
class Hits:
    """Exceptions in a number of samples of `n` days each.

    Only the exceptions are stored, in order of sample and then day, so that a statistic costs
    time in proportion to their number and one piece of code serves the data and the simulations.
    """

    n: int
    samples: int
    sample: np.ndarray
    day: np.ndarray

    @classmethod
    def observed(cls, exceptions: np.ndarray) -> Self:
        day = np.flatnonzero(exceptions)
        return cls(len(exceptions), 1, np.zeros_like(day), day)

    def total(
        self, weights: np.ndarray | None = None, among: np.ndarray | None = None
    ) -> np.ndarray:
        """Per sample, the sum of `weights` (or the count) over all exceptions or those `among`."""
        sample = self.sample if among is None else self.sample[among]
        return np.bincount(sample, weights, self.samples).astype(float)

    def pairs(self, lags: int) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each gap of 1 to `lags` days, the positions of the earlier and later exceptions."""
        clock = self.day + self.sample * (self.n + lags)
        close = [np.flatnonzero(clock[k:] - clock[:-k] <= lags) for k in range(1, lags + 1)]
        earlier = np.concatenate(close)
        later = np.concatenate([found + k for k, found in enumerate(close, 1)])
        gap = clock[later] - clock[earlier]
        return [(earlier[gap == lag], later[gap == lag]) for lag in range(1, lags + 1)]


@dataclass(frozen=True, eq=False)
class Simulator:
    """Draws what a correct model, with exception probability `alpha`, would have produced."""

    alpha: float
    rng: np.random.Generator
    most: int = SIMULATIONS

    def spawn(self) -> Self:
        """A simulator with a stream of its own."""
        return replace(self, rng=self.rng.spawn(1)[0])

    def samples(self, exceptions: float) -> int:
        """How many samples to draw when each holds so many exceptions."""
        affordable = int(BUDGET / max(exceptions, 1)) // 200 * 200 - 1
        return min(self.most, max(affordable, FEWEST_SIMULATIONS))

    def independent(self, n: int) -> Hits:
        """Samples in which each day is an exception with probability `alpha`."""
        samples = self.samples(n * self.alpha)
        mean = samples * n * self.alpha
        # One long sequence, built from its geometric gaps with ten deviations to spare, and cut up.
        gaps = self.rng.geometric(self.alpha, int(mean + 10 * np.sqrt(mean) + 30))
        clock = np.cumsum(gaps) - 1
        return Hits(n, samples, *np.divmod(clock[clock < samples * n], n))

    def shuffled(self, n: int, count: int) -> np.ndarray:
        """The days of `count` exceptions placed at random, sorted, one sample a row."""
        samples = range(self.samples(count))
        days = np.array([self.rng.choice(n, count, replace=False, shuffle=False) for _ in samples])
        days.sort(axis=1)
        return days


def at_least(values: np.ndarray, observed: float) -> np.ndarray:
    """Which values are as extreme as the observed one, counting ties despite rounding."""
    return values >= observed - 1e-9 * (1 + abs(observed))


def upper_p(observed: float, simulated: np.ndarray) -> float:
    """The Monte Carlo p-value. Counting the data as one more sample makes it valid."""
    return float((1 + at_least(simulated, observed).sum()) / (1 + len(simulated)))


def two_sided_p(observed: float, simulated: np.ndarray) -> float:
    return min(1.0, 2 * min(upper_p(observed, simulated), upper_p(-observed, -simulated)))


def chi2_p(statistic: float, degrees: int) -> float:
    return float(special.chdtrc(degrees, statistic))
