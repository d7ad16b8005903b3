"""Effective sample size and R-hat (Vehtari, Gelman, Simpson, Carpenter and Bürkner).

A copy of ArviZ's, under its names, for the kernels' stopping rule and for what commands print:
importing ArviZ takes longer than the default model's whole fit. `diagnose()` uses ArviZ itself, and
a test holds the two together. Draws have shape (chain, draw).
"""

import numpy as np
from scipy.special import ndtri

from varzoo.inference.sampling import FEWEST_DRAWS


def mcse(draws: np.ndarray) -> float:
    """The Monte Carlo standard error of the mean."""
    return float(draws.std(ddof=1) / np.sqrt(_effective_size(_halves(draws))))


def ess(draws: np.ndarray) -> float:
    return _effective_size(_normal_scores(_halves(draws)))


def rhat(draws: np.ndarray) -> float:
    """Rank-normalised: the larger of the draws' own, and that of their distance from the median."""
    if draws.shape[1] < FEWEST_DRAWS:
        return np.nan
    halves = _halves(draws)
    both = map(_normal_scores, (halves, np.abs(halves - np.median(halves))))
    return float(max(np.sqrt(_pooled_variance(z) / z.var(axis=1, ddof=1).mean()) for z in both))


def _halves(draws: np.ndarray) -> np.ndarray:
    half = draws.shape[1] // 2
    return np.vstack([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    _, places, ties = np.unique(draws, return_inverse=True, return_counts=True)
    ranks = ties.cumsum() - (ties - 1) / 2
    return ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))[places]


def _pooled_variance(chains: np.ndarray) -> float:
    return chains.var(axis=1).mean() + chains.mean(axis=1).var(ddof=1)


def _effective_size(chains: np.ndarray) -> float:
    """Geyer's rule: sum pairs of autocorrelations while positive, never letting one rise."""
    n = chains.shape[1]
    if chains.min() == chains.max():
        return float(chains.size)
    spectrum = np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * n)
    covariance = np.fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=0))[:n] / n
    correlation = 1 - (covariance[0] * n / (n - 1) - covariance) / _pooled_variance(chains)
    correlation[0] = 1
    pairs = correlation[: max((n - 1) // 2, 1) * 2].reshape(-1, 2).sum(axis=1)
    stop = int(np.argmax(np.append(pairs[:-1], 0) <= 0))
    last = correlation[2 * stop] if pairs[stop] >= 0 else max(correlation[2 * stop], 0)
    time = 2 * np.minimum.accumulate(pairs[:stop]).sum() - 1 + last
    return float(chains.size / max(time, 1 / np.log10(chains.size)))
