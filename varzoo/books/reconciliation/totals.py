"""Hold the lines to the totals that the statement gives."""

from typing import Any

import numpy as np
import pandas as pd

from varzoo.books.reconciliation.market import Market
from varzoo.books.reconciliation.record import MATERIAL
from varzoo.data.holdings.problems import named
from varzoo.data.holdings.repeats import HELD
from varzoo.data.holdings.statements import OUTSIDE
from varzoo.data.text.currencies import major
from varzoo.display import amount
from varzoo.notes import Note

_MOST_EXCESS = 0.05
"""Lines that exceed a total by more than this may well count something twice."""
_ROUNDING, _OTHER_RATE = 1e-4, 0.02


def unexplained(
    lines: pd.DataFrame, market: Market, day: int, notes: list[Note], problems: list[str]
) -> float:
    """What the totals hold beyond the lines, in the book's currency.

    A total may be that of the lines just above it, just below it or all of them, in any of their
    currencies, and with or without the futures.
    """
    held = (lines["total"] == HELD).to_numpy()
    if lines["stated"][held].isna().any():
        return 0.0
    section = lines["section"].where(held).ffill()
    edges = np.flatnonzero(~held | (section != section.shift()).to_numpy())
    edges = np.unique([0, *edges, len(lines)])
    stated, missing = np.where(held, lines["stated"], 0.0), np.zeros(len(lines))
    without = np.where(lines["kind"] == "future", 0.0, stated)
    raw = np.where(held, lines["amount"].fillna(0), 0.0)
    rates = {
        code: market.rate(code)[day]
        for code in {*lines["paid_in"].map(major), market.currencies[0]}
    }
    for at in np.flatnonzero(~held & lines["amount"].notna().to_numpy()):
        total = next(lines.iloc[[at]].itertuples())
        runs = [slice(0, at), *(slice(*sorted((k, at))) for k in edges), slice(None)]
        runs += [slice(0, k) for k in edges if total.section == OUTSIDE]
        runs = [run for run in runs if held[run].any()]

        def agrees(run: slice, total: Any = total) -> bool:
            own = lines[run][held[run]]
            slack = own["rounding"].sum() + total.rounding + _ROUNDING * np.abs(raw[run]).sum()
            if abs(raw[run].sum() - total.amount) <= slack:
                return True
            return any(
                abs((each[run].sum() + missing[run].sum()) / rate - total.amount)
                <= slack + _OTHER_RATE * own["stated"][own["paid_in"] != code].abs().sum() / rate
                for code, rate in rates.items()
                for each in (stated, without)
            )

        if not runs or any(map(agrees, runs)):
            continue
        codes = lines["paid_in"][held].unique()
        rate = market.rate(codes[0] if len(codes) == 1 else total.paid_in)[day]
        previous = max(np.flatnonzero(~held[:at]), default=0)
        sums = [stated[run].sum() + missing[run].sum() for run in (runs[0], slice(previous, at))]
        found = min(sums[: 1 + held[previous:at].any()], key=lambda k: abs(k - total.amount * rate))
        missing[at] = gap = total.amount * rate - found
        told = (
            f"{named([total])} is {amount(total.amount)}, but the lines come to "
            f"{amount(found / rate)}, which is {amount(abs(gap) / rate)} "
            f"{'less' if gap > 0 else 'more'}."
        )
        if -gap > _MOST_EXCESS * abs(found) and total.section != OUTSIDE:
            problems.append(
                f"{told} If a row is a subtotal or a repeat, remove it. If the rest is borrowed, "
                "add it as a negative line called CASH. If the total is not of these lines, remove "
                "it."
            )
        else:
            is_material = abs(gap) > MATERIAL * abs(total.amount * rate)
            notes.append(
                Note(
                    f"{told} The difference is in no line, so its risk is not counted.",
                    code="total-mismatch",
                    severity=None if is_material else "info",
                    subject=total.asset or None,
                )
            )
    return float(missing.sum())


def share_a_currency(lines: pd.DataFrame) -> bool:
    """Whether the amounts are all in one currency, by being in step with the weights or a total."""
    held, totals = lines[lines["total"] == HELD], lines["amount"][lines["total"] != HELD]
    amounts, weights = held["amount"], held["weight"]
    if amounts.isna().any() or held["currency"].nunique() < 2 or not amounts.sum():
        return False
    implied = amounts * weights.sum() / amounts.sum()
    in_step = np.allclose(implied, weights, rtol=0.005, atol=1e-4 * weights.abs().sum())
    return bool(
        (in_step and weights.sum()) or np.isclose(totals, amounts.sum(), rtol=_ROUNDING).any()
    )
