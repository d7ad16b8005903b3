"""What a model says of each day in its sample, and of the days that follow."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from itertools import repeat

import numpy as np

from varzoo.contract.protocol import Model
from varzoo.data.observations import Observations
from varzoo.errors import InputError
from varzoo.inference.draws import Draws
from varzoo.risk.distribution import Distribution


class MissingMethod(InputError):
    """A user's model lacks a method that the question needs. No other data would help."""


class Pointwise(ABC):
    """A model that gives each day's distribution, in its sample and after it, without PyMC.

    For any other model, `DerivedPointwise` works that out from the declaration.
    """

    def ordered(self, data: Observations) -> bool:
        """Whether a day's density may depend on the days before it."""
        return False

    def allows_loo(self, draws: Draws, data: Observations) -> bool:
        """Whether dropping a day's term from the likelihood removes that day from the fit."""
        return not self.ordered(data)

    @abstractmethod
    def conditionals(self, draws: Draws, data: Observations, rows: slice) -> Distribution:
        """The distribution of each observation in `rows`, to be evaluated at `data.values[rows]`.

        Parameters may have one column per row. LOO scores by this density, so it should not depend
        on a latent label of the observation itself. It is NaN on any first days that the model
        only conditions on.
        """

    def log_densities(self, draws: Draws, data: Observations, rows: slice) -> np.ndarray:
        """The declared pointwise log-likelihood, of shape (draws, *data.values[rows].shape)."""
        return self.conditionals(draws, data, rows).logpdf(data.values[rows])

    @abstractmethod
    def replicate(self, draws: Draws, data: Observations, rng: np.random.Generator) -> np.ndarray:
        """One new series as long as the data for each draw, of shape (draws, time)."""

    @abstractmethod
    def forecasts(
        self, draws: Draws, data: Observations, later: Observations
    ) -> Iterator[Distribution]:
        """The distribution of each row of `later`, given the rows before it, without refitting.

        Parameters
        ----------
        draws
            The posterior. `draws["mu"]` is an array with one row for each draw.
        data
            The sample. It has `values`, `index`, `center` (the mean), `scale` (the standard
            deviation), `signals` and `events` (each a DataFrame, or None).
        later
            The rows that follow the sample, in the same form as `data`.

        Yields
        ------
        Distribution
            One for each row of `later`, in order, holding that row's distribution for each draw.
        """

    def onwards(self, law: Distribution, draws: Draws, data: Observations) -> Distribution:
        """The model's `distribution` as one whose `days` run on as the model says."""
        return law


class IndependentDays(Pointwise):
    """Given the parameters, every day has the distribution of the next one."""

    distribution: Callable[[Draws, Observations], Distribution]

    def conditionals(self, draws: Draws, data: Observations, rows: slice) -> Distribution:
        return self.distribution(draws, data)

    def replicate(self, draws: Draws, data: Observations, rng: np.random.Generator) -> np.ndarray:
        return self.distribution(draws, data).sample(len(data), rng)

    def forecasts(
        self, draws: Draws, data: Observations, later: Observations
    ) -> Iterator[Distribution]:
        return repeat(self.distribution(draws, data), len(later))


class AssumedIndependent(IndependentDays):
    """Any model, taken to have independent days."""

    def __init__(self, model: Model):
        self.distribution = model.distribution
