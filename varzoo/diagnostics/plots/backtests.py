"""A backtest at a glance."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator
from scipy import stats
from scipy.special import expit, logit

from varzoo.diagnostics.evaluation.record import Record
from varzoo.diagnostics.plots import style
from varzoo.display import counted
from varzoo.risk.levels import percent


def forecasts(
    records: Sequence[Record],
    level: float,
    asset: str,
    units: style.HasUnits,
    ax: Axes | None = None,
) -> Axes:
    """Returns, each record's VaR with its band, and the exceptions. The first has all the days."""
    ax = style.canvas(ax, (10, 4.2))
    var = f"VaR_{level}"
    days = records[0].days
    runs = {each.name: each.days for each in records}
    horizon = records[0].horizon
    dated = isinstance(days.index, pd.DatetimeIndex)
    axis = days.index if dated else pd.RangeIndex(len(days))
    ax.plot(axis, days["return"], ".", color=style.DATA, markersize=2, alpha=0.7, zorder=1)
    for (name, days), colour, marker in zip(runs.items(), cycle(style.PALETTE), cycle("ox+sd^v")):
        x = axis[-len(days) :]
        hit = (days["return"] < -days[var]).to_numpy()
        if f"{var}_lower" in days:
            band = -days[f"{var}_lower"], -days[f"{var}_upper"]
            ax.fill_between(x, *band, color=colour, alpha=style.BAND_ALPHA, linewidth=0)
        due = days[var].count() * (1 - level)
        label = f"{style.text(name)}: {counted(hit.sum(), 'exception')}, {due:,.1f} due"
        missing = days[var].isna().sum()
        if missing:
            label += f", {counted(missing, 'day')} with no forecast"
        ax.plot(x, -days[var], color=colour, linewidth=0.9, label=label)
        edge = style.LOSS if len(runs) == 1 else colour
        ax.plot(x[hit], days["return"][hit], marker, mec=edge, mfc="none", markersize=5, zorder=3)
    ax.margins(x=0.01)
    ax.set_xlabel("" if dated else "Forecast day")
    what = units.kind.value_name if units.kind.gain_sign > 0 else "Minus the loss"
    title = f"{style.text(asset)}: {percent(level)} VaR out of sample"
    if horizon > 1:
        what += f" over {horizon} days"
        title += ", in overlapping periods"
    style.label_in_units(ax.yaxis, what, units)
    return style.finish(ax, title)


def transforms(records: Sequence[Record], ax: Axes | None = None) -> Axes:
    """How far each record's PIT is from uniform, on a scale that opens out both tails."""
    ax = style.canvas(ax)
    pits = {k.name: k.days["pit"].dropna().to_numpy() for k in records}
    days = min(len(pit) for pit in pits.values() if len(pit))
    p = expit(np.linspace(-1, 1, 81) * -logit(min(0.05, max(0.001, 2 / days))))
    sd = np.sqrt(p * (1 - p) / days)
    band = (stats.binom.ppf([[0.025], [0.975]], days, p) / days - p) / sd
    ax.fill_between(
        p,
        *band,
        color=style.DATA,
        alpha=style.BAND_ALPHA,
        linewidth=0,
        label="95% of chance, at each point",
    )
    for (name, pit), colour in zip(pits.items(), cycle(style.PALETTE)):
        if len(pit):
            ax.plot(
                p,
                (np.mean(pit[:, None] <= p, axis=0) - p) / sd,
                color=colour,
                label=style.text(name),
            )
    ticks = [
        k
        for k in (0.001, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999)
        if p[0] <= k * 1.001 and k <= p[-1] * 1.0001
    ]
    ax.set_xscale("logit")
    ax.set_xticks(ticks, [percent(tick) for tick in ticks])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set(
        xlabel="Forecast quantile (losses on the left)",
        ylabel="Excess of days below it (standard errors)",
    )
    return style.finish(ax, "PIT: above the band on the left, losses are understated")
