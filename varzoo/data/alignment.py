"""Setting signals beside the rows of a sample, each no earlier than it was known."""

from typing import Any

import numpy as np
import pandas as pd

from varzoo.data.arrays import as_numbers, as_pandas
from varzoo.errors import InputError, printable

RANGE = "range"
"""The signal that is log(high / low) of the series' own prices."""
DAYS_AHEAD = "days ahead"
"""The signal that counts the calendar days to the next row."""
OPEN = "open"
"""The signal that is the open over the last close.

It, `VOLUME` and an implied volatility have their own features only beside `DAYS_AHEAD`.
"""
VOLUME = "volume"
"""The signal that is the day's traded volume."""
EVERY_ASSET = ""
"""In place of an asset's name, it marks a signal that serves all the assets."""
_INTRADAY_ROWS = 1.5
"""More rows a day than this are intraday. A stray second quote leaves daily data well below it."""


def align(signals: Any, index: pd.Index) -> pd.DataFrame | None:
    """For each row, the latest value of each signal known at its close; NaN before the first.

    Two levels of columns mean (asset, signal), with the asset "" for a signal that serves all.
    """
    if signals is None:
        return None
    if isinstance(signals, dict):
        signals = pd.DataFrame(signals)
    found = as_pandas(signals, "signals")
    if isinstance(found, pd.Series):
        found = found.to_frame("signal" if found.name is None else found.name)
    if found.shape[1] == 0:
        return None
    if found.columns.nlevels > 2:
        raise InputError("Signals take one level of columns, or two: (asset, signal).")
    columns = found.columns.map(_as_text)
    if not columns.is_unique:
        raise InputError("Two signals have the same name. Give each its own.")
    values = as_numbers(found, "signals")
    table = pd.DataFrame(np.where(np.isfinite(values), values, np.nan), found.index, columns)
    labelled = hasattr(signals, "dims") or isinstance(signals, pd.Series | pd.DataFrame)
    aligned = _as_known(table, index) if labelled else _by_position(table, index)
    empty = [name for name, column in aligned.items() if column.isna().all()]
    if empty:
        raise InputError(
            f"The signal {printable(empty[0])} has no value on or before the last return. "
            "Give one for the same dates, or leave it out."
        )
    return aligned


def of_asset(signals: pd.DataFrame | None, name: str) -> pd.DataFrame | None:
    """One asset's own signals, and those that serve all."""
    if signals is None or signals.columns.nlevels == 1:
        return signals
    own = signals.loc[:, signals.columns.isin([EVERY_ASSET, name], level=0)].droplevel(0, axis=1)
    if not own.shape[1]:
        return None
    return own.loc[:, ~own.columns.duplicated()]


def check_owners(signals: pd.DataFrame | None, names: tuple[str, ...]) -> None:
    """Refuse signals that name an unknown asset, or one asset's range given to several."""
    if signals is None:
        return
    if signals.columns.nlevels == 2:
        unknown = sorted(set(signals.columns.unique(0)) - {EVERY_ASSET, *names})
        if unknown:
            raise InputError(f"There are signals, but no returns, for '{printable(unknown[0])}'.")
    elif RANGE in signals and len(names) > 1:
        raise InputError(
            f"One 'range' cannot be that of {len(names)} assets. Give each its own, as in "
            "pd.concat({name: read_signals(file), ...}, axis=1), or rename it to serve all."
        )


def _as_text(label: object) -> str | tuple[str, ...]:
    if isinstance(label, tuple):
        return tuple(map(str, label))
    return str(label)


def _by_position(table: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    if len(table) != len(index):
        raise InputError(
            f"There are {len(table):,} rows of signals and {len(index):,} of returns, and no dates "
            "to match them by. Give both dates, or the same rows."
        )
    return table.ffill().set_axis(index)


def _as_known(table: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    if table.index.equals(index):
        return _by_position(table, index)
    ours = _dates(index)
    theirs = _dates(table.index)
    if ours is None or theirs is None:
        if ours is None and theirs is None and table.index.is_unique:
            # Row numbers from two sources need not mean the same days, unless one set holds all.
            if index.isin(table.index).all():
                return table.ffill().reindex(index)
        elif theirs is None and isinstance(table.index, pd.RangeIndex):
            return _by_position(table, index)
        raise InputError(
            "The signals' rows cannot be matched to the returns'. Give both a DatetimeIndex, or "
            "the same index."
        )
    if _intraday(ours) and _intraday(theirs) and ours.tz is not None and theirs.tz is not None:
        ours = ours.tz_convert("UTC")
        theirs = theirs.tz_convert("UTC")
    ours = ours.tz_localize(None)
    theirs = theirs.tz_localize(None)
    # A daily row is known when its day ends, whatever time of day it is stamped with.
    end_of_day = pd.Timedelta(days=1) - pd.Timedelta(seconds=1)
    if not _intraday(theirs):
        theirs = theirs.normalize() + end_of_day
    if not _intraday(ours) and ((ours == ours.normalize()).all() or not _intraday(theirs)):
        ours = ours.normalize() + end_of_day
    known = table.set_axis(theirs)[theirs.notna()].sort_index(kind="stable").ffill()
    rows = known.index.as_unit("us").searchsorted(ours.as_unit("us"), side="right")
    padded = np.vstack([np.full(table.shape[1], np.nan), known.to_numpy()])
    return pd.DataFrame(padded[rows], index, table.columns)


def _dates(index: pd.Index) -> pd.DatetimeIndex | None:
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp(how="end").floor("s")
    if index.inferred_type in ("date", "datetime"):
        return pd.DatetimeIndex(index)
    if not isinstance(index, pd.DatetimeIndex):
        return None
    return index


def _intraday(dates: pd.DatetimeIndex) -> bool:
    """Whether days hold several times."""
    return dates.nunique() > _INTRADAY_ROWS * dates.normalize().nunique()
