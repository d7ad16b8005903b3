"""The cells of a file or sheet as text, each with its type. Every format is read into this."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import batched, chain
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from varzoo.data.files.limits import check_table
from varzoo.data.text.numerals import MISSING, NUMBER, TITLE, as_written, matches
from varzoo.data.text.spellings import is_date

# The types of cell. Those below NUMERIC hold no value.
EMPTY = 0
ABSENT = 1  # a placeholder such as "null"
NUMERIC = 2
DATED = 3
TEXT = 4

_COMMON_DATE = (
    r"^(?:[0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}|[0-9]{1,2}[-/.][0-9]{1,2}[-/.](?:[0-9]{2}){1,2})"
    r"(?:[ T][0-9]{1,2}:[0-9]{2}.*)?$"
)
_INVISIBLE = "[\ufeff\u200b\u200e\u200f\u202a\u202c]"
_FOOTNOTE = re.compile(r"(?<=\d)[⁰¹²³⁴-⁹₀-₉①-⑳]+")
_BATCH_ROWS = 2000
"""Rows are packed and counted this many at a time, so that a vast table is refused early."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows of cells, without the blank rows. Rows may differ in length.

    Attributes
    ----------
    cells
        Every cell, row after row, and one empty cell at the end that pads short rows.
    starts, widths
        Where each row lies in `cells`.
    row_numbers
        The number of each row as a spreadsheet would show it.
    types
        Shape (rows, columns).
    delimiter
        Of a text file; empty for other formats.
    named
        Whether the format says that the first row holds the column names.
    """

    cells: pa.Array
    starts: np.ndarray
    widths: np.ndarray
    row_numbers: np.ndarray
    types: np.ndarray
    delimiter: str = ""
    named: bool = False

    @classmethod
    def from_rows(cls, rows: Iterable[Sequence[str]], delimiter: str = "") -> Self:
        chunks = []
        widths = []
        widest = 0
        for batch in batched(rows, _BATCH_ROWS):
            widths += [len(row) for row in batch]
            widest = max(widest, *widths[-len(batch) :])
            check_table(len(widths), widest)
            chunks.append(_tidy(list(chain.from_iterable(batch))))
        return cls.from_cells(chunks, np.array(widths, dtype=np.int64), delimiter)

    @classmethod
    def from_cells(
        cls, chunks: list[pa.Array], widths: np.ndarray, delimiter: str = "", named: bool = False
    ) -> Self:
        chunks = [pc.utf8_trim(chunk, " \t\r\n\0\x1a") for chunk in chunks]
        cells = pa.concat_arrays([*chunks, pa.array([""], pa.large_string())])
        types = np.zeros((len(widths), widths.max(initial=0)), np.int8)
        types[np.arange(types.shape[1]) < widths[:, None]] = cell_types(cells)[:-1]
        kept = np.flatnonzero(types.any(axis=1))
        starts = np.cumsum(widths) - widths
        return cls(cells, starts[kept], widths[kept], kept + 1, types[kept], delimiter, named)

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def width(self) -> int:
        return self.types.shape[1]

    def row(self, row: int) -> list[str]:
        """One row, padded to the grid's width."""
        return [as_written(cell) for cell in self.stored_row(row)]

    def stored_row(self, row: int) -> list[str]:
        """The same, with a workbook's numbers still in their exact form."""
        cells = self.cells.slice(self.starts[row], self.widths[row]).to_pylist()
        return cells + [""] * (self.width - len(cells))

    def cell(self, row: int, column: int) -> str:
        return as_written(self.column(column, np.array([row]))[0].as_py())

    def column(self, column: int, rows: np.ndarray) -> pa.Array:
        inside = column < self.widths[rows]
        return self.cells.take(np.where(inside, self.starts[rows] + column, len(self.cells) - 1))


def cell_types(cells: pa.Array) -> np.ndarray:
    types = np.where(np.asarray(pc.binary_length(cells)) > 0, np.int8(TEXT), np.int8(EMPTY))
    for pattern, found in ((_COMMON_DATE, DATED), (NUMBER, NUMERIC), (MISSING, ABSENT)):
        types[(types == TEXT) & matches(cells, pattern)] = found
    if matches(cells, r"^[A-Za-z]{3} ?[0-9]").any():
        types[matches(cells, TITLE)] = TEXT
    maybe = (types == TEXT) & matches(cells, r"^[^0-9]{0,30}[0-9]{1,8}(?:[^0-9].{0,70})?$")
    texts = pc.dictionary_encode(cells.filter(maybe))
    dated = np.array([is_date(text) for text in texts.dictionary.to_pylist()], dtype=bool)
    types[np.flatnonzero(maybe)[dated[np.asarray(texts.indices)]]] = DATED
    return types


def _tidy(cells: list[str]) -> pa.Array:
    """One form for accents, full-width digits and no-break spaces; no invisible marks."""
    text = "".join(cells)
    if not unicodedata.is_normalized("NFKC", text):
        # NFKC would turn the footnote mark of "340¹" into the last digit of 3401.
        cells = [unicodedata.normalize("NFKC", _FOOTNOTE.sub(r" [\g<0>]", cell)) for cell in cells]
    array = pa.array(cells, pa.large_string())
    if text.isascii():
        return array
    return pc.replace_substring_regex(array, _INVISIBLE, "")
