"""Prices to log returns."""

from typing import Any

import numpy as np
import pandas as pd

from varzoo.data.arrays import as_numbers, as_pandas, log_returns
from varzoo.data.periods import instants
from varzoo.display import counted, quoted, when
from varzoo.errors import InputError, printable
from varzoo.notes import Note, warn


def to_returns(prices: Any) -> pd.Series | pd.DataFrame:
    """Turn prices into log returns, r_t = log(P_t / P_{t−1}).

    A missing price is never filled: the next return runs from the last known price, with a warning.

    Parameters
    ----------
    prices
        Positive prices: a Series, DataFrame, DataArray, array or list, with time down the rows.
        Dates in the index may come in any order; without dates, the oldest price comes first.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        Log returns as fractions, oldest first, each labelled as its later price is. A table gives a
        DataFrame, with NaN where an asset has no return.

    Examples
    --------
    >>> import varzoo as vz
    >>> vz.to_returns([100, 110, 99]).round(4).tolist()
    [0.0953, -0.1054]
    """
    data = as_pandas(prices, "prices")
    frame = _in_order(pd.DataFrame(data))
    values = _as_prices(frame)
    returns = np.full(values.shape, np.nan)
    holes = 0
    for source, target in zip(values.T, returns.T, strict=True):
        seen = np.flatnonzero(~np.isnan(source))
        target[seen[1:]] = log_returns(source[seen])
        holes += int((np.diff(seen) - 1).sum())
    if np.isnan(returns).all():
        raise InputError("A return needs at least two prices.")
    if holes:
        warn(
            Note(
                f"Skipped {counted(holes, 'missing price')}: a return across a gap is one period.",
                code="missing-prices",
            )
        )
    result = pd.DataFrame(returns, frame.index, frame.columns).dropna(how="all")
    if not isinstance(data, pd.Series):
        return result
    return result.iloc[:, 0].rename(data.name)


def _in_order(frame: pd.DataFrame) -> pd.DataFrame:
    index = frame.index
    if index.inferred_type == "string" and index.str.match(r"\d{1,2}[-/.]\d{1,2}[-/.]\d").all():
        raise InputError("The dates are text, so their order is unknown. Use pandas.to_datetime.")
    dates = instants(index)
    if dates is None:
        return frame
    if dates.hasnans:
        raise InputError("A price has no date. Remove that row.")
    if dates.has_duplicates:
        raise InputError(f"The date {printable(index[dates.duplicated()][0])} appears twice.")
    return frame.iloc[dates.argsort()]


def _as_prices(frame: pd.DataFrame) -> np.ndarray:
    values = as_numbers(frame, "prices")
    bad = np.argwhere((values <= 0) | np.isinf(values))
    if len(bad):
        row, column = bad[0]
        name = f" of {quoted(frame.columns[column])}" if frame.shape[1] > 1 else ""
        raise InputError(
            f"The price{name} at {when(frame.index[row])} is {values[row, column]:g}, and a log "
            "return needs positive, finite prices. Use NaN for a missing price. If these are "
            "returns already, pass them straight to the model."
        )
    return values
