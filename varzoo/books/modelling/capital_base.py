"""A book's profit and loss as a model sees it: a return on its capital, with the lines' view."""

from dataclasses import replace

import numpy as np
import pandas as pd

from varzoo.books.modelling.ewma_covariance import view_of_lines
from varzoo.data.capital_base import CapitalBase
from varzoo.data.observations import Observations
from varzoo.models.volatility.features import features_of
from varzoo.models.volatility.prior import VolatilityPrior

_ONE_SIDED = 0.25
"""A book is net long or short beyond this share of its gross exposure."""
_LEAST_NET = 1e-3
_PULL, _ALARM = 0.15, 0.25
"""The log volatility moves by this share of its gap to the lines' view, and by all of a gap
beyond the second figure, or of the whole gap once correlations have surely broken."""
_FIRST_DAYS, _YEAR = 20, 250


def on_capital_base(data: Observations, returns: np.ndarray, lines: pd.DataFrame) -> Observations:
    """From the bare profit and loss, and each line's returns on the same days."""
    moving = lines[returns.any(axis=0)]
    bonds = moving["terms"].where(moving["kind"] == "bond", "")  # they share one series, the curve
    exposure = moving.groupby(["series", "currency", bonds])["exposure"].sum().to_numpy()
    gross, net = np.abs(exposure).sum(), exposure.sum()
    # All long or all short, this is the exposure. It grows without limit as the sides cancel,
    # which leaves the profit as it is.
    capital = np.copysign(gross**2 / max(abs(net), _LEAST_NET * gross), net)
    if (data.values / capital).min() <= -1:
        capital = np.abs(data.values).max() / _LEAST_NET
    leverage = int(np.sign(net)) if abs(net) > _ONE_SIDED * gross else 0
    prior_width = min(1.0, 2 * float(1 - ((exposure / gross) ** 2).sum()))  # 1 from two equal lines
    capital_base = CapitalBase(float(capital), leverage, prior_width, np.zeros(len(data)))
    data = replace(data, values=capital_base.modelled(data.values), capital_base=capital_base)
    if len(exposure) == 1 or not data.values[:_YEAR].any():
        return data
    return replace(
        data,
        capital_base=capital_base._replace(
            shift=_shift(data, returns, lines["exposure"].to_numpy())
        ),
    )


def _shift(data: Observations, returns: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """By the gap between the lines' view and the filter's, under its prior.

    No day sees a later one. It fades to nothing as the lines become one series.
    """
    features = features_of(data.rows(slice(_YEAR)), data.rows(slice(_YEAR, None)))
    weights = VolatilityPrior().chosen(data, features).pooled.mean
    own = features.averages  # the lines' view knows of no event
    with np.errstate(divide="ignore", invalid="ignore"):
        volatility, broken = view_of_lines(returns, exposure)
        view = np.log(volatility)
        undiversified = np.sqrt(np.cumsum(returns**2, axis=0)) @ np.abs(exposure)
        apart = 1 - np.cumsum((returns @ exposure) ** 2) / undiversified**2
    gap = pd.Series(view - (features.log_level + features.x[:, :own] @ weights[:own])[1:])
    gap = gap.where(np.isfinite(gap) & (gap.index >= _FIRST_DAYS))
    gap -= gap.ewm(halflife=_YEAR).mean()
    alarming = (gap - _ALARM * (1 - broken)).clip(0)
    return (apart * (_PULL * gap + (1 - _PULL) * alarming)).fillna(0).to_numpy()
