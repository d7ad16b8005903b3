"""Options and bonds in a statement: their terms, and the volatility or spread behind each price."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from varzoo.books.instruments.bond import Bond
from varzoo.books.instruments.implied import INDEX_NAMES
from varzoo.books.instruments.option import YEAR, Option
from varzoo.books.instruments.terms import as_text, from_text
from varzoo.books.market.curve import CURVE, Zeros
from varzoo.books.market.prices import Prices
from varzoo.books.reconciliation.market import Market
from varzoo.books.reconciliation.quote_conventions import Convention
from varzoo.books.reconciliation.tickers import implied_by
from varzoo.data.holdings import contracts, kinds
from varzoo.data.holdings.repeats import HELD
from varzoo.display import amount, listed, quoted, when
from varzoo.errors import InputError
from varzoo.notes import Note, subject_of

_REST = "Or pass --leave-out ASSET (leave_out=) to measure the rest."
_USUAL_MULTIPLIER = 100.0
_CASH_SETTLED = {"SPX", "SPXW", "XSP", "NDX", "NDXP", "RUT", "RUTW", "VIX", "VIXW", "DJX", "XEO"}
_MOST_ACCRUED, _FAR_SPREAD = 0.08, 0.01


def identify(
    lines: pd.DataFrame, prices: Prices, base: str | None, find: Callable[[str], str]
) -> None:
    """Give each option, and each bond with no prices of its own, its `spec` and its `series`."""
    specs: dict[int, Any] = {}
    open_ = (lines["total"] == HELD) & ~lines["left_out"] & (lines["proxy"] == "")
    for line in lines[open_ & (lines["quantity"] != 0)].itertuples():
        cells = line.contract or {}  # a sum of cash from outside the table has none
        is_dated = bool(cells.get("end") and cells.get("coupon")) and line.kind != "future"
        is_bond = not line.series and (line.kind in ("bond", kinds.FIXED_INCOME) or is_dated)
        if line.kind != kinds.DERIVATIVE and not is_bond:
            continue
        american = (line.currency or base or "USD").upper() == "USD"
        try:
            if line.kind == kinds.DERIVATIVE:
                found = _as_option(line, prices, find, american)
            elif not (found := _as_bond(line, prices, base, american)):
                continue
        except InputError as error:
            found = {"fault": line.fault or f"{error} {_REST}"}
        specs[line.Index] = found.pop("spec", None)
        for column, value in found.items():
            lines.at[line.Index, column] = value
    lines["spec"] = [specs.get(at) for at in lines.index]


def _as_option(line: Any, prices: Prices, find: Callable[[str], str], american: bool) -> dict:
    spec = contracts.option_terms(line.contract, line.names, american)
    roots = [line.underlying] if line.underlying else spec["roots"]
    if not line.underlying and {*map(str.upper, roots)} & {"VIX", "VIXW"}:
        raise InputError(
            "an option on the VIX follows that month's future, and not the index. Name that "
            "future's prices in a column 'underlying'."
        )
    aliases = [k for root in roots for k in INDEX_NAMES.get(root.upper(), ())]
    if not (series := next(filter(None, map(find, roots + aliases)), "")):
        raise InputError(
            f"there are no prices for its underlying, {listed(roots[:1])}. Add them, or name their "
            "series in a column 'underlying'."
        )
    implied = line.contract.get("implied", "")
    if re.fullmatch(r"[\d.,]* ?%?", implied):  # a broker's own figure, and no name of a series
        implied = ""
    if implied and prices.find(implied) is None:
        raise InputError(
            f"its implied volatility, {quoted(implied)}, is not among the prices. Add it."
        )
    spec |= {"implied": implied and prices.find(implied), "root": roots[0].upper()}
    name = line.asset
    if not spec["listed"] and find(name):
        name = f"{name} {spec['end']} {spec['strike']:g} {'call' if spec['sign'] > 0 else 'put'}"
    return {"spec": spec, "series": series, "kind": "option", "asset": name}


def _as_bond(line: Any, prices: Prices, base: str | None, american: bool) -> dict:
    if not (spec := contracts.bond_terms(line.contract, line.names, american)):
        return {}
    if prices.curve is None:
        raise InputError(
            "this bond has no prices of its own. Add them, or price it from a yield curve with "
            "--curve FILE (curve=), or let a fund stand for it with --proxy ASSET=SERIES (proxy=)."
        )
    currency = line.currency or ("USD" if prices.curve.source.par else base or "EUR")
    if prices.curve.source.par and currency.upper() != "USD":
        raise InputError(f"it is in {currency}, and the curve is the US Treasury's. Give its own.")
    return {"spec": spec, "series": CURVE, "kind": "bond", "currency": currency}


@dataclass(frozen=True, eq=False)
class _MarketTerms:
    """The curve and each dividend yield on the statement's day, worked out once."""

    prices: Prices
    day: pd.Timestamp
    _payouts: dict[str, float] = field(default_factory=dict)

    @cached_property
    def zeros(self) -> Zeros:
        curve = self.prices.curve
        assert curve is not None
        if self.day < curve.levels.index[0]:
            raise InputError(
                f"the curve starts after {when(self.day)}. Give one that reaches back."
            )
        return curve.zeros(self.day)

    def payout(self, series: str) -> float:
        """The last year's, from how the adjusted close parts from the close, or else zero."""
        if series not in self._payouts:
            quotes = self.prices.quotes(series)
            # A price of zero or less is refused later, by name.
            with np.errstate(divide="ignore", invalid="ignore"):
                ratio = (
                    pd.Series(quotes.adjusted / quotes.close, quotes.dates).sort_index().dropna()
                )
                steps = np.log(ratio[self.day - pd.DateOffset(years=1) : self.day]).diff()
            paid = steps[steps.abs() < 0.1].sum()  # a larger step is a split
            self._payouts[series] = max(0.0, round(float(paid), 4))
        return self._payouts[series]


def settle(
    lines: pd.DataFrame,
    prices: Prices,
    market: Market,
    how: Convention,
    held: pd.DataFrame | None,
    notes: list[Note],
) -> None:
    """Hold each to its stated value, and give it its `factor` and its `terms`."""
    futures = {*lines["series"][lines["kind"] == "future"]}
    bonds = lines[lines["series"] == CURVE]
    if bonds["currency"].nunique() > 1:
        fault = "one curve cannot price bonds in several currencies. Measure each currency's apart."
        lines.loc[bonds.index, "fault"] = fault
    curve_currency = next(iter(bonds["currency"]), None)
    assumed, settled = list[str](), {}
    market_terms = _MarketTerms(prices, market.dates[how.day])
    for line in lines[lines["spec"].notna() & (lines["fault"] == "")].itertuples():
        rate, day = market.rate(line.currency)[how.day], market.dates[how.day]
        if np.isnan(rate):
            continue  # which is told elsewhere
        worth = line.stated / rate if line.amount == line.amount else np.nan
        try:
            if (end := pd.Timestamp(line.spec["end"])) <= max(day, market.dates[market.today]):
                raise InputError(
                    f"it {'expired' if line.kind == 'option' else 'matured'} on {when(end)}, and "
                    f"the prices run to {when(market.dates[market.today])}. Remove the line, or "
                    "value the book on an earlier day with --to (end=)."
                )
            if line.kind == "bond":
                instrument, factor, price = _bond(line, worth, market_terms.zeros, day)
            else:
                factor, price = _sized(line, worth, held, assumed)
                option = _option(line, market_terms, line.series in futures, curve_currency)
                spot = market.close(line.series)[how.day]
                instrument = _solved(option, price, spot, day, held)  # type: ignore[assignment]
        except InputError as error:
            lines.at[line.Index, "fault"] = f"{error} {_REST}"
            continue
        stated = line.stated if worth == worth else line.quantity * price * factor * rate
        settled[line.Index] = {"terms": as_text(instrument), "factor": factor, "stated": stated}
    for name, column in pd.DataFrame.from_dict(settled, orient="index").items():
        lines.loc[column.index, name] = column
    _check_futures(lines, market.dates[market.today])
    _note_bonds(lines[(lines["series"] == CURVE) & (lines["terms"] != "")], prices, notes)
    if assumed:
        notes.append(
            Note(
                f"{listed(assumed, 4)}: one contract is taken to be for 100 units, as is usual in "
                "the US. If it is not, add a column 'multiplier'.",
                code="multiplier-assumed",
                subject=subject_of(assumed),
            )
        )


def _check_futures(lines: pd.DataFrame, today: pd.Timestamp) -> None:
    for line in lines[(lines["kind"] == "future") & (lines["fault"] == "")].itertuples():
        if (end := contracts.end_of(line.contract)) and pd.Timestamp(end) < today:
            lines.at[line.Index, "fault"] = f"it expired on {end}. Remove the line. {_REST}"


def _note_bonds(bonds: pd.DataFrame, prices: Prices, notes: list[Note]) -> None:
    """What was assumed of them."""
    if prices.curve is None or not len(bonds):
        return
    foreign = bonds["currency"] != "USD"
    unstated = bonds["contract"].map(lambda cells: not cells.get("frequency"))
    paying = bonds["spec"].map(lambda spec: spec["coupon"] > 0)
    unpriced = bonds[["price", "amount"]].isna().all(axis=1)
    told = {
        "taken to pay twice a year. If not, add a column 'frequency'.": foreign & unstated & paying,
        "valued on the curve itself, since no price is given.": unpriced,
    }
    for what, which in told.items():
        if which.any():
            names = bonds["asset"][which]
            statement = f"{listed(names, 4)}: {what}"
            notes.append(Note(statement, code="bond-terms-assumed", subject=subject_of(names)))
    if not prices.curve.source.par and (code := bonds["currency"].iloc[0]) != "EUR":
        notes.append(
            Note(
                f"The curve is named as the ECB's is, but is taken to be that of {code}.",
                code="currency-guessed",
                subject="curve",
            )
        )


def _sized(
    line: Any, worth: float, held: pd.DataFrame | None, assumed: list[str]
) -> tuple[float, float]:
    """An option's multiplier, and its price for one unit of the underlying."""
    if line.quantity != line.quantity:
        raise InputError("an option needs its number of contracts. Give a column 'quantity'.")
    multiplier, price = line.multiplier, abs(line.price)
    if not multiplier > 0 and held is not None:
        multiplier = held["factor"][held["asset"] == line.asset].max()
    shown = worth / (line.quantity * price) if price > 0 else np.nan
    if not multiplier > 0 and shown > 1.5:
        near = [
            k * 10**n for n in range(7) for k in (1, 2, 2.5, 5) if abs(shown / k / 10**n - 1) < 0.03
        ]
        multiplier = next(iter(near), np.nan)
    if (
        not multiplier > 0
        and line.spec["listed"]
        and line.currency == "USD"
        and not _on_future(line)
    ):
        multiplier = _USUAL_MULTIPLIER
        assumed.append(line.asset)
    if not multiplier > 0:
        raise InputError(
            "an option needs its multiplier, the units of the underlying in one contract. Add a "
            "column 'multiplier'."
        )
    if line.quantity > 0 > worth:
        raise InputError(
            "its quantity is positive and its value negative. Give both the same sign."
        )
    each = abs(worth / (line.quantity * multiplier))
    if abs(each - price) > 0.03 * price + 0.006:
        raise InputError(
            f"{amount(line.quantity)} contracts of {amount(multiplier)} at {amount(price)} are not "
            f"its value, {amount(worth)}. Give its true 'multiplier', and its price for one unit."
        )
    return multiplier, price if price == price else each


def _on_future(line: Any) -> bool:
    said = " ".join([*line.names, line.contract["class"]])
    coded = re.fullmatch(r"/.*|[A-Z]{1,3}[FGHJKMNQUVXZ]\d\d?", line.spec["root"])
    return bool(kinds.is_future(line.series) or coded or re.search(r"(?i)\bfop\b|\bfut", said))


def _option(line: Any, market: _MarketTerms, on_future: bool, bonds: str | None) -> Option:
    """It takes its rate from the curve, if that is of its currency."""
    spec, rate, curve = line.spec, 0.0, market.prices.curve
    if curve is not None and line.currency == (bonds or ("USD" if curve.source.par else "EUR")):
        years = np.array([(pd.Timestamp(spec["end"]) - market.day).days / YEAR])
        rate = market.zeros.at(years).item()
    payout = rate if on_future or _on_future(line) else market.payout(line.series)
    is_index = spec["root"] in _CASH_SETTLED or line.series.startswith("^")
    usual = line.currency == "USD" and not is_index and implied_by(line.series) in ("", "USD")
    style = line.contract.get("style", "").lower()[:1]
    if style not in ("", "a", "e"):
        raise InputError("its style must be american or european.")
    terms = spec["sign"], spec["strike"], spec["end"], style == "a" or (usual and not style)
    return Option(line.series, spec["implied"], *terms, rate, payout)


def _solved(
    option: Option, price: float, spot: float, day: pd.Timestamp, held: pd.DataFrame | None
) -> Option:
    """A trade in an option that is held need not give its price again."""
    if price == price:
        return option.priced_at(price, spot, day)
    for own in map(from_text, filter(None, () if held is None else held["terms"])):
        names = "underlying", "sign", "strike", "expiry"
        if isinstance(own, Option) and all(getattr(own, k) == getattr(option, k) for k in names):
            return own
    raise InputError(
        "an option needs its price, from which its implied volatility is solved. Give it in a file "
        "with a column 'price'."
    )


def _bond(line: Any, worth: float, zeros: Zeros, day: pd.Timestamp) -> tuple[Bond, float, float]:
    """With the units of price in one of quantity, and its price without accrued interest."""
    bond = Bond(line.spec["coupon"], line.spec["end"], line.spec["frequency"])
    factor, price = 0.01, line.price
    if line.quantity > 0 > worth:
        raise InputError(
            "its quantity is positive and its value negative. Give both the same sign."
        )
    if (each := abs(worth / line.quantity)) == each:
        model = bond.price(zeros, day).item()
        # Some brokers count bonds of 100 or of 1,000.
        factor = min((0.01, 1.0, 10.0), key=lambda k: abs(np.log(max(each, 1e-9) / k / model)))
        price = each / factor if price != price else price
        price *= 100 if 0.9 < 100 * price * factor / max(each, 1e-9) < 1.1 else 1
        if not abs(each / factor - price) <= _MOST_ACCRUED * price:
            raise InputError(
                f"a nominal of {amount(line.quantity)} at {amount(price)} per 100 is not its "
                f"value, {amount(worth)}. Correct the one that is wrong."
            )
    bond = bond.priced_at(price, zeros, day) if price == price else bond
    is_treasury = re.search(r"(?i)\btreas|^T \d", " ".join(line.names)) and line.currency == "USD"
    far = bond.spread < -_FAR_SPREAD or (is_treasury and bond.spread > _FAR_SPREAD)
    if far and bond.duration(zeros, day) > 0.5:
        raise InputError(
            f"its price puts its yield {1e4 * bond.spread:+,.0f} basis points from the curve's. It "
            "may be inflation-linked, free of tax, in another currency, or priced on another day. "
            "Correct it, or let a fund stand for it with --proxy ASSET=SERIES (proxy=)."
        )
    return bond, factor, price
