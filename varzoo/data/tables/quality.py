"""Notes on features of a series that distort its risk."""

from collections.abc import Callable

import numpy as np

from varzoo.data.files.provenance import subject_of
from varzoo.data.tables.asset_series import AssetSeries
from varzoo.display import listed, quoted
from varzoo.notes import Note

STALE_RUN = 10
"""Rows in a row with no change."""
LONG_GAP = 14
"""Days. The longest holidays, such as the Lunar New Year, close a market for less."""
_SPLITS = np.log([1.5, 2, 2.5, 3])
_NEIGHBOURS = 10


def distortions(returns: list[AssetSeries], is_amount: bool = False) -> list[Note]:
    """At most one note of each kind, for series of log returns or of amounts."""
    longest = max(returns, key=lambda series: len(series.values))
    return series_faults(returns, is_amount) + _frequency(longest)


def series_faults(
    returns: list[AssetSeries], is_amount: bool = False, gaps: bool = True
) -> list[Note]:
    """Splits, bad ticks, stale runs and long gaps: each told of one series, with the rest named."""
    checks: list[Callable[[AssetSeries], Note | None]] = []
    if not is_amount:
        checks += [_split, _spike]
    checks.append(_stale_run)
    if gaps:
        checks.append(_long_gap)
    found = (list(filter(None, map(check, returns))) for check in checks)
    return [as_one(notes) for notes in found if notes]


def as_one(notes: list[Note]) -> Note:
    """The first of several notes of one kind, which also names the subjects of the others."""
    first, *others = notes
    if not others:
        return first
    rest = listed((note.subject for note in others), 5)
    return first.replaced(
        statement=f"{first.statement} The same goes for {rest}.",
        subject=subject_of(note.subject for note in notes),
    )


def _stands_out(values: np.ndarray, at: np.ndarray, span: int) -> np.ndarray:
    """Whether moves dwarf the days around them. A real crash comes among other large moves."""
    sums = np.concatenate([[0], np.cumsum(np.minimum(np.abs(values), 10))])
    low, high = np.maximum(at - _NEIGHBOURS, 0), np.minimum(at + span + _NEIGHBOURS, len(values))
    around = sums[high] - sums[low] - (sums[at + span] - sums[at])
    count = high - low - span
    return (count >= 5) & (np.abs(values[at]) > 10 * around / np.maximum(count, 1))


def _spikes(values: np.ndarray) -> np.ndarray:
    first, second = values[:-1], values[1:]
    at = np.flatnonzero((np.abs(first) > 0.1) & (np.abs(first + second) < 0.15 * np.abs(first)))
    return at[_stands_out(values, at, 2)]


def _more(found: np.ndarray) -> str:
    return f" (and {len(found) - 1:,} more like it)" if len(found) > 1 else ""


def _change(value: float) -> str:
    return f"{np.expm1(min(value, 20)):+.0%}"


def _spike(series: AssetSeries) -> Note | None:
    if not len(at := _spikes(series.values)):
        return None
    return Note(
        f"{quoted(series.name)} moves {_change(series.values[at[0]])} {series.where(at[0])} and "
        f"straight back{_more(at)}. If that value is a bad tick, it inflates the risk: check it.",
        code="possible-bad-tick",
        subject=series.name,
    )


def _split(series: AssetSeries) -> Note | None:
    size, spikes = np.abs(series.values), _spikes(series.values)
    at = np.setdiff1d(np.flatnonzero(size > 0.35), [*spikes, *(spikes + 1)])
    round_ratio = (np.abs(size[at, None] / _SPLITS - 1) < 0.05).any(axis=1)
    at = at[(round_ratio | (size[at] > np.log(3))) & _stands_out(series.values, at, 1)]
    if not len(at):
        return None
    return Note(
        f"{quoted(series.name)} jumps {_change(series.values[at[0]])} "
        f"{series.where(at[0])}{_more(at)}, as at a share split or a change of unit. If the move "
        "is not real, use adjusted prices.",
        code="possible-split",
        subject=series.name,
    )


def _stale_run(series: AssetSeries) -> Note | None:
    edges = np.flatnonzero(np.diff(series.values == 0, prepend=False, append=False))
    starts, lengths = edges[::2], edges[1::2] - edges[::2]
    if lengths.max(initial=0) < STALE_RUN:
        return None
    return Note(
        f"{quoted(series.name)} does not move for {lengths.max():,} rows, starting "
        f"{series.where(starts[lengths.argmax()])}. Stale prices understate risk.",
        code="stale-prices",
        subject=series.name,
    )


def _long_gap(series: AssetSeries) -> Note | None:
    gaps = series.gaps
    if not len(gaps) or not len(at := np.flatnonzero(gaps > max(LONG_GAP, 2.5 * np.median(gaps)))):
        return None
    after = series.where(int(gaps.argmax()) + 1)
    return Note(
        f"{quoted(series.name)} has no value for {gaps.max():,.0f} days before the one {after}"
        f"{_more(at)}. A return across a gap counts as one period.",
        code="long-gap",
        subject=series.name,
    )


def period_named(days: float) -> str | None:
    """The period that rows this many days apart stand for, if it has a name."""
    if 0.8 < days < 4.5:
        return "day"
    periods = {"week": (6, 8), "month": (27, 33), "quarter": (88, 94), "year": (360, 370)}
    return next((name for name, (low, high) in periods.items() if low <= days <= high), None)


def _frequency(series: AssetSeries) -> list[Note]:
    """A note unless there is one row a day."""
    if len(series.gaps) < 3:
        return []
    days = float(np.median(series.gaps))
    period = period_named(days)
    if period == "day":
        return _partial_days(series)
    if period:
        spacing = f"{period}ly"
    elif days < 1:
        spacing = "intraday"
    else:
        spacing = f"{days:.0f} days apart"
    statement = f"The data is {spacing}, not daily: risk and horizons are per row, not per day."
    return [Note(statement, code="not-daily")]


def _partial_days(series: AssetSeries) -> list[Note]:
    dates = series.ticks.astype("datetime64[D]")
    twice = np.flatnonzero(dates[1:] == dates[:-1]) + 1
    if not len(twice):
        return []
    statement = (
        f"The data is daily, but has a second value {series.where(twice[0])}{_more(twice)}. "
        "That part of a day counts as a whole one."
    )
    return [Note(statement, code="partial-day", subject=series.name)]
