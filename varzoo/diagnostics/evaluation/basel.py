"""The Basel traffic light, and the market-risk capital of the 1996 rule that follows from it."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import special

from varzoo.diagnostics.evaluation.inputs import (
    Forecasts,
    align,
    as_column,
    check_sign,
    line_up,
    require_numbers,
)
from varzoo.errors import InputError, check_count
from varzoo.risk.levels import check_level

Zone = Literal["green", "yellow", "red"]

BASEL_DAYS = 250
"""The latest trading days over which Basel's traffic light counts exceptions."""
BASEL_LEVEL = 0.99
"""The level of the VaR that it tests."""
BASE_MULTIPLIER = 3.0
"""The 1996 rule's multiplier of VaR in the green zone."""
PLUS_FACTORS = np.array([0, 0, 0, 0, 0, 0.40, 0.50, 0.65, 0.75, 0.85, 1])
"""What that rule adds to the multiplier, by number of exceptions."""
MULTIPLIERS = {
    "1996": BASE_MULTIPLIER + PLUS_FACTORS,
    "frtb": np.array([1.5, 1.5, 1.5, 1.5, 1.5, 1.70, 1.76, 1.83, 1.88, 1.92, 2.0]),
}
"""By number of exceptions; the last holds from there on."""
YELLOW_FROM = 0.95
"""The cumulative probability of the count of exceptions at which Basel's yellow zone begins."""
RED_FROM = 0.9999
"""The cumulative probability at which its red zone begins."""
AVERAGE_DAYS = 60
"""The days over which Basel averages the VaR before applying the multiplier."""


@dataclass(frozen=True)
class TrafficLight:
    """The supervisor's verdict on a VaR model.

    Attributes
    ----------
    zone
        "green", "yellow" or "red".
    exceptions, days
        The count of exceptions, with the `missing` days, and the number of most recent days it was
        taken over.
    cumulative_probability
        The chance that a correct model has this many exceptions or fewer.
    plus_factor, multiplier
        The 1996 rule's penalty, and 3 plus it. None except for 250 days at 99%, where Basel defines
        them.
    frtb_multiplier
        Likewise, the multiplier of the Fundamental Review of the Trading Book: 1.5 to 2.
    missing
        The days that had no forecast.
    """

    zone: Zone
    exceptions: int
    days: int
    cumulative_probability: float
    plus_factor: float | None
    multiplier: float | None
    frtb_multiplier: float | None = None
    missing: int = 0


def traffic_light(
    returns: Any, var: Any, level: float = BASEL_LEVEL, window: int | None = BASEL_DAYS
) -> TrafficLight:
    """Place one-day VaR forecasts in a Basel zone by their most recent exceptions.

    Yellow begins where the binomial probability of so many exceptions or fewer reaches 95%, and
    red where it reaches 99.99%: at 5 and 10 exceptions for 250 days at 99%. A day with no
    forecast, or with a forecast but no return, counts as an exception.

    Parameters
    ----------
    returns
        Realised returns, gains positive, oldest first: a Series, array or list.
    var
        The VaR forecast for each day, positive for a loss and in the units of `returns`, or one
        number for all days. A Series is matched by date. An exception is `return < -var`.
    level
        The confidence level of `var`. Basel's is 0.99.
    window
        The number of most recent days to count, or all there are if fewer. None counts all.

    Returns
    -------
    TrafficLight
        Its `zone` is "green", "yellow" or "red". It also has the counts `exceptions`, `days` and
        `missing`, and their `cumulative_probability`. Basel's `plus_factor`, `multiplier` and
        `frtb_multiplier` are None except for 250 days at 99%.
    """
    return light_of(line_up(returns, var, check_level(level), gaps=True), window)


def light_of(forecasts: Forecasts, window: int | None = BASEL_DAYS) -> TrafficLight:
    """As `traffic_light`, on forecasts that are lined up already."""
    if window is not None:
        forecasts = forecasts.rows(slice(-check_count("window", window), None))
    missing = int(forecasts.missing.sum())
    days = len(forecasts)
    count = int(forecasts.exceptions.sum()) + missing
    probability = float(special.bdtr(count, days, forecasts.alpha))
    zone: Zone = "red" if probability >= RED_FROM else "yellow"
    # In a very short sample even no exception at all has a probability above 95%.
    if probability < YELLOW_FROM or count == 0:
        zone = "green"
    if (days, forecasts.alpha) != (BASEL_DAYS, round(1 - BASEL_LEVEL, 15)):
        return TrafficLight(zone, count, days, probability, None, None, None, missing)
    plus, old, new = (
        float(table.take(count, mode="clip")) for table in (PLUS_FACTORS, *MULTIPLIERS.values())
    )
    return TrafficLight(zone, count, days, probability, plus, old, new, missing)


def rolling_multiplier(exceptions: np.ndarray, rule: str = "1996") -> np.ndarray:
    """Each day's multiplier, from the 99% exceptions of the 250 days before it. NaN until then."""
    _require_history(len(exceptions), BASEL_DAYS, "The multiplier")
    counts = np.convolve(exceptions[:-1], np.ones(BASEL_DAYS, int), mode="valid")
    return np.append(np.full(BASEL_DAYS, np.nan), MULTIPLIERS[rule].take(counts, mode="clip"))


def market_risk_capital(var_10day: Any, multiplier: Any = BASE_MULTIPLIER) -> pd.Series:
    """Each day's market-risk capital by Basel's 1996 rule, in the units of the VaR.

    With h the multiplier::

        capital_t = max(h_t · mean(VaR_{t−59}, ..., VaR_t), VaR_t)

    A VaR dated t was made at the close of t − 1. It is the rule's "previous day's" figure, and the
    last of the sixty.

    Later rules add to it or replace it, so it is not what a bank must hold today.

    Parameters
    ----------
    var_10day
        The 10-day 99% VaR for each day, positive for a loss, oldest first. It needs 60 days.
    multiplier
        h, at least 1: one number, or one per day. A Series is matched by date, and must include
        every date of `var_10day`.

    Returns
    -------
    pandas.Series
        By day, NaN for the first 59 and wherever the multiplier is NaN.
    """
    inputs = {"multiplier": as_column(multiplier, "multiplier"), "var_10day": var_10day}
    if not isinstance(multiplier, pd.Series):
        inputs = dict(reversed(inputs.items()))
    table, _ = align(inputs)
    var = table["var_10day"]
    factor = table["multiplier"]
    require_numbers(var, "var_10day")
    check_sign(var.to_numpy(), "var_10day")
    if factor.isna().all() or not factor.dropna().between(1, np.inf, inclusive="left").all():
        raise InputError("multiplier must be at least 1. Basel's is 3 plus the plus factor.")
    _require_history(len(var), AVERAGE_DAYS - 1, "Capital")
    average = var.rolling(AVERAGE_DAYS).mean()
    return pd.Series(np.maximum(factor * average, var), name="capital")


def _require_history(days: int, needed: int, what: str) -> None:
    if days <= needed:
        raise InputError(f"{what} needs at least {needed + 1} forecasts, and got {days}.")
