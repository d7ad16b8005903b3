"""Read the dates of scheduled events, such as earnings or a central bank's meetings."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from varzoo.data.events.timing import AFTER, BEFORE, CLOSES, check_local, timing_of
from varzoo.data.files.grid import DATED, TEXT
from varzoo.data.files.provenance import Reading
from varzoo.data.files.sources import Source, load
from varzoo.data.tables.dates import read_dates
from varzoo.data.tables.table import grids_of
from varzoo.data.text import vocabulary
from varzoo.data.text.numerals import matches
from varzoo.data.text.spellings import TIME
from varzoo.data.text.vocabulary import says, word_set, words
from varzoo.display import counted, listed, quoted, when
from varzoo.errors import InputError
from varzoo.notes import Note, subject_of, warn

EARNINGS = "earnings"
OTHER = "event"
"""The kind of an event that names none, and does not look like earnings."""
COLUMNS = ["date", "asset", "when", "kind"]

_HEADERS = [
    ("asset", word_set("asset ticker symbol tic ric stock security code")),
    ("when", word_set("when time timing session hour before after")),
    ("kind", word_set("kind type event category")),
    ("asset", word_set("company issuer")),
]
_NOT_ANNOUNCED = word_set("fiscal period quarter end ending start last previous prior")
_OF_EARNINGS = word_set("earnings earning eps quartalszahlen")
_OF_A_REPORT = word_set(
    "results result résultats resultados report quarterly quarter interim annual half year full "
    "q h fy confirmed estimated unconfirmed projected"
)
"""A kind that has no other words is earnings. "Election results" is not."""
_WHOLE_DATE = re.compile(r"\d{5}|(?:(?:\d++|[^\W\d]++)\W*){3}")
_NO_DATES = "Events need a column 'date' of dates, such as 2024-01-31."
_QUARTER_DAYS = (75, 105)
"""Dates typically this far apart are quarterly: 91 days, give or take about two weeks."""
_LONGEST_DATE = 30
"""A longer cell under the dates is a footer, and not a mistyped date."""


def read_events(
    source: Source,
    asset: str | None = None,
    *,
    sheet: str | int | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read the dates of scheduled events, to pass as `events=` to a fit, a backtest or a book.

    The file has a column `date`, for past and coming events alike. It may have these too:

    - `asset`: whose event it is. A row with none concerns every asset.
    - `when`: "before" the open or "after" the close, or a time of day. Without it, the event may
      move that day or the next.
    - `kind`: "earnings", or any other name, such as "FOMC". Without it, an event is earnings if it
      has an asset or the dates come about once a quarter.

    Parameters
    ----------
    source, sheet, dayfirst, encoding
        As for `read_returns`.
    asset
        Keep only this asset's rows and those with no asset, for use with one series of any name.
        None keeps all, to be matched to the series by name.

    Returns
    -------
    pandas.DataFrame
        The columns `date`, `asset`, `when` and `kind`, oldest first. ``attrs["reading"]`` says what
        was read.

    Examples
    --------
    >>> import varzoo as vz
    >>> from io import StringIO
    >>> file = StringIO('''asset,date,when
    ... AAPL,2024-10-31,after
    ... MSFT,2024-10-30,after
    ... ''')
    >>> vz.read_events(file, asset="AAPL")[["when", "kind"]].to_numpy().tolist()
    [['after', 'earnings']]
    """
    reading = Reading()
    grid = max(grids_of(load(source), sheet, encoding, reading).values(), key=len)
    rows = np.flatnonzero((grid.types == DATED).any(axis=1))
    if not len(rows):
        raise InputError("The events have no dates. Give a column 'date', written as 2024-01-31.")
    dated = np.flatnonzero((grid.types[rows] == DATED).mean(axis=0) > 0.5)
    rows = np.flatnonzero((grid.types[:, dated] == DATED).any(axis=1))
    labels = grid.row(rows[0] - 1) if rows[0] else [""] * grid.width
    at = _date_column(labels, dated.tolist())
    for row in range(int(rows[0]), len(grid)):
        cell = grid.cell(row, at)
        is_footer = row > rows[-1] and not (re.search(r"\d", cell) and len(cell) < _LONGEST_DATE)
        is_date = grid.types[row, at] == DATED and _WHOLE_DATE.match(cell)
        if not (is_date or is_footer or grid.row(row) == labels):
            raise InputError(
                f"{quoted(grid.cell(row, at))} in row {grid.row_numbers[row]} of the events is not "
                "a date such as 2024-01-31. Correct the cell, or remove the row."
            )

    def locate(position: int) -> str:
        return f"{quoted(grid.cell(rows[position], at))} in row {grid.row_numbers[rows[position]]}"

    try:
        found = {"date": read_dates(grid.column(at, rows), dayfirst, locate, reading).local}
    except InputError as error:
        raise InputError(f"{error} Best of all, write the events' dates as 2024-01-31.") from None
    roles = _roles({k: labels[k] for k in range(grid.width) if k not in dated})
    for column in sorted(set(range(grid.width)) - {*dated, *roles.values()}):
        if column == at + 1 and matches(grid.column(column, rows), TIME).all():
            roles.setdefault("when", column)
        elif (grid.types[rows, column] == TEXT).any() and not any(labels):
            roles.setdefault("asset", column)
        elif (grid.types[rows, column] == TEXT).any():
            reading.mention(f"the column {quoted(labels[column] or column + 1)} is not used")
    cells = {
        k: [grid.cell(row, c) for row in rows.tolist()] for k, c in ({"date": at} | roles).items()
    }
    check_local(cells.get("when", cells["date"]))
    events = tidy(pd.DataFrame(cells | found))
    if asset is not None:
        events = of_asset(events, [asset]).assign(asset="")
    headline = f"Read {counted(len(events), 'event')} ({listed(events['kind'].unique(), 4)})"
    for timing, count in events["when"].value_counts().items():
        time = f"{timing} the close" if timing else "at an unknown time"
        reading.mention(f"{count:,} {time}")
    return reading.attach(events, headline, pd.DatetimeIndex(events["date"]), kind="events")


def _date_column[T](labels: Any, dated: list[T]) -> T:
    """An announcement's day, and not the end of the period that it reports on."""
    found = [at for at in dated if not says(labels[at], _NOT_ANNOUNCED)]
    if len(found) != 1:
        raise InputError(
            f"Cannot tell the day of each event from {listed(labels[at] for at in dated)}. Keep "
            "only the day on which it is announced, and name that column 'date'."
        )
    return found[0]


def _roles[T](labels: dict[T, str]) -> dict[str, T]:
    """The column that holds each of `asset`, `when` and `kind`, where one does."""
    found: dict[str, T] = {}
    for role, known in _HEADERS:
        free = [k for k, label in labels.items() if says(label, known) and k not in found.values()]
        if free:
            found.setdefault(role, min(free, key=lambda k: len(labels[k])))
    return found


def as_events(events: Any) -> pd.DataFrame:
    """From a file, a table with the columns that a file may have, or a list of dates."""
    if isinstance(events, str | Path) or hasattr(events, "read"):
        return read_events(events)
    frame = events
    if not isinstance(frame, pd.DataFrame):
        frame = pd.DataFrame({"date": list(events)})
    if isinstance(frame.index, pd.DatetimeIndex) and "date" not in frame:
        frame = frame.rename_axis(frame.index.name or "date").reset_index()
    labels = {label: str(label) for label in frame}
    dated = [
        k for k in frame if frame[k].dtype.kind == "M" or says(str(k), vocabulary.DATE - {"time"})
    ]
    if not dated:
        raise InputError(_NO_DATES)
    roles = {"date": _date_column(labels, dated)}
    roles |= _roles({k: label for k, label in labels.items() if k not in dated})
    unused = [k for k in frame if k not in roles.values() and frame[k].dtype.kind == "O"]
    if unused:
        warn(
            Note(
                f"Of the events, {listed(map(str, unused))} is not used. Use {listed(COLUMNS)}.",
                code="event-details-ignored",
                subject=subject_of(unused),
            )
        )
    own = frame[list(roles.values())].set_axis(list(roles), axis=1)
    check_local(own.get("when", own["date"]).map(str).tolist())
    return tidy(own)


def tidy(frame: pd.DataFrame) -> pd.DataFrame:
    """With all of `COLUMNS`, and each event once."""
    try:
        stamps = pd.DatetimeIndex(pd.to_datetime(frame["date"], format="ISO8601")).tz_localize(None)
    except (KeyError, ValueError, TypeError):
        raise InputError(_NO_DATES) from None
    if stamps.hasnans or not len(stamps):
        raise InputError("Each event needs a date, and there must be at least one.")
    text = frame.reindex(columns=COLUMNS[1:]).astype(object).fillna("").astype(str)
    days = stamps.normalize()
    asset = text["asset"].str.strip()
    clock = np.where(stamps == days, "", np.where(stamps.hour >= CLOSES, AFTER, BEFORE))
    times = text["when"].map({cell: timing_of(cell) for cell in text["when"].unique()})
    unnamed = days[((text["kind"] == "") & (asset == "")).to_numpy()].unique().sort_values()
    shortest, longest = _QUARTER_DAYS
    quarterly = len(unnamed) < 2 or shortest < np.median(unnamed.diff()[1:].days) < longest
    kinds = [
        _kind(kind, name, quarterly)
        for kind, name in zip(text["kind"].str.strip(), asset, strict=True)
    ]
    found = pd.DataFrame({"date": days, "asset": asset.array, "kind": kinds})
    found["when"] = np.where(times == "", clock, times)
    found = found[COLUMNS].sort_values(["date", "when"], ascending=[True, False])
    found = found.drop_duplicates(["date", "asset", "kind"]).reset_index(drop=True)
    found.attrs = frame.attrs
    return found


def _kind(stated: str, asset: str, quarterly: bool) -> str:
    """An event that states no kind is earnings if it has an asset, or comes once a quarter."""
    if stated:
        return EARNINGS if _is_earnings(stated) else stated
    return EARNINGS if asset or quarterly else OTHER


def _is_earnings(kind: str) -> bool:
    own = words(re.sub(r"\d", " ", kind))
    return says(kind, _OF_EARNINGS) or (bool(own) and _OF_A_REPORT.issuperset(own))


def key_of(name: str) -> str:
    """One spelling for BRK.B and brk-b.us."""
    return re.sub(r"[-./ _]", "", name.upper().removesuffix(".US"))


def of_asset(events: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """The events of the asset that goes by any of these names, and those of every asset."""
    own = events["asset"].map(key_of).isin({key_of(name) for name in names if name})
    if not own.any() and (events["asset"] != "").all():
        raise InputError(
            f"No event is for {listed(dict.fromkeys(filter(None, names)))}: they are for "
            f"{listed(events['asset'].unique(), 4)}, from {when(events['date'].min())}. Name the "
            "price file or its column as the events do, or pass asset= to read_events."
        )
    return events[own | (events["asset"] == "")]
