"""Today's holdings, valued, and their returns on each past day in the book's currency."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from varzoo.books.instruments.bond import Bond
from varzoo.books.instruments.terms import held_in
from varzoo.books.instruments.valuing import bond_returns, priced
from varzoo.books.lines import valued
from varzoo.books.market import backfill
from varzoo.books.market.calendar import STALE_DAYS, carried, on_days, open_days
from varzoo.books.market.exchange import Route, rate_along, routes_to
from varzoo.books.market.prices import Panel, Prices
from varzoo.data.text.currencies import major
from varzoo.display import listed, quoted, when
from varzoo.errors import InputError
from varzoo.notes import Note, subject_of

_MOST_STALE = 0.25
"""If more of the gross exposure has stale prices, the book is valued on an earlier day."""
_ENOUGH_DAYS = 1000
"""Beyond this many days, history goes back only as far as half of the book has prices."""
_RANGE_COVER = 2 / 3
"""The share of the lines' risk that must have a high and a low for the range to be a signal."""


class Request(NamedTuple):
    """What to revalue. `days` fixes the calendar, so that two books can be compared."""

    lines: pd.DataFrame
    currency: str
    value: float | None
    start: pd.Timestamp | None
    end: pd.Timestamp | None
    days: pd.DatetimeIndex | None = None


@dataclass(frozen=True, eq=False)
class Revaluation:
    """Arrays have a row for each of `days[1:]`, and a column for each of `lines`.

    Attributes
    ----------
    returns, stood_in
        Simple returns in the book's currency, and where they are not the line's own.
    rates
        By day, each currency's worth in the book's.
    ages
        By day and series, how many days old the price is, or −1 before the first. Exchange
        rates come last.
    own_returns
        For the same series, each in its own currency. NaN on a day without a new price.
    late
        The series whose prices end so early that they set the date of the valuation.
    """

    lines: pd.DataFrame
    value: float
    days: pd.DatetimeIndex
    returns: np.ndarray
    stood_in: np.ndarray
    stand_ins: dict[int, backfill.StandIn]
    range: np.ndarray
    rates: pd.DataFrame
    routes: dict[str, Route]
    ages: pd.DataFrame
    own_returns: np.ndarray
    seven_day: list[str]
    late: list[str]
    prices: Prices

    @property
    def exposure(self) -> np.ndarray:
        return self.lines["exposure"].to_numpy()

    @property
    def pnl(self) -> np.ndarray:
        """Each day's profit, with options at their deltas. What a perfect hedge leaves is zero."""
        values = self.returns @ self.exposure
        return np.where(np.abs(values) > 1e-12 * self.gross, values, 0.0)

    @property
    def gross(self) -> float:
        """The sizes of all lines, long and short, but for cash in the book's own currency."""
        moves = (self.lines["series"] != "") | (self.lines["currency"] != self.rates.columns[0])
        return float(np.abs(self.exposure[moves]).sum())

    @property
    def expected(self) -> np.ndarray:
        """`returns` without the stand-ins' noise, which is no part of any real day."""
        returns = self.returns.copy() if self.stand_ins else self.returns
        for column, stand_in in self.stand_ins.items():
            returns[self.stood_in[:, column], column] -= stand_in.noise
        return returns

    def stood_in_share(self, rows: slice | np.ndarray) -> np.ndarray:
        """By day, the share of the lines' risks that stand-ins give."""
        risk = np.abs(self.exposure) * self.returns[rows].std(axis=0)
        risk = np.where(
            risk > 0, risk, 0.01 * np.abs(self.exposure) * self.stood_in[rows].any(axis=0)
        )
        return self.stood_in[rows] @ risk / max(risk.sum(), 1e-300)

    def currency_returns(self, rows: slice | np.ndarray) -> np.ndarray:
        """The return of each line's currency, which is zero where there was no rate."""
        moves = self.rates.pct_change().iloc[1:].iloc[rows].fillna(0.0)
        return moves.to_numpy()[:, moves.columns.get_indexer(self.lines["currency"].map(major))]

    def local_returns(self, rows: slice | np.ndarray) -> np.ndarray:
        """The return of each line in its own currency."""
        moves = self.currency_returns(rows)
        return (self.returns[rows] - _is_paid_for(self.lines) * moves) / (1 + moves)

    def converted(self, local: np.ndarray, moves: np.ndarray) -> np.ndarray:
        """The reverse: returns in the book's currency, given those of each line's currency."""
        return local * (1 + moves) + _is_paid_for(self.lines) * moves


def _is_paid_for(lines: pd.DataFrame) -> np.ndarray:
    """The exposure of a future or an option is no value, to gain or lose with its currency."""
    return ~lines["kind"].isin(["future", "option"]).to_numpy()


def revalue(
    request: Request, prices: Prices, noise: backfill.Noise, notes: list[Note]
) -> Revaluation:
    routes = _routes(request, prices)
    assets = list(dict.fromkeys(filter(None, request.lines["series"])))
    legs = [name for route in routes.values() for name, _ in route]
    panel = prices.panel(list(dict.fromkeys(assets + legs)), request.end, request.days)
    if not panel.names and request.days is None:
        panel = _calendar_for_cash(prices, request.end)
    check_prices(panel, request.end)
    rows, seven_day = _calendar(panel, len(assets), request.days)
    own: list[Note] = []
    lines, value = _value(request, panel, routes, rows, prices, own)
    adjusted, ages = on_days(panel.adjusted, rows)
    if request.days is None and (back := _days_back(lines, routes, panel.names, ages[-1])):
        shortened = request._replace(end=panel.dates[rows[-1 - back]])
        earlier = revalue(shortened, prices, noise, notes)
        ended = [name for name, age in zip(panel.names, ages[-1], strict=True) if age >= back]
        return replace(earlier, late=ended)
    notes += own
    if request.end is not None and (request.end - panel.dates[rows[-1]]).days > 2 * STALE_DAYS:
        notes.append(
            Note(
                f"The prices stop on {when(panel.dates[rows[-1]])}, before {when(request.end)}.",
                code="valued-on-earlier-day",
            )
        )
    days = panel.dates[rows] if request.days is None else request.days
    place = {name: at for at, name in enumerate(panel.names)}
    rates = pd.DataFrame({k: _rate(adjusted, place, route) for k, route in routes.items()}, days)
    columns = np.array([place.get(name, -1) for name in lines["series"]])
    worth = np.column_stack([adjusted, np.ones(len(days))])[:, columns]
    each = rates.to_numpy()[:, rates.columns.get_indexer(lines["currency"].map(major))]
    worth *= each
    returns, futures = worth[1:] / worth[:-1] - 1, ~_is_paid_for(lines)
    returns[:, futures] -= each[1:, futures] / each[:-1, futures] - 1
    for at, bond in held_in(lines, Bond).items():
        assert prices.curve is not None
        own_days = np.isfinite(returns[:, at])
        growth = (1 + bond_returns(bond, prices.curve, days)) * each[1:, at] / each[:-1, at]
        returns[:, at] = np.where(own_days, growth - 1, np.nan)
    first = _first_day(request, lines, days, returns)
    returns, stood_in = returns[first:], np.isnan(returns[first:])
    found = backfill.fill(returns, columns >= 0, noise)
    return Revaluation(
        lines,
        value,
        days[first:],
        returns,
        stood_in,
        found,
        _range(lines, returns, panel.range, rows, columns),
        rates.iloc[first:],
        routes,
        pd.DataFrame(ages[first:], days[first:], panel.names),
        np.where(ages[1:] == 0, adjusted[1:] / adjusted[:-1] - 1, np.nan)[first:],
        seven_day,
        [],
        prices,
    )


def _calendar_for_cash(prices: Prices, end: pd.Timestamp | None) -> Panel:
    """Cash needs no price, but a book needs days: those of the first series."""
    return prices.panel([], end, prices.panel(prices.names[:1], end).dates)


def _routes(request: Request, prices: Prices) -> dict[str, Route]:
    lines, base = request.lines, request.currency
    codes = pd.concat([lines["currency"], lines["paid_in"][lines["amount"].notna()]]).map(major)
    routes = routes_to(base, codes, prices.names)
    return {code: routes[code] for code in dict.fromkeys([base, *codes])}


def check_prices(panel: Panel, end: pd.Timestamp | None) -> None:
    if (empty := np.isnan(panel.adjusted).all(axis=0)).any():
        by = "" if end is None else f" on or before {when(end)}"
        raise InputError(
            f"There is no price{by} for {listed(np.array(panel.names)[empty])}. Add prices, or "
            "remove the line."
        )
    for values in panel.close, panel.adjusted:
        if len(bad := np.argwhere((values <= 0) | np.isinf(values))):
            row, column = bad[-1]
            raise InputError(
                f"{quoted(panel.names[column])} has a price of {values[row, column]:g} on "
                f"{when(panel.dates[row])}. A book needs positive prices, not returns. Leave the "
                "cell empty if the price is missing."
            )


def _calendar(
    panel: Panel, assets: int, days: pd.DatetimeIndex | None
) -> tuple[np.ndarray, list[str]]:
    """The panel's row for each day of the book, and the assets that trade on other days too."""
    if not panel.names:
        return np.arange(len(panel.dates)), []
    rows, always = open_days(panel.dates, *np.hsplit(panel.adjusted, [assets or len(panel.names)]))
    rows = rows if days is None else panel.dates.get_indexer(days)
    return rows, [panel.names[at] for at in np.flatnonzero(always)]


def _rate(prices: np.ndarray, place: dict[str, int], route: Route) -> np.ndarray:
    return np.ones(len(prices)) * rate_along(route, lambda name: prices[:, place[name]])


def _value(
    request: Request,
    panel: Panel,
    routes: dict[str, Route],
    rows: np.ndarray,
    prices: Prices,
    notes: list[Note],
) -> tuple[pd.DataFrame, float]:
    last, unraw = carried(panel.close[: rows[-1] + 1])[-1:], np.isnan(panel.close).all(axis=0)
    last[:, unraw] = carried(panel.adjusted[: rows[-1] + 1, unraw])[-1]
    counted = request.lines["series"][request.lines["quantity"].notna()]
    if request.end is not None and len(
        names := np.intersect1d(np.array(panel.names, str)[unraw], counted)
    ):
        notes.append(
            Note(
                f"{listed(names)}: there is only an adjusted close to value by. After a later "
                "dividend or split, it is not the price of that day.",
                code="adjusted-close-only",
                subject=subject_of(names),
            )
        )
    if np.isnan(last).any():
        raise InputError(
            f"There is no price on or before {when(panel.dates[rows[-1]])}, the book's last day, "
            f"for {listed(np.array(panel.names)[np.isnan(last[0])])}. Add earlier prices."
        )
    place = {name: at for at, name in enumerate(panel.names)}
    rates = pd.Series({code: _rate(last, place, route)[0] for code, route in routes.items()})
    closes = request.lines["series"].map(pd.Series(last[0], panel.names)).astype(float).fillna(1.0)
    lines = priced(request.lines.assign(price=closes), prices.curve, panel.dates[rows[-1]])
    return valued(lines, rates, request.value, notes)


def _days_back(
    lines: pd.DataFrame, routes: dict[str, Route], names: list[str], ages: np.ndarray
) -> int:
    """How far back the book must be valued, so that little of it rests on stale prices."""
    age, codes = dict(zip(names, ages, strict=True)) | {"": 0}, lines["currency"].map(major)
    rates = {
        code: max((age[name] for name, _ in route), default=0) for code, route in routes.items()
    }
    old = np.maximum(lines["series"].map(age), codes.map(rates))
    size = lines["exposure"].abs() * ((lines["series"] != "") | (codes != next(iter(routes))))
    if not size.any():
        return 0
    back = int(np.quantile(old, 1 - _MOST_STALE, weights=size, method="inverted_cdf"))
    return back if back > STALE_DAYS else 0


def _first_day(
    request: Request, lines: pd.DataFrame, days: pd.DatetimeIndex, returns: np.ndarray
) -> int:
    """The first row of `returns` that is kept."""
    if request.days is not None:
        return 0
    known, shares = ~np.isnan(returns), (lines["series"] != "").to_numpy()
    moves = shares | (lines["currency"] != request.currency).to_numpy()
    size, first = lines["exposure"].abs().to_numpy() * moves, 0
    if moves.any() and len(returns):
        most = known @ size >= size.sum() / 2
        # Stand-ins need a share to follow, unless the book is mostly foreign cash.
        some = known[:, shares].any(axis=1) | (most & known[:, moves].any(axis=1))
        first = max(int(some.argmax()), min(int(most.argmax()), len(known) - _ENOUGH_DAYS))
    if request.start is not None:
        first = max(first, int(days[1:].searchsorted(request.start)))
    if first >= len(returns):
        since = "" if request.start is None else f" from {when(request.start)}"
        raise InputError(f"The prices give no returns{since}: they end on {when(days[-1])}.")
    return first


def _range(
    lines: pd.DataFrame,
    returns: np.ndarray,
    ranges: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
) -> np.ndarray:
    """The mean of log(high / low), weighted by exposure, on days when enough lines have one."""
    if np.isnan(ranges).all():
        return np.full(len(returns), np.nan)
    ranges = np.where(columns >= 0, on_days(ranges, rows)[0][-len(returns) :, columns], np.nan)
    nets = lines.groupby(["series", "currency"])["exposure"]
    size = (nets.transform("sum").abs() / nets.transform("size")).to_numpy()
    risk, seen = size * returns.std(axis=0), ~np.isnan(ranges)
    enough = seen @ risk > _RANGE_COVER * risk.sum()
    return np.where(enough, np.nan_to_num(ranges) @ size / (seen @ size).clip(1e-300), np.nan)
