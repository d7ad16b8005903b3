"""A column of dates, read in one spelling from top to bottom."""

from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from varzoo.data.files.provenance import Reading
from varzoo.data.text.numerals import Locate, matches
from varzoo.data.text.spellings import STAMP, split_day, split_time
from varzoo.errors import InputError

DAYFIRST_OPTION = "dayfirst=True (--dayfirst) or dayfirst=False (--monthfirst)"
_ORDERS = {"day first": (2, 1, 0), "month first": (2, 0, 1), "year first": (0, 1, 2)}
_EXCEL_EPOCH = np.datetime64("1899-12-30", "us")
_DAY = 86_400
"""In seconds."""
_FIRST_YEAR = 1800
"""A number is taken for a year from this one on, which is before nearly any series of prices."""
_LAST_YEAR = 2200
"""And up to this one. A wider span would take more prices for years."""
_SERIAL_DAYS = (7_000, 80_000)
"""Spreadsheets' numbers for days from 1919 to 2119."""
_UNIX_SECONDS = (1e8, 5e9)
"""Unix times from 1973 to 2128. The span is under 1,000-fold, so a number fits only one unit."""
_MOSTLY_ORDERED = 0.95
"""The share of steps that go one way. A long table's dates start again with each asset."""
_MOST_BAD_DATES = 0.1
"""Eight-digit numbers are dates if fewer than this share are no real day. Few prices would be."""


class Stamps(NamedTuple):
    local: np.ndarray
    """The date and time as written."""
    offset: np.ndarray
    """Seconds ahead of UTC: zero where the file does not say."""


def read_dates(
    cells: pa.Array, dayfirst: bool | None, locate: Locate, reading: Reading, lenient: bool = False
) -> Stamps:
    """Read dates written as text. Each distinct day and time is parsed once.

    What is no date is an error, or NaT if `lenient`.
    """
    if matches(cells, r"^[12][0-9]{3}-[0-9]{2}-[0-9]{2}(?:[ T][0-9]{2}:[0-9]{2}:[0-9]{2})?$").all():
        try:
            return Stamps(np.array(pc.cast(cells, pa.timestamp("us"))), np.zeros(len(cells)))
        except pa.ArrowInvalid:
            pass  # The slower way below finds the row to blame.
    parts = pc.extract_regex(cells, f"(?s){STAMP}")
    days, times = (pc.dictionary_encode(parts.field(name)) for name in ("day", "time"))
    which = np.asarray(days.indices)

    def locate_day(position: int) -> str:
        return locate(int(np.argmax(which == position)))

    calendar, how = _calendar(days.dictionary.to_pylist(), dayfirst, locate_day, reading)
    clock = np.array([split_time(time) for time in times.dictionary.to_pylist()])
    seconds, offset = clock[np.asarray(times.indices)].T
    if not lenient:
        _refuse(np.isnat(calendar), locate_day, how)
        _refuse(np.isnan(seconds), locate)
    return Stamps(calendar[which] + duration(seconds), offset)


def duration(seconds: np.ndarray) -> np.ndarray:
    return np.round(seconds * 1e6).astype("timedelta64[us]")


def numeric_dates(values: np.ndarray, *, labelled: bool) -> tuple[np.ndarray, str] | None:
    """Numbers as dates, with the name of their spelling, or None if they are not dates.

    A column that is not `labelled` as dates must also run in order, as dates do and prices do not.
    """
    low = values.min()
    high = values.max()
    steps = np.diff(values)
    whole = bool((values == np.round(values)).all())
    one_way = len(values) > 2 and max((steps >= 0).mean(), (steps <= 0).mean()) > _MOSTLY_ORDERED
    ordered = whole and one_way
    if whole and low >= 1800_01_01 and high <= 2200_12_31:
        digits = values.astype(np.int64)
        dates = compose(digits // 10_000, digits // 100 % 100, digits % 100)
        if labelled or np.isnat(dates).mean() < _MOST_BAD_DATES:
            return (dates, "YYYYMMDD")
        return None
    are_years = low >= _FIRST_YEAR and high <= _LAST_YEAR
    if not whole and are_years:
        return _fractional_years(values, labelled)
    if not (labelled or (ordered and low < high)):
        return None
    if whole and low >= 1800_01 and high <= 2200_12:
        digits = values.astype(np.int64)
        dates = compose(digits // 100, digits % 100, np.ones_like(digits))
        if labelled or not np.isnat(dates).any():
            return (dates, "YYYYMM")
        return None
    if whole and are_years:
        ones = np.ones(len(values), np.int64)
        return compose(values.astype(np.int64), ones, ones), "years"
    are_serial = low >= _SERIAL_DAYS[0] and high <= _SERIAL_DAYS[1]
    if are_serial and (labelled or np.median(np.abs(steps)) <= 31):
        return _EXCEL_EPOCH + duration(np.round(values * _DAY)), "spreadsheet serial numbers"
    return _unix_times(values)


def _unix_times(values: np.ndarray) -> tuple[np.ndarray, str] | None:
    """Seconds since 1970, or thousandths, millionths or billionths of them."""
    units = 1000.0 ** np.arange(4)
    seconds = values[:, None] / units
    fits = (seconds >= _UNIX_SECONDS[0]) & (seconds < _UNIX_SECONDS[1])
    # An exchange may move from milliseconds to microseconds. Times near 1970 fit no unit alone.
    unit = units[fits[values.argmax()].argmax()]
    if fits.any(axis=1).all():
        unit = units[fits.argmax(axis=1)]
    if fits[values.argmax()].any() and (values / unit > -2e9).all():
        changing = " and in a unit that changes" if np.ptp(unit) else ""
        return np.datetime64(0, "us") + duration(values / unit), f"Unix times, in UTC{changing}"
    return None


def _fractional_years(values: np.ndarray, labelled: bool) -> tuple[np.ndarray, str] | None:
    """2000.01 as January and 2000.1 as October, or as a quarter, or R's 2000.083 as February."""
    years = np.floor(values).astype(np.int64)
    part = values - years
    for months, tolerance, spelling in (
        (30 * part - 2, 1e-6, "years and quarters"),
        (100 * part, 1e-6, "years and months"),
        (12 * part + 1, 0.05, "fractions of years"),
    ):
        whole = np.round(months).astype(np.int64)
        fits = np.abs(months - whole).max() < tolerance and 1 <= whole.min() <= whole.max() <= 12
        steps = np.abs(np.diff(12 * years + whole))
        if fits and (labelled or (len(steps) > 10 and (steps == steps[0]).all() and steps[0])):
            return compose(years, whole, np.ones_like(years)), spelling
    return None


def compose(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Dates from their parts: NaT where there is no such day."""
    # A two-digit year is the latest such year that is not in the future.
    latest = date.today().year + 1
    year = np.where(year < 100, latest - (latest - year) % 100, year)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    real = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    real &= (year >= 1000) & (year < 3000)
    return np.where(real, days, np.datetime64("NaT", "D")).astype("datetime64[us]")


def _calendar(
    texts: list[str], dayfirst: bool | None, locate: Locate, reading: Reading
) -> tuple[np.ndarray, str]:
    """The days, and a clause on how they were read if there was a choice."""
    parts = np.array([split_day(text) or (0, 0, 0, True) for text in texts], dtype=np.int64)
    open_ = parts[:, 3] == 0
    _check_years(parts[~open_ & (parts[:, 1] > 0)], locate)
    readings = {
        name: compose(*np.where(open_[:, None], parts[:, order], parts[:, :3]).T)
        for name, order in _ORDERS.items()
    }
    if not open_.any():
        return readings["year first"], ""
    if dayfirst is None:
        order = _order(readings, texts, open_, locate)
    else:
        order = "day first" if dayfirst else "month first"
    reading.mention(f"dates were read {order}")
    return readings[order], f" when read {order}"


def _check_years(parts: np.ndarray, locate: Locate) -> None:
    """The 02 of "02-Jan" or "Jan 02" is a day, and no year, if it moves faster than the month."""
    years, months = (np.diff(parts[:, :2], axis=0) != 0).sum(axis=0)
    if years > 2 * months > 0 and parts[:, 0].max() <= 31:
        raise InputError(
            f"The dates, such as {locate(0)}, do not show their year. Write dates as 2024-01-31."
        )


def _order(
    readings: dict[str, np.ndarray], texts: list[str], open_: np.ndarray, locate: Locate
) -> str:
    """The one order of day and month that the column allows."""
    faults = {name: int(np.isnat(dates).sum()) for name, dates in readings.items()}
    steps = {name: _typical_step(dates) for name, dates in readings.items()}
    # 24/01/31 could be 24 January 2031, but its neighbours would then lie years apart.
    if not faults["year first"] and steps["year first"] < min(
        7, steps["day first"], steps["month first"]
    ):
        return "year first"
    if faults["day first"] != faults["month first"]:
        return min(("day first", "month first"), key=faults.__getitem__)
    differs = readings["day first"] != readings["month first"]
    # No country writes the month first with dots.
    dotted = all(text.count(".") >= 2 for text, used in zip(texts, open_, strict=True) if used)
    if faults["day first"] or dotted or not differs.any():
        return "day first"
    raise InputError(
        f"The dates could have the day or the month first, such as {locate(int(differs.argmax()))}"
        f": pass {DAYFIRST_OPTION}."
    )


def _typical_step(dates: np.ndarray) -> float:
    days = np.sort(dates[~np.isnat(dates)].astype("datetime64[D]").astype(float))
    if len(days) > 1:
        return float(np.median(np.diff(days)))
    return np.inf


def _refuse(bad: np.ndarray, locate: Locate, how: str = "") -> None:
    if bad.any():
        fix = f", or pass {DAYFIRST_OPTION}" if how else ""
        raise InputError(f"{locate(int(bad.argmax()))} is not a date{how}. Correct the cell{fix}.")


def own_days(ticks: np.ndarray, reading: Reading) -> np.ndarray:
    """The day of each daily stamp, where its market lies.

    East of Greenwich, a local midnight written in UTC falls on the evening before. Such stamps
    run from Sunday to Thursday. A market that really opens on Sundays closes earlier in the day.
    """
    days = ticks.astype("datetime64[D]")
    hours = (ticks - days) / np.timedelta64(1, "h")
    weekdays = pd.DatetimeIndex(days).day_of_week
    evenings = (
        len(days) > 9 and hours.min() >= 11 and np.ptp(hours) <= 1 and not (hours % 0.25).any()
    )
    if evenings and (weekdays == 6).mean() > 0.1 and weekdays.isin([4, 5]).mean() < 0.01:
        reading.mention(
            "the times are local midnights written in UTC, so each row is the next day's"
        )
        return days + np.timedelta64(1, "D")
    return days
