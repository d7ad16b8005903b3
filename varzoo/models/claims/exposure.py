"""How long claims were collected for, and how many fell in each calendar year."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from varzoo.data.window import Window
from varzoo.errors import InputError

DAY = pd.Timedelta(days=1)
PLAUSIBLE_WAITS = 4.0
"""Independent claims leave a gap of this many mean waits 2% of the time."""


class ClaimsExposure(NamedTuple):
    """For each calendar year, its `counts` of claims and the share of it in `years`.

    `first` and `last` are the days that the record is taken to cover. Undated claims have neither,
    and one entry for all their years.
    """

    labels: np.ndarray
    counts: np.ndarray
    years: np.ndarray
    first: pd.Timestamp | None = None
    last: pd.Timestamp | None = None

    @property
    def rate(self) -> float:
        """Claims a year."""
        return float(self.counts.sum() / self.years.sum())

    def __str__(self) -> str:
        total = round(float(self.years.sum()), 2)
        length = "1 year" if total == 1 else f"{total:g} years"
        if self.first is None:
            return length
        return f"{length}, {self.first:%Y-%m-%d} to {self.last:%Y-%m-%d}"


def claim_dates(index: pd.Index) -> pd.DatetimeIndex | None:
    """The day of each claim, if the index holds dates, periods or years."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type in ("date", "datetime"):
        index = pd.DatetimeIndex(index)
    elif index.dtype.kind in "iu" and index.has_duplicates and index.isin(range(1800, 2200)).all():
        index = pd.to_datetime(index.astype(str), format="%Y")
    if not isinstance(index, pd.DatetimeIndex):
        return None
    if index.hasnans:
        raise InputError(
            f"{index.isna().sum():,} claims have no date. Date them, or give the amounts alone "
            "(losses.to_numpy()) with the years that they cover: Claims(years=10)."
        )
    return index.tz_localize(None).normalize()


def exposure_of(index: pd.Index, window: Window, years: float | None) -> ClaimsExposure:
    """The period is that of `window` or, at an end that it leaves open, that of the dates."""
    dates = claim_dates(index)
    if dates is None:
        if years is None:
            raise InputError(
                "The losses have no dates, so nothing says how many come in a year. Date them, or "
                "give the years that they cover, such as Claims(years=10) (--years 10)."
            )
        return ClaimsExposure(np.array([0]), np.array([len(index)]), np.array([float(years)]))
    if years is not None:
        raise InputError(
            "years (--years) is for undated losses. For these, give the period that they cover "
            "with start= and end= (--from and --to), or leave it to their dates."
        )
    first, last = _span(dates)
    if first == last and (window.start is None or window.end is None):
        raise InputError(
            f"Every claim is dated {first:%Y-%m-%d}. Give the period that they cover with start= "
            "and end= (--from and --to)."
        )
    first = first if window.start is None else pd.Timestamp(window.start).normalize()
    last = last if window.end is None else pd.Timestamp(window.end).normalize()
    periods = pd.period_range(first, last, freq="Y")
    starts = periods.to_timestamp()
    ends = (periods + 1).to_timestamp()
    covered = ends.where(ends <= last, last + DAY) - starts.where(starts >= first, first)
    counts = np.bincount(dates.year - first.year, minlength=len(periods))
    return ClaimsExposure(
        periods.year.to_numpy(), counts, np.asarray(covered / (ends - starts)), first, last
    )


def _span(dates: pd.DatetimeIndex) -> tuple[pd.Timestamp, pd.Timestamp]:
    """From the first claim to the last, and on to a year's ends if chance explains the gaps."""
    first = dates.min()
    last = dates.max()
    for unit in "YQM":
        periods = dates.to_period(unit)
        if (dates == periods.start_time).all() or (dates == periods.end_time.normalize()).all():
            return first.to_period(unit).start_time, last.to_period(unit).end_time.normalize()
    if first == last:
        return first, last
    wait = (last - first) / (dates.nunique() - 1)
    slack = PLAUSIBLE_WAITS * wait
    beyond = (wait - DAY).round("D")
    start = first.to_period("Y").start_time
    end = last.to_period("Y").end_time.normalize()
    return (
        start if first - start <= slack else first - beyond,
        end if end - last <= slack else last + beyond,
    )
