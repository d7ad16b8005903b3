"""Small compiled pieces that the kernels share."""

import math

import numpy as np

from varzoo._compiling import lean, lean_inner


@lean
def sum_of_logs(x: np.ndarray) -> float:
    """Σ log x for positive x, at one logarithm per 512: exponents add and mantissas multiply."""
    total = 0.0
    for start in range(0, len(x), 512):
        block = x[start : start + 512]
        exponents = 0
        for i in range(len(block)):
            exponents += int(np.float64(block[i]).view(np.int64) >> 52) - 1023
        product = 1.0
        whole = len(block) // 4 * 4
        for i in range(0, whole, 4):  # in fours, so that few multiplications wait for the last
            first = _mantissa(block[i]) * _mantissa(block[i + 1])
            product *= first * (_mantissa(block[i + 2]) * _mantissa(block[i + 3]))
        for i in range(whole, len(block)):
            product *= _mantissa(block[i])
        total += math.log(product) + exponents * math.log(2)
    return total


@lean_inner
def _mantissa(x: float) -> float:
    bits = np.float64(x).view(np.int64)
    return np.int64((bits & (2**52 - 1)) | (1023 << 52)).view(np.float64)


@lean
def log_gamma_variate(shape: float, rng: np.random.Generator) -> float:
    """The log of a Gamma(shape, 1) variate, finite even where the variate would underflow."""
    if shape >= 1:
        return math.log(rng.standard_gamma(shape))
    return math.log(rng.standard_gamma(shape + 1)) - rng.standard_exponential() / shape


@lean
def accepts(log_ratio: float, rng: np.random.Generator) -> bool:
    """The Metropolis-Hastings decision. A ratio of NaN is a rejection."""
    return log_ratio >= 0 or log_ratio > -rng.standard_exponential()
