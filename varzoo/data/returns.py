"""Read returns, or profits, from the files people have."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from varzoo.data.arrays import log_returns
from varzoo.data.dormancy import USUAL_ROWS, traded_rows
from varzoo.data.files.sources import Source
from varzoo.data.tables.asset_series import AssetSeries, spread
from varzoo.data.tables.dynamics import is_steady, typical
from varzoo.data.tables.kinds import KIND_OPTION, KINDS, infer_kind
from varzoo.data.tables.quality import distortions
from varzoo.data.tables.series_file import SeriesFile
from varzoo.data.tables.table import Table
from varzoo.data.tables.trading import positive_prices
from varzoo.data.tables.units import DAILY_GAP, TOO_LARGE, UNIT_OPTION, infer_units, why_simple
from varzoo.data.text.amounts import running_since
from varzoo.data.window import Day
from varzoo.display import quoted
from varzoo.errors import InputError
from varzoo.notes import Advice, Note

_MISSING_CODES = (-99.99, -999, -999.99, -9999, -99999)
"""Numbers that data libraries, such as Kenneth French's, write for a missing value."""
_CRSP_CODES = (-44, -55, -66, -77, -88, -99)
"""CRSP's own, in its columns RET and RETX."""
_LARGEST_BESIDE_CODES = 10
"""Among values that are typically larger, such as spreads in basis points, -999 may be real."""
_LARGEST_STEADY_RETURN = 2
"""No daily return stays near a larger value, even in percent. That of cash stays near a smaller."""
_FEWEST_DAYS = 20
"""Fewer returns could look steady by chance."""


def read_returns(
    source: Source,
    *,
    column: str | Iterable[str] | None = None,
    kind: Literal["prices", "returns", "pnl", "levels"] | None = None,
    unit: Literal["fraction", "percent"] | None = None,
    sheet: str | int | None = None,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    simple: bool | None = None,
    start: Day = None,
    end: Day = None,
    last: int | None = None,
) -> pd.Series | pd.DataFrame:
    """Read a file of prices or returns as log returns, or one of profits or levels as amounts.

    Every option that is None is worked out from the file. Where the file could mean two things, an
    `InputError` names the option that settles it.

    Parameters
    ----------
    source
        A path, an open file, or "-" for standard input: CSV, TSV, xlsx, xls or Parquet.
    column
        A column or ticker, or a list of them. None takes the adjusted close, else the close, else
        every asset.
    kind
        What the file holds: "prices", "returns", "pnl" or "levels". "pnl" is profit and loss in
        money, which is used as it stands. "levels" are yields, spreads or prices that can be
        negative, and give their changes.
    unit
        Whether a file of returns writes 1% as 0.01 ("fraction") or as 1.0 ("percent").
    sheet
        A sheet's name, or its position from 0. None is the first that holds a series.
    dayfirst
        True if 01/02/2024 is 1 February, and False if it is 2 January.
    decimal
        The decimal mark: "." or ",".
    encoding
        The encoding of a text file, such as "cp1252".
    simple
        True if the file holds simple returns, to be converted by log(1 + r), and False for log
        returns. None takes them as log returns, unless the file shows that they are simple.
    start, end
        Use only the rows from and to these dates, both included, such as "2024-01-31", "2024-01" or
        "2024". None sets no limit.
    last
        Give only this many of the latest returns. None gives all.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        Log returns as fractions, gains positive, by date, oldest first. Several assets give a
        DataFrame, with NaN where one has no value. `attrs["reading"]` says what was read. Profits
        and changes carry `attrs["kind"]`, which tells a model that they are amounts.

    Examples
    --------
    >>> import varzoo as vz
    >>> from io import StringIO
    >>> file = StringIO('''Date,Close
    ... 2024-01-02,100
    ... 2024-01-03,102
    ... 2024-01-04,99
    ... ''')
    >>> vz.read_returns(file, kind="prices").round(4).tolist()  # or give the file's path
    [0.0198, -0.0299]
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
    return returns_in(file, column, kind, unit, simple)[0]


def returns_in(
    file: SeriesFile, column: object, kind: str | None, unit: str | None, simple: bool | None
) -> tuple[Any, list[AssetSeries]]:
    """What `read_returns` gives, and the series behind it, whose rows lead back to the file."""
    _check_options(kind, unit, simple)
    table = file.table
    units = []
    expected = kind
    if not kind and (unit or simple):
        expected = "returns"
    panel = file.panel(column, expected)
    found = kind or infer_kind(table, panel)
    if kind == "returns":
        found = _if_truly_returns(table, panel[0], unit)
    what = KINDS[found]
    if (unit or simple) and not kind and found != "returns":
        raise InputError(
            f"{quoted(panel[0].name)} looks like {what}, but unit= (--unit) and simple= "
            "(--simple) describe returns. Leave them out, or pass kind='returns' (--kind returns)."
        )
    if found == "prices":
        panel = positive_prices(file, panel)
        returns = _changes(panel, log_returns, "price")
        table.reading.mention("converted to log returns")
    elif found == "levels":
        panel = file.wanted([_without_codes(table, series) for series in panel], lead=1)
        returns = _changes(panel, np.diff, "level")
        table.reading.mention("converted to changes, in the series' own units")
    elif found == "pnl":
        returns = panel = file.wanted([_per_period(table, series) for series in panel])
        table.reading.mention("amounts stay in the file's money")
    else:
        panel = [_without_codes(table, series) for series in panel]
        unit_of = dict(zip((t.name for t in panel), infer_units(table, panel, unit), strict=True))
        panel = file.wanted(panel)
        returns = [_from_returns(table, series, unit_of[series.name], simple) for series in panel]
        units = list(unit_of.values())
        what = "returns in percent" if "percent" in units else "returns as fractions"
    is_amount = found in ("pnl", "levels")
    table.reading.notes += distortions(returns, is_amount)
    frame = spread(returns)
    result = frame if len(panel) > 1 else frame.iloc[:, 0]
    if is_amount:
        result.attrs["kind"] = found
    return file.describe(result, panel, what, found, max(units, default=None)), returns


def usual_returns(file: SeriesFile, *how: Any) -> tuple[Any, list[AssetSeries]]:
    """As `returns_in`, on the rows that the default model is fitted to unless the user chooses."""
    if file.window.start is not None or file.window.last is not None:
        return returns_in(file, *how)
    trial = replace(file.afresh(), window=replace(file.window, last=USUAL_ROWS))
    trial.reading.aloud = False
    latest = returns_in(trial, *how)[0]
    rows = traded_rows(latest)
    if rows == len(latest) < USUAL_ROWS:
        return returns_in(file, *how)
    why = f"only the last {rows:,} rows are fitted, unless you choose with --from or --last"
    return returns_in(replace(file, window=replace(file.window, last=rows), why_cut=why), *how)


def _check_options(kind: str | None, unit: str | None, simple: bool | None) -> None:
    if kind is not None and kind not in KINDS:
        raise InputError(
            f"kind cannot be {quoted(kind)}: pass {KIND_OPTION}. Losses are read with read_losses "
            "(--losses)."
        )
    if unit not in (None, "fraction", "percent"):
        raise InputError(f"unit cannot be {quoted(unit)}: pass {UNIT_OPTION}.")
    if kind not in (None, "returns") and (unit == "percent" or simple):
        raise InputError(
            f"unit= (--unit) and simple= (--simple) describe returns, not {KINDS[str(kind)]}."
        )


def _if_truly_returns(table: Table, series: AssetSeries, unit: str | None) -> str:
    """Values declared to be returns that cannot be would give a VaR that means nothing."""
    name = quoted(series.name)
    size = typical(series.values)
    is_daily = len(series.gaps) >= _FEWEST_DAYS and np.median(series.gaps) < DAILY_GAP
    if is_daily and size > _LARGEST_STEADY_RETURN and is_steady(series.values):
        raise InputError(
            f"{name} stays near {size:.3g} from day to day, as no return does. Pass kind='prices' "
            "(--kind prices), or kind='levels' (--kind levels) for the risk of its changes."
        )
    if unit == "fraction" and size > TOO_LARGE:
        table.reading.notes.append(
            Note(
                f"{name} is too large for returns, so it was read as profit and loss in money.",
                code="read-as-pnl",
                subject=series.name,
                advice=Advice(
                    python="Pass kind='pnl' to say so.", command="Pass --kind pnl to say so."
                ),
            )
        )
        return "pnl"
    return "returns"


def _per_period(table: Table, series: AssetSeries) -> AssetSeries:
    """Profits as they stand, or the steps of their running total."""
    since = running_since(table.header.labels[series.column])
    if since is None or len(series.values) < 2:
        return series
    if since != "ever" and not series.dated:
        raise InputError(
            f"{quoted(series.name)} is a running total, and no dates show where it starts again. "
            "Add a column of dates."
        )
    table.reading.mention(f"{quoted(series.name)} is a running total, whose steps were taken")
    steps = np.diff(series.values)
    if since != "ever":
        periods = pd.DatetimeIndex(series.ticks).to_period(since)
        steps = np.where(periods[1:] == periods[:-1], steps, series.values[1:])
    return replace(series.take(slice(1, None)), values=steps)


def _changes(
    panel: list[AssetSeries], change: Callable[[np.ndarray], np.ndarray], noun: str
) -> list[AssetSeries]:
    if all(len(series.values) < 2 for series in panel):
        raise InputError(f"{quoted(panel[0].name)} has one {noun}, and a change needs two.")
    return [replace(series.take(slice(1, None)), values=change(series.values)) for series in panel]


def _without_codes(table: Table, series: AssetSeries) -> AssetSeries:
    coded = np.isin(series.values, _MISSING_CODES)
    if table.header.labels[series.column].lower() in ("ret", "retx"):
        coded |= np.isin(series.values, _CRSP_CODES)
    if (
        not coded.any()
        or coded.all()
        or np.median(np.abs(series.values[~coded])) > _LARGEST_BESIDE_CODES
    ):
        return series
    table.reading.mention(f"{series.values[coded][0]:g} was taken to mean missing")
    return series.take(~coded)


def _from_returns(table: Table, series: AssetSeries, unit: str, simple: bool | None) -> AssetSeries:
    values = series.values / 100 if unit == "percent" else series.values
    why = why_simple(table, series.column) if simple is None else None
    if not (simple or why):
        table.reading.mention("taken as log returns")
        return replace(series, values=values)
    if (values <= -1).any():
        at = int(np.argmax(values <= -1))
        raise InputError(
            f"{quoted(series.name)} loses {-values[at]:.0%} {series.where(at)}, which has no log "
            "return. Remove the row, or check unit= (--unit)."
        )
    if why:
        table.reading.mention(f"taken as simple returns, {why}, and converted to log returns")
    else:
        table.reading.mention("converted from simple to log returns")
    return replace(series, values=np.log1p(values))
