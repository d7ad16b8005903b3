"""A book's tables and sentences as text, for the terminal and the report."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from varzoo.books.shocks import RATES, VOLATILITY
from varzoo.books.valuation import ValuedBook
from varzoo.display import amount, counted, percentage, when
from varzoo.report import prose
from varzoo.report.prose import Columns, by_measure, written
from varzoo.risk.levels import percent

SCOPE = (
    "A book covers shares, funds, bonds, futures, plain options and cash, and no other derivatives."
)
SENSITIVITIES = (
    "Delta is the money in the underlying that moves as the line does, and gamma its change for a "
    "1% rise. Vega is the gain from one point of implied volatility. Duration is in years."
)
_BASIS_POINTS = 1e4
"""The basis points in 1."""
_AGREEMENT = 0.001
"""A line whose value is within this share of the stated one agrees with it, but for rounding."""


def reconciled(book: ValuedBook) -> str:
    """How the book's value stands to the statement's, in a sentence."""
    table = book.reconciliation
    out = table["kind"] == "left out"
    checked = table[~out & table["stated"].notna()]
    if not (checked["kind"] != "cash").any() and not out.any():
        return "The holdings state no values, so there is nothing to reconcile the book with."
    stated = checked["stated"].sum()
    ours = checked["value"].sum()
    left = table["stated"][out].sum()
    share = ""
    if stated:
        share = f" ({percentage((ours - stated) / abs(stated))})"
    sentence = (
        f"Reconciliation in {book.currency}: stated {amount(stated + left)}, ours {amount(ours)}, "
        f"left out {amount(left)}, difference {amount(round(ours - stated, 2))}{share}."
    )
    unchecked = (~out).sum() - len(checked)
    if unchecked:
        sentence += f" It omits {counted(unchecked, 'line')} with no stated value."
    return sentence


def reconciliation_table(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """What is left out, and the lines that differ most. Empty if all agree."""
    gaps = table["difference"].abs().mask(table["kind"] == "left out", float("inf"))
    allowed = _AGREEMENT * table["stated"].abs().fillna(0).clip(lower=10)  # at least a cent
    shown = table.assign(gap=gaps)[gaps > allowed]
    columns: Columns = {"kind": ("Kind", str)}
    columns |= _amounts(stated="Stated", value="Ours", difference="Difference")
    return written(shown.nlargest(most, "gap"), "Asset", columns)


def risk_table(table: pd.DataFrame, interval: float) -> pd.DataFrame:
    return prose.risk_table(table, interval, amount, prose.IN_BRIEF)


def component_table(table: pd.DataFrame, most: int | None = None) -> pd.DataFrame:
    """The largest parts first, the rest beyond `most` in one row, and the total."""
    by = str(table.index.name)
    table = table.set_axis(labels(table)).iloc[(-table["share"].abs()).argsort(kind="stable")]
    sums = ["value", "exposure", "VaR", "ES", "share", "ES_alone"]
    extra = {"Total": table[sums].sum()}
    if most is not None and len(table) > most + 1:
        extra = {f"{len(table) - most:,} others": table[sums].iloc[most:].sum()} | extra
        table = table.iloc[:most]
    table = pd.concat([table, pd.DataFrame(extra).T])
    columns = _sizes(table) | _amounts(VaR="VaR", ES="ES", ES_error="±")
    columns |= {"share": ("Share", "{:z.1%}".format)} | _amounts(ES_alone="ES alone")
    return written(table, by.capitalize(), columns).replace({"±": {"n/a": ""}})


def components_title(table: pd.DataFrame, period: str = "day") -> str:
    horizon = table.attrs["horizon"]
    gain = table.attrs["diversification"]["ES"]
    if abs(gain) <= 1e-9 * table["ES_alone"].abs().sum():  # only rounding
        gain = 0.0
    return (
        f"Parts of the {horizon}-{period} {percent(table.attrs['level'])} risk at today's "
        f"volatilities, ± one standard error of the ES. Diversification saves {amount(gain)} of ES."
    )


def sensitivity_table(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """The largest lines that move, with the columns that any of them has."""
    table = table[table["delta"].notna() | table["duration"].notna()]
    size = table["delta"].fillna(table["value"]).abs()
    table = table.iloc[np.sort((-size).argsort(kind="stable").to_numpy()[:most])]
    columns = _amounts(value="Value", delta="Delta", gamma="Gamma", vega="Vega")
    columns |= {
        "implied_volatility": ("Implied", "{:.1%}".format),
        "duration": ("Duration", "{:.2f}".format),
    }
    columns["spread"] = "Spread, bp", lambda spread: f"{_BASIS_POINTS * spread:z,.0f}"
    shown = written(table.dropna(axis=1, how="all"), "Asset", columns)
    return shown.replace(["n/a", "nan", "nan%"], "")


def what_if_table(table: pd.DataFrame) -> pd.DataFrame:
    return by_measure(table, _amounts(before="Before", after="After", change="Change", mcse="±"))


def outcome(table: pd.DataFrame) -> str:
    """What a replay or a shock comes to."""
    about = table.attrs
    if "moves" in about:
        moves = ", ".join(_move(name, size) for name, size in about["moves"].items())
        cause = f"With {moves}, and the other lines moving as expected given that,"
        if [*about["moves"]] == [VOLATILITY]:
            cause = f"With implied {moves}, and nothing else moving,"
    else:
        cause = f"Through the days {when(about['start'])} to {when(about['end'])},"
    share = ""
    if pd.notna(about["of_value"]):
        share = f" ({percentage(abs(about['of_value']))} of its value)"
    verb = "gains" if about["pnl"] > 0 else "loses"
    return f"{cause} today's book {verb} {amount(abs(about['pnl']))}{share}."


def _move(name: str, size: float) -> str:
    if name == RATES:
        return f"the curve {_BASIS_POINTS * size:+.4g} bp"
    return f"{name} {100 * size:+.4g}%"


def outcome_table(table: pd.DataFrame, most: int | None = None) -> pd.DataFrame:
    """The lines that move most, the worst first."""
    table = table.set_axis(labels(table))
    table = table.iloc[(-table["pnl"].abs()).argsort(kind="stable")[:most]].sort_values("pnl")
    columns = _sizes(table) | {"return": ("Return", percentage)} | _amounts(pnl="Profit")
    return written(table, "Asset", columns)


def worst_table(table: pd.DataFrame, day: Callable[[Any], str] = when) -> pd.DataFrame:
    spells = [" to ".join(dict.fromkeys(map(day, ends))) for ends in table["end"].items()]
    columns = _amounts(pnl="Profit") | {"of_value": ("Of value", percentage)}
    columns |= {"worst_line": ("Worst line", str)} | _amounts(its_pnl="Its profit")
    if table["stood_in"].any():
        columns["stood_in"] = "Stood in", "{:.0%}".format
    return written(table.set_axis(spells), "When", columns)


def stressed_title(table: pd.DataFrame) -> str:
    return (
        f"Stressed risk, from the worst twelve months: {when(table.attrs['start'])} to "
        f"{when(table.attrs['end'])}."
    )


def limit_table(table: pd.DataFrame) -> pd.DataFrame:
    measures = [f"{k.measure} {percent(k.level)}, {k.horizon}-day" for k in table.itertuples()]
    columns: Columns = {
        "measure": ("Measure", str),
        **_amounts(risk="Risk", allowed="Allowed"),
        "used": ("Used", percentage),
        "status": ("Status", lambda status: status if status == "within" else status.upper()),
    }
    return written(table.assign(measure=measures), "Limit", columns)


def labels(table: pd.DataFrame) -> pd.Index:
    """Names of lines, told apart by currency or group where they repeat."""
    names = table.index.to_series()
    for column in table.columns.intersection(["currency", "group"]).sort_values():
        varies = table[column].groupby(names.to_numpy()).transform("nunique") > 1
        names = names.where(~varies.to_numpy(), names + " " + table[column].to_numpy())
    return pd.Index(names)


def _sizes(table: pd.DataFrame) -> Columns:
    if table["value"].equals(table["exposure"]):
        return _amounts(value="Value")
    return _amounts(value="Value", exposure="Exposure")


def _amounts(**headings: str) -> Columns:
    return {name: (heading, amount) for name, heading in headings.items()}
