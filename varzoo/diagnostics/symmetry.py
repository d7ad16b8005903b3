"""Noticing that data is skewed, under a model that cannot be."""

import math

import numpy as np

from varzoo.contract.protocol import Model
from varzoo.data.observations import Observations
from varzoo.inference.draws import Draws
from varzoo.notes import Advice, Note

_FAR_SHARE = 0.1
"""The share of the values, furthest from the median, whose sides are counted."""
_LEAST_Z = 3.2
"""Symmetric data passes this many standard errors about once in 700 samples."""
_TAIL = 0.025
"""The tails are compared at the level of the regulators' ES."""
_LEAST_RATIO = 1.2
"""One tail must also reach this much further than the other: long samples show trivial skew."""
_SYMMETRIC_WITHIN = 0.01
"""A law is symmetric if its tails reach equally far, to within this share."""
_DRAWS = 4
"""A model that is symmetric is so under every draw, so a few will do."""


def skew_notes(model: Model, draws: Draws, data: Observations) -> list[Note]:
    """A note if the data is plainly skewed and the model's forecast is symmetric.

    The test counts on which side of the median the furthest tenth of the values lie. Fat tails and
    changing volatility leave that an even chance, whereas they make the sample skewness wild.
    """
    away = data.values - np.median(data.values)
    far = np.sign(away[np.abs(away) > np.quantile(np.abs(away), 1 - _FAR_SHARE)])
    if abs(far.sum()) <= _LEAST_Z * np.sqrt(len(far)):
        return []
    side = np.sign(far.sum())
    short, long = np.abs(np.quantile(side * away, [_TAIL, 1 - _TAIL]))
    if long < _LEAST_RATIO * short or not _is_symmetric(model, draws, data):
        return []
    heavy = "gains" if side == data.kind.gain_sign else "losses"
    note = Note(
        f"The data is skewed and {model.label} is symmetric: of the {len(far):,} values furthest "
        f"from the median, {np.sum(far == side):,} are on the side of {heavy}. So its VaR and ES "
        "can be off by more than their intervals show.",
        code="skew-not-modelled",
        subject=model.label,
        advice=Advice(
            python="DPMixture and GPDTail follow skew.",
            command="--model dp-mixture and --model gpd-tail follow skew.",
            needs="--model",
        ),
    )
    return [note]


def _is_symmetric(model: Model, draws: Draws, data: Observations) -> bool:
    few = draws.take(slice(None, None, math.ceil(len(draws) / _DRAWS)))
    low, middle, high = model.distribution(few, data).quantile([_TAIL, 0.5, 1 - _TAIL]).T
    return not np.any(np.abs(high + low - 2 * middle) > _SYMMETRIC_WITHIN * (high - middle))
