"""The base of a model with a hidden state."""

from dataclasses import dataclass

from varzoo.contract.latent import LatentState
from varzoo.contract.overrides import builtin
from varzoo.models.base import Model
from varzoo.results.fit import Fit


@builtin
@dataclass(frozen=True)
class LatentModel(LatentState, Model[Fit]):
    """A model of your own with a hidden state, such as a volatility that has shocks of its own.

    Subclass it as a frozen dataclass with two methods. `declare` gives the PyMC model, in which the
    state has a value for each day and is named "h", or as the class attribute `state` says. `step`
    moves that state on by a day. A particle filter then supplies `distribution`, `forecasts` and
    `simulate`, so horizons, comparisons and backtests work. The interval includes the hidden state.

    Parameters
    ----------
    priors
        A dict of `Prior` by the parameter's name, each of which replaces that prior. `prior_table`
        lists the names.
    """
