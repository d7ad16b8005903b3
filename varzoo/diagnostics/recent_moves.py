"""A cross-check of the size of move that a fit expects, against the moves just seen."""

import math

import numpy as np
from scipy.special import ndtri

from varzoo.contract.capabilities import pointwise_of
from varzoo.contract.introspection.derived import DerivedPointwise
from varzoo.data.events.dummies import coming, rows_of
from varzoo.data.observations import STALE_SHARE, Observations
from varzoo.forecast.posterior import Posterior
from varzoo.notes import Note

_LAST_DAYS = 3
"""The moves that a volatility may not yet have taken in."""
_MONTH = 20
_QUARTER = 60
"""The two longer spells, in trading days, whose moves the forecast is compared with."""
_FAR = 3.0
"""A forecast is suspect if it is this many times larger, or smaller, than every recent size."""
_SHOCK = 6.0
"""A move of so many expected sizes should have raised any volatility that follows the market."""
_DRAWS = 32
"""Enough for the median forecast, since only a factor of three is looked for."""


def recent_move_notes(fit: Posterior) -> list[Note]:
    """A note if the forecast is far from the size of recent moves, however those are taken."""
    data = fit.data
    if fit.model.panel or not _has_recent_size(data):
        return []
    label = fit.model.label
    expected = _expected_size(fit)
    follows_volatility = pointwise_of(fit.model).ordered(data)
    largest = np.abs(data.values[-_LAST_DAYS:]).max()
    if follows_volatility and largest > _SHOCK * expected > 0 and not _on_an_event(data):
        note = Note(
            f"One of the last three moves was {largest / expected:.0f} times the size that {label} "
            "now expects, so it takes that move for a one-off. If it was real, the risk is "
            "probably understated.",
            code="shock-discounted",
            subject=label,
        )
        return [note]

    days, month, quarter = (_size(data.values[-rows:]) for rows in (_LAST_DAYS, _MONTH, _QUARTER))
    # The median move, as a Normal's standard deviation. One wild day does not raise it.
    robust = np.median(np.abs(data.values[-_MONTH:])) / ndtri(0.75)
    least = min(month, quarter, robust) / _FAR
    most = max(days, month, quarter) * _FAR
    if least < expected < most or not most:
        return []
    way = "overstate" if expected > month else "understate"
    times = f"{expected / month:.2g} times as large as" if month else "larger than"
    note = Note(
        f"{label} expects moves {times} those of the last {_MONTH} rows, so it may well {way} the "
        "risk.",
        code="far-from-recent-moves",
        subject=label,
        advice=_advice(fit, follows_volatility),
    )
    return [note]


def _has_recent_size(data: Observations) -> bool:
    """Whether the latest rows say how large the next move should be."""
    if not data.kind.is_time_series or data.zero_share > STALE_SHARE or len(data) < _QUARTER:
        return False
    return data.events is None or not coming(data.events, data.index, 1).any(axis=None)


def _expected_size(fit: Posterior) -> float:
    """The standard deviation of a Normal whose 5% tail reaches as far as the forecast's wider."""
    some = fit.draws.take(slice(None, None, math.ceil(len(fit.draws) / _DRAWS)))
    low, high = np.median(fit.model.distribution(some, fit.data).quantile([0.05, 0.95]), axis=0)
    return max(-low, high) / ndtri(0.95)


def _size(moves: np.ndarray) -> float:
    return np.sqrt(np.mean(moves**2))


def _on_an_event(data: Observations) -> bool:
    """Whether an event fell on one of the last three rows."""
    if data.events is None:
        return False
    rows = rows_of(data.events, data.index)[:-1]  # the last is tomorrow's
    return bool(data.events.to_numpy()[rows[-_LAST_DAYS:]].any())


def _advice(fit: Posterior, follows_volatility: bool) -> str:
    if isinstance(pointwise_of(fit.model), DerivedPointwise):
        return "If it should follow today's volatility, look for a mistake in its forecast."
    if follows_volatility:
        return "Look for stale prices, a wrong signal or a change of units."
    return "The default model follows today's volatility."
