"""Student-t returns (Bormetti, Cisana, Montagna and Nicrosini), made Bayesian."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from varzoo.contract.overrides import builtin
from varzoo.contract.pointwise import IndependentDays
from varzoo.contract.priors import NU_ABOVE_2, DescribesParameters, Parameter
from varzoo.contract.scalable import Scalable
from varzoo.data.observations import STALE_SHARE, Observations
from varzoo.errors import check_between
from varzoo.inference.draws import OBSERVED, Draws
from varzoo.models.base import Model
from varzoo.results.fit import Fit
from varzoo.risk import families
from varzoo.risk.distribution import Distribution
from varzoo.risk.mixture import Blend

_STALE_WIDTH = 0.01
"""The spread of a day with no move, as a share of the sample's: small, but still a density."""


@builtin
@dataclass(frozen=True)
class StudentT(DescribesParameters, Scalable, IndependentDays, Model[Fit]):
    """Independent Student-t returns, sampled by NUTS.

    With m and s the sample's mean and standard deviation::

        y_t ~ mu + scale · t(nu),        sigma = scale · √(nu / (nu − 2))
        mu ~ N(m, s²),   log scale ~ N(log s, 1),   nu − 2 ~ Gamma(nu_shape, nu_rate)

    As in the paper nu > 2, so the standard deviation `sigma` is finite.

    Many exact zeros would shrink the scale to nothing. Where over a tenth of the values are zero,
    a share `stale` ~ Uniform(0, 1) of days comes from N(0, (s / 100)²) instead.

    Parameters
    ----------
    nu_shape, nu_rate
        The shape and rate of the gamma prior on nu − 2, where nu is the degrees of freedom. The
        default puts 90% between nu = 5.6 and 49, which a few hundred fat-tailed returns overrule.
    priors
        A dict of `Prior` by the parameter's name, each of which replaces that prior. `prior_table`
        lists the names.

    References
    ----------
    The paper fits this model as `StudentTML` does. The priors are ours.

    Bormetti, G., Cisana, E., Montagna, G. and Nicrosini, O. (2007). A Non-Gaussian Approach to Risk
    Measures. Physica A, 376, 532-542. arXiv:physics/0605146.
    """

    nu_shape: float = 2.0
    nu_rate: float = 0.1

    def __post_init__(self) -> None:
        check_between("nu_shape", self.nu_shape)
        check_between("nu_rate", self.nu_rate)

    @classmethod
    def paper(cls) -> Self:
        """The model closest to the paper's, with a nearly flat prior on nu > 2.

        That is the range over which the paper maximises the likelihood.

        Returns
        -------
        StudentT
            The model with `nu_shape=1` and `nu_rate=0.01`.
        """
        return cls(nu_shape=1.0, nu_rate=0.01)

    def declare_scaled(
        self, data: Observations, y: Any, m: Any, s: Any, loc: Any = None, scale: Any = None
    ) -> None:
        import pymc as pm

        from varzoo.inference.pymc.declaring import location

        mu = location("mu", m, s)
        width = pm.LogNormal("scale", pm.math.log(s), 1.0)
        excess = pm.Gamma("nu_minus_2", self.nu_shape, self.nu_rate)
        nu = pm.Deterministic("nu", 2 + excess)
        pm.Deterministic("sigma", width * pm.math.sqrt(nu / excess))
        still = 0, _STALE_WIDTH * s
        if scale is not None:
            mu = loc + scale * mu
            width = scale * width
            still = (loc, scale * still[1])
        if data.zero_share <= STALE_SHARE:
            pm.StudentT(OBSERVED, nu, mu=mu, sigma=width, observed=y, dims="time")
        else:
            stale = pm.Uniform("stale")
            parts = [pm.StudentT.dist(nu, mu=mu, sigma=width), pm.Normal.dist(*still)]
            pm.Mixture(OBSERVED, [1 - stale, stale], parts, observed=y, dims="time")

    def describe_parameters(self, data: Observations) -> dict[str, Parameter]:
        return {"nu": NU_ABOVE_2}

    def distribution(self, draws: Draws, data: Observations) -> Distribution:
        moving = families.StudentT(draws["nu"], draws["mu"], draws["scale"])
        if "stale" not in draws:
            return moving
        stale = draws["stale"]
        still = families.Normal(
            np.zeros_like(stale), np.full_like(stale, _STALE_WIDTH * data.scale)
        )
        return Blend(np.column_stack([1 - stale, stale]), (moving, still))
