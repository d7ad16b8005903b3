"""Each line's kind, and the series that gives its prices."""

import difflib
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from varzoo.books.market.prices import Prices
from varzoo.books.reconciliation.instruments import identify
from varzoo.books.reconciliation.tickers import Spellings
from varzoo.data.holdings import kinds
from varzoo.data.holdings.problems import WHO, blame, named
from varzoo.data.holdings.repeats import AMBIGUOUS, HELD, TOTAL
from varzoo.data.holdings.vocabulary import SIZES
from varzoo.data.text.currencies import CODES, TRADED
from varzoo.data.text.vocabulary import says
from varzoo.display import listed, quoted
from varzoo.errors import InputError
from varzoo.notes import Note, subject_of

CASH = "CASH"
LEAVE_OUT = "--leave-out ASSET (leave_out=)"
PROXY = "--proxy ASSET=SERIES (proxy=)"
_MOST_HINTS = 3


def match(
    lines: pd.DataFrame,
    prices: Prices,
    proxy: Mapping[str, str],
    leave_out: Iterable[str],
    base: str | None,
    notes: list[Note],
) -> tuple[pd.DataFrame, list[str]]:
    """The lines with their `series`, `proxy` and `left_out`, and what is wrong with the request.

    A series is "" for cash, and for a line that has none.
    """
    spellings = cache(lambda: Spellings(prices.names))

    def series_of(line: Any) -> str:
        # A stated value proves whether another cell, or another name, is this line's ticker.
        proved = line.quantity == line.quantity and line.amount == line.amount
        names = [*line.names, line.underlying * _is_future(line), *(line.aliases * proved)]
        exact = next(filter(None, map(prices.find, filter(None, names))), None)
        return (
            exact
            or spellings().find(line.asset, (line.currency or base or line.paid_in).upper())
            or ""
        )

    problems: list[str] = []
    lines = lines.assign(series=list(map(series_of, lines.itertuples())), proxy="", left_out=False)
    _settle_totals(lines, notes)
    for name in leave_out:
        called = _called(lines, name, "--leave-out", problems)
        options = called & (lines["kind"] == kinds.DERIVATIVE)  # they may bear their share's ticker
        lines["left_out"] |= options if options.any() else called
    lines.loc[lines["kind"] == kinds.DERIVATIVE, "series"] = ""
    for name, other in proxy.items():
        if not (series := CASH if other.upper() == CASH else prices.find(other)):
            problems.append(
                f"There are no prices for the proxy {quoted(other)}.{_hint(other, prices)}"
            )
        lines.loc[_called(lines, name, "--proxy", problems), "proxy"] = series or CASH
    identify(
        lines,
        prices,
        base,
        lambda name: prices.find(name) or spellings().find(name, (base or "").upper()) or "",
    )
    lines["kind"] = [_kind(line) for line in lines.itertuples()]
    _note_matches(lines[(lines["total"] == HELD) & ~lines["left_out"]], notes)
    _blame_doubtful_cash(lines)
    lines.loc[lines["kind"] == "cash", "series"] = ""
    owed = lines["names"].map(lambda names: any(map(kinds.is_owed, names))).astype(bool)
    blame(
        lines,
        owed & (lines["kind"] == "cash") & (lines["amount"].fillna(lines["quantity"]) > 0),
        "this is named as a debt, but is positive. Write it as negative if it is owed, and else "
        f"name it {CASH}.",
    )
    lines = _without_empty(lines, notes)
    blame(
        lines,
        lines["kind"] == kinds.DERIVATIVE,
        "it is an option or another derivative, for which no proxy can stand. To measure the rest, "
        f"pass {LEAVE_OUT}, which shows it beside the answer.",
    )
    unpriced = (lines[["series", "proxy"]] == "").all(axis=1) & (lines["kind"] != "cash")
    unpriced &= (lines["total"] == HELD) & (lines["fault"] == "") & ~lines["left_out"]
    hints = "".join(_hint(name, prices) for name in lines["asset"][unpriced].unique()[:_MOST_HINTS])
    blame(
        lines,
        unpriced,
        f"There are no prices for {WHO}.{hints} Add the prices, or correct the name. Or let "
        f"another series, or {CASH}, stand for it with {PROXY}, or pass {LEAVE_OUT}.",
    )
    return lines, problems


def _hint(name: str, prices: Prices) -> str:
    near = difflib.get_close_matches(name, prices.names, 3)
    return f" For {quoted(name)}, the nearest are {listed(near)}." if near else ""


def _called(lines: pd.DataFrame, name: str, option: str, problems: list[str]) -> pd.Series:
    """The lines that go by a name, or that stand in a place such as "row 7"."""
    wanted = " ".join(name.upper().split())
    found = [
        line.total == HELD and wanted in map(str.upper, (*line.names, line.series, line.where))
        for line in lines.itertuples()
    ]
    if not wanted or not any(found):
        problems.append(f"{option} names {quoted(name)}, which is not in the holdings.")
    return pd.Series(found, lines.index)


def _settle_totals(lines: pd.DataFrame, notes: list[Note]) -> None:
    doubtful = lines["total"] == AMBIGUOUS
    for line in lines[
        doubtful & ((lines["series"] != "") | lines["quantity"].notna())
    ].itertuples():
        fate = "is held, since it has prices" if line.series else "is left out as a total"
        notes.append(
            Note(
                f"{named([line])} looks like the sum of the lines above it, and {fate}.",
                code="ambiguous-total",
                subject=line.asset,
            )
        )
    lines.loc[doubtful, "total"] = np.where(lines["series"][doubtful] == "", TOTAL, HELD)
    lines.loc[lines["total"] == TOTAL, ["series", "fault", "kind"]] = ""


def _is_future(line: Any) -> bool:
    counted = line.quantity == line.quantity
    geared = line.multiplier > 1 and line.kind in ("", "cash", kinds.FIXED_INCOME)
    return bool(
        line.kind == "future" or (counted and (geared or any(map(kinds.is_future, line.names))))
    )


def _kind(line: Any) -> str:
    if line.total == TOTAL:
        return ""
    if line.spec is not None:
        return line.kind
    if line.proxy == CASH or _is_cash(line):
        return "cash"
    if line.kind != kinds.DERIVATIVE and _is_future(line):
        return "future"
    return {"cash": "", kinds.MONEY_MARKET: "fund"}.get(line.kind, line.kind)


def _at_par(line: Any) -> bool | None:
    """Whether one unit is stated to be worth 1, or None if the statement does not say."""
    each = line.price if line.price == line.price else line.amount / (line.quantity or np.nan)
    return None if each != each else abs(each - 1) < 0.01


def _is_cash(line: Any) -> bool:
    first, at_par, counted = line.asset.upper(), _at_par(line), line.quantity == line.quantity
    said, near = any(map(kinds.is_cash, line.names)), any(map(kinds.is_near_cash, line.names))
    classed = line.kind in ("cash", kinds.MONEY_MARKET)
    if line.series and first == CASH:
        return classed or not (line.kind in ("share", "fund") or at_par is False)
    if line.series:
        # COP and NOK are shares too, and some brokers' "Cash" is the type of the account.
        own_currency = first == line.currency.upper() and line.kind not in ("share", "fund")
        return bool(
            (classed and (at_par or (kinds.is_cash(first) and at_par is None)))
            or (own_currency and at_par is not False)
            or (near and at_par)
        )
    if first in TRADED | (CODES & {line.currency.upper()}) and len(line.names) == 1:
        return line.currency.upper() in ("", first) or line.amount == line.amount
    plain = all(
        kinds.is_cash(k) or kinds.is_near_cash(k) or says(k, kinds.CASH) for k in line.names
    )
    if (said and (plain or classed or at_par is not False)) or (
        line.kind == kinds.MONEY_MARKET and (at_par is not None or not counted)
    ):
        return True
    mentions = near or classed or any(says(name, kinds.CASH) for name in line.names)
    is_sum = not counted and line.kind not in ("share", "fund", kinds.DERIVATIVE)
    return bool((mentions and at_par) or ((near or classed) and is_sum) or (classed and near))


def _note_matches(lines: pd.DataFrame, notes: list[Note]) -> None:
    cash = lines[(lines["kind"] == "cash") & (lines["proxy"] == "")]
    if len(priced := cash[cash["series"] != ""]):
        notes.append(
            Note(
                f"{named(priced.itertuples())}: taken as cash, though there are prices of that "
                "name. If it is a share or a fund, say so in a column 'type'.",
                code="taken-as-cash",
                subject=subject_of(priced["asset"]),
            )
        )
    plain = cash["names"].map(lambda names: any(map(kinds.is_cash, names))).astype(bool)
    odd = cash[(cash["series"] == "") & ~plain]
    if len(odd):
        is_routine = all(any(map(kinds.is_near_cash, names)) for names in odd["names"])
        notes.append(
            Note(
                f"{listed(odd['asset'].unique())}: taken as cash, by its name or its class.",
                code="taken-as-cash",
                severity="info" if is_routine else None,
                subject=subject_of(odd["asset"]),
            )
        )
    for series, own in lines[lines["proxy"] != ""].groupby("proxy"):
        notes.append(
            Note(
                f"{listed(own['asset'].unique())}: held at the stated value, and moved as "
                f"{quoted(series)} moves. Any risk beyond that is not counted.",
                code="proxy-used",
                subject=subject_of(own["asset"]),
            )
        )


def _blame_doubtful_cash(lines: pd.DataFrame) -> None:
    bare = (lines["names"].map(len) == 1) & (lines[["kind", "currency"]] == "").all(axis=1)
    blame(
        lines,
        bare
        & (lines["series"].str.upper() == "USD")
        & lines[["price", "amount"]].isna().all(axis=1),
        "this could be cash, or the fund of that name among the prices. Add a column 'type' that "
        "says cash or fund.",
    )


def _without_empty(lines: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """Less the lines with no prices that hold nothing, or that the statement values at nothing."""
    sizes = lines[list(SIZES)]
    unpriced = (lines[["series", "proxy"]] == "").all(axis=1) & (lines["total"] == HELD)
    empty = unpriced & sizes.notna().any(axis=1) & (sizes.fillna(0) == 0).all(axis=1)
    worthless = unpriced & ~empty & ((lines["amount"] == 0) | (lines["price"] == 0))
    worthless &= ~lines["kind"].isin(["future", "cash", kinds.DERIVATIVE]) & ~(
        lines["amount"].abs() > 0
    )
    # A future has no value either, but has a price, and a short line can only lose.
    worthless &= (lines["quantity"] > 0) & ~(lines["quantity"] * lines["price"] > 1)
    worthless &= ~lines["asset"].str.fullmatch(r"[A-Z]{1,3}[FGHJKMNQUVXZ]\d\d?")
    if worthless.any():
        notes.append(
            Note(
                f"{named(lines[worthless].itertuples(), 8)}: left out, since the statement gives "
                "it no value and there are no prices.",
                code="worthless-line",
                subject=subject_of(lines["asset"][worthless]),
            )
        )
    if ((empty | worthless) | (lines["total"] == TOTAL)).all():
        if (empty & (lines["kind"] == "cash")).any():
            return lines[~worthless].copy()
        raise InputError("The holdings are all empty or worthless.")
    return lines[~(empty | worthless)].copy()
