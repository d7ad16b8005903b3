"""Prices in memory, and the packaged samples."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.data.helpers import walk
from tests.helpers import warns
from varzoo.data.observations import observe
from varzoo.data.periods import period_of
from varzoo.data.prices import to_returns
from varzoo.data.samples import SAMPLES, load_sample
from varzoo.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::varzoo.errors.VarzooWarning")

PRICES = pd.Series([100.0, 110, 99], pd.bdate_range("2024-01-08", periods=3), name="X")
EXPECTED = np.log([1.1, 0.9])


@pytest.mark.parametrize(
    "prices",
    [
        PRICES,
        PRICES[::-1],
        PRICES.astype("Int64"),
        PRICES.set_axis(PRICES.index.astype(str))[::-1],
        PRICES.to_numpy(),
        PRICES.tolist(),
        xr.DataArray(PRICES),
    ],
)
def test_any_container_gives_a_series(prices):
    returns = to_returns(prices)
    assert isinstance(returns, pd.Series)
    np.testing.assert_allclose(returns, EXPECTED)


def test_labels_are_kept():
    returns = to_returns(PRICES)
    assert returns.name == "X"
    assert returns.index.equals(PRICES.index[1:])


def test_a_late_start_does_not_shorten_the_panel():
    returns = to_returns(PRICES.to_frame().assign(Y=[np.nan, 10, 12]))
    np.testing.assert_allclose(returns, np.c_[EXPECTED, [np.nan, np.log(1.2)]])


def test_a_missing_price_is_bridged_with_a_warning():
    with warns("missing-prices", match="1 missing price"):
        np.testing.assert_allclose(to_returns([100, None, 110, 99]), EXPECTED)


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        (PRICES.replace(110, 0), "at 2024-01-09 is 0"),
        ([0.01, -0.02], "returns already"),
        ([1, np.inf], "finite"),
        ([100], "two prices"),
        ([], "two prices"),
        ("prices.csv", "read_returns"),
        (PRICES.reset_index(), "dates in the index"),
        (PRICES.iloc[[0, 0, 1]], "twice"),
        (PRICES.set_axis(["03/01/2024", "02/01/2024", "01/01/2024"]), "dates are text"),
    ],
)
def test_bad_prices(prices, message):
    with pytest.raises(InputError, match=message):
        to_returns(prices)


@pytest.mark.parametrize("name", SAMPLES)
def test_samples_are_daily_log_returns(name):
    returns = load_sample(name)
    assert returns.name == name
    assert len(returns) > 5000
    assert returns.index.is_monotonic_increasing
    assert 0.01 < returns.std() < 0.03


def test_the_sample_holds_a_known_day():
    assert load_sample("sp500")["2008-10-15"] == pytest.approx(np.log(907.84 / 998.01), abs=1e-6)
    with pytest.raises(InputError, match="sp500, nasdaq"):
        load_sample("dax")


DAYS = pd.bdate_range("2024-01-24", periods=12)
LABELS = [DAYS.date, DAYS.to_period("D"), *map(DAYS.strftime, ("%F", "%Y/%m/%d", "%b %d, %Y"))]


@pytest.mark.parametrize("labels", LABELS)
def test_dates_of_any_type_give_the_order(labels):
    prices = pd.Series(walk(12), labels)
    np.testing.assert_allclose(to_returns(prices[::-1]), np.diff(np.log(walk(12))))
    assert len(observe(to_returns(prices))) == 11
    with pytest.raises(InputError, match="not in order"):
        observe(to_returns(prices)[::-1])
    assert period_of(prices.index[::5]) == "week"
