"""The features of the rest of a price file, and of an implied volatility V.

With E_h as in `features`, g the size of the move to the open, and v the log volume::

    calendar = the log of the days to the next row, and whether that is 21 to 30 December
    volume_h = E_h[v − E_60[v]], with each day's difference held to ±2
    open_h   = E_h[u] − E_250[u], where u = g / E_20[g] is held to 8
    implied_h = log(V / E_h[V])

The quarterly rhythm has how strongly past quarters point to the day, its square, and how much of
the latest days' surprise was foreseen so. A value that is missing or stale changes no average.
"""

import numpy as np
import pandas as pd
from scipy.special import expit

from varzoo.data.alignment import DAYS_AHEAD, OPEN, RANGE, VOLUME
from varzoo.data.events.calendar import daily_dates
from varzoo.data.text.vocabulary import says, word_set
from varzoo.inference.kernels.averages import SEED_DAYS, running_averages
from varzoo.models.volatility.earnings_seasonality import Rhythm

CALENDAR, RHYTHM, IMPLIED = "calendar", "quarterly rhythm", "implied"
_IMPLIED = word_set(
    "implied iv ivol vix vixcls vxo vxn vxd rvx ovx gvz evz vdax vstoxx vsmi vftse vhsi vkospi dvol"
)
_SURPRISING, _WIDTH = 1.6, 0.3


def rates(*half_lives: float) -> np.ndarray:
    return 1 - 0.5 ** (1 / np.array(half_lives, float))


def first_mean(values: np.ndarray) -> float:
    return float(values[~np.isnan(values)][:SEED_DAYS].mean())


def fresh(signal: np.ndarray, held: int) -> np.ndarray:
    """NaN in place of a value that is not positive, or has stood for more than `held` rows."""
    rows = np.arange(len(signal))
    changed = np.maximum.accumulate(np.where(np.diff(signal, prepend=np.nan) != 0, rows, 0))
    return np.where((signal > 0) & (rows - changed <= held), signal, np.nan)


class Sessions:
    """Rows of features, one longer than the data, by name.

    Only the signals that the first `n` rows have enough of count. `damping` is the share of each
    day's move that says something of later days, and `guess` whether to look for a rhythm.

    Attributes
    ----------
    groups, used
        Each feature's group; and for each signal that was taken, the days on which it counted.
    """

    def __init__(
        self,
        signals: pd.DataFrame | None,
        n: int,
        moves: np.ndarray,
        damping: np.ndarray,
        guess: bool,
    ):
        self.rows, self.groups, self.used = (
            dict[str, np.ndarray](),
            list[str](),
            dict[str, np.ndarray](),
        )
        self.rhythm: Rhythm | None = None
        if (
            signals is None
            or DAYS_AHEAD not in signals
            or (days := daily_dates(signals.index)) is None
        ):
            return
        self._signals, self._n = signals, n
        ahead = signals[DAYS_AHEAD].fillna(1).clip(1, 31).iloc[-1]
        coming = pd.DatetimeIndex([days[-1] + pd.Timedelta(days=round(ahead))])
        self._calendar(days.append(coming))
        volume, gap = self._take(VOLUME, 0), self._take(OPEN, 0)
        ranges = (
            fresh(signals[RANGE].to_numpy(), 0) if RANGE in signals else np.full(len(days), np.nan)
        )
        size = _relative(np.abs(moves), 20)
        wide = np.nan_to_num(np.log(_relative(ranges, 10))).clip(-1, 1.5)
        heavy = np.where(np.isnan(ranges), np.log(size.clip(1)), wide)
        if volume is not None:
            self._add(
                VOLUME,
                (0.3, 3),
                running_averages(np.nan_to_num(_excess(volume, 60)) * damping, rates(0.3, 3), 0.0),
            )
            heavy = np.where(np.isnan(volume), heavy, _excess(volume, 10))
        if gap is not None:
            gap = _relative(np.abs(np.log(gap)), 20)
            *short, long = running_averages(
                np.nan_to_num(gap.clip(max=8) * damping, nan=1), rates(0.7, 5, 250), 1.0
            )
            self._add(OPEN, (0.7, 5), np.array(short) - long)
            size = np.fmax(size, gap)
        if guess:
            surprise = np.log1p(0.75 * size).clip(max=2.3) - 0.7 + 0.8 * heavy + 0.3 * wide
            self._rhythm(
                Rhythm(days, np.nan_to_num(expit((surprise - _SURPRISING) / _WIDTH))), coming
            )
        if name := next(
            (k for k in signals if says(k, _IMPLIED) and not says(k, word_set("range"))), None
        ):
            self._implied(name)

    def _take(self, name: str, held: int) -> np.ndarray | None:
        if name not in self._signals:
            return None
        values = fresh(self._signals[name].to_numpy(), held)
        if np.isfinite(values[: self._n]).sum() < SEED_DAYS:
            return None
        self.used[name] = np.isfinite(values)
        return values

    def _add(
        self, name: str, parts: tuple[object, ...], rows: object, group: str | None = None
    ) -> None:
        self.rows |= dict(
            zip((f"{name}_{part}" for part in parts), np.asarray(rows, float), strict=True)
        )
        self.groups += [group or name] * len(parts)

    def _calendar(self, days: pd.DatetimeIndex) -> None:
        gaps = np.log(np.append(1, np.diff(days.values) // np.timedelta64(1, "D")).clip(1, 5))
        self._add(
            CALENDAR,
            ("gap", "year_end"),
            [gaps, (days.month == 12) & (days.day >= 21) & (days.day <= 30)],
        )

    def _rhythm(self, rhythm: Rhythm, coming: pd.DatetimeIndex) -> None:
        self.rhythm, due = rhythm, rhythm.due(coming)
        foreseen = running_averages(due[:-1] * rhythm.surprise, rates(4), 0.0)[0]
        self._add(
            "rhythm", ("due", "square", "foreseen"), [due, due.clip(max=1.5) ** 2, foreseen], RHYTHM
        )

    def _implied(self, name: str) -> None:
        if (values := self._take(name, 5)) is not None:
            means = running_averages(values, rates(3, 25, 500), first_mean(values))
            ratios = np.nan_to_num(np.log(np.append(np.nan, values) / means)).clip(-1.5, 1.5)
            self._add(IMPLIED, (3, 25, 500), ratios, name)


def _relative(values: np.ndarray, half_life: float) -> np.ndarray:
    """Each value over the average of those before it."""
    if np.isnan(values).all():
        return values
    return values / running_averages(values, rates(half_life), first_mean(values))[0, :-1].clip(
        1e-300
    )


def _excess(volume: np.ndarray, half_life: float) -> np.ndarray:
    logs = np.log(volume)
    return (logs - running_averages(logs, rates(half_life), first_mean(logs))[0, :-1]).clip(-2, 2)
