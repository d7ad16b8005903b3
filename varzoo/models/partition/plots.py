"""Outliers and change points, drawn on the series."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from varzoo.diagnostics.plots import style
from varzoo.errors import InputError
from varzoo.models.partition.changepoints import ChangePointFit
from varzoo.models.partition.means import MeanFit
from varzoo.results.fit import Fit


def outliers(fit: MeanFit, ax: Axes | None = None, **search: Any) -> Axes:
    """Plot the series of a `MeanPPM` fit, with its outlying days marked.

    Parameters
    ----------
    fit
        A fit of `MeanPPM`. If the model is filtered, pass `fit.inner`.
    ax
        The Matplotlib axes to draw on. None makes a new figure.
    **search
        Options of `fit.outliers`: the score's weights `k1` and `k2`, and `screen`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    _require(fit, MeanFit, "MeanPPM")
    found = fit.outliers(**search)
    ax, _ = _series(fit, ax)
    for side, marker, color in ("loss", "o", style.LOSS), ("gain", "^", style.GAIN):
        days = found[found["side"] == side]
        if len(days):
            label = f"Outlying {side} ({len(days)})"
            ax.plot(_positions(fit, days.index), days["value"], marker, color=color, label=label)
    return style.finish(ax, f"Outliers of {style.text(fit.data.names[0])}: {len(found) or 'none'}")


def change_points(fit: ChangePointFit, ax: Axes | None = None, **search: Any) -> Axes:
    """Plot the series of a `ChangePointPPM` fit, with each day's spread and the likely changes.

    Parameters
    ----------
    fit
        A fit of `ChangePointPPM`. If the model is filtered, pass `fit.inner`.
    ax
        The Matplotlib axes to draw on. None makes a new figure.
    **search
        Options of `fit.change_points`: a change is marked if the probability of one at most
        `within` days away reaches `threshold`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    _require(fit, ChangePointFit, "ChangePointPPM")
    found = fit.change_points(**search)
    daily = fit.daily()
    ax, x = _series(fit, ax)
    spread = 2 * np.sqrt(daily["variance"])
    ax.plot(x, daily["mean"] + spread, color=style.MODEL, label="Mean ± 2 standard deviations")
    ax.plot(x, daily["mean"] - spread, color=style.MODEL)
    for i, day in enumerate(_positions(fit, found.index)):
        ax.axvline(
            day, color=style.LOSS, linewidth=1, zorder=1, label=None if i else "Likely change"
        )
    return style.finish(
        ax, f"Change points of {style.text(fit.data.names[0])}: {len(found) or 'none'}"
    )


def _require(fit: Fit, kind: type[Fit], model: str) -> None:
    if not isinstance(fit, kind):
        raise InputError(f"This plot needs a fit of {model}. If that is filtered, pass fit.inner.")


def _positions(fit: Fit, labels: pd.Index) -> Any:
    """Dates and numbers stand for themselves; other labels give way to row numbers."""
    if labels.dtype.kind in "iufM":
        return labels
    return np.flatnonzero(fit.data.index.isin(labels)) if fit.data.index.is_unique else labels


def _series(fit: Fit, ax: Axes | None) -> tuple[Axes, Any]:
    ax = style.canvas(ax, (9, 4))
    x = _positions(fit, fit.data.index)
    ax.plot(x, fit.data.values, color=style.DATA, linewidth=0.6)
    ax.margins(y=0.2)
    style.label_in_units(ax.yaxis, fit.data.kind.value_name, fit.data)
    return ax, x
