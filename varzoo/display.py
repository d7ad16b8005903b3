"""Numbers, names and results as people read them: 47,129 and 0.02351, never 4.7e+04."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any, NamedTuple

import pandas as pd

from varzoo.errors import printable
from varzoo.interface import Public
from varzoo.notes import Note, gather

_MOST_ROWS = 40
"""A printed result shows about a screenful."""


def number(value: float) -> str:
    """Four significant figures, or all the whole ones with their thousands marked."""
    return f"{value:,.0f}" if 999.95 <= abs(value) < 1e15 else f"{value:.4g}"


def amount(value: float) -> str:
    """Money, or any loss that is not a percentage: 47,129 or 27.29 or 0.02351."""
    if not math.isfinite(value):
        return "infinite" if value > 0 else "n/a"
    size = abs(value)
    if size >= 99.995:  # which would round to 100.00
        return f"{value:,.0f}"
    return f"{value:.2f}" if size >= 1 else f"{value:z.4g}"


def percentage(share: float) -> str:
    """A fraction as 2.35%, with more places where those would say too little."""
    if not math.isfinite(share):
        return amount(share)
    return f"{100 * share:.3g}%" if 1e-6 < abs(share) < 0.001 else f"{share:z.2%}"


class Table(pd.DataFrame):
    """A DataFrame that shows its numbers by `number`, as do the tables and rows taken from it.

    The values are untouched, and a `display.float_format` that the user has set comes first.
    """

    @property
    def _constructor(self) -> type["Table"]:
        return Table

    @property
    def _constructor_sliced(self) -> type["Row"]:
        return Row

    def __repr__(self) -> str:
        with _readable():
            return super().__repr__()

    def _repr_html_(self) -> str | None:
        with _readable():
            return super()._repr_html_()


class Row(pd.Series):
    """The Series that goes with `Table`."""

    @property
    def _constructor(self) -> type["Row"]:
        return Row

    @property
    def _constructor_expanddim(self) -> type[Table]:
        return Table

    def __repr__(self) -> str:
        with _readable():
            return super().__repr__()


def readable[T: (pd.DataFrame, pd.Series)](values: T) -> T:
    """The same table or series, with its `attrs`, shown by `number`."""
    shown = Table(values) if isinstance(values, pd.DataFrame) else Row(values)
    shown.attrs = values.attrs
    return shown


def _readable() -> Any:
    return pd.option_context(
        "display.float_format", pd.get_option("display.float_format") or number
    )


def quoted(text: object) -> str:
    """A user's text, short and safe to print, in quotes."""
    text = str(text)
    return f"'{printable(text if len(text) <= 60 else text[:57] + '...')}'"


def listed(names: Iterable[object], most: int = 8) -> str:
    """The first few names, quoted."""
    names = list(names)
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def when(label: object) -> str:
    """A date, a time, or the position of an undated row."""
    if isinstance(label, pd.Timestamp):
        return label.isoformat(sep=" ").removesuffix(" 00:00:00")
    return f"position {printable(label)}"


class Overview(NamedTuple):
    """What a result shows of itself. `footnotes` are sentences that are not notes."""

    headline: str
    table: pd.DataFrame
    notes: Sequence[Note]
    footnotes: Sequence[str] = ()


class Displayed(Public):
    """A result that prints its `overview` as text, and as HTML in a notebook."""

    _internal = frozenset({"headline", "overview"})

    def overview(self) -> Overview:
        raise NotImplementedError

    def __repr__(self) -> str:
        headline, table, notes, footnotes = self.overview()
        rows = table.to_string(float_format=number, max_rows=_MOST_ROWS).splitlines()
        lines = [headline, *rows, *(f"Note: {note.tagged()}" for note in gather(notes)), *footnotes]
        return "\n".join(map(printable, lines))

    def _repr_html_(self) -> str:
        headline, table, notes, footnotes = self.overview()
        rows = table.to_html(float_format=number, max_rows=_MOST_ROWS, border=0)
        below = (
            f"<p>{escape(text)}</p>"
            for text in [*(f"⚠ {note.tagged()}" for note in gather(notes)), *footnotes]
        )
        return f"<p><b>{escape(headline)}</b></p>{rows}{''.join(below)}"
