"""A book's volatility as its lines see it, day by day, from the days before only.

The summed profit and loss is slow to show a leg that turns wild, or a hedge that breaks. Each
line's own volatility, with the recent covariance of their residuals, shows it sooner.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

_OWN = {5: 0.45, 20: 0.4, 250: 0.15}
"""The half-lives, in days, of a line's variance, and the weight of each."""
_JOINT = {10: 0.5, 60: 0.5}
"""The same for the covariance of the residuals."""
_MOST_NEWS = 3.0
"""A move counts as no more than this many standard deviations, since one jump is no new regime."""
_MEMORY, _BLOCK = 250, 250
_SPANS, _RARITY = (5, 8, 12, 17, 23, 30, 40, 55, 75), 7.0
"""How many days ago a break may have been, and the log odds against each."""


class View(NamedTuple):
    """By row: the next row's standard deviation, and the chance that correlations have broken."""

    volatility: np.ndarray
    broken: np.ndarray


def view_of_lines(returns: np.ndarray, exposure: np.ndarray) -> View:
    after = np.sqrt(_variances(returns))
    before = np.vstack([after[:1], after[:-1]])
    residuals = np.divide(returns, before, np.zeros_like(returns), where=before > 0).clip(
        -_MOST_NEWS, _MOST_NEWS
    )
    variance, broken = np.empty((2, len(returns)))
    for start in range(0, len(returns), _BLOCK):
        days = np.arange(start, min(start + _BLOCK, len(returns)))
        past = np.arange(max(0, start - _MEMORY), days[-1] + 1)
        age = days[:, None] - past
        squares = ((after[days] * exposure) @ residuals[past].T) ** 2
        kernels = [0.5 ** (age.clip(0) / life) * ((age >= 0) & (age < _MEMORY)) for life in _JOINT]
        means = [(kernel * squares).sum(axis=1) / kernel.sum(axis=1) for kernel in kernels]
        usual = np.average(means, axis=0, weights=list(_JOINT.values()))
        variance[days], broken[days] = _since_a_break(squares, age, usual)
    return View(np.sqrt(variance), broken)


def _since_a_break(
    squares: np.ndarray, age: np.ndarray, usual: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean square since a break, as far as one is likely, or else `usual`; and that chance.

    The Normal likelihood is tempered, so that a few days from a fat tail are not a break.
    """
    known = (age >= 0) & (age < _MEMORY)
    total, days = (squares * known).sum(axis=1).clip(1e-300), known.sum(axis=1)
    means, scores = [usual], [np.zeros(len(usual))]
    for span in _SPANS:
        since = (squares * (known & (age < span))).sum(axis=1).clip(1e-300) / span
        rest = (days - span).clip(1)
        before = (total - since * span).clip(1e-300) / rest
        gain = days * np.log(total / days) - span * np.log(since) - rest * np.log(before)
        means.append(since)
        scores.append(np.where((rest > 2 * span) & (since > before), gain / 4 - _RARITY, -np.inf))
    chances = softmax(scores, axis=0)
    return (chances * means).sum(axis=0), 1 - chances[0]


def _variances(returns: np.ndarray) -> np.ndarray:
    """Each line's, after each day. An average that is still young weighs its few days alike."""
    rates, weights = 1 - 0.5 ** (1 / np.array(list(_OWN))), np.array(list(_OWN.values()))
    means, found = np.zeros((len(rates), returns.shape[1])), np.zeros_like(returns)
    for day, row in enumerate(returns):
        seasoned = day > _SPANS[3] and found[day - 1] > 0
        news = np.where(seasoned, np.minimum(row**2, _MOST_NEWS**2 * found[day - 1]), row**2)
        means += np.maximum(rates, 1 / (day + 1))[:, None] * (news - means)
        found[day] = weights @ means
    return found
