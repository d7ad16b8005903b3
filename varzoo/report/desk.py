"""A desk's own forecasts judged, and varzoo's default on the same days."""

from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from varzoo.data.desk.reading import Desk
from varzoo.data.kind import PNL, RETURNS
from varzoo.data.observations import observe
from varzoo.diagnostics.backtesting.plan import USUAL_WINDOW, default_window
from varzoo.diagnostics.backtesting.run import backtest
from varzoo.diagnostics.evaluation import basel, scores
from varzoo.diagnostics.evaluation.grade import FEWEST_EXPECTED
from varzoo.diagnostics.evaluation.inputs import line_up
from varzoo.diagnostics.evaluation.record import Record
from varzoo.display import counted, quoted, when
from varzoo.errors import InputError
from varzoo.models.default import Default, default_for
from varzoo.notes import Note, warn
from varzoo.report import prose
from varzoo.risk.levels import percent

FEWEST_TO_LEARN = 100
"""The shortest window for the default, in which a 99% VaR expects one exception."""
FEWEST_TO_COMPARE = 50
"""The fewest forecasts on which the desk and the default are set side by side."""
ENOUGH_TO_LEARN = 500
"""About two years. With a shorter window, the answer says that the default is not at its best."""
MOST_REFITS = 30
"""Refits take most of the command's time, so a long record spaces them more widely."""
_MOST_BELOW_VAR = 0.05
"""An ES that is below its VaR on a larger share of days is taken to be of another level or unit."""


class BesideDefault(NamedTuple):
    """The desk and the default on the days that both could forecast, and the words for it."""

    model: Default
    own: Record
    default: Record
    setting: str
    ranking: str


def own_record(desk: Desk, horizon: int) -> Record:
    """The desk's forecasts from the first on, checked as `evaluate` checks them."""
    days = desk.days.copy()
    if horizon > 1:
        days["return"] = days["return"].rolling(horizon).sum().shift(1 - horizon)
        days = days.iloc[: 1 - horizon]
    starts = [days[f"VaR_{level}"].first_valid_index() for level in desk.columns]
    if None in starts:
        raise InputError(f"No forecast is followed by {horizon} rows of profit and loss.")
    for level, (var, es) in desk.columns.items():
        shortfall = _testable_shortfall(days, level, var, es)
        if shortfall is None:
            days = days.drop(columns=f"ES_{level}", errors="ignore")
        else:
            days[f"ES_{level}"] = shortfall
        line_up(days["return"], days[f"VaR_{level}"], level, shortfall, gaps=True)
    return Record("Your VaR", days.loc[min(starts) :], tuple(desk.columns), horizon, staggered=True)


def _testable_shortfall(
    days: pd.DataFrame, level: float, var: str, es: str | None
) -> pd.Series | None:
    """The ES without the days on which it is below the VaR. `var` and `es` are the headers."""
    shortfall = days.get(f"ES_{level}")
    if shortfall is None:
        return None
    below = shortfall < days[f"VaR_{level}"]
    if below.any():
        statement = (
            f"{quoted(es)} is below {quoted(var)} on {counted(below.sum(), 'day')}, the first "
            f"at {when(below.idxmax())}, which no distribution allows at one level. It is not "
            "tested on those days. Has it another level, or other units?"
        )
        warn(Note(statement, code="es-below-var", subject=es))
    if below.mean() > _MOST_BELOW_VAR:
        warn(
            Note(f"{quoted(es)} is therefore not tested at all.", code="es-not-tested", subject=es)
        )
        return None
    return shortfall.mask(below)


def beside_default(desk: Desk, own: Record, running: dict[str, Any]) -> BesideDefault | str:
    """Backtest the default on the desk's profit and loss, or say why that cannot be done."""
    history = desk.history
    cannot = "varzoo's default is not compared"
    before = int(history.index.searchsorted(own.days.index[0]))
    window = max(default_window(history), min(before, USUAL_WINDOW), FEWEST_TO_LEARN)
    history = history.iloc[max(before - window, 0) :]
    if len(history) < window + FEWEST_TO_COMPARE * own.horizon:
        return (
            f"{cannot}: it needs {FEWEST_TO_LEARN} rows of profit and loss to learn from, and then "
            f"{FEWEST_TO_COMPARE * own.horizon} with your VaR beside them."
        )
    kind: Any = PNL if desk.per_unit is None else RETURNS
    refit_every = max(20, (len(history) - window) // MOST_REFITS)
    try:
        model = default_for(observe(history.iloc[:window], kind))
        arguments = model.model, history, window, refit_every, own.levels
        days = backtest(*arguments, horizon=own.horizon, kind=kind, **running).forecasts
    except InputError as error:
        return f"{cannot}: {error}"
    default = Record("The default", days, own.levels, own.horizon)
    mine = replace(own, days=own.days.loc[days.index])
    if any(mine.days[f"VaR_{level}"].count() < FEWEST_TO_COMPARE for level in own.levels):
        return f"{cannot}: you have too few forecasts after the {window:,} rows it learns from."
    which = "the same"
    if len(days) != len(own.days):
        which = f"the last {len(days):,} of those"
    setting = (
        f"varzoo's default ({model.spec.key}) on {which} days, from {when(days.index[0])}, "
        f"each time learning from the {window:,} rows before. It sees only the profit and loss, so "
        "it cannot know when your positions change."
    )
    if window < ENOUGH_TO_LEARN:
        setting += (
            " That is too little history to show it at its best. Add earlier profit and loss, "
            "which needs no VaR beside it."
        )
    return BesideDefault(model, mine, default, setting, _ranking(mine, default))


def _ranking(own: Record, default: Record) -> str:
    level = max(own.levels)
    losses = pd.DataFrame({k.name: k.losses(level, "quantile") for k in (own, default)}).dropna()
    # With few exceptions the lower VaR nearly always scores better, whichever is right.
    if len(losses) * (1 - level) / own.horizon < FEWEST_EXPECTED:
        return f"With so few days, no score can say which {percent(level)} VaR is better."
    test = scores.diebold_mariano(losses[own.name], losses[default.name], own.horizon)
    better = "your VaR" if test.mean_difference <= 0 else "the default"
    clear = "more than" if test.p_value <= 0.05 else "no more than"
    return (
        f"At {percent(level)}, {better} has the lower quantile loss, by "
        f"{1 - losses.mean().min() / losses.mean().max():.1%}: {clear} chance would "
        f"explain (Diebold-Mariano p {prose.p_value(test.p_value)})."
    )


def columns_used(desk: Desk) -> str:
    each = []
    for level, pair in desk.columns.items():
        headers = " and ".join(quoted(header) for header in pair if header is not None)
        each.append(f"{headers} at {percent(level)}")
    return f"Testing {'; '.join(each)}, against {quoted(desk.history.name)}."


def summary(record: Record) -> pd.DataFrame:
    rows = [record.summary(level) for level in record.levels]
    return pd.DataFrame(rows, pd.Index(record.levels, name="level"))


def light_level(record: Record) -> float:
    """Basel's level if the record has it, and else its highest."""
    if basel.BASEL_LEVEL in record.levels:
        return basel.BASEL_LEVEL
    return max(record.levels)


def table(records: list[Record]) -> pd.DataFrame:
    summaries = {record.name: summary(record).rename(percent) for record in records}
    return prose.backtest_table(pd.concat(summaries, names=["forecast"]))
