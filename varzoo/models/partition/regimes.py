"""The change-point model's distributions: of the coming days, and of a day left out."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import softmax

from varzoo.inference.kernels.segmentation import Block, BlockPrior, Segmentation
from varzoo.risk.distribution import Distribution
from varzoo.risk.families import Normal, StudentT
from varzoo.risk.mixture import Blend
from varzoo.risk.numerics.roots import invert_cdf

_CELLS = 100_000
"""Draws times days handled at once. Each takes about 50 numbers of working space."""


def by_day(values: np.ndarray, members: np.ndarray) -> np.ndarray:
    """From one value per (draw, block) to one per (draw, day)."""
    return np.repeat(values.ravel(), members.ravel()).reshape(len(members), -1)


def _next_day(block: Block) -> StudentT:
    scale = np.sqrt(block.rate / block.shape * (1 + 1 / block.worth))
    return StudentT(2 * block.shape, block.mean, scale)


@dataclass(frozen=True, eq=False)
class Regimes(Blend):
    """The running block's Normal, or else the Student-t of a new block's first day.

    Along a path a block lasts until a change, which draws a new mean and variance from the prior.
    """

    tau2: float = 1.0

    @classmethod
    def of(cls, mu: np.ndarray, sigma: np.ndarray, prior: BlockPrior) -> Self:
        fresh = Block(*np.array([[prior.m], [1 / prior.tau2], [prior.nu0], [prior.lambda0]]))
        weight = np.array([[1 - prior.p, prior.p]])
        return cls(weight, (Normal(mu, sigma), _next_day(fresh)), tau2=prior.tau2)

    def days(self, n: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        running, fresh = self.parts
        assert isinstance(running, Normal) and isinstance(fresh, StudentT)  # noqa: PT018
        mu = np.repeat(running.loc, n, axis=1)
        sigma = np.repeat(running.scale, n, axis=1)
        while True:
            changed = rng.random(mu.shape) < self.weight[:, 1:]
            nu = fresh.nu.item()
            count = np.count_nonzero(changed)
            new = fresh.scale.item() * np.sqrt(nu / rng.chisquare(nu, count) / (1 + self.tau2))
            mu[changed] = rng.normal(fresh.loc.item(), self.tau2**0.5 * new)
            sigma[changed] = new
            yield mu + sigma * rng.standard_normal(mu.shape)

    def _quantile(self, p: np.ndarray) -> np.ndarray:
        running, fresh = (part.quantile(p) for part in self.parts)
        return invert_cdf(self.cdf, p, np.minimum(running, fresh), np.maximum(running, fresh))


@dataclass(frozen=True, eq=False)
class LeftOut(Distribution):
    """Column j is day `left_out[0, j]`, given the other days and the changes not next to it.

    The day may stand alone, end the stretch before it, start the one after it, or join the two:
    a mixture of four Student-t. The harmonic mean of its density over the draws is the exact
    leave-one-out density, and the first of the four keeps the weights of that mean bounded.
    """

    members: np.ndarray
    left_out: np.ndarray
    exact: Segmentation

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        return self._mix("cdf", x)

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        # Many draws share a partition, and ArviZ's PSIS refuses a tail of exact ties.
        return self._mix("logpdf", x) + 1e-9 * np.random.default_rng(0).random((len(self), 1))

    def _quantile(self, p: np.ndarray) -> np.ndarray:
        each = [part.quantile(p) for part in self._ways(self.members)[1]]
        return invert_cdf(self.cdf, p, np.min(each, axis=0), np.max(each, axis=0))

    def _mix(self, method: str, x: np.ndarray) -> np.ndarray:
        out = np.empty((len(self), self.left_out.size))
        x = np.broadcast_to(x, out.shape)
        step = max(1, _CELLS // self.left_out.size)
        for rows in (slice(first, first + step) for first in range(0, len(self), step)):
            weight, parts = self._ways(self.members[rows])
            values = np.array([getattr(part, method)(x[rows]) for part in parts])
            if method == "cdf":
                out[rows] = (weight * values).sum(axis=0)
            else:
                top = values.max(axis=0, where=weight > 0, initial=-np.inf)
                out[rows] = top + np.log((weight * np.exp((values - top).clip(max=0))).sum(axis=0))
        return out

    def _ways(self, members: np.ndarray) -> tuple[np.ndarray, list[StudentT]]:
        """The probabilities of the four ways given the other days, and the day's law under each."""
        exact = self.exact
        day = self.left_out[0]
        longest = exact.prior.longest
        last = len(exact.y) - 1
        edges = np.cumulative_sum(members, axis=1, include_initial=True)
        start = np.array([row[(np.searchsorted(row, day) - 1).clip(0)] for row in edges])
        after = (day + 1).clip(max=last)
        end = np.array([row[np.searchsorted(row, after, side="right")] for row in edges])
        left = exact.sums(start, day)
        right = exact.sums(np.broadcast_to(day + 1, end.shape), end)
        nothing = np.zeros_like(left)
        both = left + right
        to_left = (left[0] > 0) & (left[0] < longest)
        to_right = (right[0] > 0) & (right[0] < longest)
        joined = to_left & to_right & (both[0] < longest)
        apart = exact.log_weight(left) + exact.log_weight(right)
        log_odds = [
            apart + exact.log_weight(nothing),
            np.where(to_left, apart, -np.inf),
            np.where(to_right, apart, -np.inf),
            np.where(joined, exact.log_weight(both * joined), -np.inf),
        ]
        parts = [_next_day(exact.block(sums)) for sums in (nothing, left, right, both)]
        return softmax(log_odds, axis=0), parts
