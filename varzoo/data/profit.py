"""Series of profit and loss: of a position, and of several amounts added up."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from varzoo.data.kind import PNL, kind_named
from varzoo.errors import InputError, check_between
from varzoo.notes import Note, warn


def position_profit[T: (pd.Series, pd.DataFrame)](values: T, kind: str, position: float) -> T:
    """Each day's profit on a position that is restored daily, or on so much per unit of a level."""
    check_position(position, kind)
    profit = position * (np.expm1(values) if kind_named(kind).is_return else values)
    profit.attrs = {"kind": str(PNL)}
    return profit


def check_position(position: float | None, kind: str) -> None:
    """Refuse a position that values of this kind cannot take."""
    if position is None:
        return
    if not kind_named(kind).takes_position:
        raise InputError(
            f"{kind_named(kind).plural.capitalize()} are in money already, so a position "
            "(--position) makes no sense. Leave it out: the answer is in the data's money."
        )
    if check_between("position", position, -np.inf) == 0:
        raise InputError("position is 0. Give the amount held, negative if short.")


def total_profit(values: pd.DataFrame, kind: str, held: Mapping[str, float] | str) -> pd.Series:
    """Amounts of money add up, so their portfolio is one series. `held` may be "equal"."""
    in_money = not kind_named(kind).takes_position
    if isinstance(held, str) and not (held == "equal" and in_money):
        raise InputError(
            "These series are amounts, not returns, so no rule can weigh them. Give --weights a "
            "file of names and the money gained for each 1 that each rises, negative for a loss."
        )
    if not isinstance(held, str):
        used = [name for name in values if held[name]]
        values = values[used] * [held[name] for name in used]
    gaps = int(values.isna().any(axis=1).sum())
    if gaps:
        warn(
            Note(
                f"Left out {gaps:,} of {len(values):,} rows, on which not every series has a "
                "value.",
                code="incomplete-rows",
            )
        )
    total = values.dropna().sum(axis=1).rename("Total")
    total.attrs = {"kind": str(PNL), "parts": values.shape[1]}
    return total
