"""A body with a tail on each side, and the log-linear spline that serves as the body."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel

from varzoo._compiling import compiled
from varzoo.risk.distribution import Distribution
from varzoo.risk.mixture import Blend


@dataclass(frozen=True, eq=False)
class Spliced(Blend):
    """A mixture of three parts that lie side by side: lower tail, body and upper tail.

    The body owns the two points where they meet.
    """

    def __neg__(self) -> Distribution:
        return Spliced(self.weight[:, ::-1], tuple(-part for part in reversed(self.parts)))

    def variance(self) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return np.where(np.isfinite(self.mean()), super().variance(), np.inf)

    def sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return Distribution.sample(self, n, rng)

    def days(self, n: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        return Distribution.days(self, n, rng)

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        lower, body, upper = (
            part._logpdf(x) + np.log(self.weight[:, [i]]) for i, part in enumerate(self.parts)
        )
        return np.where(body > -np.inf, body, np.maximum(lower, upper))

    def _quantile(self, p: np.ndarray) -> np.ndarray:
        lower, body, upper = self.parts
        below, within, above = self.weight.T[:, :, None]
        result = body._quantile((p - below) / within)
        p = np.broadcast_to(p, result.shape)
        rows, columns = np.divmod(np.flatnonzero(p < below), p.shape[1])
        result[rows, columns] = lower.take(rows)._quantile(p[rows, columns, None] / below[rows])[
            :, 0
        ]
        rows, columns = np.divmod(np.flatnonzero(p > 1 - above), p.shape[1])
        beyond = (1 - p[rows, columns, None]) / above[rows]
        result[rows, columns] = -(-upper).take(rows)._quantile(beyond)[:, 0]
        return result


@dataclass(frozen=True, eq=False)
class LogLinear(Distribution):
    """A continuous density between the first and last knot, whose log is linear between knots.

    `knots` has shape (1, bins + 1). `step`, of shape (draws, bins), is the rise of the log density
    across each bin.
    """

    knots: np.ndarray
    step: np.ndarray

    def __neg__(self) -> Distribution:
        return LogLinear(-self.knots[:, ::-1], -self.step[:, ::-1])

    def mean(self) -> np.ndarray:
        return self._mean_below(self.knots[:, -1:])[:, 0]

    @cached_property
    def _width(self) -> np.ndarray:
        return np.diff(self.knots[0])

    @cached_property
    def _area(self) -> np.ndarray:
        """Each bin's width times the density at its left end."""
        area = self._width * np.exp(_sum_before(self.step))
        return area / (area * exprel(self.step)).sum(axis=1, keepdims=True)

    @cached_property
    def _mass_before(self) -> np.ndarray:
        return _sum_before(self._area * exprel(self.step))

    def _locate(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The bin of each x, and how far across that bin it lies, from 0 to 1."""
        knots = self.knots[0]
        bins = np.searchsorted(knots[1:-1], x)
        return bins, ((x - knots[bins]) / self._width[bins]).clip(0, 1)

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        bins, t = self._locate(x)
        before, area, step = _in_bins(bins, self._mass_before, self._area, self.step)
        return np.where(x >= self.knots[0, -1], 1.0, before + area * t * exprel(step * t))

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        bins, t = self._locate(x)
        height, step = _in_bins(bins, np.log(self._area / self._width), self.step)
        inside = (self.knots[0, 0] <= x) & (x <= self.knots[0, -1])
        return np.where(inside, height + step * t, -np.inf)

    def _quantile(self, p: np.ndarray) -> np.ndarray:
        tables = self.knots[0], self._mass_before, self._area, self.step
        each = np.broadcast_to(p, (len(self), p.shape[1]))
        return _invert(*(np.array(array, float, order="C") for array in (*tables, each)))

    def _mean_below(self, x: np.ndarray) -> np.ndarray:
        bins, t = self._locate(x)
        whole = self._area * _first_moment(self.knots[0, :-1], self._width, self.step)
        before, area, step = _in_bins(bins, _sum_before(whole), self._area, self.step)
        return before + area * t * _first_moment(
            self.knots[0, bins], self._width[bins] * t, step * t
        )


def _sum_before(values: np.ndarray) -> np.ndarray:
    return np.cumulative_sum(values[:, :-1], axis=1, include_initial=True)


def _in_bins(bins: np.ndarray, *tables: np.ndarray) -> list[np.ndarray]:
    return [np.take_along_axis(table, bins, axis=1) for table in tables]


def _first_moment(start: np.ndarray, width: np.ndarray, step: np.ndarray) -> np.ndarray:
    """The integral of (start + width · v) · exp(step · v) over v from 0 to 1."""
    flat = np.abs(step) < 1e-4
    mass = exprel(step)
    series = 1 / 2 + step / 3 + step**2 / 8
    moment = np.where(flat, series, (np.exp(step) - mass) / np.where(flat, 1, step))
    return start * mass + width * moment


@compiled
def _invert(
    knots: np.ndarray, before: np.ndarray, area: np.ndarray, step: np.ndarray, p: np.ndarray
) -> np.ndarray:
    """The spline's quantiles. A probability outside [0, 1] gives the nearer end."""
    out = np.empty_like(p)
    for s in range(p.shape[0]):
        for j in range(p.shape[1]):
            k = 0
            for edge in range(1, step.shape[1]):
                k += p[s, j] >= before[s, edge]
            t = (p[s, j] - before[s, k]) / area[s, k]
            if abs(step[s, k]) > 1e-3:  # log is several times faster than log1p
                t = math.log(max(1 + step[s, k] * t, 1e-300)) / step[s, k]
            elif abs(step[s, k]) > 1e-100:
                t = math.log1p(max(step[s, k] * t, -1.0)) / step[s, k]
            out[s, j] = knots[k] + (knots[k + 1] - knots[k]) * min(max(t, 0.0), 1.0)
    return out
