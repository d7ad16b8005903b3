"""Tests of whether exceptions can be predicted from further back than yesterday."""

import numpy as np

from varzoo.diagnostics.evaluation.simulation import (
    UNTESTABLE,
    Hits,
    Outcome,
    Simulator,
    chi2_p,
    two_sided_p,
    upper_p,
)

QUANTILE_LAGS = 4
"""The past exceptions in the dynamic quantile regression, as in Engle and Manganelli's test."""
WEIBULL_SHAPES = (0.001, 10.0)
"""Evenly spaced exceptions would send the shape, and the likelihood, to infinity."""
RANK_TOLERANCE = 1e-11
"""Below this, a direction of the regressors is taken to be rounding, and adds no rank."""
RIDGE = 1e-9
"""Lets the regression be solved where a column is zero or repeats another."""


def duration(hits: Hits, simulator: Simulator) -> Outcome:
    """Christoffersen and Pelletier's ratio of Weibull against exponential waiting times.

    Waits are whole days, so even a correct model's are not exponential, and χ² rejects it ever
    more surely as the sample grows. The p-value instead ranks the likelihood's slope at shape 1
    among random placements of the same number of exceptions.
    """
    count = len(hits.day)
    if count < 2 or count == hits.n:
        return UNTESTABLE
    slope = _weibull_slope(_waits(hits.day[None], hits.n))[0]
    shuffled = simulator.shuffled(hits.n, count)
    parts = np.array_split(shuffled, 1 + shuffled.size // 500_000)
    simulated = np.concatenate([_weibull_slope(_waits(part, hits.n)) for part in parts])
    ratio = _weibull_ratio(_waits(hits.day[None], hits.n)[0])
    return Outcome(ratio, two_sided_p(slope, simulated), "simulated")


def _waits(days: np.ndarray, n: int) -> np.ndarray:
    """Gaps between exceptions. The first and last are censored, and 0 where there is none."""
    before = np.where(days[:, :1] > 0, days[:, :1] + 1, 0)
    return np.hstack([before, np.diff(days), n - 1 - days[:, -1:]])


def _weibull_slope(waits: np.ndarray) -> np.ndarray:
    """The derivative of the profile log-likelihood per complete wait at shape 1, less 1."""
    logs = np.log(np.maximum(waits, 1))
    return logs[:, 1:-1].mean(axis=1) - (waits * logs).sum(axis=1) / waits.sum(axis=1)


def _weibull_ratio(waits: np.ndarray) -> float:
    from scipy.optimize import minimize_scalar

    relative = waits / waits.max()
    mean_log = np.log(relative[1:-1]).mean()

    def cost(shape: float) -> float:
        return np.log(np.sum(relative**shape) / shape) - shape * mean_log

    best = minimize_scalar(cost, bounds=WEIBULL_SHAPES, method="bounded", options={"xatol": 1e-7})
    return max(2 * (len(waits) - 2) * (cost(1.0) - best.fun), 0.0)


def dynamic_quantile(hits: Hits, null: Hits, var: np.ndarray, alpha: float) -> Outcome:
    """Engle and Manganelli's regression of exceptions on a constant, VaR and their own lags."""
    if hits.n <= 2 * QUANTILE_LAGS + 2:
        return UNTESTABLE
    standard = standardised(var[QUANTILE_LAGS:])
    products = _cross_products(hits, standard)
    statistic = _explained(products, alpha)[0]
    simulated = _explained(_cross_products(null, standard), alpha)
    rank = np.linalg.matrix_rank(products[0, 1:, 1:], rtol=RANK_TOLERANCE)
    return Outcome(statistic, upper_p(statistic, simulated), "simulated", chi2_p(statistic, rank))


def standardised(var: np.ndarray) -> np.ndarray:
    """With mean 0 and variance 1, or all 0 if it is constant."""
    varies = np.ptp(var) > 1e-9 * np.abs(var).max()
    return (var - var.mean()) / var.std() if varies else np.zeros_like(var)


def _cross_products(hits: Hits, var: np.ndarray) -> np.ndarray:
    """Per sample, the cross products of the columns I(t), I(t-1), ..., 1 and standardised VaR."""
    lags = QUANTILE_LAGS
    constant = lags + 1
    slope = lags + 2
    inside = np.pad(np.ones_like(var), lags)
    padded = np.pad(var, lags)
    products = np.zeros((hits.samples, lags + 3, lags + 3))
    products[:, constant, constant] = len(var)
    products[:, slope, slope] = var @ var
    pairs = hits.pairs(lags)
    for lag in range(lags + 1):
        used = inside[hits.day + lag]
        products[:, lag, lag] = products[:, lag, constant] = hits.total(used)
        products[:, lag, slope] = hits.total(padded[hits.day + lag])
        for further, (_, later) in enumerate(pairs[: lags - lag], lag + 1):
            products[:, lag, further] = hits.total(used[later], among=later)
    return products + np.triu(products, 1).mT


def _explained(products: np.ndarray, alpha: float) -> np.ndarray:
    """The sum of squares of I(t) - α that the regressors explain, over its null variance."""
    moments = products[:, 0, 1:] - alpha * products[:, QUANTILE_LAGS + 1, 1:]
    regressors = products[:, 1:, 1:] + RIDGE * np.eye(moments.shape[1])
    explained = np.vecdot(moments, np.linalg.solve(regressors, moments[..., None])[..., 0])
    return np.maximum(explained, 0.0) / (alpha * (1 - alpha))
