"""Each observation's out-of-sample log score: leaving one out, or leaving the future out."""

import math
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import logsumexp

from varzoo.contract.capabilities import pointwise_of
from varzoo.data.kind import RETURNS, Kind
from varzoo.diagnostics.groups import row_blocks
from varzoo.diagnostics.protocol import Fit
from varzoo.errors import InputError
from varzoo.forecast.posterior import Posterior
from varzoo.forecast.predictive import daily_forecasts
from varzoo.inference.progress import Advance
from varzoo.inference.sampling import Sampling
from varzoo.risk.distribution import Distribution

_MIN_DRAWS = 100
"""PSIS fits a Pareto tail to the largest fifth of the weights, and so needs about 20 there."""
_REFITS = 10
"""Over the second half of the sample, so each fit forecasts a twentieth of it."""


def leave_one_out(fit: Fit, cutoff: float | None, first: int = 0) -> Any:
    """ArviZ's PSIS-LOO, a block of observations at a time so that memory stays bounded.

    With a `cutoff`, the score is censored. The importance weights still come from the whole
    likelihood, since that is what the posterior was conditioned on. Scoring starts at row `first`.
    """
    from arviz_stats.base import array_stats
    from arviz_stats.utils import ELPDDataLOO

    draws = len(fit.draws)
    values = fit.data.values
    if draws < _MIN_DRAWS:
        raise InputError(
            f"LOO needs at least {_MIN_DRAWS} draws, and {fit.model.label} has {draws}."
        )
    scores, within, shapes = np.zeros((3, len(values)))
    for rows in row_blocks(len(values), draws):
        each = pointwise_of(fit.model).conditionals(fit.draws, fit.data, rows)
        log_density = each.logpdf(values[rows]).T
        log_weights = np.full_like(log_density, -np.log(draws))
        # A density that no draw changes needs no weights, and ArviZ cannot fit a tail to it.
        varies = np.ptp(log_density, axis=1) > 0
        if varies.any():
            log_weights[varies], shapes[rows][varies] = array_stats.psislw(log_density[varies])
        score = _censor(log_density.T, each, values[rows], cutoff, fit.data.kind).T
        scores[rows] = logsumexp(log_weights + score, axis=1) - logsumexp(log_weights, axis=1)
        within[rows] = logsumexp(score, axis=1) - np.log(draws)
    scores = scores[first:]
    within = within[first:]
    shapes = shapes[first:]
    good_k = min(1 - 1 / np.log10(draws), 0.7)
    return ELPDDataLOO(
        **_totals(scores, draws),
        p=float(np.sum(within - scores)),
        warning=bool(np.any(shapes > good_k)),
        good_k=good_k,
        pareto_k=xr.DataArray(shapes, dims="time"),
    )


def origins_of(rows: int) -> range:
    """The rows from which each refit forecasts."""
    first = rows // 2
    return range(first, rows, math.ceil((rows - first) / _REFITS))


def leave_future_out(fit: Fit, cutoff: float | None, advance: Advance) -> Any:
    """Score the second half of the sample one day ahead, refitting ten times along the way.

    Nothing is approximated by importance sampling: this is what a user who refitted that often
    would have scored. A volatility filter still takes in each day's return.
    """
    from arviz_stats.utils import ELPDDataLFO

    origins = origins_of(len(fit.data))
    like = fit.sampling
    sampling = Sampling(250, 200, 2, like.seed, cores=like.cores, nuts=like.nuts)
    scores = []
    for origin in origins:
        past = fit.data.rows(slice(origin))
        later = fit.data.rows(slice(origin, origin + origins.step))
        own = sampling.child("future", origin)
        refit = Posterior(fit.model, past, fit.model.sample(past, own), own)
        gains = past.kind.gains(later.values)
        edge = None if cutoff is None else past.kind.gains(cutoff)
        for gain, forecast in zip(gains[:, None], daily_forecasts(refit, later), strict=True):
            density = forecast.predictive.logpdf(gain)
            scores.append(_censor(density, forecast.predictive, gain, edge, RETURNS).item())
        advance(1)
    return ELPDDataLFO(
        **_totals(np.array(scores), len(refit.draws)),
        p=np.nan,
        warning=False,
        good_k=None,
        forecast_horizon=1,
        min_observations=origins.start,
        refits=np.array(origins),
        n_refits=len(origins),
    )


def _censor(
    log_density: np.ndarray,
    each: Distribution,
    values: np.ndarray,
    cutoff: float | None,
    kind: Kind,
) -> np.ndarray:
    """Outside the loss tail, score only the probability of being outside it (Diks et al.)."""
    if cutoff is None:
        return log_density
    below = each.cdf(np.array([cutoff]))
    in_tail = kind.gains(values) < kind.gains(cutoff)
    outside = 1 - below if kind.gain_sign > 0 else below
    return np.where(in_tail, log_density, np.log(np.maximum(outside, 1e-300)))


def _totals(scores: np.ndarray, draws: int) -> dict[str, Any]:
    return {
        "elpd": float(scores.sum()),
        "se": float(np.sqrt(len(scores) * scores.var())) if np.isfinite(scores).all() else np.nan,
        "n_samples": draws,
        "n_data_points": len(scores),
        "scale": "log",
        "elpd_i": xr.DataArray(scores, dims="time"),
    }
