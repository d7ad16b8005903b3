"""How a column's values move, which tells more than its name."""

import numpy as np

_STEADY_STEP = 0.25
"""A price's typical step is a small share of its size. A return's is more than its size."""
_WANDERING_VARIANCE = 0.5
"""Steps have twice the variance of independent values, and this share at autocorrelation 0.75."""
_FEWEST_TO_WANDER = 20
"""Fewer independent values could seem to wander by chance."""
_FEWEST_GROSS = 30
"""With fewer values, a price near 1 could pass for gross returns."""
_GROSS_CENTRE = 0.02
"""The median of gross returns is this close to 1, even if they are monthly."""
_LEAST_MOVING = 0.3
"""A quoted price changes in at least this share of its rows. A code or a count does not."""
_QUOTED_STEP = 0.08
"""A price typically moves by less than this share in a row, and a volume by more."""


def is_steady(values: np.ndarray) -> bool:
    """A price is close to the one before it. A return is not."""
    moving = values[values != 0]
    if len(moving) < 2:
        return bool(len(moving) and moving[0] > 0)
    return bool(np.median(np.abs(np.diff(moving))) < _STEADY_STEP * np.median(np.abs(moving)))


def wanders(values: np.ndarray) -> bool:
    """Whether each value remembers the last, as a spread does even while it crosses zero."""
    if len(values) < _FEWEST_TO_WANDER:
        return False
    return bool(np.diff(values).var() < _WANDERING_VARIANCE * values.var())


def is_gross(values: np.ndarray) -> bool:
    """Values of 1 + r scatter around 1 with no memory, where a price wanders."""
    if len(values) < _FEWEST_GROSS or abs(np.median(values) - 1) > _GROSS_CENTRE:
        return False
    return bool(values.max() < 10 and values.min() > 0 and np.diff(values).std() > values.std())


def is_quoted(values: np.ndarray) -> bool:
    """Whether values could be a market's prices or returns, as counts and codes cannot."""
    steps = np.diff(values)
    whole = bool((values == np.round(values)).all())
    if len(values) < 2 or (steps != 0).mean() < _LEAST_MOVING:
        return False
    if values.min() < 0:
        return not whole
    if whole and ((steps >= 0).all() or (steps <= 0).all()):
        return False
    return bool(np.median(np.abs(steps)) < _QUOTED_STEP * np.median(values))


def typical(values: np.ndarray) -> float:
    """The median size of the values that are not zero."""
    moving = np.abs(values[(values != 0) & ~np.isnan(values)])
    if not len(moving):
        return 0.0
    return float(np.median(moving))
