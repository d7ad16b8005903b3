"""Split and merge moves on the partition of a Dirichlet-process mixture of Normals.

Under Gibbs sampling a cluster of m members grows or shrinks by about √m a sweep, so the number of
clusters, and alpha with it, takes hundreds of sweeps to change. With the weights and components
integrated out, a cluster can be born or absorbed whole, at a cost that depends only on its size.
"""

import math
from typing import NamedTuple

import numpy as np

from varzoo._compiling import inner, lean_inner
from varzoo.inference.kernels.numerics import accepts


class MixturePrior(NamedTuple):
    """sigma² ~ Inv-χ²(nu0, variance0), mu ~ N(0, sigma² / kappa0), alpha ~ Gamma(shape, rate)."""

    kappa0: float
    nu0: float
    variance0: float
    alpha_shape: float
    alpha_rate: float


@inner
def split_and_merge(
    y: np.ndarray,
    labels: np.ndarray,
    stats: np.ndarray,
    alpha: float,
    prior: MixturePrior,
    moves: int,
    rng: np.random.Generator,
) -> float:
    """Change `labels` and their `stats` (count, Σy, Σy²) in place, and return the new alpha.

    Each move is chosen at random, so the whole is reversible under the untruncated process,
    restricted to at most `len(stats)` clusters. The labels' order means nothing afterwards.
    """
    n = len(y)
    clusters = 0
    evidence = np.zeros(len(stats))
    members = np.empty(n, np.int64)
    for h in range(len(stats)):
        if stats[h, 0] > 0:
            evidence[h] = _log_evidence(stats[h, 0], stats[h, 1], stats[h, 2], prior)
            clusters += 1
    for _ in range(moves):
        choice = rng.random()
        a = labels[int(rng.random() * n)]
        if choice < 0.2:
            alpha = _step_alpha(alpha, clusters, n, prior, rng)
        elif choice < 0.6:
            size = np.floor(1 / (1 - rng.random()) ** 2)
            if size >= stats[a, 0] or clusters == len(stats):
                continue
            b = nth(stats, 0, False)
            total, squares = recruit(y, labels, a, b, members[: int(size)], rng)
            part = _log_evidence(size, total, squares, prior)
            rest = _log_evidence(
                stats[a, 0] - size, stats[a, 1] - total, stats[a, 2] - squares, prior
            )
            if accepts(part + rest - evidence[a] + log_split_odds(size, alpha, clusters + 1), rng):
                transfer(stats, a, b, size, total, squares)
                evidence[a] = rest
                evidence[b] = part
                clusters = clusters + 1
            else:
                for i in members[: int(size)]:
                    labels[i] = a
        else:
            b = nth(stats, int(rng.random() * clusters), True)
            if a == b:
                continue
            size = stats[b, 0]
            total = stats[b, 1]
            squares = stats[b, 2]
            whole = _log_evidence(
                stats[a, 0] + size, stats[a, 1] + total, stats[a, 2] + squares, prior
            )
            log_ratio = whole - evidence[a] - evidence[b] - log_split_odds(size, alpha, clusters)
            if accepts(log_ratio, rng):
                transfer(stats, b, a, size, total, squares)
                evidence[a] = whole
                clusters = clusters - 1
                for i in range(n):
                    labels[i] = a if labels[i] == b else labels[i]
    return alpha


@inner
def log_split_odds(size: float, alpha: float, clusters_after: int) -> float:
    """The prior and proposal part of a split's acceptance ratio.

    A split takes a uniform subset, of a size drawn with P(m) = 1/√m − 1/√(m + 1), from a cluster
    picked in proportion to its size. The merge that undoes it picks the subset uniformly among
    clusters. The factorials of the partition's prior cancel against those of the subset.
    """
    chance = 1 / math.sqrt(size) - 1 / math.sqrt(size + 1)
    return math.log(alpha / (clusters_after * size * chance))


@inner
def _log_evidence(n: float, total: float, squares: float, prior: MixturePrior) -> float:
    """The log marginal likelihood of one cluster, up to π^(−n/2)."""
    kappa = prior.kappa0 + n
    before = prior.nu0 * prior.variance0
    after = before + max(squares - total * total / kappa, 0.0)
    log_gammas = math.lgamma((prior.nu0 + n) / 2) - math.lgamma(prior.nu0 / 2)
    log_spreads = prior.nu0 * math.log(before) - (prior.nu0 + n) * math.log(after)
    return log_gammas + 0.5 * (log_spreads + math.log(prior.kappa0 / kappa))


@lean_inner
def _step_alpha(
    alpha: float, clusters: int, n: int, prior: MixturePrior, rng: np.random.Generator
) -> float:
    """Metropolis on log alpha, whose likelihood is alpha^clusters Γ(alpha) / Γ(alpha + n)."""
    power = prior.alpha_shape + clusters
    step = 2 * rng.standard_normal() / math.sqrt(power)
    new = alpha * math.exp(step)
    log_ratio = power * step - prior.alpha_rate * (new - alpha)
    log_ratio += (
        math.lgamma(new) - math.lgamma(new + n) - math.lgamma(alpha) + math.lgamma(alpha + n)
    )
    return new if accepts(log_ratio, rng) else alpha


@lean_inner
def recruit(
    y: np.ndarray, labels: np.ndarray, a: int, b: int, members: np.ndarray, rng: np.random.Generator
) -> tuple[float, float]:
    """Relabel a uniform subset of cluster a as b, list it in `members`, and return its Σy, Σy²."""
    found = 0
    total = 0.0
    squares = 0.0
    while found < len(members):
        i = int(rng.random() * len(y))
        if labels[i] == a:
            labels[i] = b
            members[found] = i
            found = found + 1
            total = total + y[i]
            squares = squares + y[i] * y[i]
    return total, squares


@lean_inner
def nth(stats: np.ndarray, rank: int, occupied: bool) -> int:
    """The label of the occupied, or the empty, cluster of this rank."""
    for h in range(len(stats)):
        if (stats[h, 0] > 0) == occupied:
            if rank == 0:
                return h
            rank -= 1
    return -1


@lean_inner
def transfer(
    stats: np.ndarray, source: int, to: int, size: float, total: float, squares: float
) -> None:
    for j, amount in enumerate((size, total, squares)):
        stats[source, j] -= amount
        stats[to, j] += amount
