"""Spreadsheets and Parquet files, whose cells have types of their own."""

import io
import json
import re
import subprocess
import sys
import warnings
import zipfile
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from varzoo.data.files import limits, workbook_script
from varzoo.data.files.grid import Grid
from varzoo.data.files.limits import check_bytes, check_table
from varzoo.data.files.sources import ZIP, drain, unpacking
from varzoo.data.text.numerals import exact
from varzoo.display import listed, quoted
from varzoo.errors import InputError, printable

WORKBOOKS = (ZIP, b"\xd0\xcf\x11\xe0")
"""The first bytes of an xlsx or ods file, and of an xls file."""
PARQUET = b"PAR1"


def read_sheets(content: bytes, sheet: str | int | None) -> dict[str, Grid]:
    """The sheet asked for, or every visible worksheet."""
    if content.startswith(ZIP):
        _check_extent(content)
    wanted = sheet if isinstance(sheet, str | int | None) else str(sheet)
    options = json.dumps([wanted, limits.MAX_TABLE_CELLS])
    command = [sys.executable, "-P", workbook_script.__file__, options]
    done = subprocess.run(command, input=content, capture_output=True, check=False)
    if done.returncode:
        raise _unreadable("workbook", "its reader gave up")
    book = json.loads(done.stdout)
    if "error" in book:
        raise _unreadable("workbook", book["error"])
    if sheet is not None and not book["sheets"]:
        raise InputError(
            f"There is no sheet {quoted(sheet)}. Choose from {listed(book['names'], 20)}, by name "
            "or by position from 0."
        )
    return {name: _sheet_grid(**found) for name, found in book["sheets"].items()}


def number_format(content: bytes, sheet: str, row: int, column: int) -> str | None:
    """That of one cell, counting from 1, in a workbook already read. None unless it is xlsx."""
    from openpyxl import load_workbook

    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        book = load_workbook(io.BytesIO(content), read_only=True)
        return book[sheet].cell(row, column).number_format
    return None


def read_parquet(content: bytes) -> Grid:
    try:
        names, cells = _parquet_columns(content)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError, AttributeError) as error:
        raise _unreadable("Parquet file", error) from None
    by_row = np.arange(len(cells)).reshape(len(names), -1).T.ravel()
    widths = np.full(len(cells) // len(names) + 1, len(names))
    chunks = [pa.array(names, pa.large_string()), cells.take(by_row)]
    return Grid.from_cells(chunks, widths, named=True)


def _parquet_columns(content: bytes) -> tuple[list[str], pa.Array]:
    """The names of the columns, and their cells one column after another."""
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(content))
    about = file.metadata
    check_table(about.num_rows, about.num_columns)
    check_bytes(sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
    # Text stays packed until its full size is known: one long value can repeat a million times.
    flat = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]
    table = pq.ParquetFile(pa.BufferReader(content), read_dictionary=flat).read(flat)
    table.validate(full=True)
    check_bytes(sum(_text_size(chunk) for column in table.columns for chunk in column.chunks))
    # pandas writes its index last.
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    fields = sorted(enumerate(table.column_names), key=lambda field: field[1] not in index)
    names = [re.sub(r"^__index_level_\d+__$", "", name) for _, name in fields]
    described = (table.schema.pandas_metadata or {}).get("columns", [])
    types = {column.get("field_name"): str(column.get("numpy_type")) for column in described}
    columns = [_as_dates(table.column(at), types.get(name, "")) for at, name in fields]
    return names, pa.concat_arrays([_as_text(column) for column in columns])


def _as_dates(column: pa.ChunkedArray, pandas_type: str) -> pa.ChunkedArray:
    """pandas stores a period as a count of days, months or the like since 1970."""
    if not pandas_type.startswith("period["):
        return column
    counts = pc.cast(column, pa.int64()).fill_null(pd.NaT.value).to_numpy()
    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # business days
        periods = pd.PeriodIndex.from_ordinals(counts, freq=pandas_type[len("period[") : -1])
        return pa.chunked_array([pa.array(periods.to_timestamp().as_unit("s"))])


def _unreadable(what: str, cause: object) -> InputError:
    return InputError(
        f"The {what} cannot be read: it may be damaged, too large or protected by a password "
        f"({printable(str(cause)[:200])}). Save it again, or export it as CSV."
    )


def _check_extent(content: bytes) -> None:
    """One stray cell in a far corner makes calamine allocate the whole rectangle up to it."""
    with unpacking(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()))
        for member in archive.infolist():
            # Unpacking each part also proves that its declared size is true.
            with archive.open(member) as stream:
                part = drain(stream)
            if b"sheetData" not in part:
                continue
            filled = rb"""<(?:\w+:)?c\s[^>]*?\br=["']%s["'][^>]*(?<!/)>"""
            letters = set(re.findall(filled % rb"([A-Za-z]+)\d+", part))
            rows = (int(m[1]) for m in re.finditer(filled % rb"[A-Za-z]+(\d{1,18})", part))
            check_table(max(rows, default=0), max(map(_column_number, letters), default=0))


def _column_number(letters: bytes) -> int:
    """1 for A, and 27 for AA. Eight letters are already far past any limit."""
    digits = [letter - ord("A") + 1 for letter in letters.upper()[::-1][:8]]
    return sum(digit * 26**place for place, digit in enumerate(digits))


def _sheet_grid(extent: list[int], cells: list[list[Any]]) -> Grid:
    check_table(*extent)
    return Grid.from_rows([_cell_text(cell) for cell in row] for row in cells)


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return exact(cell)
    return str(cell)


def _text_size(chunk: pa.Array) -> int:
    if not pa.types.is_dictionary(chunk.type) or pa.types.is_primitive(chunk.type.value_type):
        return 0
    return pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0


def _as_text(column: pa.ChunkedArray) -> pa.Array:
    text = pc.cast(column, pa.large_string()).combine_chunks().fill_null("")
    if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        # The form that `exact` gives.
        return pc.replace_substring_regex(text, r"^(-?[0-9]+\.[0-9]+)$", r"\1e0")
    return text
