"""Hold each line to what the statement says of it, and give it the reading that fits."""

from typing import Any

import numpy as np
import pandas as pd

from varzoo.books.reconciliation import quote_conventions as conventions
from varzoo.books.reconciliation.currencies import PROVED, STATED, UNNAMED, spelt
from varzoo.books.reconciliation.market import Market
from varzoo.books.reconciliation.matching import LEAVE_OUT, PROXY
from varzoo.books.reconciliation.quote_conventions import OWN, PER_100, TIGHT, Convention, has_value
from varzoo.books.reconciliation.tickers import implied_by
from varzoo.data.holdings.kinds import FIXED_INCOME
from varzoo.data.holdings.problems import blame, named
from varzoo.data.holdings.repeats import HELD
from varzoo.data.text.currencies import QUOTED_IN, major
from varzoo.display import amount, listed, when
from varzoo.notes import Note, subject_of

_NOTABLE = 0.1
"""A gap in log value that is allowed, but told."""
_DUST = 1e-4
"""A line that is this share of the statement, by its value and by ours, need not agree."""
_BOND_PRICES, _MOST_POUNDS = (1, 250), 200
_MISFIT = (
    "No reading (per 100, pence, thousands, a multiplier or another currency) makes them agree. If "
    "there has been a split or a trade, write today's quantity and empty its price and value. If "
    f"the prices are not its own, add those that are, or hold it at its stated value with {PROXY}, "
    f"or pass {LEAVE_OUT}."
)


def prove(lines: pd.DataFrame, market: Market, base: str, notes: list[Note]) -> Convention:
    """Give each line its `factor`, its settled `kind` and `currency`, and how it was `read`."""
    lines["factor"], lines["read"], lines["terms"] = 1.0, "", ""
    _find_multipliers(lines)
    in_pence = (lines["quantity"] * lines["price"] / lines["amount"]).between(99, 101)
    whole = (
        in_pence & (lines["paid_in"] == "") & (lines["currency"] != lines["currency"].map(major))
    )
    lines.loc[whole, "paid_in"] = lines["currency"].map(major)
    usable = (lines["total"] == HELD) & (lines["fault"] == "") & ~lines["left_out"]
    usable &= lines["spec"].isna()
    counted = usable & (lines["series"] != "") & (lines["quantity"].fillna(0) != 0)
    valued = lines["amount"].notna() & (lines["kind"] != "future")
    checked = counted & (lines["proxy"] == "") & (valued | (lines["price"] > 0))
    how = conventions.convention_of(lines[checked], market, base)
    dust, moved = _DUST * how.scale * lines["amount"][usable].abs().sum(), list[Any]()
    settled = {
        line.Index: _checked(line, how, market, base, dust, moved)
        for line in lines[checked].itertuples()
    }
    unproved = usable & (lines["quantity"].fillna(0) != 0) & ~(checked & valued)
    for line in lines[unproved & (lines["kind"] != "cash")].itertuples():
        settled[line.Index] = _unproved(line, settled.get(line.Index, {}), market, notes)
    found = pd.DataFrame.from_dict(settled, orient="index")
    for column in found:
        lines.loc[found[column].dropna().index, column] = found[column].dropna()
    _blame_namesakes(lines, checked & valued)
    _blame_dollars(lines, checked & valued, how, market, base)
    _blame_own_sums(lines, usable & valued & (lines["proxy"] != ""), how, market, base)
    lines["kind"] = lines["kind"].replace({"": "share", FIXED_INCOME: "fund"})
    _note(lines[lines["fault"] == ""], how, market, moved, notes)
    return how


def _find_multipliers(lines: pd.DataFrame) -> None:
    """A future's is stated, or else shown by a notional value that is a round multiple."""
    futures = (lines["kind"] == "future") & lines["quantity"].notna()
    for column in "notional", "amount":
        times = lines[column] / (lines["quantity"] * lines["price"])
        rounded = times.abs().map(lambda each: float(f"{each:.3g}"))
        shown = np.isclose(times.abs(), rounded, rtol=1e-4) & (rounded >= 0.1) & np.isfinite(times)
        lines.loc[futures & shown & ~(lines["multiplier"] > 0), "multiplier"] = rounded
    blame(
        lines,
        futures & ~(lines["multiplier"] > 0),
        "a future needs its multiplier, the money that one contract gains when the price rises by "
        "1. Add a column 'multiplier'.",
    )


def _checked(
    line: Any, how: Convention, market: Market, base: str, dust: float, moved: list[Any]
) -> dict[str, Any]:
    """What changes in a line that states a value or a price."""
    reading, gap = conventions.best_reading(line, how, market, base)
    found: dict[str, Any] = {}
    proved = None
    for factor in dict.fromkeys([reading.factor, 1.0]) if line.amount else ():
        if (proved := conventions.other_currency(line, factor, how, market, base)) != "?":
            break
    if proved == "?":
        return {
            "fault": "its quantity times its price is not its value. If they are in different "
            "currencies, add that of the price in a column 'currency'. If it is a bond, write that "
            "as its type."
        }
    if proved is not None:
        paid_in = conventions.currency_of_value(line, line.currency, how.values_in, base)
        found = {"known": PROVED, "paid_in": paid_in}
        line = line._replace(currency=proved, **found)
        reading, gap = conventions.best_reading(line, how, market, base)
    if np.isnan(gap):  # the missing rate or price is told elsewhere
        return {"factor": reading.factor}
    close = market.close(line.series)[how.day]
    stated = (
        line.amount * how.scale if has_value(line) else line.quantity * line.price * reading.factor
    )
    ours = abs(stated) * np.exp(gap) if stated else abs(line.quantity) * close * reading.factor
    allowed = max(dust, line.rounding * how.scale) if has_value(line) else 0.0
    if abs(gap) > market.leeway(line.series) and abs(ours - abs(stated)) > allowed:
        plain = conventions.readings_of(line)[0]
        said = (
            f"its value is {amount(stated)}"
            if has_value(line)
            else f"its price is {amount(line.price)}"
        )
        return {
            "fault": f"the statement says that {said}, but {amount(line.quantity)} at "
            f"{amount(close)} on {when(market.dates[how.day])} is "
            f"{amount(line.quantity * close * plain.factor)} {plain.currency}. {_MISFIT}"
        }
    if has_value(line) and line.quantity > 0 > stated:
        return {
            "fault": "its quantity is positive and its value negative. Give both the same sign."
        }
    if abs(gap) > _NOTABLE and abs(ours - abs(stated)) > allowed:
        moved.append(line)
    found |= {"currency": reading.currency, "factor": reading.factor}
    if reading.currency != line.currency:
        found["read"] = f"in {spelt(reading.currency)}"
    if reading.factor != 1 and not line.multiplier > 1:
        is_bond = line.kind or (
            _BOND_PRICES[0] < close < _BOND_PRICES[1] and not conventions.is_ticker(line.asset)
        )
        found |= {"kind": "bond" if is_bond else "share", "read": "per 100"}
    elif line.kind == "bond":
        found["kind"] = "fund"
    return found


def _unproved(
    line: Any, found: dict[str, Any], market: Market, notes: list[Note]
) -> dict[str, Any]:
    """The same for a line with no stated value, which nothing proves to be per 100 or in pence."""
    if "fault" in found:
        return found
    close = market.close(line.series)[market.today] if line.series else line.price
    currency, found = found.get("currency", line.currency), found | {"read": ""}
    if line.multiplier > 0 and (line.multiplier != 1 or line.kind == "future"):
        return found | {"factor": line.multiplier}
    if has_value(line) and line.proxy:
        return found
    if line.kind in ("bond", FIXED_INCOME):
        nominal = line.quantity % 100 == 0 and abs(line.quantity) >= 1000
        listed_ = conventions.is_ticker(line.asset)
        if listed_ and line.kind == FIXED_INCOME and not nominal:
            return found | {"kind": "fund", "factor": 1.0}
        if (
            (listed_ and not (nominal and line.kind == "bond"))
            or close > _BOND_PRICES[1]
            or close < _BOND_PRICES[0]
        ):
            return {
                "fault": "this could be a bond, with a nominal and a price per 100, or a fund of "
                "bonds. Write 'fund' as its type if it is one, or add its value in a column "
                "'value'."
            }
        notes.append(
            Note(
                f"{named([line])} is taken as a bond: a nominal of {amount(line.quantity)} at a "
                "price per 100. If it is a fund of bonds, write 'fund' as its type.",
                code="quote-convention-assumed",
                subject=line.asset,
            )
        )
        return found | {"kind": "bond", "factor": PER_100, "currency": major(currency)}
    part = QUOTED_IN.get(currency)
    if (
        line.known == STATED
        and part
        and implied_by(line.series) == part
        and line.priced_in != currency
    ):
        advice = (
            f"If they are in hundredths (pence), as is usual there, write {part} as its currency."
        )
        if close > _MOST_POUNDS:
            return {
                "fault": f"its prices could be in {currency} or in {part}. {advice} If not, add "
                "its value in a column 'value'."
            }
        notes.append(
            Note(
                f"The prices of {named([line])} are taken to be in {currency}, as the holdings "
                f"say, so one costs {amount(close)} {currency}. {advice}",
                code="quote-convention-assumed",
                subject=line.asset,
            )
        )
    return found | {"factor": 1.0}


def _blame_namesakes(lines: pd.DataFrame, valued: pd.Series) -> None:
    """Lots of one asset have one price. Two firms that share a ticker do not."""
    several = lines[valued & lines["series"].where(valued).duplicated(keep=False)]
    for _, lots in several.groupby("series"):
        each = (lots["amount"] / lots["quantity"]).abs()
        rounding = (lots["rounding"] / lots["amount"].abs()).max()
        differ = (
            each.max() > (1 + TIGHT + 2 * rounding) * each.min() and lots["paid_in"].nunique() == 1
        )
        if differ and lots["names"].nunique() > 1:
            lines.loc[lots.index, "fault"] = (
                "these have different names and prices, but one ticker, and one series cannot "
                "value both. Give each its own ticker and prices, or name one in full for "
                f"{LEAVE_OUT}."
            )


def _blame_dollars(
    lines: pd.DataFrame, valued: pd.Series, how: Convention, market: Market, base: str
) -> None:
    """Some statements' "Currency" is the account's, and the prices are in dollars all the same."""
    bare = valued & (lines["known"] == STATED) & (lines["series"].map(implied_by) == "")
    for code, own in lines[bare & (lines["currency"] != "USD")].groupby("currency"):
        gaps = np.abs(
            [
                [
                    conventions.gaps(
                        k._replace(paid_in=code),
                        conventions.Reading(each, k.factor, 0),
                        how,
                        market,
                        base,
                        market.today,
                    )
                    for k in own.itertuples()
                ]
                for each in (code, "USD")
            ]
        )
        if (gaps[0] > TIGHT).all() and (gaps[1] < TIGHT / 2).all():
            lines.loc[own.index, "fault"] = (
                f"the stated value is that of prices in USD, turned into {code}. If the prices are "
                f"in USD, write that as the currency, and name the column of values 'value {code}'."
            )


def _blame_own_sums(
    lines: pd.DataFrame, proxied: pd.Series, how: Convention, market: Market, base: str
) -> None:
    """A proxy's prices cannot prove a line's value, but its own quantity and price can."""
    for line in lines[
        proxied & (lines["price"] > 0) & (lines["quantity"].fillna(0) != 0)
    ].itertuples():
        paid_in = conventions.currency_of_value(line, line.currency, how.values_in, base)
        rates = [
            1,
            *(market.rate(k)[how.day] / market.rate(paid_in)[how.day] for k in market.currencies),
        ]
        times = abs(line.amount / (line.quantity * line.price))
        factors = [1, PER_100, 10, 1 / how.scale, line.multiplier]
        if not np.isclose(np.outer(rates, factors), times, rtol=_NOTABLE).any():
            lines.loc[line.Index, "fault"] = (
                f"its value, {amount(line.amount)}, is not its quantity times its price. Correct "
                "the one that is wrong, or empty its price."
            )


def _note(
    lines: pd.DataFrame, how: Convention, market: Market, moved: list[Any], notes: list[Note]
) -> None:
    for read, each in lines[lines["read"] != ""].groupby("read"):
        notes.append(
            Note(
                f"The prices of {listed(each['asset'].unique())} are taken to be {read}: only that "
                "agrees with the values in the statement.",
                code="quote-convention-inferred",
                subject=subject_of(each["asset"]),
            )
        )
    if how.scale != 1:
        notes.append(
            Note(
                f"The statement's values are multiplied by {how.scale:,g}: only that agrees with "
                "its quantities.",
                code="quote-convention-assumed",
            )
        )
    if abs((market.dates[how.day] - market.dates[market.today]).days) > 7:
        notes.append(
            Note(
                "The statement's values are closest to the prices of "
                f"{when(market.dates[how.day])}, and its quantities are valued on "
                f"{when(market.dates[market.today])}. Check that there was no trade or split "
                "between.",
                code="statement-date-differs",
            )
        )
    if moved:
        notes.append(
            Note(
                f"Quantity times price is over {_NOTABLE:.0%} from the stated value for "
                f"{named(moved, 8)}. The quantities are used. Look for a split, another currency, "
                "or a statement and prices of different days.",
                code="value-mismatch",
                subject=subject_of(line.asset for line in moved),
            )
        )


def state_values(
    lines: pd.DataFrame, how: Convention, market: Market, base: str, notes: list[Note]
) -> None:
    """Settle each amount's scale and currency, and give it in the book's as `stated`."""
    sums = (lines["total"] == HELD) & lines["quantity"].isna() & lines["amount"].notna()
    open_ = sums & lines["paid_in"].isin(UNNAMED) & (lines["currency"] != base)
    lines["paid_in"] = [
        conventions.currency_of_value(line._replace(kind=""), line.currency, how.values_in, base)
        if line.known != STATED or line.kind != "cash" or how.proved or line.paid_in
        else line.currency
        for line in lines.itertuples()
    ]
    lines[["amount", "rounding"]] *= how.scale
    rate = lines["paid_in"].map(lambda code: market.rate(code)[how.day])
    by_price = lines["quantity"] * lines["price"] * lines["factor"] * (lines["kind"] != "future")
    lines["stated"] = lines["amount"].fillna(by_price) * rate
    if (
        not how.proved
        and how.values_in == OWN
        and len(shares := lines[open_ & (lines["kind"] != "cash")])
    ):
        line = shares.iloc[0]
        whose = "the book's currency" if line["paid_in"] == base else "its own currency"
        notes.append(
            Note(
                f"A line's amount is taken to be in {whose}: {named(shares[:1].itertuples())} is "
                f"{amount(line['amount'])} {spelt(line['paid_in'])}. To say otherwise, put the "
                f"currency in the column's name, as in 'amount {base}'.",
                code="currency-guessed",
                subject=subject_of(shares["asset"]),
            )
        )
