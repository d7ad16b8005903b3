"""exp and the Normal cdf, written so that a loop around them compiles to SIMD instructions."""

import math
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import erfcx

from varzoo._compiling import compiled

PEAK = 1 / math.sqrt(2 * math.pi)
"""The standard Normal density at zero."""
_LOG2_E = 1 / math.log(2)
_LN2_HIGH = 6.93147180369123816490e-01
_LN2_LOW = 1.90821492927058770002e-10
"""ln 2 in two parts, as Cody and Waite split it, so that k times the first is exact."""
_ROUNDER = 1.5 * 2**52
"""Adding this rounds a double to a whole number, which is left in its low bits."""
_TAYLOR = tuple(1 / math.factorial(k) for k in range(14))
"""Of exp. Fourteen terms reach double precision within ln 2 / 2 of zero."""
_FLOOR_32 = np.float32(-80)
"""Keeps products with small weights clear of subnormal numbers in single precision."""
_ROUNDER_32 = np.float32(1.5 * 2**23)
_TAYLOR_32 = tuple(np.float32(math.log(2) ** k * _TAYLOR[k]) for k in range(6))


_PIVOT = 3.75
"""Shepherd and Laframboise's choice, under which the series converges fastest."""


def _smooth_part(t: Any) -> Any:
    """erfc(x) exp(x²) (1 + 2x) with t = (x − 3.75) / (x + 3.75) (Shepherd and Laframboise)."""
    x = _PIVOT * (1 + t) / (1 - t)
    return erfcx(x) * (1 + 2 * x)


_ERFC: tuple[float, ...] = tuple(chebyshev.cheb2poly(chebyshev.chebinterpolate(_smooth_part, 21)))


def _exp_negative(x: float) -> float:
    """exp(x) for x ≤ 0 to within two units in the last place, floored at exp(−500).

    Free of calls and branches, so a loop around it compiles to SIMD instructions, which a loop
    around libm's exp does not. Writes x = k ln 2 + r and sums the series of exp(r). The floor
    keeps products with small weights clear of subnormal numbers, which are slow on Intel chips.
    """
    x = x if x > -500.0 else -500.0
    shifted = x * _LOG2_E + _ROUNDER  # leaves k in the low bits
    k = shifted - _ROUNDER
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    c = _TAYLOR
    r2 = r * r
    r4 = r2 * r2
    low = (c[2] + r * c[3]) + r2 * (c[4] + r * c[5])
    middle = (c[6] + r * c[7]) + r2 * (c[8] + r * c[9])
    high = (c[10] + r * c[11]) + r2 * (c[12] + r * c[13])
    series = 1.0 + (r + r2 * (low + r4 * (middle + r4 * high)))
    power_of_two = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    return series * power_of_two


def _rough_exp2(x: np.float32) -> np.float32:
    """2^x for x ≤ 0 in single precision, to a relative error under 4e-6, floored at 2^−80."""
    x = x if x > _FLOOR_32 else _FLOOR_32
    shifted = x + _ROUNDER_32
    r = x - (shifted - _ROUNDER_32)
    c = _TAYLOR_32
    series = c[0] + r * (c[1] + r * (c[2] + r * (c[3] + r * (c[4] + r * c[5]))))
    return series * np.int32((np.float32(shifted).view(np.int32) + 127) << 23).view(np.float32)


# Reassociation would cancel the rounding trick, so only fused multiply-adds are allowed.
rough_exp2 = compiled(_rough_exp2, fastmath={"contract"}, forceinline=True)
exp_negative = compiled(_exp_negative, fastmath={"contract"}, forceinline=True)


def _normal_cdf(z: float) -> float:
    """Φ(z), to a relative error under 1e-12 down to z = −31."""
    x = abs(z) * math.sqrt(0.5)
    x = 40.0 if x > 40.0 else x
    t = (x - _PIVOT) / (x + _PIVOT)
    even = 0.0
    odd = 0.0
    for k in range(20, -1, -2):
        even = even * (t * t) + _ERFC[k]
        odd = odd * (t * t) + _ERFC[k + 1]
    tail = exp_negative(-0.5 * z * z) * (even + t * odd) / (2 + 4 * x)
    return tail if z < 0 else 1 - tail


normal_cdf = compiled(_normal_cdf, fastmath={"contract"}, forceinline=True)
