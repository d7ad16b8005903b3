"""Which rows tell of today: the latest, and none from when the asset was hardly traded."""

import numpy as np
import pandas as pd

from varzoo.display import when
from varzoo.notes import Note, warn

USUAL_ROWS = 2500
"""About ten years. Older rows were found to add nothing to the default's forecasts."""
_SPELL, _SHORTEST_SPELL, _FEWEST_AFTER = 250, 120, 20
_WILD = 8
_DORMANT, _TRADED = 0.4, 0.15
"""Shares of rows with no move."""


def awake_from(values: np.ndarray) -> int:
    """The first row after a long spell in which most rows had no move, or 0 if there was none."""
    still = np.cumulative_sum(values == 0, include_initial=True)
    ends = np.arange(_SHORTEST_SPELL, len(values) - _FEWEST_AFTER + 1)
    starts = (ends - _SPELL).clip(0)
    if not len(ends := ends[still[ends] - still[starts] > _DORMANT * (ends - starts)]):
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
    """How many of the latest rows follow any dormant spell, with a warning if that is not all."""
    if first := awake_from(values.to_numpy()) if values.ndim == 1 else 0:
        share = (values.iloc[:first][-_SPELL:] == 0).mean()
        warn(
            Note(
                f"Before {when(values.index[first])} this was hardly traded: {share:.0%} of its "
                "rows had no move. That past says nothing of today's risk, and is left out.",
                code="dormant-past",
            )
        )
    return len(values) - first
