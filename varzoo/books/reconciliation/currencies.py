"""The currency of each line's prices: as stated, as its ticker implies, or else in doubt."""

import numpy as np
import pandas as pd

from varzoo.books.market.exchange import pair_of, routes_to
from varzoo.books.market.prices import Prices
from varzoo.books.reconciliation.tickers import implied_by, is_foreign, ticker_of
from varzoo.data.holdings.kinds import currency_of_cash
from varzoo.data.holdings.lines import BASE, DOLLARS
from varzoo.data.holdings.problems import blame
from varzoo.data.holdings.repeats import HELD
from varzoo.data.text.currencies import HUNDREDTHS, code_of, major
from varzoo.display import listed
from varzoo.errors import InputError
from varzoo.notes import Advice, Note, subject_of

STATED, IMPLIED, PROVED, GUESSED = "stated", "implied", "proved", "guessed"
"""How a line's currency is known. Only the statement's own values can prove one."""
UNNAMED = ("", BASE, DOLLARS)
ADD_COLUMN = "Give its currency in a column 'currency' of the holdings."


def assign(
    lines: pd.DataFrame, base: str | None, held: pd.DataFrame | None, notes: list[Note]
) -> str:
    """Give each line a `currency` and say how it is `known`. Return the book's currency.

    A second lot, or a trade in something `held`, need not state its currency again.
    """
    for column in "currency", "paid_in":
        for spelt in set(lines[column]) - {*UNNAMED}:
            try:
                lines[column] = lines[column].replace(spelt, code_of(spelt, column))
            except InputError as error:
                blame(lines, (lines[column] == spelt) & (lines["total"] == HELD), str(error))
                lines[column] = lines[column].replace(spelt, "")
    cash, priced = lines["kind"] == "cash", lines["series"] != ""
    own = lines["names"][cash & (lines["proxy"] == "")].map(currency_of_cash).dropna()
    # Beside a name such as EUR, a column "Currency" is that of the value.
    other = own.index[(lines["currency"][own.index] != own) & (lines["paid_in"][own.index] == "")]
    lines.loc[other, "paid_in"] = lines["currency"]
    lines.loc[own.index, "currency"] = own
    stated = pd.concat([held, lines]).query("series != '' and currency != ''")
    stated = stated.drop_duplicates(["series", "currency"])
    blame(
        lines,
        lines["series"].isin(stated["series"][stated["series"].duplicated()]),
        "held in two currencies, but there is one series of prices. If these are two listings, "
        "give each its own name and prices. If not, write the currency of the prices on each line.",
    )
    known = (
        lines["series"].map(stated.groupby("series")["currency"].first()).astype(object).fillna("")
    )
    lines["currency"] = lines["currency"].where(~priced | (lines["currency"] != ""), known)
    lines["known"] = STATED
    for source in "series", "asset", "proxy":
        open_ = (lines["currency"] == "") & ~cash & (lines["total"] == HELD)
        lines.loc[open_, "currency"] = lines[source][open_].map(implied_by)
        lines.loc[open_, "known"] = IMPLIED
    open_ = lines["currency"] == ""
    rate = (lines["amount"] / lines["quantity"] / lines["price"].fillna(1)).abs()
    converted = ((np.log10(rate[rate > 0]) + 1.5) % 3 - 1.5).abs() > 0.005  # thousands aside
    blame(
        lines,
        open_
        & cash
        & (lines["total"] == HELD)
        & lines.index.isin(rate[rate > 0].index[converted])
        & ~lines["paid_in"].isin(UNNAMED),
        f"its quantity is not its value, so it may be in another currency. {ADD_COLUMN}",
    )
    shown = lines["paid_in"].where(~lines["paid_in"].isin(UNNAMED), lines["priced_in"])
    lines.loc[open_, "currency"] = shown.mask(shown.isin(UNNAMED), "").map(major)
    lines.loc[open_ & ~cash, "known"] = GUESSED
    counted = (lines["total"] == HELD) & ~lines["left_out"] & ~(cash & (lines["currency"] == ""))
    base = _base(lines["currency"][counted], base, notes)
    lines["currency"] = lines["currency"].replace("", base)
    return base


def _base(currencies: pd.Series, base: str | None, notes: list[Note]) -> str:
    if base is not None:
        if (code := code_of(base)) in HUNDREDTHS:
            raise InputError(f"A book is valued in whole units: use {major(code)}, not {code}.")
        return code
    held = {major(code) for code in currencies if code}
    if len(held) == 1 and (currencies != "").all():
        return held.pop()
    if held - {"USD"}:
        notes.append(
            Note(
                "The book is valued in USD.",
                code="currency-implied",
                subject="book",
                advice=Advice(
                    python="Choose another with currency=.",
                    command="Choose another with --currency.",
                    needs="--currency",
                ),
            )
        )
    return "USD"


def judge_guesses(
    lines: pd.DataFrame, base: str, prices: Prices, held: pd.DataFrame | None, notes: list[Note]
) -> None:
    """Blame the lines whose currency is still a guess that could be wrong, and note the rest."""
    moving = (lines["total"] == HELD) & ~lines["left_out"] & (lines["kind"] != "cash")
    guessed, name = (
        moving & (lines["known"] == GUESSED),
        lines["series"].replace("", None).fillna(lines["proxy"]),
    )
    blame(
        lines,
        guessed & name.map(lambda each: ticker_of(each).market == "?"),
        "the ticker's ending is not one that varzoo knows, so its currency is not either. "
        f"{ADD_COLUMN}",
    )
    others = pd.concat([held, lines[moving]])["currency"].map(major)
    if (others != "USD").any():
        foreign = guessed & name.map(is_foreign) & (lines["currency"] == "USD")
        blame(lines, foreign, f"this is no American ticker, so it need not be in USD. {ADD_COLUMN}")
    # Beside SAP.DE or a rate for dollars, a bare ticker is as likely to be American as not.
    has_dollars = bool(routes_to(base, [], prices.names).get("USD")) or (others == "USD").any()
    for code in set(lines["currency"][guessed]) - {"USD"}:
        if has_dollars or major(code) != base or (lines["known"][moving] == IMPLIED).any():
            doubtful = guessed & (lines["currency"] == code)
            blame(lines, doubtful, f"could be quoted in USD or in {major(code)}. {ADD_COLUMN}")
    unstated = lines[moving & lines["known"].isin([IMPLIED, GUESSED])]
    mixed = (lines["currency"] != base).any() or any(map(pair_of, prices.names))
    if len(unstated) and mixed:
        each = unstated.groupby("currency")["asset"]
        told = "; ".join(f"{spelt(code)} for {listed(names.unique(), 4)}" for code, names in each)
        statement = f"Where the holdings state no currency, prices are taken to be in {told}."
        advice = "If that is wrong, add a column 'currency'."
        subject = subject_of(unstated["asset"])
        # An ending gives the currency, but only a stated value tells pence from pounds.
        unchecked = unstated["currency"].isin(HUNDREDTHS) & unstated["amount"].isna()
        if (unchecked | (unstated["known"] == GUESSED)).any():
            notes.append(Note(statement, code="currency-guessed", subject=subject, advice=advice))
        else:
            notes.append(Note(statement, code="currency-implied", subject=subject, advice=advice))


def spelt(code: str) -> str:
    return f"hundredths of {major(code)}" if code in HUNDREDTHS else code
