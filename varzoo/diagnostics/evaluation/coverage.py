"""Tests of how often exceptions come, and whether one follows another."""

from typing import Any

import numpy as np
from scipy import special

from varzoo.diagnostics.evaluation.simulation import (
    UNTESTABLE,
    Hits,
    Outcome,
    at_least,
    chi2_p,
    upper_p,
)


def binomial(hits: Hits, alpha: float) -> Outcome:
    """The probability of a count of exceptions no likelier than the one seen."""
    count = len(hits.day)
    log_mass = _log_binomial(hits.n, alpha)
    return Outcome(count, _exact_p(-log_mass[count], -log_mass, log_mass), "exact")


def kupiec(hits: Hits, alpha: float) -> Outcome:
    """The likelihood ratio of the observed rate of exceptions against `alpha`."""
    ratios = _rate_ratio(np.arange(hits.n + 1), hits.n, alpha)
    return _exact_ratio_test(ratios[len(hits.day)], ratios, _log_binomial(hits.n, alpha))


def first_failure(hits: Hits, alpha: float) -> Outcome:
    """Kupiec's ratio on the days up to the first exception, or on all days if none came."""
    waits = np.arange(1, hits.n + 1)
    ratios = np.append(_rate_ratio(1, waits, alpha), _rate_ratio(0, hits.n, alpha))
    log_mass = np.arange(hits.n + 1) * np.log1p(-alpha)
    log_mass[:-1] += np.log(alpha)
    first = hits.day[0] if len(hits.day) else hits.n
    return _exact_ratio_test(ratios[first], ratios, log_mass)


def independence(hits: Hits) -> Outcome:
    """Christoffersen's ratio of a Markov chain against independent days.

    Given the count, every arrangement of independent exceptions is equally likely, and the ratio
    depends only on the number of runs and the states of the two end days. Counting arrangements
    therefore gives an exact p-value, whatever the true rate.
    """
    n = hits.n
    count = len(hits.day)
    if count in (0, n):
        return UNTESTABLE
    runs, first, last = (axis.ravel() for axis in np.mgrid[1 : count + 1, :2, :2])
    calm_runs = runs + 1 - first - last
    possible = (calm_runs >= 1) & (calm_runs <= n - count)
    runs, first, last, calm_runs = (axis[possible] for axis in (runs, first, last, calm_runs))
    ways = _log_choose(count - 1, runs - 1) + _log_choose(n - count - 1, calm_runs - 1)
    ratios = _markov_ratio(n, count, runs, first, last)
    return _exact_ratio_test(_dependence(hits)[0], ratios, ways - _log_choose(n, count))


def conditional_coverage(hits: Hits, null: Hits, alpha: float) -> Outcome:
    """The sum of Kupiec's ratio and Christoffersen's."""
    (ratio,), simulated = (
        _rate_ratio(each.total(), each.n, alpha) + _dependence(each) for each in (hits, null)
    )
    return Outcome(ratio, upper_p(ratio, simulated), "simulated", chi2_p(ratio, 2))


def _dependence(hits: Hits) -> np.ndarray:
    count = hits.total()
    runs = count - hits.total(among=hits.pairs(1)[0][0])
    first, last = (hits.total(hits.day == day) for day in (0, hits.n - 1))
    return _markov_ratio(hits.n, count, runs, first, last)


def _markov_ratio(n: int, count: Any, runs: Any, first: Any, last: Any) -> np.ndarray:
    # nij counts the days in state j that follow one in state i, where 1 is an exception.
    n11 = count - runs
    n01 = runs - first
    n10 = runs - last
    n00 = n - 1 - n11 - n01 - n10
    gain = _best_fit(n01, n00) + _best_fit(n11, n10) - _best_fit(n01 + n11, n00 + n10)
    return np.maximum(2 * gain, 0.0)


def _rate_ratio(count: Any, n: Any, alpha: float) -> np.ndarray:
    gain = _best_fit(count, n - count) - count * np.log(alpha) - (n - count) * np.log1p(-alpha)
    return np.maximum(2 * gain, 0.0)


def _best_fit(ones: Any, zeros: Any) -> np.ndarray:
    """The maximised Bernoulli log-likelihood."""
    days = np.maximum(ones + zeros, 1)
    return special.xlogy(ones, ones / days) + special.xlogy(zeros, zeros / days)


def _log_choose(n: Any, k: Any) -> np.ndarray:
    return special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)


def _log_binomial(n: int, alpha: float) -> np.ndarray:
    counts = np.arange(n + 1)
    return _log_choose(n, counts) + counts * np.log(alpha) + (n - counts) * np.log1p(-alpha)


def _exact_p(observed: float, values: np.ndarray, log_mass: np.ndarray) -> float:
    return min(1.0, float(np.exp(log_mass[at_least(values, observed)]).sum()))


def _exact_ratio_test(ratio: float, ratios: np.ndarray, log_mass: np.ndarray) -> Outcome:
    return Outcome(ratio, _exact_p(ratio, ratios, log_mass), "exact", chi2_p(ratio, 1))
