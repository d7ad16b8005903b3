"""The blocked Gibbs sampler for a truncated Dirichlet-process mixture of Normals.

One sweep draws the labels given the mixture, and then the mixture given the labels. In between,
while the sticks and component parameters are integrated out, it splits, merges and reorders the
clusters and updates alpha: given the sticks, none of these would move far.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from varzoo._compiling import compiled, inner, lean, lean_inner, pasted
from varzoo.inference.kernels.allocation import allocate, log_likelihood
from varzoo.inference.kernels.numerics import accepts, log_gamma_variate
from varzoo.inference.kernels.split_merge import MixturePrior, split_and_merge
from varzoo.inference.sampling import Arrays

_MOVES = 12
"""Split-merge proposals per sweep. More mix alpha better per sweep, but not per second."""


class State(NamedTuple):
    """One chain's mixture, on the standardised scale. `alpha` has one element."""

    alpha: np.ndarray
    stick: np.ndarray
    weight: np.ndarray
    mu: np.ndarray
    sd: np.ndarray


@dataclass(frozen=True, eq=False)
class BlockedGibbs:
    """The sampler on y = (data − center) / scale. Draws are in the data's units."""

    y: np.ndarray
    center: float
    scale: float
    components: int
    prior: MixturePrior
    thin: int

    @property
    def block(self) -> int:
        return max(1, 1_000_000 // (self.thin * (len(self.y) + 200)))

    def start(self, rng: np.random.Generator, previous: Arrays | None) -> State:
        if previous is not None:
            return State(
                np.array([previous["alpha"]]),
                previous["stick"].copy(),
                previous["weight"].copy(),
                (previous["mu"] - self.center) / self.scale,
                previous["sigma"] / self.scale,
            )
        size = self.components
        alpha = rng.gamma(self.prior.alpha_shape, 1 / self.prior.alpha_rate, 1).clip(0.01)
        state = State(alpha, np.empty(size - 1), np.empty(size), np.empty(size), np.empty(size))
        draw_mixture(np.zeros((size, 3)), self.prior, state, rng)
        return state

    def advance(self, state: State, rng: np.random.Generator, draws: int, tuning: bool) -> Arrays:
        out = self.room(draws)
        log_lik = np.empty(draws)
        _run(self.y, self.prior, state, rng, self.sweeps(tuning), not tuning, out, log_lik)
        return {} if tuning else self.named(out, log_lik)

    def sweeps(self, tuning: bool) -> int:
        return math.ceil(self.thin / 4) if tuning else self.thin

    def room(self, draws: int) -> State:
        """Empty arrays, with a row for each draw."""
        weight, mu, sd = np.empty((3, draws, self.components))
        return State(np.empty(draws), np.empty((draws, self.components - 1)), weight, mu, sd)

    def named(self, draws: State, log_lik: np.ndarray) -> Arrays:
        """The declared model's variables."""
        alpha, stick, weight, mu, sd = draws
        return {
            "alpha": alpha,
            "stick": stick,
            "variance": (self.scale * sd) ** 2,
            "mu": self.center + self.scale * mu,
            "weight": weight,
            "sigma": self.scale * sd,
            "log_lik": log_lik - len(self.y) * math.log(self.scale),
        }


@compiled
def _run(
    y: np.ndarray,
    prior: MixturePrior,
    state: State,
    rng: np.random.Generator,
    thin: int,
    kept: bool,
    out: State,
    log_lik: np.ndarray,
) -> None:
    for draw in range(len(log_lik)):
        for _ in range(thin):
            sweep(y, prior, state, rng)
        if kept:
            record(state, out, draw)
            log_lik[draw] = log_likelihood(y, state.weight, state.mu, state.sd)


@lean_inner
def record(state: State, out: State, draw: int) -> None:
    out.alpha[draw] = state.alpha[0]
    for h in range(len(state.stick)):
        out.stick[draw, h] = state.stick[h]
    for h in range(len(state.weight)):
        out.weight[draw, h] = state.weight[h]
        out.mu[draw, h] = state.mu[h]
        out.sd[draw, h] = state.sd[h]


@compiled
def sweep(y: np.ndarray, prior: MixturePrior, state: State, rng: np.random.Generator) -> None:
    """One pass over labels, their order, alpha, sticks and components."""
    stats = np.empty((len(state.weight), 3))
    labels = allocate(y, state.weight, state.mu, state.sd, rng, stats)
    update_mixture(y, labels, stats, prior, state, rng)


@compiled
def update_mixture(
    y: np.ndarray,
    labels: np.ndarray,
    stats: np.ndarray,
    prior: MixturePrior,
    state: State,
    rng: np.random.Generator,
) -> None:
    """The rest of a sweep, once the labels are drawn and summed in `stats`."""
    _repartition(y, labels, stats, state.alpha, prior, rng)
    _swap_labels(stats, state.alpha[0], rng)
    state.alpha[0] = _draw_alpha(stats, state.alpha[0], prior, rng)
    draw_mixture(stats, prior, state, rng)


# With the sticks integrated out, counts n_1..n_H and m_h = n_h + ... + n_H have the probability
#     alpha^(H−1) Γ(alpha + n_H) / Γ(alpha + n) · Π_{h<H} n_h! / (alpha + m_h).


@pasted
def _repartition(
    y: np.ndarray,
    labels: np.ndarray,
    stats: np.ndarray,
    alpha: np.ndarray,
    prior: MixturePrior,
    rng: np.random.Generator,
) -> None:
    """Split, merge and relabel as if untruncated, then correct for that by Metropolis."""
    unplaced = stats.copy()
    ordered = np.zeros_like(stats)
    new_alpha = split_and_merge(y, labels, unplaced, alpha[0], prior, _MOVES, rng)
    remaining = float(len(y))
    for h in range(len(stats)):
        # Given the partition, each label is empty, or goes to a cluster in proportion to its size.
        depth = rng.random() * (remaining + new_alpha) if remaining > 0 else 0.0
        for cluster in range(len(stats)):
            depth -= unplaced[cluster, 0]
            if depth < 0:
                for j in range(3):
                    ordered[h, j] = unplaced[cluster, j]
                    unplaced[cluster, j] = 0.0
                remaining -= ordered[h, 0]
                break
    log_ratio = _log_truncation(ordered[-1, 0], new_alpha) - _log_truncation(stats[-1, 0], alpha[0])
    if remaining == 0 and accepts(log_ratio, rng):
        alpha[0] = new_alpha
        for h in range(len(stats)):
            for j in range(3):
                stats[h, j] = ordered[h, j]


@inner
def _log_truncation(last: float, alpha: float) -> float:
    """How much likelier labels are when the last, with this count, takes all that is left."""
    return math.lgamma(alpha + last + 1) - math.lgamma(alpha + 1) - math.lgamma(last + 1)


@lean_inner
def _swap_labels(stats: np.ndarray, alpha: float, rng: np.random.Generator) -> None:
    """Propose to exchange each label with the next, from the last pair to the first."""
    last = len(stats) - 1
    beyond = 0.0
    for h in range(last - 1, -1, -1):
        this = stats[h, 0]
        following = stats[h + 1, 0]
        if this != following:
            if h + 1 == last:
                log_ratio = math.lgamma(alpha + this) - math.lgamma(1 + this)
                log_ratio -= math.lgamma(alpha + following) - math.lgamma(1 + following)
            else:
                log_ratio = math.log((alpha + beyond + following) / (alpha + beyond + this))
            if accepts(log_ratio, rng):
                for j in range(3):
                    stats[h, j], stats[h + 1, j] = stats[h + 1, j], stats[h, j]
        beyond += stats[h + 1, 0]


@lean_inner
def _draw_alpha(
    stats: np.ndarray, alpha: float, prior: MixturePrior, rng: np.random.Generator
) -> float:
    """A Gibbs step by auxiliary variables, which turn each factor above into exp(−alpha · x)."""
    last = len(stats) - 1
    shape = prior.alpha_shape
    rate = prior.alpha_rate
    remaining = stats[last, 0]
    for h in range(last - 1, -1, -1):
        remaining += stats[h, 0]
        if remaining > 0:  # beyond the occupied labels, alpha / (alpha + 0) is 1
            shape += 1
            rate += rng.standard_exponential() / (alpha + remaining)
    earlier = remaining - stats[last, 0]
    if earlier > 0:  # Γ(alpha + n_H) / Γ(alpha + n) is the integral of a Beta density
        rate -= _log_beta_variate(alpha + stats[last, 0], earlier, rng)
    return max(rng.standard_gamma(shape) / rate, 1e-100)


@lean_inner
def _log_beta_variate(a: float, b: float, rng: np.random.Generator) -> float:
    return -np.logaddexp(0.0, log_gamma_variate(b, rng) - log_gamma_variate(a, rng))


@lean
def draw_mixture(
    stats: np.ndarray, prior: MixturePrior, state: State, rng: np.random.Generator
) -> None:
    """Sticks from their Beta conditionals; components from the base measure updated by members."""
    alpha = state.alpha[0]
    later = 0.0
    unbroken = 1.0
    for h in range(len(stats)):
        later += stats[h, 0]
    for h in range(len(stats)):
        n = stats[h, 0]
        total = stats[h, 1]
        squares = stats[h, 2]
        later -= n
        state.weight[h] = unbroken
        if h < len(state.stick):
            if n == 0:  # Beta(1, b) by inversion
                kept = math.exp(-rng.standard_exponential() / (alpha + later))
            else:
                kept = math.exp(_log_beta_variate(alpha + later, 1 + n, rng))
            state.stick[h] = min(1 - kept, 1 - 1e-16)
            state.weight[h] *= 1 - kept
            unbroken *= kept
        kappa = prior.kappa0 + n
        spread = prior.nu0 * prior.variance0 + max(squares - total * total / kappa, 0.0)
        state.sd[h] = math.sqrt(spread / (2 * rng.standard_gamma((prior.nu0 + n) / 2)))
        state.mu[h] = (total + state.sd[h] * math.sqrt(kappa) * rng.standard_normal()) / kappa
