"""The tables and sentences below the first screen. Every cell is plain text."""

from collections.abc import Iterable

import pandas as pd

from varzoo.diagnostics import checks
from varzoo.diagnostics.evaluation.grade import Grade
from varzoo.errors import printable
from varzoo.report import book_tables, prose
from varzoo.report.backtest import Contest
from varzoo.report.contents import INTERVAL, Contents
from varzoo.report.exposure import Exposure
from varzoo.report.summary import day
from varzoo.risk.levels import percent

MOST_LINES = 15
"""The most holdings in a table of the page. The rest are summed in one row."""
_CAUSES = {
    "long-run level": "Long-run level",
    "lines": "The lines' own moves",
    "earnings": "Earnings",
    "calendar": "Weekend, holiday or year's end",
    "open": "Overnight moves",
    "volume": "Volume",
    "quarterly rhythm": "Earnings seasonality",
    "size": "Size of recent moves",
    "trend": "Direction of recent moves",
    "range": "High-low ranges",
    "total": "All together",
}
"""The headings for the rows of `drivers`. Any other row is a signal of the user's."""


def risk(contents: Contents, columns: Iterable[str] = prose.IN_BRIEF) -> pd.DataFrame:
    return prose.risk_table(contents.amounts, INTERVAL, contents.exposure.write, columns)


def drivers(table: pd.DataFrame) -> pd.DataFrame:
    named = table.rename(lambda name: _CAUSES.get(name, f"Signal {printable(name)}")) - 1
    headings = {"factor": "Effect", "lower": f"{percent(INTERVAL)} interval"}
    return prose.written(named, "Cause", {k: (v, "{:+z.0%}".format) for k, v in headings.items()})


def features(contents: Contents, check: checks.PredictiveCheck) -> pd.DataFrame:
    exposure = contents.exposure
    rows = []

    def amount(size: float) -> str:
        return exposure.write(exposure.loss(size))

    for name, row in check.table.dropna(subset="p_value").iterrows():
        write = amount if name in checks.IN_DATA_UNITS else "{:.3g}".format
        feature = checks.describe(str(name), contents.level)
        p = prose.p_value(row["p_value"])
        simulated = f"{write(row['lower'])} to {write(row['upper'])}"
        rows.append((feature[0].upper() + feature[1:], write(row["observed"]), simulated, p))
    return pd.DataFrame(rows, columns=["Feature", "In the data", "90% of simulations", "p"])


def rivals(exposure: Exposure, contest: Contest) -> pd.DataFrame:
    scores = pd.Series()
    if contest.ranking is not None:
        scores = contest.ranking["mean_loss"] / contest.ranking["mean_loss"].min()
    rows = []
    for name, record in contest.records.items():
        label = printable(name)
        if record is contest.own:
            label += " (this report)"
        row = {
            "Model": label,
            "VaR now": exposure.write(exposure.loss(contest.next_var[name])),
            "Excep\N{SOFT HYPHEN}tions": f"{record.at(contest.level).exceptions.sum()}",
            "Score": f"{100 * scores[name]:.0f}" if name in scores else "n/a",
            "Grade": "no forecast" if record.empty else _mark(record.grade),
        }
        rows.append(row)
    return pd.DataFrame(rows)


def ranking(contest: Contest) -> str:
    """Which model scored best, and whether that could be luck."""
    if contest.ranking is None:
        return "The models share too few forecasts to be ranked."
    best, *close = map(printable, contest.ranking.index[contest.ranking["in_mcs"]])
    if not close:
        return f"{best} scored best, by more than chance would explain."
    others = " and ".join(close)
    if 1 < len(close) == len(contest.ranking) - 1:
        others = "all the others"
    return f"{best} scored best, but chance could explain its lead over {others}."


def components(table: pd.DataFrame) -> pd.DataFrame:
    shown = book_tables.component_table(table, MOST_LINES)
    return shown.drop(columns=["±", "ES alone"])


def worst(table: pd.DataFrame) -> pd.DataFrame:
    shown = book_tables.worst_table(table.assign(**-table[["pnl", "of_value", "its_pnl"]]), day)
    names = {"Profit": "Loss", "Its profit": "Its loss", "Worst line": "Worst holding"}
    return shown.rename(columns=names)


def _mark(grade: Grade) -> str:
    if grade.direction is None:
        return grade.grade
    return f"{grade.grade}: {grade.direction}"
