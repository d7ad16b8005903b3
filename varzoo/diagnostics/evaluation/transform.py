"""Tests on the probability integral transform, which is uniform under a correct model."""

import numpy as np
from scipy import special

from varzoo.diagnostics.evaluation.simulation import (
    UNTESTABLE,
    Hits,
    Outcome,
    Simulator,
    chi2_p,
    two_sided_p,
    upper_p,
)

LAGS = 5
"""The autocorrelations in the Box-Pierce statistic: a week of trading days."""
SMALLEST_PIT = 1e-12
"""Historical simulation gives exact zeros, which would make the Anderson-Darling sum infinite."""
SETTLED_LENGTH = 100
"""The null distribution of that sum no longer changes beyond this many days."""


def du_escanciano(pit: np.ndarray, null: Hits, simulator: Simulator) -> Outcome:
    """The mean cumulative violation H = max(1 - pit/α, 0), which should be α/2. Two-sided."""
    alpha = simulator.alpha
    n = len(pit)
    mean = np.maximum(1 - pit / alpha, 0).mean()
    simulated = null.total(simulator.rng.random(len(null.day))) / n
    z = (mean - alpha / 2) / np.sqrt(alpha * (1 / 3 - alpha / 4) / n)
    return Outcome(
        mean, two_sided_p(mean, simulated), "simulated", 2 * special.ndtr(-abs(z)), "normal"
    )


def du_escanciano_conditional(pit: np.ndarray, null: Hits, simulator: Simulator) -> Outcome:
    """The Box-Pierce statistic of the cumulative violations."""
    alpha = simulator.alpha
    hits = Hits.observed(pit < alpha)
    if hits.n <= 2 * LAGS or not len(hits.day):
        return UNTESTABLE
    statistic = _box_pierce(hits, 1 - pit[hits.day] / alpha, alpha / 2)[0]
    simulated = _box_pierce(null, simulator.rng.random(len(null.day)), alpha / 2)
    # A sample with no violation is perfectly correlated about α/2, and is not tested either.
    simulated = simulated[null.total() > 0]
    return Outcome(statistic, upper_p(statistic, simulated), "simulated", chi2_p(statistic, LAGS))


def _box_pierce(hits: Hits, depth: np.ndarray, centre: float) -> np.ndarray:
    """n Σ ρ² about `centre`, for series that are `depth` on the days of `hits` and otherwise 0."""
    n = hits.n
    total = hits.total(depth)
    variance = (hits.total(depth**2) - 2 * centre * total) / n + centre**2
    squares = np.zeros(hits.samples)
    for lag, (earlier, later) in enumerate(hits.pairs(LAGS), 1):
        ends = hits.total(depth * ((hits.day < lag) | (hits.day >= n - lag)))
        products = hits.total(depth[earlier] * depth[later], among=later)
        squares += ((products - centre * (2 * total - ends)) / (n - lag) + centre**2) ** 2
    return n * squares / np.maximum(variance, 1e-100) ** 2


def uniformity(pit: np.ndarray, simulator: Simulator) -> Outcome:
    """Anderson and Darling's distance from the uniform, which weights the tails most."""
    statistic = float(_anderson_darling(pit))
    uniforms = simulator.rng.random((simulator.most, min(len(pit), SETTLED_LENGTH)))
    return Outcome(statistic, upper_p(statistic, _anderson_darling(uniforms)), "simulated")


def _anderson_darling(pit: np.ndarray) -> np.ndarray:
    ordered = np.sort(np.clip(pit, SMALLEST_PIT, 1 - SMALLEST_PIT))
    n = pit.shape[-1]
    logs = np.log(ordered) + np.log1p(-ordered[..., ::-1])
    return -n - (logs * np.arange(1, 2 * n, 2)).mean(axis=-1)
