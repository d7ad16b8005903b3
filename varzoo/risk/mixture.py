"""Mixtures: of Normals, in compiled loops, and of any distributions."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, ndtri

from varzoo._compiling import compiled
from varzoo.risk.distribution import Distribution
from varzoo.risk.numerics.roots import invert_cdf
from varzoo.risk.numerics.special import PEAK, exp_negative, normal_cdf

_BLOCK = 1024
"""Samples made at once, so that they stay in the fastest cache."""


@dataclass(frozen=True, eq=False)
class NormalMixture(Distribution):
    """A mixture of Normals, Σ weight_h N(loc_h, scale_h²), for each draw.

    Parameters
    ----------
    weight
        Each component's probability, of shape (draws, components). Each row must sum to 1. A
        component of weight zero is padding, and is ignored whatever its other parameters.
    loc
        Each component's mean, of the same shape.
    scale
        Each component's standard deviation, of the same shape.
    """

    weight: np.ndarray
    loc: np.ndarray
    scale: np.ndarray

    def __post_init__(self) -> None:
        super().__post_init__()
        weight, loc, scale = np.broadcast_arrays(self.weight, self.loc, self.scale)
        used = weight > 0
        for name, value, padding in (
            ("weight", weight, 0.0),
            ("loc", loc, 0.0),
            ("scale", scale, 1.0),
        ):
            object.__setattr__(self, name, np.ascontiguousarray(np.where(used, value, padding)))

    def __neg__(self) -> Distribution:
        return replace(self, loc=-self.loc)

    def mean(self) -> np.ndarray:
        return (self.weight * self.loc).sum(axis=1)

    def variance(self) -> np.ndarray:
        spread = self.loc - self.mean()[:, None]
        return (self.weight * (self.scale**2 + spread**2)).sum(axis=1)

    def sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return _sample(self.weight, self.loc, self.scale, n, rng)

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        return self._evaluate(_cdf, x)

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        return self._evaluate(_logpdf, x)

    def _mean_below(self, x: np.ndarray) -> np.ndarray:
        return self._evaluate(_mean_below, x)

    def _evaluate(self, function: Callable[..., np.ndarray], x: np.ndarray) -> np.ndarray:
        """The compiled loops run along the draws, the one axis that is long in every use."""
        return function(*self._by_component, self._per_draw(x.T, axis=1)).T

    @cached_property
    def _by_component(self) -> list[np.ndarray]:
        return [np.array(a.T, order="C") for a in (self.weight, self.loc, 1 / self.scale)]

    def _quantile(self, p: np.ndarray) -> np.ndarray:
        if p.size > 8:
            return self._solve(p)
        key = (p.shape, p.tobytes())
        if key not in self._solved:
            self._solved[key] = self._solve(p)
        return self._solved[key].copy()

    @cached_property
    def _solved(self) -> dict[tuple[tuple[int, ...], bytes], np.ndarray]:
        """Quantiles at the few levels that VaR, ES and the predictive all ask for again."""
        return {}

    def _solve(self, p: np.ndarray) -> np.ndarray:
        return _quantiles(
            self.weight, self.loc, self.scale, self._per_draw(p), self._per_draw(ndtri(p))
        )

    def _per_draw(self, x: np.ndarray, axis: int = 0) -> np.ndarray:
        shape = list(x.shape)
        shape[axis] = len(self.weight)
        return np.array(np.broadcast_to(x, shape), float, order="C")


@compiled
def _cdf(weight: np.ndarray, loc: np.ndarray, rate: np.ndarray, x: np.ndarray) -> np.ndarray:
    out = np.zeros(x.shape)
    for j in range(len(x)):
        for h in range(len(weight)):
            for s in range(x.shape[1]):
                out[j, s] += weight[h, s] * normal_cdf((x[j, s] - loc[h, s]) * rate[h, s])
    return out


@compiled
def _mean_below(weight: np.ndarray, loc: np.ndarray, rate: np.ndarray, x: np.ndarray) -> np.ndarray:
    out = np.zeros(x.shape)
    for j in range(len(x)):
        for h in range(len(weight)):
            for s in range(x.shape[1]):
                z = (x[j, s] - loc[h, s]) * rate[h, s]
                spread = PEAK * exp_negative(-0.5 * z * z) / rate[h, s]
                out[j, s] += weight[h, s] * (loc[h, s] * normal_cdf(z) - spread)
    return out


@compiled
def _logpdf(weight: np.ndarray, loc: np.ndarray, rate: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The sum is taken relative to its largest exponent, so it never underflows."""
    out = np.zeros(x.shape)
    nearest = np.empty(x.shape[1])
    for j in range(len(x)):
        nearest[:] = 1e300
        for h in range(len(weight)):
            for s in range(x.shape[1]):
                exponent = 0.5 * ((x[j, s] - loc[h, s]) * rate[h, s]) ** 2
                closer = (weight[h, s] > 0) & (exponent < nearest[s])
                nearest[s] = exponent if closer else nearest[s]
        for h in range(len(weight)):
            for s in range(x.shape[1]):
                gap = nearest[s] - 0.5 * ((x[j, s] - loc[h, s]) * rate[h, s]) ** 2
                out[j, s] += weight[h, s] * rate[h, s] * exp_negative(gap if gap < 0 else 0.0)
        for s in range(x.shape[1]):
            out[j, s] = math.log(PEAK * out[j, s]) - nearest[s]
    return out


@compiled
def _quantiles(
    weight: np.ndarray, loc: np.ndarray, scale: np.ndarray, p: np.ndarray, score: np.ndarray
) -> np.ndarray:
    """Newton's method on log F, inside a bracket that bisection shrinks when a step misbehaves."""
    out = np.empty_like(p)
    size = weight.shape[1]
    rate = np.empty(size)
    below = np.empty(size)
    height = np.empty(size)
    for s in range(p.shape[0]):
        share = weight[s]
        mean = loc[s]
        for h in range(size):
            rate[h] = 1 / scale[s, h]
        for j in range(p.shape[1]):
            if not 0 < p[s, j] < 1:
                out[s, j] = score[s, j]
                continue
            # Solve in the nearer tail, where the probability keeps its precision.
            side = 1.0 if p[s, j] <= 0.5 else -1.0
            target = p[s, j] if side > 0 else 1 - p[s, j]
            low = np.inf
            high = -np.inf
            x = 0.0
            finest = np.inf
            for h in range(weight.shape[1]):
                if weight[s, h] > 0:
                    own = side * (loc[s, h] + scale[s, h] * score[s, j])
                    low = min(low, own)
                    high = max(high, own)
                    finest = min(finest, scale[s, h])
                    x += weight[s, h] * own
            last_step = np.inf
            for _ in range(200):
                for h in range(size):  # apart from the sums, so that it compiles to SIMD
                    z = (x - side * mean[h]) * rate[h]
                    below[h] = normal_cdf(z)
                    height[h] = exp_negative(-0.5 * z * z)
                cdf = 0.0
                density = 0.0
                for h in range(size):
                    cdf += share[h] * below[h]
                    density += share[h] * rate[h] * PEAK * height[h]
                if cdf < target:
                    low = x
                else:
                    high = x
                step = np.log(target / cdf) * cdf / density
                if abs(step) <= 1e-7 * finest:
                    x += step
                    break
                if not (low < x + step < high and abs(step) < 0.9 * last_step):
                    step = 0.5 * (low + high) - x
                x += step
                last_step = abs(step)
                if high - low <= 1e-14 * (abs(x) + finest):
                    break
            out[s, j] = side * x
    return out


@compiled
def _sample(
    weight: np.ndarray, loc: np.ndarray, scale: np.ndarray, n: int, rng: np.random.Generator
) -> np.ndarray:
    """Components are found by counting edges, which compiles to SIMD where a search would not."""
    out = np.empty((len(weight), n))
    u = np.empty(_BLOCK)
    chosen = np.empty(_BLOCK, np.uint64)
    for s in range(len(weight)):
        for start in range(0, n, _BLOCK):
            row = out[s, start : start + _BLOCK]
            edge = 0.0
            for j in range(len(row)):
                u[j] = rng.random()
                row[j] = rng.standard_normal()
                chosen[j] = 0
            for h in range(weight.shape[1] - 1):
                edge += weight[s, h]
                for j in range(len(row)):
                    chosen[j] += np.uint64(u[j] >= edge)
            for j in range(len(row)):
                row[j] = loc[s, chosen[j]] + scale[s, chosen[j]] * row[j]
    return out


@dataclass(frozen=True, eq=False)
class Blend(Distribution):
    """A mixture of any distributions, with `weight` of shape (draws, parts), all positive.

    Along a path each day picks a part afresh, unless `held`: then the path keeps its first.
    """

    weight: np.ndarray
    parts: tuple[Distribution, ...]
    held: bool = False

    def __len__(self) -> int:
        return len(self.parts[0])

    def __neg__(self) -> Distribution:
        return replace(self, parts=tuple(-part for part in self.parts))

    def mean(self) -> np.ndarray:
        return self._mix([part.mean()[:, None] for part in self.parts])[:, 0]

    def variance(self) -> np.ndarray:
        mean = self.mean()
        squares = [part.variance() + (part.mean() - mean) ** 2 for part in self.parts]
        return self._mix([square[:, None] for square in squares])[:, 0]

    def sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return next(self.days(n, rng))

    def days(self, n: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        edges = np.cumsum(self.weight, axis=1)[:, :-1, None]
        chosen = None
        for outcomes in zip(*(part.days(n, rng) for part in self.parts), strict=True):
            if chosen is None or not self.held:
                chosen = (rng.random((len(self), 1, n)) >= edges).sum(axis=1)
            yield np.choose(chosen, outcomes)

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        return self._mix([part._cdf(x) for part in self.parts])

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        each = np.stack(np.broadcast_arrays(*(part._logpdf(x) for part in self.parts)), axis=1)
        return logsumexp(each, axis=1, b=self.weight[:, :, None])

    def _quantile(self, p: np.ndarray) -> np.ndarray:
        each = np.stack([part._quantile(p) for part in self.parts])
        return invert_cdf(self._cdf, p, each.min(axis=0), each.max(axis=0))

    def _mean_below(self, x: np.ndarray) -> np.ndarray:
        return self._mix([part._mean_below(x) for part in self.parts])

    def _mix(self, values: list[np.ndarray]) -> np.ndarray:
        return (self.weight[:, :, None] * np.stack(np.broadcast_arrays(*values), axis=1)).sum(
            axis=1
        )
