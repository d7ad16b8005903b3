"""The coming trading days, as a series' own dates suggest them."""

import numpy as np
import pandas as pd
from dateutil.easter import easter

from varzoo.data.periods import period_of
from varzoo.display import when
from varzoo.errors import InputError

_YEARS = 6
"""A day is a holiday if the market was shut on every such day, twice or more, in so many years."""
_RECENT_ROWS = 120
"""The trading week is learnt from about half a year, so that a change in it soon shows."""
_LEAST_WEEKDAY_SHARE = 1 / 20
"""A trading weekday has a fifth or a seventh of the rows. A special session has far fewer."""
_EASTER_HOLIDAYS = [-3, -2, 1, 39, 50]
"""Days from Easter to Maundy Thursday, Good Friday, Easter Monday, Ascension and Whit Monday."""
_LONGEST_HOLIDAY = pd.Timedelta(days=21)
"""From close to close. The longest, at the Lunar New Year, have lasted under three weeks."""
_MONDAY = 0
_FRIDAY = 4


def daily_dates(index: pd.Index) -> pd.DatetimeIndex | None:
    """The rows' days, if there is one row a day."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if index.inferred_type not in ("datetime64", "datetime", "date") or len(index) < 2:
        return None
    days = pd.DatetimeIndex(index).tz_localize(None).normalize()
    if days.is_unique and period_of(days) == "day":
        return days
    return None


def coming_days(days: pd.DatetimeIndex, count: int, first: object = None) -> pd.DatetimeIndex:
    """So many trading days after the last of `days`. `first` overrides the first of them."""
    recent = days[-_RECENT_ROWS:]
    rows_by_weekday = np.bincount(recent.day_of_week, minlength=7)
    weekdays = np.flatnonzero(rows_by_weekday / len(recent) > _LEAST_WEEKDAY_SHARE)
    start = days[-1] if first is None else _checked(first, days[-1])
    span = pd.date_range(
        max(days[0], days[-1] - pd.DateOffset(years=_YEARS)),
        start + pd.Timedelta(days=7 * count + 14),
    )
    span = span[span.day_of_week.isin(weekdays)]
    past = (span <= days[-1]) & ~_in_long_gap(span, days)
    holiday = np.zeros(len(span), bool)
    was_open = span.isin(days)
    keys = _recurrences(span)

    def always_shut(key: np.ndarray, times: int) -> np.ndarray:
        seen, counts = np.unique(key[past], return_counts=True)
        return np.setdiff1d(seen[counts >= times], key[was_open])

    for key in keys:
        holiday |= np.isin(key, always_shut(key, 2))
    key = _in_lieu(span, always_shut(keys[0], 2))
    holiday |= np.isin(key, always_shut(key, 1))
    found = span[(span > start) & ~holiday]
    if first is not None:
        found = found.insert(0, start)
    return found[:count]


def _in_long_gap(span: pd.DatetimeIndex, days: pd.DatetimeIndex) -> np.ndarray:
    """Which of `span` fall where the data is missing, and so say nothing of holidays."""
    after = days.searchsorted(span).clip(1, len(days) - 1)
    return (days[after] - days[after - 1] > _LONGEST_HOLIDAY) & ~span.isin(days)


def _recurrences(days: pd.DatetimeIndex) -> list[np.ndarray]:
    """A holiday recurs by its date, as a month's third or last Monday, or with Easter."""
    weekday = 10 * days.month + days.day_of_week
    years, place = np.unique(days.year, return_inverse=True)
    from_easter = (days - pd.DatetimeIndex([easter(year) for year in years])[place]).days
    keys = [
        100 * days.month + days.day,
        10 * weekday + (days.day - 1) // 7,
        np.where(days.days_in_month - days.day < 7, weekday, -1),
        np.where(from_easter.isin(_EASTER_HOLIDAYS), from_easter, 99),
    ]
    return [np.asarray(key) for key in keys]


def _in_lieu(days: pd.DatetimeIndex, holidays: np.ndarray) -> np.ndarray:
    """By its place beside the weekend, each day that may be given for a holiday that fell on one.

    A Friday is never given for the next year's first day.
    """
    key = np.zeros(len(days), int)
    for code, (weekday, shift) in enumerate([(_MONDAY, -1), (_MONDAY, -2), (_FRIDAY, 1)], 1):
        beside = days + pd.Timedelta(days=shift)
        falls = (100 * beside.month + beside.day).isin(holidays) & (beside.year == days.year)
        key[falls & (days.day_of_week == weekday) & (key == 0)] = code
    return key


def _checked(first: object, last: pd.Timestamp) -> pd.Timestamp:
    try:
        day = pd.to_datetime(str(first), format="ISO8601").normalize()
    except ValueError:
        raise InputError("--next-day takes a date such as 2024-01-31.") from None
    if not last < day <= last + pd.Timedelta(days=31):
        raise InputError(f"--next-day must be in the month after the last row, {when(last)}.")
    return day


def days_ahead(index: pd.Index, next_day: object = None) -> pd.Series | None:
    """The days from each row to the next, if the rows are days."""
    days = daily_dates(index)
    if days is None:
        return None
    return pd.Series((days[1:].append(coming_days(days, 1, next_day)) - days).days, index, float)
