"""Returns whose scale follows a GJR-GARCH recursion.

With e_t the return less its centre,

    variance_{t+1} = omega + (up if e_t > 0 else down) · e_t² + beta · variance_t.

GARCH has up = down. An exponentially weighted average also has omega = 0 and beta = 1 − up.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from varzoo._compiling import compiled, lean
from varzoo.risk.distribution import Distribution
from varzoo.risk.families import Process
from varzoo.risk.numerics.quadrature import COARSE_NODES, COARSE_WEIGHTS

OMEGA, UP, DOWN, BETA = range(4)
"""The order of a row of coefficients."""
_MOST_SHOCK = 8.0
"""In a simulated path, a larger X moves the variance only as far as this one would."""


@lean
def run_recursion(coefficients: np.ndarray, start: float, e: np.ndarray, out: np.ndarray) -> None:
    """Fill out[t] with day t's variance, for t from 0 to len(e): the last is the forecast."""
    omega = coefficients[OMEGA]
    up = coefficients[UP]
    down = coefficients[DOWN]
    variance = start
    beta = coefficients[BETA]
    for t in range(len(e)):
        out[t] = variance
        news = omega + up * max(e[t], 0.0) ** 2 + down * min(e[t], 0.0) ** 2
        variance = news + beta * variance
    out[len(e)] = variance


@compiled
def variances(coefficients: np.ndarray, start: np.ndarray, e: np.ndarray, first: int) -> np.ndarray:
    """For each row of coefficients, the variances of days `first` to len(e), both included."""
    path = np.empty(len(e) + 1)
    out = np.empty((len(coefficients), len(e) + 1 - first))
    for s in range(len(coefficients)):
        run_recursion(coefficients[s], start[s], e, path)
        for t in range(first, len(path)):
            out[s, t - first] = path[t]
    return out


@dataclass(frozen=True, eq=False)
class Volatile(Process):
    """loc + scale · X tomorrow, after which each day's outcome moves the scale.

    `coefficients` has shape (draws, 4).
    """

    coefficients: np.ndarray

    def __neg__(self) -> Distribution:
        mirrored = self.coefficients[:, [OMEGA, DOWN, UP, BETA]]
        return replace(self, base=-self.base, loc=-self.loc, coefficients=mirrored)

    def driven_by(self, residuals: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
        """Successive days' outcomes, from successive days' values of X."""
        omega, up, down, beta = self.coefficients.T[:, :, None]
        # The coefficients allow for a symmetric X of unit variance. Under a skewed or wider one
        # the mean variance could compound, so the reaction is cut back to where it does not.
        x = self.base.quantile(COARSE_NODES).clip(-_MOST_SHOCK, _MOST_SHOCK)
        reaction = (np.where(x > 0, up, down) * x**2) @ COARSE_WEIGHTS[:, None]
        kept = np.minimum(1, (1 - beta) / np.maximum(reaction, 1e-12))
        up = kept * up
        down = kept * down
        variance = self.scale**2
        for residual in residuals:
            yield self.loc + np.sqrt(variance) * residual
            shock = np.minimum(residual**2, _MOST_SHOCK**2)
            variance = omega + (np.where(residual > 0, up, down) * shock + beta) * variance
