"""The search for the partition that best separates outlying days from the rest."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

MAX_TAIL = 2500
"""The most days in either tail set, so that the search stays quick on a long series."""


class Score(NamedTuple):
    """Equation 15, for returns less m, in units that make the variance's posterior mean 1."""

    k1: float
    k2: float
    tau2: float
    nu0: float
    lambda0: float


def best_partition(y: np.ndarray, fitted: np.ndarray, score: Score, screen: bool) -> np.ndarray:
    """Label the days by the set they fall in, where `fitted` is each day's posterior mean.

    A day's posterior mean rises with its return, so the sets are stretches of the sorted returns:
    a lower tail, a middle and an upper tail, any of them empty, with the tails apart or as one.
    With `screen`, the days that pass Chauvenet's criterion stay in the middle.
    """
    order = np.argsort(y, kind="stable")
    days = len(y)
    ranked = y[order]
    columns = np.array([np.ones(days), ranked, fitted[order]])
    running = np.cumulative_sum(columns, axis=1, include_initial=True)
    cuts = np.concatenate([[0], 1 + np.flatnonzero(np.diff(ranked)), [days]])
    squares = y @ y, fitted @ fitted
    best = (np.inf, 0, days, False)
    below, above = np.minimum(_suspects(y) if screen else (days, days), MAX_TAIL)
    for low in cuts[(cuts <= below) & (cuts < days)]:
        high = cuts[(cuts > low) & (cuts >= days - above)]
        lower = running[:, [low]]
        upper = running[:, [days]] - running[:, high]
        middle = running[:, high] - lower
        for together, sets in (False, (lower, middle, upper)), (True, (lower + upper, middle)):
            scores = _scores(sets, days, squares, score)
            best = min(best, (scores.min(), low, high[scores.argmin()], together))
    _, first, stop, together = best
    labels = np.empty(days, int)
    labels[order] = np.repeat([0, 1, 0 if together else 2], [first, stop - first, days - stop])
    return labels


def _suspects(y: np.ndarray) -> tuple[int, int]:
    """How many low and high days fail Chauvenet's criterion, applied until no more do."""
    limit = -ndtri(0.25 / len(y))
    usual = y
    while (far := np.abs(usual - usual.mean()) > limit * usual.std()).any():
        usual = usual[~far]
    return int(np.sum(y < usual.min())), int(np.sum(y > usual.max()))


def _scores(
    sets: tuple[np.ndarray, ...], days: int, squares: tuple[float, float], score: Score
) -> np.ndarray:
    """Given a partition both estimates are conjugate, so each set's three sums are enough."""
    scatter = np.array(squares[0])
    distance = np.array(squares[1])
    count = np.array(0)
    for n, total, fitted in sets:
        mean = total / (n + 1 / score.tau2)
        scatter = scatter - mean * total
        distance = distance + mean * (n * mean - 2 * fitted)
        count = count + (n > 0)
    variance = (score.lambda0 + scatter / 2) / (score.nu0 + days / 2 - 1)
    fit = score.k1 * distance / days + score.k2 * (1 - variance) ** 2
    return fit + (1 - score.k1 - score.k2) * count
