"""One task's work: fit a window, forecast the days until the next refit, and move on."""

from dataclasses import replace
from typing import Any, TypedDict

import numpy as np

from varzoo._runtime import one_blas_thread
from varzoo.contract.capabilities import target_of
from varzoo.contract.introspection.causality import LooksAhead
from varzoo.contract.pointwise import MissingMethod
from varzoo.data.dormancy import first_traded_row
from varzoo.data.observations import Observations, observe
from varzoo.diagnostics.backtesting.measuring import Columns, measure
from varzoo.diagnostics.backtesting.plan import Settings, Task
from varzoo.diagnostics.notes import common_notes, kernels_left
from varzoo.errors import printable
from varzoo.forecast.posterior import Posterior
from varzoo.forecast.predictive import Forecast, daily_forecasts
from varzoo.inference.sampling import Arrays
from varzoo.inference.summary import SUPPORTING, convergence, mixing_problem
from varzoo.notes import Note, gather
from varzoo.risk.levels import percent

_SAMPLER_ARGUMENTS = ("draws", "tune", "chains")
"""Those of `fit` that `backtest` takes too."""


class Window(TypedDict):
    """One refit, as plain data that a checkpoint can hold.

    `row` is its first forecast day in the asset's history. `status` is "ok", "unconverged" or
    "failed". `forecasts` has one table per horizon, empty if it failed. `notes` are as
    `Note.to_saved` gives them, and `message` is their text.
    """

    row: int
    days: int
    status: str
    message: str
    notes: list[dict[str, Any]]
    outcomes: list[float]
    forecasts: list[Columns]


def run_task(task: Task) -> list[Window]:
    """Every window of a task. One that fails is recorded, and the next starts cold."""
    windows = []
    warm = None
    # One BLAS thread gives the same rounding in every kind of worker, and leaves cores to them.
    with one_blas_thread:
        for row in task.refits:
            later = task.data.rows(slice(row, row + task.refits.step))
            window = Window(
                row=task.offset + row,
                days=len(later),
                status="failed",
                message="",
                notes=[],
                outcomes=_outcomes_without_a_fit(later),
                forecasts=[],
            )
            try:
                fit = _fit(task, row, warm)
                window.update(_forecast(fit, later, task.settings))  # type: ignore[typeddict-item]
            except MissingMethod:  # every window would be fitted in vain
                raise
            except Exception as error:
                notes = _failure_notes(error, task.name)
                window["message"] = str(notes[0])
                window["notes"] = [note.to_saved() for note in notes]
            warm = fit.draws.last() if window["status"] == "ok" else None
            windows.append(window)
    return windows


def _outcomes_without_a_fit(later: Observations) -> list[float]:
    """The days' values. A portfolio's are unknown, since its weights may come from the fit."""
    if later.is_panel:
        return np.full(len(later), np.nan).tolist()
    return later.values.tolist()


def _failure_notes(error: Exception, model: str) -> list[Note]:
    cause = printable(f"{type(error).__name__}: {error}")
    notes = [Note(cause, code="window-failed", subject=model)]
    if isinstance(error, LooksAhead):
        notes.append(Note(printable(error), code="look-ahead", subject=model))
    return notes


def _fit(task: Task, row: int, warm: Arrays | None) -> Posterior:
    first = 0 if task.settings.expanding else row - task.settings.window
    if not task.data.is_panel and task.data.kind.is_time_series:
        first += first_traded_row(task.data.values[first:row])
    data = observe(task.data.rows(slice(first, row)), panel=task.model.panel)
    sampling = task.settings.sampling.child(task.offset + row)
    sampling = replace(sampling, warm=warm)
    return Posterior(task.model, data, task.model.sample(data, sampling), sampling)


def _forecast(fit: Posterior, later: Observations, settings: Settings) -> dict[str, Any]:
    outcomes = target_of(fit.model).outcomes(fit.draws, fit.data, later.values)
    gains = fit.data.kind.gains(outcomes)
    forecasts = list(daily_forecasts(fit, later))
    problem = _convergence_problem(forecasts[0], max(settings.levels))
    tables = [measure(forecasts, gains, horizon, settings, fit) for horizon in settings.horizons]
    if not all(map(_var_is_finite, tables)):
        raise FloatingPointError("the VaR is not a finite number")
    notes = gather(common_notes(fit), kernels_left(fit), _dormancy_notes(fit, settings))
    status = "ok"
    if problem is not None:
        status = "unconverged"
        notes.insert(0, problem)
    notes = [note.for_call(_SAMPLER_ARGUMENTS) for note in notes]
    return {
        "status": status,
        "message": " ".join(notes),
        "notes": [note.to_saved() for note in notes],
        "outcomes": outcomes.tolist(),
        "forecasts": tables,
    }


def _var_is_finite(table: Columns) -> bool:
    return all(np.isfinite(table[name]).all() for name in table if name.startswith("VaR"))


def _dormancy_notes(fit: Posterior, settings: Settings) -> list[Note]:
    if len(fit.data) >= settings.window:
        return []
    statement = f"Only {len(fit.data):,} rows are fitted: before them it was hardly traded."
    return [Note(statement, code="window-shortened")]


def _convergence_problem(forecast: Forecast, level: float) -> Note | None:
    """A forecast averages over the draws and prints no quantile of them, so it is held to less."""
    if len(forecast.per_draw) == 1:
        return None
    found = convergence(forecast.per_draw.quantile(1 - level).reshape(forecast.shape))
    return mixing_problem(f"the {percent(level)} VaR", found["ess"], found["r_hat"], SUPPORTING)
