"""The risk of a book with options: its risk factors filtered, drawn together, and all repriced.

Each scenario takes every factor's residual from the same past day, and rescales it to today's
volatility. The lines on no option's underlying are one more factor, as a whole.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from varzoo.books.instruments.implied import relation_for
from varzoo.books.moves import Group, Moves, faded
from varzoo.books.repricing.factors import Factor, as_series
from varzoo.books.valuation import ValuedBook
from varzoo.data.alignment import RANGE
from varzoo.data.observations import Observations

MOST_DAYS = 2500
REACH = 2.5
"""Each group is also priced with its volatilities so many standard deviations lower and higher."""
_CELLS, _PATHS = 5_000_000, (5000, 20_000)


class Outcomes(NamedTuple):
    """Profits by scenario.

    Attributes
    ----------
    lines, linear
        By scenario and line; and the whole book's, with options at their deltas.
    shifts
        Of shape (2, group, scenario): what each group gains at its lower and higher volatility.
    sizes
        By group and past day, each residual's size, which shows how the groups' doubts go together.
    """

    lines: np.ndarray
    linear: np.ndarray
    shifts: np.ndarray
    sizes: np.ndarray


class Factors:
    """The series behind a book's risk factors, over all its days."""

    def __init__(self, book: ValuedBook):
        self.book, self.history, self.days = book, book.history, book.revalued.days[1:]
        grouped = [at for each in self.history.groups.values() for at in each]
        self.rest = np.setdiff1d(np.arange(len(book.revalued.lines)), grouped)

    def of(self, group: Group) -> dict[str, tuple[Observations, int]]:
        """Each one's moves, and whether its volatility rises after falls (1) or rises (−1)."""
        history, prices, days = self.history, self.book.prices, self.days
        ranges = pd.DataFrame({RANGE: prices.field(group.underlying, "range", days)}, days)
        signals = ranges if ranges[RANGE].notna().mean() > 0.5 else None
        return {
            "spot": (as_series(history.spot(group), days, signals, self._dummies(group)), 1),
            "implied": (as_series(history.implied(group), days), -1),
            "currency": (as_series(history.currency(group), days), 0),
        }

    def others(self, returns: np.ndarray) -> tuple[Observations, int]:
        """The other lines' summed profit, from the returns of all."""
        exposure = self.book.revalued.exposure[self.rest]
        dummies = None if self.book.schedule is None else self.book.schedule.among(self.rest)
        events = dummies and dummies.dummies(returns[:, self.rest], exposure, self.days)
        net = np.sign(exposure[returns[:, self.rest].any(axis=0)].sum())
        events = events if events is not None and events.shape[1] else None
        return as_series(returns[:, self.rest] @ exposure, self.days, events=events), int(net)

    def _dummies(self, group: Group) -> pd.DataFrame | None:
        if (schedule := self.book.schedule) is None:
            return None
        own = [schedule.own[at] for at in self.history.groups[group] if at in schedule.own]
        dummies = pd.concat([schedule.shared, *own[:1]], axis=1)
        return dummies.loc[:, ~dummies.columns.duplicated()] if dummies.shape[1] else None


class Scenarios:
    """Over the days that the book is fitted to."""

    def __init__(self, book: ValuedBook):
        self.book, self.history, self._factors = book, book.history, Factors(book)
        self.days = min(len(book.linear_pnl), MOST_DAYS)
        self._rows, self._latest = slice(-self.days, None), dict[int, Outcomes]()

    @cached_property
    def _filtered(self) -> dict[Group, list[Factor]]:
        """Groups that share a series share its filter."""
        known: dict[tuple[str, ...], Factor] = {}
        found = {}
        for group in self.history.groups:
            names = group[:1], ("", *group[:2]), ("", "", "", group.currency)
            for name, (data, leverage) in zip(names, self._factors.of(group).values(), strict=True):
                if name not in known:
                    known[name] = Factor(data.rows(self._rows), leverage)
            found[group] = [known[name] for name in names]
        return found

    def over(self, horizon: int) -> Outcomes:
        """One day has each past day once. A longer horizon has paths of days drawn at random."""
        if horizon not in self._latest:
            self._latest = {k: v for k, v in self._latest.items() if k == 1}
            rows = np.arange(self.days)[None]
            if horizon > 1:
                paths = int(np.clip(_CELLS // max(len(self.history.lines), horizon), *_PATHS))
                rows = np.random.default_rng(0).integers(self.days, size=(horizon, paths))
            self._latest[horizon] = self._priced(rows)
        return self._latest[horizon]

    def _priced(self, rows: np.ndarray) -> Outcomes:
        history, exposure = self.history, self.book.revalued.exposure
        lines, linear = np.zeros((rows.shape[1], len(exposure))), np.zeros(rows.shape[1])
        elapsed, shifts, sizes = history.elapsed(len(rows)), [], []
        for group, (spot, implied, currency) in self._filtered.items():
            fading = relation_for(group.underlying).kept
            moves = Moves(
                spot.days(rows).cumsum(axis=0),
                faded(implied.days(rows), fading),
                currency.days(rows).sum(axis=0),
            )
            for at, profit in history.profits(group, moves, elapsed):
                lines[:, at] = profit
                delta = exposure[at] * np.expm1(moves.spot[-1]) * np.exp(moves.currency)
                linear += delta if at in history.options else profit
            own = lines[:, history.groups[group]].sum(axis=1)
            doubts = np.array([_doubt(spot, len(rows)), _doubt(implied, len(rows))])
            ends = (moves.times(*np.exp(side * REACH * doubts)) for side in (-1, 1))
            shifts.append(
                [sum(k for _, k in history.profits(group, end, elapsed)) - own for end in ends]
            )
            sizes.append(np.abs(spot.residuals))
        returns = self.book.aged(len(rows)).revalued.returns
        data, leverage = self._factors.others(returns)
        if data.values[self._rows].any():
            factor, rest = Factor(data.rows(self._rows), leverage), self._factors.rest
            past, growth = np.log1p(returns[self._rows][:, rest]), 0.0
            for day, times in zip(rows, factor.rescaling(rows), strict=True):
                growth += past[day] * times[:, None]
            lines[:, rest] = np.expm1(growth) * exposure[rest]
            linear += (own := lines[:, rest].sum(axis=1))
            shifts.append([own * np.expm1(k * REACH * _doubt(factor, len(rows))) for k in (-1, 1)])
            sizes.append(np.abs(factor.residuals))
        return Outcomes(lines, linear, np.swapaxes(shifts, 0, 1), np.array(sizes))


def _doubt(factor: Factor, horizon: int) -> float:
    """Over several days the scenarios are not resampled, so the sample's doubt is added here."""
    squares = factor.residuals**2
    sampling = squares.var() / max(4 * len(squares) * squares.mean() ** 2, 1e-300)
    return float(np.sqrt(factor.doubt**2 + sampling * (horizon > 1)))
