"""The report's backtest: our model and its rivals, on the same days and schedule."""

import math
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from varzoo._runtime import thread_pool
from varzoo.books.book import Book
from varzoo.books.repricing.backtest import NAME, backtest_options
from varzoo.diagnostics.backtesting.plan import USUAL_WINDOW
from varzoo.diagnostics.backtesting.result import Backtest
from varzoo.diagnostics.backtesting.run import backtest
from varzoo.diagnostics.evaluation import basel, scores
from varzoo.diagnostics.evaluation.record import Record
from varzoo.errors import InputError
from varzoo.models.base import Model
from varzoo.models.default import default_for
from varzoo.report import rivals
from varzoo.report.exposure import Exposure, as_held

GRADED = (0.975, 0.99)
"""Basel's levels for ES and for VaR, which are tested whatever the headline's level."""
FEWEST_IN_WINDOW = 50
"""The shortest window. With fewer rows to learn from and to test, a grade would say nothing."""
MOST_ROWS = 2000
"""The most rows that are forecast: about eight years, in which a 99% VaR expects 20 exceptions."""
MOST_REFITS = 20
"""Refits take most of a report's time, so a long backtest spaces them more widely."""
_FEWEST_BETWEEN_REFITS = 20
"""About a month of trading days, as in `backtest` by default."""


@dataclass(frozen=True, eq=False)
class Contest:
    """Each model's record and next VaR, the headline's first, in the units of the data."""

    records: Mapping[str, Record]
    next_var: Mapping[str, float]
    level: float
    window: int
    refit_every: int

    @property
    def own(self) -> Record:
        return next(iter(self.records.values()))

    @property
    def rows(self) -> int:
        return len(self.own.days)

    @property
    def light(self) -> basel.TrafficLight:
        return self.own.light(basel.BASEL_LEVEL)

    @cached_property
    def ranking(self) -> pd.DataFrame | None:
        """By quantile loss, on the rows that all forecast. Unlike FZ0, it allows an infinite ES."""
        made = (each for each in self.records.values() if not each.empty)
        losses = pd.DataFrame({k.name: k.losses(self.level, "quantile") for k in made}).dropna()
        enough = losses.shape[1] > 1 and len(losses) >= FEWEST_IN_WINDOW
        return scores.rank_losses(losses) if enough else None


@dataclass(frozen=True, eq=False)
class Schedule:
    """Which of the latest rows are forecast, from how many before them, and at which levels."""

    exposure: Exposure
    level: float

    @property
    def window(self) -> int:
        return min(USUAL_WINDOW, len(self.exposure.gains) // 2)

    @property
    def rows(self) -> slice:
        """The rows that are forecast, with the first window before them."""
        return slice(-self.window - MOST_ROWS, None)

    @property
    def refit_every(self) -> int:
        forecast = len(self.exposure.gains[self.rows]) - self.window
        return max(_FEWEST_BETWEEN_REFITS, math.ceil(forecast / MOST_REFITS))

    @property
    def levels(self) -> list[float]:
        return sorted({*GRADED, self.level})

    def check(self) -> None:
        if self.window < FEWEST_IN_WINDOW:
            raise InputError(
                f"A backtest needs at least {self.exposure.periods(2 * FEWEST_IN_WINDOW)}, and "
                f"there are {len(self.exposure.gains)}."
            )

    def usual_rivals(self) -> dict[str, np.ndarray]:
        """The usual rivals' forecasts, as from `rivals.forecast`."""
        gains = self.exposure.gains[self.rows]
        in_order = self.exposure.kind.is_time_series
        return rivals.forecast(gains, self.window, self.refit_every, self.levels, in_order)


def contest(
    schedule: Schedule,
    models: Mapping[str, tuple[Model, float]],
    running: Mapping[str, Any],
) -> Contest:
    """Backtest the latest rows. Each of `models` comes with its VaR for the next row.

    One model meets the usual rivals, and several meet each other. `running` has the seed, the
    cores and any draws.
    """
    exposure = schedule.exposure
    schedule.check()
    data = exposure.held.rows(schedule.rows)

    ours = {name: model for name, (model, _) in models.items()}
    # The default's refits take less time than starting worker processes, and release the GIL.
    quick = [*ours.values()] == [as_held(default_for(data).model, exposure)]
    with thread_pool(running["cores"]) if quick else nullcontext() as pool:
        result = backtest(
            ours,
            data,
            schedule.window,
            schedule.refit_every,
            schedule.levels,
            client=pool,
            **running,
        )
    others = schedule.usual_rivals() if len(models) == 1 else {}
    return _beside(result, {name: var for name, (_, var) in models.items()}, schedule, others)


def repriced_contest(schedule: Schedule, book: Book, next_var: float) -> Contest:
    """The `contest` for a book with options, whose rivals see only its repriced profit and loss."""
    schedule.check()
    result = backtest_options(
        book, schedule.window, schedule.refit_every, schedule.levels, MOST_ROWS
    )
    return _beside(result, {NAME: next_var}, schedule, schedule.usual_rivals())


def _beside(
    result: Backtest,
    next_var: dict[str, float],
    schedule: Schedule,
    others: Mapping[str, np.ndarray],
) -> Contest:
    """The backtest's models and the `others`, as one contest."""
    level = schedule.level
    levels = schedule.levels
    window = schedule.window
    index = schedule.exposure.held.index[schedule.rows]
    gains = schedule.exposure.gains[schedule.rows]
    records = {run.model: replace(each, name=run.model) for run, each in result.records.items()}
    columns = [f"{measure}_{at}" for measure in ("VaR", "ES") for at in levels]
    for name, risk in others.items():
        days = pd.DataFrame(risk[:-1].reshape(len(risk) - 1, -1), index[window:], columns)
        records.setdefault(
            name, Record(name, days.assign(**{"return": gains[window:]}), (*levels,))
        )
        next_var.setdefault(name, risk[-1, 0, levels.index(level)])
    return Contest(records, next_var, level, window, schedule.refit_every)
