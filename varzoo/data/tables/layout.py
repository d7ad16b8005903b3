"""Where the table lies in a grid: below its titles and header, above its totals and notes."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from varzoo.data.files.grid import ABSENT, DATED, EMPTY, NUMERIC, TEXT, Grid
from varzoo.data.files.provenance import Reading
from varzoo.data.text import vocabulary
from varzoo.data.text.vocabulary import known_words, says_only
from varzoo.display import quoted
from varzoo.errors import InputError
from varzoo.notes import Note

_PREAMBLE = 40
"""Export details such as "Rows,250" are looked for in this many rows."""
_LEAST_DATED = 0.3
"""With dates in under this share of its rows, a table has a few dated remarks, and no timeline."""


@dataclass(frozen=True, eq=False)
class Layout:
    """Positions in a grid.

    Attributes
    ----------
    start
        The first row of data. The rows before it are titles and the header.
    rows, totals, below
        The rows of data, of totals, and of notes under the table.
    numeric, dated
        The columns of numbers, and of dates written as text.
    """

    start: int
    rows: np.ndarray
    totals: np.ndarray
    below: np.ndarray
    numeric: list[int]
    dated: list[int]


def find_layout(grid: Grid, reading: Reading) -> Layout:
    """Find the first table of numbers in the grid."""
    numeric, dated = _column_types(grid)
    has_number = (grid.types[:, numeric] == NUMERIC).any(axis=1)
    has_date = (grid.types[:, dated] == DATED).any(axis=1)
    if grid.named:
        start = 1
    elif (has_number & has_date).any():
        start = _dated_start(grid, has_number, has_date, dated[0])
    else:
        start = _undated_start(grid, numeric, has_number)
    is_data = has_number | has_date
    rows = _first_table(grid, start, numeric, is_data, bool(dated), reading)
    is_total = np.zeros(len(rows), dtype=bool)
    is_total[~has_date[rows]] = _are_totals(grid, rows[~has_date[rows]])
    if not dated and _is_category(grid, rows[is_total]):
        row = grid.row_numbers[rows[is_total][0]]
        reading.notes.append(
            Note(
                f"Several rows, from row {row}, begin with the same word for a total. They were "
                "read as data: remove them if they are sums.",
                code="ambiguous-total",
            )
        )
        is_total[:] = False
    totals = rows[is_total]
    rows = rows[~is_total]
    if not is_data[rows].any():
        raise InputError("The table has no rows of data.")
    end = len(rows) - int(is_data[rows][::-1].argmax())
    return Layout(start, rows[:end], totals, rows[end:], numeric, dated)


def _column_types(grid: Grid) -> tuple[list[int], list[int]]:
    body = grid.types[int(grid.named) :]
    body = body[(body == NUMERIC).any(axis=1)]
    numbers, dates, texts = ((body == kind).sum(axis=0) for kind in (NUMERIC, DATED, TEXT))
    numeric = np.flatnonzero((numbers > 0) & (numbers >= texts + dates)).tolist()
    if not numeric:
        raise InputError(_no_numbers(grid))
    if dates.max() < _LEAST_DATED * len(body):
        return numeric, []
    return numeric, np.flatnonzero(dates > texts + numbers).tolist()


def _no_numbers(grid: Grid) -> str:
    if not len(grid):
        return "The file is empty. Export or download it again."
    row = min(1, len(grid) - 1)
    return (
        f"Found no column of numbers: row {grid.row_numbers[row]} reads "
        f"{quoted(' | '.join(grid.row(row)))}. Check that it is the right file, and has data."
    )


def _dated_start(grid: Grid, has_number: np.ndarray, has_date: np.ndarray, column: int) -> int:
    start = int(np.argmax(has_number & has_date))
    # Rows with no value, or with a mistyped date, are still data: they must not pass as a header.
    while start and (has_date[start - 1] or _is_misdated(grid, start - 1, column)):
        start -= 1
    return start


def _is_misdated(grid: Grid, row: int, column: int) -> bool:
    numbers = np.flatnonzero(grid.types[row] == NUMERIC)
    if not len(numbers):
        return False
    date = grid.cell(row, column)
    if grid.types[row, column] == TEXT:
        return bool(re.search(r"\d", date))
    return bool(re.search(r"[.,]", grid.cell(row, numbers[0])))


def _undated_start(grid: Grid, numeric: list[int], has_number: np.ndarray) -> int:
    is_text = grid.types[:, numeric] == TEXT
    headings = np.flatnonzero(is_text.any(axis=1) & (~has_number | is_text[:, 0]))
    first = int(has_number.argmax())
    if first == 0 and grid.width > 1 and _is_default_header(grid.row(0)):
        return 1
    above = headings[headings <= first]
    if not len(above) or not _is_header(grid, above[-1]):
        for row in headings[(headings > first) & (headings < _PREAMBLE)]:
            if has_number[:row].sum() < has_number[row:].sum() and _is_header(grid, row):
                above = headings[headings <= row]
                break
    if not len(above):
        return first
    while len(above) > 1 and _is_mistyped(grid, above[-1], numeric):
        above = above[:-1]
    start = above[-1] + 1
    # Pass over a row of units such as ",-,-", but not over a first row with no value.
    while start < len(grid) and grid.types[start].max() == ABSENT and grid.types[start, 0] == EMPTY:
        start += 1
    return int(start)


def _is_mistyped(grid: Grid, row: int, numeric: list[int]) -> bool:
    """Whether a row just under the header is a spoilt row of data, and not more of the header."""
    cells = grid.row(row)
    if any(re.search(r"(?i)^-?inf(inity)?$|\d[.,]\d", cells[at]) for at in numeric):
        return True
    is_named = (np.delete(grid.types[row], numeric) == TEXT).any()
    return bool(is_named and _is_header(grid, row - 1) and not known_words(" ".join(cells)))


def _is_default_header(cells: list[str]) -> bool:
    """pandas names unnamed columns 0, 1, 2..."""
    return list(map(str, range(len(cells)))) in (cells, [*cells[1:], str(len(cells) - 1)])


def _is_header(grid: Grid, row: int) -> bool:
    filled = (grid.types[row] != EMPTY).sum() >= (grid.types[-1] != EMPTY).sum()
    return bool(filled and known_words(" ".join(grid.row(row))))


def _first_table(
    grid: Grid, start: int, numeric: list[int], is_data: np.ndarray, dated: bool, reading: Reading
) -> np.ndarray:
    """The rows from `start` up to a second table, without repeats of the header."""
    above = {tuple(grid.row(row)) for row in range(max(0, start - _PREAMBLE), start)}
    is_heading = ~is_data & ((grid.types[:, numeric] == TEXT).mean(axis=1) >= 0.5)
    last = len(grid) - 1 - int(is_data[::-1].argmax())
    kept = np.arange(len(grid)) >= start
    for row in (start + np.flatnonzero(is_heading[start:last])).tolist():
        titled = not is_data[row - 1] and tuple(grid.row(row - 1)) not in above
        apart = grid.row_numbers[row] - grid.row_numbers[row - 1] > 1
        if tuple(grid.row(row)) in above and not (titled or (apart and not dated)):
            kept[row] = False
            reading.skip(1, "repeating the header")
        elif tuple(grid.row(row)) in above or (
            (dated or titled or apart) and (grid.types[row] == TEXT).sum() > 1
        ):
            kept[row:] = False
            reading.skip(is_data[row:].sum(), "after the first table")
            reading.notes.append(
                Note(
                    f"A second table starts at row {grid.row_numbers[row]}. Only the first was "
                    "read.",
                    code="table-not-read",
                )
            )
            break
    return np.flatnonzero(kept)


def _is_category(grid: Grid, rows: np.ndarray) -> bool:
    """Whether "Total" recurs, as it does in a column of total and partial losses."""
    labels = [next(filter(None, grid.row(row))).lower() for row in rows[:3]]
    return len(set(labels)) < len(labels) and not any("sub" in label for label in labels)


def _are_totals(grid: Grid, rows: np.ndarray) -> np.ndarray:
    """Which rows begin with a word such as "Total"."""
    first = (grid.types[rows] != EMPTY).argmax(axis=1)
    totals = grid.types[rows, first] == TEXT
    labels = pc.dictionary_encode(grid.cells.take((grid.starts[rows] + first)[totals]))
    named = [says_only(label, vocabulary.TOTAL) for label in labels.dictionary.to_pylist()]
    totals[totals] = np.array(named, dtype=bool)[np.asarray(labels.indices)]
    return totals
