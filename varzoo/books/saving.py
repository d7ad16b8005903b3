"""A book's file: that of its fit, with one more group that holds the holdings and their prices."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from varzoo.books.estimators import CURRENT, Estimators
from varzoo.books.lines import as_held
from varzoo.books.market.curve import Curve
from varzoo.books.market.prices import Prices, Quotes
from varzoo.books.reconciliation.reconcile import COLUMNS
from varzoo.books.reconciliation.record import LeftOut, Record
from varzoo.books.revaluation import Request
from varzoo.books.valuation import ValuedBook
from varzoo.data.curves import Yields
from varzoo.data.events.dummies import NEXT_DAY
from varzoo.data.events.reading import as_events
from varzoo.data.files import netcdf
from varzoo.data.files.writing import StrPath
from varzoo.notes import Note, gather
from varzoo.old_formats import books as old_books
from varzoo.results.fit import Fit

GROUP = "book"
_FIELDS = Quotes._fields[1:4]
_OPTIONAL_FIELDS = Quotes._fields[4:]
"""These are saved only if some series has them."""


def save_book(book: ValuedBook, fit: Fit | None, path: StrPath) -> None:
    revalued = book.revalued
    panel = book.prices.panel(list(book.prices.fetched), book.date)
    about = {
        "names": panel.names,
        "lines": revalued.lines[[*COLUMNS, "stated"]].to_dict("list"),
        "currency": book.currency,
        "value": book.value,
        "last": book._last,
        "notes": [note.to_saved() for note in gather(book.notes)],
        "late": revalued.late,
        "estimators": book._estimators.name,
        "left_out": book.record.left_out,
        "unexplained": book.record.unexplained,
    }
    if (events := book._events) is not None:
        about["events"] = events.astype(str).to_dict("list"), events.attrs.get(NEXT_DAY)
    group = xr.Dataset(
        {field: (("date", "series"), getattr(panel, field)) for field in _FIELDS},
        {"date": panel.dates.to_numpy(), "day": revalued.days.to_numpy()},
    )
    for field in _OPTIONAL_FIELDS:
        values = [book.prices.field(name, field, panel.dates) for name in panel.names]
        if np.isfinite(values).any():
            group[field] = ("series", "date"), np.array(values)
    if (curve := book.prices.curve) is not None:
        table = curve.source.table
        about["curve"] = curve.source[1:]
        coords = {"curve_day": table.index.to_numpy(), "years": table.columns.to_numpy(float)}
        group["curve"] = xr.DataArray(table.to_numpy(), coords, list(coords))
    group["about"] = "byte", np.frombuffer(json.dumps(about).encode(), np.uint8)
    if fit is None:
        tree = xr.DataTree(xr.Dataset(attrs=netcdf.file_attrs(GROUP, {})))
    else:
        tree = fit.as_saved()
    tree[GROUP] = group
    netcdf.write_file(path, tree)


def restore_book[B: ValuedBook](kind: type[B], group: xr.Dataset) -> B:
    """The book of class `kind` that `save_book` wrote, revalued from the saved prices."""
    about = old_books.upgraded_book(json.loads(group["about"].values.tobytes()))
    dates, fields = group["date"].values.astype("M8[D]"), [group[k].values for k in _FIELDS]
    blank = np.full_like(fields[0], np.nan)
    fields += [group[k].values.T if k in group else blank for k in _OPTIONAL_FIELDS]
    quotes = {
        name: Quotes(dates, *(values[:, at] for values in fields))
        for at, name in enumerate(about["names"])
    }
    days = pd.DatetimeIndex(group["day"].values.astype("M8[D]"), name="date")
    lines = as_held(pd.DataFrame(about["lines"]), about["currency"])
    left_out = [LeftOut(*each) for each in about["left_out"]]
    book = object.__new__(kind)
    if "events" in about:
        book._events = as_events(pd.DataFrame(about["events"][0]))
        book._events.attrs[NEXT_DAY] = about["events"][1]
    book._estimators = _estimators(about["estimators"])
    request = Request(lines, about["currency"], about["value"], None, days[-1], days)
    prices = Prices.of(quotes)
    if "curve" in about:
        table = group["curve"].to_pandas().rename_axis(index=None, columns=None)
        prices = prices.with_curve(Curve.of(Yields(table, *about["curve"])))
    book._revalue(
        prices,
        request,
        about["last"],
        [],
        Record(left_out, about["unexplained"]),
    )
    book.revalued = replace(book.revalued, late=about["late"])
    book.notes = [Note.from_saved(note) for note in about["notes"]]
    return book


def _estimators(name: str) -> Estimators:
    return CURRENT if name == CURRENT.name else Estimators(name, *old_books.ESTIMATORS[name])
