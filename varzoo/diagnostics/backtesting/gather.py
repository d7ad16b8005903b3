"""Joining finished windows into one backtest."""

from collections.abc import Mapping
from itertools import groupby

import numpy as np
import pandas as pd

from varzoo.contract.protocol import Model
from varzoo.data.events.dummies import rows_of
from varzoo.data.observations import Observations
from varzoo.diagnostics.backtesting.plan import Settings, Task
from varzoo.diagnostics.backtesting.result import Backtest
from varzoo.diagnostics.backtesting.windows import Window
from varzoo.errors import InputError
from varzoo.notes import Note


def gather(
    tasks: list[Task],
    finished: dict[int, list[Window]],
    models: Mapping[str, Model],
    data: Observations,
    settings: Settings,
) -> Backtest:
    """The backtest that the windows of each task, by its number, add up to."""
    forecasts = []
    logs = []
    for (name, asset), group in groupby(enumerate(tasks), lambda job: (job[1].name, job[1].asset)):
        numbered = list(group)
        windows = [window for number, _ in numbered for window in finished[number]]
        first, *rest = [task.data.index[task.refits.start :] for _, task in numbered]
        days = first.append(rest)
        log = pd.DataFrame(windows)[["days", "status", "message"]]
        log["notes"] = [tuple(map(Note.from_saved, window["notes"])) for window in windows]
        log.index = days[[window["row"] - settings.window for window in windows]]
        logs.append(log.assign(model=name, asset=asset))
        gains = data.kind.gains(np.concatenate([window["outcomes"] for window in windows]))
        events = numbered[0][1].data.events
        for position, horizon in enumerate(settings.horizons):
            table = _table(windows, position, horizon, gains).set_axis(days)
            if events is not None:
                due = events.any(axis=1)[::-1].rolling(horizon, min_periods=1).max()[::-1]
                table["event"] = due.to_numpy(float)[rows_of(events, days)[:-1]]
            if data.capital_base:
                losses = table.columns[table.columns.str.match("VaR_|ES_")]
                table[losses] = -data.capital_base.profit(-table[losses])
                table["return"] = data.capital_base.profit(table["return"])
            forecasts.append(table.assign(model=name, asset=asset, horizon=horizon))
    log = pd.concat(logs)
    if (log["status"] == "failed").all():
        raise InputError(f"Every window failed. The first: {log['message'].iloc[0]}")
    about = {
        "kind": str(data.kind),
        "per_unit": data.per_unit,
        "models": {name: repr(model) for name, model in models.items()},
    }
    return Backtest(pd.concat(forecasts), log, settings, about)


def _table(windows: list[Window], position: int, horizon: int, gains: np.ndarray) -> pd.DataFrame:
    """One horizon's forecasts. Those whose outcome runs past the data are "pending"."""
    parts = []
    for window in windows:
        columns = window["forecasts"][position] if window["forecasts"] else {}
        parts.append(pd.DataFrame(columns, range(window["days"])).assign(status=window["status"]))
    realised = np.lib.stride_tricks.sliding_window_view(gains, horizon).sum(axis=1)
    table = pd.concat(parts, ignore_index=True)
    table.insert(0, "return", pd.Series(realised))
    table.loc[len(realised) :, "status"] = "pending"
    return table
