"""The total of a negative binomial number of positive claims, for each draw, by FFT."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft, special

from varzoo.risk.distribution import Distribution

FEWEST_POINTS = 2**10
MOST_POINTS = 2**16
"""The grid is a power of two, for the FFT. The least resolves a quantile, and the most bounds the
time."""
_POINTS_PER_CLAIM = 4
"""The grid reaches a few times the mean total, so this leaves a step of about a mean claim."""
_TILT = 16.0
"""Totals beyond the grid wrap round onto it, damped by the exponential of minus this."""
_CELLS_PER_BLOCK = 250_000
"""Draws times points that are transformed at once: 2 MB an array."""


def grid_points(rate: float) -> int:
    """Enough for a step to be less than a mean claim, so that rounding adds little variance."""
    return int(np.clip(2 ** np.ceil(np.log2(_POINTS_PER_CLAIM * rate)), FEWEST_POINTS, MOST_POINTS))


@dataclass(frozen=True, eq=False)
class AggregateLoss:
    """Each draw has a Poisson count whose mean is gamma, with mean `rate` and CV `spread`."""

    severity: Distribution
    rate: np.ndarray
    spread: np.ndarray
    points: int

    def take(self, rows: np.ndarray | slice) -> Self:
        return type(self)(self.severity.take(rows), self.rate[rows], self.spread[rows], self.points)

    def mean(self) -> np.ndarray:
        return self.rate * self.severity.mean()

    def each(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        """VaR and ES for each draw."""
        top = self._guess(level)
        var = np.empty(len(top))
        limited = np.empty(len(top))
        waiting = np.arange(len(top))
        while len(waiting):
            for rows in np.array_split(waiting, 1 + len(waiting) * self.points // _CELLS_PER_BLOCK):
                part = self.take(rows)
                var[rows], limited[rows] = _read(part._cdf(top[rows]), top[rows], level)
            waiting = waiting[np.isnan(var[waiting])]
            top[waiting] *= 2
        return var, var + (self.mean() - limited) / (1 - level)

    def pooled(self, level: float, start: float) -> tuple[float, float]:
        """VaR and ES of the draws mixed equally. `start` is a total of about that VaR."""
        size = len(self.rate)
        top = np.array([1.5 * start or self._guess(level).max()])
        blocks = np.array_split(np.arange(size), 1 + size * self.points // _CELLS_PER_BLOCK)
        while True:
            cdf = sum(self.take(rows)._cdf(top).sum(axis=0) for rows in blocks) / size
            (var,), (limited,) = _read(np.atleast_2d(cdf), top, level)
            if not np.isnan(var):
                return var, var + (self.mean().mean() - limited) / (1 - level)
            top *= 2

    def _guess(self, level: float) -> np.ndarray:
        """Somewhat more than VaR: one claim that is as rare, on top of many ordinary ones."""
        largest = self.severity.quantile(1 - np.minimum((1 - level) / self.rate, 0.5)[:, None])
        deviation = np.sqrt(self.rate + (self.rate * self.spread) ** 2)
        many = self.rate + special.ndtri(level) * deviation
        return 1.3 * (largest[:, 0] + many * self._limited_mean(largest)[:, 0])

    def _limited_mean(self, x: np.ndarray) -> np.ndarray:
        """E[min(claim, x)]."""
        return self.severity.partial_mean(x) + x * (1 - self.severity.cdf(x))

    def _cdf(self, top: np.ndarray) -> np.ndarray:
        """P(total ≤ x) at 0, and halfway between the points of a grid from 0 to `top`.

        A claim is shared between its two neighbouring points so that its mean is kept. One beyond
        the grid is left out, which changes nothing below it.
        """
        step = top[:, None] / self.points
        points = np.arange(self.points)
        limited = self._limited_mean(step * (points + 1))
        beyond = np.diff(limited, prepend=0.0) / step
        tilt = np.exp(-_TILT * points / self.points)
        claim = fft.rfft(-np.diff(beyond, prepend=1.0) * tilt)
        total = fft.irfft(self._generating(claim), self.points) / tilt
        return np.hstack([self._generating(np.zeros(1)), np.cumsum(total, axis=1)])

    def _generating(self, z: np.ndarray) -> np.ndarray:
        """E[z ** count]."""
        variance = np.maximum(self.spread[:, None], 1e-6) ** 2
        return np.exp(-special.log1p(variance * self.rate[:, None] * (1 - z)) / variance)


def _read(cdf: np.ndarray, top: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
    """Each row's quantile, or NaN if it is off the grid, and the total's mean when capped there."""
    if not np.isfinite(cdf).all():
        raise FloatingPointError("the distribution of the total is not finite")
    points = cdf.shape[1] - 1
    rows = np.arange(len(cdf))
    at = np.append(0.0, np.arange(points) + 0.5)
    after = (cdf >= level).argmax(axis=1)
    before = np.maximum(after - 1, 0)
    rise = np.where(after > 0, cdf[rows, after] - cdf[rows, before], 1.0)
    steps = at[before] + (at[after] - at[before]) * (level - cdf[rows, before]) / rise
    limited = ((1 - cdf[:, 1:]) * (steps[:, None] - np.arange(points)).clip(0, 1)).sum(axis=1)
    step = np.where(cdf[rows, after] >= level, top / points, np.nan)
    return steps * step, limited * step
