"""The stretch of a file that was asked for. What is wrong outside it does not matter."""

import re
from dataclasses import dataclass
from datetime import date, datetime
from typing import Self

import numpy as np
import pandas as pd

from varzoo.data.text.spellings import split_day
from varzoo.display import quoted
from varzoo.errors import InputError, check_count

Day = str | date | None
START_OPTION = "start= (--from)"
END_OPTION = "end= (--to)"


@dataclass(frozen=True)
class Window:
    """The rows from `start` to `end`, both included, and of those only the `last` so many."""

    start: np.datetime64 | None = None
    end: np.datetime64 | None = None
    last: int | None = None

    @classmethod
    def of(cls, start: Day, end: Day, last: int | None) -> Self:
        first = final = None
        if start is not None:
            first = _microsecond(_period(start, START_OPTION).start_time)
        if end is not None:
            final = _microsecond(_period(end, END_OPTION).end_time)
        if first is not None and final is not None and first > final:
            raise InputError(f"{START_OPTION} is later than {END_OPTION}. Swap them.")
        if last is not None:
            last = check_count("last (--last)", last)
        return cls(first, final, last)

    def between(self, ticks: np.ndarray) -> np.ndarray:
        """Which ticks lie from `start` to `end`."""
        if ticks.dtype.kind != "M" and (self.start is not None or self.end is not None):
            raise InputError(
                f"The file has no dates, so {START_OPTION} and {END_OPTION} cannot choose its "
                "rows. Use last= (--last)."
            )
        inside = np.ones(len(ticks), dtype=bool)
        if self.start is not None:
            inside &= ticks >= self.start
        if self.end is not None:
            inside &= ticks <= self.end
        return inside

    def holds(self, ticks: np.ndarray, spare: int = 0) -> np.ndarray:
        """Which ticks, in any order, lie in the window, if `spare` more count among the last."""
        inside = self.between(ticks)
        if self.last is not None and inside.any():
            inside &= ticks >= np.unique(ticks[inside])[-self.last - spare :][0]
        return inside


def _microsecond(time: pd.Timestamp) -> np.datetime64:
    return time.floor("us").as_unit("us").to_datetime64()


def _period(day: str | date, option: str) -> pd.Period:
    """A year or a month stands for the whole of it."""
    text = str(day).strip()
    try:
        if isinstance(day, datetime):
            has_time = day.hour or day.minute or day.second
            return pd.Period(day.replace(tzinfo=None), "s" if has_time else "D")
        if re.fullmatch(r"(?i)\d{4}(-?q\d|\d{4}|(-\d\d?){0,2}([ T]\d\d:[\d:]+)?)", text):
            return pd.Period(text)
        parts = split_day(text)
        if parts and len(re.findall(r"\d+|[^\W\d]+", text)) > 2:
            first, second, third, settled = parts
            if settled and first > 99:
                return pd.Period(date(first, second, third), "D")
            if third > 99 and ("." in text or first > 12 or second > 12 or first == second):
                return pd.Period(date(third, *sorted((second, first), key=lambda n: n > 12)), "D")
    except ValueError:
        pass
    raise InputError(
        f"{option} cannot be {quoted(text)}. Write a date as 2024-01-31, or as 2024-01 or 2024 for "
        "a whole month or year."
    )
