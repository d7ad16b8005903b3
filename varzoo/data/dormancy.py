"""Which rows tell of today: the latest, and none from when the asset was hardly traded."""

import numpy as np
import pandas as pd

from varzoo.display import when
from varzoo.notes import Note, warn

USUAL_ROWS = 2500
"""About ten years. Older rows were found to add nothing to the default's forecasts."""
_SPELL = 250
"""Dormancy is judged over a year of rows, so that a halt of a few weeks does not count."""
_SHORTEST_SPELL = 120
"""At the start of a series, about half a year has to do."""
_FEWEST_AFTER = 20
"""At least a month of rows must follow the spell, or there would be nothing left to fit."""
_WILD = 8
"""Just after a spell, a move this many times the median is its last catching up."""
_DORMANT = 0.4
"""A spell is dormant if more than this share of its rows have no move."""
_TRADED = 0.15
"""Trading has resumed below this share. The gap to `_DORMANT` leaves a thin market uncut."""


def first_traded_row(values: np.ndarray) -> int:
    """The first row after a long spell in which most rows had no move, or 0 if there was none."""
    still = np.cumulative_sum(values == 0, include_initial=True)
    ends = np.arange(_SHORTEST_SPELL, len(values) - _FEWEST_AFTER + 1)
    starts = (ends - _SPELL).clip(0)
    ends = ends[still[ends] - still[starts] > _DORMANT * (ends - starts)]
    if not len(ends):
        return 0
    # The break is where the count of such rows stops outrunning a rate between the two.
    rows = np.arange(max(ends[-1] - _SPELL, 0), len(values) + 1)
    first = 1 + int(rows[np.argmax(still[rows] - (_DORMANT + _TRADED) / 2 * rows)])
    traded = len(values) - first >= _FEWEST_AFTER and np.mean(values[first:] == 0) < _TRADED
    if not traded:
        return 0
    # The spell's last jumps may have come one after another.
    sizes = np.abs(values[first:])
    wild = np.flatnonzero(
        sizes[: min(_FEWEST_AFTER, len(sizes) - _FEWEST_AFTER)] > _WILD * np.median(sizes)
    )
    return first + int(wild.max(initial=-1)) + 1


def traded_rows(values: pd.Series | pd.DataFrame) -> int:
    """How many of the latest rows follow any dormant spell, with a note if that is not all."""
    if values.ndim > 1:
        return len(values)
    first = first_traded_row(values.to_numpy())
    if first:
        share = (values.iloc[:first][-_SPELL:] == 0).mean()
        warn(
            Note(
                f"Before {when(values.index[first])} this was hardly traded: {share:.0%} of its "
                "rows had no move. That past says nothing of today's risk, and is left out.",
                code="dormant-past",
            )
        )
    return len(values) - first
