"""The plot of a sensitivity sweep."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from varzoo.data.kind import kind_named
from varzoo.diagnostics.plots.style import LOSS, MODEL, Units, canvas, finish, label_in_units, text
from varzoo.errors import InputError
from varzoo.risk.levels import percent


def sensitivity(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Plot an estimate and its interval against the first setting that was varied.

    Parameters
    ----------
    table
        What `varzoo.sensitivity` returned. It must have the columns `mean`, `lower` and `upper`.
    ax
        The Matplotlib axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if not isinstance(table, pd.DataFrame) or not {"mean", "lower", "upper"} <= set(table.columns):
        raise InputError("Pass a table from sensitivity() that has mean, lower and upper columns.")
    ax = canvas(ax)
    values = table.index.get_level_values(0)
    about = table.attrs
    x = np.arange(len(values), dtype=float)
    labels = [text(value) for value in values]
    if values.dtype.kind in "iuf":
        x = values.to_numpy(float)
        labels = [f"{value:.3g}" for value in values]
        if x.min() > 0 and x.max() >= 20 * x.min():
            ax.set_xscale("log")
    ax.set_xticks(x, labels)
    ax.set_xticks([], minor=True)
    band = f"{percent(about['interval'])} interval" if "interval" in about else "Interval"
    ax.vlines(x, table["lower"], table["upper"], MODEL, label=band)
    ax.plot(x, table["mean"], "o", color=MODEL, label="Posterior mean")
    if "predictive" in table:
        ax.plot(x, table["predictive"], "_", color="black", markersize=14, label="Predictive")
    if "ok" in table and not table["ok"].all():
        ok = table["ok"].to_numpy(bool)
        ax.plot(x[~ok], table["mean"][~ok], "x", color=LOSS, markersize=11, label="See the notes")
    name = text(values.name)
    what = about.get("what", "Estimate")
    ax.set(xlabel=name, ylabel=what)
    if "per_unit" in about:
        label_in_units(ax.yaxis, what, Units(kind_named(about["kind"]), about["per_unit"]))
    return finish(ax, f"{what} by {name}")
