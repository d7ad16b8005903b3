"""Returns and their forecasts, checked and lined up day by day."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from varzoo.errors import InputError, printable
from varzoo.notes import Advice, Note, warn_all

UNIT_MISMATCH = 20.0
"""A VaR this many times too large or too small is nearer a factor of 100 than a bad model."""


@dataclass(frozen=True, eq=False)
class Forecasts:
    """Realised returns and the forecasts made for them, all of one length.

    A day is `missing` if its VaR or its return is NaN.
    """

    index: pd.Index
    alpha: float
    returns: np.ndarray
    var: np.ndarray
    es: np.ndarray | None = None
    pit: np.ndarray | None = None
    notes: tuple[Note, ...] = ()

    def __len__(self) -> int:
        return len(self.index)

    @property
    def exceptions(self) -> np.ndarray:
        return self.returns < -self.var

    @property
    def missing(self) -> np.ndarray:
        return np.isnan(self.var) | np.isnan(self.returns)

    def tested(self, horizon: int = 1) -> Self:
        """The days that are not missing, thinned so that their returns do not overlap."""
        return self.rows(np.flatnonzero(~self.missing)[::horizon])

    def in_units_of_es(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Loss / ES, VaR / ES and ES itself, on the days whose ES is a positive number."""
        es = np.full(len(self), np.nan) if self.es is None else self.es
        usable = np.isfinite(es) & (es > 0)
        return -self.returns[usable] / es[usable], self.var[usable] / es[usable], es[usable]

    def rows(self, rows: slice | np.ndarray) -> Self:
        return replace(
            self,
            index=self.index[rows],
            returns=self.returns[rows],
            var=self.var[rows],
            es=None if self.es is None else self.es[rows],
            pit=None if self.pit is None else self.pit[rows],
        )


def line_up(
    returns: Any, var: Any, level: float, es: Any = None, pit: Any = None, gaps: bool = False
) -> Forecasts:
    """Match forecasts to returns. Raise on what is surely wrong, and warn of what probably is.

    With `gaps`, a day after the first forecast whose VaR is NaN or skipped is kept as missing, and
    so is one that has a forecast but is a gap in the returns.
    """
    optional = {name: data for name, data in (("es", es), ("pit", pit)) if data is not None}
    table, notes = align({"returns": returns, "var": var} | optional, gaps)
    made = table["var"].notna().to_numpy()
    if gaps and made.any():
        early = int(made.argmax())
        if early:
            statement = f"The first {early} days come before any forecast, and are left out."
            notes.append(Note(statement, code="days-without-forecasts"))
        table = table[np.maximum.accumulate(made) & (made | table["returns"].notna())]
    seen = table["returns"].notna()
    both = table["var"].notna() & (seen | ~(seen.cummax() & seen[::-1].cummax()[::-1]))
    known = table[both] if gaps and both.any() else table
    for name, column in known.items():
        if gaps and name == "es":
            column = column.dropna()
        require_numbers(column, name, infinite=name == "es")
    given = Forecasts(table.index, round(1 - level, 15), **{n: table[n].to_numpy() for n in table})
    forecasts = given.tested()
    notes += check_sign(forecasts.var, "var")
    if forecasts.es is not None:
        _check_shortfall(forecasts, forecasts.es)
    if forecasts.pit is not None:
        _check_pit(forecasts, forecasts.pit)
    suspicious = _notes_on_units(forecasts) + _notes_on_timing(forecasts) + _notes_on_gaps(given)
    warn_all(suspicious)
    return replace(given, notes=(*notes, *suspicious))


def align(inputs: dict[str, Any], gaps: bool = False) -> tuple[pd.DataFrame, list[Note]]:
    """Put inputs side by side: Series by date, arrays by position, and scalars repeated.

    The first input may run longer than the others if its dates include theirs. With `gaps`, its
    dates that they skip on the way are kept, and are NaN for them.
    """
    (first, base), *others = ((name, as_column(data, name)) for name, data in inputs.items())
    if base.ndim == 0:
        raise InputError(f"{first} must hold one value per day, and got a single number.")
    dated = [(name, column) for name, column in others if isinstance(column, pd.Series)]
    notes = []
    span = None
    for name, column in dated[1:]:
        if not column.index.equals(dated[0][1].index):
            raise InputError(f"{name} and {dated[0][0]} have different dates. Give both the same.")
    if dated and isinstance(base, pd.Series) and not base.index.equals(dated[0][1].index):
        name, column = dated[0]
        positions = _positions(base, first, column.index, name)
        span = base.iloc[positions[0] : positions[-1] + 1] if gaps else base.iloc[positions]
        if len(span) < len(base):
            covered = f"{len(span)} of the {len(base)} days of {first}"
            statement = f"{name} covers {covered}; only those are used."
            notes.append(Note(statement, code="days-without-forecasts"))
        base = base.iloc[positions]
    for name, column in others:
        if column.ndim and len(column) != len(base):
            raise InputError(_different_lengths(first, len(base), name, len(column)))
    index = dated[0][1].index if dated else getattr(base, "index", pd.RangeIndex(len(base)))
    columns = {name: np.broadcast_to(data, len(base)) for name, data in [(first, base), *others]}
    table = pd.DataFrame(columns, index)
    if span is not None and len(span) > len(table):
        table = table.reindex(span.index).assign(**{first: span})
    return table, notes


def as_column(data: Any, name: str) -> Any:
    """Real numbers: a Series if they came with labels, else an array of at most one dimension."""
    if hasattr(data, "dims") and hasattr(data, "to_pandas") and data.ndim == 1:
        data = data.to_pandas()
    if isinstance(data, pd.DataFrame) and data.shape[1] == 1:
        data = data.iloc[:, 0]
    try:
        if data is None or np.asarray(data).dtype.kind in "bcmMSU":
            raise TypeError
        if isinstance(data, pd.Series):
            column = data.astype("float64")
        else:
            column = np.ma.filled(np.ma.asarray(data, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a Series, array or list of real numbers.") from None
    if column.shape[1:] == (1,):
        column = column[:, 0]
    if column.ndim > 1:
        raise InputError(f"{name} must be one series, not a table of shape {column.shape}.")
    if column.size == 0:
        raise InputError(f"{name} is empty.")
    index = getattr(column, "index", None)
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) and not index.is_monotonic_increasing:
        raise InputError(f"The dates of {name} are not in order, oldest first. Use .sort_index().")
    return column


def require_numbers(column: pd.Series, name: str, infinite: bool = False) -> None:
    """Refuse NaN and -inf, and +inf too unless `infinite` allows it."""
    values = column.to_numpy()
    for bad, what in (
        (np.isnan(values), "missing (NaN)"),
        (np.isneginf(values) if infinite else np.isinf(values), "infinite"),
    ):
        if bad.any():
            raise InputError(
                f"{name} is {what} on {_days(bad, column.index)}. Remove those days from every "
                "input, for example with .dropna()."
            )


def check_sign(values: np.ndarray, name: str) -> list[Note]:
    """Refuse a risk measure that is mostly not positive, and note one that sometimes is not."""
    count = int(np.sum(values <= 0))
    found = f"{name} is zero or negative on {count} of {len(values)} days"
    if count > len(values) / 2:
        raise InputError(
            f"{found}: the sign looks wrong. VaR and ES are positive for a loss, so if these are "
            f"quantiles of the return, pass -{name}."
        )
    if not count:
        return []
    return [Note(f"{found}; they are used as given.", code="var-not-positive")]


def _days(flagged: np.ndarray, index: pd.Index) -> str:
    first = printable(index[flagged][0]).removesuffix(" 00:00:00")
    return f"{flagged.sum()} of {len(index)} days (first at {first})"


def _different_lengths(first: str, first_length: int, name: str, length: int) -> str:
    return (
        f"The lengths differ: {first} has {first_length} values and {name} has {length}. Pass one "
        "value per day, or Series indexed by date."
    )


def _positions(base: pd.Series, first: str, index: pd.Index, name: str) -> np.ndarray:
    """Where in `base` the labels of `index` are."""
    if len(index) != len(base) and index.equals(pd.RangeIndex(len(index))):
        # Labels that merely count from 0 do not say which stretch of the returns is meant.
        raise InputError(_different_lengths(first, len(base), name, len(index)))
    if not (base.index.is_unique and index.is_unique):
        raise InputError(f"{first} and {name} cannot be matched: a date appears twice.")
    positions = base.index.get_indexer(index)
    if (positions < 0).any():
        raise InputError(
            f"The dates are misaligned: {name} has no match in {first} on "
            f"{_days(positions < 0, index)}. Date each forecast by the day it is for, with the "
            "same kind of index and time zone, and leave out days that have no outcome yet."
        )
    if (np.diff(positions) < 0).any():
        raise InputError(f"{first} and {name} are in different orders. Use .sort_index() on both.")
    return positions


def _check_shortfall(forecasts: Forecasts, es: np.ndarray) -> None:
    check_sign(es[~np.isnan(es)], "es")
    below = es < forecasts.var - 1e-9 * np.abs(forecasts.var)
    if below.any():
        raise InputError(
            f"es is below var on {_days(below, forecasts.index)}, which no distribution allows. "
            "Check that they are not swapped, and have the same level and units."
        )


def _check_pit(forecasts: Forecasts, pit: np.ndarray) -> None:
    meaning = "It must be the forecast probability of a return at or below the realised one."
    outside = (pit < -1e-9) | (pit > 1 + 1e-9)
    if outside.any():
        raise InputError(f"pit is outside 0 to 1 on {_days(outside, forecasts.index)}. {meaning}")
    if forecasts.exceptions.any() and np.median(pit[forecasts.exceptions]) > 0.5:
        raise InputError(f"pit is large on the days of large losses. {meaning} Try 1 - pit.")


def _notes_on_gaps(forecasts: Forecasts) -> list[Note]:
    def statement(what: str, values: np.ndarray) -> str:
        return (
            f"There is no {what} on {_days(np.isnan(values), forecasts.index)}. The traffic light "
            "counts each as an exception, and the grade is at best doubtful. If no forecast was "
            "due on those days, leave them out of every input."
        )

    notes = []
    if np.isnan(forecasts.var).any():
        notes.append(Note(statement("forecast", forecasts.var), code="missing-forecasts"))
    if np.isnan(forecasts.returns).any():
        notes.append(Note(statement("return", forecasts.returns), code="missing-outcomes"))
    return notes


def _notes_on_units(forecasts: Forecasts) -> list[Note]:
    """Odd sizes are noted and not refused, since a dreadful model deserves its failing grade."""
    returns = forecasts.returns
    if len(returns) >= 20 and returns.min() > 0 and np.ptp(returns) > 0:
        statement = "Every return is positive. Are these prices, or losses? Gains must be positive."
        return [Note(statement, code="all-returns-positive")]
    var = np.median(forecasts.var)
    typical = np.sqrt(np.mean(returns**2))
    normal_var = typical * max(-special.ndtri(forecasts.alpha), 1.0)
    mismatch = "the units look mismatched. Is one in percent and the other a fraction?"
    if typical > 0 and not 1 / UNIT_MISMATCH < var / normal_var < UNIT_MISMATCH:
        statement = f"A typical VaR is {var:.3g} and a typical return {typical:.3g}: {mismatch}"
        return [Note(statement, code="units-mismatch")]
    if forecasts.es is None:
        return []
    es = np.median(forecasts.es)
    if UNIT_MISMATCH * var < es < np.inf:
        statement = f"A typical ES is {es:.3g} and a typical VaR {var:.3g}: {mismatch}"
        return [Note(statement, code="units-mismatch", subject="ES")]
    return []


def _notes_on_timing(forecasts: Forecasts) -> list[Note]:
    if not looks_ahead(forecasts):
        return []
    statement = (
        "VaR rises on the very day of a large return, so the dates look misaligned. A forecast "
        "dated t may use data up to t − 1 only."
    )
    advice = Advice(
        python="Is a .shift(1) missing?",
        command="If each VaR is dated the day that it was made, pass --dated-made.",
        needs="--dated-made",
    )
    return [Note(statement, code="suspected-look-ahead", advice=advice)]


def looks_ahead(forecasts: Forecasts) -> bool:
    """Whether the VaR seems to have seen its own day's return.

    A sound VaR's latest change says nothing about the size of the return relative to it.
    """
    if len(forecasts) < 50 or forecasts.var.min() <= 0:
        return False
    change = np.diff(np.log(forecasts.var))
    surprise = np.abs(forecasts.returns / forecasts.var)[1:]
    if min(change.std(), surprise.std()) < 1e-9:
        return False
    # In a crash, a sound VaR rises on the day after one large loss, which is the day of the next.
    # So the day's own move must explain the change better than the day before's does.
    sizes = np.abs(forecasts.returns[1:] / forecasts.var[:-1])
    if np.corrcoef(change, surprise)[0, 1] < max(0.3, 5 / np.sqrt(len(change))):
        return False
    return _in_step(change[1:], sizes[:-1]) < _in_step(change[1:], sizes[1:])


def _in_step(change: np.ndarray, sizes: np.ndarray) -> float:
    """How large the moves are, by rank, on the days when the VaR rises, weighted by rank."""
    ranks = pd.DataFrame({"change": change, "size": sizes}).rank(pct=True)
    rises = (ranks["change"] - 0.5).clip(0) * (change > 0)
    return float(rises @ ranks["size"] / max(rises.sum(), 1e-300))
