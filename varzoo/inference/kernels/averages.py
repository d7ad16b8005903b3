"""Running averages of returns and signals, each from earlier days alone."""

import numpy as np

from varzoo._compiling import compiled

SEED_DAYS = 20
"""An average starts from the mean of this many first values, and counts that as so many days."""
_RATIO_RATE = 1 - 0.5 ** (1 / 400)
"""A signal's usual ratio to its proxy changes slowly, so it has a half-life of 400 days."""


@compiled
def running_averages(x: np.ndarray, rates: np.ndarray, seed: float) -> np.ndarray:
    """For each rate, the weighted mean before each day and after the last. NaN changes nothing.

    Weights are equal until the exponential ones take over.
    """
    out = np.empty((len(rates), len(x) + 1))
    for j in range(len(rates)):
        average = seed
        seen = SEED_DAYS
        for t in range(len(x)):
            out[j, t] = average
            if not np.isnan(x[t]):
                seen += 1
                average += (x[t] - average) * (rates[j] if rates[j] * seen > 1 else 1 / seen)
        out[j, len(x)] = average
    return out


@compiled
def complete_signal(
    signal: np.ndarray,
    proxy: np.ndarray,
    floor: np.ndarray,
    seeds: tuple[float, float],
    bounds: tuple[float, float],
) -> tuple[np.ndarray, np.ndarray]:
    """The signal with a value on every day, and whether that day's own value was used.

    `proxy` times the running ratio of the two, which starts from `seeds`, is the value to expect.
    It stands in where the signal is NaN or under the lower of `bounds` times that. Other values
    are held under the upper bound, and over `floor` times the ratio.
    """
    out = np.empty(len(signal))
    used = np.zeros(len(signal), np.bool_)
    own = seeds[0]
    theirs = seeds[1]
    seen = SEED_DAYS
    for t in range(len(signal)):
        expected = own / theirs * proxy[t]
        out[t] = expected
        used[t] = signal[t] >= bounds[0] * expected
        if used[t]:
            value = min(signal[t], bounds[1] * expected)
            seen = seen + 1
            out[t] = max(value, own / theirs * floor[t])
            rate = max(_RATIO_RATE, 1 / seen)
            own = own + (value - own) * rate
            theirs = theirs + (proxy[t] - theirs) * rate
    return out, used
