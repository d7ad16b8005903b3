"""Point estimates, whose bootstrap copies stand in for draws, and their fits."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from varzoo.contract.capabilities import FastRoute
from varzoo.contract.pointwise import IndependentDays
from varzoo.data.observations import Observations
from varzoo.forecast.predictive import short_sample_notes
from varzoo.inference.draws import Groups, as_dataset
from varzoo.inference.sampling import Arrays, Sampling
from varzoo.models.base import Model
from varzoo.results.fit import DEFAULT_LEVELS, Fit
from varzoo.risk.levels import check_levels, interval_ends
from varzoo.risk.measures import MEASURES, var_and_es

_CELLS_PER_BLOCK = 2_000_000
"""Copies times rows that are resampled at once: 16 MB."""


@dataclass(frozen=True)
class Bootstrapped(FastRoute, IndependentDays, Model["BootstrapFit"]):
    """A point estimate, which forecasts, and bootstrap copies of it, which stand in for draws."""

    bayesian: ClassVar[bool] = False

    @property
    def fit_class(self) -> type[BootstrapFit]:
        return BootstrapFit

    @abstractmethod
    def estimates(self, values: np.ndarray, copies: int, rng: np.random.Generator | None) -> Arrays:
        """The parameters of each of `copies` resamples or, without `rng`, of the sample itself."""

    def sample_fast(self, data: Observations, sampling: Sampling) -> Groups:
        rng = sampling.rng("bootstrap")
        chains, draws = self._shape(data, sampling)
        total = chains * draws
        step = max(1, _CELLS_PER_BLOCK // len(data))
        blocks = [
            self.estimates(data.values, min(step, total - done), rng)
            for done in range(0, total, step)
        ]
        copies = {k: np.concatenate([b[k] for b in blocks]).reshape(chains, -1) for k in blocks[0]}
        point = {name: value[None] for name, value in self.estimates(data.values, 1, None).items()}
        return {"posterior": as_dataset(copies), "estimate": as_dataset(point)}

    def _shape(self, data: Observations, sampling: Sampling) -> tuple[int, int]:
        return sampling.shape


def resampled_moments(
    values: np.ndarray, copies: int, rng: np.random.Generator | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Resamples, with their means and standard deviations. A constant one keeps a tiny spread."""
    samples = values[None] if rng is None else rng.choice(values, (copies, len(values)))
    return samples, samples.mean(axis=1), samples.std(axis=1, ddof=1).clip(1e-6 * values.std())


class BootstrapFit(Fit):
    """A fit that also gives intervals as Bormetti, Cisana, Montagna and Nicrosini quote them.

    `risk` reads its interval straight from the copies. The paper moves that interval by the
    copies' `bias`, which is their mean less the `estimate`. The width is the same.
    """

    def recentred_risk(
        self, levels: float | Iterable[float] = DEFAULT_LEVELS, interval: float = 0.68
    ) -> pd.DataFrame:
        """One-day VaR and ES, with bootstrap intervals recentred on the estimate.

        This is the form of Tables 4 and 5 in Bormetti, Cisana, Montagna and Nicrosini.

        Parameters
        ----------
        levels
            One confidence level, such as 0.99, or several.
        interval
            The probability inside the central interval. The default is the paper's.

        Returns
        -------
        pandas.DataFrame
            Indexed by (measure, level), positive for a loss and in the data's units. `estimate` is
            the point estimate, and `bias` is the copies' mean less that. `lower` and `upper` are
            the copies' quantiles less the bias.
        """
        levels = check_levels(levels)
        forecast = self.forecast()
        point, copies = (var_and_es(x, levels) for x in (forecast.predictive, forecast.per_draw))
        rows = {
            (measure, level): _recentred(point[measure][0, i], copies[measure][:, i], interval)
            for measure in MEASURES
            for i, level in enumerate(levels)
        }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["measure", "level"])
        table.attrs["notes"] = short_sample_notes(len(self.data), levels)
        return self.presented(table)

    def recentred_parameters(self, interval: float = 0.68) -> pd.DataFrame:
        """The parameters, with bootstrap intervals recentred on the estimate.

        This is the form of Table 3 in Bormetti, Cisana, Montagna and Nicrosini.

        Parameters
        ----------
        interval
            The probability inside the central interval. The default is the paper's.

        Returns
        -------
        pandas.DataFrame
            Indexed by parameter. `estimate` is the point estimate, and `bias` is the copies' mean
            less that. `lower` and `upper` are the copies' quantiles less the bias. `Historical` has
            no parameters, so its table is empty.
        """
        point = self.groups["estimate"].drop_vars("copy", errors="ignore")
        rows = {k: _recentred(v.item(), self.draws[str(k)], interval) for k, v in point.items()}
        return self.presented(pd.DataFrame.from_dict(rows, orient="index").rename_axis("parameter"))


def _recentred(estimate: float, copies: np.ndarray, interval: float) -> dict[str, float]:
    bias = copies.mean() - estimate
    lower, upper = np.quantile(copies, interval_ends(interval)) - bias
    return {"estimate": estimate, "lower": lower, "upper": upper, "bias": bias}
