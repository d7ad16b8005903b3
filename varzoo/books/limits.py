"""Limits on VaR and ES: a user's own, and those of UCITS and SEC rule 18f-4."""

import math
import re
from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from varzoo.books.market.calendar import STALE_DAYS
from varzoo.books.notes import lagging
from varzoo.books.reconciliation.record import MATERIAL
from varzoo.books.valuation import ValuedBook
from varzoo.data.periods import period_of
from varzoo.data.tables.quality import STALE_RUN
from varzoo.data.text.typed import typed_amount
from varzoo.display import amount, counted, listed, quoted, readable, when
from varzoo.errors import InputError, check_count
from varzoo.notes import Note, warn
from varzoo.risk.levels import check_level
from varzoo.risk.measures import check_measure

NOT_ADVICE = "These are calculations, not legal advice."
Totals = Callable[[float, int], dict[str, float]]

_RULES = {"ucits": ("UCITS", 1), "sec": ("SEC 18f-4", 3)}
"""Each rule's name, and the years of history that it asks for."""
_WEEKS = 4
"""The rules' 20 business days."""
_MOST_LEVERAGE = 1.02
_LAGGED = math.sqrt(2)
"""Two halves of a book that move together a day apart have this much more risk than shows."""
_OWN = re.compile(r"(?i)(var|es)(?::(\d*\.?\d+%?))?(?::(\d+)d?)?<?=([\d.].*)")


class Limit(NamedTuple):
    """At most `size`: in money, as a share of the net value, or times the benchmark's risk."""

    name: str
    measure: str
    level: float
    horizon: int
    size: float
    of: Literal["money", "value", "benchmark"]
    years: int = 0


def parse(
    limits: str | Iterable[str], has_benchmark: bool, book: ValuedBook | None = None
) -> list[Limit]:
    """With the `book`, a rule's horizon is in its days, of which a week may have seven."""
    several = isinstance(limits, Iterable) and not isinstance(limits, str)
    found = [_parse(str(text), has_benchmark) for text in (limits if several else [limits])]
    if not found:
        raise InputError("Give at least one limit, such as 'ucits' or 'VaR=50000'.")
    relative = [limit.name for limit in found if limit.of == "benchmark"]
    if relative and not has_benchmark:
        raise InputError(f"{quoted(relative[0])} needs a benchmark: pass benchmark= (--benchmark).")
    if has_benchmark and not relative:
        raise InputError("No limit uses the benchmark. Add one such as 'ucits' or 'VaR=2x'.")
    days = 5 if book is None else max(5, round(np.median(_days_in_weeks(book.revalued.days))))
    return [limit._replace(horizon=_WEEKS * days) if limit.years else limit for limit in found]


def _days_in_weeks(days: pd.DatetimeIndex) -> np.ndarray:
    return days[-250:].to_period("W").value_counts().to_numpy()


def _parse(text: str, has_benchmark: bool) -> Limit:
    spelt = text.replace(" ", "")
    rule = re.sub(r"^(sec)?-?18f-?4$", "sec", spelt.lower())
    if rule in _RULES:
        name, least = _RULES[rule]
        if has_benchmark:
            return Limit(f"{name} relative", "VaR", 0.99, 20, 2.0, "benchmark", least)
        return Limit(f"{name} absolute", "VaR", 0.99, 20, 0.2, "value", least)
    if (found := _OWN.fullmatch(spelt)) is None:
        raise InputError(
            f"{quoted(text)} is not a limit. Write ucits, sec-18f-4, or "
            "MEASURE[:LEVEL[:DAYS]]=SIZE, as in VaR=50000, ES:0.975:10=5% or VaR=1.5x."
        )
    measure, level, days, most = found.groups()
    size, unit = typed_amount(most, "%", "x")
    return Limit(
        spelt,
        check_measure(measure),
        check_level(round(typed_amount(level or "0.99", "%").value, 10)),
        check_count("The limit's days", int(days or 1)),
        size,
        "value" if unit == "%" else "benchmark" if unit == "x" else "money",
    )


def check(book: ValuedBook, limits: list[Limit]) -> None:
    """Refuse, or warn of, what would make a pass mean less than it seems to."""
    revalued = book.revalued
    if revalued.late:
        raise InputError(
            f"The prices of {listed(revalued.late)} are stale, so the limits could be checked only "
            f"as of {when(book.date)}. Update the prices, or ask for that day with end= (--to)."
        )
    for limit in limits:
        if limit.years and period_of(revalued.days) != "day":
            raise InputError(f"The {limit.name} limit needs daily prices.")
        if (years := _years(book)) < 0.95 * limit.years:
            warn(
                Note(
                    f"The {limit.name} limit asks for {counted(limit.years, 'year')} of history, "
                    f"and the fit has {years:.1f}: {counted(book.real_days.sum(), 'day')} of real "
                    "prices.",
                    code="limit-history-short",
                    subject=limit.name,
                )
            )
    if book.value <= 0 and any(limit.of != "money" for limit in limits):
        warn(
            Note(
                "The net value is not positive, so a limit that rests on it allows no risk at all.",
                code="net-value-not-positive",
            )
        )


def _years(book: ValuedBook) -> float:
    """How much real history is fitted, by its dates."""
    days = book.revalued.days[-1 - len(book.pnl) :]
    return (days[-1] - days[0]).days * book.real_days.mean() / 365.25


def check_benchmark(benchmark: ValuedBook) -> None:
    """Its risk sets what is allowed, so whatever inflates it would hide a breach."""
    revalued = benchmark.revalued
    if (
        revalued.exposure.min() < -0.001 * benchmark.value
        or revalued.gross > _MOST_LEVERAGE * benchmark.value
    ):
        raise InputError(
            f"It is leveraged or short ({benchmark.long_and_short()}, for a value of "
            f"{amount(benchmark.value)}"
            "). Give long holdings, or weights that add up to no more than 1."
        )
    if benchmark.has_options:
        raise InputError("It holds options. Give long holdings of shares, funds or bonds.")
    ages = revalued.ages.iloc[-1]
    still = ~revalued.own_returns[-STALE_RUN:].astype(bool).any(axis=0)
    if len(stale := ages.index[(ages > STALE_DAYS) | still]):
        raise InputError(
            f"The prices of {listed(stale)} are stale on {when(benchmark.date)}. Update them, or "
            "check the limits on an earlier day with end= (--to)."
        )
    if not benchmark.real_days[-250:].all():
        raise InputError("It lacks prices in the book's last year. Add them, or choose another.")


def table(
    limits: list[Limit],
    book: ValuedBook,
    own: Totals,
    benchmark: Totals | None,
    beyond: float,
    drifts: list[float],
) -> pd.DataFrame:
    """`beyond` is how many times the model's risk the lines imply.

    `drifts` is, for each limit, how much of the risk the book's past average return takes away.
    """
    rows, whole = [], max(book.value + book.record.outside, 0.0)
    for (name, measure, level, horizon, size, of, years), drift in zip(limits, drifts, strict=True):
        risk, base = own(level, horizon)[measure], whole if of == "value" else 1.0
        if of == "benchmark":
            base = benchmark(level, horizon)[measure] * whole / book.value if benchmark else 0.0
        allowed = size * base
        used = risk / allowed if allowed > 0 else math.inf if risk > 0 else 0.0
        status = "within" if used <= 1 else "breach"
        reason = None
        if years and _years(book) < 0.95:
            reason = "it has under a year of real prices."
        elif of != "benchmark" and risk + drift > allowed:
            reason = "it is met only if the book's past average return goes on."
        elif status == "within":
            reason = _why_unknown(book, risk, allowed, beyond)
        if status == "within" and reason:
            status = "unknown"
            warn(
                Note(
                    f"The limit {name} is not known to be met: {reason}",
                    code="limit-unknown",
                    subject=name,
                )
            )
        breach = None if status == "unknown" else status == "breach"
        rows.append((name, measure, level, horizon, risk, allowed, used, breach, status))
    columns = [
        "limit",
        "measure",
        "level",
        "horizon",
        "risk",
        "allowed",
        "used",
        "breach",
        "status",
    ]
    return readable(pd.DataFrame(rows, columns=columns).set_index("limit"))


def _why_unknown(book: ValuedBook, risk: float, allowed: float, beyond: float) -> str | None:
    """Why a risk that is measured as within its limit may not be."""
    most = book.record.most_lost
    if most > MATERIAL * max(book.value, book.revalued.gross) or risk + most > allowed:
        return "the risk of what is left out is not measured. Add its line and prices, or a proxy."
    if risk * beyond > allowed:
        return "the lines imply more risk than the model, and more than is allowed."
    if risk * _LAGGED > allowed and lagging(book.revalued, book._rows):
        return "some prices are a day apart, which can hide this much risk. Correct their dates."
    return None
