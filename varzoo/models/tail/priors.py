"""The tail's priors (weak, implied by a baseline, or the paper's), and the posteriors they give."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from varzoo.inference.kernels.metropolis import Target
from varzoo.inference.kernels.tail_densities import PARETO, SPLINE, log_posterior
from varzoo.inference.sampling import Arrays
from varzoo.models.tail.split import Split
from varzoo.risk.distribution import Distribution

LEAST_XI = -1.0
MOST_XI = 3.0
"""Below −1 the likelihood is unbounded. The upper limit only makes a flat prior proper."""
FINITE_XI = 0.95
"""ES grows as 1 / (1 − xi), whose posterior mean would still diverge if the cut were at 1."""

STEP_SD = 2.0
"""The prior on the change in the body's log density over a bin, which is wide."""
POWER_SHAPE = 1.0
POWER_RATE = 0.1
"""The gamma prior on the power law of the smallest positive losses. Its mean of 10 is vague."""

Widths = tuple[float, float]
"""Prior standard deviations of xi and of log sigma."""

GUIDE_WIDTHS: Widths = 0.35, 0.7
"""For the Student-t, which is only a guide: one side of a skewed or mixed sample may have twice
the scale of a symmetric fit, and a xi as far from it as a Normal tail is from a t(4)."""
FAMILY_WIDTHS: Widths = 0.05, 0.1
"""For a family that the user vouches for: about the error of a GPD as a stand-in for its tail."""

_PAPER_WIDTHS = {
    "cauchy": (0.065, (323.57, -588.51, 266.13)),
    "normal": (0.03, (-46.24, 83.55, -41.58)),
}
"""The paper's Table 2: b₁, and the coefficients of log b₂ as a polynomial in 1 − rate."""

_MATCHED = 0.15
"""A GPD is matched to a baseline where its tail has fallen to this share, and to its square. From a
tail of 10%, those are 1.5% and 0.2%, which span the levels that are asked for."""


class TailPrior(NamedTuple):
    """xi ~ N(xi, xi_sd²) cut to (least_xi, most_xi), and log sigma ~ N(log sigma, sigma_sd²)."""

    xi: float
    xi_sd: float
    sigma: float
    sigma_sd: float
    least_xi: float
    most_xi: float


def weak_prior(excesses: np.ndarray, most_xi: float = MOST_XI) -> TailPrior:
    """Flat in xi and all but flat in log sigma: the usual 1 / sigma, made proper."""
    return TailPrior(0.0, 100.0, _typical_scale(excesses), 3.0, LEAST_XI, most_xi)


def lower_prior(split: Split) -> TailPrior:
    """For the tail of gains, which takes no baseline: anything from Normal to very fat."""
    excesses = split.knots[0] - split.lower
    scale = _typical_scale(excesses if len(excesses) else np.diff(split.knots))
    return TailPrior(0.1, 0.25, scale, 1.0, -0.5, FINITE_XI)


def implied_pareto(returns: Distribution, threshold: float) -> tuple[float, float]:
    """The xi and sigma of the GPD that stands in for a distribution's losses over `threshold`.

    It shares the excesses e₁ and e₂ that are passed with probabilities q and q². For a GPD
    e₂ / e₁ = 1 + q^(−xi), which needs no moments and no search. q = 0.15 spans the levels in use.
    """
    rate = max(float(returns.cdf(-threshold)[0]), 1e-250)
    start, near, far = -returns.quantile(rate * _MATCHED ** np.arange(3))[0]
    hazard = -math.log(_MATCHED)
    xi = math.log((far - near) / (near - start)) / hazard
    return xi, (near - start) / (math.expm1(xi * hazard) / xi if xi else hazard)


def paper_pareto(family: str, estimate: Arrays, rate: float) -> tuple[float, float] | None:
    """The paper's Table 1 and equation 20, or None outside the range where they were fitted."""
    if family in ("normal", "cauchy") and 0.01 <= round(rate, 9) <= 0.1:
        scale = float(estimate["scale"][0])
        if family == "cauchy":
            return 1.0, scale / (math.pi * rate)
        return -0.7 + 0.61 * (1 - rate), scale * (0.34 + 3.18 * rate - 12.4 * rate**2)
    if family == "gamma" and round(rate, 2) == 0.1 and 0.4 <= estimate["shape"][0] <= 5:
        shape = float(estimate["shape"][0])
        mean = float(estimate["mu"][0])
        return -0.032 + 0.014 / shape, mean / shape * (1 + math.sqrt(shape)) / 2
    return None


def paper_widths(family: str, rate: float) -> Widths:
    """The paper's Table 2, with b₂ as a share of sigma. Other families take the Normal's row."""
    rate = min(max(rate, 0.01), 0.1)
    row = "cauchy" if family == "cauchy" else "normal"
    xi_sd, coefficients = _PAPER_WIDTHS[row]
    if family == "exponential":  # the paper holds its tail at xi = 0
        xi_sd = 0.001
    standard = paper_pareto(row, {"scale": np.ones(1)}, rate)
    assert standard is not None
    return xi_sd, math.exp(np.polyval(coefficients, 1 - rate)) / standard[1]


def _typical_scale(excesses: np.ndarray) -> float:
    """The sigma of the exponential distribution with the same median."""
    return float(np.median(excesses)) / math.log(2)


def pareto_target(excesses: np.ndarray, prior: TailPrior, prefix: str = "") -> Target:
    """The posterior of `xi` and `sigma`, sampled as xi and log(sigma / prior.sigma)."""
    data = np.sort(excesses) / prior.sigma
    limits = prior.least_xi, prior.most_xi
    rows = np.array([[prior.xi, prior.xi_sd, *limits], [0, prior.sigma_sd, -np.inf, np.inf]])
    work = np.empty(len(data))
    guess = max(_candidates(data, prior), key=lambda x: log_posterior(PARETO, x, data, rows, work))
    # The Fisher information at xi = 0, and the prior's.
    precision = len(data) * np.array([[2.0, 1.0], [1.0, 1.0]])
    precision += np.diag([min(prior.xi_sd, 1.0) ** -2, prior.sigma_sd**-2])

    def read(x: np.ndarray) -> dict[str, np.ndarray]:
        return {f"{prefix}xi": x[:, 0], f"{prefix}sigma": prior.sigma * np.exp(x[:, 1])}

    return Target(PARETO, data, rows, guess, np.linalg.inv(precision), read)


def _candidates(data: np.ndarray, prior: TailPrior) -> np.ndarray:
    """Starting points between the prior's sigma and the one that gives the data's median.

    From a distant start, tuning can pin a chain to a limit of xi and shrink its steps to nothing.
    """
    xi = np.append(np.linspace(prior.least_xi, prior.most_xi, 14)[1:-1], prior.xi)
    median = data[len(data) // 2] if len(data) else 1.0
    own = np.log(median / (np.log(2) * exprel(xi * np.log(2))))
    return np.column_stack([np.repeat(xi, 4), np.outer(own, np.linspace(0, 1, 4)).ravel()])


def spline_target(values: np.ndarray, knots: np.ndarray, step_sd: float) -> Target:
    """The posterior of `step` ~ N(0, step_sd²), the log density's rise across each bin."""
    width = np.diff(knots)
    bins = len(knots) - 1
    passed = np.array([((values - knots[k]) / width[k]).clip(0, 1).sum() for k in range(bins)])
    data = np.concatenate([[len(values)], width / width.sum(), passed])
    # Sharing each value between its two knots gives a frequency polygon to start from.
    counts = 1 - np.diff(np.concatenate([[len(values)], passed, [0]]))
    heights = np.log(counts / np.convolve(width, [1, 1]))
    differences = np.diff(np.eye(bins + 1), axis=0)
    covariance = differences * (2 / counts) @ differences.T
    prior = np.tile([0, step_sd, -np.inf, np.inf], (bins, 1))
    guess = np.diff(heights).clip(-10, 10)
    return Target(SPLINE, data, prior, guess, covariance, lambda x: {"step": x})
