"""The report's backtest: our model and its rivals, on the same days and schedule."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from varzoo._runtime import in_background, thread_pool
from varzoo.diagnostics.backtesting.run import backtest
from varzoo.diagnostics.evaluation import basel, scores
from varzoo.diagnostics.evaluation.evidence import weigh
from varzoo.diagnostics.evaluation.grade import Grade, grade
from varzoo.diagnostics.evaluation.inputs import Forecasts
from varzoo.errors import InputError
from varzoo.models.base import Model
from varzoo.models.default import default_for
from varzoo.report import rivals
from varzoo.report.fitting import as_held
from varzoo.report.subject import Subject

GRADED = (0.975, 0.99)
WINDOW, FEWEST_IN_WINDOW = 1000, 50
MOST_ROWS, MOST_REFITS = 2000, 20

Rivals = Callable[[], dict[str, np.ndarray]]
"""Waits for forecasts in the form of `rivals.forecast`."""


@dataclass(frozen=True, eq=False)
class Record:
    """One model's past forecasts by level, and its VaR for the next row at the report's level."""

    forecasts: Mapping[float, Forecasts]
    next_var: float

    @cached_property
    def grade(self) -> Grade | None:
        """None if it made no forecast."""
        each = self.forecasts.values()
        return None if any(days.missing.all() for days in each) else grade(map(weigh, each))


@dataclass(frozen=True, eq=False)
class Trial:
    """The first of `records` is the headline's model. Amounts are in the units of the data."""

    records: Mapping[str, Record]
    level: float
    window: int
    refit_every: int

    @property
    def own(self) -> Record:
        return next(iter(self.records.values()))

    @property
    def rows(self) -> int:
        return len(self.own.forecasts[self.level])

    @property
    def light(self) -> basel.TrafficLight:
        return basel.light_of(self.own.forecasts[basel.BASEL_LEVEL])

    @cached_property
    def ranking(self) -> pd.DataFrame | None:
        """By quantile loss, on the rows that all forecast. Unlike FZ0, it allows an infinite ES."""
        runs = {name: each.forecasts[self.level] for name, each in self.records.items()}
        runs = {name: days for name, days in runs.items() if not days.missing.all()}
        shared = ~np.any([days.missing for days in runs.values()], axis=0)
        if len(runs) < 2 or shared.sum() < FEWEST_IN_WINDOW:
            return None
        losses = {
            name: scores.quantile_loss(days.returns[shared], days.var[shared], self.level)
            for name, days in runs.items()
        }
        return scores.rank_losses(pd.DataFrame(losses))


@dataclass(frozen=True, eq=False)
class Schedule:
    """Which of the latest rows are forecast, from how many before them, and at which levels."""

    subject: Subject
    level: float

    @property
    def window(self) -> int:
        return min(WINDOW, len(self.subject.gains) // 2)

    @property
    def rows(self) -> slice:
        """Those that are forecast, after the first window."""
        return slice(-self.window - MOST_ROWS, None)

    @property
    def refit_every(self) -> int:
        return max(20, -(-(len(self.subject.gains[self.rows]) - self.window) // MOST_REFITS))

    @property
    def levels(self) -> list[float]:
        return sorted({*GRADED, self.level})

    def usual_rivals(self, cores: int | None) -> AbstractContextManager[Rivals]:
        """Start on their forecasts, which take as long as all of our own fits."""
        if self.window < FEWEST_IN_WINDOW:
            return nullcontext(dict)
        gains, in_order = self.subject.gains[self.rows], self.subject.kind != "losses"
        job = partial(rivals.forecast, gains, self.window, self.refit_every, self.levels, in_order)
        return in_background(job, cores)


def trial(
    schedule: Schedule,
    models: Mapping[str, tuple[Model, float]],
    others: Rivals,
    seed: int,
    cores: int | None,
) -> Trial:
    """Backtest the latest rows. Each of `models` comes with its VaR for the next row."""
    subject, level, levels = schedule.subject, schedule.level, schedule.levels
    window, refit_every = schedule.window, schedule.refit_every
    if window < FEWEST_IN_WINDOW:
        raise InputError(
            f"A backtest needs at least {subject.periods(2 * FEWEST_IN_WINDOW)}, and there are "
            f"{len(subject.gains)}."
        )
    data, gains = subject.held.rows(schedule.rows), subject.gains[schedule.rows]

    def record(risk: np.ndarray, next_var: float) -> Record:
        forecasts = {
            at: Forecasts(data.index[window:], round(1 - at, 15), gains[window:], *risk[..., i].T)
            for i, at in enumerate(levels)
        }
        return Record(forecasts, next_var)

    ours = {name: model for name, (model, _) in models.items()}
    # The default's refits take less time than starting worker processes, and release the GIL.
    quick = [*ours.values()] == [as_held(default_for(data).model, subject)]
    with thread_pool(cores) if quick else nullcontext() as pool:
        result = backtest(ours, data, window, refit_every, levels, seed, cores=cores, client=pool)
    records = {}
    for name, (_, next_var) in models.items():
        columns = [f"{measure}_{at}" for measure in ("VaR", "ES") for at in levels]
        table = result.select(name).forecasts[columns].to_numpy()
        records[name] = record(table.reshape(len(table), 2, -1), next_var)
    for name, risk in others().items():
        records.setdefault(name, record(risk[:-1], risk[-1, 0, levels.index(level)]))
    return Trial(records, level, window, refit_every)
