"""Cutting a backtest into tasks. The cut depends on the data and settings, never on workers."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varzoo.contract.capabilities import Target
from varzoo.contract.protocol import Model
from varzoo.contract.settings import to_settings
from varzoo.data.files.netcdf import row_labels
from varzoo.data.observations import MIN_OBSERVATIONS, Observations
from varzoo.errors import InputError, printable
from varzoo.inference.sampling import Sampling
from varzoo.old_formats.backtests import LATER_SETTINGS

WINDOWS_PER_TASK = 8
"""Chains start warm within a task and cold between tasks, so tasks can run in any order."""
USUAL_WINDOW = 1000
"""About four years of trading days, in which a 99% VaR expects ten exceptions."""


class Run(NamedTuple):
    """One series of forecasts."""

    model: str
    asset: str
    horizon: int


@dataclass(frozen=True)
class Settings:
    """The arguments of `backtest` that shape its result."""

    window: int
    refit_every: int
    expanding: bool
    levels: tuple[float, ...]
    horizons: tuple[int, ...]
    interval: float
    draws: int
    tune: int
    chains: int
    seed: int

    @property
    def sampling(self) -> Sampling:
        return Sampling(self.draws, self.tune, self.chains, self.seed, cores=1, forecast_only=True)


@dataclass(frozen=True, eq=False)
class Task:
    """Consecutive refits of one model to one asset.

    `data` holds just the rows needed, and begins at row `offset` of the asset's history. Each of
    `refits` is a row of `data`: the first day that a fit to the rows before it forecasts.
    """

    name: str
    asset: str
    model: Model
    data: Observations
    offset: int
    refits: range
    settings: Settings


def plan(models: Mapping[str, Model], data: Observations, settings: Settings) -> list[Task]:
    """The tasks for every model and asset, in the order of the results."""
    tasks = []
    for name, model in models.items():
        for asset, history in _histories(model, data):
            needed = settings.window + max(settings.horizons)
            if len(history) < needed:
                raise InputError(
                    f"'{printable(asset)}' has {len(history):,} observations, and a window of "
                    f"{settings.window:,} needs at least {needed:,}. Use a shorter window."
                )
            step = settings.refit_every
            for first in range(settings.window, len(history), step * WINDOWS_PER_TASK):
                stop = min(first + step * WINDOWS_PER_TASK, len(history))
                offset = 0 if settings.expanding else first - settings.window
                rows = history.rows(slice(offset, stop))
                refits = range(first - offset, stop - offset, step)
                tasks.append(Task(name, asset, model, rows, offset, refits, settings))
    return tasks


def _histories(model: Model, data: Observations) -> list[tuple[str, Observations]]:
    if model.panel and not isinstance(model, Target):
        raise InputError(
            f"{model.label} forecasts many assets at once. Backtest a portfolio of them: "
            "Portfolio(model, weights)."
        )
    if model.panel:
        return [("portfolio", data)]
    return [(name, data.asset(position)) for position, name in enumerate(data.names)]


def fingerprint(
    models: Mapping[str, Model], data: Observations, settings: Settings
) -> dict[str, str]:
    """Digests of all that a result depends on, to tell whether a checkpoint belongs to this run."""

    def digest(described: Any, arrays: Sequence[Any] = ()) -> str:
        parts = [json.dumps(described).encode(), *(array.tobytes() for array in arrays)]
        return hashlib.sha256(b"\0".join(parts)).hexdigest()

    labels = row_labels(data.index).astype(str).tolist()
    described = [data.names, data.kind, data.unit, labels]
    arrays = [data.values]
    if data.signals is not None:
        described.append(list(data.signals.columns))
        arrays.append(data.signals.to_numpy())
    if data.events is not None:
        described.append(list(data.events.columns))
        arrays.append(data.events.to_numpy())
    if data.capital_base:
        arrays.append(np.append(data.capital_base.shift, data.capital_base[:-1]))
    return {
        "data": digest(described, arrays),
        "models": digest(to_settings(models, LATER_SETTINGS)),
        "settings": digest([asdict(settings), WINDOWS_PER_TASK]),
    }


def default_window(values: pd.Series | pd.DataFrame) -> int:
    """1,000 days, or half the shortest series if that is less."""
    shortest = np.min(values.count())
    return int(min(USUAL_WINDOW, max(shortest // 2, MIN_OBSERVATIONS)))
