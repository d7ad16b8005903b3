"""What a report is about, and the one unit in which all its amounts are written."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from varzoo.books.book import Book
from varzoo.contract.overrides import within
from varzoo.contract.priors import own_priors
from varzoo.data.kind import PNL, Kind
from varzoo.data.observations import MIN_OBSERVATIONS, Observations, observe
from varzoo.data.periods import period_of
from varzoo.data.profit import check_position
from varzoo.data.text.vocabulary import AMOUNT, LOSS, Role, meaning, says_only
from varzoo.errors import InputError, printable
from varzoo.models.base import Model
from varzoo.models.volatility.filtered import seen_from
from varzoo.report import prose
from varzoo.results.fit import Fit

_UNDATED_YEAR = 250
"""The trading days in a year, as Basel counts them."""
_NAMELESS = LOSS | AMOUNT | {"levels", "pnl", "pn", "pl", "p", "l", "profit", "and"}
"""Words of a header that say what the values are, and not whose."""
_BRIEF_DRAWS = 250
"""For each chain of a supporting fit, which gives one number or a check, and prints no interval."""
_BRIEF_TUNE = 400
"""The draws that such a chain discards first."""


@dataclass(frozen=True, eq=False)
class Exposure:
    """A series with or without a position, or a book.

    Attributes
    ----------
    name
        What the reader calls it. Empty if nothing names it.
    data
        What the headline's model is fitted to. None for a book that has no risk.
    position
        The amount of `data` that is held, negative if short.
    reading
        The reader's account of the file.
    restored
        Whether `data` is already that of a short position, restored daily.
    """

    name: str
    data: Observations | None
    position: float | None = None
    book: Book | None = None
    reading: Mapping[str, Any] = field(default_factory=dict)
    restored: bool = False
    signals: Any = None

    @classmethod
    def of_series(
        cls, values: Any, position: float | None, file: str | None = None, **options: Any
    ) -> Self:
        """`file` names a series whose header does not, and `options` go to `observe`."""
        data = observe(values, **options)
        check_position(position, data.kind)
        reading = getattr(values, "attrs", {}).get("reading", {})
        name = _asset_in(data.names[0]) or _stem(file or reading.get("file"))
        return cls(printable(name), data, position, reading=reading)

    @classmethod
    def of_book(cls, book: Book, signals: Any, file: str | None = None) -> Self:
        if book.has_options:
            return cls(printable(_stem(file)), observe(book.pnl, PNL), book=book, signals=signals)
        data = book.observed(signals) if book.pnl.any() else None
        return cls(printable(_stem(file)), data, book=book)

    @property
    def series(self) -> Observations:
        if self.data is None:
            raise InputError("The book's value never moves, so it has no risk to test.")
        return self.data

    @property
    def repriced(self) -> bool:
        """Whether it is a book with options, whose risk is no one model's of `data`."""
        return self.book is not None and self.book.has_options

    @property
    def kind(self) -> Kind:
        return PNL if self.data is None else self.data.kind

    @property
    def mirrored(self) -> bool:
        """Whether the holder loses when `data` rises."""
        return self.position is not None and self.position < 0

    @property
    def short(self) -> bool:
        return self.mirrored or self.restored

    @cached_property
    def held(self) -> Observations:
        """The series as its holder sees it, so that the tail that is tested is the one at risk."""
        if not self.mirrored:
            return self.series
        return replace(self.series, values=-self.series.values)

    @property
    def gains(self) -> np.ndarray:
        if self.held.capital_base:
            return self.held.capital_base.profit(self.held.values)
        return self.kind.gains(self.held.values)

    @cached_property
    def tested(self) -> Self:
        """As it is backtested: a book, on its real days alone."""
        if self.book is None or self.repriced or not self.book.revalued.stand_ins:
            return self
        if self.book.real_days.sum() < MIN_OBSERVATIONS:
            return replace(self, data=self.series.rows(self.book.real_days))
        return replace(self, data=self.book.observed(self.series.signals, real=True))

    def as_long(self) -> Self:
        """The same short position as a long one in its own returns, for a model of losses only."""
        data = self.series
        values = self.held.values
        if self.kind.is_return:
            if data.values.max() >= np.log(2) * data.per_unit:
                raise InputError("The price once doubled, which would wipe out a short position.")
            values = np.log1p(-np.expm1(data.values / data.per_unit)) * data.per_unit
        size = abs(self.position or 0)
        return replace(self, data=replace(data, values=values), position=size, restored=True)

    @cached_property
    def dates(self) -> pd.DatetimeIndex | None:
        """The dates of the rows, if they have any and are in order."""
        index = self.book.pnl.index if self.book and self.data is None else self.series.index
        if isinstance(index, pd.PeriodIndex):
            index = index.to_timestamp()
        if isinstance(index, pd.DatetimeIndex) and index.is_monotonic_increasing:
            return index
        return None

    @cached_property
    def period(self) -> str:
        """What one row is: "day", "week" and so on, or "loss"."""
        if not self.kind.is_time_series:
            return self.kind.value_name.lower()
        return "day" if self.dates is None else period_of(self.dates)

    def periods(self, count: int) -> str:
        """A number of rows in words, such as "20 days"."""
        if count == 1:
            return f"1 {self.period}"
        if not self.kind.is_time_series:
            return f"{count:,} {self.kind.plural}"
        return f"{count:,} {self.period}s"

    def span(self, count: int) -> str:
        """What follows "the next": "day" for one row, and "20 days" for twenty."""
        return self.period if count == 1 else self.periods(count)

    @cached_property
    def year(self) -> int:
        """How many of the latest rows make the last year."""
        if self.dates is None:
            return min(_UNDATED_YEAR, len(self.series))
        return int((self.dates > self.dates[-1] - pd.DateOffset(years=1)).sum())

    def loss(self, size: Any) -> Any:
        """A loss in the units of `held`, in those of the page. Percent is kept as a fraction."""
        if not self.kind.is_return:
            return size * abs(self.position or 1)
        size = size / self.series.per_unit
        if self.position is None:
            return size
        return -self.position * np.expm1(-np.sign(self.position) * size)

    def write(self, amount: float) -> str:
        """An amount in the units of the page."""
        return prose.amounts(self.kind, self.position)(amount)

    def say(self, amount: float) -> str:
        """An amount in the units of the page, with its currency if that is known."""
        if self.book is None:
            return self.write(amount)
        return f"{self.write(amount)} {self.book.currency}"

    @property
    def in_percent(self) -> bool:
        return self.position is None and self.kind.is_return


def _asset_in(header: str) -> str:
    """AAPL of "AAPL.Close", and nothing of "Close" or "P&L"."""
    role, rest = meaning(header)
    if not rest or says_only(header, _NAMELESS):
        return ""
    return rest if role <= Role.PRICE else header


def _stem(file: str | None) -> str:
    """SAP.DE of "prices/SAP.DE.csv.gz"."""
    if file is None or file == "-":
        return ""
    path = Path(file)
    if path.suffix in (".gz", ".bz2", ".xz"):
        path = path.with_suffix("")
    return path.stem


def supporting_fit(model: Model, exposure: Exposure, **options: Any) -> Fit:
    """A short fit to the series as its holder sees it, for the checks or for a rival's VaR."""
    brief: dict[str, Any] = {"draws": _BRIEF_DRAWS, "tune": _BRIEF_TUNE}
    return as_held(model, exposure).fit(exposure.held, **brief | options)


def as_held(model: Model, exposure: Exposure) -> Model:
    if not exposure.short:
        return model
    if any(map(own_priors, within(model))):
        raise InputError(
            "A short position is tested on the series turned upside down, for which your priors "
            "were not stated. Report on the position's own profit and loss, with kind='pnl', "
            "and with priors stated in money."
        )
    return seen_from(-1, model, exposure.kind)
