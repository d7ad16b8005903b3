"""What the "har" filter knows at each close: averages of size, trend and signals.

With E_h the exponentially weighted mean of half-life h rows, e the return less its centre, and
L = E_1000[|e|] the long-run size::

    size_h   = bend(E_h[|e|] / L)
    trend_h  = √h · E_h[e] / (E_20[|e|] + 0.02 L)
    signal_h = bend(E_h[S] / E_1000[S])
    bend(u)  = log(1 + u) − 0.6 log(1 + u / 4)

The bend keeps volatility from falling to nothing after a quiet spell, and from rising faster than
the moves themselves in a storm. None of this depends on a parameter. The features of `sessions` and
the dummies of scheduled events follow.
"""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from varzoo.data.alignment import DAYS_AHEAD, OPEN, RANGE, VOLUME
from varzoo.data.events.dummies import kind_of, rows_of
from varzoo.data.events.reading import EARNINGS
from varzoo.data.observations import STALE_SHARE, Observations
from varzoo.inference.kernels.averages import SEED_DAYS, complete_signal, running_averages
from varzoo.models.volatility.earnings_seasonality import Rhythm
from varzoo.models.volatility.ohlcv_features import Sessions, first_mean, fresh, rates

SIZE, TREND, SIGNAL = (2, 8, 32), (1, 4, 16, 64), (0.7, 3, 12, 50)
"""Half-lives, in rows."""
_LONG_RUN = 1000
_BLOCK = 50
_EARNINGS_COUNT = 0.5
"""A move on earnings says little about later days, so the averages take this share of it."""
_HELD_ROWS = 5
"""How long a signal other than the range may repeat its value, as over a holiday."""
_RANGE_BOUNDS, _OTHER_BOUNDS = (0.1, 6.0), (0.0, 30.0)
"""Multiples of the expected value. A variance swings further than a range does."""


@dataclass(frozen=True, eq=False)
class Features:
    """A row for each day, from the days before it, and a last row for the day after.

    Attributes
    ----------
    center
        What is taken from each value before it is scaled.
    x, log_level
        The features, with a column for each of `names`, and log L plus `shift`.
    shift
        What a book's lines add to its log volatility. Zero for any other series.
    groups
        Each feature's cause: "size", "trend", a signal's name, a kind of event, and so on.
    learnt, averages
        How many of the first features have a learnt prior, and how many come before the events'.
    used
        For each signal that has features: on which days its own value counted.
    """

    center: float
    x: np.ndarray
    log_level: np.ndarray
    shift: np.ndarray
    names: list[str]
    groups: np.ndarray
    learnt: int
    averages: int
    used: dict[str, np.ndarray]
    rhythm: Rhythm | None


def features_of(data: Observations, later: Observations | None = None) -> Features:
    """The features of the sample, carried on through `later`, which changes no earlier row."""
    n, whole = len(data), data if later is None else data.then(later)
    center = _center(data)
    gains = (whole.values - center) * data.kind.gain_sign
    dummies, events = _dummies(whole)
    damping = _EARNINGS_COUNT ** dummies[:-1, [kind_of(k) == EARNINGS for k in events]].sum(
        axis=1
    ).clip(0, 1)
    gains *= damping
    e = np.where(whole.values == 0, np.nan, gains)  # a day without a move may be one without trade
    size = np.abs(e)
    seed = first_mean(size[:n]) + 1e-3 * np.nanmean(size[:n])
    *sizes, recent, level = running_averages(size, rates(*SIZE, 20, _LONG_RUN), seed)
    trends = np.sqrt(TREND)[:, None] * running_averages(e, rates(*TREND), 0.0)
    blocks = [_block("size", SIZE, _bend(np.array(sizes) / level))]
    blocks.append(_block("trend", TREND, trends / (recent + 0.02 * level)))
    guess = EARNINGS not in map(kind_of, events)
    sessions = Sessions(whole.signals, n, e, damping, guess)
    signals, used = {} if whole.signals is None else dict(whole.signals.items()), sessions.used
    taken = {*used, DAYS_AHEAD, OPEN, VOLUME} if sessions.rows else set()
    today = np.nan_to_num(size)
    proxy = 0.3 * today + (0.35 * (sizes[1] + sizes[2]) + 0.02 * level)[1:]
    for name in sorted((k for k in signals if k not in taken), key=lambda name: name != RANGE):
        own = name == RANGE
        signal = fresh(signals[name].to_numpy(), 0 if own else _HELD_ROWS) * (damping if own else 1)
        first = np.flatnonzero(~np.isnan(signal[:n]))[:SEED_DAYS]
        if len(first) == SEED_DAYS:
            # A bad value among the first would otherwise set the scale of all the rest.
            seeds = (
                np.median(signal[first] / proxy[first]) * proxy[first].mean(),
                proxy[first].mean(),
            )
            # A range is never much less than the move that it holds.
            floor, bounds = (0.5 * today, _RANGE_BOUNDS) if own else (0 * today, _OTHER_BOUNDS)
            signal, used[str(name)] = complete_signal(signal, proxy, floor, seeds, bounds)
            *short, long = running_averages(signal, rates(*SIGNAL, _LONG_RUN), first_mean(signal))
            group = name + " signal" * (name in ("size", "trend"))
            blocks.append(_block(group, SIGNAL, _bend(np.array(short) / long)))
    known = 2 + (RANGE in used)
    blocks.insert(
        known, list(zip(sessions.rows, sessions.groups, sessions.rows.values(), strict=True))
    )
    blocks.append(list(zip(events, map(kind_of, events), dummies.T, strict=True)))
    names, groups, rows = zip(*chain(*blocks), strict=True)
    shift = np.append(0.0, whole.capital_base.shift if whole.capital_base else np.zeros(len(whole)))
    counts = sum(map(len, blocks[: known + 1])), len(names) - len(events)
    x, log_level = np.array(rows).T, np.log(level) + shift
    return Features(
        center, x, log_level, shift, [*names], np.array(groups), *counts, used, sessions.rhythm
    )


def _block(
    group: str, half_lives: tuple[float, ...], rows: np.ndarray
) -> list[tuple[str, str, np.ndarray]]:
    return [(f"{group}_{life:g}", group, row) for life, row in zip(half_lives, rows, strict=True)]


def _dummies(data: Observations) -> tuple[np.ndarray, list[str]]:
    if data.events is None:
        return np.zeros((len(data) + 1, 0)), []
    return data.events.to_numpy()[rows_of(data.events, data.index)], list(data.events.columns)


def _center(data: Observations) -> float:
    """The sample mean, unless that would mislead."""
    if data.zero_share > STALE_SHARE:  # they are stale prices, and must stay at the centre
        return 0.0
    moves = data.values[data.values != 0]
    blocks = moves[len(moves) % _BLOCK :].reshape(-1, _BLOCK)
    spreads = blocks.std(axis=1)
    if len(blocks) < 2 or spreads.min() < 1e-12 * spreads.max() or not spreads.any():
        return data.center
    # Where the scale changes many times over, the wild days' mean can dwarf the calm days' moves.
    weighted = np.average(blocks.mean(axis=1), weights=(spreads.min() / spreads) ** 2)
    return data.center if abs(data.center - weighted) < spreads.min() else float(weighted)


def _bend(ratio: np.ndarray) -> np.ndarray:
    return np.log1p(ratio) - 0.6 * np.log1p(ratio / 4)
