"""Lines at today's prices: each one's exposure and value in the book's currency."""

import math

import numpy as np
import pandas as pd

from varzoo.books.reconciliation.reconcile import COLUMNS
from varzoo.data.text.currencies import major, unit
from varzoo.errors import InputError
from varzoo.notes import Advice, Note

UNSTATED_VALUE = 100.0
_MOST_GROSS = 1000


def valued(
    lines: pd.DataFrame, rates: pd.Series, value: float | None, notes: list[Note]
) -> tuple[pd.DataFrame, float]:
    """Priced lines with their lots added together, `exposure` and `value`; and the net value."""

    def rate_of(codes: pd.Series) -> pd.Series:
        return codes.map({k: unit(k) * rates.get(major(k), np.nan) for k in codes.unique()})

    lines = lines.assign(rate=rate_of(lines["currency"]))
    each = lines["price"] * lines["factor"] * lines["rate"]
    exposure = (lines["quantity"] * each).fillna(lines["amount"] * rate_of(lines["paid_in"]))
    if lines["weight"].notna().any():
        value = _value_for_weights(lines["weight"], value, notes)
        exposure = exposure.fillna(lines["weight"] * value)
    worth = exposure.mask(lines["kind"] == "future", 0.0)
    quantity = lines["quantity"].fillna(exposure / each)
    delta = quantity * lines["moving"] * lines["factor"] * lines["rate"]
    exposure = exposure.mask(lines["kind"] == "option", delta)
    lines = lines.assign(exposure=exposure, value=worth, quantity=quantity)
    lots = lines.groupby(
        [k for k in COLUMNS if k != "quantity"] + ["price", "spot", "rate"], sort=False
    )
    merged = lots[["quantity", "exposure", "value", "stated"]].sum(skipna=False).reset_index()
    net = math.fsum(worth)
    net = net if abs(net) > 1e-12 * worth.abs().sum() else 0.0
    return merged, net if value is None else value


def as_held(lines: pd.DataFrame, base: str) -> pd.DataFrame:
    """Lines that were valued once, as quantities with nothing left to doubt."""
    return lines[[*COLUMNS, "stated"]].assign(amount=np.nan, weight=np.nan, paid_in=base)


def _value_for_weights(weights: pd.Series, value: float | None, notes: list[Note]) -> float:
    if (gross := weights.abs().sum()) > _MOST_GROSS:
        raise InputError(
            f"The weights' sizes add up to {gross:,.0f} times the book. If they are money, head "
            "them 'amount', and if percent, 'weight %'."
        )
    if value is None and weights.isna().any():
        raise InputError(
            "Some holdings are weights and some are not. Give the book's net value with value= "
            "(--value), or write them all in one way."
        )
    if value is not None and value <= 0:
        raise InputError("Weights need a positive value. Give amounts for a book that has none.")
    if value is None:
        notes.append(
            Note(
                "The holdings are weights and no value is stated, so the book is taken to be worth "
                f"{UNSTATED_VALUE:g}.",
                code="net-value-assumed",
                advice=Advice(
                    python="For money, pass value=.",
                    command="For money, pass --value.",
                    needs="--value",
                ),
            )
        )
    if weights.notna().all() and abs(weights.sum() - 1) > 0.005:
        notes.append(
            Note(
                f"The weights sum to {weights.sum():.1%}. They are not rescaled: the other "
                f"{1 - weights.sum():.1%} counts as cash.",
                code="weights-remainder",
            )
        )
    return UNSTATED_VALUE if value is None else value
