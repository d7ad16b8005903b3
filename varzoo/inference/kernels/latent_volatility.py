"""The log density of a stochastic-volatility path, and a Gaussian approximation to it.

With h the log volatility, which has one more value than the standardised returns y::

    eta_t = (h_{t+1} − level − phi (h_t − level)) / step           is standard Normal
    r_t = ((y_t − mu) exp(−h_t) − rho eta_t) / √(1 − rho²)         is Student's t(nu)
    e_t = (l_t − offset − power · ½ log q_t) / noise               is Student's t(SIGNAL_NU)
    q_t = (1 − own) exp(2 h_t) + own y_t²

l is the centred log of a range or a realised variance, and NaN on days without one. y is NaN on a
day without a new price.
"""

import math
from typing import NamedTuple

import numpy as np

from varzoo._compiling import compiled, lean
from varzoo.inference.kernels.numerics import sum_of_logs
from varzoo.risk.numerics.special import exp_negative

SIGNAL_NU = 8.0
"""A signal's error has a mildly fat tail, so that one bad range does not move the path far."""
_MOST_LOG = 100.0
"""Caps a log before its exponential is squared, so that a wild proposal cannot overflow."""


class Parameters(NamedTuple):
    mu: float
    level: float
    phi: float
    step: float
    rho: float
    nu: float
    offset: float
    power: float
    own: float
    noise: float


class Series(NamedTuple):
    """`signal` is empty if there is none."""

    y: np.ndarray
    signal: np.ndarray


class Gaussian(NamedTuple):
    """h = mean + L⁻ᵀ (scale · u) for standard u, where L has ones, and `below` under them."""

    mean: np.ndarray
    scale: np.ndarray
    below: np.ndarray


@compiled
def log_density(
    series: Series, p: Parameters, h: np.ndarray, slope: np.ndarray, work: np.ndarray
) -> float:
    """Of the path and the data, with the gradient in h written to `slope`. `work` has 4 rows."""
    y = series.y
    n = len(series.y)
    inverse = work[0]
    terms = work[1]
    onward = work[2]
    squares = work[3]
    k = 1 / math.sqrt(1 - p.rho**2)
    rate = 1 / p.step
    days = 0.0
    for t in range(n):
        inverse[t] = exp_negative(min(-h[t], _MOST_LOG))
    for t in range(n):
        z = (y[t] - p.mu) * inverse[t]
        eta = (h[t + 1] - p.level - p.phi * (h[t] - p.level)) * rate
        moved = 0.0 if math.isnan(z) else 1.0
        z, r = (z, k * (z - p.rho * eta)) if moved else (0.0, 0.0)
        terms[t] = p.nu + r * r if moved else 1.0
        squares[t] = moved * h[t] + 0.5 * eta * eta
        days += moved
        pull = k * (p.nu + 1) * r / terms[t]
        onward[t] = (pull * p.rho - eta) * rate
        slope[t] = pull * z - moved - p.phi * onward[t]
    slope[n] = 0.0
    total = 0.0
    for t in range(n):
        slope[t + 1] += onward[t]
        total -= squares[t]
    first = (1 - p.phi**2) * rate**2
    slope[0] -= first * (h[0] - p.level)
    total += 0.5 * (math.log(first) - first * (h[0] - p.level) ** 2) + n * math.log(rate)
    norm = math.lgamma((p.nu + 1) / 2) - math.lgamma(p.nu / 2) + p.nu / 2 * math.log(p.nu)
    total += days * (norm + math.log(k))
    total -= (p.nu + 1) / 2 * sum_of_logs(terms[:n])
    if len(series.signal):
        seen = 0
        for t in range(n):
            terms[t] = 1.0
            if not math.isnan(series.signal[t]):
                e, reach = _signal_error(series.signal[t], y[t], inverse[t], p)
                terms[t] = SIGNAL_NU + e * e
                seen = seen + 1
                slope[t] += (SIGNAL_NU + 1) * e / terms[t] * reach
        total -= (SIGNAL_NU + 1) / 2 * sum_of_logs(terms[:n]) + seen * math.log(p.noise)
    return total


@lean
def _signal_error(signal: float, y: float, inverse: float, p: Parameters) -> tuple[float, float]:
    """e_t, and how fast it falls as h_t rises."""
    hidden = (1 - p.own) / (inverse * inverse)
    q = hidden + p.own * y * y
    rate = 1 / p.noise
    return (signal - p.offset - 0.5 * p.power * math.log(q)) * rate, p.power * rate * hidden / q


@compiled
def approximate(
    series: Series, p: Parameters, around: np.ndarray, inverse: np.ndarray, out: Gaussian
) -> float:
    """One Newton step from the path `around`, whose exp(−h) is `inverse`. Returns Σ log scale.

    The curvature is kept positive. The sampler is exact however rough this is.
    """
    y = series.y
    n = len(series.y)
    slope = out.mean
    diagonal = out.scale
    beside = out.below
    k = 1 / math.sqrt(1 - p.rho**2)
    rate = 1 / p.step
    first = (1 - p.phi**2) * rate**2
    carried_slope = -first * (around[0] - p.level)
    carried = first
    for t in range(n):
        moved = 0.0 if math.isnan(y[t]) else 1.0
        z = (y[t] - p.mu) * inverse[t] if moved else 0.0
        eta = (around[t + 1] - p.level - p.phi * (around[t] - p.level)) * rate
        r = k * (z - p.rho * eta)
        shrink = 1 / (p.nu + r * r + p.rho**2)  # over nearby paths, r varies by about rho
        weight = moved * (p.nu + 1) * shrink
        bend = weight * (1 - 2 * r * r * shrink)
        a = k * (p.rho * p.phi * rate - z)
        b = -k * p.rho * rate
        plus = max(bend, 0.0)
        onward = -weight * r * b - eta * rate
        own = max(weight * r * k * z + (bend - plus) * (k * z) ** 2, 0.0)
        slope[t] = carried_slope + weight * r * k * z - moved - p.phi * onward
        diagonal[t] = carried + (p.phi * rate) ** 2 + plus * a * a + own
        beside[t] = plus * a * b - p.phi * rate**2
        carried_slope = onward
        carried = rate**2 + plus * b * b
    slope[n] = carried_slope
    diagonal[n] = carried
    for t in range(len(series.signal)):
        if not math.isnan(series.signal[t]):
            e, reach = _signal_error(series.signal[t], y[t], inverse[t], p)
            weight = (SIGNAL_NU + 1) / (SIGNAL_NU + e * e + 0.5)
            slope[t] += weight * e * reach
            diagonal[t] += weight * weight * reach * reach * (SIGNAL_NU - 1) / (SIGNAL_NU + 1)
    for t in range(n):
        diagonal[t] = 1 / diagonal[t]
        diagonal[t + 1] -= beside[t] * beside[t] * diagonal[t]
        beside[t] *= diagonal[t]
        slope[t + 1] -= beside[t] * slope[t]
    diagonal[n] = 1 / diagonal[n]
    slope[n] *= diagonal[n]
    for t in range(n - 1, -1, -1):
        slope[t] = slope[t] * diagonal[t] - beside[t] * slope[t + 1]
    for t in range(n + 1):
        out.mean[t] += around[t]
        out.scale[t] = math.sqrt(diagonal[t])
    return sum_of_logs(out.scale)


@lean
def path_of(gaussian: Gaussian, u: np.ndarray, h: np.ndarray) -> None:
    gap = 0.0
    for t in range(len(h) - 1, -1, -1):
        gap = gaussian.scale[t] * u[t] - gaussian.below[t] * gap
        h[t] = gaussian.mean[t] + gap


@lean
def standardised(gaussian: Gaussian, h: np.ndarray, u: np.ndarray) -> None:
    """The inverse of `path_of`."""
    later = 0.0
    for t in range(len(h) - 1, -1, -1):
        gap = h[t] - gaussian.mean[t]
        u[t] = (gap + gaussian.below[t] * later) / gaussian.scale[t]
        later = gap
