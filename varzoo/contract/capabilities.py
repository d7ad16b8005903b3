"""What only some models can do. A model declares a capability by inheriting its class.

Ask for one through `declaration_of`, `pointwise_of`, `prior_of` or `target_of`. Those serve any
model, and leave aside a capability that was not written for the model's declaration.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from varzoo.contract.introspection.derived import DerivedPointwise
from varzoo.contract.latent import LatentState
from varzoo.contract.overrides import overrides, within, written_for
from varzoo.contract.pointwise import AssumedIndependent, Pointwise
from varzoo.contract.priors import own_priors
from varzoo.contract.protocol import Model, declare_alone
from varzoo.data.observations import Observations
from varzoo.errors import InputError
from varzoo.inference.draws import Draws, Groups
from varzoo.inference.sampling import Sampling
from varzoo.risk.distribution import Distribution


class FastRoute(ABC):
    """A compiled kernel or an exact formula, in place of NUTS.

    It serves only while the model has the declaration that it was written for.
    """

    @abstractmethod
    def sample_fast(self, data: Observations, sampling: Sampling) -> Groups:
        """Draws of the same variables as the declared model's."""


class Declaration:
    """How a fit stands to the PyMC declaration, where it is more than that model's posterior."""

    def undeclared(self) -> str | None:
        """For a model fitted in stages, a sentence on what is declared and what is not.

        The fit prints it, and `from_posterior` refuses with it.
        """
        return None

    def adopt(self, groups: Groups, data: Observations, sampling: Sampling) -> Groups:
        """A fit's groups, from a posterior of the declared model, however it was sampled."""
        return groups

    def expand(self, draws: Draws, data: Observations, sampling: Sampling) -> xr.Dataset:
        """The posterior for `idata`, with the declared variables that a fit is too lean to keep."""
        return draws.posterior

    def instead_of_steps(self, refusal: InputError) -> list[Any]:
        """The step methods for a fit, where `steps` has refused a changed declaration."""
        raise refusal


def declaration_of(model: Model) -> Declaration:
    return model if isinstance(model, Declaration) else Declaration()


def check_priors_apply(model: Model) -> None:
    """Refuse `priors` on a model, at any depth, whose fit is not of a declaration of its own."""
    for each in within(model):
        if not own_priors(each):
            continue
        if not each.bayesian:
            raise InputError(f"{each.label} is not Bayesian, so it has no priors to replace.")
        stages = declaration_of(each).undeclared()
        if stages:
            raise InputError(f"{stages} So give priors to the model inside it instead.")


def stated_priors(model: Model) -> list[str]:
    """A sentence on each prior that the user replaced, at any depth."""
    return [
        f"The prior of {name} in {each.label} is {prior}."
        for each in within(model)
        for name, prior in own_priors(each).items()
    ]


def pointwise_of(model: Model) -> Pointwise:
    """The model's own view of its days, unless a user has changed what that was written for."""
    if model.panel or declaration_of(model).undeclared():  # no one declaration to derive from
        return model if isinstance(model, Pointwise) else AssumedIndependent(model)
    methods = ["distribution", "simulate", "forecasts"]
    if isinstance(model, LatentState):
        methods.append("step")
    changed = any(overrides(model, name) for name in methods)
    if isinstance(model, Pointwise) and not changed and written_for(model, "conditionals"):
        return model
    return derived_pointwise(model)


def derived_pointwise(model: Model) -> DerivedPointwise:
    return DerivedPointwise(model, partial(declaration_of(model).expand, sampling=Sampling()))


class OwnPrior(ABC):
    """For a model whose prior is not simply that of its declaration."""

    @abstractmethod
    def sample_prior(
        self, draws: Draws, data: Observations, size: int, rng: np.random.Generator
    ) -> Groups:
        """The "prior" and "prior_predictive" groups. `draws` is there for what a fit fixed."""

    @abstractmethod
    def log_prior(self, draws: Draws, data: Observations) -> xr.Dataset:
        """The "log_prior" group."""


@dataclass(frozen=True)
class DeclaredPrior(OwnPrior):
    """The prior as PyMC works it out."""

    model: Model

    def sample_prior(
        self, draws: Draws, data: Observations, size: int, rng: np.random.Generator
    ) -> Groups:
        from varzoo.inference.pymc.priors import draw_prior

        return draw_prior(declare_alone(self.model, data), size, rng)

    def log_prior(self, draws: Draws, data: Observations) -> xr.Dataset:
        from varzoo.inference.pymc.priors import prior_density

        return prior_density(declare_alone(self.model, data), draws.posterior)


def prior_of(model: Model) -> OwnPrior:
    if isinstance(model, OwnPrior) and written_for(model, "log_prior"):
        return model
    return DeclaredPrior(model)


class Target:
    """The one series that is forecast. It is the data itself, unless a portfolio combines it."""

    def target(self, draws: Draws, data: Observations) -> Observations:
        return data

    def outcomes(self, draws: Draws, data: Observations, later: np.ndarray) -> np.ndarray:
        """What the target series did on the rows of `later`, which follow the data."""
        return later


def target_of(model: Model) -> Target:
    return model if isinstance(model, Target) else Target()


def law_of(model: Model, draws: Draws, data: Observations) -> Distribution:
    """The model's `distribution`, made safe to simulate beyond tomorrow."""
    return pointwise_of(model).onwards(model.distribution(draws, data), draws, data)


def steps_of(model: Model, declared: Any) -> list[Any]:
    """The step methods with which a fit samples the declared PyMC model."""
    try:
        return model.steps(declared)
    except InputError as refusal:
        return declaration_of(model).instead_of_steps(refusal)
