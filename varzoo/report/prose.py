"""Sentences and formatted tables, shared by the terminal and the HTML report."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from varzoo import display
from varzoo.data.kind import Kind
from varzoo.data.observations import Observations
from varzoo.data.periods import period_of
from varzoo.risk.levels import percent

Amount = Callable[[float], str]
Columns = dict[str, tuple[str, Callable[[Any], str]]]
"""By column, its heading and how to write a value. "lower" stands for the whole interval."""

WITH_SAMPLING = ("predictive", "median", "lower", "ess", "r_hat", "simulation_error")
"""The columns of a risk table that also says how well it was sampled."""
IN_BRIEF = ("predictive", "of_value", "lower")
"""The columns of a risk table for a reader who wants only the figures."""


def amounts(kind: Kind, position: float | None = None) -> Amount:
    """How to write a loss: in percent if it is a return given as a fraction, else as a number."""
    if kind.is_return and position is None:
        return display.percentage
    return display.amount


def meaning(
    table: pd.DataFrame,
    data: Observations,
    interval: float,
    horizon: int,
    position: float | None,
    rise: bool = False,
) -> str:
    """What the risk table's highest level says. With `rise`, the table is of a level's rise."""
    level = table.index.get_level_values("level").max()
    amount = amounts(data.kind, position)
    var = table.loc[("VaR", level)]
    es = table.loc[("ES", level)]
    loss = "rise" if rise else adverse_move(data.kind, position)
    if math.isfinite(es["predictive"]):
        beyond = f"the {loss} averages {amount(es['predictive'])}"
    else:
        median = amount(es["median"])
        beyond = f"the average {loss} may be infinite (its posterior median is {median})"
    event = _exceedance(data, horizon, position, rise)
    return (
        f"The model gives a {percent(round(1 - level, 10))} chance that {event} "
        f"{amount(var['predictive'])}{_units(data, position)}; if so, {beyond}. "
        + _uncertainty("VaR", var, interval, amount)
    )


def adverse_move(kind: Kind, position: float | None) -> str:
    """The word for what VaR measures, which for any position is a loss."""
    return kind.adverse_move if position is None else "loss"


def _exceedance(data: Observations, horizon: int, position: float | None, rise: bool) -> str:
    """The words for a loss beyond the VaR, up to its amount."""
    if not data.kind.is_time_series:
        if horizon == 1:
            return "the next loss exceeds"
        return f"the next {horizon} losses total over"
    period = period_of(data.index)
    ahead = period if horizon == 1 else f"{horizon} {period}s"
    return f"over the next {ahead} {_adverse_event(data, position, rise)} more than"


def _adverse_event(data: Observations, position: float | None, rise: bool) -> str:
    name = data.names[0]
    if position is not None:
        each = f" per unit of '{name}'" if data.kind.two_sided else ""
        return f"a position of {amounts(data.kind, position)(position)}{each} loses"
    if rise:
        return f"'{name}' rises by"
    return data.kind.adverse_event.format(name=name)


def _units(data: Observations, position: float | None) -> str:
    if position is not None or not data.kind.unit_phrase:
        return ""
    return f" ({data.kind.unit_phrase.format(name=data.names[0])})"


def written(table: pd.DataFrame, first: str, columns: Columns) -> pd.DataFrame:
    """A table as text: its index under `first`, and then those of `columns` that it has."""
    shown = {first: [_label(key) for key in table.index]}
    for name, (heading, write) in columns.items():
        ends = ["lower", "upper"] if name == "lower" else [name]
        if name in table:
            shown[heading] = [" to ".join(map(write, row)) for row in table[ends].to_numpy(object)]
    return pd.DataFrame(shown)


def risk_table(
    table: pd.DataFrame, interval: float, amount: Amount, columns: Iterable[str] = WITH_SAMPLING
) -> pd.DataFrame:
    """A risk table as text, with those of `columns` that it has values for."""
    every: Columns = {
        "predictive": ("Forecast", amount),
        "of_value": ("Of value", display.percentage),
        "median": ("Median", amount),
        "lower": (f"{percent(interval)} interval", amount),
        "mcse": ("Sampling error", amount),
        "ess": ("ESS", "{:,.0f}".format),
        "r_hat": ("R-hat", "{:.3f}".format),
        "simulation_error": ("Simulation error", amount),
    }
    return by_measure(table.dropna(axis=1, how="all"), {name: every[name] for name in columns})


def by_measure(table: pd.DataFrame, columns: Columns) -> pd.DataFrame:
    names = [f"{measure} {percent(level)}" for measure, level in table.index]
    return written(table.set_axis(names), "Measure", columns)


def claims_total(table: pd.DataFrame, interval: float, rate: float, yearly: float) -> str:
    """What the table of `Claims` says, beside the record's yearly number and total of claims."""
    level = table.index.get_level_values("level").max()
    amount = display.amount
    var = table.loc[("VaR", level)]
    sentences = [
        f"The model gives a {percent(round(1 - level, 10))} chance that next year's claims "
        f"total more than {amount(var['predictive'])}.",
        _uncertainty("figure", var, interval, amount),
    ]
    if math.isfinite(table.attrs["mean"]):
        sentences.append(f"It expects a total of {amount(table.attrs['mean'])}.")
    sentences.append(
        f"The record averages {rate:,.1f} claims a year, and a total of {amount(yearly)}."
    )
    return " ".join(sentences)


def _uncertainty(what: str, row: pd.Series, interval: float, amount: Amount) -> str:
    return (
        f"If the model is right, the data put that {what} between {amount(row['lower'])} and "
        f"{amount(row['upper'])} ({percent(interval)} interval); if it is wrong, the truth can lie "
        "well outside."
    )


def scoring(method: str, tail: float | None) -> str:
    """What a comparison's score is."""
    if method == "loo":
        how = "each observation left out in turn"
    else:
        how = "the second half, from the past alone"
    part = ""
    if tail is not None:
        part = f", counting only the worst {percent(tail)} of losses"
    return f"Log score of predicting {how}{part}. Higher is better."


def comparison_table(table: pd.DataFrame, amount: Amount) -> pd.DataFrame:
    behind = [
        f"{abs(row.elpd_diff):.1f} ± {row.dse:.1f}" if row.rank else ""
        for row in table.itertuples()
    ]
    columns: Columns = {
        "elpd": ("Score", "{:.1f}".format),
        "behind": ("Behind best", str),
        "weight": ("Weight", "{:.0%}".format),
        **{name: (f"{name} {percent(table.attrs['level'])}", amount) for name in ("VaR", "ES")},
    }
    return written(table.assign(behind=behind), "Model", columns)


def backtest_table(summary: pd.DataFrame) -> pd.DataFrame:
    columns: Columns = {
        "days": ("Days", "{:,.0f}".format),
        "exceptions": ("Exceptions", "{:.0f}".format),
        "expected": ("Expected", "{:.1f}".format),
        "p_kupiec": ("p count", p_value),
        "p_dynamic_quantile": ("p timing", p_value),
        "var_factor": ("VaR needed", _times),
        "es_ratio": ("Loss / ES", _times),
        "fz0_loss": ("FZ0 loss", "{:.3f}".format),
    }
    return written(summary, ", ".join(summary.index.names).capitalize(), columns)


def basel(lights: pd.DataFrame, level: float = 0.99) -> str:
    each = []
    for key, row in lights.to_dict("index").items():
        facts = f"{row['exceptions']} in {row['days']} days"
        if row["missing"]:
            facts += f", {row['missing']} of them days with no forecast or no outcome"
        if pd.notna(row["multiplier"]):
            facts += (
                f"; multiplier {row['multiplier']:.2f} by the 1996 rule, "
                f"{row['frtb_multiplier']:.2f} by FRTB"
            )
        each.append(f"{_label(key)} {row['zone']} ({facts})")
    return f"Basel traffic light, by the latest {percent(level)} exceptions: {'. '.join(each)}."


def outlier_table(found: pd.DataFrame, amount: Amount) -> pd.DataFrame:
    return written(found, "Day", {"value": ("Value", amount), "side": ("Side", str)})


def dependence(nu: float, shrinkage: float, parts: pd.DataFrame, level: float) -> str:
    """The copula, the rows behind it, and what `component_table` shows."""
    copula = "Gaussian copula"
    used = parts["nu_rows"]
    if math.isfinite(nu):
        rows = f"from the {used.max():,} days that {(used > 0).sum()} of the assets share"
        copula = f"t-copula with {nu:.1f} degrees of freedom, {rows}"
    shrunk = ""
    if shrinkage >= 0.005:  # any less would be written as 0%
        shrunk = f" Correlations move {shrinkage:.0%} of the way to their mean."
    return (
        f"A {copula}. Each asset uses all its own days, and each correlation the days that its "
        f"pair shares (at least {parts['shared'].min():,}).{shrunk} "
        f"Parts of the one-day {percent(level)} risk:"
    )


def component_table(parts: pd.DataFrame, amount: Amount) -> pd.DataFrame:
    columns: Columns = {
        "weight": ("Weight", "{:.1%}".format),
        **{name: (name, amount) for name in ("VaR", "ES")},
        "rows": ("Days", "{:,}".format),
        "first": ("From", _label),
        "last": ("To", _label),
    }
    return written(parts, "Asset", columns)


def p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def _times(ratio: float) -> str:
    return f"{ratio:.2f}×" if ratio > 0 else "n/a"


def _label(key: Any) -> str:
    if isinstance(key, tuple):
        return ", ".join(map(str, key))
    return str(key).removesuffix(" 00:00:00")
