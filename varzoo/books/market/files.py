"""Prices from one table, or from a folder with a file for each asset."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from varzoo.books.market.prices import Prices, Quotes, days_of, fields_among
from varzoo.data.files.limits import check_table
from varzoo.data.files.sources import Source, load
from varzoo.data.tables.asset_series import index_of
from varzoo.data.tables.bars import bars_of
from varzoo.data.tables.series_file import SeriesFile
from varzoo.data.tables.trading import traded_prices
from varzoo.data.text.vocabulary import Role, meaning
from varzoo.display import listed, quoted
from varzoo.errors import InputError, printable
from varzoo.notes import Note

_ENDING = re.compile(
    r"(?i)(\.(csv|tsv|txt|xlsx|xlsm|xls|ods|parquet|pq))+(\.(gz|bz2|xz|zip))?$|\.zip$"
)
_TIDY = re.compile(rb"(?i)(\xef\xbb\xbf)?(date)?,[^\n]+\n\d{4}-\d\d-\d\d,")


def open_prices(source: Any, how: dict[str, Any]) -> Any:
    if not is_source(source):
        return source
    path = Path(getattr(source, "name", "") if hasattr(source, "read") else source).expanduser()
    if not hasattr(source, "read") and path.is_dir():
        return _folder(path, how)
    found = _one_file(source, how)
    if len(found.names) == 1 and (stem := _ENDING.sub("", path.name)) not in ("", "-"):
        (name,) = found.names
        return Prices([*filter(None, {stem: 0, name: 0})], lambda _: found.fetch(name), found.notes)
    return found


def is_source(value: Any) -> bool:
    is_table = isinstance(value, pd.Series | pd.DataFrame)
    return not is_table and (
        isinstance(value, str) or any(hasattr(value, k) for k in ("__fspath__", "read"))
    )


def _folder(folder: Path, how: dict[str, Any]) -> Prices:
    files: dict[str, list[Path]] = {}
    notes: list[Note] = []
    for path in sorted(folder.iterdir()):
        if _ENDING.search(path.name) and not path.name.startswith((".", "~$")):
            files.setdefault(_ENDING.sub("", path.name), []).append(path)
    if not files:
        raise InputError(f"The folder {quoted(folder)} has no CSV, Excel or Parquet files.")

    def fetch(name: str) -> Quotes:
        if len(files[name]) > 1:
            twins = listed(path.name for path in files[name])
            raise InputError(f"{twins} both hold prices of {quoted(name)}. Keep one.")
        try:
            found = _one_file(files[name][0], how)
            own = found.names[0] if len(found.names) == 1 else found.find(name)
            if own is None:
                raise InputError(f"It holds {listed(found.names)}. Keep one asset in each file.")
        except InputError as error:
            raise InputError(f"{printable(files[name][0].name)}: {error}") from None
        quotes = found.fetch(own)
        notes.extend(
            note.within(printable(files[name][0].name)).replaced(subject=name)
            for note in found.notes
        )
        return quotes

    return Prices(list(files), fetch, notes)


def _one_file(source: Source, how: dict[str, Any]) -> Prices:
    content = load(source)
    if not how.keys() - {"dayfirst"} and (tidy := _tidy(content)) is not None:
        return tidy
    stream = io.StringIO(content) if isinstance(content, str) else io.BytesIO(content)
    file = SeriesFile.open(stream, **how)
    panel, idle = traded_prices(file, file.panel(None, "prices"))
    quotes: dict[str, Quotes] = {}
    notes = file.reading.notes
    for series, bar in zip(panel, bars_of(file, panel), strict=True):
        is_adjusted = meaning(file.table.header.labels[series.column]).role is Role.ADJUSTED
        fields = bar | {"adjusted" if is_adjusted else "close": series.values}
        dates = days_of(index_of(series.ticks), "The prices")
        if quotes.setdefault(series.name, own := Quotes.of(dates, fields)) is not own:
            raise InputError(f"Two series of prices are named {quoted(series.name)}. Keep one.")

    def fetch(name: str) -> Quotes:
        if name in idle:
            notes.append(idle[name])
        return quotes[name]

    return Prices(list(quotes), fetch, notes)


def _tidy(content: bytes | str) -> Prices | None:
    """A CSV of ISO dates and plain numbers, read many times faster. None for any other file."""
    if isinstance(content, str) or not _TIDY.match(content):
        return None
    check_table(content.count(b"\n"), content.count(b",", 0, content.index(b"\n")))
    options = csv.ReadOptions(use_threads=False, block_size=len(content) + 1)
    try:
        table = csv.read_csv(pa.BufferReader(content), options)
        labels = [label.strip() for label in table.column_names[1:]]
    except (pa.ArrowInvalid, UnicodeError):
        return None
    first, *kinds = table.schema.types
    if first != pa.date32() or not set(kinds) <= {pa.float64(), pa.int64(), pa.null()}:
        return None
    dates = table.column(0).to_numpy().astype("M8[D]")
    if (
        len({*labels} - {""}) < len(labels)
        or np.isnat(dates).any()
        or len(np.unique(dates)) < len(dates)
    ):
        return None
    place = {label: at + 1 for at, label in enumerate(labels)}

    def column(label: str) -> np.ndarray:
        return table.column(place[label]).cast(pa.float64(), safe=False).to_numpy()

    roles = {meaning(label).role for label in labels}
    if len(labels) == 1 or (Role.UNKNOWN in roles and min(roles) > Role.CLOSE):
        return Prices(labels, lambda name: Quotes.of(dates, {"close": column(name)}))
    fields = {field: column(label) for field, label in fields_among(labels).items()}
    plain = fields and all(not meaning(label).rest for label in labels)
    if not plain or any((fields[k] <= 0).any() for k in fields.keys() - {"open", "volume"}):
        return None
    return Prices.of({"": Quotes.of(dates, fields)})
