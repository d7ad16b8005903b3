"""The product partition model on the vector of means."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from varzoo.contract.overrides import builtin
from varzoo.contract.priors import own_priors
from varzoo.errors import InputError, check_between
from varzoo.inference.kernels.partition_gibbs import PartitionPrior
from varzoo.models.partition.base import DirichletPPM
from varzoo.models.partition.fit import DirichletFit
from varzoo.models.partition.outliers import Score, best_partition


@builtin
@dataclass(frozen=True, kw_only=True)
class MeanPPM(DirichletPPM["MeanFit"]):
    """A product partition model whose clusters differ in mean, so that outlying days stand apart.

    With the days split into clusters S_d::

        y_t ~ N(mu_d, variance) for t in cluster S_d,     P(partition) ∝ Π_d c (|S_d| − 1)!
        mu_d ~ N(m, tau2 · variance),                     variance ~ InverseGamma(nu0, lambda0)

    The fit's `outliers()` names the outlying days.

    Parameters
    ----------
    m
        The prior mean of the returns, in the data's units. None is the sample's mean.
    nu0
        The shape of the inverse-gamma prior on a variance, above 1. A smaller one is vaguer.
    lambda0
        The scale of that prior, in the data's units squared. None makes the prior's mean equal to
        the sample's variance.
    c
        The cohesion, above 0 and at most 100. A larger c means more clusters.
    thin
        The Gibbs sweeps for each draw that is kept. A tuning draw takes a quarter as many.
    tau2
        The variance of the cluster means, in units of the variance within a cluster.
    eta
        If given, lambda0 is unknown, with a Gamma prior of this shape whose mean is the setting
        `lambda0`. The paper's scale φ is lambda0 / eta. None keeps lambda0 fixed.
    priors
        A dict of `Prior` by the parameter's name, each of which replaces that prior. `prior_table`
        lists the names.

    References
    ----------
    Bormetti, G., De Giuli, M. E., Delpini, D. and Tarantola, C. (2008). Bayesian Value-at-Risk with
    Product Partition Models. arXiv:0809.0241.
    """

    tau2: float = 100.0
    eta: float | None = None
    thin: int = 10

    clustered: ClassVar[str] = "mu"
    paper_settings: ClassVar[dict[str, Any]] = {"tau2": 1000.0, "thin": 3}

    def __post_init__(self) -> None:
        super().__post_init__()
        check_between("tau2", self.tau2)
        if self.eta is not None:
            check_between("eta", self.eta)

    @property
    def fit_class(self) -> type[MeanFit]:
        return MeanFit

    def declare_parameters(self, m: Any, lambda0: Any, days: int) -> tuple[Any, Any]:
        import pymc as pm

        if self.eta is not None:
            lambda0 = pm.Gamma("lambda0", self.eta, self.eta / lambda0)
        variance = pm.InverseGamma("variance", self.nu0, lambda0)
        sigma = pm.Deterministic("sigma", pm.math.sqrt(variance))
        return pm.Normal("mu", m, self.tau2**0.5 * sigma, dims="atom"), sigma

    def kernel_prior(self, m: float, lambda0: float, days: int) -> PartitionPrior:
        return PartitionPrior(True, self.c, m, self.tau2, self.nu0, lambda0, self.eta or 0.0)


class MeanFit(DirichletFit):
    """A fit that can name its outliers."""

    model: MeanPPM

    def outliers(self, k1: float = 0.996, k2: float = 0.002, screen: bool = True) -> pd.DataFrame:
        """Find the outlying days.

        They lie outside the largest set of the partition that minimises the paper's equation 15,
        with returns in units of the fitted sigma. Each set adds 1 − k1 − k2 to that score, so k1 +
        k2 must be at most 1, and raising it tends to find more outliers.

        Parameters
        ----------
        k1
            The weight of the error in the days' means, between 0 and 1.
        k2
            The weight of the error in the variance, from 0 to under 1.
        screen
            If True, only days that fail Chauvenet's criterion may leave the main set: a Normal
            fitted to the other days expects less than half a day so far out. If False, as in the
            paper, the best partition sometimes cuts the bulk of the days in two.

        Returns
        -------
        pandas.DataFrame
            One row for each outlying day, by date: its `value`, in the data's units, and its
            `side`, "loss" or "gain".
        """
        if own_priors(self.model):
            raise InputError(
                "The search for outliers needs the model's own priors. Use its settings."
            )
        if check_between("k1", k1, 0, 1) + check_between("k2", k2, -1, 1) > 1 or k2 < 0:
            raise InputError("k2 must not be negative, and k1 + k2 must be at most 1.")
        data = self.data
        model = self.model
        m, lambda0 = model.anchors(data.center, data.scale)
        lambda0 = self.draws["lambda0"].mean() if "lambda0" in self.draws else lambda0
        unit = self.draws["variance"].mean() ** 0.5
        score = Score(k1, k2, model.tau2, model.nu0, lambda0 / unit**2)
        fitted = self.daily()["mean"].to_numpy()
        labels = best_partition((data.values - m) / unit, (fitted - m) / unit, score, screen)
        outlying = labels != np.bincount(labels).argmax()
        values = data.values[outlying]
        lost = (values < np.median(data.values[~outlying])) == (data.kind.gain_sign > 0)
        columns = {"value": values, "side": np.where(lost, "loss", "gain")}
        return pd.DataFrame(columns, data.index[outlying])
