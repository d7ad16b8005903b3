"""Tables to CSV or Excel. A user's text stays text there, even if it starts with =."""

import csv
import gc
import io
import re
import sys
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd

from varzoo.data.files.writing import StrPath, replacing
from varzoo.errors import InputError, printable

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]")
"""The start of a cell that a spreadsheet would run, with the full-width forms of those signs."""
_NUMBER_WIDTH = 12
"""The characters allowed for a number or a date, which hold 100,000,000 with its sign."""
_WIDEST_COLUMN = 100
"""In characters, so that a long note does not push the other columns off the screen."""


def files_for(names: Iterable[str], path: StrPath) -> list[Path]:
    """The files that `write_tables` makes of tables with these names."""
    target = Path(path).expanduser()
    if target.suffix.lower() == ".xlsx":
        return [target]
    if target.suffix.lower() != ".csv":
        raise InputError(
            f"--output takes a name that ends in .csv or .xlsx, not {printable(path)}."
        )
    _, *others = names
    return [target, *(target.with_stem(f"{target.stem}-{name}") for name in others)]


def tables_at(path: StrPath, names: Iterable[str]) -> dict[str, Path]:
    """Which of these tables, none of them the first, an earlier `write_tables` left, and where."""
    target = Path(path).expanduser()
    if target.suffix.lower() != ".xlsx":
        files = {name: target.with_stem(f"{target.stem}-{name}") for name in names}
        return {name: file for name, file in files.items() if file.is_file()}
    if not target.is_file():
        return {}
    try:
        with pd.ExcelFile(target, engine="openpyxl") as workbook:
            return {name: target for name in names if name in workbook.sheet_names}
    except Exception:  # whatever is wrong with it, it is not ours
        return {}


def write_tables(tables: Mapping[str, pd.DataFrame], path: StrPath) -> list[Path]:
    """A workbook with a sheet for each table. As CSV, all but the first go to NAME-TABLE.csv."""
    paths = files_for(tables, path)
    flat = {name: table.reset_index() for name, table in tables.items()}
    if paths[0].suffix.lower() == ".xlsx":
        with replacing(paths[0]) as temporary:
            temporary.write_bytes(_workbook(flat))
        return paths
    # No file is replaced until all are written, so a full disk leaves no mix of old and new.
    with ExitStack() as pending:
        for table, each in zip(flat.values(), paths, strict=True):
            temporary = pending.enter_context(replacing(each))
            table.map(_for_csv).to_csv(
                temporary, index=False, encoding="utf-8-sig", quoting=csv.QUOTE_NONNUMERIC
            )
    return paths


def _for_csv(cell: Any) -> Any:
    """A CSV cannot mark a cell as text, so spreadsheets take a leading apostrophe to."""
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    # Where the separator is a semicolon, a spreadsheet starts a cell after each, quoted or not.
    return ";".join(f"'{part}" if _FORMULA.match(part) else part for part in text.split(";"))


def _workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """The bytes of a workbook.

    openpyxl stages each sheet in a temporary file. If that disk is full, its half-written objects
    print tracebacks as they are collected, so they are collected here, unheard.
    """
    try:
        return _build_workbook(tables)
    except OSError as error:
        failure = OSError(*error.args)  # without the traceback, which holds those objects
        usual_hook = sys.unraisablehook
        sys.unraisablehook = lambda _: None
    try:
        gc.collect()
    finally:
        sys.unraisablehook = usual_hook
    raise failure


def _build_workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="openpyxl") as writer:
        for name, table in tables.items():
            safe = table.map(lambda cell: printable(cell) if isinstance(cell, str) else cell)
            safe.to_excel(writer, sheet_name=name, index=False, freeze_panes=(1, 0))
            sheet = writer.sheets[name]
            for column in sheet.columns:
                width = min(max(map(_width, column)), _WIDEST_COLUMN)
                sheet.column_dimensions[column[0].column_letter].width = 2 + width
                for cell in column:
                    _format(cell)
    return content.getvalue()


def _width(cell: Any) -> int:
    return len(cell.value) if isinstance(cell.value, str) else _NUMBER_WIDTH


def _format(cell: Any) -> None:
    if isinstance(cell.value, str):
        # openpyxl takes text that starts with = for a formula, and "#N/A" for an error.
        cell.data_type = "s"
        cell.quotePrefix = bool(_FORMULA.match(cell.value))
    elif isinstance(cell.value, float):
        cell.number_format = "#,##0" if abs(cell.value) >= 1000 else "0.####"
    elif cell.is_date:
        cell.number_format = "yyyy-mm-dd"
