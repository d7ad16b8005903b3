"""Read what else foretells volatility: a day's high and low, or a series such as the VIX."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from varzoo.data.alignment import DAYS_AHEAD, EVERY_ASSET, OPEN, RANGE, VOLUME
from varzoo.data.events.calendar import days_ahead
from varzoo.data.files.provenance import Reading
from varzoo.data.files.sources import Source
from varzoo.data.returns import returns_in
from varzoo.data.tables.asset_series import AssetSeries, index_of, spread, ticks_of
from varzoo.data.tables.bars import Bar, bars_of, open_and_volume
from varzoo.data.tables.columns import COLUMN_OPTION, named_columns, same_name, value_columns
from varzoo.data.tables.series_file import SeriesFile, names_in
from varzoo.data.text import vocabulary
from varzoo.data.text.vocabulary import Role, meaning, says
from varzoo.data.window import Day
from varzoo.display import counted, listed, quoted
from varzoo.errors import InputError, printable
from varzoo.notes import Advice, Note, warn

_PRICE_MOVE = 0.015
"""In a typical day a price moves by less than this, and a measure of volatility by more."""
_MOST_NEGATIVE = 0.05
"""Up to this share of a signal's values may be bad cells. With more, it is not a volatility."""
_WIDEST_RANGE = np.log(5)
"""A high over five times the low is a typing error, unless the asset is usually wild."""
_WIDEST_OVER_TYPICAL = 25
"""A wild asset's range must also be this many times its median to count as an error."""
_LATE_START = 20
"""Ranges that start at least a month of rows after the prices are worth a mention."""
_EARLY_END = 5
"""A signal is stale if it ends over a week of rows early. Holidays explain less than that."""
_LARGEST_PRICE_MOVE = 1.5 * _PRICE_MOVE
"""With no name to say that it is a volatility, a series has to move more to be taken for one."""


def read_signals(
    source: Source,
    *,
    column: str | Iterable[str] | None = None,
    sheet: str | int | None = None,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    start: Day = None,
    end: Day = None,
    last: int | None = None,
    more: bool = False,
) -> pd.DataFrame:
    """Read signals of volatility, to pass as `signals=` to a fit or a backtest.

    Parameters
    ----------
    source, sheet, dayfirst, decimal, encoding, start, end, last
        As for `read_returns`.
    column
        A column of positive values to take as it stands, a ticker whose range is wanted, "range",
        or a list of these. None chooses from what the file holds, as described below.
    more
        Whether to read all that the commands read from one asset's daily prices. Beside the range,
        that is "open" (over the last close), "volume" and "days ahead" (to the next row), where the
        file has them. Join the VIX to these, and it gets its learnt prior.

    Returns
    -------
    pandas.DataFrame
        By date, oldest first. A price file with highs and lows gives "range", log(high / low),
        which is NaN where it cannot be trusted; several assets give the columns (asset, "range").
        Any other file gives its positive series under their own names. A file of closing prices
        alone gives no columns, and a warning. `attrs["reading"]` says what was read.

    Examples
    --------
    >>> import varzoo as vz
    >>> from io import StringIO
    >>> file = StringIO('''Date,High,Low,Close
    ... 2024-01-02,101,99,100
    ... 2024-01-03,103,100,102
    ... 2024-01-04,102,98,99
    ... ''')
    >>> vz.read_signals(file)["range"].round(2).tolist()
    [0.02, 0.03, 0.04]
    """
    file = SeriesFile.open(
        source,
        sheet=sheet,
        dayfirst=dayfirst,
        decimal=decimal,
        encoding=encoding,
        start=start,
        end=end,
        last=last,
    )
    if more:
        values, returns = returns_in(file, column, None, None, None)
        found = own_signals(file, returns, values)
        if found is None:
            raise InputError("more=True needs daily prices with dates, or highs and lows.")
        return found
    names = names_in(column)
    plain = [name for name in names if _is_plain_column(file, name)]
    if names and plain == names:
        return _described(file, [], _positive(file, file.panel(names, None)))
    assets = [name for name in names if name not in plain and same_name(name) != RANGE]
    panel = _main_panel(file, assets)
    if not names and _is_volatility(file, panel[0]) and len(panel) == 1:
        return _described(file, [], _positive(file, panel))
    prices = file.wanted(panel, lead=int(not panel[0].dated))
    # Without dates, rows are matched by position, and the first price has no return.
    with_returns = prices
    if not panel[0].dated:
        with_returns = [series.take(slice(1, None)) for series in prices]
    ranges = _ranges(file, with_returns)
    if ranges:
        outside = []
        if plain:
            outside = _positive(file, file.afresh().panel(plain, None))
        return _described(file, ranges, outside, by_asset=len(panel) > 1)
    if len(assets) + len(plain) < len(names):
        raise InputError("The file has no usable high and low, so it has no 'range'.")
    others = names or _volatility_columns(file)
    if others or not _is_price_field(file, panel[0]):
        file = file.afresh()
        return _described(file, [], _positive(file, _main_panel(file, [*others])))
    file.reading.notes.append(
        Note(
            "There are no signals: the file has no usable high and low, and "
            f"{quoted(panel[0].name)} is taken for a price.",
            code="no-signals",
            subject=panel[0].name,
            advice=Advice(python="If it measures volatility, name it with column=."),
        )
    )
    empty = pd.DataFrame(index=index_of(ticks_of(prices)))
    return file.describe(empty, prices, "prices", "signals")


def own_signals(
    file: SeriesFile,
    returns: list[AssetSeries],
    read: pd.Series | pd.DataFrame,
    next_day: object = None,
) -> pd.DataFrame | None:
    """All of a file's own signals, on the rows of `returns`, which gave what was `read`.

    Several series get their ranges alone, and so do rows that are not days.
    """
    if read.attrs["reading"]["kind"] not in ("prices", "returns"):
        return None
    ranges = own_ranges(file, returns)
    if len(returns) > 1:
        return ranges
    index = index_of(returns[0].ticks)
    ahead = days_ahead(index, next_day)
    if ahead is None:
        return ranges
    opens, volumes = open_and_volume(returns[0], bars_of(file.afresh(), returns, own=True)[0])
    more = {k: v.values for k, v in ((OPEN, opens), (VOLUME, volumes)) if v is not None}
    found = pd.DataFrame(more | {DAYS_AHEAD: ahead}, index)
    told = ""
    if ranges is not None:
        found = ranges.join(found, how="right")
        told = ranges.attrs["reading"]["summary"]
    found.attrs = {
        "reading": {
            **read.attrs["reading"],
            "summary": told,
            "kind": "signals",
            "column": list(found),
        }
    }
    return found


def own_ranges(file: SeriesFile, returns: list[AssetSeries]) -> pd.DataFrame | None:
    """The ranges on the rows of returns already read from `file`, if it has any."""
    file = file.afresh()
    ranges = _ranges(file, returns)
    if not ranges:
        return None
    return _described(file, ranges, [], by_asset=len(returns) > 1)


def outside_signals(source: Source, **how: Any) -> pd.DataFrame:
    """Signals from a file that is not the asset's own, so that none is called "range".

    Another market's prices give their range, if they have one. Anything else gives its values.
    """
    file = SeriesFile.open(source, **how)
    # The options that the advice names are for the main file, and never reach this one.
    file.reading.notes = [note.replaced(advice="") for note in file.reading.notes]
    stem = file.table.file_name or "signal"
    panel = _main_panel(file, [])
    is_price = [_moves_like_a_price(file, series) for series in panel]
    ranges = _ranges(file, panel) if all(is_price) else []
    others = _volatility_columns(file)
    if ranges:
        outside = [replace(t, name=f"{_own_name(file, t)} {RANGE}") for t in ranges]
    elif any(is_price) and others:
        file = file.afresh()
        outside = _positive(file, file.panel(others, None))
    else:
        outside = _positive(file, panel)
    outside = [replace(t, name=f"{stem} {RANGE}") if t.name == RANGE else t for t in outside]
    return _described(file, [], outside)


def joined(own: pd.DataFrame | None, outside: dict[str, pd.DataFrame]) -> pd.DataFrame | None:
    """An asset's ranges, and the signals of other files by file name, in one table."""
    if not outside:
        return own
    columns: dict[Any, pd.Series] = {}
    if own is not None:
        columns = dict(own.items())
    by_asset = own is not None and own.columns.nlevels == 2
    taken = {key[1] if by_asset else key for key in columns}
    for file_name, frame in outside.items():
        for name, values in frame.items():
            label = f"{name} of {file_name}" if name in taken else name
            taken.add(label)
            if by_asset:
                columns[EVERY_ASSET, label] = values
            else:
                columns[label] = values
    return pd.DataFrame(columns)


def _is_plain_column(file: SeriesFile, name: object) -> bool:
    """Whether a name is one column's own label, and not a ticker's."""
    labels = file.table.header.labels
    found = named_columns(file.table, name)
    return bool(found) and len({labels[at] for at in found}) == 1


def _main_panel(file: SeriesFile, assets: list[object]) -> list[AssetSeries]:
    """What `read_returns` would read, or else a lone column, or the highs."""
    labels = file.table.header.labels
    try:
        return file.panel(assets, None)
    except InputError:
        columns = value_columns(file.table, file.timeline.spent)
        highs = [at for at in columns if says(labels[at], vocabulary.HIGH)]
        if assets or len(highs or columns) > 1:
            raise
        return file.panel(file.table.header.name((highs or columns)[0]), None)


def _is_price_field(file: SeriesFile, series: AssetSeries) -> bool:
    label = file.table.header.labels[series.column]
    role = meaning(label).role
    is_field = role <= Role.BAR and role is not Role.LEVEL
    return is_field and not says(f"{label} {series.name}", vocabulary.VOLATILITY)


def _is_volatility(file: SeriesFile, series: AssetSeries) -> bool:
    """By its name or its file's. A share's prices may be kept in "volatility.csv" too."""
    is_named = (
        says(file.table.file_name, vocabulary.VOLATILITY) and _typical_move(series) > _PRICE_MOVE
    )
    return is_named or says(series.name, vocabulary.VOLATILITY)


def _typical_move(series: AssetSeries) -> float:
    """Per day, as if the rows were a random walk."""
    moves = np.abs(np.diff(np.log(series.values[series.values > 0])))
    days = 1.0
    if len(series.gaps):
        days = max(float(np.median(series.gaps)), days)
    if not len(moves):
        return 0.0
    return float(np.median(moves) / np.sqrt(days))


def _moves_like_a_price(file: SeriesFile, series: AssetSeries) -> bool:
    is_named = says(f"{file.table.file_name} {series.name}", vocabulary.VOLATILITY | {"vol"})
    return not is_named and _typical_move(series) < _LARGEST_PRICE_MOVE


def _volatility_columns(file: SeriesFile) -> list[str]:
    labels = (file.table.header.labels[at] for at in file.table.layout.numeric)
    return [label for label in labels if says(label, vocabulary.VOLATILITY)]


def _own_name(file: SeriesFile, series: AssetSeries) -> str:
    """A column headed only "Close" or "Value" is called after its file."""
    is_label = series.name == file.table.header.name(series.column)
    label = file.table.header.labels[series.column]
    is_bare = not meaning(label).rest and meaning(label).role <= Role.BAR
    if is_label and (is_bare or not label):
        return file.table.file_name or series.name
    return series.name


def _positive(file: SeriesFile, whole: list[AssetSeries]) -> list[AssetSeries]:
    outside = []
    for series in file.wanted(whole):
        name = quoted(series.name)
        if (series.values < 0).mean() > _MOST_NEGATIVE or series.values.max() <= 0:
            raise InputError(
                f"{name} is {series.values.min():g} {series.where(int(series.values.argmin()))}, "
                "and a signal is positive, like a volatility. Give another file or "
                f"{COLUMN_OPTION}."
            )
        count = int((series.values <= 0).sum())
        if count:
            file.reading.mention(f"left out {counted(count, 'value')} of {name} at or below zero")
        if _moves_like_a_price(file, series):
            file.reading.notes.append(
                Note(
                    f"{name} moves like a price. A signal should be high when risk is high, as a "
                    "volatility is: the level of a price can mislead the forecast.",
                    code="signal-like-price",
                    subject=series.name,
                )
            )
        if len(series.gaps) and (series.ticks == series.ticks.astype("datetime64[M]")).all():
            file.reading.notes.append(
                Note(
                    f"{name} is dated on the first of the month, and counts as known on that day. "
                    "If a value covers the days after it, forecasts see the future: date it on the "
                    "last.",
                    code="signal-look-ahead",
                    subject=series.name,
                )
            )
        own = _own_name(file, series) if len(whole) == 1 else series.name
        outside.append(replace(series.take(series.values > 0), name=own))
    return outside


def _ranges(file: SeriesFile, panel: list[AssetSeries]) -> list[AssetSeries]:
    """The range of each asset that has any, on all the rows of its series."""
    faults: dict[str, int] = {}
    ranges = [
        replace(series, values=_range(bar, faults))
        for series, bar in zip(panel, bars_of(file, panel), strict=True)
        if {"high", "low"} <= bar.keys()
    ]
    ranges = [series for series in ranges if not np.isnan(series.values).all()]
    if ranges:
        _note_faults(file.reading, faults, ranges)
        lacking = [t.name for t in panel if t.name not in {r.name for r in ranges}]
        if lacking:
            file.reading.mention(f"there are none for {listed(lacking, 4)}")
    return ranges


def _range(bar: Bar, faults: dict[str, int]) -> np.ndarray:
    high = bar["high"]
    low = bar["low"]
    given = (high > 0) & (low > 0)
    values = np.log(np.where(given, high, np.nan)) - np.log(np.where(given, low, np.nan))
    typical = np.median(values[values > 0]) if (values > 0).any() else np.inf
    found = {
        "missing": ~given,
        "with the high below the low": values < 0,
        "of zero": values == 0,
        "repeating the day before": np.append(False, (np.diff(high) == 0) & (np.diff(low) == 0)),
        # A low typed with its decimal point astray.
        "too wide to be true": values > max(_WIDEST_RANGE, _WIDEST_OVER_TYPICAL * typical),
    }
    bad = np.zeros(len(values), dtype=bool)
    for fault, where in found.items():
        faults[fault] = faults.get(fault, 0) + int((where & ~bad).sum())
        bad |= where
    return np.where(bad, np.nan, values)


def _note_faults(reading: Reading, faults: dict[str, int], ranges: list[AssetSeries]) -> None:
    if any(faults.values()):
        counts = ", ".join(f"{count:,} {fault}" for fault, count in faults.items() if count)
        reading.mention(f"not used: {counts}")
    seen = np.flatnonzero(~np.isnan(ranges[0].values))
    if len(ranges) == 1 and seen[0] >= _LATE_START:
        reading.mention(f"the first is {ranges[0].where(seen[0])}")
    if len(ranges) == 1 and seen[-1] < len(ranges[0].values) - _EARLY_END:
        reading.mention(f"the last is {ranges[0].where(seen[-1])}")


def _described(
    file: SeriesFile, ranges: list[AssetSeries], outside: list[AssetSeries], by_asset: bool = False
) -> pd.DataFrame:
    frame = spread(ranges + outside)
    columns = [(series.name, RANGE) for series in ranges] + [
        (EVERY_ASSET, series.name) for series in outside
    ]
    frame.columns = pd.MultiIndex.from_tuples(columns, names=["asset", "signal"])
    if not by_asset:
        frame = frame.droplevel("asset", axis=1).rename_axis(columns=None)
    what = []
    if ranges:
        of = f" of {counted(len(ranges), 'asset')}" if by_asset else ""
        what.append(f"the range from low to high{of}")
    if outside:
        what.append(listed(series.name for series in outside))
    headline = f"Read {' and '.join(what)} in {counted(len(frame), 'row')}"
    names = list(dict.fromkeys(signal for _, signal in columns))
    return file.reading.attach(frame, headline, frame.index, column=names, kind="signals")


def signals_beside(dates: pd.Index, name: str, **how: Any) -> pd.DataFrame:
    """`outside_signals` for data on `dates`. `how` describes that data, and serves if needed."""
    try:
        try:
            frame = outside_signals(name)
        except InputError:
            if name == "-" or all(option is None for option in how.values()):
                raise
            frame = outside_signals(name, **how)
    except InputError as error:
        raise InputError(f"--signal {printable(name)}: {error}") from None
    if dates.dtype.kind != "M" or frame.index.dtype.kind != "M":
        raise InputError(
            f"--signal {printable(name)} is matched by date, so both files need dates."
        )
    late = int((dates > frame.index[-1]).sum())
    if late > _EARLY_END:
        warn(
            Note(
                f"The signal in {printable(name)} ends on {frame.index[-1]:%Y-%m-%d}, {late:,} "
                "rows before the data does, so it says nothing about the latest days.",
                code="stale-signal",
                subject=name,
            )
        )
    return frame
