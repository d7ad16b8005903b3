import pandas as pd
import pytest

import varzoo as vz
from varzoo.data.events.calendar import coming_days

DAYS = vz.load_sample("sp500").index


@pytest.mark.parametrize(
    "last", ["2018-01-12", "2018-03-29", "2018-05-25", "2018-07-03", "2018-11-21", "2018-06-08"]
)
def test_weekends_and_the_markets_own_holidays_are_foreseen(last):
    assert coming_days(DAYS[last >= DAYS], 5).tolist() == DAYS[last < DAYS][:5].tolist()


def test_a_market_that_never_shuts_and_a_day_that_is_given():
    assert coming_days(pd.date_range("2020", "2021-01-01"), 1)[0] == pd.Timestamp("2021-01-02")
    assert coming_days(DAYS, 2, "2019-01-04").day.tolist() == [4, 7]
    with pytest.raises(vz.InputError, match="after the last row"):
        coming_days(DAYS, 1, "2018-12-31")


@pytest.mark.parametrize("last", ["2016-12-23", "2016-12-30", "2010-12-30", "2010-12-23"])
def test_a_holiday_at_the_weekend_is_made_up_as_it_was_before(last):
    days = DAYS[last >= DAYS]
    assert coming_days(days, 1)[0] == DAYS[len(days)]


def test_years_of_missing_rows_are_not_holidays():
    days = pd.bdate_range("2012-01-02", periods=300).append(pd.DatetimeIndex(["2024-03-05"]))
    assert list(coming_days(days, 3)) == list(pd.bdate_range("2024-03-06", periods=3))
