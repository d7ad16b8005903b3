"""Gibbs sampling of a partition of the days by mean, or by variance.

Cohesions c (|S| − 1)! make the partition that of a Dirichlet process. Given the process's random
measure the days are independent, so a sweep draws all their labels at once. Then, with the measure
integrated out, it splits and merges clusters, and last it draws a new measure.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from varzoo._compiling import compiled, lean
from varzoo.inference.kernels.allocation import allocate
from varzoo.inference.kernels.numerics import accepts
from varzoo.inference.kernels.split_merge import log_split_odds, nth, recruit, transfer
from varzoo.inference.sampling import Arrays

_MOVES = 10
"""Split-merge proposals per sweep."""
_UNDERFLOW = 39.0
"""This many standard deviations from every day, a component's density is zero in double precision.
A wide prior often puts one there, and it would send all the labels the slow way."""
_EDGE = 1e-15
"""Keeps a stick inside (0, 1), where its density and log-odds are finite."""


class PartitionPrior(NamedTuple):
    """On the standardised scale. Variances are InverseGamma(nu0, lambda0).

    If `by_mean`, each cluster's mean is N(m, spread · variance); if not, the one mean is
    N(m, spread). A positive `eta` gives lambda0 a Gamma prior of that shape and of mean `lambda0`.
    """

    by_mean: bool
    c: float
    m: float
    spread: float
    nu0: float
    lambda0: float
    eta: float


class State(NamedTuple):
    """The random measure, with the shared parameter repeated for every component."""

    lambda0: np.ndarray
    stick: np.ndarray
    weight: np.ndarray
    mu: np.ndarray
    sd: np.ndarray
    members: np.ndarray

    @classmethod
    def blank(cls, components: int, *rows: int) -> "State":
        sizes = 1, components - 1, components, components, components, components
        return cls(*(np.zeros((*rows, size)) for size in sizes))


@dataclass(frozen=True, eq=False)
class PartitionGibbs:
    """The sampler on y = (data − center) / scale. Draws are in the data's units.

    With `hold`, the parameters that all days share are left to another sampler.
    """

    y: np.ndarray
    center: float
    scale: float
    components: int
    prior: PartitionPrior
    thin: int
    hold: bool = False

    @property
    def block(self) -> int:
        return max(1, 2_000_000 // (self.thin * (len(self.y) + 20 * self.components)))

    def start(self, rng: np.random.Generator, previous: Arrays | None) -> State:
        state = State.blank(self.components)
        state.lambda0[:] = self.prior.lambda0
        state.sd[:] = 1.0
        if previous is None:
            _draw_measure(np.zeros((self.components, 3)), self.prior, state, True, rng)
            return state
        # A longer window may have more components; those added start with no weight.
        stick = previous["stick"][: self.components - 1]
        kept = len(stick) + 1
        state.weight[:kept] = np.append(stick, 1) * np.append(1, np.cumprod(1 - stick))
        state.mu[:] = (np.resize(previous["mu"], self.components) - self.center) / self.scale
        state.sd[:] = np.resize(previous["variance"], self.components) ** 0.5 / self.scale
        if "lambda0" in previous:
            state.lambda0[:] = previous["lambda0"] / self.scale**2
        return state

    def advance(self, state: State, rng: np.random.Generator, draws: int, tuning: bool) -> Arrays:
        out = State.blank(self.components, draws)
        sweeps = math.ceil(self.thin / 4) if tuning else self.thin
        _run(self.y, self.prior, state, self.hold, rng, sweeps, out)
        return {} if tuning else self._read(out)

    def move(self, values: Arrays, rng: np.random.Generator) -> Arrays:
        """One draw on from `values`, with each day's label: the work of a PyMC step."""
        state = self.start(rng, values)
        out = State.blank(self.components, 1)
        labels = _run(self.y, self.prior, state, self.hold, rng, self.thin, out)
        return {name: array[0] for name, array in self._read(out).items()} | {"cluster": labels}

    def _read(self, out: State) -> dict[str, np.ndarray]:
        mu, sd = (out.mu, out.sd[:, 0]) if self.prior.by_mean else (out.mu[:, 0], out.sd)
        hyperprior = {"lambda0": self.scale**2 * out.lambda0[:, 0]} if self.prior.eta else {}
        return hyperprior | {
            "stick": out.stick,
            "variance": (self.scale * sd) ** 2,
            "mu": self.center + self.scale * mu,
            "weight": out.weight,
            "sigma": self.scale * sd,
            "members": out.members.astype(np.int64),
            "n_clusters": np.count_nonzero(out.members, axis=1),
            "largest_cluster": out.members.max(axis=1) / len(self.y),
        }


@compiled
def _run(
    y: np.ndarray,
    prior: PartitionPrior,
    state: State,
    hold: bool,
    rng: np.random.Generator,
    thin: int,
    out: State,
) -> np.ndarray:
    """Fill each row of `out` after `thin` sweeps, and return the labels of the last."""
    size = len(state.weight)
    stats = np.zeros((size, 3))
    ordered = np.zeros((size, 3))
    labels = np.zeros(len(y), np.int32)
    spare = np.zeros(len(y), np.int64)
    moved_to = np.zeros(size, np.int64)
    weight = np.zeros(size)
    reach = 0.0
    for i in range(len(y)):
        reach = max(reach, abs(y[i]))
    for draw in range(len(out.weight)):
        for _ in range(thin):
            for h in range(size):
                weight[h] = state.weight[h] * (abs(state.mu[h]) < reach + _UNDERFLOW * state.sd[h])
            labels = allocate(y, weight, state.mu, state.sd, rng, stats)
            shared = state.sd[0] ** 2 if prior.by_mean else state.mu[0]
            _split_and_merge(y, labels, stats, shared, prior, spare, rng)
            _order(stats, len(y), prior.c, ordered, moved_to, rng)
            _draw_measure(ordered, prior, state, hold, rng)
        out.lambda0[draw, 0] = state.lambda0[0]
        for h in range(size - 1):
            out.stick[draw, h] = state.stick[h]
        for h in range(size):
            out.weight[draw, h] = state.weight[h]
            out.members[draw, h] = ordered[h, 0]
            out.mu[draw, h] = state.mu[h]
            out.sd[draw, h] = state.sd[h]
    for i in range(len(y)):
        labels[i] = moved_to[labels[i]]
    return labels


@lean
def _split_and_merge(
    y: np.ndarray,
    labels: np.ndarray,
    stats: np.ndarray,
    shared: float,
    prior: PartitionPrior,
    members: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Metropolis moves on `labels` and their `stats`, given only the shared parameter."""
    clusters = 0
    for h in range(len(stats)):
        clusters += stats[h, 0] > 0
    for _ in range(_MOVES):
        a = labels[int(rng.random() * len(y))]
        first = stats[a, 0], stats[a, 1], stats[a, 2]
        if rng.random() < 0.5:
            size = np.floor(1 / (1 - rng.random()) ** 2)
            if size >= stats[a, 0] or clusters == len(stats):
                continue
            b = nth(stats, 0, False)
            total, squares = recruit(y, labels, a, b, members[: int(size)], rng)
            rest = first[0] - size, first[1] - total, first[2] - squares
            gain = _log_gain(rest, (size, total, squares), shared, prior)
            if accepts(gain + log_split_odds(size, prior.c, clusters + 1), rng):
                transfer(stats, a, b, size, total, squares)
                clusters += 1
            else:
                for i in range(int(size)):
                    labels[members[i]] = a
        else:
            b = nth(stats, int(rng.random() * clusters), True)
            if a == b:
                continue
            size = stats[b, 0]
            total = stats[b, 1]
            squares = stats[b, 2]
            gain = _log_gain(first, (size, total, squares), shared, prior)
            if accepts(-gain - log_split_odds(size, prior.c, clusters), rng):
                transfer(stats, b, a, size, total, squares)
                clusters -= 1
                for i in range(len(y)):
                    labels[i] = a if labels[i] == b else labels[i]


@lean
def _log_gain(a: tuple, b: tuple, shared: float, prior: PartitionPrior) -> float:
    """How much likelier two clusters, each given as (count, Σy, Σy²), are apart than together."""
    return (
        _log_evidence(a[0], a[1], a[2], shared, prior)
        + _log_evidence(b[0], b[1], b[2], shared, prior)
        - _log_evidence(a[0] + b[0], a[1] + b[1], a[2] + b[2], shared, prior)
    )


@lean
def _log_evidence(
    n: float, total: float, squares: float, shared: float, prior: PartitionPrior
) -> float:
    """One cluster's log marginal likelihood, less the terms that every partition has."""
    if prior.by_mean:
        fit = (total - n * prior.m) ** 2 / (shared * (n + 1 / prior.spread))
        return 0.5 * (fit - math.log(1 + n * prior.spread))
    shape = prior.nu0 + n / 2
    rate = prior.lambda0 + _scatter(n, total, squares, shared) / 2
    before = prior.nu0 * math.log(prior.lambda0) - math.lgamma(prior.nu0)
    return before + math.lgamma(shape) - shape * math.log(rate)


@lean
def _scatter(n: float, total: float, squares: float, mu: float) -> float:
    """Σ (y − mu)²."""
    return max(squares - 2 * mu * total + n * mu * mu, 0.0)


@lean
def _order(
    stats: np.ndarray,
    days: int,
    c: float,
    ordered: np.ndarray,
    moved_to: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Move the clusters of `stats` to their sticks in `ordered`.

    Given the partition, each stick is empty, or goes to a cluster in proportion to its size.
    """
    waiting = 0
    remaining = float(days)
    for h in range(len(stats)):
        waiting += stats[h, 0] > 0
    for h in range(len(stats)):
        ordered[h, 0] = ordered[h, 1] = ordered[h, 2] = 0.0
        if waiting == 0:
            continue
        depth = rng.random() * (remaining + (c if waiting < len(stats) - h else 0.0))
        for cluster in range(len(stats)):
            depth -= stats[cluster, 0]
            if depth < 0:
                for j in range(3):
                    ordered[h, j] = stats[cluster, j]
                    stats[cluster, j] = 0.0
                moved_to[cluster] = h
                waiting = waiting - 1
                remaining = remaining - ordered[h, 0]
                break


@lean
def _draw_measure(
    stats: np.ndarray, prior: PartitionPrior, state: State, hold: bool, rng: np.random.Generator
) -> None:
    later = 0.0
    unbroken = 1.0
    for h in range(len(stats)):
        later += stats[h, 0]
    for h in range(len(stats) - 1):
        if later > 0:
            later -= stats[h, 0]
            taken = rng.standard_gamma(1 + stats[h, 0])
            stick = taken / (taken + rng.standard_gamma(prior.c + later))
        else:
            stick = 1 - math.exp(-rng.standard_exponential() / prior.c)
        state.stick[h] = min(max(stick, _EDGE), 1 - _EDGE)
        state.weight[h] = unbroken * state.stick[h]
        unbroken *= 1 - state.stick[h]
    state.weight[len(stats) - 1] = unbroken
    if prior.by_mean:
        _draw_means(stats, prior, state, hold, rng)
    else:
        _draw_variances(stats, prior, state, hold, rng)


@lean
def _draw_means(
    stats: np.ndarray, prior: PartitionPrior, state: State, hold: bool, rng: np.random.Generator
) -> None:
    """The variance with the means integrated out, then lambda0, then the means."""
    sd = state.sd[0]
    shape = prior.nu0
    rate = state.lambda0[0]
    if not hold:
        for h in range(len(stats)):
            n = stats[h, 0]
            total = stats[h, 1]
            explained = (total - n * prior.m) ** 2 / (n + 1 / prior.spread)
            shape += n / 2
            rate += max(_scatter(n, total, stats[h, 2], prior.m) - explained, 0.0) / 2
        sd = math.sqrt(rate / rng.standard_gamma(shape))
        if prior.eta > 0:
            rate = prior.eta / prior.lambda0 + 1 / sd**2
            state.lambda0[0] = rng.standard_gamma(prior.nu0 + prior.eta) / rate
    for h in range(len(stats)):
        worth = stats[h, 0] + 1 / prior.spread
        mean = (stats[h, 1] + prior.m / prior.spread) / worth
        state.mu[h] = mean + sd * rng.standard_normal() / math.sqrt(worth)
        state.sd[h] = sd


@lean
def _draw_variances(
    stats: np.ndarray, prior: PartitionPrior, state: State, hold: bool, rng: np.random.Generator
) -> None:
    """The variances given the mean, then the mean."""
    mu = state.mu[0]
    precision = 1 / prior.spread
    weighted = prior.m / prior.spread
    for h in range(len(stats)):
        n = stats[h, 0]
        total = stats[h, 1]
        rate = prior.lambda0 + _scatter(n, total, stats[h, 2], mu) / 2
        variance = rate / rng.standard_gamma(prior.nu0 + n / 2)
        state.sd[h] = math.sqrt(variance)
        precision = precision + n / variance
        weighted = weighted + total / variance
    if not hold:
        mu = weighted / precision + rng.standard_normal() / math.sqrt(precision)
    for h in range(len(stats)):
        state.mu[h] = mu
