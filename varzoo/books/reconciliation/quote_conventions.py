"""The reading under which a line's quantity times its price gives the value that is stated.

A reading is the currency of the line's prices, pence included, and the units of price in one of
quantity: 1, a hundredth for a bond, or a multiplier. The whole statement has a convention too: the
day of its values, their scale, and their currency where it names none.
"""

import re
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varzoo.books.reconciliation.currencies import GUESSED, IMPLIED, STATED, UNNAMED
from varzoo.books.reconciliation.market import Market
from varzoo.data.holdings.kinds import FIXED_INCOME
from varzoo.data.holdings.lines import BASE, DOLLARS
from varzoo.data.text.currencies import QUOTED_IN, major

OWN, OWN_WHOLE = "(own)", "(own, whole)"
"""Values that are each in their line's currency: as that is stated, or never in hundredths."""
PER_100 = 0.01
TIGHT = 0.025
"""A gap in log value that rounding and the hour of the day explain."""
DOLLAR_CODES = ["USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN"]

_SCALES = {1.0: 0.0, 1e3: 0.05, 1e-3: 0.05, 1e6: 0.06}
"""With the doubt that counts against each, in the units of a gap."""
_WORST_GAP, _MOST_JUDGED, _YEAR = 0.3, 40, np.timedelta64(366, "D")


class Reading(NamedTuple):
    currency: str
    factor: float
    doubt: float


class Convention(NamedTuple):
    """`day` is a row of the market. `proved` says that no other currency of values fits as well."""

    day: int
    scale: float
    values_in: str
    proved: bool = False


def readings_of(line: Any) -> list[Reading]:
    """Those that the line's own words allow, the likeliest first."""
    whole = major(line.currency)
    currencies = list(dict.fromkeys([line.currency, whole, QUOTED_IN.get(whole, whole)]))
    if line.kind in ("bond", FIXED_INCOME):  # some brokers count bonds of 1,000
        currencies, factors = [whole], {PER_100: 0.0, 1.0: 0.01, 10.0: 0.05}
    else:
        factors = {1.0: 0.0} | ({} if line.kind else {PER_100: 0.05})
    if line.multiplier > 0 and (line.multiplier != 1 or line.kind == "future"):
        factors = {line.multiplier: 0.0}
    return [
        Reading(code, factor, doubt + 0.002 * (code != line.currency))
        for code, (factor, doubt) in product(currencies, factors.items())
        if code == whole or factor != PER_100
    ]


def is_ticker(name: str) -> bool:
    """Whether a name is shaped like a share's or a fund's, and not like a bond's."""
    return bool(re.fullmatch(r"[A-Z]{1,5}(?:\.[A-Z]{1,2})?", name))


def has_value(line: Any) -> bool:
    """A future's stated value is its open profit, or nothing, so only its price is of use."""
    return line.amount == line.amount and line.kind != "future"


def currency_of_value(line: Any, currency: str, values_in: str, base: str) -> str:
    """That of the line's stated value, or of its stated price if it has no value."""
    named = line.paid_in if has_value(line) or line.quantity != line.quantity else line.priced_in
    if named not in UNNAMED:
        return named
    if values_in in (OWN, OWN_WHOLE):
        own = currency if values_in == OWN and line.known == STATED else major(currency)
        own = major(own) if major(line.currency) == line.currency else own
        if not has_value(line) and line.quantity == line.quantity:
            own = currency if values_in == OWN else major(currency)
        if named == BASE or (
            named == "" and line.known == IMPLIED and line.quantity != line.quantity
        ):
            return base
        values_in = own
    if named == DOLLARS and values_in not in DOLLAR_CODES:
        return base if base in DOLLAR_CODES else "USD"
    return values_in


def gaps(
    line: Any, reading: Reading, how: Convention, market: Market, base: str, days: Any
) -> np.ndarray:
    """The log of our value over the stated one, on those days."""
    stated = (
        line.amount * how.scale / line.quantity if has_value(line) else line.price * reading.factor
    )
    paid_in = currency_of_value(line, reading.currency, how.values_in, base)
    ours = reading.factor * market.close(line.series)[days]
    if major(paid_in) == major(reading.currency):  # which needs no rate
        ours = (
            ours
            * (100 if paid_in != major(paid_in) else 1)
            / (100 if reading.currency != major(paid_in) else 1)
        )
    else:
        ours = ours * market.rate(reading.currency)[days] / market.rate(paid_in)[days]
    with np.errstate(divide="ignore"):
        return np.log(ours / abs(np.float64(stated)))


def best_reading(line: Any, how: Convention, market: Market, base: str) -> tuple[Reading, float]:
    """With its gap on the statement's day, which is NaN if a price or a rate is lacking."""
    found = [(k, float(gaps(line, k, how, market, base, how.day))) for k in readings_of(line)]
    return min(found, key=lambda each: np.nan_to_num(abs(each[1]), nan=np.inf) + each[0].doubt)


def convention_of(lines: pd.DataFrame, market: Market, base: str) -> Convention:
    """The one under which the largest lines of each currency fit best."""
    if not len(lines):
        return Convention(market.today, 1.0, OWN)
    size = lines["amount"].abs().groupby(lines["currency"]).rank(ascending=False, method="first")
    judged = list(lines.iloc[np.argsort(size.to_numpy())[:_MOST_JUDGED]].itertuples())
    owns = [OWN, OWN_WHOLE] * (not (lines["paid_in"] == BASE).any())
    codes = dict.fromkeys([*owns, base, "USD", *lines["currency"].map(major)])
    codes = {k: 0.001 * n for n, k in enumerate(codes) if k in (*owns, *market.currencies)}
    scores = {}
    declared = lines["rounding"].max() > 0.5  # only a header's thousands can be taken back
    scales = {k: doubt for k, doubt in _SCALES.items() if k >= 1 or declared}
    for (scale, doubt), (code, later) in product(scales.items(), codes.items()):
        how = Convention(0, scale, code)
        each = [
            np.fmin.reduce(
                [
                    np.abs(gaps(line, k, how, market, base, slice(None))) + k.doubt / 10
                    for k in readings_of(line)
                ]
            )
            for line in judged
        ]
        by_day = np.fmin(each, _WORST_GAP)
        day = _day_of(by_day, market, len({line.series for line in judged}))
        stale = 0.01 * (day not in (market.today, len(market.dates) - 1))
        scores[how._replace(day=day)] = by_day[:, day].mean() + doubt + stale + later / len(judged)
    best = min(scores, key=scores.__getitem__)

    def named(how: Convention) -> list[str]:
        return [major(currency_of_value(k, k.currency, how.values_in, base)) for k in judged]

    others = [score for how, score in scores.items() if named(how) != named(best)]
    return best._replace(proved=bool(others) and min(others) > scores[best] + TIGHT / len(judged))


def _day_of(by_day: np.ndarray, market: Market, series: int) -> int:
    """The valuation's day or the last, unless another fits far better.

    One line could match any old day by chance, so it takes several to go back beyond a year.
    """
    score, dates = by_day.mean(axis=0), market.dates.to_numpy()
    usual = min(market.today, len(dates) - 1, key=lambda day: score[day])
    near = (dates > dates[-1] - _YEAR) | (np.abs(dates - dates[market.today]) < _YEAR)
    convincing = (np.quantile(by_day, 0.75, axis=0) < TIGHT) & (series > 1)
    best = len(dates) - 1 - int(np.where(near | convincing, score, np.inf)[::-1].argmin())
    return best if score[usual] > TIGHT / 2 and score[best] < score[usual] / 2 else usual


def other_currency(
    line: Any, factor: float, how: Convention, market: Market, base: str
) -> str | None:
    """For a line whose currency is a guess: the one that the statement proves, if it proves any.

    Its own price and value give the rate that it used, whatever the market has done since.
    """
    if line.known != GUESSED or not has_value(line) or not line.quantity:
        return None
    paid_in = currency_of_value(line, line.currency, how.values_in, base)
    exact = line.price > 0
    if line.paid_in in ("", BASE) and not how.proved and not exact:
        return None
    price = line.price if exact else market.close(line.series)[how.day]
    used = abs(line.amount * how.scale / (line.quantity * price * factor))
    rounding = line.rounding / abs(line.amount) + (0.005 / price if exact else 0)
    if any(abs(np.log(used / k)) < (0.003 if exact else TIGHT) + rounding for k in (1, 0.01)):
        recent = exact or how.day in (market.today, len(market.dates) - 1)
        return line.currency if recent and line.paid_in not in ("", BASE) else None
    rates = {k: market.rate(k)[how.day] / market.rate(paid_in)[how.day] for k in market.currencies}
    fits = [code for code, rate in rates.items() if abs(np.log(used / rate)) < TIGHT + rounding]
    if exact and len(fits) != 1:
        return "?"
    return fits[0] if len(fits) == 1 and (exact or fits == ["USD"]) else None
