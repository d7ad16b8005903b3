"""When a row is, and how long."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa

from varzoo.data.files.provenance import Reading
from varzoo.data.tables.dates import duration, read_dates
from varzoo.data.tables.quality import period_named
from varzoo.data.text.spellings import is_date
from varzoo.errors import InputError


def instants(index: pd.Index) -> pd.DatetimeIndex | None:
    """Labels as points in time, if they are dates, periods, or text that reads only one way."""
    if isinstance(index, pd.DatetimeIndex):
        return index
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index.inferred_type in ("date", "datetime"):
        return pd.to_datetime(index, utc=True)
    if index.inferred_type == "string" and any(map(is_date, index[:5].dropna())):
        with suppress(InputError):
            cells = pa.array(index.fillna("").tolist(), pa.large_string())
            local, offset = read_dates(cells, None, str, Reading(), lenient=True)
            if np.isnat(local).mean() < 0.5:
                return pd.DatetimeIndex(local - duration(offset))
    return None


def period_of(index: pd.Index) -> str:
    """What one row spans: "day", "week" and so on, or else "period". Undated rows are days."""
    dates = instants(index)
    if dates is None:
        return "day"
    if len(dates) < 2:
        return "period"
    gaps = np.diff(dates.to_numpy("datetime64[us]")) / np.timedelta64(1, "D")
    return period_named(float(np.median(gaps))) or "period"
