"""The exact posterior of change points between Normal-inverse-gamma blocks, by recursion.

A block is the days from `start` up to, and not including, `end`. With no block longer than
`longest`, a pass over T days costs T · min(T, longest) evaluations of a block's evidence.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from varzoo._compiling import compiled, lean
from varzoo.inference.sampling import Arrays
from varzoo.risk.numerics.special import exp_negative


class BlockPrior(NamedTuple):
    """variance ~ InverseGamma(nu0, lambda0), mu ~ N(m, tau2 · variance), a change with chance p."""

    p: float
    m: float
    tau2: float
    nu0: float
    lambda0: float
    longest: int


class Tables(NamedTuple):
    """Running sums of y − m and its square, and the parts of the evidence that go by length."""

    totals: np.ndarray
    squares: np.ndarray
    constant: np.ndarray
    shrink: np.ndarray
    nu0: float


class Block(NamedTuple):
    """The posterior variance ~ InverseGamma(shape, rate), mu ~ N(mean, variance / worth)."""

    mean: np.ndarray
    worth: np.ndarray
    shape: np.ndarray
    rate: np.ndarray

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """mu and the variance."""
        variance = self.rate / rng.standard_gamma(self.shape)
        return rng.normal(self.mean, np.sqrt(variance / self.worth)), variance


@dataclass(frozen=True, eq=False)
class Segmentation:
    """The posterior for the series y, in its own units."""

    y: np.ndarray
    prior: BlockPrior

    @cached_property
    def forward(self) -> np.ndarray:
        """For t from 0 to T, the log evidence of the first t days, up to a factor per day."""
        return _forward(self._tables)

    def change_probability(self) -> np.ndarray:
        """The probability that each day starts a block. The first day's is 1."""
        backward = Segmentation(self.y[::-1], self.prior).forward[::-1]
        return np.exp(self.forward + backward - self.forward[-1])[:-1].clip(max=1)

    def draw_lengths(self, draws: int, rng: np.random.Generator) -> np.ndarray:
        """Independent partitions, as rows of block lengths in order of time, padded with zeros."""
        return _draw_lengths(self._tables, self.forward, draws, rng)

    def draw_last_start(self, end: int, draws: int, rng: np.random.Generator) -> np.ndarray:
        """Where the block that is running began, given only the days before `end`."""
        odds = np.empty(min(end, self.prior.longest))
        _block_odds(self._tables, self.forward, end, odds)
        return end - 1 - rng.choice(len(odds), draws, p=odds / odds.sum())

    def sums(self, start: np.ndarray, end: np.ndarray | int) -> np.ndarray:
        """The count, and the sums of y − m and its square, along a new first axis."""
        totals, squares, *_ = self._tables
        return np.stack([end - start, totals[end] - totals[start], squares[end] - squares[start]])

    def block(self, sums: np.ndarray) -> Block:
        """The posterior of blocks with these `sums`. For an empty one it is the prior."""
        n, total, squares = sums
        prior = self.prior
        worth = n + 1 / prior.tau2
        rate = prior.lambda0 * (1 + np.maximum(squares - total**2 / worth, 0))
        return Block(prior.m + self._unit * total / worth, worth, prior.nu0 + n / 2, rate)

    def log_weight(self, sums: np.ndarray) -> np.ndarray:
        """The log of the blocks' evidence times the odds of a change, up to a factor per day."""
        block = self.block(sums)
        prior = self.prior
        constant = self._tables.constant[sums[0].astype(int)]
        return constant - block.shape * np.log(block.rate / prior.lambda0)

    def move(self, values: Arrays, rng: np.random.Generator) -> Arrays:
        """A fresh draw of the changes and of T blocks, used or not: the work of a PyMC step."""
        days = len(self.y)
        used = self.draw_lengths(1, rng)[0]
        end = np.cumsum(np.pad(used, (0, days - len(used))))
        start = np.append(0, end[:-1])
        mu, variance = self.block(self.sums(start, end)).draw(rng)
        change = np.isin(np.arange(1, days), start)
        return {"change": change, "block_mu": mu, "block_variance": variance}

    @property
    def _unit(self) -> float:
        """The unit in which a block's rate is lambda0 · (1 + its scatter)."""
        return math.sqrt(2 * self.prior.lambda0)

    @cached_property
    def _tables(self) -> Tables:
        prior = self.prior
        z = np.append(0, (self.y - prior.m) / self._unit)
        n = np.arange(min(len(self.y), prior.longest) + 1)
        constant = gammaln(prior.nu0 + n / 2) - gammaln(prior.nu0) - np.log1p(n * prior.tau2) / 2
        constant += math.log(prior.p / (1 - prior.p))
        return Tables(z.cumsum(), (z**2).cumsum(), constant, 1 / (n + 1 / prior.tau2), prior.nu0)


@lean
def _block_odds(tables: Tables, forward: np.ndarray, end: int, odds: np.ndarray) -> float:
    """Set odds[k] for a last block of k + 1 days, and return the log of their common factor."""
    top = -np.inf
    for k in range(len(odds)):
        n = k + 1
        start = end - k - 1
        total = tables.totals[end] - tables.totals[start]
        scatter = tables.squares[end] - tables.squares[start] - total * total * tables.shrink[n]
        fit = (tables.nu0 + n / 2) * math.log(1 + max(scatter, 0.0))
        odds[k] = forward[start] + tables.constant[n] - fit
        top = max(top, odds[k])
    for k in range(len(odds)):
        odds[k] = exp_negative(odds[k] - top)
    return top


@compiled
def _forward(tables: Tables) -> np.ndarray:
    forward = np.zeros(len(tables.totals))
    room = np.zeros(len(tables.constant) - 1)
    for end in range(1, len(forward)):
        odds = room[:end]
        total = 0.0
        top = _block_odds(tables, forward, end, odds)
        for k in range(len(odds)):
            total += odds[k]
        forward[end] = top + math.log(total)
    return forward


@compiled
def _draw_lengths(
    tables: Tables, forward: np.ndarray, draws: int, rng: np.random.Generator
) -> np.ndarray:
    """All draws walk back together, so that the odds of each day's block are worked out once."""
    days = len(forward) - 1
    room = np.zeros(len(tables.constant) - 1)
    reached = np.zeros(draws, np.int64)
    count = np.zeros(draws, np.int64)
    lengths = np.zeros((draws, 16), np.int32)
    most = 0
    for end in range(days, 0, -1):
        odds = room[:end]
        ready = False
        for s in range(draws):
            if days - reached[s] != end:
                continue
            if not ready:
                _block_odds(tables, forward, end, odds)
                for k in range(1, len(odds)):
                    odds[k] += odds[k - 1]
                ready = True
            if count[s] == lengths.shape[1]:
                lengths = _resized(lengths, 2 * count[s])
            length = 1 + _count_below(odds, rng.random() * odds[len(odds) - 1])
            lengths[s, count[s]] = length
            reached[s] += length
            count[s] += 1
            most = max(most, count[s])
    for s in range(draws):
        for k in range(count[s] // 2):
            other = count[s] - 1 - k
            lengths[s, k], lengths[s, other] = lengths[s, other], lengths[s, k]
    return _resized(lengths, most)


@lean
def _count_below(rising: np.ndarray, x: float) -> int:
    """A binary search. Numba's `np.searchsorted` takes seconds to compile."""
    low = 0
    high = len(rising) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rising[middle] <= x else (low, middle)
    return low


@compiled
def _resized(table: np.ndarray, width: int) -> np.ndarray:
    out = np.zeros((len(table), width), np.int32)
    for s in range(len(table)):
        for k in range(min(width, table.shape[1])):
            out[s, k] = table[s, k]
    return out
