"""Each day's cluster given a draw of the random measure, which is why no fit stores labels."""

import numpy as np

from varzoo._compiling import compiled
from varzoo.risk.numerics.special import exp_negative


@compiled
def expected_parameters(
    y: np.ndarray, weight: np.ndarray, mu: np.ndarray, sd: np.ndarray
) -> np.ndarray:
    """Each day's posterior mean of mu (row 0) and of sd² (row 1), with its label summed out."""
    out = np.zeros((2, len(y)))
    days = len(y)
    for s in range(len(weight)):
        total = np.zeros(days)
        means = np.zeros(days)
        variances = np.zeros(days)
        for h in range(weight.shape[1]):
            mean = mu[s, h]
            variance = sd[s, h] ** 2
            peak = weight[s, h] / sd[s, h]
            rate = -0.5 / variance
            for t in range(days):
                density = peak * exp_negative(rate * (y[t] - mean) ** 2)
                total[t] += density
                means[t] += density * mean
                variances[t] += density * variance
        for t in range(days):
            out[0, t] += means[t] / (total[t] * len(weight))
            out[1, t] += variances[t] / (total[t] * len(weight))
    return out


def in_order_of_appearance(labels: np.ndarray) -> np.ndarray:
    """The one spelling of a partition: clusters numbered from 0 as their first days come."""
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return first.argsort().argsort()[inverse].astype(np.int32)
