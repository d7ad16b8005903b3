"""The log posteriors, up to a constant, of the tail models: GPD, baselines and spline body.

Each takes the point `x`, its `data`, and `work`, scratch space as long as the data.
"""

import math

import numpy as np

from varzoo._compiling import lean
from varzoo.inference.kernels.numerics import sum_of_logs

PARETO, EXPONENTIAL, GAMMA, NORMAL, CAUCHY, STUDENT_T, SPLINE = range(7)

NU_SHAPE = 2.0
NU_RATE = 0.1
"""The Student-t baseline has nu − 2 ~ Gamma(NU_SHAPE, NU_RATE)."""

_FAR = 40.0
"""No coordinate, each a shape or a logarithm, goes further from zero, so nothing overflows."""


@lean
def log_posterior(
    law: int, x: np.ndarray, data: np.ndarray, prior: np.ndarray, work: np.ndarray
) -> float:
    """Row i of `prior` is (mean, sd, least, most) of a truncated Normal prior on x[i]."""
    total = 0.0
    for i in range(len(x)):
        if not max(prior[i, 2], -_FAR) < x[i] < min(prior[i, 3], _FAR):
            return -np.inf
        total -= 0.5 * ((x[i] - prior[i, 0]) / prior[i, 1]) ** 2
    if law == PARETO:
        return total + _pareto(x[0], x[1], data, work)
    if law == SPLINE:
        return total + _spline(x, data)
    if law == EXPONENTIAL:
        return total + _gamma(1.0, x[0], data)
    if law == GAMMA:
        return total + _gamma(math.exp(x[1]), x[0], data)
    if law == NORMAL:
        return total + _normal(x[0], x[1], data)
    if law == CAUCHY:
        return total + _student_t(1.0, x[0], x[1], data, work)
    excess = math.exp(x[2])
    total += NU_SHAPE * x[2] - NU_RATE * excess
    return total + _student_t(2 + excess, x[0], x[1], data, work)


@lean
def _pareto(xi: float, log_sigma: float, excesses: np.ndarray, work: np.ndarray) -> float:
    """The excesses are sorted, so the last one decides whether all lie in the support."""
    n = len(excesses)
    slope = xi * math.exp(-log_sigma)
    if n and 1 + slope * excesses[n - 1] <= 0:
        return -np.inf
    if abs(xi) < 1e-8:
        total = 0.0
        for i in range(n):
            total += excesses[i]
        return -n * log_sigma - total * math.exp(-log_sigma)
    for i in range(n):
        work[i] = 1 + slope * excesses[i]
    return -n * log_sigma - (1 + 1 / xi) * sum_of_logs(work)


@lean
def _spline(step: np.ndarray, data: np.ndarray) -> float:
    """`data` is n, each bin's width, then each bin's sum of the shares of it that values passed."""
    bins = len(step)
    height = 1.0
    mass = 0.0
    total = 0.0
    for k in range(bins):
        growth = math.expm1(step[k])
        mass += data[1 + k] * height * (growth / step[k] if step[k] != 0 else 1.0)
        height *= 1 + growth
        total += step[k] * data[1 + bins + k]
    return total - data[0] * math.log(mass)


@lean
def _gamma(shape: float, log_mean: float, data: np.ndarray) -> float:
    """`data` is n, Σ y and Σ log y. The mean and the shape are nearly independent."""
    log_rate = math.log(shape) - log_mean
    constant = shape * log_rate - math.lgamma(shape)
    return data[0] * constant - math.exp(log_rate) * data[1] + (shape - 1) * data[2]


@lean
def _normal(loc: float, log_scale: float, data: np.ndarray) -> float:
    """`data` is n, the mean and the variance."""
    squares = data[2] + (data[1] - loc) ** 2
    return -data[0] * (log_scale + 0.5 * squares * math.exp(-2 * log_scale))


@lean
def _student_t(nu: float, loc: float, log_scale: float, y: np.ndarray, work: np.ndarray) -> float:
    precision = math.exp(-2 * log_scale) / nu
    for i in range(len(y)):
        work[i] = 1 + precision * (y[i] - loc) ** 2
    constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - 0.5 * math.log(nu) - log_scale
    return len(y) * constant - (nu + 1) / 2 * sum_of_logs(work)
