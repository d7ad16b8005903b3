"""A book's risk by the model of its summed profit, with any options at their deltas."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from varzoo.books.amounts import zero_risk
from varzoo.books.modelling import cross_checks
from varzoo.books.modelling.components import Scenarios
from varzoo.books.valuation import ValuedBook
from varzoo.contract.inputs import uses_events
from varzoo.display import listed
from varzoo.forecast.drift import without_drift
from varzoo.models.volatility.filtered import FilteredFit
from varzoo.notes import Note, gather, listening, subject_of, warn_all
from varzoo.results.fit import Fit


@dataclass(frozen=True, eq=False)
class Linear:
    """`fit` is None if the book has no risk at all."""

    book: ValuedBook
    fit: Fit | None

    def risk(
        self, levels: float | Iterable[float], interval: float, horizon: int, quiet: bool
    ) -> pd.DataFrame:
        """The risk table. Unless `quiet`, it warns of the notes that fitting did not."""
        if self.fit is None:
            table = zero_risk(levels, interval, horizon)
            untold = table.attrs["notes"]
        else:
            with listening() as heard:
                table = self.fit.risk(levels, interval, horizon, quiet=quiet)
            table, widening = cross_checks.widened(table, self.book.revalued, self.book._rows)
            own = widening + self._events_ahead(horizon) + self.disagreement
            table.attrs["notes"] = gather(table.attrs["notes"], own)
            untold = heard + own
        if not quiet:
            warn_all(untold)
        return table

    def _events_ahead(self, horizon: int) -> list[Note]:
        due = self.book.lines.index[self._boost(horizon) > 0].unique()
        if not len(due):
            return []
        statement = f"Events in this horizon are for {listed(due)}."
        return [Note(statement, code="line-events-ahead", subject=subject_of(due))]

    def components(
        self, level: float, by: str, horizon: int, whole: dict[str, float]
    ) -> pd.DataFrame:
        """As `BookFit.components`. `whole` is the book's VaR and ES over the horizon."""
        daily = whole
        if horizon > 1:
            daily = self.risk(level, 0.9, 1, quiet=True)["predictive"].droplevel("level").to_dict()
        boosts = self._boost(horizon), self._boost(1)
        return self._scenarios.table(self.book.lines, by, level, horizon, (whole, daily), boosts)

    def hidden_by_drift(self, level: float, horizon: int) -> float:
        """How much higher the VaR would be at a mean return of zero, where that matters."""
        found = [] if self.fit is None else without_drift(self.fit.forecast(horizon), [level])
        return max([0.0, *(flat - var for _, var, flat in found)])

    @cached_property
    def disagreement(self) -> list[Note]:
        """A note if the lines and the model are far apart."""
        capital_base = self.fit.data.capital_base if self.fit and self._is_har else None
        shift = capital_base.shift[-1] if capital_base else 0.0
        return cross_checks.disagreement(self._lines_var, self._daily_var, np.exp(shift))

    @property
    def beyond(self) -> float:
        """Where they disagree, how many times the model's risk the lines imply. Otherwise 1."""
        return self._lines_var / self._daily_var if self.disagreement else 1.0

    @cached_property
    def _lines_var(self) -> float:
        return cross_checks.lines_var(self.book.revalued, self.book._rows)

    @cached_property
    def _daily_var(self) -> float:
        return 0.0 if self.fit is None else -self.fit.forecast().predictive.quantile(0.01).item()

    @cached_property
    def _scenarios(self) -> Scenarios:
        revalued = self.book.revalued
        returns = revalued.returns[self.book._rows]
        return Scenarios(returns, revalued.exposure, self.book._estimators.day_weights)

    def _boost(self, horizon: int) -> np.ndarray:
        """How much its events raise each line's variance, if the model reads them."""
        book, lines = self.book, len(self.book.revalued.lines)
        if book.schedule is None or not self._uses_events:
            return np.zeros(lines)
        return book.schedule.boost(lines, book.linear_pnl.index, horizon)

    @cached_property
    def _uses_events(self) -> bool:
        return self.fit is not None and uses_events(self.fit.model, self.fit.draws, self.fit.data)

    @property
    def _is_har(self) -> bool:
        return isinstance(self.fit, FilteredFit) and self.fit.model.volatility == "har"
