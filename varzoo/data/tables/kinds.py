"""Whether values are prices, returns, profit and loss, or levels such as yields."""

import numpy as np

from varzoo.data.tables.asset_series import AssetSeries
from varzoo.data.tables.columns import COLUMN_OPTION, holds_profits
from varzoo.data.tables.dynamics import is_gross, is_steady, typical, wanders
from varzoo.data.tables.table import Table
from varzoo.data.text import amounts, vocabulary
from varzoo.data.text.numerals import matches
from varzoo.data.text.vocabulary import Role, fold, meaning, says
from varzoo.display import listed, quoted
from varzoo.errors import InputError

KINDS = {"prices": "prices", "returns": "returns", "pnl": "profits and losses", "levels": "levels"}
KIND_OPTION = (
    "kind= (--kind) as prices, returns, pnl for profit and loss in money, or levels for yields and "
    "spreads"
)
_CASH = {"rf", "cash", "t-bill", "tbill", "risk-free", "riskfree", "risk free"}
_INDEX_WORDS = frozenset({"total", "net", "gross", "price", "excess"})
_HIGHEST_YIELD = 30
"""In percent. Above it, a column named after a yield is more likely a future or an index."""
_LEAST_NEGATIVE = 0.15
"""Returns and profits are negative about half the time. This allows for a long run of gains."""
_HIGHEST_CASH_RETURN = 0.9
"""A column of cash that is typically below this holds returns, and not a price of about 1."""
_LARGEST_FRACTION = 0.1
"""Values that are typically smaller may be returns as fractions, and are too small for money."""


def infer_kind(table: Table, panel: list[AssetSeries]) -> str:
    """By the header where the values do not contradict it, and otherwise by their behaviour."""
    kinds = [_kind(table, series) for series in panel]
    commonest = max(KINDS, key=kinds.count)
    verdicts: dict[str | None, list[str]] = {}
    for series, kind in zip(panel, kinds, strict=True):
        if _could_be(commonest, kind, series):
            kind = commonest
        verdicts.setdefault(kind, []).append(series.name)
    clear = [kind for kind in KINDS if kind in verdicts]
    if len(clear) > 1:
        one, other = (f"{KINDS[kind]} ({listed(verdicts[kind], 3)})" for kind in clear[:2])
        raise InputError(
            f"Some columns look like {one} and some like {other}. Choose with {COLUMN_OPTION}, or "
            f"pass {KIND_OPTION}."
        )
    if not clear or 2 * len(verdicts.get(None, [])) > len(panel):
        raise InputError(
            f"Cannot tell what the values of {listed(verdicts[None], 3)} are: pass {KIND_OPTION}. "
            "Gross returns such as 1.01 need 1 subtracted, and losses are read with read_losses "
            "(--losses)."
        )
    return clear[0]


def _could_be(commonest: str, kind: str | None, series: AssetSeries) -> bool:
    """Whether a column may follow the others: a yield with an obscure name, or the ticker OAS."""
    if (commonest, kind) == ("levels", "prices"):
        return typical(series.values) < _HIGHEST_YIELD
    if (commonest, kind) == ("prices", "levels"):
        return amounts.is_ticker(series.name)
    return (commonest, kind) == ("returns", "levels") and series.percent


def _kind(table: Table, series: AssetSeries) -> str | None:
    label = table.header.labels[series.column]
    values = series.values
    role, rest = meaning(label)
    steady = is_steady(values)
    negatives = int((values < 0).sum())
    if fold(label) in _CASH and np.median(values) < _HIGHEST_CASH_RETURN:
        return "returns"
    if _is_profit(table, series):
        return "pnl"
    if (steady or wanders(values)) and _is_level(table, series):
        return "levels"
    if role is Role.RETURN or series.percent:
        if not (steady and len(values) >= 5 and np.median(values) > 0.5 and values.min() > 0):
            return "returns"
        is_index = says(label, _INDEX_WORDS) and not series.percent and not is_gross(values)
        return "prices" if is_index else None
    often_negative = negatives >= max(2, _LEAST_NEGATIVE * len(values))
    swings = often_negative and not steady and not wanders(values)
    if role <= Role.PRICE and not rest:
        # CRSP marks a bid-ask midpoint with a minus sign.
        if not swings or is_steady(np.abs(values)):
            return "prices"
        table.reading.mention(
            f"{quoted(label)} swings around zero, so it holds returns despite its name"
        )
        return "returns"
    if steady:
        return None if is_gross(values) else "prices"
    # Power prices dip below zero now and then, where returns do so about half the time.
    seldom = len(values) >= 50 and not often_negative and np.median(values) > 2
    if negatives and not (seldom or wanders(values) or _in_points(label)):
        return "returns"
    return None


def _in_points(label: str) -> bool:
    """Changes or returns in basis points would be taken for percent."""
    return amounts.is_spread(label) and not label.isupper()


def _is_profit(table: Table, series: AssetSeries) -> bool:
    stack = table.header.stack(series.column)
    values = series.values
    if series.percent:
        return False
    if holds_profits(table, series.column):
        if wanders(values) and not amounts.running_since(stack[0]):
            raise InputError(
                f"{quoted(series.name)} looks like a running total of profit and loss. Pass "
                "kind='levels' (--kind levels) for the risk of its changes, or kind='pnl' (--kind "
                "pnl) if each row is one period's profit."
            )
        return True
    if (values < 0).mean() < _LEAST_NEGATIVE or is_steady(values) or wanders(values):
        return False
    if matches(table.grid.column(series.column, table.rows[:50]), "[$€£¥]").any():
        return True
    if any(says(label, vocabulary.PERCENT) for label in stack):
        return False
    # "($)" may mark a return measured in dollars, and is money only if it is large.
    has_sign = any(sign in label for label in stack for sign in "$€£¥")
    if has_sign and typical(values) > _LARGEST_FRACTION:
        return True
    titled = amounts.mentions_profit(table.preamble) and meaning(stack[0]).role is not Role.RETURN
    return titled or any(map(amounts.is_money, stack))


def _is_level(table: Table, series: AssetSeries) -> bool:
    """Whether the words around a steady column make it a yield or a spread."""
    stack = table.header.stack(series.column)
    values = series.values
    if any(map(amounts.is_spread, stack)):
        return True
    if typical(values) > _HIGHEST_YIELD or is_gross(values):
        return False
    if any(map(amounts.is_yield, [*stack, series.name])):
        return True
    role, rest = meaning(stack[0])
    if role is Role.RETURN:
        return False
    in_percent = series.percent or any(says(label, vocabulary.PERCENT) for label in stack)
    # A bond's name holds its coupon, as in "Bund 2.5% 2034".
    if in_percent and len(values) >= 5 and not any(_has_coupon(label) for label in stack):
        return True
    is_bare = not rest or not table.header.labels[series.column] or role is Role.UNKNOWN
    around = f"{table.preamble} {table.sheet or ''} "
    if not rest:
        around += table.file_name
    return amounts.is_tenor(series.name) or (is_bare and amounts.is_yield(around))


def _has_coupon(label: str) -> bool:
    return label.partition("%")[0].strip()[-1:].isdigit() and "%" in label
