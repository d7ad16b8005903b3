"""The Normal model, which every paper takes as its yardstick."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from varzoo.contract.capabilities import FastRoute
from varzoo.contract.overrides import builtin
from varzoo.contract.pointwise import IndependentDays
from varzoo.contract.priors import ROOT_OF_VARIANCE, DescribesParameters, Parameter
from varzoo.contract.scalable import DRIFTLESS_KAPPA0, LOOSE_KAPPA0, AsMixture, Scalable
from varzoo.contract.settings import Unstated
from varzoo.data.observations import Observations
from varzoo.errors import check_between
from varzoo.inference.draws import OBSERVED, Draws, Groups, as_dataset
from varzoo.inference.kernels.blocked_gibbs import BlockedGibbs
from varzoo.inference.kernels.split_merge import MixturePrior
from varzoo.inference.sampling import Arrays, Sampling
from varzoo.models.base import Model
from varzoo.results.fit import Fit
from varzoo.risk import families

_SWEEPS = 4
"""For each draw under the "har" filter. With no labels to mix, more would add little."""


@builtin
@dataclass(frozen=True)
class Normal(DescribesParameters, FastRoute, Scalable, AsMixture, IndependentDays, Model[Fit]):
    """Independent Normal returns, with a weak conjugate prior.

    With m and s the sample's mean and standard deviation::

        y_t ~ N(mu, sigma²),   mu | sigma² ~ N(m, sigma² / kappa0),   sigma² ~ Inv-χ²(nu0, s²)

    The posterior has the same form, so the fast route draws from it exactly.

    Parameters
    ----------
    kappa0
        How many observations the prior on the mean is worth. If you do not state it, the "har"
        filter takes 16, since residuals have a mean near zero.
    nu0
        How many observations the prior on the variance is worth.
    priors
        A dict of `Prior` by the parameter's name, each of which replaces that prior. `prior_table`
        lists the names.

    References
    ----------
    The Normal is the yardstick of this paper, among others. The prior is ours.

    Bormetti, G., Cisana, E., Montagna, G. and Nicrosini, O. (2007). A Non-Gaussian Approach to Risk
    Measures. Physica A, 376, 532-542. arXiv:physics/0605146.
    """

    kappa0: float = LOOSE_KAPPA0
    nu0: float = 2.0

    def __post_init__(self) -> None:
        check_between("kappa0", self.kappa0)
        check_between("nu0", self.nu0)

    def driftless(self) -> Self:
        if isinstance(self.kappa0, Unstated):
            return replace(self, kappa0=DRIFTLESS_KAPPA0)
        return self

    def declare_scaled(
        self, data: Observations, y: Any, m: Any, s: Any, loc: Any = None, scale: Any = None
    ) -> None:
        import pymc as pm

        from varzoo.inference.pymc.declaring import location

        variance = pm.InverseGamma("variance", self.nu0 / 2, self.nu0 * s**2 / 2)
        sigma = pm.Deterministic("sigma", pm.math.sqrt(variance))
        mu = location("mu", m, sigma / np.sqrt(self.kappa0))
        if scale is not None:
            mu = loc + scale * mu
            sigma = scale * sigma
        pm.Normal(OBSERVED, mu, sigma, observed=y, dims="time")

    def sample_fast(self, data: Observations, sampling: Sampling) -> Groups:
        rng = sampling.rng("exact")
        n = len(data)
        spread = (self.nu0 + n - 1) * data.scale**2
        variance = spread / rng.chisquare(self.nu0 + n, sampling.shape)
        mu = rng.normal(data.center, np.sqrt(variance / (self.kappa0 + n)))
        return {"posterior": as_dataset({"variance": variance, "mu": mu, "sigma": variance**0.5})}

    def as_mixture(self, data: Observations, sweeps: int) -> BlockedGibbs:
        # One component has no use for the prior on alpha.
        prior = MixturePrior(
            float(self.kappa0), float(self.nu0), variance0=1.0, alpha_shape=1.0, alpha_rate=1.0
        )
        return BlockedGibbs(data.standardised, 0.0, 1.0, 1, prior, thin=_SWEEPS)

    def sets_sweeps(self) -> bool:
        return True

    def warm_start(self, sampling: Sampling) -> Sampling:
        return sampling.cold()

    def from_mixture(self, arrays: Arrays) -> xr.Dataset:
        return as_dataset({name: arrays[name][..., 0] for name in ("variance", "mu", "sigma")})

    def describe_parameters(self, data: Observations) -> dict[str, Parameter]:
        return {"sigma": ROOT_OF_VARIANCE}

    def distribution(self, draws: Draws, data: Observations) -> families.Normal:
        return families.Normal(draws["mu"], draws["sigma"])
