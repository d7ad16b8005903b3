"""Drawing every observation's component in a Normal mixture: the cost of a Gibbs sweep.

A label is found by placing a uniform among the running sums of the components' densities. Two
shortcuts make that fast, and neither changes the label's distribution:

- Components of negligible weight are replaced by a bound, the sum of their peak densities. Only a
  uniform that lands under the bound has them evaluated, and is then accepted or redrawn.
- The sums are first worked out roughly, in single precision and eight at a time, against the
  leading 17 bits of the uniform. Only if it falls within the error bound of a boundary are the
  remaining bits drawn and the sums worked out in full.
"""

import math

import numpy as np

from varzoo._compiling import compiled, fused, lean_inner
from varzoo.inference.kernels.numerics import sum_of_logs
from varzoo.risk.numerics.special import exp_negative, rough_exp2

_BLOCK = 510
"""Observations handled at once, so that their densities stay in the fastest cache."""
_NEGLIGIBLE = 5e-4
"""Below this weight / sd, on standardised data, bounding a density is cheaper than computing it."""
_BITS = 17
"""The leading bits of a uniform that place it roughly. One 53-bit draw serves three days."""
_MARGIN = np.float32(1e-4)
"""Bounds the rough sums' relative error, twice over, plus 2^−17 for the bits not yet drawn."""
_NARROWEST = 0.02
"""Rounding y and mu to single precision is within the margin if sd exceeds this times 1 + |mu|."""


@compiled
def allocate(
    y: np.ndarray,
    weight: np.ndarray,
    mu: np.ndarray,
    sd: np.ndarray,
    rng: np.random.Generator,
    stats: np.ndarray,
) -> np.ndarray:
    """Return labels drawn with P(h) ∝ weight_h N(y | mu_h, sd_h²), for y of about unit scale.

    Also sums (1, y, y²) by label into `stats`, of shape (components, 3).
    """
    peak = np.empty(len(weight))
    major = np.empty(len(weight), np.int32)
    count = 0
    rough = True
    bound = 1e-7  # the floor sends far outliers the careful way
    for h in range(len(weight)):
        peak[h] = weight[h] / sd[h]
        if peak[h] > _NEGLIGIBLE:
            major[count] = h
            count += 1
            rough &= sd[h] > _NARROWEST * (1 + abs(mu[h]))
        else:
            bound += peak[h]
    labels = np.empty(len(y), np.int32)
    sums = np.zeros((4 * len(weight), 3))
    edges = np.zeros((count + 1, _BLOCK + 2), np.float32)
    points = np.empty(_BLOCK, np.float32)
    uniform = np.empty(_BLOCK, np.float32)
    for start in range(0, len(y), _BLOCK):
        block = y[start : start + _BLOCK]
        chosen = labels[start : start + _BLOCK]
        size = len(block)
        for i in range(size):
            points[i] = block[i]
        for k in range(count):
            h = major[k]
            add_density(points[:size], peak[h], mu[h], sd[h], edges[k], edges[k + 1])
        _leading_bits(uniform, size, rng)
        _place(uniform, edges, np.float32(bound), chosen)
        for i in range(size):
            if rough and chosen[i] < count:
                h = major[np.uint32(chosen[i])]
            else:
                u = uniform[i] + rng.random() / 2**_BITS
                h = _place_exactly(block[i], u, bound, peak, mu, sd, rng)
            chosen[i] = h
            # Neighbours add to different copies, so that no addition waits for the one before.
            lane = np.uint32(4 * h + (i & 3))
            sums[lane, 0] += 1
            sums[lane, 1] += block[i]
            sums[lane, 2] += block[i] * block[i]
    for h in range(len(weight)):
        for j in range(3):
            stats[h, j] = (
                sums[4 * h, j] + sums[4 * h + 1, j] + sums[4 * h + 2, j] + sums[4 * h + 3, j]
            )
    return labels


@fused
def add_density(
    y: np.ndarray, peak: float, mu: float, sd: float, before: np.ndarray, after: np.ndarray
) -> None:
    """after = before + one component's density, roughly, and up to the factor √(2π)."""
    height = np.float32(peak)
    mean = np.float32(mu)
    rate = np.float32(-0.5 / (math.log(2) * sd * sd))
    for i in range(len(y)):
        gap = y[i] - mean
        after[i] = before[i] + height * rough_exp2(rate * gap * gap)


@lean_inner
def _leading_bits(uniform: np.ndarray, size: int, rng: np.random.Generator) -> None:
    """The first 17 bits of `size` uniforms: three from the 53 bits of each random double."""
    mask = 2**_BITS - 1
    unit = np.float32(2.0**-_BITS)
    for i in range(0, size, 3):
        bits = int(rng.random() * 2.0**53)
        for j in range(3):
            uniform[i + j] = np.float32(np.int32((bits >> (_BITS * j)) & mask)) * unit


@fused
def _place(uniform: np.ndarray, edges: np.ndarray, bound: np.float32, ranks: np.ndarray) -> None:
    """Count the edges below each uniform; one too near an edge gets an impossible rank."""
    total = edges[len(edges) - 1]
    impossible = np.int32(len(edges))
    for i in range(len(ranks)):
        ranks[i] = 0
    for k in range(1, len(edges)):
        edge = edges[k]
        for i in range(len(ranks)):
            whole = total[i] + bound
            gap = uniform[i] * whole - edge[i]
            margin = _MARGIN * whole
            ranks[i] += (
                np.int32(1) if gap > margin else (impossible if gap > -margin else np.int32(0))
            )


@lean_inner
def _place_exactly(
    y: float,
    u: float,
    bound: float,
    peak: np.ndarray,
    mu: np.ndarray,
    sd: np.ndarray,
    rng: np.random.Generator,
) -> int:
    whole = bound
    nearest = np.inf
    for h in range(len(peak)):
        exponent = 0.5 * ((y - mu[h]) / sd[h]) ** 2
        nearest = min(nearest, exponent) if peak[h] > 0 else nearest
        whole += peak[h] * math.exp(-exponent) if peak[h] > _NEGLIGIBLE else 0.0
    depth = u * whole
    for is_major in True, False:
        for h in range(len(peak)):
            if (peak[h] > _NEGLIGIBLE) == is_major:
                depth -= peak[h] * math.exp(-0.5 * ((y - mu[h]) / sd[h]) ** 2)
                if depth < 0:
                    return h
    # In the slack of the bound, so draw afresh: weighted reservoir sampling needs no array.
    total = 0.0
    chosen = 0
    for h in range(len(peak)):
        if peak[h] > 0:
            density = peak[h] * math.exp(nearest - 0.5 * ((y - mu[h]) / sd[h]) ** 2)
            total += density
            if rng.random() * total < density:
                chosen = h
    return chosen


@compiled
def log_likelihood(y: np.ndarray, weight: np.ndarray, mu: np.ndarray, sd: np.ndarray) -> float:
    """Σ log Σ_h weight_h N(y | mu_h, sd_h²), with the labels summed out, in full precision."""
    density = np.zeros(len(y))
    for h in range(len(weight)):
        peak = weight[h] / sd[h]
        rate = -0.5 / (sd[h] * sd[h])
        mean = mu[h]
        for i in range(len(y)):
            density[i] += peak * exp_negative(rate * (y[i] - mean) * (y[i] - mean))
    return sum_of_logs(density) - 0.5 * math.log(2 * math.pi) * len(y)
