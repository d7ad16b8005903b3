"""One task's work: fit a window, forecast the days until the next refit, and move on."""

from dataclasses import replace
from typing import Any, TypedDict

import numpy as np

from varzoo._runtime import one_blas_thread
from varzoo.contract.capabilities import target_of
from varzoo.contract.pointwise import MissingMethod
from varzoo.data.dormancy import awake_from
from varzoo.data.observations import Observations, observe
from varzoo.diagnostics.backtesting.measuring import Columns, measure
from varzoo.diagnostics.backtesting.plan import Settings, Task
from varzoo.diagnostics.notes import kernels_left, trouble_with
from varzoo.errors import printable
from varzoo.forecast.posterior import Posterior
from varzoo.forecast.predictive import Forecast, daily_forecasts
from varzoo.inference.sampling import Arrays
from varzoo.inference.summary import SUPPORTING, convergence, mixing_problem
from varzoo.risk.levels import percent


class Window(TypedDict):
    """One refit, as plain data that a checkpoint can hold.

    `row` is its first forecast day in the asset's history. `status` is "ok", "unconverged" or
    "failed". `forecasts` has one table per horizon, empty if it failed.
    """

    row: int
    days: int
    status: str
    message: str
    outcomes: list[float]
    forecasts: list[Columns]


def run_task(task: Task) -> list[Window]:
    """Every window of a task. One that fails is recorded, and the next starts cold."""
    windows, warm = [], None
    # One BLAS thread gives the same rounding in every kind of worker, and leaves cores to them.
    with one_blas_thread:
        for row in task.refits:
            later = task.data.rows(slice(row, row + task.refits.step))
            window = Window(
                row=task.offset + row,
                days=len(later),
                status="failed",
                message="",
                outcomes=[np.nan] * len(later) if later.is_panel else later.values.tolist(),
                forecasts=[],
            )
            try:
                fit = _fit(task, row, warm)
                window.update(_forecast(fit, later, task.settings))  # type: ignore[typeddict-item]
            except MissingMethod:  # every window would be fitted in vain
                raise
            except Exception as error:
                window["message"] = printable(f"{type(error).__name__}: {error}")
            warm = fit.draws.last() if window["status"] == "ok" else None
            windows.append(window)
    return windows


def _fit(task: Task, row: int, warm: Arrays | None) -> Posterior:
    first = 0 if task.settings.expanding else row - task.settings.window
    if not task.data.is_panel and task.data.kind != "losses":
        first += awake_from(task.data.values[first:row])
    data = observe(task.data.rows(slice(first, row)), panel=task.model.panel)
    sampling = task.settings.sampling.child(task.offset + row)
    sampling = replace(sampling, warm=warm)
    return Posterior(task.model, data, task.model.sample(data, sampling), sampling)


def _forecast(fit: Posterior, later: Observations, settings: Settings) -> dict[str, Any]:
    outcomes = target_of(fit.model).outcomes(fit.draws, fit.data, later.values)
    gains = -outcomes if fit.data.kind == "losses" else outcomes
    forecasts = list(daily_forecasts(fit, later))
    problem = _convergence_problem(forecasts[0], max(settings.levels))
    tables = [measure(forecasts, gains, horizon, settings, fit) for horizon in settings.horizons]
    if any(not np.isfinite(v).all() for t in tables for k, v in t.items() if k.startswith("VaR")):
        raise FloatingPointError("the VaR is not a finite number")
    notes = trouble_with(fit) + kernels_left(fit)
    if len(fit.data) < settings.window:
        notes.append(f"Only {len(fit.data):,} rows are fitted: before them it was hardly traded.")
    return {
        "status": "ok" if problem is None else "unconverged",
        "message": " ".join([problem, *notes] if problem else notes),
        "outcomes": outcomes.tolist(),
        "forecasts": tables,
    }


def _convergence_problem(forecast: Forecast, level: float) -> str | None:
    """A forecast averages over the draws and prints no quantile of them, so the lower bar holds."""
    if len(forecast.per_draw) == 1:
        return None
    found = convergence(forecast.per_draw.quantile(1 - level).reshape(forecast.shape))
    return mixing_problem(f"the {percent(level)} VaR", found["ess"], found["r_hat"], SUPPORTING)
