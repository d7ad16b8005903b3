"""The product partition model on the vector of variances."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

from varzoo.contract.overrides import builtin
from varzoo.errors import check_between
from varzoo.inference.kernels.partition_gibbs import PartitionPrior
from varzoo.models.partition.base import DirichletPPM
from varzoo.models.partition.fit import DirichletFit


@builtin
@dataclass(frozen=True, kw_only=True)
class VariancePPM(DirichletPPM["DirichletFit"]):
    """A product partition model whose clusters differ in variance, which gives symmetric fat tails.

    With the days split into clusters S_d::

        y_t ~ N(mu, variance_d) for t in cluster S_d,     P(partition) ∝ Π_d c (|S_d| − 1)!
        variance_d ~ InverseGamma(nu0, lambda0),          mu ~ N(m, lambda0 / ((nu0 − 1) kappa0))

    Parameters
    ----------
    m
        The prior mean of the returns, in the data's units. None is the sample's mean.
    nu0
        The shape of the variances' prior, above 1. A smaller one allows fatter tails.
    lambda0
        The scale of that prior, in the data's units squared. None makes the prior's mean equal to
        the sample's variance.
    c
        The cohesion, above 0 and at most 100. A larger c means more clusters.
    thin
        The Gibbs sweeps for each draw that is kept. A tuning draw takes a quarter as many.
    kappa0
        How many days the prior on the mean is worth. None is the paper's choice, the whole sample.
    priors
        A dict of `Prior` by the parameter's name, each of which replaces that prior. `prior_table`
        lists the names.

    References
    ----------
    Bormetti, G., De Giuli, M. E., Delpini, D. and Tarantola, C. (2008). Bayesian Value-at-Risk with
    Product Partition Models. arXiv:0809.0241.
    """

    nu0: float = 1.3
    kappa0: float | None = 0.1

    clustered: ClassVar[str] = "variance"
    paper_settings: ClassVar[dict[str, Any]] = {"kappa0": None, "thin": 3}

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.kappa0 is not None:
            check_between("kappa0", self.kappa0)

    @property
    def fit_class(self) -> type[DirichletFit]:
        return DirichletFit

    def declare_parameters(self, m: Any, lambda0: Any, days: int) -> tuple[Any, Any]:
        import pymc as pm

        variance = pm.InverseGamma("variance", self.nu0, lambda0, dims="atom")
        sigma = pm.Deterministic("sigma", pm.math.sqrt(variance), dims="atom")
        return pm.Normal("mu", m, self._mu_variance(lambda0, days) ** 0.5), sigma

    def kernel_prior(self, m: float, lambda0: float, days: int) -> PartitionPrior:
        return PartitionPrior(
            False, self.c, m, self._mu_variance(lambda0, days), self.nu0, lambda0, 0.0
        )

    def _mu_variance(self, lambda0: Any, days: int) -> Any:
        return lambda0 / ((self.nu0 - 1) * (self.kappa0 or days))
