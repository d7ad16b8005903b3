"""Inverting a distribution function that has no quantile formula."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

_TOLERANCE = 1e-11
"""Far below any Monte Carlo error, and still above the rounding of a sum of probabilities."""
_MAX_STEPS = 200
"""Only a guard: bisection alone would reach the tolerance in about 40."""


def invert_cdf(
    cdf: Callable[[np.ndarray], np.ndarray], p: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Find the least x with `cdf(x) >= p`, elementwise, given that it lies in [low, high].

    Secant steps on the normal-score scale, where most distribution functions are nearly straight,
    with bisection whenever a step leaves the bracket or progress stalls. Jumps are fine. SciPy's
    elementwise solver costs more per step than a backtest's whole evaluation of `cdf`.
    """
    target = ndtri(p)

    def gap(x: np.ndarray) -> np.ndarray:
        return ndtri(np.clip(cdf(x), 1e-300, 1 - 1e-16)) - target

    older = low
    newer = high
    older_gap = gap(low)
    newer_gap = gap(high)
    done = older_gap >= 0
    root = np.where(done, low, high)
    narrow = _TOLERANCE * np.maximum(np.abs(low), np.abs(high))
    for step in range(_MAX_STEPS):
        done = done | (high - low <= narrow)
        if done.all():
            break
        with np.errstate(divide="ignore", invalid="ignore"):
            x = newer - newer_gap * (newer - older) / (newer_gap - older_gap)
        trusted = (low < x) & (x < high) & (step < 12 or step % 2 == 0)
        x = np.where(trusted, x, (low + high) / 2)
        older = newer
        older_gap = newer_gap
        newer = x
        newer_gap = gap(x)
        hit = np.abs(newer_gap) < _TOLERANCE
        above = newer_gap >= 0
        root = np.where(~done & (hit | above), x, root)
        low = np.where(above, low, x)
        high = np.where(above, x, high)
        narrow = np.minimum(narrow, 100 * _TOLERANCE * np.maximum(np.abs(low), np.abs(high)))
        done = done | hit
    return root
