"""What `Filtered` asks of a volatility filter."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import ClassVar

import numpy as np

from varzoo.data.observations import Observations
from varzoo.errors import InputError
from varzoo.inference.draws import Draws, Groups
from varzoo.inference.sampling import Sampling
from varzoo.notes import Note
from varzoo.risk.distribution import Distribution

VOLATILITY = "filter_volatility"
"""The constant that holds the estimated volatility of each day in the sample, then tomorrow's."""

Lift = Callable[[Distribution], Distribution]
"""Turns the law of one day's residual into that of its return, and of the days after it."""


class Filter(ABC):
    """y_t = center + sigma_t z_t. Its variables and constants are all named "filter_…"."""

    reads: ClassVar[frozenset[str]] = frozenset()
    """As `Model.reads`."""
    has_drivers: ClassVar[bool] = False
    """Whether it can split volatility by its causes."""
    fewest: ClassVar[int]
    """It refuses a shorter sample."""
    enough: ClassVar[int]
    """It warns of a shorter sample."""

    @abstractmethod
    def estimate(self, data: Observations, sampling: Sampling) -> Groups:
        """The first of two stages: its "posterior", "estimate" and "constant_data"."""

    @abstractmethod
    def center(self, data: Observations) -> float: ...

    @abstractmethod
    def scales(self, draws: Draws, data: Observations, rows: slice) -> np.ndarray:
        """sigma, with a row for each draw and a column for each of `rows`."""

    @abstractmethod
    def replicate(
        self, residual: Distribution, residuals: np.ndarray, draws: Draws, data: Observations
    ) -> np.ndarray:
        """A series of returns for each draw, from `residuals` that follow `residual`."""

    @abstractmethod
    def tomorrow(self, draws: Draws, data: Observations) -> Lift: ...

    @abstractmethod
    def follow(
        self, draws: Draws, data: Observations, later: Observations
    ) -> tuple[np.ndarray, Iterator[Lift]]:
        """The estimated volatility and the lift of each row of `later`, given those before it."""

    @abstractmethod
    def notes(self, draws: Draws, data: Observations) -> list[Note]: ...

    def drivers(self, draws: Draws, data: Observations, since: int | None) -> dict[str, np.ndarray]:
        """By cause, each draw's log of tomorrow's volatility over an earlier or the usual one."""
        raise InputError("Only the 'har' filter splits volatility by its causes.")
