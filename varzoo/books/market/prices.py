"""The prices that a book draws on, whatever they came from."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from varzoo.books.market.curve import CURVE, Curve
from varzoo.books.market.quotes import Quotes
from varzoo.data.arrays import as_numbers
from varzoo.data.text import vocabulary
from varzoo.data.text.vocabulary import Role, meaning, says, words
from varzoo.display import listed, quoted, when
from varzoo.errors import InputError
from varzoo.notes import Note


class Panel(NamedTuple):
    """`Quotes` side by side, of shape (date, name), with NaN where there is no price."""

    dates: pd.DatetimeIndex
    names: list[str]
    close: np.ndarray
    adjusted: np.ndarray
    range: np.ndarray


@dataclass(frozen=True, eq=False)
class Prices:
    """Series by name. `fetch` is called only for those that are needed, once each."""

    names: list[str]
    fetch: Callable[[str], Quotes]
    notes: list[Note] = field(default_factory=list)
    """Those from the reading of files so far."""
    fetched: dict[str, Quotes] = field(default_factory=dict)
    curve: Curve | None = None

    @classmethod
    def of(cls, quotes: dict[str, Quotes]) -> Self:
        return cls(list(quotes), quotes.__getitem__)

    def with_curve(self, curve: Curve) -> Self:
        fetched = self.fetched | {CURVE: curve.quotes}
        return replace(
            self, names=[*dict.fromkeys([*self.names, CURVE])], fetched=fetched, curve=curve
        )

    def find(self, name: str) -> str | None:
        """The series of that name, in any case."""
        return self._spellings.get(name) or self._spellings.get(name.upper())

    def quotes(self, name: str) -> Quotes:
        if name not in self.fetched:
            self.fetched[name] = self.fetch(name)
        return self.fetched[name]

    def panel(
        self, names: list[str], end: pd.Timestamp | None, also: pd.DatetimeIndex | None = None
    ) -> Panel:
        """Those series up to `end`, on every date that any of them has, and `also` on those."""
        quotes = list(map(self.quotes, names))
        calendars = {id(each.dates): each.dates for each in quotes}
        extra = np.array([] if also is None else also, "M8[D]")
        dates = np.unique(np.concatenate([extra, *calendars.values()]))
        rows = {key: dates.searchsorted(own) for key, own in calendars.items()}
        fields = np.full((3, len(names), len(dates)), np.nan)
        for column, each in enumerate(quotes):
            fields[:, column, rows[id(each.dates)]] = each[1:4]
        index = pd.DatetimeIndex(dates, name="date")
        kept = slice(None if end is None else index.searchsorted(end, side="right"))
        return Panel(index[kept], names, *(values.T[kept] for values in fields))

    def field(self, name: str, field: str, dates: pd.DatetimeIndex) -> np.ndarray:
        """One field of a series' `Quotes` on those dates, and NaN where it has no row."""
        quotes = self.quotes(name)
        return pd.Series(getattr(quotes, field), quotes.dates).reindex(dates).to_numpy()

    @cached_property
    def _spellings(self) -> dict[str, str]:
        return {name.upper(): name for name in self.names} | {name: name for name in self.names}


def as_prices(prices: Any) -> Prices:
    """From a table with a column per asset or per (field, asset), a long one, or one per asset."""
    if isinstance(prices, Prices | None):
        return prices or Prices.of({})
    if isinstance(prices, str) or hasattr(prices, "__fspath__"):
        raise InputError("Expected prices, and got a file name. Use read_book() for files.")
    if isinstance(prices, Mapping):
        tables = {str(name): table for name, table in prices.items()}
        return Prices(list(tables), lambda name: _one_asset(name, tables[name]))
    if not isinstance(prices, pd.Series | pd.DataFrame):
        raise InputError("Expected prices as a DataFrame by date, or a dict of them by asset.")
    frame = _dated(pd.DataFrame(prices))
    named = [k for k in frame if says(str(k), vocabulary.ASSET) and frame[k].dtype.kind == "O"]
    if named and frame.index.has_duplicates:
        return as_prices({name: rows.drop(columns=named) for name, rows in frame.groupby(named[0])})
    if frame.columns.nlevels == 1:
        return from_tables({"close": frame})
    for level in range(2 * (frame.columns.nlevels == 2)):
        if found := fields_among(frame.columns.unique(level)):
            return from_tables({k: frame.xs(v, axis=1, level=level) for k, v in found.items()})
    raise InputError("With two levels of columns, one must name the fields, such as 'Close'.")


def from_tables(tables: Mapping[str, pd.DataFrame]) -> Prices:
    """From a table for each field, all on the same dates, with a column per asset."""
    dates = days_of(next(iter(tables.values())).index, "The prices")
    places: dict[str, dict[str, int]] = {}
    for key, table in tables.items():
        for at, name in enumerate(str(label).strip() for label in table.columns):
            if places.setdefault(name, {}).setdefault(key, at) != at:
                raise InputError(f"Two series of prices are named {quoted(name)}. Keep one.")
    values = {key: as_numbers(table, "prices") for key, table in tables.items() if table.shape[1]}
    return Prices(
        list(places),
        lambda name: Quotes.of(dates, {k: values[k][:, at] for k, at in places[name].items()}),
    )


def fields_among(labels: Iterable[Any]) -> dict[str, Any]:
    """Which label is the close, the adjusted close, the high and so on. Empty if no close."""
    found: dict[str, Any] = {}
    for label in sorted(labels, key=lambda label: meaning(str(label)).role):
        role, rest = meaning(str(label))
        if words(str(label)) in (["open"], ["high"], ["low"], ["volume"]):
            found[words(str(label))[0]] = label
        elif role <= Role.LEVEL and not rest:
            found.setdefault("adjusted" if role is Role.ADJUSTED else "close", label)
    return found if found.keys() & {"close", "adjusted"} else {}


def days_of(index: pd.Index, whose: str) -> np.ndarray:
    """Each row's day, by the clock of its own market."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end")
    iso = index.inferred_type == "string" and index.str.match(r"\d{4}-\d\d-\d\d").all()
    if not iso and index.inferred_type not in ("datetime64", "datetime", "date"):
        raise InputError(f"{whose} need dates. Put them in the index, with pandas.to_datetime.")
    try:
        dates = pd.DatetimeIndex(index.str[:10] if iso else index)
    except ValueError:
        raise InputError(f"{whose} have a date that is not one. Use pandas.to_datetime.") from None
    dates = dates.tz_localize(None).normalize()
    if dates.hasnans:
        raise InputError(f"{whose} have a row with no date. Remove it.")
    if dates.has_duplicates:
        raise InputError(
            f"{whose} have several rows on {when(dates[dates.duplicated()][0])}. A book takes one "
            "close a day, and a column for each asset."
        )
    return dates.to_numpy().astype("M8[D]")


def _dated(frame: pd.DataFrame) -> pd.DataFrame:
    """With its dates in the index, if they were a column."""
    dates = [label for label in frame.columns[:3] if says(str(label), vocabulary.DATE)]
    return frame.set_index(dates[0]) if dates and frame.index.dtype.kind in "iu" else frame


def _one_asset(name: str, table: Any) -> Quotes:
    frame = _dated(pd.DataFrame(table))
    found = {"close": frame.columns[0]} if frame.shape[1] == 1 else fields_among(frame.columns)
    if not found:
        raise InputError(f"{quoted(name)} has no 'Close' among {listed(frame.columns)}.")
    values = as_numbers(frame[list(found.values())], "prices")
    dates = days_of(frame.index, f"The prices of {quoted(name)}")
    return Quotes.of(dates, dict(zip(found, values.T, strict=True)))
