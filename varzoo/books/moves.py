"""The past moves of what a book's options depend on, and the options' profit in any scenario."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from varzoo.books.instruments.bond import Bond
from varzoo.books.instruments.implied import noise_for, recent_volatility, relation_for
from varzoo.books.instruments.option import Option
from varzoo.books.instruments.terms import held_in
from varzoo.books.market.calendar import on_days
from varzoo.books.revaluation import Revaluation
from varzoo.data.events.calendar import coming_days, daily_dates
from varzoo.data.text.currencies import major
from varzoo.risk.distribution import MAX_LOG_RETURN


class Group(NamedTuple):
    """Lines that depend on the same risk factors. `implied` is "" where no series is named."""

    underlying: str
    implied: str
    currency: str


class Moves(NamedTuple):
    """Log changes from today, by scenario. `spot` has a row for each day of the horizon.

    `level`, if given, is the relative change in every option's volatility, in place of `implied`.
    """

    spot: np.ndarray
    implied: np.ndarray
    currency: np.ndarray
    level: float | None = None

    def times(self, spot: float, implied: float) -> "Moves":
        return Moves(spot * self.spot, implied * self.implied, self.currency)


class History:
    """`groups` has the positions of the options, and of the other lines on their underlyings."""

    def __init__(self, revalued: Revaluation):
        self.revalued, self.lines, self.today = revalued, revalued.lines, revalued.days[-1]
        self.options, self.bonds = held_in(self.lines, Option), held_in(self.lines, Bond)
        named = {option.underlying: option.implied for option in self.options.values()}
        self.groups: dict[Group, list[int]] = {}
        for at, line in enumerate(self.lines.itertuples()):
            if line.series in named:
                implied = self.options[at].implied if at in self.options else named[line.series]
                self.groups.setdefault(
                    Group(line.series, implied, major(line.currency)), []
                ).append(at)
        self._implied: dict[Group, tuple[np.ndarray, np.ndarray]] = {}

    @cached_property
    def _local(self) -> np.ndarray:
        return np.log1p(self.revalued.local_returns(slice(None)))

    def spot(self, group: Group) -> np.ndarray:
        """The underlying's log return on each past day."""
        return self._local[:, self.groups[group][0]]

    def currency(self, group: Group) -> np.ndarray:
        return np.log(self.revalued.rates[group.currency]).diff().fillna(0).to_numpy()[1:]

    def named(self, group: Group) -> np.ndarray:
        """The log change of its series of implied volatility, and NaN where there is none."""
        days, prices = self.revalued.days, self.revalued.prices
        if not group.implied:
            return np.full(len(days) - 1, np.nan)
        panel = prices.panel([group.implied], days[-1], days)
        levels = np.where(panel.adjusted > 0, panel.adjusted, np.nan)
        return np.diff(np.log(on_days(levels, panel.dates.get_indexer(days))[0][:, 0]))

    def implied(self, group: Group, noisy: bool = True) -> np.ndarray:
        """`named`, with the learnt relation standing in. Its noise is no part of any real day."""
        if group not in self._implied:
            returns, relation, own = (
                self.spot(group),
                relation_for(group.underlying),
                self.named(group),
            )
            expected = relation.expected(returns / recent_volatility(returns)[:-1])
            noise = relation.noise * noise_for(group.underlying, self.revalued.days[1:])
            self._implied[group] = np.where(np.isnan(own), expected, own), noise * np.isnan(own)
        expected, noise = self._implied[group]
        return expected + noisy * noise

    def elapsed(self, horizon: int) -> np.ndarray:
        """The calendar days from today to each of the coming rows."""
        if (days := daily_dates(self.revalued.days)) is None:
            step = np.median(self.revalued.days.diff()[1:].days)
            return step * np.arange(1, horizon + 1)
        return (coming_days(days, horizon) - self.today).days.to_numpy()

    def through(
        self, group: Group, rows: np.ndarray, noisy: bool = True, real: bool = True
    ) -> Moves:
        """If the days in each column of `rows` came next.

        A change in implied volatility fades, unless it is a series' own over `real` spells.
        """
        kept = 1.0 if real and group.implied else relation_for(group.underlying).kept
        implied = faded(self.implied(group, noisy)[rows], kept)
        return Moves(
            self.spot(group)[rows].cumsum(axis=0), implied, self.currency(group)[rows].sum(axis=0)
        )

    def profits(
        self, group: Group, moves: Moves, elapsed: np.ndarray
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Each of the group's lines, with its profit in the book's currency."""
        growth, rate = np.exp(moves.spot.clip(None, MAX_LOG_RETURN)), np.exp(moves.currency)
        relation = relation_for(group.underlying)
        for at in self.groups[group]:
            size, spot, price, value, exposure = self._sizes[at]
            if (option := self.options.get(at)) is None:
                yield at, exposure * (growth[-1] - 1) * rate + value * (rate - 1)
                continue
            left = option.days_left(self.today)
            # One that expires on the way is settled at the last close before that.
            day = max(int(elapsed.searchsorted(left, side="right")) - 1, 0)
            reach = 1.0 if group.implied else relation.reach(left)
            vol = np.exp(reach * moves.implied) if moves.level is None else 1 + moves.level
            worth = option.price(spot * growth[day], left - elapsed[-1], vol)
            yield at, size * (worth * rate - price)

    @cached_property
    def _sizes(self) -> np.ndarray:
        lines = self.lines
        size = lines["quantity"] * lines["factor"] * lines["rate"]
        return np.column_stack([size, lines[["spot", "price", "value", "exposure"]]])

    def repriced(
        self, linear: np.ndarray, moves: Callable[[Group], Moves], elapsed: np.ndarray
    ) -> np.ndarray:
        """Profits by scenario and line: those that are given, with the options' priced afresh."""
        for group in self.groups:
            for at, profit in self.profits(group, moves(group), elapsed):
                if at in self.options:
                    linear[:, at] = profit
        return linear

    def spells(self, first: np.ndarray, days: int) -> np.ndarray:
        """Profits by spell and line, if the real days from each of `first` came next."""
        revalued, rows = self.revalued, first + np.arange(days)[:, None]
        # After a wild tick, a stand-in or a future in another currency can seem to lose over 100%.
        returns = revalued.expected.clip(np.nextafter(-1, 0))
        growth = np.cumulative_sum(np.log1p(returns), axis=0, include_initial=True)
        profits = np.expm1(growth[first + days] - growth[first]) * revalued.exposure
        if not (self.options or self.bonds):
            return profits
        elapsed = self.elapsed(days)
        if (curve := revalued.prices.curve) is not None and self.bonds:
            moved, rates = curve.on(revalued.days), revalued.rates
            zeros = curve.zeros(self.today, moved[first + days] - moved[first])
            for at, bond in self.bonds.items():
                size, _, price, *_ = self._sizes[at]
                rate = rates[major(self.lines["currency"].iat[at])].to_numpy()
                worth = (
                    bond.price(zeros, self.today, elapsed[-1]) * rate[first + days] / rate[first]
                )
                profits[:, at] = np.where(np.isnan(worth), profits[:, at], size * (worth - price))
        return self.repriced(profits, lambda group: self.through(group, rows, noisy=False), elapsed)

    def profiles(self, horizon: int, most: int = 4) -> dict[str, tuple[np.ndarray, ...]]:
        """By underlying, the riskiest first: simple moves, the profit on its lines, and delta's."""
        found: dict[str, tuple[np.ndarray, ...]] = {}
        for group, lines in self.groups.items():
            width = np.clip(8 * self.spot(group)[-250:].std() * np.sqrt(horizon), 0.03, 0.6)
            moves = np.linspace(-width, width, 121)
            path = Moves(np.tile(np.log1p(moves), (horizon, 1)), np.zeros(1), np.zeros(1))
            profit = sum(k for _, k in self.profits(group, path, self.elapsed(horizon)))
            _, *before = found.get(group.underlying, (moves, 0 * moves, 0 * moves))
            delta = self.revalued.exposure[lines].sum()
            found[group.underlying] = moves, before[0] + profit, before[1] + delta * moves
        return dict(sorted(found.items(), key=lambda each: each[1][1].min())[:most])

    def daily(self, rows: slice) -> np.ndarray:
        """The book's profit on each of those past days, with every option priced afresh."""
        revalued = self.revalued
        days = np.arange(len(revalued.returns))[None, rows]
        linear = revalued.returns[rows] * revalued.exposure
        return self.repriced(linear, lambda group: self.through(group, days), self.elapsed(1)).sum(
            axis=1
        )


def faded(changes: np.ndarray, kept: float) -> np.ndarray:
    """The sum of daily changes, by column, of which a share `kept` is left each day."""
    return kept ** np.arange(len(changes))[::-1] @ changes
