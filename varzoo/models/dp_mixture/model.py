"""The Dirichlet-process mixture of Normals (Das, Halder, Lahiri and Dey)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

import numpy as np
import xarray as xr
from scipy.special import gammaincinv

from varzoo.contract.capabilities import FastRoute
from varzoo.contract.overrides import builtin
from varzoo.contract.pointwise import IndependentDays
from varzoo.contract.priors import ROOT_OF_VARIANCE, DescribesParameters, Parameter
from varzoo.contract.scalable import (
    DRIFTLESS_KAPPA0,
    LOOSE_KAPPA0,
    AsMixture,
    Scalable,
)
from varzoo.contract.settings import Unstated
from varzoo.data.observations import Observations
from varzoo.errors import InputError, check_between, check_count
from varzoo.inference.chains import run_chains
from varzoo.inference.draws import OBSERVED, Draws, Groups, as_dataset
from varzoo.inference.kernels.blocked_gibbs import BlockedGibbs, MixturePrior
from varzoo.inference.sampling import Arrays, Sampling
from varzoo.models.base import Model
from varzoo.notes import Advice, Note
from varzoo.results.fit import Fit
from varzoo.risk.mixture import NormalMixture
from varzoo.risk.numerics.quadrature import UNIT_NODES, UNIT_WEIGHTS

_MAX_COMPONENTS = 500
"""A draw holds five values for each component, so this bounds a default fit at 80 MB."""
_HEAVY_LAST = 0.01
"""The last component takes all that the others leave. Above this weight it can move a 99% VaR."""
_DIMS = {name: ["atom"] for name in ("variance", "mu", "weight", "sigma")} | {"stick": ["cut"]}


@builtin
@dataclass(frozen=True)
class DPMixture(DescribesParameters, FastRoute, Scalable, AsMixture, IndependentDays, Model[Fit]):
    """A Dirichlet-process mixture of Normals: fat tails and skew with no fixed shape.

    It uses as many Normals as the data needs. It takes days as independent, so wrap it in
    `Filtered` to follow changing volatility.

    With m and s the sample's mean and standard deviation, and H components::

        y_t ~ Σ_h weight_h N(mu_h, sigma_h²)
        weight_h = stick_h Π_{l<h} (1 − stick_l),   stick_h ~ Beta(1, alpha),   stick_H = 1
        sigma_h² ~ Inv-χ²(nu0, variance0 · s²),     mu_h ~ N(m, sigma_h² / kappa0)
        alpha ~ Gamma(alpha_shape, alpha_rate)

    The fast route is the paper's blocked Gibbs sampler. Components swap labels, so read `alpha`,
    `log_lik` and risk measures, never one component's parameters.

    Parameters
    ----------
    kappa0
        How many observations the prior on a component's mean is worth. If you do not state it,
        the "har" filter takes 16, since residuals have a mean near zero.
    nu0
        How many observations the prior on a component's variance is worth.
    variance0
        The scale of that prior, as a multiple of the sample's variance. The defaults of these three
        give a component not yet seen a wide Student-t(2) law. A lighter one makes the interval for
        ES too narrow whenever a fat-tailed sample happens to hold no extreme day.
    alpha_shape, alpha_rate
        The shape and rate of the gamma prior on the concentration, alpha. A larger alpha means more
        components in use.
    tolerance
        H is the least number for which the last component's prior mean weight is under this.
    components
        Sets H directly. None chooses it from `tolerance`.
    thin
        The Gibbs sweeps for each draw that is kept. A tuning draw takes a quarter as many. None is
        5 up to 1,000 observations and 10 from 2,000, since alpha moves more slowly on a long
        series. Under the "har" filter, None starts at 2 and doubles, up to 32, while the chains mix
        poorly.
    priors
        A dict of `Prior` by the parameter's name, each of which replaces that prior. `prior_table`
        lists the names.

    References
    ----------
    Das, S., Halder, A., Lahiri, A. and Dey, D. K. (2018). Modeling Risk and Return using Dirichlet
    Process Prior. arXiv:1805.00306.

    Examples
    --------
    The mixture finds a fatter tail than one Normal does.

    >>> import varzoo as vz
    >>> returns = vz.load_sample("sp500").tail(500)
    >>> fit = vz.DPMixture().fit(returns, seed=1)
    >>> print(f"{fit.value_at_risk(0.99):.2f}")
    0.03
    >>> fit.value_at_risk(0.99) > vz.Normal().fit(returns, seed=1).value_at_risk(0.99)
    True
    """

    kappa0: float = LOOSE_KAPPA0
    nu0: float = 2.0
    variance0: float = 0.5
    alpha_shape: float = 2.0
    alpha_rate: float = 1.0
    tolerance: float = 1e-3
    components: int | None = None
    thin: int | None = None

    def __post_init__(self) -> None:
        for name in MixturePrior._fields:
            check_between(name, getattr(self, name))
        check_between("tolerance", self.tolerance, 0, 1)
        if self.thin is not None:
            check_count("thin", self.thin)
        if self.components is not None:
            check_count("components", self.components, 2)
        if self.truncation > _MAX_COMPONENTS:
            raise InputError(
                f"These settings need over {_MAX_COMPONENTS} components. Raise tolerance or "
                "alpha_rate, or set components."
            )

    @classmethod
    def paper(cls) -> Self:
        """The model with every Gibbs sweep kept, as in the paper.

        The paper prints no hyperparameters, so those keep their defaults.

        Returns
        -------
        DPMixture
            The model with `thin=1`.
        """
        return cls(thin=1)

    @property
    def truncation(self) -> int:
        """H, the number of components."""
        return self.components or _enough(self.alpha_shape, self.alpha_rate, self.tolerance)

    def driftless(self) -> Self:
        if isinstance(self.kappa0, Unstated):
            return replace(self, kappa0=DRIFTLESS_KAPPA0)
        return self

    def declare_scaled(
        self, data: Observations, y: Any, m: Any, s: Any, loc: Any = None, scale: Any = None
    ) -> None:
        import pymc as pm

        from varzoo.inference.pymc.declaring import location, stick_breaking

        size = self.truncation
        pm.modelcontext(None).add_coords({"atom": np.arange(size), "cut": np.arange(size - 1)})
        alpha = pm.Gamma("alpha", self.alpha_shape, self.alpha_rate)
        weight = stick_breaking(alpha)
        spread = self.nu0 * self.variance0 * s**2
        variance = pm.InverseGamma("variance", self.nu0 / 2, spread / 2, dims="atom")
        sigma = pm.Deterministic("sigma", pm.math.sqrt(variance), dims="atom")
        mu = location("mu", m, sigma / np.sqrt(self.kappa0), dims="atom")
        if scale is not None:
            mu = loc + scale[:, None] * mu
            sigma = scale[:, None] * sigma
        observed = pm.NormalMixture(OBSERVED, weight, mu, sigma, observed=y, dims="time")
        pm.Deterministic("log_lik", pm.logp(observed, y).sum())

    def kernel(self, data: Observations) -> BlockedGibbs:
        """The compiled sampler for this data."""
        prior = MixturePrior(*(float(getattr(self, name)) for name in MixturePrior._fields))
        thin = int(self.thin or np.clip(len(data) // 200, 5, 10))
        return BlockedGibbs(
            data.standardised, data.center, data.scale, self.truncation, prior, thin
        )

    def sample_fast(self, data: Observations, sampling: Sampling) -> Groups:
        arrays = run_chains(self.kernel(data), sampling, f"Sampling {self.label}")
        return {"posterior": self.from_mixture(arrays)}

    def as_mixture(self, data: Observations, sweeps: int) -> BlockedGibbs:
        return replace(self.kernel(data), thin=int(self.thin or sweeps))

    def sets_sweeps(self) -> bool:
        return self.thin is not None

    def from_mixture(self, arrays: Arrays) -> xr.Dataset:
        return as_dataset(arrays, _DIMS)

    def describe_parameters(self, data: Observations) -> dict[str, Parameter]:
        return {"sigma": ROOT_OF_VARIANCE}

    def distribution(self, draws: Draws, data: Observations) -> NormalMixture:
        return NormalMixture(draws["weight"], draws["mu"], draws["sigma"])

    def findings(self, draws: Draws, data: Observations) -> list[Note]:
        last = draws["weight"][:, -1].mean()
        if last <= _HEAVY_LAST:
            return []
        note = Note(
            f"The last of the {self.truncation} components carries {last:.2%} of the weight, so "
            "the truncation shapes the answer.",
            code="truncation-binds",
            subject="components",
            advice=Advice(python="Raise components."),
        )
        return [note]


@cache
def _enough(alpha_shape: float, alpha_rate: float, tolerance: float) -> int:
    """The last of H components has the prior mean weight E[(alpha / (1 + alpha))^(H − 1)]."""
    alpha = gammaincinv(alpha_shape, UNIT_NODES) / alpha_rate
    last_weight = (alpha / (1 + alpha)) ** np.arange(1, _MAX_COMPONENTS)[:, None] @ UNIT_WEIGHTS
    return 2 + int(np.sum(last_weight >= tolerance))
