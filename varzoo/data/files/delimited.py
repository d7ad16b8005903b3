"""Text with commas, semicolons, tabs, bars or spaces between its fields."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np
import pyarrow as pa

from varzoo.data.files.grid import DATED, NUMERIC, TEXT, Grid, cell_types
from varzoo.data.files.limits import check_table
from varzoo.data.text.numerals import matches
from varzoo.errors import InputError, printable

_DELIMITERS = "\t;|,"
_SPACES = " "
_NONE = "\x1f"
"""The delimiter of a file with one column: a control character that no table holds."""
_END = "\x1e"
"""Another such character, which is put after the last line."""
_SNIFFED_LINES = 30
"""The delimiter is judged on so many lines from the top, and as many from further down."""
_BINARY_SHARE = 0.02
"""Text has next to no control characters, and random bytes have about four times this share."""
_FOREIGN = {
    r"%PDF": "a PDF",
    r"\s*<(?:!doctype|html|\?xml|table|head|body|meta|div)": "a web page or XML",
    r"\s*(?:\{\s*\"|\[\s*[\[{])": "JSON",
}
_SAVE_AS = "Save the table as CSV, xlsx or Parquet."


def read_delimited(text: str) -> Grid:
    """Split text into cells, by the delimiter that leaves the most whole numbers and dates."""
    # A file opened with errors="surrogateescape" can hold characters that have no encoding.
    text = text.lstrip("\ufeff").encode("utf-8", "replace").decode()
    _check_is_table(text[:2000])
    declared = re.match(r"\"?sep=(.)\"?[,;\t]*(?=[\r\n])", text, re.IGNORECASE)
    delimiter = None
    if declared:
        delimiter = declared[1]
        text = text[declared.end() :]
    if delimiter is None or delimiter not in _DELIMITERS:
        delimiter = _sniff(text)
    lines = max(text.count("\n"), text.count("\r"), 1)
    columns = 1
    if delimiter != _SPACES:
        columns += text.count(delimiter) // lines
    check_table(lines, columns)
    stream = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8")
    grid = Grid.from_rows(_records(stream, delimiter), delimiter)
    if '"' in text and matches(grid.cells, rf"(?:\n[^\n]*[0-9]\{delimiter}[^ ][^\n]*){{2}}").any():
        raise InputError("A stray quotation mark joins several rows into one cell. Remove it.")
    return grid


def resplit(grid: Grid) -> Grid:
    """Split again a table that a spreadsheet opened with whole lines in its first column."""
    if len(grid) < 2 or grid.types[:, 1:].any() or (grid.types == NUMERIC).any():
        return grid
    lines = np.full(grid.row_numbers[-1], "", dtype=object)
    lines[grid.row_numbers - 1] = grid.column(0, np.arange(len(grid))).to_pylist()
    return read_delimited("\n".join(lines))


def _check_is_table(head: str) -> None:
    for pattern, name in _FOREIGN.items():
        if re.match(pattern, head, re.IGNORECASE):
            raise InputError(
                f"The file is {name}, not a table: it begins {printable(head[:40])}. {_SAVE_AS}"
            )
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", head)) > _BINARY_SHARE * len(head):
        raise InputError(f"The file is in a binary format that varzoo cannot read. {_SAVE_AS}")


def _records(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """Rows of fields. A marker after the last line shows whether a quotation swallowed the end."""
    if delimiter == _SPACES:
        lines = (line.strip().replace("\t", " ") for line in lines)
    reader = csv.reader(chain(lines, [_END]), delimiter=delimiter, skipinitialspace=True)
    count = 0
    try:
        for record in reader:
            if record == [_END] and next(reader, None) is None:
                return
            count += 1
            yield record
    except csv.Error:
        count += 1
    raise InputError(
        f"Row {count:,} opens a quotation that is never closed, or holds an enormous field. "
        "Correct the row, or download the file again."
    )


def _sniff(text: str) -> str:
    head = io.StringIO(unicodedata.normalize("NFKC", text[:500_000]), newline=None)
    lines = [line.strip("\n")[:1000] for line in islice(filter(str.strip, head), 300)]
    # Long notes above a table must not outvote it.
    lines = lines[:_SNIFFED_LINES] + lines[_SNIFFED_LINES:][-_SNIFFED_LINES:]
    if _is_one_column(lines):
        return _NONE
    scores = {mark: _score(lines, mark) for mark in _DELIMITERS if any(mark in x for x in lines)}
    best = max(scores, key=scores.__getitem__, default=_NONE)
    if scores.get(best, 0) <= 0 and _score(lines, _SPACES) >= len(lines) / 2:
        return _SPACES
    return best


def _typed(cells: list[str]) -> tuple[pa.Array, np.ndarray]:
    array = pa.array([cell.strip() for cell in cells], pa.large_string())
    return array, cell_types(array)


def _score(lines: list[str], delimiter: str) -> int:
    """Fields that are whole numbers or dates, less those that hold parts of two."""
    rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines]
    cells, types = _typed([cell for row in rows if len(row) > 1 for cell in row])
    torn = (types == TEXT) & matches(cells, r"[0-9][,;\t|]|[;\t|][-0-9]")
    return int(np.isin(types, (NUMERIC, DATED)).sum() - torn.sum())


def _is_one_column(lines: list[str]) -> bool:
    """Whether lines such as 12,5 are single numbers, and not pairs of fields."""
    cells, types = _typed([line.strip('"') for line in lines])
    numeric = (types == NUMERIC) & ~matches(cells, r"\..*,.*\.")
    if numeric.sum() <= len(lines) / 2:
        return False
    first = int(numeric.argmax())
    if first and re.search(r"^,|,\S", lines[first - 1]):
        return False
    if first and not re.search("[, ]", lines[first - 1].strip()):
        return True
    # Row numbers and dates written as digits rise or fall steadily, where a whole part wanders.
    leads = [re.match(r"\s*([0-9]{1,19})[, ]", line) for line in lines[first:]]
    steps = np.diff([float(lead[1]) for lead in leads if lead])
    return not (len(steps) > 1 and ((steps > 0).all() or (steps < 0).all()))
