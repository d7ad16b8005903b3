"""A portfolio's return, simulated from each asset's distribution and a t-copula."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Any, Self

import numpy as np
from scipy.special import ndtri, stdtr

from varzoo._compiling import compiled
from varzoo._runtime import in_threads
from varzoo.risk.distribution import Distortion, Distribution, profit_on
from varzoo.risk.empirical import Empirical

WIPED_OUT = -0.9999
"""A leveraged loss can pass 100%, where a log return does not exist. It is held at this."""
_HALF = 96
"""An asset's quantiles are tabulated at so many Student-t scores on each side of zero."""
_SQUEEZED = np.arange(1 - _HALF, _HALF) / _HALF
_KNOTS = 2 * _SQUEEZED / (1 - np.abs(_SQUEEZED))
"""Those scores: close together near zero, and reaching 190 in each tail."""
_CELLS_PER_BLOCK = 5_000_000
"""Paths times assets that are simulated at once, which bounds the memory of each thread."""


def log_return(simple: np.ndarray, per_unit: float) -> np.ndarray:
    """A portfolio's log return, from the sum of its holdings' profits."""
    return per_unit * np.log1p(np.maximum(simple, WIPED_OUT))


@dataclass(frozen=True, eq=False)
class Copula:
    """What all draws share: the correlation's Cholesky factor, and the rows it rests on."""

    factor: np.ndarray
    rows: float

    def factor_for(self, seed: int, nu: float) -> np.ndarray:
        """One draw's factor, Wishart about the estimate. A negative seed is the estimate itself."""
        drawn = self.factor if seed < 0 else self._resampled(np.random.default_rng(seed), nu)[0]
        return (drawn / np.linalg.norm(drawn, axis=1, keepdims=True)).astype("f4")

    def errors_for(self, seed: int, nu: float) -> tuple[np.ndarray, np.ndarray]:
        """Standardised errors in the assets' means and volatilities that go with `factor_for`."""
        rng = np.random.default_rng(seed)
        drawn, worth = self._resampled(rng, nu)
        own = (np.sum(drawn**2, axis=1) - worth) / np.sqrt(2 * worth)
        shared = 1 / (nu - 1)  # the correlation of the squares of uncorrelated t variates
        volatility = np.sqrt(1 - shared) * own + np.sqrt(shared) * rng.standard_normal()
        return self.factor @ rng.standard_normal(len(own)), volatility

    def _resampled(self, rng: np.random.Generator, nu: float) -> tuple[np.ndarray, float]:
        """The factor of another sample's sums of products, and that sample's size."""
        size = len(self.factor)
        # Kendall's estimate is as noisy as Pearson's would be from this many Normal rows.
        worth = max(self.rows / (1.1 + 1.75 / (nu + 1)), size + 1)
        bartlett = np.tril(rng.standard_normal((size, size)), -1)
        diagonal = np.diag(rng.chisquare(worth - np.arange(size)) ** 0.5)
        return self.factor @ (bartlett + diagonal), worth


@dataclass(frozen=True, eq=False)
class PortfolioReturn(Distribution):
    """log(1 + Σ weight_i (exp(r_i) − 1)), from `paths` simulated days for each draw.

    `nu` is infinite for a Gaussian copula. `reuse` lets a sequence of forecasts share one set of
    simulated shocks for as long as the marginals' shocks stay the same.
    """

    marginals: tuple[Distribution, ...]
    nu: np.ndarray
    seed: np.ndarray
    copula: Copula
    weights: tuple[float, ...]
    per_unit: float
    paths: int
    reuse: dict[str, Any] | None = field(default=None, repr=False)
    cores: int | None = None

    def __len__(self) -> int:
        return len(self.nu)

    @cached_property
    def simulated(self) -> Empirical:
        if self.reuse is None:
            blocks = in_threads(
                lambda b: b.total(b.holdings(self.paths)), self.blocks(), self.cores
            )
            return Empirical(np.concatenate(blocks))
        sources = tuple(marginal.shock for marginal in self.marginals)
        if self.reuse.get("sources") != sources:
            self.reuse.update(sources=sources, shocks=next(self._shocks(self.paths, self._rng())))
        return Empirical(self.total(next(self._profits(iter([self.reuse["shocks"]])))))

    def paired(self, chains: int) -> Self:
        """With each asset's draws reordered, within chains, so that the assets err together.

        Assets fitted apart have independent draws, but they were seen on the same days: a calm
        sample makes them all look safe, and less correlated too. Left independent, their errors
        would cancel in a long portfolio and add up in a hedge. So each asset's draws are matched,
        by their centre and the reach of the holding's loss tail, to the errors that Normal theory
        gives the means and volatilities of a new sample.
        """
        errors = np.array(list(map(self.copula.errors_for, self.seed[:, 0], self.nu[:, 0])))
        by_chain = np.arange(len(self)).reshape(chains, -1)
        marginals = []
        for k, (law, weight) in enumerate(zip(self.marginals, self.weights, strict=True)):
            centre, edge = law.quantile([0.5, 0.01 if weight > 0 else 0.99]).T
            found = np.column_stack([centre, np.abs(edge - centre)])
            order = [rows[_matching(errors[rows, :, k], found[rows])] for rows in by_chain]
            marginals.append(law.take(np.concatenate(order)))
        return replace(self, marginals=tuple(marginals))

    def blocks(self) -> list["PortfolioReturn"]:
        """The draws, few enough at a time to simulate every asset at once."""
        step = max(1, _CELLS_PER_BLOCK // (self.paths * len(self.weights)))
        return [self.take(slice(start, start + step)) for start in range(0, len(self), step)]

    def holdings(self, n: int, rng: np.random.Generator | None = None) -> list[np.ndarray]:
        """Each holding's profit on n simulated days for each draw. The draws seed it by default."""
        return next(self._profits(self._shocks(n, rng or self._rng())))

    def total(self, holdings: list[np.ndarray]) -> np.ndarray:
        return log_return(np.asarray(sum(holdings)), self.per_unit)

    def sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return self.simulated.sample(n, rng)

    def days(self, n: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """The weights are restored each day."""
        return map(self.total, self._profits(self._shocks(n, rng)))

    def mean(self) -> np.ndarray:
        return self.simulated.mean()

    def variance(self) -> np.ndarray:
        return self.simulated.variance()

    def distorted_mean(self, distortion: Distortion) -> np.ndarray:
        return self.simulated.distorted_mean(distortion)

    def profit(self, amount: float, per_unit: float = 1.0) -> Distribution:
        return self.simulated.profit(amount, per_unit)

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        return self.simulated._cdf(x)

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        return self.simulated._logpdf(x)

    def _quantile(self, p: np.ndarray) -> np.ndarray:
        return self.simulated._quantile(p)

    def _mean_below(self, x: np.ndarray) -> np.ndarray:
        return self.simulated._mean_below(x)

    def _rng(self) -> np.random.Generator:
        return np.random.default_rng([1, int(self.seed[0, 0]) + 1])

    def _shocks(self, n: int, rng: np.random.Generator) -> Iterator[list[np.ndarray]]:
        """Day after day, each asset's shocks of shape (draws, n).

        A copula variate becomes a shock by interpolation between exact quantiles at 191 knots.
        """
        levels = stdtr(self.nu, _KNOTS).clip(1e-12, 1 - 1e-12)
        tables = [np.ascontiguousarray(law.shock.quantile(levels)) for law in self.marginals]
        nus = self.nu[:, 0]
        size = len(tables)
        factors = list(map(self.copula.factor_for, self.seed[:, 0], nus))
        for _ in count():
            variates = np.empty((size, len(self), n), "f4")
            for s, (factor, nu) in enumerate(zip(factors, nus, strict=True)):
                spread = 1.0 if np.isinf(nu) else np.sqrt(nu / rng.chisquare(nu, n)).astype("f4")
                variates[:, s] = factor @ rng.standard_normal((size, n), "f4") * spread
            yield list(map(_interpolate, variates, tables))

    def _profits(self, shocks: Iterator[list[np.ndarray]]) -> Iterator[list[np.ndarray]]:
        today: list[np.ndarray] = []

        def feed(asset: int) -> Iterator[np.ndarray]:
            while True:
                yield today[asset]

        returns = [law.evolve(feed(asset)) for asset, law in enumerate(self.marginals)]
        for today in shocks:  # noqa: B007 (the feeds read it)
            held = zip(returns, self.weights, strict=True)
            yield [profit_on(next(days) / self.per_unit, weight) for days, weight in held]


def _matching(wanted: np.ndarray, found: np.ndarray) -> np.ndarray:
    """The order of the rows of `found` whose ranks agree best with `wanted`, column by column."""
    from scipy.optimize import linear_sum_assignment

    scores = ndtri((found.argsort(axis=0, kind="stable").argsort(axis=0) + 0.5) / len(found))
    return linear_sum_assignment(wanted @ scores.T, maximize=True)[1]


@compiled
def _interpolate(x: np.ndarray, table: np.ndarray) -> np.ndarray:
    out = np.empty(x.shape)
    for s in range(len(x)):
        for j in range(x.shape[1]):
            value = min(max(x[s, j], _KNOTS[0]), _KNOTS[-1])
            k = min(max(int(_HALF * (1 + value / (2 + abs(value)))) - 1, 0), len(_KNOTS) - 2)
            share = (value - _KNOTS[k]) / (_KNOTS[k + 1] - _KNOTS[k])
            out[s, j] = table[s, k] + share * (table[s, k + 1] - table[s, k])
    return out


@dataclass(frozen=True, eq=False)
class SampledCopula(Copula):
    """Each draw's correlation matrix is kept under its seed. `factor` is that of their mean."""

    correlations: dict[int, np.ndarray]

    def factor_for(self, seed: int, nu: float) -> np.ndarray:
        drawn = self.factor if seed < 0 else np.linalg.cholesky(self.correlations[seed])
        return drawn.astype("f4")

    def errors_for(self, seed: int, nu: float) -> tuple[np.ndarray, np.ndarray]:
        """The volatilities' come from a Wishart matrix's diagonal, given its correlations.

        That conditional law is taken as Normal in the logs.
        """
        rng = np.random.default_rng(seed)
        centre = self.factor @ self.factor.T
        inverse = np.linalg.inv(centre)
        size = len(centre)
        precision = np.eye(size) + inverse * centre
        slope = np.sqrt(self.rows) * (1 - (inverse * self.correlations[seed]).sum(axis=1))
        noise = np.linalg.cholesky(precision) @ rng.standard_normal(size)
        own = np.sqrt(2) * np.linalg.solve(precision, slope + noise)
        shared = 1 / (nu - 1)
        volatility = np.sqrt(1 - shared) * own + np.sqrt(shared) * rng.standard_normal()
        return self.factor @ rng.standard_normal(size), volatility
