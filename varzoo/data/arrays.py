"""What users hold in Python, as pandas and as numbers. `what` names the values in messages."""

from typing import Any

import numpy as np
import pandas as pd

from varzoo.errors import InputError, printable


def as_pandas(data: Any, what: str) -> pd.Series | pd.DataFrame:
    """From a Series, DataFrame, DataArray, array or list. Masked values become NaN."""
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        reader = f"read_{what}" if what in ("losses", "signals") else "read_returns"
        raise InputError(f"Expected {what}, and got a file name. Read it with {reader}() first.")
    if hasattr(data, "dims") and hasattr(data, "to_pandas") and getattr(data, "ndim", 1) in (1, 2):
        data = data.to_pandas()
    if isinstance(data, pd.Series | pd.DataFrame):
        return data
    try:
        if np.ma.isMaskedArray(data):
            data = np.ma.filled(data * 1.0, np.nan)
        array = np.asarray(data)
    except (TypeError, ValueError):
        array = np.empty(())
    if array.ndim not in (1, 2):
        raise InputError(f"Expected {what} as a Series, DataFrame, array or list of numbers.")
    if array.ndim == 1:
        return pd.Series(array)
    return pd.DataFrame(array)


def as_numbers(frame: pd.DataFrame, what: str) -> np.ndarray:
    """A copy of the table's values, with NaN for a missing one."""
    if frame.shape[1] == 0:
        raise InputError("The table has no columns.")
    try:
        if any(dtype.kind in "bcmM" for dtype in frame.dtypes):
            raise TypeError("dates, booleans or complex numbers")
        return np.array(frame.to_numpy(dtype=float, na_value=np.nan), order="C")
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The {what} must be real numbers ({printable(error)}). Put dates in the index."
        ) from None


def log_returns(prices: np.ndarray) -> np.ndarray:
    return np.diff(np.log(prices))
