"""The rival intervals for a Normal VaR in Contreras and Satchell, for one series."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from varzoo.models.panel.pooling import PooledPrior, Summary
from varzoo.risk.levels import interval_ends

_SIMULATIONS = 200_000
"""Enough for the ends of an interval to be steady in the three figures that the paper prints."""


def rival_intervals(
    seen: Summary,
    prior: PooledPrior,
    posterior: PooledPrior,
    level: float,
    interval: float,
    horizon: int,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """The mean and interval of VaR = −h mu + z √h sigma under each of the paper's equations."""
    n = seen.n
    shape = (_SIMULATIONS,)

    def resampled(mu: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance of a new sample of the same length."""
        sample_mean = rng.normal(mu, np.sqrt(variance / n))
        sample_variance = variance * rng.chisquare(n - 1, shape) / (n - 1)
        return sample_mean, sample_variance

    def var(mu: np.ndarray, variance: np.ndarray) -> np.ndarray:
        return -horizon * mu + ndtri(level) * np.sqrt(horizon * variance)

    variance = (n - 1) * seen.variance / rng.chisquare(n - 1, shape)
    methods = {
        "Dowd, zero mean (6)": var(np.zeros(1), variance),
        "Dowd (8)": var(rng.normal(seen.mean, np.sqrt(variance / n)), variance),
        "Posterior (9)": var(*posterior.draw(shape, rng)),
        "Prior (20)": var(*prior.draw(shape, rng)),
        "Estimate under the prior (21)": var(*resampled(*prior.draw(shape, rng))),
        "Estimate under the posterior (22)": var(*resampled(*posterior.draw(shape, rng))),
    }
    rows = [[v.mean(), *np.quantile(v, interval_ends(interval))] for v in methods.values()]
    table = pd.DataFrame(rows, pd.Index(methods, name="method"), ["mean", "lower", "upper"])
    table.insert(0, "estimate", var(seen.mean, seen.variance).item())
    table.loc["Dowd, zero mean (6)", "estimate"] = var(np.zeros(1), seen.variance).item()
    if prior.nu <= 1:  # so vague that sigma has no mean
        table.loc[["Prior (20)", "Estimate under the prior (21)"], "mean"] = np.inf
    return table
