"""The names of a table's columns, from a header of any number of rows."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from varzoo.data.files.grid import ABSENT, DATED, NUMERIC, TEXT, Grid
from varzoo.data.tables.layout import Layout
from varzoo.data.text import vocabulary
from varzoo.data.text.numerals import matches
from varzoo.data.text.spellings import is_date
from varzoo.data.text.vocabulary import Role, meaning, says, says_only
from varzoo.errors import InputError

_MAX_ROWS = 20
"""The rows above the data that may be its header. Statistical offices write a dozen or so."""
_UNITS = vocabulary.CURRENCIES | {"%"}


@dataclass(frozen=True)
class Header:
    """Labels by column; empty where there is none.

    Attributes
    ----------
    labels
        The row that best names the columns.
    others
        The other rows, nearest to the data first: tickers, units, titles.
    tickers
        Where `labels` repeats a field such as Close, the other row that tells the repeats apart.
    """

    labels: list[str]
    others: list[list[str]]
    tickers: list[str]

    def name(self, column: int) -> str:
        return self.labels[column] or f"column {column + 1}"

    def full_name(self, column: int) -> str:
        return f"{self.tickers[column]} {self.name(column)}".strip()

    def stack(self, column: int) -> list[str]:
        """Every label above a column, its main one first."""
        return [self.name(column), *(row[column] for row in self.others if row[column])]


def read_header(grid: Grid, layout: Layout) -> Header:
    positions = range(max(0, layout.start - _MAX_ROWS), layout.start)
    rows = _spread([_labels(grid, row) for row in positions])
    scores = [_score(row, layout) for row in rows]
    if not rows or not any(max(scores)):
        return Header([""] * grid.width, [], [""] * grid.width)
    main = max(reversed(range(len(rows))), key=scores.__getitem__)
    labels = rows.pop(main)
    if grid.delimiter:
        labels = _aligned(labels, int(grid.widths[positions[main]]), grid, layout)
    return Header(labels, rows[::-1], _tickers(labels, rows, layout.numeric))


def _tickers(labels: list[str], others: list[list[str]], columns: list[int]) -> list[str]:
    commonest = Counter(labels[at] for at in columns).most_common(1)[0][0]
    twins = [at for at in columns if labels[at] == commonest]
    for row in others:
        if len({row[at] for at in twins} - {""}) == len(twins) > 1:
            return row
    return [""] * len(labels)


def _labels(grid: Grid, row: int) -> list[str]:
    labels = [" ".join(cell.split()) for cell in grid.row(row)]
    return [
        label if kind != ABSENT or label.isalpha() else ""
        for label, kind in zip(labels, grid.types[row], strict=True)
    ]


def _spread(rows: list[list[str]]) -> list[list[str]]:
    """Repeat the label of a merged cell above each labelled column that it covers."""
    for at, row in enumerate(rows):
        if not any(row[1:]):
            continue
        for column in range(1, len(row)):
            if not row[column] and any(lower[column] for lower in rows[at + 1 :]):
                row[column] = row[column - 1]
    return rows


def _score(row: list[str], layout: Layout) -> tuple[int, ...]:
    """A header names most columns, has a word for dates, and has many known or distinct labels."""
    filled = [row[column] for column in layout.numeric if row[column]]
    labels = [label for label in filled if not says_only(label, _UNITS)]
    corner = row[min(layout.dated, default=0)]
    # Each series' unit or date of publication, or a fund's launch date, is only a detail.
    is_detail = says(corner, vocabulary.DETAIL) or all(map(is_date, labels[:5]))
    return (
        2 * len(labels) >= len(layout.numeric),
        bool(labels) and not is_detail,
        says(corner, vocabulary.DATE) and len(set(labels) - {corner}) >= min(len(labels), 2) > 0,
        sum(role is not Role.UNKNOWN and not rest for role, rest in map(meaning, labels)),
        len(set(filled)),
        bool(filled) and corner.lower() == "name",
    )


def _aligned(labels: list[str], width: int, grid: Grid, layout: Layout) -> list[str]:
    """Shift a header that R wrote without a label for its row names. Refuse other long rows."""
    beyond = grid.types[layout.rows, width:]
    spilled = ((beyond == NUMERIC) | (beyond == DATED)).any(axis=1)
    if not spilled.any():
        return labels
    if grid.width == width + 1 and (grid.widths[layout.rows] == grid.width).all():
        first = grid.types[layout.rows, 0]
        torn = grid.delimiter == "," and all(
            matches(grid.column(column, layout.rows), r"^-?[0-9]*$").all()
            for column in (width - 1, width)
        )
        dated = (first == DATED).any() and says(labels[0], vocabulary.DATE)
        if not (torn or dated) and ((first == TEXT).any() or _differ(grid, layout.rows)):
            return ["", *labels[:-1]]
    row = layout.rows[spilled.argmax()]
    raise InputError(
        f"Row {grid.row_numbers[row]} has {grid.widths[row]} fields and the header has {width}. "
        "If a number holds the separator, as 1,234.5 does, put it in quotes or save the file "
        "with semicolons."
    )


def _differ(grid: Grid, rows: np.ndarray) -> bool:
    return len(grid.column(0, rows).unique()) == len(rows)
