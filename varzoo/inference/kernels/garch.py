"""Adaptive Metropolis for a volatility filter's coefficients.

The target is the Student-t likelihood of standardised returns, under a prior that is flat in the
coefficients and in 1 / nu over the region where the variance is positive and does not explode.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from varzoo._compiling import compiled
from varzoo.inference.kernels.numerics import accepts, sum_of_logs
from varzoo.inference.sampling import Arrays
from varzoo.risk.volatility import BETA, DOWN, OMEGA, UP, run_recursion

INVERSE_NU = 4
"""The place of 1 / nu in theta, after the recursion's four coefficients."""
MIN_OMEGA = 1e-6
MAX_OMEGA = 10.0
"""The data has unit variance, so these bounds on omega only make its flat prior proper."""
MAX_INVERSE_NU = 1 / 2.05
"""The errors need a variance, and so nu above 2."""
_STEPS_PER_DRAW = 24
"""A random walk in five dimensions needs about so many steps to forget where it was."""
_TARGET_ACCEPTANCE = 0.25
"""About the best for a random walk in several dimensions (Roberts, Gelman and Gilks)."""

# Rough posterior standard deviations from 1,000 days, along nearly independent directions in
# (omega, up, down, beta, 1 / nu). A filter can move only within the span of its own.
_LEVEL = (0.004, 0, 0, 0, 0)
_MEMORY = (-0.01, 0, 0, 0.01, 0)
_REACTION = (0, 0.015, 0.015, -0.015, 0)
_LEVERAGE = (0, -0.01, 0.01, 0, 0)
_TAIL = (0, 0, 0, 0, 0.025)
DIRECTIONS = {
    "gjr": (_LEVEL, _MEMORY, _REACTION, _LEVERAGE, _TAIL),
    "garch": (_LEVEL, _MEMORY, _REACTION, _TAIL),
    "ewma": (_REACTION, _TAIL),
}


class State(NamedTuple):
    """The point, the proposal's factor (5 × directions), and the count of tuning steps."""

    theta: np.ndarray
    factor: np.ndarray
    tuned: np.ndarray


@dataclass(frozen=True, eq=False)
class GarchMetropolis:
    """Chains on `e`, of unit variance, from `estimate` and the first day's variance `first`."""

    e: np.ndarray
    first: float
    estimate: np.ndarray
    volatility: str

    @property
    def block(self) -> int:
        return max(1, 150_000 // (len(self.e) + 100))

    def start(self, rng: np.random.Generator, previous: Arrays | None) -> State:
        factor = np.array(DIRECTIONS[self.volatility]).T * math.sqrt(1000 / len(self.e))
        return State(self.estimate.copy(), np.ascontiguousarray(factor), np.zeros(1))

    def advance(self, state: State, rng: np.random.Generator, draws: int, tuning: bool) -> Arrays:
        out = np.empty((draws, 7))
        _run(self.e, self.first, state, rng, tuning, out)
        return {
            "coefficients": out[:, :4],
            "nu": 1 / out[:, 4],
            "next_variance": out[:, 5],
            "mean_log_variance": out[:, 6],
        }


@compiled
def _run(
    e: np.ndarray,
    first: float,
    state: State,
    rng: np.random.Generator,
    tuning: bool,
    out: np.ndarray,
) -> None:
    theta = state.theta
    factor = state.factor
    work = np.empty(len(e) + 1)
    proposal = np.empty(5)
    push = np.empty(factor.shape[1])
    current = log_posterior(theta, e, first, work)
    for draw in range(len(out)):
        for _ in range(_STEPS_PER_DRAW):
            length = 0.0
            for j in range(len(push)):
                push[j] = rng.standard_normal()
                length += push[j] ** 2
            for i in range(5):
                proposal[i] = theta[i]
                for j in range(len(push)):
                    proposal[i] += factor[i, j] * push[j]
            proposed = log_posterior(proposal, e, first, work)
            log_ratio = proposed[0] - current[0]
            if tuning:  # Vihola's rule: stretch the proposal along moves that are easily accepted
                state.tuned[0] += 1
                surplus = math.exp(min(log_ratio, 0.0)) - _TARGET_ACCEPTANCE
                stretch = math.sqrt(1 + min(1.0, 5 / state.tuned[0] ** 0.6) * surplus) - 1
                for i in range(5):
                    for j in range(len(push)):
                        factor[i, j] += stretch * (proposal[i] - theta[i]) * push[j] / length
            if accepts(log_ratio, rng):
                current = proposed
                for i in range(5):
                    theta[i] = proposal[i]
        for i in range(5):
            out[draw, i] = theta[i]
        out[draw, 5] = current[1]
        out[draw, 6] = current[2]


@compiled
def log_posterior(
    theta: np.ndarray, e: np.ndarray, first: float, work: np.ndarray
) -> tuple[float, float, float]:
    """The log density, tomorrow's variance, and the mean log variance over the sample."""
    positive = (
        MIN_OMEGA <= theta[OMEGA] <= MAX_OMEGA and min(theta[UP], theta[DOWN], theta[BETA]) >= 0
    )
    persistence = (theta[UP] + theta[DOWN]) / 2 + theta[BETA]
    if not (positive and persistence <= 1 + 1e-9 and 0.002 <= theta[INVERSE_NU] <= MAX_INVERSE_NU):
        return -np.inf, np.nan, np.nan
    n = len(e)
    nu = 1 / theta[INVERSE_NU]
    run_recursion(theta, first, e, work)
    log_variances = sum_of_logs(work[:n])
    inverse = 1 / (nu - 2)
    for t in range(n):
        work[t] += inverse * e[t] * e[t]
    constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - 0.5 * math.log(math.pi * (nu - 2))
    density = n * constant + nu / 2 * log_variances - (nu + 1) / 2 * sum_of_logs(work[:n])
    return density, work[n], log_variances / n
