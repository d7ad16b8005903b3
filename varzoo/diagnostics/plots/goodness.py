"""Plots of a model against the data that it was fitted to."""

from collections.abc import Callable
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from varzoo.contract.capabilities import pointwise_of
from varzoo.diagnostics.checks import IN_DATA_UNITS, SIGNIFICANCE, PredictiveCheck, describe
from varzoo.diagnostics.plots import style
from varzoo.diagnostics.plots.risk import Fits, named_fits
from varzoo.diagnostics.protocol import Fit
from varzoo.errors import InputError
from varzoo.risk.distribution import Distribution
from varzoo.risk.levels import percent


def density(fits: Fits, interval: float = 0.9, ax: Axes | None = None) -> Axes:
    """Plot each model's density, with a credible band, over a histogram of the data.

    Parameters
    ----------
    fits
        One fit, a list, or a dict by name. All must be in the same units. The data shown is the
        first fit's.
    interval
        The probability inside the band, such as 0.9.
    ax
        The Matplotlib axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    named = named_fits(fits)
    ax = style.canvas(ax)
    data = next(iter(named.values())).series
    low, high = np.quantile(data.values, [0.002, 0.998])
    heights, edges = np.histogram(data.values, min(70, max(10, len(data) // 12)), (low, high))
    ax.stairs(
        heights / np.diff(edges) / len(data),
        edges,
        fill=True,
        color=style.DATA,
        alpha=0.35,
        label="Data",
    )
    x = np.linspace(low, high, 121)
    for (name, fit), colour in zip(named.items(), cycle(style.PALETTE)):
        curves = _over_the_sample(fit, x, lambda law, at: np.exp(law.logpdf(at)))
        _curve_and_band(ax, x, curves, interval, name, colour)
    ax.set_yticks([])
    ax.set_ylabel("Density")
    style.label_in_units(ax.xaxis, data.kind.value_name, data)
    return style.finish(ax, f"Fitted density, with {percent(interval)} bands")


def tail(fits: Fits, interval: float = 0.9, ax: Axes | None = None) -> Axes:
    """Plot the chance of exceeding each loss, under each model and in the data.

    Both axes are logarithmic, so a power law is a straight line.

    Parameters
    ----------
    fits
        One fit, a list, or a dict by name. All must be in the same units. The data shown is the
        first fit's.
    interval
        The probability inside the band, such as 0.9.
    ax
        The Matplotlib axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    named = named_fits(fits)
    ax = style.canvas(ax)
    data = next(iter(named.values())).series
    sign = -data.kind.gain_sign
    losses = np.sort(sign * data.values)[::-1][: max(5, len(data) // 4)]
    losses = losses[losses > 0]
    if len(losses) < 2:
        raise InputError("The sample has under two losses, so there is no tail to plot.")
    ax.plot(
        losses, np.arange(1, len(losses) + 1) / (len(data) + 1), ".", color=style.DATA, label="Data"
    )
    x = np.geomspace(losses[-1], 1.4 * losses[0], 50)
    for (name, fit), colour in zip(named.items(), cycle(style.PALETTE)):
        below = _over_the_sample(fit, sign * x, Distribution.cdf)
        _curve_and_band(ax, x, 1 - below if sign > 0 else below, interval, name, colour)
    ax.set(xscale="log", yscale="log", ylim=(0.1 / len(data), 0.5))
    ax.set_ylabel("Probability of a larger loss")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
    style.label_in_units(ax.xaxis, data.kind.adverse_move.capitalize(), data)
    return style.finish(ax, f"The loss tail, with {percent(interval)} bands")


def checks(check: PredictiveCheck | Fit, ax: Any = None) -> np.ndarray:
    """Plot predictive checks: each statistic's simulated values, with the data's marked.

    Parameters
    ----------
    check
        What `fit.check()` returned, or a fit, which is then checked with the defaults.
    ax
        An array of 8 Matplotlib axes. None makes a new figure.

    Returns
    -------
    numpy.ndarray
        The array of axes.
    """
    result = check.check() if isinstance(check, Fit) else check
    axes = style.grid(ax, 2, 4, (2.6, 2.3))
    for panel, (name, row) in zip(axes.flat, result.table.iterrows(), strict=False):
        values = result.replicated[name]
        low, high = np.quantile(values, [0.002, 0.98])
        bins = (
            np.arange(low - 0.5, high + 1) if name == "exceptions" else np.linspace(low, high, 30)
        )
        panel.hist(values, bins, color=style.MODEL, alpha=0.6)
        panel.axvline(
            row["observed"], color=style.LOSS if row["p_value"] < SIGNIFICANCE else "black"
        )
        panel.set_yticks([])
        label = describe(str(name))
        label = label[0].upper() + label[1:]
        panel.set_xlabel(label)
        if name in IN_DATA_UNITS:
            style.label_in_units(panel.xaxis, label, result.data)
        style.finish(panel, f"p = {row['p_value']:.3f}" if row["p_value"] >= 0 else "Not judged")
    for spare in axes.flat[len(result.table) :]:
        spare.set_axis_off()
        spare.text(
            0, 0.5, "Bars: simulated samples\nLine: the data,\nred where p < 0.05", va="center"
        )
    return axes


def _over_the_sample(
    fit: Fit, x: np.ndarray, function: Callable[[Distribution, np.ndarray], np.ndarray]
) -> np.ndarray:
    """A function of the distribution, by draw and x, averaged over days if it varies by day."""

    def law(most: int) -> Distribution:
        return pointwise_of(fit.model).conditionals(fit.draws.thinned(most), fit.data, slice(None))

    if function(law(4), x[:1]).shape[1] == 1:
        return function(law(500), x)
    by_day = law(60_000 // len(fit.data))
    return np.column_stack([np.nanmean(function(by_day, at), axis=1) for at in x[:, None]])


def _curve_and_band(
    ax: Axes, x: np.ndarray, curves: np.ndarray, interval: float, name: str, colour: str
) -> None:
    style.band(ax, x, curves, interval, colour)
    ax.plot(x, curves.mean(axis=0), color=colour, label=name)
