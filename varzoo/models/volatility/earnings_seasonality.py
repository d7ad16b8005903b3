"""A guess at when a share reports, from the days on which it was surprised in past quarters."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from varzoo.data.events.calendar import coming_days
from varzoo.display import when
from varzoo.notes import Advice, Note

_YEARS, _QUARTERS = {364: 2.0, 728: 1.0, 1092: 0.5}, (91, 182, 273)
_NEARBY = {0: 1.0, -1: 0.3, 1: 0.3, -7: 0.4, 7: 0.4}
"""A report keeps to its weekday, but may move by a day or a week."""
_JUST_REPORTED = 25
"""After a surprise in so many rows, the quarter's report is probably out."""
_PLAIN, _LIKELY, _NEAR = 0.2, 0.6, 5


class Rhythm(NamedTuple):
    """`surprise` is, for each of `days`, from 0 to 1 how like a day of earnings it was."""

    days: pd.DatetimeIndex
    surprise: np.ndarray

    def due(self, coming: pd.DatetimeIndex) -> np.ndarray:
        """For each row and then each of `coming`, how strongly earlier quarters point to it."""
        day = np.asarray((self.days.append(coming) - self.days[0]).days)
        by_day = np.zeros(day[-1] + 1)
        by_day[day[: len(self.days)]] = self.surprise

        def mean(lags: dict[int, float], off: int) -> np.ndarray:
            total, weights = np.zeros((2, len(by_day)))
            for lag, weight in lags.items():
                total[lag + off :] += weight * by_day[: -lag - off]
                weights[lag + off :] += weight
            return total[day] / np.maximum(weights[day], 2)

        quarters = dict.fromkeys(_QUARTERS, 1.0)
        echo = sum(k * (mean(_YEARS, off) + mean(quarters, off)) for off, k in _NEARBY.items())
        recent = pd.Series(np.append(self.surprise, np.zeros(len(coming))))
        recent = recent.rolling(_JUST_REPORTED, min_periods=1).max().shift(2).fillna(0)
        return echo * (1 - recent.to_numpy() ** 2)

    def likely(self, coming: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Those of `coming` that are likely to surprise, if the past shows a plain rhythm."""
        past, ahead = np.split(self.due(coming), [len(self.days)])
        if len(past) < 500 or not past.std() or not np.corrcoef(past, self.surprise)[0, 1] > _PLAIN:
            return coming[:0]
        return coming[ahead > _LIKELY]


def suspected_earnings(rhythm: Rhythm | None, horizon: int) -> list[Note]:
    """A note if past quarters point to a day that is near."""
    if rhythm is None:
        return []
    likely = rhythm.likely(coming_days(rhythm.days, min(max(horizon, _NEAR), 60)))
    if not len(likely):
        return []
    note = Note(
        f"This series tends to jump once a quarter, and its past points to about "
        f"{when(likely[0])}. That is a guess, and the risk on the true day is higher than "
        "forecast.",
        code="earnings-suspected",
        advice=Advice(
            python="If it is a share, give its earnings dates with events=.",
            command="If it is a share, give its earnings dates with --events.",
        ),
    )
    return [note]
