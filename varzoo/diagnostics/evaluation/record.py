"""One forecaster's daily record, and what it shows: a model's, a rival's or a desk's own."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from varzoo.diagnostics.evaluation import basel, scores
from varzoo.diagnostics.evaluation.evaluate import tabulate
from varzoo.diagnostics.evaluation.evidence import weigh
from varzoo.diagnostics.evaluation.grade import Grade, grade
from varzoo.diagnostics.evaluation.inputs import Forecasts
from varzoo.display import counted
from varzoo.errors import InputError
from varzoo.risk.levels import percent

_MAIN_TESTS = ("kupiec", "independence", "acerbi_szekely", "dynamic_quantile")
"""The tests whose p-values a summary shows."""


@dataclass(frozen=True, eq=False)
class Record:
    """Named forecasts of VaR, and perhaps of ES, beside what then happened.

    Attributes
    ----------
    days
        The columns of `Backtest.forecasts`: "return", "VaR_0.99" and so on. A VaR is NaN on a day
        that had no forecast.
    staggered
        Whether each level's record starts at its own first forecast, as a desk's may.
    """

    name: str
    days: pd.DataFrame
    levels: tuple[float, ...]
    horizon: int = 1
    staggered: bool = False
    _tested: dict[float, pd.DataFrame] = field(default_factory=dict, init=False, repr=False)

    def at(self, level: float) -> Forecasts:
        """One level's forecasts, less a model's with no outcome, as when an asset did not trade.

        A desk's own day with no outcome is kept, as missing.
        """
        var = self.days[f"VaR_{level}"]
        begun = var.notna().cummax() | (not self.staggered)
        due = self.days["return"].notna() | var.isna() | self.staggered
        days = self.days[(begun & due).to_numpy()]
        names = "return", f"VaR_{level}", f"ES_{level}", "pit"
        columns: list[Any] = [days[name].to_numpy() if name in days else None for name in names]
        return Forecasts(days.index, round(1 - level, 15), *columns)

    @cached_property
    def empty(self) -> bool:
        """Whether it has no forecast to judge."""
        return any(self.at(level).missing.all() for level in self.levels)

    @cached_property
    def grade(self) -> Grade:
        """On all its levels together. It must not be `empty`."""
        return grade(weigh(self.at(level), self.horizon) for level in self.levels)

    def sentences(self) -> list[str]:
        """The grade's headline, and a line for each level."""
        if self.empty:
            return [f"{self.name} made no forecast: every window failed."]
        details = [*self.grade.details]
        level = max(self.levels)
        found = self.on_events(level)
        if found.get("event_days"):
            days, exceptions = found.values()
            details.append(
                f"On the {counted(days, 'day')} that an event could move, the {percent(level)} VaR "
                f"was exceeded {counted(exceptions, 'time')} ({days * (1 - level):.2g} expected)."
            )
        return [self.grade.headline(self.name), *(f"  {line}" for line in details)]

    def on_events(self, level: float) -> dict[str, int]:
        """The days that an event could move, and their exceptions. Empty with no events."""
        if "event" not in self.days:
            return {}
        days = self.scored(level).query("event == 1")
        exceptions = int((days["return"] < -days[f"VaR_{level}"]).sum())
        return {"event_days": len(days), "event_exceptions": exceptions}

    def light(self, level: float) -> basel.TrafficLight:
        return basel.light_of(self.at(level))

    def tests(self, level: float) -> pd.DataFrame:
        if level not in self._tested:
            self._tested[level] = tabulate(self.at(level), self.horizon)
        return self._tested[level].copy()

    def summary(self, level: float) -> dict[str, Any]:
        """The counts, the main finite-sample p-values, and the size of any miss."""
        tests = self.tests(level)
        return {
            "days": tests.attrs["n"],
            **{name: tests.attrs[name] for name in ("exceptions", "expected")},
            **{f"p_{k}": tests.at[k, "p_finite"] for k in _MAIN_TESTS if k in tests.index},
            **{name: tests.attrs[name] for name in ("var_factor", "es_ratio", "missing")},
        } | self.on_events(level)

    def scored(self, level: float) -> pd.DataFrame:
        """The days with both a forecast and an outcome, labelled by their position."""
        return self.days.reset_index(drop=True).dropna(subset=["return", f"VaR_{level}"])

    def losses(self, level: float, loss: str) -> pd.Series:
        """The "fz0" or "quantile" loss of each day that is `scored`."""
        days = self.scored(level)
        returns = days["return"].to_numpy()
        var = days[f"VaR_{level}"].to_numpy()
        if loss == "quantile":
            each = scores.quantile_loss(returns, var, level)
        elif loss == "fz0":
            each = scores.fz0_loss(returns, var, days[f"ES_{level}"].to_numpy(), level)
        else:
            raise InputError(f"loss must be 'fz0' or 'quantile', not {loss!r}.")
        return each.set_axis(days.index)
