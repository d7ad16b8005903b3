"""The stochastic-volatility sampler: parameters and path move together.

Given the path, the parameters are pinned so tightly that a Gibbs sampler crawls. So the chain keeps
u, the path in the units of its Gaussian approximation, which says almost nothing of the parameters.
A Metropolis step on the parameters holds u still and so carries the path along. Hamiltonian steps
then move u, with the Gaussian part integrated exactly. This is interweaving's idea (Kastner and
Frühwirth-Schnatter) with a parameterisation that suits each day, as in Kleppe's rescaled sampler.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from varzoo._compiling import compiled, lean
from varzoo.inference.kernels.latent_volatility import (
    Gaussian,
    Parameters,
    Series,
    approximate,
    log_density,
    path_of,
    standardised,
)
from varzoo.inference.kernels.numerics import accepts
from varzoo.inference.sampling import Arrays

_PROPOSALS = 4
"""Of the parameters, for each move of the path. Early tuning makes three times as many."""
_PROPOSAL_NU = 8.0
"""The parameters' proposal needs fatter tails than their posterior, or the chain sticks in them."""
_TURN = 1.4
"""The angle that a move of the path turns through. At π / 2 an exactly Normal path would be drawn
anew."""
_MOST_LEAPS = 24
"""Bounds the cost of a move where the step has been tuned very small."""
_LONG = 1500
"""Beyond so many days, a draw takes two sweeps and not three, to bound the wait."""


class Prior(NamedTuple):
    """Normal priors on all that `parameters_of` takes, with the spread of h in place of `step`."""

    mean: np.ndarray
    sd: np.ndarray


class Proposal(NamedTuple):
    """What tuning learns: the parameters' centre and Cholesky root, the mean path, a step size."""

    centre: np.ndarray
    root: np.ndarray
    around: np.ndarray
    leap: np.ndarray


@dataclass
class Chain:
    x: np.ndarray
    h: np.ndarray
    proposal: Proposal
    seen: list[np.ndarray] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Transport:
    """Draws `x`, a row of the fields of `Parameters`, and the last `kept` values of `h`."""

    series: Series
    prior: Prior
    kept: int

    block = 10

    def start(self, rng: np.random.Generator, previous: Arrays | None) -> Chain:
        y = self.series.y
        mean, sd = self.prior
        window = np.hanning(min(41, len(y)))
        total = np.convolve(np.abs(np.nan_to_num(y)), window, "same")
        days = np.convolve(~np.isnan(y), window, "same")
        size = (total + 0.1 * np.nanmedian(np.abs(y))) / (days + 0.1)
        h = np.log(np.append(size, size[-1]) + 0.02)
        x = mean + 0.3 * sd * rng.standard_normal(len(mean))
        x[:2] = 0, h.mean()
        x[3] += math.log(0.25)
        return Chain(x, h, Proposal(x.copy(), np.diag(0.3 * sd), h.copy(), np.array([0.3])))

    def advance(self, state: Chain, rng: np.random.Generator, draws: int, tuning: bool) -> Arrays:
        """A draw takes three sweeps, or two of a long series, which its approximation suits."""
        sweeps = 3 if len(state.h) <= _LONG else 2
        draws *= sweeps
        x = np.empty((draws, len(state.x)))
        mean = np.zeros(len(state.h))
        h = np.empty((draws, self.kept))
        named = np.empty((draws, len(Parameters._fields)))
        early = tuning and len(state.seen) < 3
        options = state.proposal, rng, tuning, early
        _run(self.series, self.prior, state.x, state.h, *options, x, named, h, mean)
        if tuning:
            state.seen.append(x)
            self._learn(state, mean)
        return {} if tuning else {"x": named[::sweeps].copy(), "h": h[::sweeps].copy()}

    def _learn(self, state: Chain, path: np.ndarray) -> None:
        """From the later half of the tuning, leaning on the last guess while that is short."""
        seen = np.vstack(state.seen)
        centre, root, around, _ = state.proposal
        recent = seen[len(seen) // 2 :]
        around += (path - around) * min(1, 3 / (len(state.seen) + 1))
        centre[:] = recent.mean(axis=0)
        gaps = recent - centre
        guess = np.diag((root**2).sum(axis=1))
        root[:] = np.linalg.cholesky((gaps.T @ gaps + 5 * guess) / (len(gaps) + 5))


@lean
def parameters_of(x: np.ndarray) -> Parameters:
    """From mu, level, logit phi, log step, atanh rho, log(nu − 2), and a signal's four."""
    phi = 1 / (1 + math.exp(-x[2]))
    nu = 2 + math.exp(x[5])
    offset = 0.0
    power = 1.0
    own = 0.5
    noise = 1.0
    if len(x) > 6:
        offset = x[6]
        power = math.exp(x[7])
        own = 1 / (1 + math.exp(-x[8]))
        noise = math.exp(x[9])
    return Parameters(
        x[0], x[1], phi, math.exp(x[3]), math.tanh(x[4]), nu, offset, power, own, noise
    )


@lean
def _log_prior(x: np.ndarray, prior: Prior) -> float:
    total = 0.0
    for j in range(len(x)):
        value = x[j]
        if j == 3:  # the chain moves the log of the step, and the prior is on that of the spread
            value -= 0.5 * math.log(1 - parameters_of(x).phi ** 2)
        total -= 0.5 * ((value - prior.mean[j]) / prior.sd[j]) ** 2
    return total


@compiled
def _run(
    series: Series,
    prior: Prior,
    x: np.ndarray,
    h: np.ndarray,
    proposal: Proposal,
    rng: np.random.Generator,
    tuning: bool,
    early: bool,
    xs: np.ndarray,
    named: np.ndarray,
    paths: np.ndarray,
    mean: np.ndarray,
) -> None:
    size = len(h)
    room = np.zeros((13, len(h)))
    work = np.empty((4, len(h)))
    now = Gaussian(room[0], room[1], room[2])
    other = Gaussian(room[3], room[4], room[5])
    u = room[6]
    inverse = room[7]
    slope = room[8]
    moved = room[9]
    tried = np.empty(len(x))
    for t in range(size):
        inverse[t] = math.exp(-proposal.around[t])
    volume = approximate(series, parameters_of(x), proposal.around, inverse, now)
    standardised(now, h, u)
    for draw in range(len(xs)):
        density, accepted = _leap(
            series, parameters_of(x), now, u, h, proposal.leap[0], rng, room[8:], work
        )
        if tuning:
            proposal.leap[0] = min(proposal.leap[0] * math.exp(0.1 * (accepted - 0.75)), _TURN)
            proposal.leap[0] = max(proposal.leap[0], 0.01)
        for _ in range(3 * _PROPOSALS if early else _PROPOSALS):
            log_ratio = _propose(x, proposal, early, rng, tried) - _log_prior(x, prior)
            p = parameters_of(tried)
            new_volume = approximate(series, p, proposal.around, inverse, other)
            path_of(other, u, moved)
            new_density = log_density(series, p, moved, slope, work)
            log_ratio += _log_prior(tried, prior) + new_density + new_volume - density - volume
            if log_ratio < np.inf and accepts(log_ratio, rng):
                now, other = other, now
                density = new_density
                volume = new_volume
                for j in range(len(x)):
                    x[j] = tried[j]
        path_of(now, u, h)
        for j, value in enumerate(parameters_of(x)):
            named[draw, j] = value
        for j in range(len(x)):
            xs[draw, j] = x[j]
        for t in range(size):
            mean[t] += h[t] / len(xs)
        for t in range(paths.shape[1]):
            paths[draw, t] = h[size - paths.shape[1] + t]


@compiled
def _propose(
    x: np.ndarray, proposal: Proposal, early: bool, rng: np.random.Generator, out: np.ndarray
) -> float:
    """A step that would leave a Student-t law unchanged. Returns its part of the log ratio.

    `early`, before that law is known, it is a random walk of any length.
    """
    size = len(x)
    root = proposal.root
    z = np.empty(size)
    before = _PROPOSAL_NU
    after = _PROPOSAL_NU
    for i in range(size):
        z[i] = x[i] - proposal.centre[i]
        for j in range(i):
            z[i] -= root[i, j] * z[j]
        z[i] /= root[i, i]
        before += z[i] ** 2
    # Most proposals are nearly independent. Some are short, in case the posterior is not as learnt.
    is_short = early or rng.random() < 0.25
    reach = math.exp(-3 * rng.random()) if is_short else 0.6 + 0.4 * rng.random()
    keep = 1.0 if early else math.sqrt(1 - reach**2)
    if not early:
        reach *= math.sqrt(before / (2 * rng.standard_gamma((_PROPOSAL_NU + size) / 2)))
    for i in range(size):
        z[i] = keep * z[i] + reach * rng.standard_normal()
        after = after + z[i] ** 2
        out[i] = proposal.centre[i]
        for j in range(i + 1):
            out[i] += root[i, j] * z[j]
    return 0.0 if early else (_PROPOSAL_NU + size) / 2 * math.log(after / before)


@compiled
def _leap(
    series: Series,
    p: Parameters,
    gaussian: Gaussian,
    u: np.ndarray,
    h: np.ndarray,
    step: float,
    rng: np.random.Generator,
    room: np.ndarray,
    work: np.ndarray,
) -> tuple[float, bool]:
    """One Hamiltonian trajectory in u. Returns the log density after it, and whether it moved."""
    slope = room[0]
    place = room[1]
    speed = room[2]
    leaps = min(math.ceil(_TURN / step), _MOST_LEAPS)
    kinetic = 0.0
    step = min(step, _TURN / leaps) * (0.8 + 0.4 * rng.random())
    for t in range(len(u)):
        place[t] = u[t]
        speed[t] = rng.standard_normal()
        kinetic += 0.5 * speed[t] ** 2
    before = 0.0
    after = 0.0
    cos = math.cos(step)
    sin = math.sin(step)
    for leap in range(leaps + 1):
        path_of(gaussian, place, h)
        after = log_density(series, p, h, slope, work)
        before = after if leap == 0 else before
        kick = step / 2 if leap in (0, leaps) else step
        pull = 0.0
        for t in range(len(u)):
            pull = slope[t] - (gaussian.below[t - 1] * pull if t else 0.0)
            speed[t] += kick * (gaussian.scale[t] * pull + place[t])
            if leap < leaps:
                place[t], speed[t] = (
                    cos * place[t] + sin * speed[t],
                    cos * speed[t] - sin * place[t],
                )
    for t in range(len(u)):
        kinetic -= 0.5 * speed[t] ** 2
    if not (after < np.inf and accepts(after - before + kinetic, rng)):
        return before, False
    for t in range(len(u)):
        u[t] = place[t]
    return after, True
