"""The signal that measures each day's volatility: a realised variance, or else the range."""

import re

import numpy as np

from varzoo.data.alignment import RANGE
from varzoo.data.observations import Observations
from varzoo.data.text.vocabulary import words
from varzoo.models.volatility.ohlcv_features import fresh

_REALISED = re.compile(r"reali[sz]ed|(?:med|min)?rv\d*|rvol|bpv\d*|bv|rk\d*")
_FEWEST = 20
"""A signal has four parameters of its own, which fewer values could not inform."""


def measure_of(data: Observations) -> str | None:
    """The name of the signal to read, if one has enough values."""
    names = [] if data.signals is None else list(data.signals)
    realised = [k for k in names if any(map(_REALISED.fullmatch, words(str(k))))]
    usable = (k for k in [*realised, RANGE] if k in names)
    return next((k for k in usable if np.isfinite(logs_of(data, k)).sum() >= _FEWEST), None)


def logs_of(data: Observations, name: str) -> np.ndarray:
    """NaN where it is missing, not positive, or the same as the day before, or the price is."""
    assert data.signals is not None
    return np.where(data.values == 0, np.nan, np.log(fresh(data.signals[name].to_numpy(), 0)))
