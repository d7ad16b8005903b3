"""The notes of the "har" filter: on its signals, its events, and data that it does not suit."""

import numpy as np

from varzoo.data.alignment import DAYS_AHEAD, OPEN, RANGE, VOLUME
from varzoo.data.events.dummies import FOLLOWING, coming, kind_of
from varzoo.data.observations import Observations
from varzoo.display import counted, when
from varzoo.errors import printable
from varzoo.models.volatility.features import Features
from varzoo.notes import Advice, Note
from varzoo.risk.reverting import MOST_NEWS

_SPELL = 40
"""The moves in a row whose mean size is compared between the wildest and calmest times."""
_MOST_SWING = 100
"""Beyond this ratio of the two, the intervals do not hold. Bank shares reached 31 around 2008."""
_RECENT = 60
"""A quarter's moves, whose residuals should be about as large as those of the whole sample."""
_USUAL_RATIO = (0.5, 1.6)
"""Their mean size varies by about a tenth by chance, so these are well beyond it."""
_LAST_WEEK = 5
"""A signal with no use in so many of the last rows has stopped, and is not just late."""
_LEAST_USE = 0.8
"""A signal that serves on a smaller share of the rows has more than holidays missing."""
_LONGEST_WAIT = 1.6
"""A wait for an event that is this many times the longest so far has probably skipped one."""


def fit_notes(data: Observations, residuals: np.ndarray) -> list[Note]:
    """Signs that the filter has not followed the data."""
    found = []
    moved = data.values != 0
    moves = np.abs(data.values[moved])
    spells = np.convolve(moves, np.ones(min(_SPELL, len(moves))), "valid")
    swing = spells.max() / spells.min()
    if swing > _MOST_SWING:
        remedy = "Look for a peg or a change of units, and fit only the rows since"
        note = Note(
            f"The wildest {_SPELL} moves in a row were {swing:,.0f} times as large as the calmest. "
            "The model does not suit such a swing, and its answer may be far off.",
            code="unsuited-data",
            subject=data.names[0],
            advice=Advice(python=f"{remedy}.", command=f"{remedy} (--from)."),
        )
        found.append(note)
    sizes = np.abs(residuals[moved]).clip(max=MOST_NEWS)
    ratio = sizes[-_RECENT:].mean() / sizes.mean()
    if len(sizes) > 2 * _RECENT and not _USUAL_RATIO[0] < ratio < _USUAL_RATIO[1]:
        way = "understate" if ratio > 1 else "overstate"
        note = Note(
            f"The last {_RECENT} moves were {ratio:.1f} times as large as the model expected, so "
            f"it may {way} the risk.",
            code="residuals-off-scale",
            subject=data.names[0],
            advice="Look for a change in how prices or signals are recorded.",
        )
        found.append(note)
    return found


def signal_notes(data: Observations, features: Features) -> list[Note]:
    """A note on each signal that is left out, or that has gaps."""
    if data.signals is None:
        return []
    found = []
    for name, values in data.signals.drop(columns=DAYS_AHEAD, errors="ignore").items():
        used = features.used.get(name)
        signal = f"The signal '{printable(name)}'"
        if used is None:
            statement = f"{signal} has under 20 positive, changing values, so it is left out."
            found.append(Note(statement, code="signal-not-used", subject=name))
        elif name in (OPEN, VOLUME) and DAYS_AHEAD in data.signals:
            continue  # where they are missing, they count as ordinary
        else:
            held = 0 if name == RANGE else _days_held(values.to_numpy())
            gap = _gap_in(used, held)
            if gap is not None:
                found.append(Note(f"{signal} {gap}", code="stale-signal", subject=name))
    return found


def _gap_in(used: np.ndarray, held: int) -> str | None:
    """What a signal lacks, from the rows on which it is `used` and the last that are `held`."""
    if not used[-_LAST_WEEK:].any():
        return (
            f"is missing, stale or not positive in the last {used[::-1].argmax():,} rows. What the "
            "returns' size implies stands in for it."
        )
    if held:
        return (
            f"has no new value for the last {counted(held, 'row')}, so it misses any news since. "
            "Bring it up to date."
        )
    if used.mean() < _LEAST_USE:
        return (
            f"is missing, stale or not positive in {1 - used.mean():.0%} of the rows. What the "
            "returns' size implies stands in for it there."
        )
    return None


def _days_held(values: np.ndarray) -> int:
    """How many of the last values are missing, or repeat the one before."""
    return int((np.abs(np.diff(values)) > 0)[::-1].argmax())


def event_notes(data: Observations) -> list[Note]:
    """A note on each kind of event whose dates stop before the forecast, or skip one."""
    if data.events is None:
        return []
    found = []
    tomorrow = coming(data.events, data.index).index[0]
    for kind, dummies in data.events.T.groupby(kind_of):
        days = dummies.columns[dummies[~dummies.index.str.endswith(FOLLOWING)].any()]
        past = days[days < tomorrow]
        later = days[days >= tomorrow]
        if len(past) and not len(later) and not dummies[tomorrow].any():
            fault = f"end on about {when(past[-1])}, before the forecast. If another is due"
        elif (
            len(past) > 2
            and len(later)
            and later[0] - past[-1] > _LONGEST_WAIT * past.diff()[1:].max()
        ):
            fault = f"skip from {when(past[-1])} to {when(later[0])}. If one is missing"
        else:
            continue
        note = Note(
            f"The dates of {printable(kind)} {fault}, add it, or the risk on that day is "
            "understated.",
            code="event-dates-missing",
            subject=kind,
        )
        found.append(note)
    return found
