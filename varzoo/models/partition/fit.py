"""What a partition says: the paper's summaries, the clusters, outliers and change points."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from varzoo.contract.overrides import kernel_serves
from varzoo.contract.priors import own_priors
from varzoo.data.files.limits import check_cells
from varzoo.data.kind import LOSSES
from varzoo.data.observations import MIN_OBSERVATIONS, observe
from varzoo.diagnostics.groups import hand_changes
from varzoo.errors import InputError, check_count
from varzoo.forecast.predictive import Forecast
from varzoo.inference.draws import ADOPTED, Draws
from varzoo.inference.kernels.allocation import allocate
from varzoo.inference.kernels.labels import expected_parameters, in_order_of_appearance
from varzoo.inference.summary import summarise
from varzoo.notes import Note, gather, warn, warn_all
from varzoo.results.fit import DEFAULT_LEVELS, Fit
from varzoo.risk.families import Normal
from varzoo.risk.levels import check_levels
from varzoo.risk.mixture import NormalMixture

Average = Literal["sigma", "variance"]

_CELLS = 10_000_000
"""Draws times days that a summary by day may use. It never uses fewer than 200 draws."""


def check_average(average: Average) -> Average:
    if average not in ("sigma", "variance"):
        raise InputError(f"average must be 'sigma' or 'variance', not {average!r}.")
    return average


def averaged(draws: Draws, average: Average) -> tuple[np.ndarray, np.ndarray]:
    """Each draw's mu and sigma, averaged over its clusters by their shares of the days."""
    power = 1 if average == "sigma" else 2
    members = draws["members"]
    share = members / members.sum(axis=1, keepdims=True)
    mu, sigma = (draws[name].reshape(len(share), -1) for name in ("mu", "sigma"))
    return (share * mu).sum(axis=1), (share * sigma**power).sum(axis=1) ** (1 / power)


def mixture_of(draws: Draws) -> NormalMixture:
    """The clusters of a Dirichlet-process partition, with their weights."""
    return NormalMixture(draws["weight"], draws["mu"], draws["sigma"])


class PartitionFit(Fit):
    """A fit whose posterior holds each cluster's `members`, `mu` and `sigma`."""

    def paper_risk(
        self,
        levels: float | Iterable[float] = DEFAULT_LEVELS,
        interval: float = 0.9,
        average: Average = "sigma",
    ) -> pd.DataFrame:
        """The paper's summary: the risk of one Normal with the clusters' parameters averaged.

        Averaging discards the fat tail, so this is not a quantile of the model: forecast with
        `risk`. `Averaged` backtests the paper's formula.

        Parameters
        ----------
        levels
            One confidence level, such as 0.99, or several.
        interval
            The probability inside the central interval: 0.9 runs from the 5% to the 95% quantile.
        average
            "sigma" averages the clusters' standard deviations, as in the paper's equations 11 and
            12. "variance" takes the root of the averaged variance, which fits its Table 1.

        Returns
        -------
        pandas.DataFrame
            One-day risk by (measure, level), positive for a loss and in the data's units. `mean` is
            the paper's estimate. The other columns are those of `risk`: `median`, `lower`, `upper`,
            `mcse`, `ess` and `r_hat`.
        """
        normal = Normal(*averaged(self.draws, check_average(average)))
        forecast = Forecast.of(normal, None, self.draws.shape, self.data)
        table = forecast.table(check_levels(levels), interval).drop(columns="predictive")
        return self.presented(table)

    def non_overlapping_risk(
        self,
        horizon: int = 10,
        levels: float | Iterable[float] = DEFAULT_LEVELS,
        interval: float = 0.9,
        average: Average | None = None,
    ) -> pd.DataFrame:
        """The paper's long-horizon risk: the same model, fitted again to sums of `horizon` days.

        The sums end on the last day. The oldest days that fill no period are left out, with a note.

        Parameters
        ----------
        horizon
            The number of days in each sum. The sample must hold at least five such periods.
        levels
            One confidence level, such as 0.99, or several.
        interval
            The probability inside the central interval: 0.9 runs from the 5% to the 95% quantile.
        average
            None gives the predictive risk, as `risk` does. "sigma" or "variance" gives the paper's
            formula, as `paper_risk` does, with the clusters' standard deviations or variances
            averaged.

        Returns
        -------
        pandas.DataFrame
            By (measure, level), positive for a loss and in the data's units. The columns are those
            of `risk`, or of `paper_risk` if `average` is given, and two more. `square_root_rule` is
            √horizon times the one-day estimate, and `ratio` is the estimate over that.
        """
        if own_priors(self.model):
            raise InputError(
                "The replaced priors are for one day, and would be wrong for sums of days. Use "
                f"risk(horizon={horizon}), which simulates."
            )
        periods, spare = divmod(len(self.data), check_count("horizon", horizon))
        if periods < MIN_OBSERVATIONS:
            raise InputError(
                f"{len(self.data):,} days hold {periods} periods of {horizon} days, and at least "
                f"{MIN_OBSERVATIONS} are needed. Use risk(horizon={horizon}), which simulates."
            )
        sums = self.data.values[spare:].reshape(periods, horizon).sum(axis=1)
        index = self.data.index[spare + horizon - 1 :: horizon]
        data = replace(
            self.data, values=observe(sums, LOSSES).values, index=index, signals=None, events=None
        )
        sampling = self.sampling.child("periods", horizon)
        chosen = check_levels(levels)
        longer = type(self)(self.model, data, self.model.sample(data, sampling), sampling)
        warn_all(longer.notes + hand_changes(self, "the sums are fitted with the model"))
        if average is None:
            estimate = "predictive"
            table = longer.risk(chosen, interval)
            daily = self.risk(chosen)
        else:
            estimate = "mean"
            table, daily = (fit.paper_risk(chosen, interval, average) for fit in (longer, self))
        table["square_root_rule"] = horizon**0.5 * daily[estimate]
        table["ratio"] = table[estimate] / table["square_root_rule"]
        if spare:
            statement = f"The first {spare} days fill no period, and are left out."
            note = Note(statement, code="days-left-over")
            table.attrs["notes"] = gather(table.attrs["notes"], [note])
            warn(note)
        return table

    def clusters(self, interval: float = 0.9) -> pd.DataFrame:
        """The posterior of the number of clusters, and of the largest one's share of the days.

        Parameters
        ----------
        interval
            The probability inside the central interval: 0.9 runs from the 5% to the 95% quantile.

        Returns
        -------
        pandas.DataFrame
            The rows are "n_clusters" and "largest_cluster". The columns are the posterior's `mean`
            and `median`, the interval's `lower` and `upper`, and the sampler's `mcse`, `ess` and
            `r_hat`.
        """
        names = "n_clusters", "largest_cluster"
        rows = {
            k: summarise(self.draws[k].reshape(self.draws.shape), interval, by_arviz=True)
            for k in names
        }
        return pd.DataFrame.from_dict(rows, orient="index")

    def daily(self) -> pd.DataFrame:
        """The posterior means of each day's own mean and variance.

        Returns
        -------
        pandas.DataFrame
            By date: `mean`, in the data's units, and `variance`, in those units squared.
        """
        mean, variance = self._daily(self._affordable())
        return pd.DataFrame({"mean": mean, "variance": variance}, self.data.index)

    def partitions(self, top: int = 5) -> pd.DataFrame:
        """The partitions of the days that were drawn most often.

        On a long series no partition may come up twice.

        Parameters
        ----------
        top
            The most partitions to list.

        Returns
        -------
        pandas.DataFrame
            One row for each partition, the most frequent first. `probability` is its share of the
            draws, `n_clusters` its number of clusters, and `sizes` the days in each. `labels` is an
            array with each day's cluster number.
        """
        draws = self._affordable()
        keys = [hashlib.sha256(labels.tobytes()).digest() for labels in self._labels(draws)]
        counts = dict(Counter(keys).most_common(check_count("top", top)))
        found = {
            key: labels
            for key, labels in zip(keys, self._labels(draws), strict=True)
            if key in counts
        }
        rows = [
            (n / len(draws), found[k].max() + 1, tuple(np.bincount(found[k]).tolist()), found[k])
            for k, n in counts.items()
        ]
        return pd.DataFrame(rows, columns=["probability", "n_clusters", "sizes", "labels"])

    def coclustering(self, draws: int = 1000) -> pd.DataFrame:
        """The probability that each pair of days shares a cluster.

        Parameters
        ----------
        draws
            About the most posterior draws to use.

        Returns
        -------
        pandas.DataFrame
            A square table of probabilities, with the dates as both its index and its columns.
        """
        days = len(self.data)
        used = self.draws.thinned(check_count("draws", draws))
        check_cells(days, days, "The co-clustering matrix")
        together = np.zeros((days, days), np.int32)
        for labels in self._labels(used):
            together += labels[:, None] == labels
        return pd.DataFrame(together / len(used), self.data.index, self.data.index)

    def _affordable(self) -> Draws:
        return self.draws.thinned(max(200, _CELLS // len(self.data)))

    def _daily(self, draws: Draws) -> np.ndarray:
        raise NotImplementedError

    def _labels(self, draws: Draws) -> Iterator[np.ndarray]:
        """Each draw's partition, the same on every call."""
        raise NotImplementedError


class DirichletFit(PartitionFit):
    """A fit in which any days may share a cluster."""

    def _standardised(self, draws: Draws) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        mixture = mixture_of(draws)
        data = self.data
        return mixture.weight, (mixture.loc - data.center) / data.scale, mixture.scale / data.scale

    @property
    def _own_labels(self) -> bool:
        """Labels cannot be drawn again if a user may have made something depend on them."""
        changed = ADOPTED in self.draws.constants or not kernel_serves(self.model)
        return changed and "cluster" in self.draws

    def _daily(self, draws: Draws) -> np.ndarray:
        if self._own_labels:
            law = mixture_of(draws)
            both = np.array([law.loc, law.scale**2])
            return np.take_along_axis(both, draws["cluster"][None], axis=2).mean(axis=1)
        mean, variance = expected_parameters(self.data.standardised, *self._standardised(draws))
        return np.array([self.data.center + self.data.scale * mean, self.data.scale**2 * variance])

    def _labels(self, draws: Draws) -> Iterator[np.ndarray]:
        if self._own_labels:
            yield from map(in_order_of_appearance, draws["cluster"])
            return
        y = self.data.standardised
        rng = self.sampling.rng("labels")
        for weight, mu, sd in zip(*self._standardised(draws), strict=True):
            labels = allocate(y, weight, mu, sd, rng, np.empty((len(weight), 3)))
            yield in_order_of_appearance(labels)
