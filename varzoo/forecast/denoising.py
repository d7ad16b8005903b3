"""Taking the scatter of simulation out of a risk measure's posterior draws.

A draw's measure over several days comes from a few thousand paths, whose luck can outweigh all the
uncertainty about the parameters. Most of the true scatter follows from each draw's exact one-day
distribution, so it is found by regression, which averages the luck away. What the regression
leaves is shrunk until it has only the variance that is not luck.
"""

from collections.abc import Callable

import numpy as np

from varzoo.risk.distribution import Distribution
from varzoo.risk.empirical import Empirical
from varzoo.risk.interleaved import Interleaved

_QUANTILES = (0.001, 0.01, 0.05, 0.5, 0.95, 0.99)
"""These summarise a draw's first day. They lie mostly in the tails, where risk is decided."""
_DRAWS_PER_PREDICTOR = 15
"""With fewer draws for each predictor, the regression would fit the noise that it is to remove."""
_OUTLYING = 4.0
"""In standard deviations, estimated by the median. What lies beyond is left as it is."""


def predictors_of(daily: Distribution) -> np.ndarray:
    """Exact summaries of each draw's first day, the most telling first."""
    if isinstance(daily, Interleaved):  # each model of a stack gets a regression of its own
        from scipy.linalg import block_diag

        rows = [np.flatnonzero(daily.chosen == k) for k in range(len(daily.parts))]
        own = [
            predictors_of(part.take(r)) for part, r in zip(daily.parts, rows, strict=True) if len(r)
        ]
        return block_diag(*own)[np.argsort(np.concatenate(rows))]
    quantiles = daily.quantile(_QUANTILES)
    columns = [
        quantiles[:, 1],
        daily.mean(),
        daily.variance() ** 0.5,
        *np.delete(quantiles.T, 1, 0),
    ]
    usable = [c for c in columns if np.isfinite(c).all() and np.ptp(c) > 1e-9 * np.abs(c).max()]
    usable = [(c - np.median(c)) / _spread(c - np.median(c), c.std()) for c in usable]
    usable = usable[: len(daily) // _DRAWS_PER_PREDICTOR]
    return np.column_stack([np.ones(len(daily)), *usable]).clip(-2 * _OUTLYING, 2 * _OUTLYING)


def without_noise(
    measure: Callable[[Distribution], np.ndarray], simulated: Empirical, predictors: np.ndarray
) -> np.ndarray:
    """`measure(simulated)`, of shape (draws, m), with the spread it would have on endless paths."""
    values = measure(simulated)
    if len(values) < 2 * _DRAWS_PER_PREDICTOR:
        return values
    # Two halves of the paths differ by twice the error of the whole.
    errors = np.subtract(*map(measure, _halves(simulated))) / 2
    axes, sizes, _ = np.linalg.svd(predictors, full_matrices=False)
    basis = axes[:, sizes > 1e-6 * sizes[0]]
    return np.column_stack([_shrunk(*pair, basis) for pair in zip(values.T, errors.T, strict=True)])


def _halves(simulated: Empirical) -> list[Empirical]:
    """Each row's outcomes dealt at random into two, which leaves them sorted."""
    rows, paths = simulated.outcomes.shape
    deal = np.random.default_rng(0).permutation(paths) % 2 == 0
    shifts = np.random.default_rng(1).integers(paths, size=rows)
    first = np.lib.stride_tricks.sliding_window_view(np.tile(deal, 2), paths)[shifts]
    return [Empirical(simulated.outcomes[side].reshape(rows, -1)) for side in (first, ~first)]


def _shrunk(values: np.ndarray, errors: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """`basis` has orthonormal columns that span the predictors."""
    if not (np.isfinite(values).all() and np.isfinite(errors).all() and errors.any()):
        return values
    fitted = basis @ (values.clip(*np.quantile(values, [0.002, 0.998])) @ basis)
    for _ in range(6):
        limit = _OUTLYING * _spread(values - fitted, errors.std())
        fitted += basis @ ((values - fitted).clip(-limit, limit) @ basis)
    left = (values - fitted).clip(-limit, limit)
    noise = np.mean(errors.clip(-limit, limit) ** 2)
    real = 1 - noise / max(np.mean(left**2), 1e-300)
    # Both variances are estimates, and a gap within their error is no sign of anything real.
    kept = np.sqrt(real) if real > 2 / np.sqrt(len(values) - basis.shape[1]) else 0.0
    return values - (1 - kept) * left


def _spread(deviations: np.ndarray, otherwise: float) -> float:
    return 1.4826 * float(np.median(np.abs(deviations))) or otherwise
