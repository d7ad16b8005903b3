"""A t-copula's correlation and degrees of freedom, from ranks. NaN marks a missing value."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import gammaln, stdtrit

_ASSETS_PER_ROW = 1 / 20
"""With more assets than this for a pair's sample, its correlation is shrunk."""
_CLEARLY_APART = 3
"""Standard errors from the mean, beyond which a correlation is taken to differ from the rest."""
_REPEAT = 0.999
"""Two assets with so high a correlation count as one, since it makes the matrix nearly singular."""
_EM_STEPS = 15
"""The Student-t's scatter matrix starts near its answer, so a few steps of EM suffice."""
LEAST_NU = 2.5
MOST_NU = 100.0
"""The prior on the degrees of freedom is uniform in 1 / nu, between these."""
_INVERSE_NU = np.linspace(1 / MOST_NU, 1 / LEAST_NU, 14)
"""The likelihood is smooth in 1 / nu, so a spline through these few points follows it."""


def kendall_correlation(values: np.ndarray) -> np.ndarray:
    """sin(πτ/2) for each pair of columns, on the rows that both have. τ allows for ties."""
    rows, assets = values.shape
    tau = _tau_by_sorting(values) if rows > 60 * assets else _tau_by_products(values)
    return np.sin(np.pi / 2 * np.nan_to_num(tau))


def _tau_by_sorting(values: np.ndarray) -> np.ndarray:
    from scipy.stats import kendalltau

    tau = np.eye(values.shape[1])
    for i, j in combinations(range(len(tau)), 2):
        pair = values[:, [i, j]]
        tau[i, j] = tau[j, i] = kendalltau(*pair[~np.isnan(pair).any(axis=1)].T).statistic
    return tau


def _tau_by_products(values: np.ndarray) -> np.ndarray:
    """All pairs at once, as matrix products of the signs of the changes over each lag."""
    agree, untied = np.zeros((2, values.shape[1], values.shape[1]))
    gaps = np.isnan(values).any()
    for lag in range(1, len(values)):
        change = values[lag:] - values[:-lag]
        sign = (change > 0).astype("f4") - (change < 0)
        agree += sign.T @ sign
        moved = np.abs(sign)
        untied += moved.T @ np.isfinite(change).astype("f4") if gaps else moved.sum(0)[:, None]
    with np.errstate(invalid="ignore"):
        return agree / np.sqrt(untied * untied.T)


def scores_of(values: np.ndarray, nu: float) -> np.ndarray:
    """Each value's Student-t quantile, at its rank among the n of its column over n + 1."""
    ranks = pd.DataFrame(values).rank()
    return stdtrit(nu, (ranks / (ranks.count() + 1)).to_numpy())


def bayes_correlation(values: np.ndarray, nu: float) -> tuple[np.ndarray, float]:
    """The correlations of a conjugate estimate of the scores' covariance, and the prior's share.

    The prior is inverse-Wishart with a diagonal scale. It is worth one day, and one more for each
    asset beyond the number of days, so the estimate has full rank however short the sample is.
    Student-t scores are Normal only given each day's own scale, so the update is repeated with the
    days weighted by their expected precision, as in EM.
    """
    scores = scores_of(values, nu)
    seen = np.isfinite(scores) * 1.0
    filled = np.nan_to_num(scores)
    prior = 1.0 + max(values.shape[1] - len(values), 0)
    weight = np.ones((len(values), 1))
    for _ in range(1 if np.isinf(nu) else _EM_STEPS):
        # A pair's sums run over the days that it shares.
        squares = (weight * filled**2).T @ seen + prior
        correlation = (weight * filled).T @ filled / np.sqrt(squares * squares.T)
        np.fill_diagonal(correlation, 1)
        distance = _distances(filled, seen > 0, positive_definite(correlation)[0])
        weight = ((1 + seen.sum(axis=1) / nu) / (1 + distance / nu))[:, None]
    return correlation, prior / (prior + len(values))


def _distances(scores: np.ndarray, seen: np.ndarray, correlation: np.ndarray) -> np.ndarray:
    """Each day's squared Mahalanobis distance, over the assets that it has."""
    distance = np.zeros(len(scores))
    patterns, kind = np.unique(seen, axis=0, return_inverse=True)
    for k, present in enumerate(patterns):
        x = scores[np.ix_(kind == k, present)].T
        distance[kind == k] = (x * np.linalg.solve(correlation[np.ix_(present, present)], x)).sum(0)
    return distance


def shrink(
    correlation: np.ndarray, rows: np.ndarray, shrinkage: float | None
) -> tuple[np.ndarray, float]:
    """The correlations moved towards their mean, and how far on average.

    Shrinking to zero would understate a long portfolio's risk. Unless `shrinkage` is given, a pair
    moves by the share of its distance that sampling noise explains, so a short history moves far
    and a tight hedge hardly at all. `rows` counts each pair's sample.
    """
    off = ~np.eye(len(correlation), dtype=bool)
    if len(correlation) <= 2:
        return correlation, 0.0
    gap = (correlation - np.average(correlation[off], weights=rows[off])) * off
    share = np.full_like(gap, shrinkage or 0.0)
    if shrinkage is None:
        noise = (1 - correlation**2 * rows / (rows + 2)) ** 2 / rows
        typical = np.average((gap**2 - noise)[off], weights=rows[off] ** 2)
        signal = np.maximum(max(typical, 0.0), gap**2 - _CLEARLY_APART**2 * noise)
        has_few_rows = len(correlation) > _ASSETS_PER_ROW * rows
        share = np.where(has_few_rows, noise / (noise + signal), 0.0)
    return correlation - share * gap, float(share[off].mean())


def positive_definite(correlation: np.ndarray) -> tuple[np.ndarray, float]:
    """The mended matrix, and how far below zero its least eigenvalue was.

    That distance measures the noise, so no eigenvalue is left smaller. A floor near zero would
    offer an optimiser a portfolio with no risk.
    """
    spectrum, basis = np.linalg.eigh(correlation)
    deficit = max(-spectrum[0], 0.0)
    mended = (basis * spectrum.clip(max(deficit, 1e-4))) @ basis.T
    sd = np.sqrt(np.diag(mended))
    return mended / np.outer(sd, sd), float(deficit)


def has_repeat(correlation: np.ndarray) -> bool:
    """Whether one asset repeats another, so that the copula has no density."""
    return bool((np.abs(np.triu(correlation, 1)) >= _REPEAT).any())


def informative_block(seen: np.ndarray, correlation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the rows and assets from which to estimate the degrees of freedom.

    They make the largest block without gaps among the longest histories. An asset that repeats
    another is left out, since it would make every day look like a joint extreme.
    """
    order: list[int] = []
    for asset in np.argsort(-seen.sum(axis=0), kind="stable"):
        if np.all(np.abs(correlation[asset, order]) < _REPEAT):
            order.append(asset)
    complete = np.logical_and.accumulate(seen[:, order], axis=1)
    last = int(np.argmax(complete.sum(axis=0) * np.arange(len(order))))
    return complete[:, last], np.isin(np.arange(seen.shape[1]), order[: last + 1])


def degrees_of_freedom(
    values: np.ndarray, correlation: np.ndarray, shape: tuple[int, int], rng: np.random.Generator
) -> tuple[float, np.ndarray]:
    """The best nu, and draws under a prior flat in 1 / nu, from complete rows' likelihood."""
    from scipy.interpolate import CubicSpline
    from scipy.stats import rankdata

    rows, assets = values.shape
    half_ranks = (2 * rankdata(values, axis=0)).astype(int) - 2
    levels = np.arange(2, 2 * rows + 1) / (2 * rows + 2)
    whiten = np.linalg.inv(np.linalg.cholesky(correlation)).T

    def log_likelihood(nu: float) -> float:
        x = stdtrit(nu, levels)[half_ranks]
        joint = -(nu + assets) / 2 * np.log1p(np.sum((x @ whiten) ** 2, axis=1) / nu).sum()
        constant = gammaln((nu + assets) / 2) - assets * gammaln((nu + 1) / 2)
        constant += (assets - 1) * gammaln(nu / 2)
        return rows * constant + joint + (nu + 1) / 2 * np.log1p(x**2 / nu).sum()

    fine = np.linspace(_INVERSE_NU[0], _INVERSE_NU[-1], 4000)
    curve = CubicSpline(_INVERSE_NU, [log_likelihood(1 / x) for x in _INVERSE_NU])(fine)
    mass = np.exp(curve - curve.max())
    return 1 / fine[curve.argmax()], 1 / rng.choice(fine, shape, p=mass / mass.sum())
