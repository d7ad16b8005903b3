"""Whether a user's `forecasts` sees the day that it forecasts."""

from dataclasses import replace
from itertools import islice

import numpy as np

from varzoo.contract.protocol import Model
from varzoo.data.observations import Observations
from varzoo.errors import InputError
from varzoo.inference.draws import Draws

_DAYS = 3
"""A look ahead shows on the first days if at all, and each day tried costs a run of `forecasts`."""
_SHOCK = 10.0
"""The coming values are made so many times larger, so that a forecast that sees them must move."""


class LooksAhead(InputError):
    """A model's forecast changes with what had not happened yet."""


def check_causal(model: Model, draws: Draws, data: Observations, later: Observations) -> None:
    """Change a day and all after it. Its forecast may move no more than it does between runs."""
    for day in {0, min(_DAYS, len(later)) - 1}:

        def forecast(rows: Observations, day: int = day) -> np.ndarray:
            law = next(islice(model.forecasts(draws, data, rows), day, None), None)
            return np.zeros(2) if law is None else np.median(law.quantile([0.01, 0.99]), axis=0)

        first = forecast(later)
        again = forecast(later)
        noise = 0 if np.array_equal(first, again) else np.abs(first - again) + 0.02 * np.ptp(first)
        if (
            np.abs(forecast(_changed(later, day, data)) - first) > 5 * noise + 1e-9 * data.scale
        ).any():
            raise LooksAhead(
                f"{model.label}.forecasts looks ahead: a day's forecast changes with that day's "
                "own value or signals, or with later ones. Yield each distribution before you use "
                "its row."
            )


def _changed(later: Observations, day: int, data: Observations) -> Observations:
    coming = np.arange(len(later)) >= day
    values = np.where(coming, -_SHOCK * (np.abs(later.values) + data.scale), later.values)
    signals = later.signals
    if signals is not None:
        signals = signals.mul(np.where(coming, _SHOCK, 1), axis=0)
    return replace(later, values=values, signals=signals)
