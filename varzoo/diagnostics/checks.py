"""Posterior predictive checks of the features of a sample that matter for risk."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from varzoo.contract.capabilities import declaration_of, pointwise_of
from varzoo.contract.overrides import within
from varzoo.data.observations import Observations
from varzoo.diagnostics.findings import Findings
from varzoo.diagnostics.notes import forecast_notes
from varzoo.errors import check_count
from varzoo.forecast.posterior import Posterior
from varzoo.notes import Note, gather
from varzoo.risk.levels import check_level, percent

SIGNIFICANCE = 0.05
"""The usual level. A posterior predictive p-value is conservative, so false alarms are rarer."""
IN_DATA_UNITS = ("loss_quantile_95", "loss_quantile_99", "worst_loss")
_LAGS = 10
"""Two weeks of days, over which the sizes of real returns are most clearly correlated."""
_MOST_CELLS = 10_000_000
"""Draws times rows that are simulated: 80 MB for each array."""


@dataclass(frozen=True, eq=False, repr=False)
class PredictiveCheck(Findings):
    """The data's statistics, set among those of samples that the model simulates.

    Attributes
    ----------
    table
        By statistic: `observed`; the `median`, `lower` and `upper` (5% and 95%) of the simulated
        values; and the two-sided `p_value`. Where the model's volatility is computed from the
        observed past, `residual_clustering` is judged in place of `volatility_clustering`.
    replicated
        The simulated values, one row per draw.
    findings
        A note for each statistic with a p-value under 0.05, and for a forecast that is at odds
        with the declaration or with recent moves. `ok` is true if there is none.
    """

    replicated: pd.DataFrame
    data: Observations

    def _all_clear(self) -> str:
        return "The model reproduces every feature that was checked."


def check(fit: Posterior, series: Observations, level: float, draws: int) -> PredictiveCheck:
    """Simulate a sample for each of `draws` posterior draws, and compare it with `series`."""
    level = check_level(level)
    some = fit.draws.thinned(min(check_count("draws", draws, 20), _MOST_CELLS // len(series)))
    rng = fit.sampling.rng("check")
    kind = series.kind
    by_day = pointwise_of(fit.model).conditionals(some, fit.data, slice(None))
    observed = _statistics(kind.losses(series.values[None]))
    replicated = _statistics(kind.losses(pointwise_of(fit.model).replicate(some, fit.data, rng)))
    # Each draw has its own VaR, and so its own count in the data. In a sample that the draw
    # simulates, the count is binomial.
    below = by_day.cdf(series.values)
    beyond_var = below < 1 - level if kind.gain_sign > 0 else below > level
    observed["exceptions"] = beyond_var.sum(axis=1)
    modelled = ~np.isnan(below).any(axis=0)
    replicated["exceptions"] = rng.binomial(modelled.sum(), 1 - level, len(some))
    # What the model leaves unexplained is in each day's Normal score, independent if it is right.
    fed = _fed_by_the_data(fit)
    if fed:
        scores = ndtri(below[:, modelled].clip(1e-12, 1 - 1e-12))
        for statistics, z in (observed, scores), (replicated, rng.standard_normal(scores.shape)):
            statistics["residual_clustering"] = _statistics(z)["volatility_clustering"]
    rows = {name: _row(observed[name], values) for name, values in replicated.items()}
    if fed:  # its replicates lack the feedback from a day's size to the next day's volatility
        rows["volatility_clustering"]["p_value"] = np.nan
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("statistic")
    failed = [
        _failure(name, row, level) for name, row in rows.items() if row["p_value"] < SIGNIFICANCE
    ]
    findings = gather(forecast_notes(fit), failed)
    return PredictiveCheck(table, findings, pd.DataFrame(replicated), series)


def _failure(statistic: str, row: dict[str, float], level: float) -> Note:
    way = "higher" if row["observed"] > row["median"] else "lower"
    return Note(
        f"The data's {describe(statistic, level)} is {way} than the model can explain "
        f"(p = {row['p_value']:.3f}).",
        code="check-failed",
        subject=statistic,
    )


def _fed_by_the_data(fit: Posterior) -> bool:
    """Whether a declaration may simulate each day from the real days before it, as PyMC does."""
    declared = (m for m in within(fit.model) if m.bayesian and not declaration_of(m).undeclared())
    ordered = any(pointwise_of(model).ordered(fit.data) for model in declared)
    return ordered and not pointwise_of(fit.model).allows_loo(fit.draws, fit.data)


def describe(statistic: str, level: float | None = None) -> str:
    """A statistic's name in words."""
    return {
        "loss_quantile_95": "95% loss quantile",
        "loss_quantile_99": "99% loss quantile",
        "residual_clustering": "clustering of residuals",
        "skewness": "skewness of losses",
        "kurtosis": "excess kurtosis",
        "exceptions": f"count of {percent(level) + ' ' if level else ''}VaR exceptions",
    }.get(statistic, statistic.replace("_", " "))


def _statistics(losses: np.ndarray) -> dict[str, np.ndarray]:
    """Each statistic of each row. Clustering is the mean autocorrelation of sizes at lags 1-10."""
    z = losses - losses.mean(axis=1, keepdims=True)
    z /= z.std(axis=1, keepdims=True)
    size = np.abs(z) - np.abs(z).mean(axis=1, keepdims=True)
    lags = range(1, min(_LAGS, losses.shape[1] - 1) + 1)
    covariance = np.mean([np.vecdot(size[:, lag:], size[:, :-lag]) for lag in lags], axis=0)
    at_95, at_99 = np.quantile(losses, [0.95, 0.99], axis=1)
    return {
        "loss_quantile_95": at_95,
        "loss_quantile_99": at_99,
        "worst_loss": losses.max(axis=1),
        "skewness": np.mean(z * z * z, axis=1),
        "kurtosis": np.mean((z * z) ** 2, axis=1) - 3,
        "volatility_clustering": covariance / np.vecdot(size, size),
    }


def _row(observed: np.ndarray, replicated: np.ndarray) -> dict[str, float]:
    rarer_side = min(np.sum(replicated >= observed), np.sum(replicated <= observed))
    median, lower, upper = np.quantile(replicated, [0.5, 0.05, 0.95])
    return {
        "observed": float(np.median(observed)),
        "median": median,
        "lower": lower,
        "upper": upper,
        "p_value": min(1.0, 2 * (rarer_side + 1) / (len(replicated) + 1)),
    }
