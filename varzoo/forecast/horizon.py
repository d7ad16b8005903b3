"""From a posterior to its forecast of one day, or of the sum of several."""

from dataclasses import replace

from varzoo.contract.capabilities import law_of, pointwise_of
from varzoo.forecast.denoising import predictors_of
from varzoo.forecast.drift import centred
from varzoo.forecast.posterior import Posterior
from varzoo.forecast.predictive import Forecast
from varzoo.inference.draws import Draws
from varzoo.risk.distribution import Distribution
from varzoo.risk.empirical import Empirical, PooledOutcomes
from varzoo.risk.horizon import over_horizon

MAX_HORIZON = 2600
"""Ten years of trading days."""
_PATHS = 3000
"""For each draw. They leave 30 beyond its 99% VaR, and `denoising` takes out the noise of that."""
_DRAWS = 2000
"""The most that are simulated. Their paths take 48 MB."""
_LONG_HORIZON = 20
"""Beyond a month, half as many draws are simulated, since the time grows with the days."""
_ESTIMATE_PATHS = 1_000_000
"""For a classical model's one point estimate, which cannot pool the paths of many draws."""


def next_day(fit: Posterior, distribution: Distribution) -> Forecast:
    """Tomorrow's forecast, from the model's `distribution` under all the fit's draws."""
    per_draw = pointwise_of(fit.model).onwards(distribution, fit.draws, fit.data)
    return Forecast.of(per_draw, _point_estimate(fit), fit.draws.shape, fit.data)


def several_days(fit: Posterior, horizon: int) -> Forecast:
    """The forecast of the sum of `horizon` days, by simulation."""

    def simulated(law: Distribution, paths: int) -> Empirical:
        rng = fit.sampling.rng("horizon", paths)
        return over_horizon(law, horizon, paths, rng, fit.sampling.cores)

    kind = fit.data.kind
    draws = fit.draws.thinned(_DRAWS if horizon <= _LONG_HORIZON else _DRAWS // 2)
    first_day = law_of(fit.model, draws, fit.data)
    sums = simulated(first_day, _PATHS)
    point = _point_estimate(fit)
    if point is not None:
        point = simulated(point, _ESTIMATE_PATHS)
    if fit.model.panel:  # a portfolio's first day is itself simulated
        forecast = Forecast.of(sums, point, draws.shape, fit.data)
        return replace(forecast, driftless=centred(forecast.predictive))
    pooled = PooledOutcomes(sums) if point is None else point
    return replace(
        Forecast.of(sums, pooled, draws.shape, fit.data),
        predictors=predictors_of(first_day),
        first_day=kind.gains(first_day),
        driftless=centred(pooled) if kind.is_time_series else None,
    )


def _point_estimate(fit: Posterior) -> Distribution | None:
    """The next day's distribution, for a fit that forecasts by an estimate and not by its draws."""
    if "estimate" not in fit.groups:
        return None
    return law_of(fit.model, Draws.of(fit.groups, "estimate"), fit.data)
