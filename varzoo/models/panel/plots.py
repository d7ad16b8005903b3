"""Observed returns against those that a panel model simulates."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from varzoo.diagnostics.plots.style import LOSS, MODEL, canvas, finish, grid, label_in_units, text
from varzoo.errors import InputError
from varzoo.models.panel.fit import PanelFit


def pairs(fit: PanelFit, assets: Sequence[str] | None = None, ax: Any = None) -> np.ndarray:
    """Plot observed and simulated returns, with one panel for each pair of assets.

    Parameters
    ----------
    fit
        A fit of `TCopula` or `EmpiricalBayes`.
    assets
        The names of two or more assets. None takes the first three.
    ax
        An array of Matplotlib axes, with at least one for each pair. None makes a new figure.

    Returns
    -------
    numpy.ndarray
        The array of axes.
    """
    both = _observed_and_simulated(fit)
    chosen = list(combinations(map(str, fit.data.names[:3] if assets is None else assets), 2))
    if not chosen or not {name for pair in chosen for name in pair} <= set(fit.data.names):
        raise InputError("Name at least two of the fit's assets.")
    axes = grid(ax, math.ceil(len(chosen) / 3), min(3, len(chosen)), (3.6, 3.4))
    for panel, (first, second) in zip(axes.flat, chosen, strict=False):
        _scatter(panel, [table[[first, second]].to_numpy() for table in both])
        label_in_units(panel.xaxis, text(first), fit.data)
        label_in_units(panel.yaxis, text(second), fit.data)
    for spare in axes.flat[len(chosen) :]:
        spare.set_visible(False)
    finish(axes.flat[0], "Returns in pairs")
    return axes


def principal_components(fit: PanelFit, ax: Axes | None = None) -> Axes:
    """Plot observed and simulated returns on the first two principal components of the observed.

    Parameters
    ----------
    fit
        A fit of `TCopula` or `EmpiricalBayes`.
    ax
        The Matplotlib axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    observed, simulated = _observed_and_simulated(fit)
    basis = np.linalg.eigh(observed.cov())[1][:, :-3:-1]
    ax = canvas(ax)
    basis = basis * np.where(basis.sum(axis=0) < 0, -1, 1)
    _scatter(ax, [table.to_numpy() @ basis for table in (observed, simulated)])
    label_in_units(ax.xaxis, "First component", fit.data)
    label_in_units(ax.yaxis, "Second component", fit.data)
    return finish(ax, "Returns on the first two principal components")


def _observed_and_simulated(fit: PanelFit) -> tuple[pd.DataFrame, pd.DataFrame]:
    observed = pd.DataFrame(fit.data.to_pandas()).dropna()
    if observed.shape[1] < 2 or len(observed) < 3:
        raise InputError("This plot needs at least two assets that share three days.")
    return observed, fit.simulate(len(observed))


def _scatter(ax: Axes, points: list[np.ndarray]) -> None:
    names = "Observed", "Simulated for tomorrow"
    for xy, colour, name in zip(points, (MODEL, LOSS), names, strict=True):
        ax.plot(*xy.T, ".", color=colour, markersize=4, alpha=0.5, mew=0, label=name)
