"""Returns for the days on which a holding has none of its own."""

from collections.abc import Callable
from typing import NamedTuple
from zlib import crc32

import numpy as np
from scipy.special import betaln, softmax, stdtrit

MIN_OVERLAP = 20
MOST_STOOD_IN = 0.05
"""A day is real if stand-ins give no more than this share of the book."""
_MOST_CANDIDATES = 200
_TAILS = np.array([3.0, 4.0, 5.0, 7.0, 12.0, 30.0])
Noise = Callable[[np.ndarray, int], np.ndarray]
"""From a line's own residuals, the noise for so many of its missing days."""


class StandIn(NamedTuple):
    """`beta` times the returns of column `peer`, or of the peers' average if that is None.

    `spread` is that of its residuals on its own days, or NaN if they are too few. `noise` was added
    on the other days.
    """

    peer: int | None
    beta: float
    spread: float
    noise: np.ndarray


def fill(returns: np.ndarray, peers: np.ndarray, make_noise: Noise) -> dict[int, StandIn]:
    """Fill each NaN in place, and say with what. `peers` marks the columns that may stand in.

    A column follows the peer that it is most correlated with, or the peers' average. Noise like its
    own residuals is added, since a slope alone would lose the part of its risk that is its own.
    """
    known = ~np.isnan(returns)
    if known.all():
        return {}
    whole = peers & known.all(axis=0)
    pool = whole if whole.any() else peers
    total, count = np.nansum(returns[:, pool], axis=1), known[:, pool].sum(axis=1)
    singles = np.flatnonzero(whole)[:_MOST_CANDIDATES]
    candidates = np.column_stack([np.zeros(len(returns)), returns[:, singles]])
    found = {}
    for column in np.flatnonzero(~known.all(axis=0)).tolist():
        own, y = known[:, column], np.nan_to_num(returns[:, column])
        candidates[:, 0] = (total - pool[column] * y) / (count - (pool[column] & own)).clip(1)
        if own.sum() < MIN_OVERLAP:
            beta = float(peers[column])
            returns[~own, column] = beta * candidates[~own, 0]
            found[column] = StandIn(None, beta, np.nan, np.zeros((~own).sum()))
            continue
        x, y = candidates[own] - candidates[own].mean(axis=0), y[own] - y[own].mean()
        products, squares = y @ x, np.einsum("ij,ij->j", x, x).clip(1e-300)
        explained = products**2 / squares
        best = int(np.argmax(explained))
        best = best if best or len(singles) != 1 else 1  # the average of one is that one
        beta = float(products[best] / squares[best])
        residuals, fitted = y - beta * x[:, best], beta * candidates[~own, best]
        noise = make_noise(residuals, len(fitted))
        returns[~own, column] = (fitted + noise).clip(-0.99)
        peer = int(singles[best - 1]) if best else None
        found[column] = StandIn(peer, beta, float(residuals.std()), returns[~own, column] - fitted)
    return found


def student_noise(residuals: np.ndarray, days: int) -> np.ndarray:
    """Student-t values with the residuals' spread and likeliest tail, in a fixed random order.

    A few months' residuals, used over and over, would have no day worse than their worst. The
    values are evenly spaced quantiles, so they bring no luck of their own.
    """
    if not (spread := residuals.std()) > 1e-12:
        return np.zeros(days)
    scales = np.sqrt((_TAILS - 2) / _TAILS)
    kernels = np.log1p((residuals[:, None] / spread / scales) ** 2 / _TAILS).sum(axis=0)
    norms = np.log(scales * np.sqrt(_TAILS)) + betaln(0.5, _TAILS / 2)
    nu = 1 / (softmax(-(_TAILS + 1) / 2 * kernels - len(residuals) * norms) @ (1 / _TAILS))
    values = spread * np.sqrt((nu - 2) / nu) * stdtrit(nu, (np.arange(days) + 0.5) / days)
    # RandomState's stream is frozen, so a saved book means the same in every NumPy.
    return np.random.RandomState(crc32(np.signbit(residuals).tobytes())).permutation(values)
