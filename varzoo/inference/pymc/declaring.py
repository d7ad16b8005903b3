"""Pieces that the PyMC declarations share. Importing this module imports PyMC."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Transform
from pymc.model.core import MODEL_MANAGER
from pytensor.tensor.random.basic import BernoulliRV, CategoricalRV

from varzoo.data.observations import Observations
from varzoo.inference.draws import data_coords


@contextmanager
def outside_any_model() -> Iterator[None]:
    """Inside a user's `with model:`, PyMC would make a new model part of theirs."""
    open_models = MODEL_MANAGER.active_contexts
    MODEL_MANAGER.active_contexts = []
    try:
        yield
    finally:
        MODEL_MANAGER.active_contexts = open_models


def open_model(data: Observations, **coords: Any) -> pm.Model:
    """An empty model with the data's dimensions, and any others given."""
    return pm.Model(coords={**data_coords(data), **coords})


def data_containers(data: Observations) -> tuple[Any, Any, Any]:
    """The values, their mean and their standard deviation as `pm.Data` of the current model."""
    return (
        pm.Data("data", data.values.copy(), dims=tuple(data_coords(data))),
        pm.Data("data_mean", data.center),
        pm.Data("data_sd", data.scale),
    )


def stick_breaking(concentration: Any) -> Any:
    """Add a truncated Dirichlet process's `stick` and `weight`, over "cut" and "atom".

    ArviZ's `psense_summary` keeps the dimension "component" for itself.
    """
    stick = pm.Beta("stick", 1.0, concentration, dims="cut")
    unbroken = pt.exp(pt.concatenate([[0.0], pt.log1p(-stick).cumsum()]))
    return pm.Deterministic("weight", unbroken * pt.concatenate([stick, [1.0]]), dims="atom")


def location(name: str, mu: Any, sigma: Any, **kwargs: Any) -> Any:
    """`pm.Normal`, sampled equally well whether returns are fractions or percent.

    Untransformed, NUTS would start a daily mean return anywhere between −100% and +100%.
    """
    return pm.Normal(name, mu, sigma, default_transform=Standardise(), **kwargs)


class Standardise(Transform):
    """Sample a Normal variable as (x − mu) / sigma."""

    name = "standard"
    ndim_supp = 0

    def forward(self, value: Any, *inputs: Any) -> Any:
        *_, mu, sigma = inputs
        return (value - mu) / sigma

    def backward(self, value: Any, *inputs: Any) -> Any:
        *_, mu, sigma = inputs
        return mu + sigma * value

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return pt.log(inputs[-1]) + pt.zeros_like(value)


class Rescale(Transform):
    """Sample any variable as (x − center) / spread, so that NUTS starts among its likely values."""

    name = "rescaled"
    ndim_supp = 0

    def __init__(self, center: Any, spread: Any):
        self.center = center
        self.spread = spread

    def forward(self, value: Any, *inputs: Any) -> Any:
        return (value - self.center) / self.spread

    def backward(self, value: Any, *inputs: Any) -> Any:
        return self.center + self.spread * value

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return pt.log(self.spread) + pt.zeros_like(value)


# An `initval` would say where chains start more simply, but PyMC then cannot copy the model, which
# pm.do and pm.compute_log_likelihood must.


class _LabelsRV(CategoricalRV):
    pass


class Labels(pm.Categorical):
    """`pm.Categorical`, starting from the first label whatever its parents hold."""

    rv_op = _LabelsRV()

    def support_point(rv, size: Any, p: Any) -> Any:
        return pt.zeros(size, "int64")


class _ChangesRV(BernoulliRV):
    pass


class Changes(pm.Bernoulli):
    """`pm.Bernoulli`, starting with a change every day, which no limit on a block forbids."""

    rv_op = _ChangesRV()

    def support_point(rv, size: Any, p: Any) -> Any:
        return pt.ones(size, "int64")
