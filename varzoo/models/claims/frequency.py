"""The posterior of a yearly rate of claims and of its spread between years, on a grid."""

import numpy as np
from scipy import special

from varzoo.inference.sampling import Arrays, Sampling
from varzoo.models.claims.exposure import ClaimsExposure

RATE_SD = 2.0
"""Of the log of the yearly rate, about that of the sample."""
SPREAD_MEAN = 0.2
"""The prior's mean spread. It gives a spread above 0.6 a chance of 5%."""

_LOG_SPREADS = np.linspace(-9.0, 2.0, 551)
"""The grid of the log spread. The prior leaves under a thousandth outside it."""
_DEVIATIONS = np.linspace(-10.0, 10.0, 401)
"""The grid of the log rate, in rough posterior standard deviations."""


def independent_years(exposure: ClaimsExposure) -> np.ndarray:
    """How many years, each with a rate of its own, every count pools. A part year has one."""
    return np.maximum(exposure.years, 1.0)


def sample_counts(exposure: ClaimsExposure, sampling: Sampling) -> Arrays:
    """Independent draws of "yearly_claims" and "spread": a cell by its mass, then a point in it."""
    pooled = independent_years(exposure)

    def width(log_spread: np.ndarray) -> np.ndarray:
        """Roughly the posterior deviation of the log rate, given the spread."""
        variance = np.exp(2 * log_spread) / pooled.sum() + 1 / exposure.counts.sum()
        return (1 / variance + RATE_SD**-2) ** -0.5

    log_spread = _LOG_SPREADS[:, None]
    shift = width(log_spread) * _DEVIATIONS
    mass = np.log(width(log_spread)) + log_spread - np.exp(log_spread) / SPREAD_MEAN
    mass = mass - (shift / RATE_SD) ** 2 / 2
    for count, years, many in zip(exposure.counts, exposure.years, pooled, strict=True):
        shape = many * np.exp(-2 * log_spread)
        odds = exposure.rate * years * np.exp(shift) / shape
        mass += special.gammaln(shape + count) - special.gammaln(shape)
        mass += count * np.log(odds) - (shape + count) * np.log1p(odds)
    rng = sampling.rng("counts")
    cells = rng.choice(mass.size, sampling.shape, p=special.softmax(mass).ravel())
    log_spread, deviation = (
        axis[at] + (axis[1] - axis[0]) * rng.uniform(-0.5, 0.5, at.shape)
        for axis, at in zip(
            (_LOG_SPREADS, _DEVIATIONS), np.unravel_index(cells, mass.shape), strict=True
        )
    )
    return {
        "yearly_claims": exposure.rate * np.exp(width(log_spread) * deviation),
        "spread": np.exp(log_spread),
    }
