"""One risk factor under the default model's volatility filter, at its posterior mode."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from varzoo.data.kind import PNL
from varzoo.data.observations import MOSTLY_STALE, Observations
from varzoo.inference.draws import Draws
from varzoo.inference.sampling import Sampling
from varzoo.models.volatility.filter import VOLATILITY
from varzoo.models.volatility.har import Har
from varzoo.models.volatility.prior import VolatilityPrior
from varzoo.risk.empirical import Empirical


class Factor:
    """Each past day's move as a residual, and what that residual would be on the days to come.

    A series that is too short or too stale for the filter keeps its moves as they were.

    Attributes
    ----------
    doubt
        The posterior's standard deviation of tomorrow's log volatility.
    """

    def __init__(self, data: Observations, leverage: int):
        self.data, self._har = data, Har(VolatilityPrior(leverage=leverage))
        self.center, self.doubt, self._point = 0.0, 0.0, None
        self.volatility = np.ones(len(data) + 1)
        if len(data) >= Har.enough and data.zero_share <= MOSTLY_STALE and np.ptp(data.values):
            groups = self._har.estimate(data, Sampling(draws=200, chains=1))
            self._point, self.center = Draws.of(groups, "estimate"), self._har.center(data)
            self.volatility = self._point.constants[VOLATILITY].values
            self.doubt = float(np.log(Draws.of(groups)["filter_next_volatility"]).std())
        self.residuals = (data.values - self.center) / self.volatility[:-1]

    def days(self, rows: np.ndarray) -> np.ndarray:
        """Moves by coming day and path, if each path met the residuals of those past `rows`."""
        if self._point is None or len(rows) == 1:
            return self.center + self.volatility[-1] * self.residuals[rows]
        process = self._har.tomorrow(self._point, self.data)(Empirical(self.residuals))
        shocks: Iterator[np.ndarray] = (self.residuals[day][None] for day in rows)
        return np.vstack(list(process.evolve(shocks)))

    def rescaling(self, rows: np.ndarray) -> np.ndarray:
        """How many times as large each of those moves is as it was on its own day."""
        was, usual = (
            self.data.values[rows] - self.center,
            self.volatility[-1] / self.volatility[rows],
        )
        return np.divide(self.days(rows) - self.center, was, usual, where=was != 0)

    def following(self, later: Observations) -> np.ndarray:
        """The volatility of each day of `later`, from the days before it."""
        if self._point is None:
            return np.ones(len(later))
        return self._har.follow(self._point, self.data, later)[0]


def as_series(
    values: np.ndarray,
    days: pd.Index,
    signals: pd.DataFrame | None = None,
    events: pd.DataFrame | None = None,
) -> Observations:
    return replace(Observations(values, days, ("factor",), PNL), signals=signals, events=events)
