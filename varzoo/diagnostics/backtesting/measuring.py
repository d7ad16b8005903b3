"""The columns of the forecast table, for the days between two refits."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from varzoo.diagnostics.backtesting.plan import Settings
from varzoo.forecast.posterior import Posterior
from varzoo.forecast.predictive import Forecast
from varzoo.risk.distribution import Distribution
from varzoo.risk.families import Affine
from varzoo.risk.horizon import over_horizon
from varzoo.risk.levels import interval_ends
from varzoo.risk.measures import var_and_es
from varzoo.risk.mixture import NormalMixture
from varzoo.risk.rescaled import pooled_tails
from varzoo.risk.reverting import Reverting, pooled_sum_tails

_PATHS = 40_000
"""The paths behind a forecast of several days. That puts 400 of them beyond a 99% VaR."""

Columns = dict[str, list[float]]


def measure(
    forecasts: Sequence[Forecast],
    gains: np.ndarray,
    horizon: int,
    settings: Settings,
    fit: Posterior,
) -> Columns:
    """VaR and ES by level. One day also gets the PIT, and an interval if draws are behind it."""
    days = _Days(forecasts, "estimate" not in fit.groups, settings)
    if horizon > 1:
        return days.over(horizon, partial(fit.sampling.rng, "horizon", horizon))
    return days.one_day(gains)


class _Days:
    """A window's forecasts, with the shortcuts that they allow. `pooled` ones mix the draws."""

    def __init__(self, forecasts: Sequence[Forecast], pooled: bool, settings: Settings):
        self.forecasts = forecasts
        self.pooled = pooled
        self.settings = settings
        self.tails = 1 - np.array(settings.levels)
        self.laws: list[Any] = [forecast.per_draw for forecast in forecasts]
        # Under a volatility filter the days often share one law of the residuals.
        self.rescaled = all(_rescales(law, self.laws[0]) for law in self.laws)
        # Otherwise a forecast is the same object for as long as the model's view is unchanged.
        self.distinct = list(dict.fromkeys(forecasts))
        self.places = [self.distinct.index(forecast) for forecast in forecasts]

    def over(self, horizon: int, stream: Callable[..., np.random.Generator]) -> Columns:
        daily = [each.per_draw if self.pooled else each.predictive for each in self.distinct]
        paths = math.ceil(_PATHS / len(daily[0]))
        if self.pooled and self.rescaled and isinstance(self.laws[0], Reverting):
            return self._named(-pooled_sum_tails(self.laws, horizon, paths, self.tails, stream()))
        sums = (over_horizon(law, horizon, paths, stream(k), 1) for k, law in enumerate(daily))
        return self._named(self._risk(law.pooled() for law in sums))

    def one_day(self, gains: np.ndarray) -> Columns:
        first = self.laws[0]
        tails = self.tails
        if self.rescaled:
            scales = np.array([law.scale[:, 0] for law in self.laws])
            loc = first.loc.item()
            each = -loc - scales[:, :, None] * first.base.quantile(tails)
        else:
            each = -np.array([day.per_draw.quantile(tails) for day in self.distinct])[self.places]
        if self.pooled and self.rescaled and isinstance(first.base, NormalMixture):
            *tail, pit = pooled_tails(first.base, scales, tails, gains - loc)
            risk = -loc - np.array(tail)
        else:
            risk = self._risk(forecast.predictive for forecast in self.distinct)
            pit = np.array([_pit(*day) for day in zip(self.forecasts, gains, strict=True)])
        return self._named(risk) | self._bands(each) | {"pit": pit.tolist()}

    def _risk(self, laws: Iterable[Distribution]) -> np.ndarray:
        """Of shape (measure, day, level), from a law for each distinct forecast."""
        found = [np.array([*var_and_es(law, self.settings.levels).values()]) for law in laws]
        return np.hstack(found)[:, self.places]

    def _named(self, risk: np.ndarray) -> Columns:
        return {
            f"{name}_{level}": column.tolist()
            for name, table in zip(("VaR", "ES"), risk, strict=True)
            for level, column in zip(self.settings.levels, table.T, strict=True)
        }

    def _bands(self, var: np.ndarray) -> Columns:
        """From VaR of shape (day, draw, level)."""
        if var.shape[1] == 1:
            return {}
        ends = np.quantile(var, interval_ends(self.settings.interval), axis=1)
        return {
            f"VaR_{level}_{end}": column.tolist()
            for level, both in zip(self.settings.levels, ends.transpose(2, 0, 1), strict=True)
            for end, column in zip(("lower", "upper"), both, strict=True)
        }


def _rescales(law: Distribution, first: Any) -> bool:
    """Whether `law` differs from `first` only in its scale."""
    return (
        isinstance(law, Affine)
        and law.base is first.base
        and len(law.scale) == len(law.base)
        and law.loc.size == 1
        and law.loc.item() == first.loc.item()
    )


def _pit(forecast: Forecast, gain: float) -> float:
    """The probability integral transform: the forecast chance of a gain no larger than this."""
    if not np.isfinite(gain):
        return np.nan
    return float(forecast.predictive.cdf(gain)[0])
