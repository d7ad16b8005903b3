"""Checks on a book's risk from outside its model: the lines' own view, and stand-ins."""

import numpy as np
import pandas as pd

from varzoo.books.modelling.ewma_covariance import view_of_lines
from varzoo.books.revaluation import Revaluation
from varzoo.display import amount, listed
from varzoo.notes import Note, subject_of

DISAGREE = 1.5
"""The lines and the model disagree if one's volatility is this many times the other's."""
_LEAST_DAYS, _DAYS, _LATELY = 100, 600, 30
_WORTH_TELLING, _NOTABLE_SHIFT = 1.1, 1.2


def lines_var(revalued: Revaluation, rows: slice) -> float:
    """The one-day 99% VaR that the lines imply, or NaN for a book of one series or few days.

    Their volatility is scaled by how it has stood to the book's large moves, so that a gap from
    the model means a recent change and not a difference of method.
    """
    returns, lines = revalued.returns[rows][-_DAYS:], revalued.lines
    if len(returns) < _LEAST_DAYS or lines["series"][returns.any(axis=0)].nunique() < 2:
        return np.nan
    view = view_of_lines(returns, revalued.exposure).volatility
    usual = np.sqrt(np.mean(view[:-_LATELY] ** 2)).clip(1e-300)
    return float(
        view[-1] / usual * np.quantile(np.abs(returns @ revalued.exposure)[:-_LATELY], 0.98)
    )


def disagreement(by_lines: float, by_model: float, allowed_for: float) -> list[Note]:
    """`allowed_for` is the factor by which the model's volatility has moved towards the lines'."""
    cause = "A line has turned wild, or lines that offset each other have stopped doing so."
    if allowed_for > _NOTABLE_SHIFT:
        return [
            Note(
                "The lines disagree with the book's own past, and raise its volatility "
                f"{allowed_for:.1f} times. {cause} The risk is less sure than its interval says: "
                "see the components.",
                code="lines-raise-risk",
            )
        ]
    if by_lines > DISAGREE * by_model > 0:
        return [
            Note(
                "The lines disagree with the model. By their volatilities and correlations today, "
                f"the one-day 99% VaR is about {amount(by_lines)}, and the model gives "
                f"{amount(by_model)}. {cause} The model may understate the risk.",
                code="lines-disagree",
            )
        ]
    return []


def widened(
    table: pd.DataFrame, revalued: Revaluation, rows: slice
) -> tuple[pd.DataFrame, list[Note]]:
    """The table with intervals as wide as the lines' real days allow, and a note if much wider.

    The model counts every day as data. A line whose own residuals are a share u of the book's
    variance makes a share u (2 − u) of the error in that variance, and its real days alone tell
    of that share.
    """
    variance, missing = revalued.pnl[rows].var(), revalued.stood_in[rows].sum(axis=0)
    extra = np.zeros(len(missing))
    for at, stand_in in revalued.stand_ins.items():
        size = revalued.exposure[at]
        spread = stand_in.spread if stand_in.spread >= 0 else revalued.returns[:, at].std()
        own = min((size * spread) ** 2 / variance, 1.0)
        extra[at] = own * (2 - own) * missing[at] / max((~revalued.stood_in[:, at]).sum(), 5)
    if not extra.any():
        return table, []
    times = np.sqrt(1 + extra.sum())
    centre = table["median"]
    for end in "lower", "upper":
        positive = (centre > 0) & (table[end] > 0)
        by_ratio = centre * (table[end] / centre).where(positive) ** times
        table[end] = by_ratio.fillna(centre + times * (table[end] - centre)).fillna(table[end])
    if not times > _WORTH_TELLING:
        return table, []
    names = revalued.lines["asset"].iloc[np.argsort(-extra)[: np.count_nonzero(extra)]]
    statement = (
        f"Stand-ins are not data, so the intervals are made {times:.1f} times as wide, for the "
        f"few real days of {listed(names, 3)}."
    )
    return table, [Note(statement, code="history-backfilled", subject=subject_of(names))]
