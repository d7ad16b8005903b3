"""All that the layers below `models` know of a model."""

from __future__ import annotations

from collections.abc import Iterator, Sequence, Set
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np

from varzoo.contract.priors import parameters_of, replaced_priors
from varzoo.data.observations import Observations
from varzoo.inference.draws import Draws, Groups
from varzoo.inference.sampling import Sampling
from varzoo.risk.distribution import Distribution

if TYPE_CHECKING:
    import pymc as pm

SIGNALS = "signals"
EVENTS = "events"
"""The two inputs that a model may read beside the returns, named as in `Observations`."""


@runtime_checkable
class Model(Protocol):
    """See `varzoo.Model`, and `capabilities` for what only some models have."""

    @property
    def label(self) -> str: ...

    @property
    def panel(self) -> bool: ...

    @property
    def bayesian(self) -> bool: ...

    @property
    def reads(self) -> Set[str]: ...

    def declare(self, data: Observations) -> pm.Model: ...

    def sample(self, data: Observations, sampling: Sampling) -> Groups: ...

    def distribution(self, draws: Draws, data: Observations) -> Distribution: ...

    def forecasts(
        self, draws: Draws, data: Observations, later: Observations
    ) -> Iterator[Distribution]: ...

    def simulate(
        self, draws: Draws, data: Observations, paths: int, rng: np.random.Generator
    ) -> Iterator[np.ndarray]: ...

    def steps(self, declared: pm.Model) -> list[Any]: ...

    def findings(self, draws: Draws, data: Observations) -> Sequence[str]: ...


def declare_alone(model: Model, data: Observations) -> pm.Model:
    """`model.declare(data)`, with any priors replaced.

    It is a model by itself, even inside a user's `with pm.Model()`.
    """
    from varzoo.inference.pymc.declaring import outside_any_model

    with outside_any_model():
        declared = model.declare(data)
        priors = replaced_priors(model)
        if not priors:
            return declared
        from varzoo.contract.replacing import with_priors

        return with_priors(declared, priors, parameters_of(model, data))
