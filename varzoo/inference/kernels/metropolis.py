"""Self-tuning Metropolis-Hastings for a posterior of a few dimensions.

Each sweep makes two proposals: a random-walk step, which works from anywhere, and an independent
draw from a Student-t, which forgets the past at once if it resembles the posterior. Tuning learns
the posterior's mean and covariance for both, and the length of the step. After it they are fixed,
so the kept draws are an ordinary Markov chain.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from varzoo._compiling import lean
from varzoo.inference.kernels.numerics import accepts
from varzoo.inference.kernels.tail_densities import log_posterior
from varzoo.inference.sampling import Arrays

_ACCEPTANCE = 0.3
"""Between the best rates for a random walk in one dimension, 0.44, and in many, 0.23."""
_PROPOSAL_DF = 6.0
"""An independent proposal needs fatter tails than its target, or the chain sticks in them."""
_SETTLING_DRAWS = 50
"""The draws that a short pilot run spends on tuning, from a start near the mode."""


@dataclass(frozen=True, eq=False)
class Target:
    """One posterior.

    Attributes
    ----------
    law, data, prior
        The arguments of `log_posterior`.
    guess, covariance
        A point of positive density, and a rough idea of the posterior's spread.
    read
        Turns points of shape (draws, dimensions) into named variables.
    """

    law: int
    data: np.ndarray
    prior: np.ndarray
    guess: np.ndarray
    covariance: np.ndarray
    read: Callable[[np.ndarray], Arrays]

    @property
    def sweeps(self) -> int:
        """Sweeps per draw, enough to leave draws nearly independent."""
        return max(3, len(self.guess))

    def log_density(self, x: np.ndarray) -> float:
        return log_posterior(self.law, x, self.data, self.prior, np.empty(len(self.data)))


class Chain(NamedTuple):
    """A chain's position and proposals. `dials` is the log step length and the sweeps tuned."""

    x: np.ndarray
    mean: np.ndarray
    covariance: np.ndarray
    root: np.ndarray
    dials: np.ndarray


@dataclass(frozen=True, eq=False)
class Metropolis:
    """The sampler for independent `targets`, side by side."""

    targets: Sequence[Target]

    @property
    def block(self) -> int:
        return max(1, 10_000_000 // sum(t.sweeps * (len(t.data) + 300) for t in self.targets))

    def start(self, rng: np.random.Generator, previous: Arrays | None) -> list[Chain]:
        """Settling takes under a millisecond, so a warm start has nothing to save."""
        return [settled_chain(target, rng) for target in self.targets]

    def advance(
        self, state: list[Chain], rng: np.random.Generator, draws: int, tuning: bool
    ) -> Arrays:
        variables: dict[str, np.ndarray] = {}
        for target, chain in zip(self.targets, state, strict=True):
            variables |= target.read(walk(target, chain, rng, draws, tuning))
        return variables


def settled_chain(target: Target, rng: np.random.Generator) -> Chain:
    """A chain that has walked from the guess to the posterior, and forgotten the way there."""
    size = len(target.guess)
    dials = np.array([math.log(2.4 / math.sqrt(size)), 0.0])
    root = np.linalg.cholesky(target.covariance)
    chain = Chain(target.guess.copy(), target.guess.copy(), target.covariance.copy(), root, dials)
    for _ in range(2):
        walk(target, chain, rng, _SETTLING_DRAWS, True)
        dials[1] = 0
    return chain


def walk(
    target: Target, chain: Chain, rng: np.random.Generator, draws: int, tuning: bool
) -> np.ndarray:
    """Move the chain on in place, and return its points, of shape (draws, dimensions)."""
    out = np.empty((draws, len(chain.x)))
    size = len(chain.x)
    scratch = np.empty(size), np.empty(size), np.empty(len(target.data))
    _run(target.law, target.data, target.prior, chain, rng, target.sweeps, tuning, out, *scratch)
    return out


def pilot(target: Target, draws: int = 400) -> np.ndarray:
    """Points from one short chain that depends on the target alone, whatever the fit's seed."""
    rng = np.random.default_rng(0)
    chain = settled_chain(target, rng)
    walk(target, chain, rng, draws // 4, True)
    return walk(target, chain, rng, draws, False)


@lean
def _run(
    law: int,
    data: np.ndarray,
    prior: np.ndarray,
    chain: Chain,
    rng: np.random.Generator,
    sweeps: int,
    tuning: bool,
    out: np.ndarray,
    proposal: np.ndarray,
    z: np.ndarray,
    work: np.ndarray,
) -> None:
    x = chain.x
    current = log_posterior(law, x, data, prior, work)
    for draw in range(len(out)):
        for move in range(2 * sweeps):
            walking = move % 2 == 0
            if walking:
                _propose(x, math.exp(chain.dials[0]), chain.root, rng, z, proposal)
                hastings = 0.0
            else:
                stretch = math.sqrt(_PROPOSAL_DF / 2 / rng.standard_gamma(_PROPOSAL_DF / 2))
                _propose(chain.mean, stretch, chain.root, rng, z, proposal)
                hastings = _log_student(x, chain, z) - _log_student(proposal, chain, z)
            proposed = log_posterior(law, proposal, data, prior, work)
            accepted = accepts(proposed - current + hastings, rng)
            if accepted:
                current = proposed
                for i in range(len(x)):
                    x[i] = proposal[i]
            if tuning and walking:
                _learn(chain, accepted)
        if tuning:
            _cholesky(chain.covariance, chain.root)
        for i in range(len(x)):
            out[draw, i] = x[i]


@lean
def _propose(
    center: np.ndarray,
    length: float,
    root: np.ndarray,
    rng: np.random.Generator,
    z: np.ndarray,
    proposal: np.ndarray,
) -> None:
    for i in range(len(z)):
        z[i] = length * rng.standard_normal()
        proposal[i] = center[i]
        for j in range(i + 1):
            proposal[i] += root[i, j] * z[j]


@lean
def _log_student(x: np.ndarray, chain: Chain, z: np.ndarray) -> float:
    """The log density of the independent proposal, up to a constant."""
    squares = 0.0
    for i in range(len(x)):
        rest = x[i] - chain.mean[i]
        for j in range(i):
            rest -= chain.root[i, j] * z[j]
        z[i] = rest / chain.root[i, i]
        squares += z[i] ** 2
    return -(_PROPOSAL_DF + len(x)) / 2 * math.log(1 + squares / _PROPOSAL_DF)


@lean
def _learn(chain: Chain, accepted: bool) -> None:
    """Update running moments in which later sweeps weigh more, so that a bad start fades."""
    x = chain.x
    mean = chain.mean
    size = len(chain.x)
    chain.dials[1] += 1
    chain.dials[0] += (accepted - _ACCEPTANCE) / math.sqrt(chain.dials[1] + 10)
    weight = 2 / (chain.dials[1] + 10 * size**2 + 10)
    for i in range(size):
        for j in range(i + 1):
            product = (x[i] - mean[i]) * (x[j] - mean[j])
            chain.covariance[i, j] += weight * (product - chain.covariance[i, j])
    for i in range(size):
        mean[i] += weight * (x[i] - mean[i])


@lean
def _cholesky(covariance: np.ndarray, root: np.ndarray) -> None:
    """From the lower triangle, in place. Pivots are kept positive against rounding."""
    for i in range(len(root)):
        for j in range(i + 1):
            rest = covariance[i, j]
            for k in range(j):
                rest -= root[i, k] * root[j, k]
            if j < i:
                root[i, j] = rest / root[j, j]
            else:
                root[i, i] = math.sqrt(max(rest, 1e-12 * covariance[i, i]))
