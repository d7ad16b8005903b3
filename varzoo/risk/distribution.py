"""A batch of distributions, one per posterior draw, and what can be made of any such batch."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from itertools import count
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from varzoo.risk.numerics.quadrature import RAY_NODES, RAY_WEIGHTS, UNIT_NODES, UNIT_WEIGHTS
from varzoo.risk.numerics.roots import invert_cdf

Rows = slice | np.ndarray
Distortion = Callable[[np.ndarray], np.ndarray]

MAX_LOG_RETURN = float(np.log(10))
"""Money amounts take a price to rise at most tenfold. Under a power-law tail exp(r) has no mean,
and without a cap every short position would have an infinite expected shortfall."""


@dataclass(frozen=True, eq=False)
class Distribution(ABC):
    """The distribution of the next observation, for each of `len(self)` draws.

    Methods take a scalar and return shape (draws,), or take shape (m,) or (draws, m) and return
    (draws, m).

    A subclass is a frozen dataclass whose array fields have one row per draw; a 1-D field becomes
    a column. It defines `_cdf`, `_logpdf` and `_quantile`, whose argument has shape (1, m) or
    (draws, m). All else has a numerical default, which a closed form may replace.
    """

    def __post_init__(self) -> None:
        for name, value in self._fields().items():
            if isinstance(value, np.ndarray) and value.ndim == 1:
                object.__setattr__(self, name, value[:, None])

    def __len__(self) -> int:
        return max(
            len(value)
            for value in self._fields().values()
            if isinstance(value, np.ndarray | Distribution)
        )

    def __neg__(self) -> "Distribution":
        return Reflected(self)

    def take(self, rows: Rows) -> Self:
        """The same distribution for some of the draws."""
        return replace(self, **{k: _take(v, rows) for k, v in self._fields().items()})

    def cdf(self, x: ArrayLike) -> np.ndarray:
        """The distribution function, P(X ≤ x), for each draw.

        Parameters
        ----------
        x
            Where to evaluate it: a scalar, or an array of shape (m,) or (draws, m).

        Returns
        -------
        numpy.ndarray
            Shape (draws,) for a scalar argument, and otherwise (draws, m).
        """
        return self._apply(self._cdf, x)

    def logpdf(self, x: ArrayLike) -> np.ndarray:
        """The natural logarithm of the density at x, for each draw.

        Parameters
        ----------
        x
            Where to evaluate it: a scalar, or an array of shape (m,) or (draws, m).

        Returns
        -------
        numpy.ndarray
            Shape (draws,) for a scalar argument, and otherwise (draws, m).
        """
        return self._apply(self._logpdf, x)

    def quantile(self, p: ArrayLike) -> np.ndarray:
        """The least x with P(X ≤ x) ≥ p, for each draw.

        If X is a return, the VaR at `level` is `-quantile(1 - level)`.

        Parameters
        ----------
        p
            The probability, between 0 and 1: a scalar, or an array of shape (m,) or (draws, m).

        Returns
        -------
        numpy.ndarray
            Shape (draws,) for a scalar argument, and otherwise (draws, m).
        """
        return self._apply(self._quantile, p)

    def tail_mean(self, p: ArrayLike, quantile: ArrayLike | None = None) -> np.ndarray:
        """The mean of the lowest share p of outcomes, for each draw.

        If X is a return, the expected shortfall at `level` is `-tail_mean(1 - level)`.

        Parameters
        ----------
        p
            The share, between 0 and 1: a scalar, or an array of shape (m,) or (draws, m).
        quantile
            The result of `quantile(p)`, if you have it already. None computes it.

        Returns
        -------
        numpy.ndarray
            Shape (draws,) for a scalar argument, and otherwise (draws, m).
        """

        def mean(p: np.ndarray) -> np.ndarray:
            q = self._quantile(p) if quantile is None else np.reshape(quantile, (len(self), -1))
            # The second term counts only part of an atom that straddles the quantile.
            return (self._mean_below(q) + q * (p - self._cdf(q))) / p

        return self._apply(mean, p)

    def partial_mean(self, x: ArrayLike) -> np.ndarray:
        """E[X; X ≤ x]."""
        return self._apply(self._mean_below, x)

    def mean(self) -> np.ndarray:
        """The mean, E[X], for each draw.

        Returns
        -------
        numpy.ndarray
            Shape (draws,). The built-in distributions give NaN or infinity where there is no finite
            mean.
        """
        return self.quantile(UNIT_NODES) @ UNIT_WEIGHTS

    def variance(self) -> np.ndarray:
        """The variance, Var[X], for each draw.

        Returns
        -------
        numpy.ndarray
            Shape (draws,). The built-in distributions give infinity where there is no finite
            variance.
        """
        return (self.quantile(UNIT_NODES) - self.mean()[:, None]) ** 2 @ UNIT_WEIGHTS

    def distorted_mean(self, distortion: Distortion) -> np.ndarray:
        """The mean of X once its distribution function F is replaced by `distortion(F)`."""
        # The integral of Q(g⁻¹(v)) dv, which puts the nodes where the distortion has its weight.
        low = np.full_like(UNIT_NODES, -700.0)
        high = np.zeros_like(UNIT_NODES)
        for _ in range(70):
            middle = (low + high) / 2
            above = distortion(np.exp(middle)) >= UNIT_NODES
            low = np.where(above, low, middle)
            high = np.where(above, middle, high)
        return self.quantile(np.minimum(np.exp(high), 1 - 1e-15)) @ UNIT_WEIGHTS

    def sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Simulate independent outcomes for each draw.

        Parameters
        ----------
        n
            The number of outcomes for each draw.
        rng
            The source of random numbers, such as `numpy.random.default_rng(1)`.

        Returns
        -------
        numpy.ndarray
            Shape (draws, n).
        """
        return self._quantile(rng.random((len(self), n)).clip(1e-17))

    def days(self, n: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Successive days of n paths per draw, without end."""
        return self.evolve(self.shock.sample(n, rng) for _ in count())

    @property
    def shock(self) -> "Distribution":
        """What is drawn afresh each day: the outcome itself, unless days depend on each other."""
        return self

    def evolve(self, shocks: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
        """Successive days' outcomes, from successive days' draws of `shock`."""
        return shocks

    def pooled(self) -> "Distribution":
        """The posterior predictive: all draws mixed equally, as a batch of one."""
        return self if len(self) == 1 else Pooled(self)

    def profit(self, amount: float, per_unit: float = 1.0) -> "Distribution":
        """The profit on `amount` (negative if short) when X / per_unit is the log return."""
        return Profit(self if amount > 0 else -self, amount, per_unit)

    @abstractmethod
    def _cdf(self, x: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _logpdf(self, x: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _quantile(self, p: np.ndarray) -> np.ndarray: ...

    def _mean_below(self, x: np.ndarray) -> np.ndarray:
        """E[X; X ≤ x]."""
        return x * self._cdf(x) - self._integrate_outwards(self._cdf, x, -1)

    # The upper tail serves `Reflected`, so that a law of losses is written the way it is printed.

    def _sf(self, x: np.ndarray) -> np.ndarray:
        """P(X ≥ x)."""
        return 1 - self._cdf(x)

    def _isf(self, p: np.ndarray) -> np.ndarray:
        return self._quantile(np.minimum(1 - p, 1 - 1e-16))

    def _mean_above(self, x: np.ndarray) -> np.ndarray:
        """E[X; X ≥ x]."""
        return x * self._sf(x) + self._integrate_outwards(self._sf, x, +1)

    def _integrate_outwards(
        self, tail: Callable[[np.ndarray], np.ndarray], x: np.ndarray, direction: int
    ) -> np.ndarray:
        spread = np.diff(self.quantile([0.01, 0.99]))
        steps = direction * spread * RAY_NODES
        columns = [tail(start[:, None] + steps) @ RAY_WEIGHTS for start in x.T]
        return spread * np.stack(columns, axis=1)

    def _apply(self, method: Callable[[np.ndarray], np.ndarray], x: ArrayLike) -> np.ndarray:
        points = np.asarray(x, dtype=float)
        result = method(np.atleast_2d(points))
        return result[:, 0] if points.ndim == 0 and result.shape[1] == 1 else result

    def _fields(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


def _take(value: Any, rows: Rows) -> Any:
    """Index one field. A field with a single row is shared by all draws, and stays whole."""
    if isinstance(value, tuple):
        return tuple(_take(item, rows) for item in value)
    if isinstance(value, Distribution):
        return value.take(rows)
    return value[rows] if isinstance(value, np.ndarray) and len(value) > 1 else value


@dataclass(frozen=True, eq=False)
class Reflected(Distribution):
    """The distribution of −X: what turns a law of losses into a law of returns."""

    base: Distribution

    def __neg__(self) -> Distribution:
        return self.base

    def mean(self) -> np.ndarray:
        return -self.base.mean()

    def variance(self) -> np.ndarray:
        return self.base.variance()

    def sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return -self.base.sample(n, rng)

    def days(self, n: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        return (-day for day in self.base.days(n, rng))

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        return self.base._sf(-x)

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        return self.base._logpdf(-x)

    def _quantile(self, p: np.ndarray) -> np.ndarray:
        return -self.base._isf(p)

    def _mean_below(self, x: np.ndarray) -> np.ndarray:
        return -self.base._mean_above(-x)


@dataclass(frozen=True, eq=False)
class Pooled(Distribution):
    """The equal mixture of a batch, as a batch of one."""

    base: Distribution

    def __len__(self) -> int:
        return 1

    def __neg__(self) -> Distribution:
        return Pooled(-self.base)

    def take(self, rows: Rows) -> Self:
        return self

    def mean(self) -> np.ndarray:
        return self.base.mean().mean(keepdims=True)

    def variance(self) -> np.ndarray:
        return self.base.variance().mean(keepdims=True) + self.base.mean().var()

    def sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return next(self.days(n, rng))

    def days(self, n: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Each path keeps one draw's parameters throughout."""
        per_draw = math.ceil(n / len(self.base))
        chosen = rng.permutation(per_draw * len(self.base))[:n]
        return (day.reshape(1, -1)[:, chosen] for day in self.base.days(per_draw, rng))

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        return self.base._cdf(x).mean(axis=0, keepdims=True)

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        return logsumexp(self.base._logpdf(x), axis=0, keepdims=True) - np.log(len(self.base))

    def _quantile(self, p: np.ndarray) -> np.ndarray:
        each = self.base._quantile(p)
        return invert_cdf(self._cdf, p, each.min(0, keepdims=True), each.max(0, keepdims=True))

    def _mean_below(self, x: np.ndarray) -> np.ndarray:
        return self.base._mean_below(x).mean(axis=0, keepdims=True)


def profit_on(log_return: np.ndarray, amount: float) -> np.ndarray:
    """The money made on `amount` (negative if short) by a log return given as a fraction."""
    return amount * np.expm1(np.minimum(log_return, MAX_LOG_RETURN))


@dataclass(frozen=True, eq=False)
class Profit(Distribution):
    """The profit on a position. `base` is the log return if long, and its negative if short."""

    base: Distribution
    amount: float
    per_unit: float

    @property
    def _rate(self) -> float:
        return float(np.sign(self.amount)) / self.per_unit

    def _source(self, x: np.ndarray) -> np.ndarray:
        """The value of `base` at which the profit is x."""
        with np.errstate(divide="ignore"):
            log_return = np.log1p(np.maximum(x / self.amount, -1))
        beyond_cap = log_return > MAX_LOG_RETURN + 1e-12
        return np.where(beyond_cap, np.inf, log_return).clip(-1e100, 1e100) / self._rate

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        return self.base._cdf(self._source(x))

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        slope = np.abs(self._rate * (self.amount + x))
        return self.base._logpdf(self._source(x)) - np.log(np.maximum(slope, 1e-300))

    def _quantile(self, p: np.ndarray) -> np.ndarray:
        return profit_on(self._rate * self.base._quantile(p), self.amount)
