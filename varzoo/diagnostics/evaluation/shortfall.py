"""Tests of expected shortfall that need only the VaR and ES forecasts.

All work on losses divided by that day's ES, whose mean beyond VaR is 1 under a correct model.
"""

import numpy as np
from scipy import special

from varzoo.diagnostics.evaluation.simulation import (
    UNTESTABLE,
    Outcome,
    Simulator,
    two_sided_p,
    upper_p,
)

FEWEST_TO_BOOTSTRAP = 10
"""With fewer distinct residuals, a Pareto tail is simulated in place of resampling them."""
HEAVIEST_TAIL = 0.5
"""The largest shape of that tail, at which its variance becomes infinite."""
STAKES = np.array([0.1, 0.25, 0.5, 0.75, 0.95])
"""The shares of their wealth that the gamblers of `bound` risk on a typical exception."""


def acerbi_szekely(loss: np.ndarray, var: np.ndarray, simulator: Simulator) -> Outcome:
    """Z₂, which is negative when losses beyond VaR are too many or too large. One-sided."""
    if not len(loss):
        return UNTESTABLE
    expected = len(loss) * simulator.alpha
    null = simulator.independent(len(loss))
    simulated = null.total(_tail_losses(var[null.day], simulator.rng)) / expected
    observed = loss[loss > var].sum() / expected
    return Outcome(1 - observed, upper_p(observed, simulated), "simulated")


def exceedance_residuals(loss: np.ndarray, var: np.ndarray, simulator: Simulator) -> Outcome:
    """McNeil and Frey's mean excess of loss over ES on the days of exceptions. One-sided."""
    beyond = loss > var
    residuals = loss[beyond] - 1
    var = var[beyond]
    if not len(residuals):
        return UNTESTABLE
    mean = residuals.mean()
    count = len(residuals)
    samples = simulator.samples(count)
    rng = simulator.rng
    # The bootstrap needs enough distinct values to stand in for the tail.
    if len(np.unique(residuals.round(9))) < FEWEST_TO_BOOTSTRAP:
        simulated = _tail_losses(np.broadcast_to(var, (samples, count)), rng).mean(axis=1) - 1
        return Outcome(mean, upper_p(mean, simulated), "simulated")
    resampled = _studentised(rng.choice(residuals - mean, (samples, count)))
    return Outcome(mean, upper_p(float(_studentised(residuals)), resampled), "bootstrap")


def size(loss: np.ndarray, var: np.ndarray, es: np.ndarray, simulator: Simulator) -> Outcome:
    """The mean loss over the mean ES on the days of exceptions, however many. Two-sided."""
    beyond = loss > var
    count = int(beyond.sum())
    if not count:
        return UNTESTABLE
    shape = (simulator.samples(count), count)
    weights = es[beyond] / es[beyond].sum()
    simulated = _tail_losses(np.broadcast_to(var[beyond], shape), simulator.rng) @ weights
    ratio = loss[beyond] @ weights
    return Outcome(ratio, two_sided_p(ratio, simulated), "simulated")


def bound(loss: np.ndarray, var: np.ndarray, es: np.ndarray) -> Outcome:
    """Whether ES is too small, whatever the shape of the tail. The statistic is log wealth.

    Gamblers bet at each exception that the loss exceeds ES, and stake no more than they have, since
    the loss is at least VaR. If ES is right the bets are fair, so by Markov's inequality their mean
    wealth grows k-fold with a probability of at most 1/k.
    """
    beyond = loss > var
    room = es * np.maximum(1 - var, 1e-9)
    if not beyond.any():
        return UNTESTABLE
    bets = np.minimum(STAKES[:, None] / np.median(room), STAKES[-1] / room[beyond])
    excess = (es * (loss - 1))[beyond]
    wealth = float(special.logsumexp(np.log1p(bets * excess).sum(axis=1)) - np.log(len(STAKES)))
    # Unequal bets could win although losses fell short of ES on average.
    p = np.exp(-max(wealth, 0)) if excess.sum() > 0 else 1.0
    return Outcome(wealth, p, "bound")


def _studentised(values: np.ndarray) -> np.ndarray:
    return values.mean(axis=-1) / np.maximum(values.std(axis=-1), 1e-12)


def _tail_losses(var: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Losses beyond `var` with mean 1, from the Pareto tail that has this VaR and ES.

    Its shape is 1 - VaR/ES, a little heavier than the Normal's or Student-t's with the same
    ratio, so the tests err towards accepting. The cap keeps the tail usable where VaR <= 0.
    """
    shape = np.clip(1 - var, 0.0, HEAVIEST_TAIL)
    exponential = rng.standard_exponential(var.shape)
    return var + (1 - var) * (1 - shape) * exponential * special.exprel(shape * exponential)
