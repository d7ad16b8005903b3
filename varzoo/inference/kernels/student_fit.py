"""Maximum likelihood for the Student-t, fast enough for thousands of bootstrap copies."""

import math

import numpy as np

from varzoo._compiling import compiled, fused
from varzoo.inference.kernels.numerics import sum_of_logs

_LEAST_NU = 2.001
"""The paper's model needs a variance, and so nu above 2."""
_MOST_NU = 1000.0
"""By here the Student-t cannot be told from the Normal."""
_GOLDEN = (math.sqrt(5) - 1) / 2
"""The share of its bracket that a golden-section search keeps at each step."""


@compiled
def fit_student(samples: np.ndarray, joint: bool) -> np.ndarray:
    """Rows of (nu, mu, scale), for samples that each have mean 0 and standard deviation 1.

    The two-step fit keeps those moments and finds nu. The joint fit goes on from there,
    alternating EM steps for mu and scale with a search for nu.
    """
    out = np.empty((len(samples), 3))
    work = np.empty(samples.shape[1])
    for b in range(len(samples)):
        z = samples[b]
        nu = _best_nu(z, 0.0, 0.0, work)
        mu = 0.0
        scale = math.sqrt((nu - 2) / nu)
        for _ in range(100 if joint else 0):
            for _ in range(4):
                mu, scale = _em_step(z, nu, mu, scale)
            before = nu
            nu = _best_nu(z, mu, scale, work)
            if abs(1 / nu - 1 / before) < 2e-5:
                break
        out[b, 0] = nu
        out[b, 1] = mu
        out[b, 2] = scale
    return out


@fused
def _em_step(z: np.ndarray, nu: float, mu: float, scale: float) -> tuple[float, float]:
    total = 0.0
    first = 0.0
    second = 0.0
    for i in range(len(z)):
        gap = z[i] - mu
        weight = 1 / (nu * scale * scale + gap * gap)
        total = total + weight
        first = first + weight * gap
        second = second + weight * gap * gap
    return mu + first / total, math.sqrt(max(second / total - (first / total) ** 2, 1e-8))


@compiled
def _best_nu(z: np.ndarray, mu: float, scale: float, work: np.ndarray) -> float:
    """Golden-section search in 1 / nu."""
    low = 1 / _MOST_NU
    high = 1 / _LEAST_NU
    best = low + _GOLDEN * (high - low)
    at_best = _log_likelihood(z, 1 / best, mu, scale, work)
    for _ in range(23):
        other = low + high - best
        at_other = _log_likelihood(z, 1 / other, mu, scale, work)
        if at_other > at_best:
            best, other, at_best = other, best, at_other
        low, high = (other, high) if other < best else (low, other)
    return 1 / best


@compiled
def _log_likelihood(z: np.ndarray, nu: float, mu: float, scale: float, work: np.ndarray) -> float:
    """A scale of 0 stands for the one that gives unit variance."""
    inverse = 1 / (nu * scale * scale if scale > 0 else nu - 2)
    for i in range(len(z)):
        work[i] = 1 + inverse * (z[i] - mu) * (z[i] - mu)
    constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) + 0.5 * math.log(inverse)
    return len(z) * constant - (nu + 1) / 2 * sum_of_logs(work)
