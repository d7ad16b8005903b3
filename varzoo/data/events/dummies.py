"""Events as dummy variables on a sample's days, and on the days after it."""

from typing import Any

import numpy as np
import pandas as pd

from varzoo.data.events.calendar import coming_days, daily_dates
from varzoo.data.events.reading import EARNINGS, as_events, key_of, of_asset
from varzoo.data.events.timing import AFTER, BEFORE
from varzoo.display import listed, when
from varzoo.errors import InputError
from varzoo.notes import Note, subject_of, warn

NEXT_DAY = "next_day"
"""The key, in a table of events' `attrs`, of the first day after the sample."""
TIMED = "timed"
"""In a dummy's name, it says that the earnings are known to move that very day."""
FOLLOWING = "day after"
"""In a dummy's name, it says that the dummy is for the day after the event."""
_MOST_AHEAD = 2600
"""About ten years of trading days, so that a mistyped year cannot build a vast calendar."""
_USUAL_TIME_REPORTS = 4
"""A year of quarterly reports shows at what time of day a company usually reports."""
_TOO_OFTEN = pd.Timedelta(days=20)
"""Earnings that typically come closer together are several companies'. Monthly ones still pass."""


def dummies_for(events: Any, index: pd.Index, names: list[list[str]]) -> pd.DataFrame:
    """The event dummies of series that each go by some `names`.

    Several series get their columns by (first name, dummy).
    """
    events = as_events(events)
    days = days_around(events, index)
    if len(names) == 1:
        own = of_asset(events, names[0])
        if (events["asset"] != "").any() and (own["asset"] == "").all():
            warn(
                Note(
                    f"No event is for {listed(names[0][-1:])} by name. Those with no asset count.",
                    code="asset-without-events",
                    subject=names[0][-1],
                )
            )
        return checked(dummies_of(own, days))
    keys = events["asset"].map(key_of)
    of_asset(events, [name for each in names for name in each])
    named = set(keys)
    lacking = [each[0] for each in names if key_of(each[0]) not in named]
    if lacking and (events["asset"] != "").any():
        warn(
            Note(
                f"No event is for {listed(lacking)} by name.",
                code="asset-without-events",
                subject=subject_of(lacking),
            )
        )
    by_asset = {name: dummies_of(events[keys.isin(["", key_of(name)])], days) for name, *_ in names}
    return checked(pd.concat(by_asset, axis=1))


def days_around(events: pd.DataFrame, index: pd.Index) -> pd.DatetimeIndex:
    """The sample's days, and the coming ones until after the last event."""
    days = daily_dates(index)
    if days is None:
        raise InputError("Events need daily rows with dates. Give those, or leave the events out.")
    count = int(np.clip((events["date"].max() - days[-1]).days + 3, 1, _MOST_AHEAD))
    return days.append(coming_days(days, count, events.attrs.get(NEXT_DAY)))


def dummies_of(events: pd.DataFrame, days: pd.DatetimeIndex) -> pd.DataFrame:
    """A column for each kind's day and one for the day after it, with 1 where an event falls.

    An event whose time is known is put on the day that it moves. For earnings that is another
    pair of columns, since the weight of an untimed one is split between two days.
    """
    dummies: dict[str, np.ndarray] = {}
    events = events[events["date"].between(days[0], days[-1])]
    has_times = _has_times(events[events["kind"] == EARNINGS])
    for date, _, timing, kind in events.to_numpy():
        if kind == EARNINGS and not has_times:
            timing = ""
        at = days.searchsorted(date, side="right" if timing == AFTER else "left")
        timed = kind == EARNINGS and (timing or date not in days)
        name = f"{kind}, {TIMED}" if timed else kind
        for label, row in (name, at), (f"{name}, {FOLLOWING}", at + 1):
            dummies.setdefault(label, np.zeros(len(days)))[row : row + 1] = 1
    return pd.DataFrame(dummies, days)


def _has_times(earnings: pd.DataFrame) -> bool:
    """Whether one asset's earnings go by their times. It says what is odd about them."""
    dates = earnings["date"]
    times = earnings["when"]
    if len(dates) > 2 * _USUAL_TIME_REPORTS and dates.diff().median() < _TOO_OFTEN:
        raise InputError(
            f"{len(dates):,} earnings come only days apart, so they cannot be one asset's. Give "
            "a column 'asset', or a column 'kind' if they are not earnings."
        )
    if (times == "").sum() >= max(_USUAL_TIME_REPORTS, len(times) / 2):
        if times.iloc[-1]:
            warn(
                Note(
                    "Most earnings have no time of day, so the few times given are not used.",
                    code="event-details-ignored",
                )
            )
        return False
    usual = {*times.iloc[-1 - _USUAL_TIME_REPORTS : -1]}
    if (
        len(times) > _USUAL_TIME_REPORTS
        and len(usual) == 1
        and usual | {times.iloc[-1]} == {BEFORE, AFTER}
    ):
        warn(
            Note(
                f"The earnings of {when(dates.iloc[-1])} come {times.iloc[-1]} the close, unlike "
                f"the {_USUAL_TIME_REPORTS} before them. Check that time, which decides the day at "
                "risk.",
                code="unusual-event-time",
            )
        )
    return True


def checked(dummies: pd.DataFrame) -> pd.DataFrame:
    if not dummies.shape[1]:
        raise InputError(
            f"No event falls on or after the first row, {when(dummies.index[0])}. Give later ones, "
            "or leave the events out."
        )
    return dummies


def kind_of(label: str) -> str:
    """The kind of event that a dummy is for."""
    return label.removesuffix(f", {FOLLOWING}").removesuffix(f", {TIMED}")


def rows_of(dummies: pd.DataFrame, index: pd.Index) -> np.ndarray:
    """Where each of a sample's rows lies in its dummies, and last where the next day does."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    days = pd.DatetimeIndex(index)
    rows = dummies.index.searchsorted(days.tz_localize(None).normalize())
    return np.append(rows, rows[-1] + 1)


def coming(dummies: pd.DataFrame, index: pd.Index, horizon: int | None = None) -> pd.DataFrame:
    """The dummies of so many days after a sample, or of all."""
    return dummies.iloc[rows_of(dummies, index)[-1] :][:horizon]
