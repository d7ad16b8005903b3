"""Holdings, valued today and revalued over history: all of a book that needs no model."""

from __future__ import annotations

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from varzoo.books import shocks, stress
from varzoo.books.estimators import CURRENT
from varzoo.books.instruments.notes import on_bonds, on_options
from varzoo.books.instruments.valuing import bond_returns, sensitivities
from varzoo.books.lines import as_held
from varzoo.books.market.backfill import MOST_STOOD_IN
from varzoo.books.market.prices import Prices
from varzoo.books.modelling.capital_base import on_capital_base
from varzoo.books.modelling.events import Schedule
from varzoo.books.modelling.signals import opens_and_volume
from varzoo.books.moves import History
from varzoo.books.notes import implied_gaps, on_history
from varzoo.books.reconciliation.reconcile import reconcile
from varzoo.books.reconciliation.record import Record
from varzoo.books.revaluation import Request, revalue
from varzoo.data.alignment import DAYS_AHEAD, RANGE, align
from varzoo.data.events.calendar import days_ahead
from varzoo.data.holdings.lines import as_statement
from varzoo.data.observations import MIN_OBSERVATIONS, Observations, observe
from varzoo.data.periods import period_of
from varzoo.data.window import Day, Window
from varzoo.display import Displayed, Overview, amount, counted, readable, when
from varzoo.errors import InputError
from varzoo.notes import Note, gather

HELD_FIXED = Note(
    "Today's holdings are held fixed, in money, on every past day. This tests the model on the "
    "book as it is now, not the record of what was held then.",
    code="backtest-holdings-fixed",
)
HELD_OPTIONS = Note(
    "On every past day, each option has today's moneyness, days to expiry and implied volatility, "
    "and is priced again after that day's moves. This tests the forecasts of those moves, and not "
    "the pricing. Where no series of implied volatility is named, its risk is not tested at all.",
    code="backtest-holdings-fixed",
    severity="caution",
    subject="options",
)
_BY_ROWS = "pnl", "linear_pnl", "signals", "real_days"


class ValuedBook(Displayed):
    """See `varzoo.Book`, which adds the fits."""

    _events: pd.DataFrame | None = None
    _estimators = CURRENT
    _internal = frozenset(
        {"history", "linear_pnl", "prices", "real_days", "record", "revalued", "schedule"}
        | {"aged", "all_signals", "has_options", "observed", "over_last"}
        | {"backtest_notes", "long_and_short"}
    )

    def _revalue(
        self, prices: Prices, request: Request, last: int | None, notes: list[Note], record: Record
    ) -> None:
        self.prices = prices
        self.record = record
        self._last = last
        self.revalued = revalued = revalue(request, prices, self._estimators.backfill_noise, notes)
        self._rows = slice(None if last is None else -last, None)
        self.value, self.currency, self.date = revalued.value, request.currency, revalued.days[-1]
        events, self.schedule = self._events, None
        if events is not None:
            self.schedule = Schedule.of(events, revalued.lines, revalued.days[1:], notes)
        self.history = History(revalued)
        yearly = revalued.returns[-250:].std(axis=0) * np.sqrt(250)
        self.notes = gather(
            prices.notes,
            notes,
            on_options(revalued.lines, yearly),
            on_bonds(revalued.lines, prices.curve, self.date),
            implied_gaps(self.history, self._rows),
            on_history(revalued, self._rows),
        )

    def over_last(self, days: int) -> Self:
        """The same book, fitted to fewer days."""
        other = copy(self)
        other._last, other._rows = days, slice(-days, None)
        for name in _BY_ROWS:
            vars(other).pop(name, None)
        return other

    def aged(self, horizon: int) -> Self:
        """The same book, with the returns of its bonds as they will be at the horizon's end."""
        if horizon == 1 or not self.history.bonds:
            return self
        other, revalued = copy(self), self.revalued
        returns, curve, days = revalued.returns.copy(), self.prices.curve, revalued.days
        assert curve is not None
        for at, bond in self.history.bonds.items():
            now, then = (1 + bond_returns(bond, curve, days, k) for k in (1, horizon))
            returns[:, at] = (1 + returns[:, at]) * np.nan_to_num(then / now, nan=1.0) - 1
        returns[np.abs(returns) < 1e-14] = 0
        other.revalued = replace(revalued, returns=returns)
        for name in _BY_ROWS:
            vars(other).pop(name, None)
        return other

    @property
    def has_options(self) -> bool:
        return bool(self.history.options)

    @property
    def sensitivities(self) -> pd.DataFrame:
        """How each line's value answers to the market, as a DataFrame by asset.

        `delta` is the money in the underlying that moves as the line does, `gamma` the change in
        that for a 1% rise, and `vega` the gain from one more point of implied volatility. An option
        also has its `implied_volatility`, `rate` and `dividend_yield`. A bond that is priced from
        the curve has its `duration` in years, its `spread` and its `accrued` interest.
        """
        return readable(sensitivities(self.revalued.lines, self.prices.curve, self.date))

    @property
    def lines(self) -> pd.DataFrame:
        """The holdings, as a DataFrame by asset.

        The columns are each line's `group`, `currency`, `quantity` and last `price`; its `value` in
        the book's currency, which is negative if short; its `kind`; and its `exposure`, the money
        that moves with its price. That is its value, except for a future, which has none, and an
        option, for which it is the delta in money.
        """
        columns = ["group", "currency", "quantity", "price", "value", "kind", "exposure"]
        return readable(self.revalued.lines.set_index("asset")[columns])

    @property
    def reconciliation(self) -> pd.DataFrame:
        """Each line's value as the statement gives it and as the book has it, by asset.

        The columns are its `kind`, which is "left out" for what the book does not hold; `stated`,
        NaN if the statement gives no value or price; our `value`; and the `difference`, ours less
        the stated. All are in the book's currency.
        """
        return readable(self.record.table(self.revalued.lines))

    @cached_property
    def pnl(self) -> pd.Series:
        """What today's holdings would have made on each past day, in money, gains positive."""
        if not self.has_options:
            return self.linear_pnl
        pnl = pd.Series(self.history.daily(self._rows), self.linear_pnl.index, name="book")
        pnl.attrs["kind"] = "pnl"
        return pnl

    @cached_property
    def linear_pnl(self) -> pd.Series:
        """The same with each option at its delta."""
        revalued = self.revalued
        pnl = pd.Series(revalued.pnl, revalued.days[1:], name="book").iloc[self._rows]
        pnl.attrs["kind"] = "pnl"
        return pnl

    @cached_property
    def signals(self) -> pd.DataFrame | None:
        """The lines' daily ranges, weighted by exposure, or None if too few have highs and lows."""
        ranges = self.revalued.range[self._rows]
        recent = ranges[-len(ranges) // 2 :], ranges[-5:]
        if any(np.isnan(each).mean() > 0.5 for each in recent):
            return None
        return pd.DataFrame({RANGE: ranges}, self.linear_pnl.index)

    def all_signals(self, next_day: object = None) -> pd.DataFrame | None:
        """`signals` with the lines' opens and volume and the calendar, as the commands use them."""
        if (ahead := days_ahead(self.linear_pnl.index, next_day)) is None:
            return self.signals
        more = (
            opens_and_volume(self.revalued, self.prices).iloc[self._rows].dropna(axis=1, how="all")
        )
        return pd.concat([self.signals, more.assign(**{DAYS_AHEAD: ahead})], axis=1)

    def replay(self, start: Day, end: Day = None) -> pd.DataFrame:
        """What today's holdings would make if held untouched through some past days.

        Parameters
        ----------
        start
            The first day whose return counts, such as "2020-02-20". A month ("2020-03") or a year
            stands for the whole of it.
        end
            The last day, which is included. None replays only the day, month or year of `start`.

        Returns
        -------
        pandas.DataFrame
            Indexed by asset: each line's `group`, `currency` and `value`, its simple `return` as a
            fraction, and its `pnl`, negative for a loss. Value, return and profit are measured in
            the book's currency. `attrs["pnl"]` is the total, and `attrs["of_value"]` its share of
            the net value.
        """
        return stress.replay(self.history, Window.of(start, start if end is None else end, None))

    def worst(self, count: int = 5, days: int = 1) -> pd.DataFrame:
        """The worst past spells for today's holdings, none overlapping.

        Parameters
        ----------
        count
            The most spells to list.
        days
            The length of each spell, in the book's days.

        Returns
        -------
        pandas.DataFrame
            Indexed by each spell's `start`, worst first. The columns are:

            - `end`: its last day.
            - `pnl`, `of_value`: the book's profit, negative for a loss, in money and as a share of
              the net value.
            - `worst_line`, `its_pnl`: the line that lost most, and its profit.
            - `stood_in`: the share of the gross exposure whose returns were estimated, because it
              had no prices then.
        """
        return stress.worst(self.history, count, days)

    def shock(self, moves: Any) -> pd.DataFrame:
        """What today's holdings would make if named series moved by given amounts.

        The other lines move as they are expected to, given those. That is estimated by least
        squares on up to 1,000 of the latest days.

        Parameters
        ----------
        moves
            Simple returns by name, as a dict or Series: {"SPY": -0.1} is a fall of 10%. Any series
            among the prices may be named, exchange rates included. "volatility" is a
            relative change in every implied volatility, and "curve" a rise in every yield, with
            0.01 for one percentage point. No time passes.

        Returns
        -------
        pandas.DataFrame
            Indexed by asset: each line's `group`, `currency` and `value`, its simple `return` as a
            fraction, and its `pnl`, negative for a loss. Value, return and profit are measured in
            the book's currency. `attrs["pnl"]` is the total, and `attrs["of_value"]` its share of
            the net value.
        """
        return shocks.shock(self.history, moves)

    def stressed(
        self,
        levels: Any = (0.95, 0.99),
        interval: float = 0.9,
        horizon: int = 1,
        seed: int | None = None,
    ) -> pd.DataFrame:
        """Historical VaR and ES on the worst twelve months, those with the highest 99% VaR.

        Parameters
        ----------
        levels
            One confidence level, such as 0.99, or several.
        interval
            The probability inside the central bootstrap interval.
        horizon
            The number of days that the loss covers. Beyond one, it adds up days drawn independently
            from those months.
        seed
            Fixes the bootstrap and any simulation. None gives fresh random numbers.

        Returns
        -------
        pandas.DataFrame
            Indexed by (measure, level), positive for a loss and in the book's currency.
            `predictive` is the estimate, and `of_value` its share of the net value. `mean`,
            `median`, `lower`, `upper`, `mcse`, `ess` and `r_hat` describe the bootstrap copies.
            `attrs["start"]` and `attrs["end"]` date the twelve months.
        """
        return stress.stressed(self.history, levels, interval, horizon, seed)

    def headline(self) -> str:
        """The size, value and history of the book, in one line."""
        days = self.linear_pnl.index
        return (
            f"{counted(len(self.lines), 'line')} worth {amount(self.value)} {self.currency} on "
            f"{when(self.date)} ({self.long_and_short()}), revalued over "
            f"{counted(len(days), period_of(self.revalued.days))} from {when(days[0])}"
        ) + "".join(f". {clause}" for clause in filter(None, [self.record.beside(self.value)]))

    def long_and_short(self) -> str:
        """Such as "long 1,200, short 300"."""
        exposure = self.revalued.exposure
        return (
            f"long {amount(exposure.clip(0).sum())}, short {amount(-exposure.clip(None, 0).sum())}"
        )

    def overview(self) -> Overview:
        return Overview(self.headline(), self.lines, self.notes)

    @cached_property
    def real_days(self) -> np.ndarray:
        """Which rows of `pnl` owe next to nothing to stand-ins."""
        return self.revalued.stood_in_share(self._rows) <= MOST_STOOD_IN

    def observed(self, signals: Any, real: bool = False) -> Observations:
        """What a model is fitted to. A backtest takes only the `real` days, with no stand-ins."""
        revalued, pnl = self.revalued, self.linear_pnl
        returns = revalued.returns[self._rows]
        if real and revalued.stand_ins:
            returns = np.where(revalued.stood_in[self._rows], 0.0, returns)[self.real_days]
            pnl = pd.Series(returns @ revalued.exposure, pnl.index[self.real_days], name=pnl.name)
            if len(pnl) < MIN_OBSERVATIONS:
                raise InputError("There are too few days on which the lines all have prices.")
            signals = align(signals, self.linear_pnl.index)
        if not pnl.any():
            raise InputError("The book's value never moves, so it has no risk to test.")
        data = observe(pnl, "pnl", signals=signals)
        if self.schedule is not None:
            data = replace(
                data, events=self.schedule.dummies(returns, revalued.exposure, pnl.index)
            )
        return on_capital_base(data, returns, revalued.lines)

    def backtest_notes(self) -> list[Note]:
        """What a backtest of this book means."""
        notes = [HELD_FIXED]
        if self.has_options:
            notes.append(HELD_OPTIONS)
            if self.revalued.stand_ins:
                notes.append(
                    Note(
                        "Stand-ins, which are estimated from later days, count in it as real "
                        "prices.",
                        code="history-backfilled",
                    )
                )
            return notes
        fake = int((~self.real_days).sum())
        if self.revalued.stood_in[self._rows].any():
            notes.append(
                Note(
                    "A backtest uses no stand-in, since those are estimated from later days. It "
                    f"leaves out the {fake:,} of {len(self.pnl):,} days on which over "
                    f"{MOST_STOOD_IN:.0%} of the book has no prices, and holds smaller lines still "
                    "until they have.",
                    code="history-backfilled",
                    severity=None if fake else "info",
                )
            )
        return notes

    def _shared_events(self) -> pd.DataFrame | None:
        shared = None if self._events is None else self._events[self._events["asset"] == ""]
        return shared if shared is not None and len(shared) else None

    def _holding(self, holdings: Any, value: float, keep: bool) -> Self:
        """A book of `holdings` on the same days, with this book's lines too if `keep`.

        Otherwise it is a benchmark, and is scaled to be worth `value`.
        """
        own = self.revalued.lines
        notes: list[Note] = []
        statement = as_statement(holdings)
        lines, _, record = reconcile(
            statement, self.prices, notes, self.currency, self.date, held=own
        )
        if keep:
            lines = pd.concat([as_held(own, self.currency), lines], ignore_index=True)
            record = self.record  # what was left out still is
        other = object.__new__(type(self))
        other._estimators = self._estimators
        other._events = self._events if keep else self._shared_events()
        request = Request(lines, self.currency, value, None, self.date, self.revalued.days)
        other._revalue(self.prices, request, self._last, notes, record)
        net = other.revalued.lines["value"].sum()
        if not keep and lines["weight"].isna().all() and net > 0:
            scaled = other.revalued.lines.copy()
            scaled[["quantity", "exposure", "value"]] *= value / net
            other.revalued = replace(other.revalued, lines=scaled)
            other.history = History(other.revalued)
        other.notes = [note for note in other.notes if note not in self.notes]
        return other
