"""The predictive tail of one Normal mixture under many days' scales, as a backtest needs it."""

import math

import numpy as np

from varzoo._compiling import compiled
from varzoo.risk.mixture import NormalMixture
from varzoo.risk.numerics.special import PEAK, exp_negative, normal_cdf

_NEAR = 2e-3
"""From this relative miss in probability, one Halley step leaves an error of about its cube."""


def pooled_tails(
    mixture: NormalMixture, scales: np.ndarray, tails: np.ndarray, outcomes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For scale · X with all draws pooled, and `scales` of shape (days, draws).

    Returns the quantile and the tail mean at `tails`, each of shape (days, tails), and the
    distribution function at each day's outcome.
    """
    each = mixture.quantile(tails).T[:, None] * scales
    brackets = np.stack([each.min(axis=2), each.mean(axis=2), each.max(axis=2)], axis=2)
    quantiles, means = np.empty((2, len(scales), len(tails)))
    below = np.empty(len(scales))
    inverse = np.ascontiguousarray(1 / scales)
    weight, loc, rate = mixture._by_component
    _solve(weight, loc, rate, inverse, tails, brackets, np.array(outcomes), quantiles, means, below)
    return quantiles, means, below


@compiled
def _solve(
    weight: np.ndarray,
    loc: np.ndarray,
    rate: np.ndarray,
    inverse: np.ndarray,
    tails: np.ndarray,
    brackets: np.ndarray,
    outcomes: np.ndarray,
    quantiles: np.ndarray,
    means: np.ndarray,
    below: np.ndarray,
) -> None:
    """A quantile lies near the draws' mean quantile, by much the same gap from day to day."""
    for j in range(len(tails)):
        p = tails[j]
        gap = 0.0
        for day in range(len(inverse)):
            low = brackets[j, day, 0]
            mean = brackets[j, day, 1]
            high = brackets[j, day, 2]
            width = high - low
            x = min(max(mean + gap * width, low), high)
            for _ in range(200):
                cdf, density, slope, partial = _evaluate(weight, loc, rate, inverse[day], x)
                step = (p - cdf) / density
                bent = 0.5 * step * slope / density
                if abs(cdf - p) < _NEAR * min(p, 1 - p) and abs(bent) < _NEAR:
                    step /= 1 + bent
                    break
                low, high = (x, high) if cdf < p else (low, x)
                step = math.log(p / cdf) * cdf / density
                if not low < x + step < high:
                    step = 0.5 * (low + high) - x
                if high - low <= 1e-12 * width:
                    break
                x += step
            quantiles[day, j] = x + step
            means[day, j] = (partial + (x + step / 2) * (p - cdf)) / p
            gap = (x + step - mean) / width if width > 0 else 0.0
    for day in range(len(inverse)):
        below[day] = _evaluate(weight, loc, rate, inverse[day], outcomes[day])[0]


@compiled
def _evaluate(
    weight: np.ndarray, loc: np.ndarray, rate: np.ndarray, inverse: np.ndarray, x: float
) -> tuple[float, float, float, float]:
    """The pooled distribution function, density, the density's slope, and E[X; X ≤ x]."""
    draws = len(inverse)
    cdf = np.zeros(draws)
    partial = np.zeros(draws)
    density = np.zeros(draws)
    slope = np.zeros(draws)
    z = np.empty(draws)
    share = np.empty(draws)
    height = np.empty(draws)
    for h in range(len(weight)):
        w = weight[h]
        mean = loc[h]
        r = rate[h]
        for s in range(draws):  # short loops, each of which compiles to SIMD
            z[s] = (x * inverse[s] - mean[s]) * r[s]
        for s in range(draws):
            share[s] = normal_cdf(z[s])
            height[s] = PEAK * exp_negative(-0.5 * z[s] * z[s])
        for s in range(draws):
            cdf[s] += w[s] * share[s]
            partial[s] += w[s] * (mean[s] * share[s] - height[s] / r[s])
        for s in range(draws):
            density[s] += w[s] * r[s] * height[s]
            slope[s] -= w[s] * r[s] * height[s] * r[s] * z[s]
    a = 0.0
    b = 0.0
    c = 0.0
    d = 0.0
    for s in range(draws):
        a = a + cdf[s]
        b = b + density[s] * inverse[s]
        c = c + slope[s] * inverse[s] * inverse[s]
        d = d + partial[s] / inverse[s]
    return a / draws, b / draws, c / draws, d / draws
