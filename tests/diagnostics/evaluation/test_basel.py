import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.helpers import warns
from varzoo.diagnostics.evaluation.basel import (
    market_risk_capital,
    rolling_multiplier,
    traffic_light,
)
from varzoo.errors import InputError

DATES = pd.bdate_range("2020-01-01", periods=400)


def starting_with(count, days):
    return np.where(np.arange(days) < count, -2.0, -0.5)


@pytest.mark.parametrize(
    ("count", "zone", "plus"),
    [
        *((count, "green", 0) for count in range(5)),
        *zip(range(5, 10), ["yellow"] * 5, [0.40, 0.50, 0.65, 0.75, 0.85], strict=True),
        *((count, "red", 1) for count in (10, 11, 250)),
    ],
)
def test_the_basel_table(count, zone, plus):
    light = traffic_light(starting_with(count, 250), 1.0)
    assert (light.zone, light.exceptions, light.days) == (zone, count, 250)
    assert (light.plus_factor, light.multiplier) == (plus, 3 + plus)
    frtb = {5: 1.70, 6: 1.76, 7: 1.83, 8: 1.88, 9: 1.92}.get(count, 1.5 if count < 5 else 2)
    assert light.frtb_multiplier == frtb
    assert light.cumulative_probability == pytest.approx(stats.binom.cdf(count, 250, 0.01))


def test_only_the_latest_window_counts():
    returns = starting_with(53, 300)
    assert traffic_light(returns, 1.0).exceptions == 3
    assert traffic_light(returns, 1.0, window=None).exceptions == 53


@pytest.mark.parametrize(("days", "level"), [(1000, 0.99), (250, 0.975), (100, 0.99)])
def test_other_lengths_and_levels_have_zones_but_no_plus_factor(days, level):
    yellow, red = stats.binom.ppf([0.95, 0.9999], days, 1 - level)
    counts = (yellow - 1, yellow, red - 1, red)
    lights = [traffic_light(starting_with(count, days), 1.0, level, 1000) for count in counts]
    assert [light.zone for light in lights] == ["green", "yellow", "yellow", "red"]
    assert {(light.days, light.plus_factor, light.multiplier) for light in lights} == {
        (days, None, None)
    }


def test_no_exception_is_green_however_short_the_sample():
    assert traffic_light(starting_with(0, 3), 1.0).zone == "green"


def test_the_rolling_multiplier_is_yesterdays_traffic_light():
    returns = pd.Series(np.random.default_rng(0).normal(size=400), DATES)
    multiplier = rolling_multiplier(returns.to_numpy() < -1.9)
    expected = [traffic_light(returns[:day], 1.9).multiplier for day in range(250, 400)]
    assert len(set(expected)) > 2
    assert np.isnan(multiplier[:250]).all()
    assert list(multiplier[250:]) == expected


def test_capital_follows_the_formula():
    var = pd.Series(np.random.default_rng(0).uniform(1, 2, 400), DATES)
    var.iloc[200] = 50.0
    multiplier = pd.Series(np.linspace(3, 4, 400), DATES)
    expected = [
        max(multiplier.iloc[t] * var.iloc[t - 59 : t + 1].mean(), var.iloc[t])
        for t in range(69, 400)
    ]
    capital = market_risk_capital(var[10:], multiplier)
    assert capital.index.equals(DATES[10:])
    assert capital[:59].isna().all()
    assert list(capital[59:]) == pytest.approx(expected)
    assert capital[DATES[200]] == 50
    assert market_risk_capital([2.0] * 61).iloc[-1] == 6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: market_risk_capital([1.0] * 59), "at least 60"),
        (lambda: market_risk_capital([-1.0] * 70), "sign"),
        (lambda: market_risk_capital([1.0] * 70, 0.4), "multiplier"),
        (lambda: market_risk_capital(pd.Series(1, DATES), pd.Series(3, DATES[5:])), "misaligned"),
        (lambda: rolling_multiplier(np.zeros(250, bool)), "at least 251"),
        (lambda: traffic_light(starting_with(1, 250), 1.0, window=0), "window"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_day_with_no_profit_and_loss_is_an_exception():
    returns = pd.Series(np.random.default_rng(0).normal(0, 0.4, 400), DATES).clip(-0.99)
    returns.iloc[300:305] = np.nan
    with warns("missing-outcomes", match="5 of 400 days"):
        light = traffic_light(returns, pd.Series(1.0, DATES))
    assert (light.zone, light.exceptions, light.missing, light.days) == ("yellow", 5, 5, 250)
