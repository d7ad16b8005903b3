"""Notes on features of a series that distort its risk."""

from collections.abc import Callable

import numpy as np

from varzoo.data.tables.asset_series import AssetSeries
from varzoo.display import listed, quoted
from varzoo.notes import Note, subject_of

STALE_RUN = 10
"""So many rows running with no change, about two weeks, do not happen to a traded price."""
LONG_GAP = 14
"""Days. The longest holidays, such as the Lunar New Year, close a market for less."""
_SPLITS = np.log([1.5, 2, 2.5, 3])
"""The log ratios of the usual small splits. Any jump beyond the last may be one."""
_SMALLEST_SPLIT = 0.35
"""A log move a little under that of 3 for 2. Smaller splits cannot be told from real moves."""
_SPLIT_TOLERANCE = 0.05
"""The share by which the day's real move may shift a split's log ratio."""
_SMALLEST_SPIKE = 0.1
"""Smaller log moves are often reversed in earnest, and would do little harm as bad ticks."""
_SPIKE_REMAINDER = 0.15
"""The next row undoes all but this share of a bad tick."""
_NEIGHBOURS = 10
"""A move is compared with this many rows on each side, about two weeks."""
_FEWEST_NEIGHBOURS = 5
"""With fewer rows around it, nothing shows that a move is unusual."""
_STANDS_OUT = 10
"""A suspect move is this many times the mean of its neighbours. Less would flag more real jumps."""
_LARGEST_LOG_MOVE = 20
"""Larger moves are shown as this one, so that their exponential stays finite."""
_GAP_OVER_USUAL = 2.5
"""In weekly or monthly data a gap is this many usual steps: more than one missing row."""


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
    low = np.maximum(at - _NEIGHBOURS, 0)
    high = np.minimum(at + span + _NEIGHBOURS, len(values))
    around = sums[high] - sums[low] - (sums[at + span] - sums[at])
    count = high - low - span
    threshold = _STANDS_OUT * around / np.maximum(count, 1)
    return (count >= _FEWEST_NEIGHBOURS) & (np.abs(values[at]) > threshold)


def _spikes(values: np.ndarray) -> np.ndarray:
    first = values[:-1]
    second = values[1:]
    is_undone = np.abs(first + second) < _SPIKE_REMAINDER * np.abs(first)
    at = np.flatnonzero((np.abs(first) > _SMALLEST_SPIKE) & is_undone)
    return at[_stands_out(values, at, 2)]


def _more(found: np.ndarray) -> str:
    if len(found) > 1:
        return f" (and {len(found) - 1:,} more like it)"
    return ""


def _change(value: float) -> str:
    return f"{np.expm1(min(value, _LARGEST_LOG_MOVE)):+.0%}"


def _spike(series: AssetSeries) -> Note | None:
    at = _spikes(series.values)
    if not len(at):
        return None
    return Note(
        f"{quoted(series.name)} moves {_change(series.values[at[0]])} {series.where(at[0])} and "
        f"straight back{_more(at)}. If that value is a bad tick, it inflates the risk: check it.",
        code="possible-bad-tick",
        subject=series.name,
    )


def _split(series: AssetSeries) -> Note | None:
    size = np.abs(series.values)
    spikes = _spikes(series.values)
    at = np.setdiff1d(np.flatnonzero(size > _SMALLEST_SPLIT), [*spikes, *(spikes + 1)])
    round_ratio = (np.abs(size[at, None] / _SPLITS - 1) < _SPLIT_TOLERANCE).any(axis=1)
    at = at[(round_ratio | (size[at] > _SPLITS[-1])) & _stands_out(series.values, at, 1)]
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
    starts = edges[::2]
    lengths = edges[1::2] - edges[::2]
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
    if not len(gaps):
        return None
    at = np.flatnonzero(gaps > max(LONG_GAP, _GAP_OVER_USUAL * np.median(gaps)))
    if not len(at):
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
