"""A hidden state that moves from day to day, and the particle filter that follows it."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from varzoo.contract.pointwise import MissingMethod
from varzoo.contract.priors import DescribesParameters, Parameter
from varzoo.data.observations import Observations
from varzoo.errors import printable
from varzoo.inference.draws import Draws
from varzoo.inference.sampling import stream
from varzoo.risk.distribution import Distribution, Rows
from varzoo.risk.families import Affine

_FEWEST_PARTICLES = 3000
"""Draws are copied up to this number, so that resampling after a wild day leaves many alive."""


class LatentState(DescribesParameters):
    """Gives `distribution`, `forecasts` and `simulate` from one `step` of a hidden state."""

    state: ClassVar[str] = "h"
    """The declared variable that holds the state, with the days along its first axis."""

    @abstractmethod
    def step(
        self, draws: Draws, state: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, Distribution]:
        """Move the state on by one day. A model with a hidden state must override this.

        Parameters
        ----------
        draws
            The parameters, with one row for each particle, as in `draws["phi"]`.
        state
            Each particle's state so far, with the same rows.
        rng
            The source of all its randomness.

        Returns
        -------
        tuple
            The next day's state, drawn at random, and the law of that day's value given it.
        """

    def describe_parameters(self, data: Observations) -> dict[str, Parameter]:
        return {self.state: Parameter(fixed=True)}

    def next_day(self, draws: Draws, state: np.ndarray, rng: np.random.Generator) -> Distribution:
        """The law of the next value that each particle stands for."""
        return self.step(draws, state, rng)[1]

    def evidence(
        self, draws: Draws, state: np.ndarray, data: Observations, later: Observations, day: int
    ) -> np.ndarray | float:
        """The log density of a later day's signals, given the state before that day's step."""
        return 0.0

    def has_news(self, value: float) -> bool:
        """Whether a day's value says anything of the state."""
        return bool(np.isfinite(value))

    def distribution(self, draws: Draws, data: Observations) -> Distribution:
        """Give the next value's distribution, one step on from each draw's last state.

        Parameters
        ----------
        draws
            The posterior. `draws["mu"]` is an array with one row for each draw.
        data
            The sample.

        Returns
        -------
        Distribution
            It has a row for each draw.
        """
        return self._law(Particles.all(draws), self._last(draws), stream(0, "next day"))

    def forecasts(
        self, draws: Draws, data: Observations, later: Observations
    ) -> Iterator[Distribution]:
        """Follow the state through `later` by a bootstrap particle filter.

        Each particle keeps the parameters of the draw that it came from.

        Parameters
        ----------
        draws
            The posterior. `draws["mu"]` is an array with one row for each draw.
        data
            The sample.
        later
            The rows that follow the sample.

        Yields
        ------
        Distribution
            That of each row of `later`, given the rows before it.
        """
        yield self.distribution(draws, data)
        rng = stream(0, "particles")
        copies = math.ceil(_FEWEST_PARTICLES / len(draws))
        particles = Particles.all(draws).take(np.arange(len(draws)).repeat(copies))
        state = self._last(draws).repeat(copies, axis=0)
        for day, value in enumerate(later.values[:-1]):
            others = self.evidence(particles, state, data, later, day)
            state, law = self.step(particles, state, rng)
            if self.has_news(value):
                kept = _resampled(law.logpdf(value) + others, rng)
                particles = particles.take(kept)
                state = state[kept]
            shown = np.arange(0, len(state), copies)
            yield self._law(particles.take(shown), state[shown], rng)

    def simulate(
        self, draws: Draws, data: Observations, paths: int, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        """Step each draw's last state on, without end.

        Parameters
        ----------
        draws
            The posterior. `draws["mu"]` is an array with one row for each draw.
        data
            The sample.
        paths
            The number of paths for each draw.
        rng
            The source of all randomness.

        Yields
        ------
        numpy.ndarray
            One day's values, of shape (draws, paths).
        """
        return self.paths(Particles.all(draws), self._last(draws), paths, rng)

    def paths(
        self, particles: Particles, state: np.ndarray, n: int, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        """Successive days of n paths from each particle, without end."""
        particles = particles.take(np.arange(len(state)).repeat(n))
        state = state.repeat(n, axis=0)
        while True:
            state, law = self.step(particles, state, rng)
            yield law.sample(1, rng).reshape(-1, n)

    def _last(self, draws: Draws) -> np.ndarray:
        if self.state not in draws or draws[self.state].ndim < 2:
            raise MissingMethod(
                f"{type(self).__name__} declares no variable '{printable(self.state)}' with a "
                "value for each day. Set its attribute `state` to the name of one that has."
            )
        return draws[self.state][:, -1].astype(float)

    def _law(
        self, particles: Particles, state: np.ndarray, rng: np.random.Generator
    ) -> Distribution:
        law = self.next_day(particles, state, rng)
        return Onward(law, np.zeros(1), np.ones(1), self, particles, state[:, None])


@dataclass(frozen=True, eq=False)
class Particles(Draws):
    """Some of a posterior's draws, each any number of times, copied only when they are read."""

    rows: np.ndarray
    _read: dict[str, np.ndarray] = field(default_factory=dict, init=False)

    @classmethod
    def all(cls, draws: Draws) -> Self:
        return cls(draws.posterior, draws.constants, np.arange(len(draws)))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._read:
            values = self.posterior.variables[name].values
            self._read[name] = values.reshape(-1, *values.shape[2:])[self.rows]
        return self._read[name]

    def take(self, rows: Rows) -> Self:
        return replace(self, rows=self.rows[rows])


def _resampled(log_weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Systematic resampling. A day that every particle holds impossible teaches nothing."""
    log_weights = np.nan_to_num(log_weights, nan=-1e300, neginf=-1e300)
    total = np.exp(log_weights - log_weights.max()).cumsum()
    return total.searchsorted((rng.random() + np.arange(len(total))) / len(total) * total[-1])


@dataclass(frozen=True, eq=False)
class Onward(Affine):
    """The next day's distribution, which knows the state that the days after it start from."""

    model: LatentState
    particles: Particles
    state: np.ndarray
    sign: float = 1.0

    def __neg__(self) -> Distribution:
        return replace(self, base=-self.base, sign=-self.sign)

    def take(self, rows: Rows) -> Self:
        return replace(super().take(rows), particles=self.particles.take(rows))

    def days(self, n: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        days = self.model.paths(self.particles, self.state[:, 0], n, rng)
        return (self.sign * day for day in days)

    def evolve(self, shocks: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
        yield next(shocks)
        raise MissingMethod(
            f"{type(self.model).__name__} has a hidden state, and a copula cannot steer it beyond "
            "the first day. Use horizon=1, or fit the model to the portfolio's own returns."
        )
