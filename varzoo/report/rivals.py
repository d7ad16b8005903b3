"""The forecasts that an analyst would make without varzoo, on the schedule of our backtest."""

import warnings
from collections.abc import Sequence

import numpy as np

from varzoo._runtime import one_blas_thread
from varzoo.risk.empirical import Empirical
from varzoo.risk.measures import var_and_es

GARCH = "GJR-GARCH"
FILTERED = "Filtered historical simulation"
HISTORICAL = "Historical simulation"
DESCRIPTIONS = {
    GARCH: "The arch package's GJR-GARCH(1, 1) with a constant mean and skew-t errors, by maximum "
    "likelihood.",
    FILTERED: "The window's values, rescaled from each one's GJR-GARCH volatility to the next's.",
    HISTORICAL: "The window's values as they stand.",
}
_TAIL = (np.arange(200) + 0.5) / 200
"""The midpoints of 200 equal slices of a tail. The mean of their quantiles is its ES."""


def forecast(
    gains: np.ndarray, window: int, refit_every: int, levels: Sequence[float], in_order: bool
) -> dict[str, np.ndarray]:
    """By rival, an array (row, measure, level) for each row after `window` and then the next.

    The next row's forecast has a fit of its own. Volatility is modelled only if the values come
    `in_order` of time. A window that cannot be fitted gives NaN.
    """
    found: dict[str, list[np.ndarray]] = {}
    for start in [*range(window, len(gains), refit_every), len(gains)]:
        past = gains[start - window : start]
        later = gains[start : start + refit_every]
        each = _garch(past, later[:-1], levels) if in_order else {}
        each[HISTORICAL] = np.tile(_empirical(past, levels), (max(len(later), 1), 1, 1))
        for name, rows in each.items():
            found.setdefault(name, []).append(rows)
    return {name: np.concatenate(parts) for name, parts in found.items()}


def _garch(past: np.ndarray, later: np.ndarray, levels: Sequence[float]) -> dict[str, np.ndarray]:
    """Both GARCH rivals' forecasts for the row after `past`, and after each of `later`."""
    from arch import arch_model

    scale = past.std()
    if not scale > 0:
        return dict.fromkeys((GARCH, FILTERED), np.full((len(later) + 1, 2, len(levels)), np.nan))
    with warnings.catch_warnings(), one_blas_thread:  # arch changes the filters
        model = arch_model(past / scale, o=1, dist="skewt", rescale=False)
        fit = model.fit(disp="off", show_warning=False)
    mean, omega, alpha, gamma, beta, *shape = fit.params
    variance = [fit.conditional_volatility[-1] ** 2]
    for shock in np.append(past[-1], later) / scale - mean:
        variance.append(omega + (alpha + gamma * (shock < 0)) * shock**2 + beta * variance[-1])
    tails = 1 - np.array(levels)
    beyond = model.distribution.ppf(np.outer(tails, _TAIL).ravel(), shape).reshape(len(tails), -1)
    residual = {
        GARCH: -np.array([model.distribution.ppf(tails, shape), beyond.mean(axis=1)]),
        FILTERED: _empirical(fit.std_resid, levels),
    }
    volatility = np.sqrt(variance[1:])[:, None, None]
    return {name: scale * (volatility * risk - mean) for name, risk in residual.items()}


def _empirical(values: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    return np.vstack([*var_and_es(Empirical(values), levels).values()])
