"""How far a forecast over several days rests on the sample's mean return."""

from collections.abc import Sequence

import numpy as np

from varzoo.display import amount, percentage
from varzoo.forecast.predictive import Forecast
from varzoo.notes import Note
from varzoo.risk.distribution import Distribution
from varzoo.risk.families import Affine
from varzoo.risk.levels import percent

_MATTERS = 0.15
"""A drift matters if it moves the VaR by this share, about half the width of its interval."""


def centred(law: Distribution) -> Distribution:
    """`law`, moved to a mean of zero."""
    return Affine(law, -law.mean(), np.ones(1))


def without_drift(forecast: Forecast, levels: Sequence[float]) -> list[tuple[float, float, float]]:
    """Each level at which the drift matters, with its VaR, and that at a mean return of zero."""
    if forecast.driftless is None:
        return []
    tails = 1 - np.array(levels)
    forecasts = -forecast.predictive.quantile(tails)[0]
    at_zero = -forecast.driftless.quantile(tails)[0]
    return [
        (level, var, flat)
        for level, var, flat in zip(levels, forecasts, at_zero, strict=True)
        if abs(flat - var) > _MATTERS * abs(flat)
    ]


def drift_notes(forecast: Forecast, levels: Sequence[float], is_share: bool) -> list[Note]:
    """A note if the drift matters. `is_share` says that the VaR is a fraction of the value."""
    shown = percentage if is_share else amount
    changes = [
        f"the {percent(level)} VaR would be {shown(flat)} and not {shown(var)}"
        for level, var, flat in without_drift(forecast, levels)
    ]
    if not changes:
        return []
    note = Note(
        "This forecast assumes that the sample's average return goes on, which it seldom does. "
        f"With an average of zero, {', and '.join(changes)}.",
        code="rests-on-drift",
    )
    return [note]
