"""The steps from a statement to a book's lines, in order."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from varzoo.books.market.prices import Prices
from varzoo.books.reconciliation import currencies, instruments, line_checks, totals
from varzoo.books.reconciliation.currencies import UNNAMED
from varzoo.books.reconciliation.market import Market
from varzoo.books.reconciliation.matching import CASH, LEAVE_OUT, match
from varzoo.books.reconciliation.quote_conventions import TIGHT, Convention
from varzoo.books.reconciliation.record import LeftOut, Record
from varzoo.data.holdings.kinds import DERIVATIVE, is_cash
from varzoo.data.holdings.lines import BASE, Statement
from varzoo.data.holdings.problems import WHO, blame, refuse
from varzoo.data.holdings.repeats import HELD
from varzoo.data.holdings.vocabulary import LOCAL
from varzoo.data.text.currencies import major
from varzoo.data.text.vocabulary import says, words
from varzoo.display import listed
from varzoo.errors import InputError
from varzoo.notes import Note, subject_of

COLUMNS = ["asset", "series", "kind", "currency", "group", "quantity", "factor", "terms"]
"""What a line is. `factor` is the units of its price in one of its quantity, and `terms` is
an option or a bond as text. Their `series` is the underlying, or the curve."""


class Reconciled(NamedTuple):
    """Beside `COLUMNS`, a line has its `stated` value, and perhaps an `amount` or `weight`."""

    lines: pd.DataFrame
    currency: str
    record: Record


def reconcile(
    statement: Statement,
    prices: Prices,
    notes: list[Note],
    currency: str | None,
    end: pd.Timestamp | None,
    proxy: Mapping[str, str] | None = None,
    leave_out: Iterable[str] = (),
    held: pd.DataFrame | None = None,
) -> Reconciled:
    """Or raise an error that lists every problem. `held` is the book that these would join."""
    notes += statement.notes
    if held is not None:  # a trade in a line that has a proxy has it too
        moved = held[
            (held["asset"] != held["series"]) & (held["series"] != "") & (held["terms"] == "")
        ]
        traded = moved[moved["asset"].isin(statement.lines["asset"])]
        proxy = dict(zip(traded["asset"], traded["series"], strict=True))
    lines, problems = match(statement.lines, prices, proxy or {}, leave_out, currency, notes)
    base = currencies.assign(lines, currency, held, notes)
    if totals.share_a_currency(lines):
        lines["paid_in"] = lines["paid_in"].mask(lines["paid_in"].isin(UNNAMED), BASE)
    market = Market(lines, prices, base, end)
    how = line_checks.prove(lines, market, base, notes)
    currencies.judge_guesses(lines, base, prices, held, notes)
    if not how.proved:
        _blame_unnamed_values(lines, statement.labels.get("amount", ""), base)
    line_checks.state_values(lines, how, market, base, notes)
    instruments.settle(lines, prices, market, how, held, notes)
    _size(lines, market, how)
    _blame_missing_rates(lines, market, base)
    kept = (lines["total"] == HELD) & ~lines["left_out"]
    sound = (lines["fault"][kept] == "").all()
    missing = totals.unexplained(lines, market, how.day, notes, problems) if sound else 0.0
    refuse(lines[kept], problems)
    if not kept.any():
        raise InputError("Every line is left out, so there is nothing to measure.")
    out, lines = lines[lines["left_out"]], lines[kept]
    geared = out["kind"].isin([DERIVATIVE, "future"])
    record = Record([*map(LeftOut, out["asset"], out["stated"].astype(float), geared)], missing)
    return Reconciled(_tidied(lines, notes), base, record)


def _blame_unnamed_values(lines: pd.DataFrame, label: str, base: str) -> None:
    """Our own "amount" is in its line's currency. A broker's "Market Value" may be in either."""
    if words(label) in (["amount"], ["value"]) or says(label, LOCAL):
        return
    foreign = (lines["currency"].map(major) != base) & (lines["known"] == currencies.STATED)
    several = lines["currency"][lines["total"] == HELD].map(major).nunique() > 1
    blame(
        lines,
        foreign
        & several
        & lines["quantity"].isna()
        & lines["amount"].notna()
        & (lines["paid_in"] == "")
        & (lines["total"] == HELD)
        & (lines["kind"] != "cash"),
        f"the value could be in the line's currency or in the account's. Name its column 'amount' "
        f"for the first, or put the currency in its name, as in 'value {base}'.",
    )


def _size(lines: pd.DataFrame, market: Market, how: Convention) -> None:
    """Leave each line one size: its quantity, or else its amount, or else its weight.

    The amount comes first for a line that moves as a proxy, and for cash that is not at par.
    """
    rate = lines["currency"].map(lambda code: market.rate(code)[how.day])
    close = lines["series"].map(
        lambda k: market.close(k)[market.today] if market.has(k) else np.nan
    )
    units = lines["quantity"] * lines["factor"]
    lines["stated"] = lines["stated"].mask(
        lines["left_out"] & lines["stated"].isna(), units * close * rate
    )
    cash, is_future = lines["kind"] == "cash", lines["kind"] == "future"
    ratio = (units * rate / lines["stated"]).abs()
    off_par = (ratio < np.exp(-4 * TIGHT)) | (ratio > np.exp(4 * TIGHT))
    plain = cash & lines["asset"].map(is_cash) & lines["price"].isna()
    blame(
        lines,
        plain & off_par & (lines["quantity"] != 0),
        "its quantity and its value are not one sum. Keep the right one.",
    )
    replaced = ((lines["proxy"] != "") | (cash & off_par)) & lines["quantity"].notna()
    own = (units * close.fillna(lines["price"])).mask(cash & (lines["proxy"] == ""), np.nan)
    by_price = replaced & (lines["amount"].isna() | is_future)
    lines.loc[by_price, "amount"] = own.fillna(units * lines["price"])
    lines.loc[by_price, "paid_in"] = lines["currency"]
    blame(
        lines,
        replaced & lines["amount"].isna(),
        "a proxy gives its moves, but not its value. Add a column 'value' or 'price'. If the "
        "series is the same asset, write that name in the holdings instead, or else pass "
        f"{LEAVE_OUT}.",
    )
    lines["quantity"] = lines["quantity"].mask(replaced)
    lines["factor"] = lines["factor"].mask(replaced, 1.0)
    lines["sized_by_amount"] = lines["quantity"].isna() & lines["amount"].notna()


def _blame_missing_rates(lines: pd.DataFrame, market: Market, base: str) -> None:
    for column, needed in ("currency", True), ("paid_in", lines["amount"].notna()):
        codes = lines[column].map(major)
        for code in set(codes) - {*market.currencies}:
            blame(
                lines,
                needed & (codes == code),
                f"There is no exchange rate from {code} to {base} for {WHO}. Add a series named "
                f"{code}{base} or {base}{code} to the prices, or two that make a cross.",
            )


def _tidied(lines: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """Each line goes by the name of its series, unless that is another's."""
    own = (lines["series"] != "") & (lines["proxy"] == "") & (lines["underlying"] == "")
    own &= lines["terms"] == ""
    is_future = lines["kind"] == "future"
    lines = lines.assign(
        asset=lines["series"].where(own, lines["asset"]),
        series=lines["proxy"].replace(CASH, "").where(lines["proxy"] != "", lines["series"]),
        amount=lines["amount"].where(lines["sized_by_amount"]),
        weight=lines["weight"].where(lines[["quantity", "amount"]].isna().all(axis=1)),
        # A future's stated value is its exposure, or its open profit, which is paid daily.
        stated=lines["stated"].mask(is_future, 0.0),
    )
    notes += _on_lots(lines[lines["series"] != ""])
    return lines[[*COLUMNS, "amount", "paid_in", "weight", "stated"]]


def _on_lots(lines: pd.DataFrame) -> list[Note]:
    """Lots are routine, unless two have the same size, as in a table that was printed twice."""
    asset = ["asset", "currency", "group"]
    lots = lines["asset"][lines.duplicated(asset)].unique()
    if not len(lots):
        return []
    statement = f"The several lines of {listed(lots)} are added together."
    twins = lines["asset"][lines.duplicated([*asset, "quantity", "amount", "weight"])].unique()
    if not len(twins):
        return [Note(statement, code="lots-added", subject=subject_of(lots))]
    advice = f"Some of {listed(twins)} have the same size: remove any that is a repeat."
    return [Note(statement, code="repeated-lines", subject=subject_of(twins), advice=advice)]
