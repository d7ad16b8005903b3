"""The validated sample that every model receives."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PurePath
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from varzoo.data.alignment import align, check_owners, of_asset
from varzoo.data.arrays import as_numbers, as_pandas
from varzoo.data.capital_base import CapitalBase
from varzoo.data.events.dummies import dummies_for
from varzoo.data.kind import RETURNS, Kind, kind_named, kind_of
from varzoo.data.periods import instants
from varzoo.data.text.vocabulary import meaning
from varzoo.errors import InputError, printable
from varzoo.notes import Advice, Note

Unit = Literal["fraction", "percent"]

MIN_OBSERVATIONS = 5
"""Fewer give no estimate of a spread worth the name."""
STALE_SHARE = 0.1
"""Above this share of exact zeros, a series counts as stale. Holidays alone give about 4%."""
MOSTLY_STALE = 0.3
"""Above this share, a volatility filter would mostly follow the zeros, so the default has none."""
_DOUBTFUL_SCALE = 0.04
"""A mean absolute return above this is rare as a daily fraction."""
_PERCENT_SCALE = 0.1
"""One above this is unheard of as a daily fraction, so the returns are taken as percent."""


@dataclass(frozen=True, eq=False)
class Observations:
    """One series, or a panel of series, checked and ready to fit.

    Attributes
    ----------
    values
        Shape (time,), or (time, asset) for a panel, oldest first. Only a panel may hold NaN.
    index
        One label per row: dates where the input had them.
    names
        One name per series.
    kind
        "returns" (gains positive), "losses" (losses positive), "pnl" (profit and loss in money) or
        "levels" (changes in a yield, spread or price, in its own units).
    unit
        "fraction" or "percent" where the user said so. Only money and portfolios need it.
        "residual" marks returns divided by their volatility.
    signals
        Other series, with the same index: each row holds the latest values known at its close,
        and NaN before the first. None if there are none.
    capital_base
        For a book, how `values` stand to its profit and loss. Otherwise None.
    events
        By day, the dummies of scheduled events: a column for each kind's day and for the day after.
        It covers the sample's rows and the days to come, which are known ahead. None if there are
        no events.
    """

    values: np.ndarray
    index: pd.Index
    names: tuple[str, ...]
    kind: Kind = RETURNS
    unit: Unit | Literal["residual"] | None = None
    signals: pd.DataFrame | None = None
    capital_base: CapitalBase | None = None
    events: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind", kind_named(self.kind))

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_panel(self) -> bool:
        return self.values.ndim == 2

    @property
    def is_named(self) -> bool:
        """False for one series that came with no name, and so is called by its kind."""
        return self.names != (self.kind,)

    @property
    def center(self) -> float:
        """The sample mean, on which default priors are centred."""
        return float(np.nanmean(self.values))

    @property
    def scale(self) -> float:
        """The sample standard deviation, which default priors follow."""
        return float(np.nanstd(self.values, ddof=1))

    @property
    def standardised(self) -> np.ndarray:
        return (self.values - self.center) / self.scale

    @property
    def zero_share(self) -> float:
        return float(np.mean(self.values == 0))

    @cached_property
    def per_unit(self) -> float:
        """What a return of 100% is in these units: 1 for fractions, 100 for percent."""
        if self.kind.is_amount:
            return 1.0
        if self.unit is not None:
            return 100.0 if self.unit == "percent" else 1.0
        return 100.0 if self._typical_size > _PERCENT_SCALE else 1.0

    @property
    def _typical_size(self) -> float:
        return float(np.median(np.nanmean(np.abs(self.values), axis=0)))

    def rows(self, rows: slice | np.ndarray) -> Self:
        """A stretch of the sample."""
        signals = None if self.signals is None else self.signals.iloc[rows]
        values = self.values[rows]
        capital_base = self.capital_base and self.capital_base.rows(rows)
        return replace(
            self, values=values, index=self.index[rows], signals=signals, capital_base=capital_base
        )

    def then(self, later: Self) -> Self:
        """The sample, followed by `later`."""
        values = np.concatenate([self.values, later.values])
        signals = None if self.signals is None else pd.concat([self.signals, later.signals])
        index = self.index.append(later.index)
        capital_base = self.capital_base
        if capital_base and later.capital_base:
            capital_base = capital_base._replace(
                shift=np.append(capital_base.shift, later.capital_base.shift)
            )
        return replace(self, values=values, index=index, signals=signals, capital_base=capital_base)

    def asset(self, position: int) -> Self:
        """One series of a panel, on the rows where it has a value, and in the panel's unit."""
        column = self.values[:, position]
        seen = ~np.isnan(column)
        unit: Unit = "fraction" if self.per_unit == 1 else "percent"
        name = self.names[position]
        alone = replace(
            self,
            values=column,
            names=(name,),
            unit=unit,
            signals=of_asset(self.signals, name),
            events=of_asset(self.events, name),
        )
        return alone.rows(seen)

    def to_pandas(self) -> pd.Series | pd.DataFrame:
        """The sample as pandas data.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            The values under their row labels, oldest first. A panel has one column for each asset.
        """
        if self.is_panel:
            return pd.DataFrame(self.values, self.index, list(self.names))
        return pd.Series(self.values, self.index, name=self.names[0])

    def unit_notes(self) -> list[Note]:
        """A note for whoever relies on `per_unit`, unless these are plainly fractions."""
        if self.unit is not None or self.kind.is_amount or self._typical_size <= _DOUBTFUL_SCALE:
            return []
        guess = "percent" if self.per_unit == 100 else "fractions"
        note = Note(
            f"The returns' typical size is {self._typical_size:.2g}, so they are taken as {guess}.",
            code="units-guessed",
            advice=Advice(
                python="Pass unit='percent' or unit='fraction' to fit() to settle it.",
                command="Give --unit percent or --unit fraction to settle it.",
            ),
        )
        return [note]

    def notes(self) -> list[Note]:
        """What about the values themselves will distort any model's risk."""
        if self.is_panel:
            return [note for i in range(len(self.names)) for note in self.asset(i).notes()]
        name = self.names[0]
        if self.kind.is_loss and self.values.max() < 0:
            note = Note(
                "Every loss is negative, and so counts as a gain.",
                code="negative-losses",
                severity="serious",
                subject=name,
                advice="Give losses as positive.",
            )
            return [note]
        if self.zero_share <= STALE_SHARE:
            return []
        note = Note(
            f"{self.zero_share:.0%} of the values of '{printable(name)}' are exactly zero. If "
            "prices were stale on those days, risk is understated: use a longer period per row.",
            code="stale-prices",
            subject=name,
        )
        return [note]


def observe(
    data: Any,
    kind: str = "returns",
    unit: Unit | None = None,
    *,
    panel: bool = False,
    signals: Any = None,
    events: Any = None,
) -> Observations:
    """Check a Series, DataFrame, DataArray, array or list, or raise `InputError` saying why not."""
    if isinstance(data, Observations):
        checked = observe(data.to_pandas(), data.kind, panel=panel, signals=signals, events=events)
        dummies = data.events if events is None else checked.events
        kept = data.signals if signals is None else checked.signals
        return replace(
            checked, unit=data.unit, signals=kept, capital_base=data.capital_base, events=dummies
        )
    kind = kind_named(kind)
    if kind.is_return and unit is None:
        kind = kind_of(data)
    if unit not in (None, "fraction", "percent"):
        raise InputError(f"unit must be 'fraction' or 'percent', not {unit!r}.")
    frame = _as_frame(data, str(kind))
    names = tuple(str(name) for name in frame.columns)
    if not panel and len(names) != 1:
        raise InputError(
            f"This model takes one series, and got {len(names)} columns. Choose one, or use a "
            "panel model such as TCopula."
        )
    if len(set(names)) < len(names):
        raise InputError("Two columns have the same name. Give each asset its own.")
    values = as_numbers(frame, kind)
    index = frame.index
    if kind.is_time_series:
        _check_order(index)
    for name, column in zip(names, values.T, strict=True):
        _check_series(column, index, f"'{printable(name)}'", kind, gaps_allowed=panel)
    values = values if panel else np.ascontiguousarray(values[:, 0])
    values.flags.writeable = False
    known = align(signals, index)
    check_owners(known, names)
    known = known if panel else of_asset(known, names[0])
    dummies = None if events is None else dummies_for(events, index, _spellings(data, names))
    return Observations(values, index, names, kind, unit, known, events=dummies)


def _spellings(data: Any, names: tuple[str, ...]) -> list[list[str]]:
    """The names that each series goes by. One alone may be named after its file."""
    if len(names) > 1:
        return [[name] for name in names]
    file = PurePath(getattr(data, "attrs", {}).get("reading", {}).get("file") or "")
    return [[*filter(None, [names[0], meaning(names[0]).rest, file.stem])]]


def _as_frame(data: Any, kind: str) -> pd.DataFrame:
    """One series without a name of its own is called by its kind."""
    found = as_pandas(data, kind)
    if isinstance(found, pd.Series):
        return found.to_frame(kind if found.name is None else found.name)
    nameless = found.shape[1] == 1 and not hasattr(data, "columns") and not hasattr(data, "dims")
    return found.set_axis([kind], axis=1) if nameless else found


def _check_order(index: pd.Index) -> None:
    dates = instants(index)
    if dates is not None and not dates.is_monotonic_increasing:
        first = "pandas.to_datetime, then " if index.inferred_type == "string" else ""
        raise InputError(f"The dates are not in order, oldest first. Use {first}.sort_index().")


def _check_series(
    values: np.ndarray, index: pd.Index, name: str, kind: Kind, gaps_allowed: bool
) -> None:
    if np.isinf(values).any():
        where = printable(index[np.isinf(values)][0])
        raise InputError(f"{name} has an infinite value at {where}. Is there a price of zero?")
    missing = np.isnan(values)
    if missing.any() and not gaps_allowed:
        raise InputError(
            f"{name} has {missing.sum()} missing (NaN) values, the first at "
            f"{printable(index[missing][0])}. Remove them with .dropna()."
        )
    values = values[~missing]
    if len(values) < MIN_OBSERVATIONS:
        raise InputError(
            f"{name} has too few values: {len(values)}. At least {MIN_OBSERVATIONS} are needed."
        )
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        raise InputError(f"{name} is constant, so it has no risk to estimate.")
    if not 1e-100 < np.abs(values).max() < 1e100:
        raise InputError(
            f"The values of {name} are too large or too small to square. Rescale them."
        )
    if kind.is_return and _looks_like_prices(values):
        raise InputError(
            f"{name} looks like prices, not returns: every value is positive. Convert prices with "
            "to_returns(), or pass kind='losses' if these are losses."
        )


def _looks_like_prices(values: np.ndarray) -> bool:
    """A few gains in a row happen; a long run of them, or a steady level, does not."""
    return bool(values.min() > 0 and (len(values) >= 20 or values.std() < 0.2 * values.mean()))
