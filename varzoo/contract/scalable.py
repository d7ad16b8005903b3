"""The capabilities that let a model be declared and sampled together with a volatility."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, Self

import xarray as xr

from varzoo.contract.settings import Unstated
from varzoo.data.observations import Observations
from varzoo.inference.kernels.blocked_gibbs import BlockedGibbs
from varzoo.inference.sampling import Arrays, Sampling

if TYPE_CHECKING:
    import pymc as pm

LOOSE_KAPPA0: float = Unstated(0.1)
"""How many observations the prior on a mean is worth by default: next to nothing."""
DRIFTLESS_KAPPA0 = 16.0
"""The same for centred residuals. A component's mean then has a quarter of its spread as its
s.d."""


class Scalable(ABC):
    """A model of independent days whose law can be moved and stretched day by day."""

    declared_by: ClassVar[tuple[str, ...]] = ("declare", "declare_scaled")

    def declare(self, data: Observations) -> pm.Model:
        """Declare the PyMC model.

        Parameters
        ----------
        data
            The sample. It has `values`, `index`, `center` (the mean), `scale` (the standard
            deviation), `signals` and `events` (each a DataFrame, or None).

        Returns
        -------
        pymc.Model
            The priors and the likelihood, not yet sampled.
        """
        from varzoo.inference.pymc.declaring import data_containers, open_model

        with open_model(data) as model:
            self.declare_scaled(data, *data_containers(data))
        return model

    def driftless(self) -> Self:
        """The model with a prior that suits residuals, whose mean is known to be near zero."""
        return self

    @abstractmethod
    def declare_scaled(
        self, data: Observations, y: Any, m: Any, s: Any, loc: Any = None, scale: Any = None
    ) -> None:
        """Add to the current PyMC model that y is z, or else loc + scale_t · z.

        z follows this model, with the priors that suit a mean m and a standard deviation s.
        """


class AsMixture(ABC):
    """A `Scalable` model that is a Normal mixture, which the joint kernel can sample."""

    @abstractmethod
    def as_mixture(self, data: Observations, sweeps: int) -> BlockedGibbs:
        """Its kernel for standardised values, with `sweeps` for each draw unless it sets them."""

    @abstractmethod
    def sets_sweeps(self) -> bool:
        """Whether its own settings fix the sweeps for each draw, in place of the stopping rule."""

    @abstractmethod
    def from_mixture(self, arrays: Arrays) -> xr.Dataset:
        """Its posterior, from that kernel's draws."""

    def warm_start(self, sampling: Sampling) -> Sampling:
        """The request, with its warm start if the kernel can start from this model's draws."""
        return sampling
