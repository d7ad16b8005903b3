"""The priors that a user has replaced, and the parameters that can take one."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from copy import deepcopy
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from varzoo.data.observations import Observations
from varzoo.display import listed, quoted
from varzoo.errors import InputError

if TYPE_CHECKING:
    from pymc_extras.prior import Prior

REPLACES_PRIORS = "replaces_priors"
"""Marks `Model.priors`, since a user's class may have a setting of its own by that name."""
_TRANSFORMS = ("exp", "sigmoid", "invlogit", "softplus", "tanh", "sqrt", "log", "abs")
"""The functions that map a prior onto a parameter's range."""


class Parameter(NamedTuple):
    """What a declaration does not show of a parameter whose prior may be replaced.

    Attributes
    ----------
    low, high
        Its range.
    source, to_source
        For a parameter that is declared as a function of a free variable: that variable's name,
        and the function that gives it back.
    wall
        From the PyMC model, a negative value that moves with the other parameters, below which
        the likelihood is zero. NUTS is kept above it.
    words
        Its default prior, where that is declared by its density and so has no name in PyMC.
    fixed
        Whether its prior cannot be replaced, because the forecasts are written for that prior.
    """

    low: Any = -math.inf
    high: Any = math.inf
    source: str | None = None
    to_source: Callable[[Any], Any] | None = None
    wall: Callable[[Any], Any] | None = None
    words: str = ""
    fixed: bool = False


NU_ABOVE_2 = Parameter(low=2, source="nu_minus_2", to_source=lambda nu: nu - 2)
"""Degrees of freedom that are declared as 2 plus a positive variable."""
ROOT_OF_VARIANCE = Parameter(low=0, source="variance", to_source=lambda sigma: sigma**2)
"""A standard deviation that is declared as the root of a variance."""


class DescribesParameters(ABC):
    """A model with parameters whose range, or whose usual form, its declaration does not show."""

    @abstractmethod
    def describe_parameters(self, data: Observations) -> dict[str, Parameter]:
        """Those parameters, by name."""


class HoldsPriors(ABC):
    """A model whose declaration includes that of a model within it, and so takes its priors too."""

    @abstractmethod
    def inner_priors(self) -> Mapping[str, Prior]:
        """The replaced priors of that model."""


class KeptPriors:
    """The attribute `Model.priors`. It is checked when set, and a copy goes in and comes out.

    So a change to the user's dict, or to a `Prior` in it, cannot alter a model that was fitted.
    """

    def __get__(self, model: object, owner: type) -> dict[str, Prior] | None:
        return None if model is None else deepcopy(vars(model).get("priors"))

    def __set__(self, model: object, priors: Any) -> None:
        if _takes_priors(model) and priors is not None:
            priors = _checked(priors)
        vars(model)["priors"] = priors


def _checked(priors: Any) -> dict[str, Prior] | None:
    from pymc_extras.prior import Prior

    if not isinstance(priors, Mapping) or not all(isinstance(k, Prior) for k in priors.values()):
        raise InputError(
            "priors takes a dict of Prior by the parameter's name, as in "
            "priors={'xi': vz.Prior('Normal', mu=0.2, sigma=0.05)}."
        )
    return {name: deepcopy(_check_prior(prior)) for name, prior in priors.items()} or None


def check_names(distribution: str, transform: str | None) -> None:
    """Refuse the name of any other function than a distribution or a usual transform.

    pymc-extras takes any name in PyMC for either, and a saved file must not choose what is run.
    """
    import pymc as pm

    kind = getattr(pm.distributions, str(distribution), None)
    if not (isinstance(kind, type) and hasattr(kind, "dist")):
        raise InputError(f"{quoted(distribution)} is not one of PyMC's distributions.")
    if transform not in (None, *_TRANSFORMS):
        raise InputError(f"A prior's transform must be one of {listed(_TRANSFORMS)}.")


def _check_prior(prior: Prior) -> Prior:
    """Refuse a prior that could not be saved as plain data."""
    from pymc_extras.prior import Prior

    check_names(prior.distribution, prior.transform)
    for value in prior.parameters.values():
        if isinstance(value, Prior):
            _check_prior(value)
        elif not isinstance(value, int | float | np.ndarray):
            raise InputError("A prior's parameters must be numbers, arrays or other priors.")
    return prior


def _takes_priors(model: object) -> bool:
    setting = getattr(model, "__dataclass_fields__", {}).get("priors")
    return setting is not None and REPLACES_PRIORS in setting.metadata


def own_priors(model: object) -> Mapping[str, Prior]:
    """The model's setting `priors`."""
    return (getattr(model, "priors", None) or {}) if _takes_priors(model) else {}


def replaced_priors(model: object) -> dict[str, Prior]:
    """All that replace a prior in the model's declaration."""
    own = own_priors(model)
    inner = model.inner_priors() if isinstance(model, HoldsPriors) else {}
    twice = own.keys() & inner.keys()
    if twice:
        raise InputError(f"'{min(twice)}' is given a prior twice, by a model and by the one in it.")
    return {**inner, **own}


def parameters_of(model: object, data: Observations) -> dict[str, Parameter]:
    return model.describe_parameters(data) if isinstance(model, DescribesParameters) else {}
