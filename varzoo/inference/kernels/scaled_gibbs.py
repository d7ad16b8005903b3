"""A Normal mixture and the weights of its volatility, sampled together.

The values are e_t = exp(x_t · v) z_t, where z follows the mixture and v ~ N(0, I). A sweep draws
the labels, then v given them, and then the mixture as the blocked Gibbs sampler does. Given the
labels, v is a regression on a log scale with a nearly Normal posterior, so a Metropolis step that
aims at its mode is seldom refused. So v mixes faster than the mixture, and every second sweep of a
draw leaves it alone.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from varzoo._compiling import compiled, inner, pasted
from varzoo.inference.kernels import blocked_gibbs
from varzoo.inference.kernels.allocation import allocate, log_likelihood
from varzoo.inference.kernels.blocked_gibbs import BlockedGibbs, draw_mixture, update_mixture
from varzoo.inference.kernels.numerics import accepts
from varzoo.inference.kernels.split_merge import MixturePrior
from varzoo.inference.sampling import Arrays
from varzoo.risk.mixture import NormalMixture
from varzoo.risk.numerics.special import exp_negative

_LANES = 32
"""Sums are kept in this many parts, so that they vectorise without being reordered."""
_MOST_LOG = 300.0
"""Caps a log before its exponential is squared, so that a wild proposal cannot overflow."""


class Regressors(NamedTuple):
    """`e`, and `x` of shape (features, days), with each feature's sum and sum of squares."""

    e: np.ndarray
    x: np.ndarray
    sums: np.ndarray
    squares: np.ndarray


class State(NamedTuple):
    mixture: blocked_gibbs.State
    v: np.ndarray


@dataclass(frozen=True, eq=False)
class ScaledGibbs:
    """The sampler for `mixture`, whose `y` is e. Any `x` is right, and orthogonal rows are fast.

    New chains start around `guess`. Without `scored`, draws leave out the log-likelihood.
    """

    mixture: BlockedGibbs
    x: np.ndarray
    guess: np.ndarray
    scored: bool = True

    @property
    def block(self) -> int:
        return self.mixture.block

    @cached_property
    def design(self) -> Regressors:
        x = np.array(self.x, order="C")
        return Regressors(np.array(self.mixture.y), x, x.sum(axis=1), (x * x).sum(axis=1))

    def start(self, rng: np.random.Generator, previous: Arrays | None) -> State:
        mixture = self.mixture.start(rng, previous)
        if previous is not None and "v" in previous:
            return State(mixture, previous["v"].copy())
        return State(mixture, rng.normal(self.guess, 2 / np.sqrt(1 + self.design.squares)))

    def advance(self, state: State, rng: np.random.Generator, draws: int, tuning: bool) -> Arrays:
        mixture = self.mixture
        out = mixture.room(draws)
        v = np.empty((draws, len(self.x)))
        log_lik = np.zeros(draws)
        sweeps = mixture.sweeps(tuning)
        scored = self.scored and not tuning
        _run(self.design, mixture.prior, state, rng, sweeps, scored, out, v, log_lik)
        return {} if tuning else {**mixture.named(out, log_lik), "v": v}


@compiled
def _run(
    design: Regressors,
    prior: MixturePrior,
    state: State,
    rng: np.random.Generator,
    thin: int,
    scored: bool,
    out: blocked_gibbs.State,
    v: np.ndarray,
    log_lik: np.ndarray,
) -> None:
    mixture = state.mixture
    z = np.empty(len(design.e))
    _unscale(design, state.v, z)
    for draw in range(len(log_lik)):
        for done in range(thin):
            _sweep(design, z, prior, state, rng, done % 2 == 0)
        blocked_gibbs.record(mixture, out, draw)
        for j in range(len(state.v)):
            v[draw, j] = state.v[j]
            log_lik[draw] -= design.sums[j] * state.v[j]
        if scored:
            log_lik[draw] += log_likelihood(z, mixture.weight, mixture.mu, mixture.sd)


@pasted
def _sweep(
    design: Regressors,
    z: np.ndarray,
    prior: MixturePrior,
    state: State,
    rng: np.random.Generator,
    weights_too: bool,
) -> None:
    mixture = state.mixture
    stats = np.empty((len(mixture.weight), 3))
    labels = allocate(z, mixture.weight, mixture.mu, mixture.sd, rng, stats)
    if weights_too and _step_weights(design, z, labels, stats, state, rng):
        _tally(z, labels, stats)
    if len(mixture.weight) > 1:
        update_mixture(z, labels, stats, prior, mixture, rng)
    else:
        draw_mixture(stats, prior, mixture, rng)


@inner
def _step_weights(
    design: Regressors,
    z: np.ndarray,
    labels: np.ndarray,
    stats: np.ndarray,
    state: State,
    rng: np.random.Generator,
) -> bool:
    """Metropolis-Hastings on v, a share `reach` of the way along Fisher's scoring step.

    With the expected curvature as its precision, the proposal would leave a Normal target
    unchanged at any reach. A few short steps keep a chain moving where the target is not Normal.
    """
    v = state.v
    mu = state.mixture.mu
    sd = state.mixture.sd
    size = len(state.v)
    mean = np.empty(len(z))
    precision = np.empty(len(z))
    inverse = np.empty(len(mu))
    information = 2.0
    for h in range(len(mu)):
        inverse[h] = 1 / (sd[h] * sd[h])
        information += stats[h, 0] * mu[h] * mu[h] * inverse[h] / len(z)
    for t in range(len(z)):
        label = np.uint32(labels[t])
        mean[t] = mu[label]
        precision[t] = inverse[label]
    reach = 1.0 if rng.random() < 0.85 else math.exp(-4 * rng.random())
    noise = reach * (2 - reach)
    slope = np.empty(size)
    proposal = np.empty(size)
    moved = np.empty(len(z))
    log_ratio = -_log_density(design, v, z, mean, precision, slope)
    for j in range(size):
        curvature = 1 + information * design.squares[j]
        push = rng.standard_normal()
        proposal[j] = v[j] + reach * slope[j] / curvature + push * math.sqrt(noise / curvature)
        log_ratio += 0.5 * push * push
    _unscale(design, proposal, moved)
    log_ratio += _log_density(design, proposal, moved, mean, precision, slope)
    for j in range(size):
        curvature = 1 + information * design.squares[j]
        back = v[j] - proposal[j] - reach * slope[j] / curvature
        log_ratio -= 0.5 * back * back * curvature / noise
    if not accepts(log_ratio, rng):
        return False
    for j in range(size):
        v[j] = proposal[j]
    for t in range(len(z)):
        z[t] = moved[t]
    return True


@compiled
def _unscale(design: Regressors, v: np.ndarray, z: np.ndarray) -> None:
    """z = e · exp(−x · v)."""
    e = design.e
    for t in range(len(z)):
        z[t] = 0.0
    for j in range(len(v)):
        feature = design.x[j]
        weight = v[j]
        for t in range(len(z)):
            z[t] -= weight * feature[t]
    for t in range(len(z)):
        z[t] = e[t] * exp_negative(z[t] if z[t] < _MOST_LOG else _MOST_LOG)


@inner
def _log_density(
    design: Regressors,
    v: np.ndarray,
    z: np.ndarray,
    mean: np.ndarray,
    precision: np.ndarray,
    slope: np.ndarray,
) -> float:
    """The log density of v given the labels, with its gradient written to `slope`."""
    gap = np.empty(len(z))
    pull = np.empty(len(z))
    lanes = np.empty(_LANES)
    for t in range(len(z)):
        gap[t] = z[t] - mean[t]
        pull[t] = gap[t] * precision[t]
    total = -0.5 * _dot(gap, pull, lanes)
    for t in range(len(z)):
        pull[t] *= z[t]
    for j in range(len(v)):
        slope[j] = _dot(design.x[j], pull, lanes) - design.sums[j] - v[j]
        total -= design.sums[j] * v[j] + 0.5 * v[j] * v[j]
    return total


@inner
def _dot(a: np.ndarray, b: np.ndarray, lanes: np.ndarray) -> float:
    width = len(lanes)
    total = 0.0
    whole = len(a) // (4 * width) * (4 * width)
    for i in range(width):
        lanes[i] = 0.0
    for start in range(0, whole, 4 * width):
        for i in range(width):
            t = np.uint64(start + i)
            step = np.uint64(width)
            u = t + step
            w = t + step + step
            lanes[i] += (a[t] * b[t] + a[u] * b[u]) + (a[w] * b[w] + a[w + step] * b[w + step])
    for start in range(whole, len(a), width):
        for i in range(min(width, len(a) - start)):
            lanes[i] += a[np.uint64(start + i)] * b[np.uint64(start + i)]
    for i in range(width):
        total += lanes[i]
    return total


@inner
def _tally(z: np.ndarray, labels: np.ndarray, stats: np.ndarray) -> None:
    """Sum z and z² by label afresh. Neighbours add to different copies, so that none waits."""
    sums = np.zeros((4 * len(stats), 2))
    for t in range(len(z)):
        lane = np.uint32(4 * labels[t] + (t & 3))
        sums[lane, 0] += z[t]
        sums[lane, 1] += z[t] * z[t]
    for h in range(len(stats)):
        for j in range(2):
            pair = sums[4 * h, j] + sums[4 * h + 1, j]
            stats[h, 1 + j] = pair + sums[4 * h + 2, j] + sums[4 * h + 3, j]


def compile_last_needed() -> None:
    """Call the parts that a first fit comes to last, with the types that it will give them."""
    rng = np.random.default_rng(0)
    y = np.zeros(1)
    stats = np.array([[1.0, 0, 0], [0, 0, 0]])
    state = blocked_gibbs.State(np.ones(1), np.ones(1), np.ones(2) / 2, np.ones(2), np.ones(2))
    log_likelihood(y, state.weight, state.mu, state.sd)
    update_mixture(y, np.zeros(1, np.int32), stats, MixturePrior(*[1.0] * 5), state, rng)
    NormalMixture(state.weight[None], state.mu[None], state.sd[None]).tail_mean(0.01)
