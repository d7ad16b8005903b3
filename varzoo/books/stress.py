"""What today's holdings would lose in a past crisis, or under a shock."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from varzoo.books.amounts import of_value, table_of, zero_risk
from varzoo.books.market.backfill import MOST_STOOD_IN
from varzoo.books.moves import History
from varzoo.books.revaluation import Revaluation
from varzoo.data.window import Window
from varzoo.display import listed, readable, when
from varzoo.errors import InputError, check_count
from varzoo.models.yardsticks.classical import Historical
from varzoo.notes import Note, subject_of, warn
from varzoo.risk.empirical import Empirical
from varzoo.risk.levels import check_levels
from varzoo.risk.measures import var_and_es

_COPIES, _CELLS = 40, 10_000_000
_WEEK = np.timedelta64(7, "D")


def replay(history: History, window: Window) -> pd.DataFrame:
    revalued, days = history.revalued, history.revalued.days
    rows = np.flatnonzero(window.between(days[1:].to_numpy()))
    if window.start is None or window.end is None:
        raise InputError("A replay needs its first day, such as '2020-02-20'.")
    if not len(rows) or window.start < days[1] - _WEEK:
        raise InputError(
            f"The book has no returns {'on' if not len(rows) else 'as early as'} "
            f"{when(pd.Timestamp(window.start))}. Its history runs from {when(days[1])} to "
            f"{when(days[-1])}: replay trading days in that span."
        )
    if window.end > days[-1] + _WEEK:
        warn(
            Note(
                f"The replay stops on {when(days[-1])}, the book's last day.",
                code="stress-history-short",
            )
        )
    table = outcome(revalued, history.spells(rows[:1], len(rows))[0])
    table.attrs |= {"start": days[1 + rows[0]], "end": days[1 + rows[-1]]}
    table.attrs["stood_in"] = _stood_in(revalued, rows, "the replay")
    return table


def worst(history: History, count: int, days: int) -> pd.DataFrame:
    revalued = history.revalued
    if check_count("days", days) > len(revalued.returns):
        raise InputError(f"The book has only {len(revalued.returns):,} days of history.")
    profits = history.spells(np.arange(len(revalued.returns) + 1 - days), days)
    totals, firsts = profits.sum(axis=1), list[int]()
    for first in np.argsort(totals, kind="stable"):
        if len(firsts) == check_count("count", count):
            break
        if all(abs(first - other) >= days for other in firsts):
            firsts.append(first)
    at, lost = np.array(firsts), profits[firsts]
    spells = {
        "start": revalued.days[at + 1],
        "end": revalued.days[at + days],
        "pnl": totals[at],
        "of_value": of_value(totals[at], revalued.value),
        "worst_line": revalued.lines["asset"].to_numpy()[lost.argmin(axis=1)],
        "its_pnl": lost.min(axis=1),
        "stood_in": [_stood_in(revalued, np.arange(first, first + days)) for first in firsts],
    }
    return readable(pd.DataFrame(spells).set_index("start"))


def stressed(
    history: History, levels: Any, interval: float, horizon: int, seed: int | None
) -> pd.DataFrame:
    """The window with the highest 99% VaR and, of those that tie, the highest ES.

    No volatility filter is used, since one would give the risk at the window's end.
    """
    revalued, days = history.revalued, history.revalued.days[1:]
    pnl = pd.Series(
        history.daily(slice(None)) if history.options else revalued.pnl, days, name="book"
    )
    length = int((days > days[-1] - pd.DateOffset(years=1)).sum())
    windows = sliding_window_view(pnl.to_numpy(), length)
    risks = var_and_es(Empirical(windows), [0.99])
    first = int(np.lexsort([windows.std(axis=1), risks["ES"][:, 0], risks["VaR"][:, 0]])[-1])
    window = pnl.iloc[first : first + length]
    if history.options and check_count("horizon", horizon) > 1:
        table = _repriced_year(history, first + np.arange(length), levels, interval, horizon)
    elif window.any():
        fit = Historical().fit(window, kind="pnl", seed=seed, draws=250, progress=False)
        table = fit.risk(levels, interval, horizon, quiet=True)
    else:
        table = zero_risk(levels, interval, horizon)
    table["of_value"] = of_value(table["predictive"], revalued.value)
    table.attrs |= {"start": window.index[0], "end": window.index[-1]}
    table.attrs["stood_in"] = _stood_in(revalued, np.arange(length) + first, "the worst year")
    if len(days) < 3 * length:
        warn(
            Note(
                f"The history starts on {when(days[0])}, so its worst twelve months may not be a "
                "time of stress. Give prices that reach back to a crisis.",
                code="stress-history-short",
            )
        )
    return readable(table)


def _repriced_year(
    history: History, days: np.ndarray, levels: Any, interval: float, horizon: int
) -> pd.DataFrame:
    """Options' days do not add up, so paths of those days are priced at their ends.

    The interval comes from resamples of the days, each with a few paths of its own.
    """
    revalued, rng = history.revalued, np.random.default_rng(0)
    copies, paths = _COPIES, max(400, min(4000, _CELLS // len(revalued.lines) // _COPIES))
    rows = np.hstack(
        [rng.choice(rng.choice(days, len(days)), (horizon, paths)) for _ in range(copies)]
    )
    linear = np.expm1(sum(np.log1p(revalued.returns[day]) for day in rows)) * revalued.exposure
    moves = partial(history.through, rows=rows, real=False)
    total = history.repriced(linear, moves, history.elapsed(horizon)).sum(axis=1)
    return table_of(total, total.reshape(copies, paths), check_levels(levels), interval)


def outcome(revalued: Revaluation, profits: np.ndarray) -> pd.DataFrame:
    """Each line's profit, and its return on its exposure or, for an option, on its value."""
    size = revalued.lines["exposure"].mask(
        revalued.lines["kind"] == "option", revalued.lines["value"]
    )
    returns = (profits / size.where(size != 0)).fillna(0.0).to_numpy()
    table = revalued.lines.set_index("asset")[["group", "currency", "value", "exposure"]]
    table = table.assign(**{"return": returns, "pnl": profits + 0.0})
    total = float(table["pnl"].sum())
    table.attrs = {"pnl": total, "of_value": of_value(total, revalued.value)}
    return readable(table)


def _stood_in(revalued: Revaluation, rows: np.ndarray, name: str | None = None) -> float:
    """The share of the gross exposure whose returns on those days are not its own."""
    each = revalued.stood_in[rows].mean(axis=0) * np.abs(revalued.exposure)
    share = float(each.sum() / max(revalued.gross, 1e-300))
    if name and share > MOST_STOOD_IN:
        warn(
            Note(
                f"In {name}, stand-ins give {share:.0%} of the gross exposure its returns: "
                f"{listed(revalued.lines['asset'][each > 0], 5)} had no prices then.",
                code="history-backfilled",
                subject=subject_of(revalued.lines["asset"][each > 0]),
            )
        )
    return share
