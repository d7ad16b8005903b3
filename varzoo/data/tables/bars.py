"""The rest of an asset's day: its raw and adjusted close, its open, high, low and volume."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

import numpy as np

from varzoo.data.files.grid import NUMERIC
from varzoo.data.tables.asset_series import AssetSeries
from varzoo.data.tables.columns import same_name
from varzoo.data.tables.series_file import SeriesFile
from varzoo.data.text import vocabulary
from varzoo.data.text.vocabulary import Role, meaning, says
from varzoo.errors import InputError

Bar = dict[str, np.ndarray]
"""Those of "close", "adjusted", "open", "high", "low" and "volume" beside a series."""

_VOLUME = vocabulary.word_set(
    "volume vol volumen volumi wolumen stück stücke объем 成交量 出来高 거래량"
)
_CLOSES = (Role.CLOSE, Role.LAST, Role.PRICE, Role.LEVEL)
_FEWEST = 60
"""With under about three months of usable values, an open or a volume is not worth its weight."""
_MOST_OFF = 0.1
"""An open that is typically further than this from the close is adjusted in another way."""
_SMALLEST_GAP = 1e-6
"""A smaller log gap is rounding: the open merely repeats the last close."""
_LARGEST_GAP = 5
"""A larger log gap, a factor of about 150 overnight, is a bad cell."""


def bars_of(file: SeriesFile, panel: list[AssetSeries], own: bool = False) -> list[Bar]:
    """Each series' bar, with NaN where a cell is no number. With `own`, its own column too."""
    table = file.table
    fields = _fields(file)
    read: dict[int, np.ndarray] = {}
    bars = []
    unlabelled = _unlabelled(file, panel)
    for series in panel:
        columns = unlabelled or fields.get(_owner(file, series.column), {})
        columns = {f: at for f, at in columns.items() if at != series.column or f == "high" or own}
        for at in set(columns.values()) - read.keys():
            rows = table.rows[table.grid.types[table.rows, at] == NUMERIC]
            read[at] = np.full(len(table.grid), np.nan)
            with suppress(InputError):
                read[at][rows] = table.numbers(at, rows).values
        rows = np.searchsorted(table.grid.row_numbers, series.rows)
        bars.append({field: read[at][rows] for field, at in columns.items()})
    return bars


def _owner(file: SeriesFile, column: int) -> tuple[int | None, str, str]:
    """What the columns of one asset share: their dates, their ticker and the rest of the label."""
    header = file.table.header
    rest = same_name(meaning(header.labels[column]).rest)
    return file.timeline.date_column(column), header.tickers[column], rest


def _fields(file: SeriesFile) -> dict[tuple[int | None, str, str], dict[str, int]]:
    labels = file.table.header.labels
    fields: dict[tuple[int | None, str, str], dict[str, int]] = defaultdict(dict)
    # The first to claim a field keeps it: raw prices come before adjusted ones.
    for at in sorted(
        set(file.table.layout.numeric) - file.timeline.spent,
        key=lambda at: (says(labels[at], vocabulary.ADJUSTED), meaning(labels[at]).role, at),
    ):
        field = _field(labels[at])
        if field:
            fields[_owner(file, at)].setdefault(field, at)
    return fields


def _field(label: str) -> str | None:
    role = meaning(label).role
    if role is Role.BAR:
        is_high = says(label, vocabulary.HIGH)
        is_low = says(label, vocabulary.LOW)
        if is_high and is_low:
            return None
        if is_high:
            return "high"
        return "low" if is_low else "open"
    if says(label, _VOLUME):
        return "volume"
    if role is Role.ADJUSTED:
        return "adjusted"
    return "close" if role in _CLOSES else None


def _unlabelled(file: SeriesFile, panel: list[AssetSeries]) -> dict[str, int]:
    """With no header, a close that was chosen as the fourth of four follows its high and low."""
    table = file.table
    close = panel[0].column
    before = [at for at in table.layout.numeric if at < close and at not in file.timeline.spent]
    if any(table.header.labels) or len(before) != 3 or len({t.column for t in panel}) > 1:
        return {}
    return {"high": before[1], "low": before[2]}


def opening_moves(returns: np.ndarray, open_over_close: np.ndarray) -> np.ndarray:
    """The open over the last close, from the day's log return, so that no split can distort it.

    It is NaN where the open merely repeats either close.
    """
    with np.errstate(all="ignore"):
        daytime = np.log(np.where(open_over_close > 0, open_over_close, np.nan))
    if not np.isfinite(daytime).any() or np.nanmedian(np.abs(daytime)) > _MOST_OFF:
        return np.full(len(returns), np.nan)
    gap = returns + daytime
    usable = (np.abs(gap) > _SMALLEST_GAP) & (np.abs(gap) < _LARGEST_GAP) & (daytime != 0)
    return np.exp(np.where(usable, gap, np.nan))


def open_and_volume(
    returns: AssetSeries, bar: Bar
) -> tuple[AssetSeries | None, AssetSeries | None]:
    """Each is None unless it has enough usable values."""
    blank = np.full(len(returns.values), np.nan)
    with np.errstate(all="ignore"):
        ratio = bar.get("open", blank) / bar.get("close", bar.get("adjusted", blank))
    volume = bar.get("volume", blank)
    opens = opening_moves(returns.values, ratio)
    volumes = np.where(volume > 0, volume, np.nan)
    return _if_enough(returns, opens), _if_enough(returns, volumes)


def _if_enough(returns: AssetSeries, values: np.ndarray) -> AssetSeries | None:
    if np.isfinite(values).sum() < _FEWEST:
        return None
    return replace(returns, values=values)
