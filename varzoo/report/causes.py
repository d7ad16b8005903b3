"""Why the risk has moved, naming only the causes that the data bear out."""

import numpy as np
import pandas as pd

from varzoo.data.alignment import OPEN, RANGE, VOLUME
from varzoo.data.events.dummies import kind_of
from varzoo.errors import printable
from varzoo.models.volatility.events import has_passed
from varzoo.report.contents import SINCE
from varzoo.report.exposure import Exposure

UNCHANGED = 0.05
"""A change that is too small to explain, or to explain anything."""
_MOVES = "size", RANGE, OPEN, VOLUME
"""These count as one cause, since the weights of one are often negative beside another's."""
_WORDS = {
    "size": ("larger recent moves", "smaller recent moves"),
    RANGE: ("wider high-low ranges", "narrower high-low ranges"),
    VOLUME: ("heavier trading", "lighter trading"),
}
"""For each measure of the moves, the words for its rise and for its fall."""
_SPELLS = SINCE // 2, SINCE
"""A measure must have moved over both these numbers of latest rows to be named as a cause."""


def explanation(drivers: pd.DataFrame, exposure: Exposure, change: float) -> str:
    """A sentence, or "" if there is nothing to explain. `change` is 0 if the risk is steady."""
    own = np.log(drivers["factor"].drop("total"))
    logs = own.groupby(lambda name: _MOVES[0] if name in _MOVES else name).sum()

    def causes(side: float) -> str:
        pushes = (side * logs).sort_values(ascending=False)
        large = pushes.index[pushes >= max(pushes.iloc[0] / 2, UNCHANGED / 2)]
        against = {*own.index[side * own < 0]}
        found = [k for name in large for k in _borne_out(str(name), side > 0, exposure, against)]
        return " and ".join(found[:2])

    if change:
        main = causes(np.sign(change))
        if main:
            return f"Mainly from {main}."
        return "No one cause stands out in the data."
    up = causes(1)
    down = causes(-1)
    if up and down and min(logs.max(), -logs.min()) >= UNCHANGED:
        return f"The rise from {up} was offset by {down}."
    return ""


def _borne_out(name: str, raises: bool, exposure: Exposure, against: set[str]) -> list[str]:
    """The words for a cause that `raises` or lowers the risk, if the data bear it out.

    `against` are the rows of the table of causes that point the other way.
    """
    data = exposure.series
    higher = "higher" if raises else "lower"
    if name == "size":
        return _moves_borne_out(raises, exposure, against)
    if data.signals is not None and name in data.signals:
        now, before = data.signals[name].iloc[[-1, -1 - SINCE]]
        if now != before and (now > before) == raises:
            return [f"a {higher} {printable(name)}"]
        return []
    if data.events is not None and name in map(kind_of, data.events):
        if not raises:
            return [f"the passing of {printable(name)}"]
        timing = "recent" if has_passed(data, name) else "scheduled"
        return [f"{timing} {printable(name)}"]
    near = "near" if raises else "past"
    return {
        "trend": ["the direction of recent moves"],
        "calendar": ["the calendar"],
        "quarterly rhythm": [f"being {near} the time of its quarterly jumps"],
        "lines": ["the lines' own volatilities and correlations"],
        "long-run level": [f"a {higher} long-run level"],
    }.get(name, [])


def _moves_borne_out(raises: bool, exposure: Exposure, against: set[str]) -> list[str]:
    """The words for each measure of the moves that has gone the same way as the risk."""
    sizes = {"size": np.abs(exposure.gains)}
    signals = exposure.series.signals
    if signals is not None:
        sizes |= {str(k): v.to_numpy() for k, v in signals.filter([RANGE, VOLUME]).items()}
    went = [name for name, values in sizes.items() if _went(values, raises)]
    agreeing = [name for name in went if name not in against]
    return [_WORDS[name][0 if raises else 1] for name in agreeing or went]


def _went(values: np.ndarray, up: bool) -> bool:
    """Whether the latest values are above, or below, those as long before: over both spells."""
    before = values[:-SINCE]
    ratios = [np.nanmean(values[-k:]) / max(np.nanmean(before[-k:]), 1e-300) for k in _SPELLS]
    if up:
        return all(ratio > 1 + UNCHANGED for ratio in ratios)
    return all(ratio < 1 - UNCHANGED for ratio in ratios)
