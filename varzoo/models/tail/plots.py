"""Help in choosing the threshold of a `GPDTail`, and in judging the tail fitted above it."""

from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from varzoo.diagnostics.plots import style
from varzoo.errors import InputError
from varzoo.inference.kernels.metropolis import pilot
from varzoo.inference.sampling import stream
from varzoo.models.tail.gpd import TailFit
from varzoo.models.tail.priors import pareto_target, weak_prior
from varzoo.models.tail.split import Split
from varzoo.risk.levels import percent
from varzoo.risk.pareto import GeneralisedPareto

_DRAWS = 1000
"""For each band, which leaves 50 beyond each end of a 90% one."""
_THRESHOLDS = 30
"""Enough to draw a curve. Each costs a fit."""
_FEWEST_ABOVE = 15
"""With fewer exceedances, the bands would be so wide as to hide the rest of the plot."""
_MOST_POINTS = 400
"""More would only overlap, and make the figure heavy."""


def mean_excess(fit: TailFit, interval: float = 0.9, ax: Axes | None = None) -> Axes:
    """Plot the mean excess over each threshold, which is a straight line wherever a GPD holds.

    The band is the Bayesian bootstrap's, so it assumes no model.

    Parameters
    ----------
    fit
        A fit of `GPDTail`. If the model is filtered, pass `fit.inner`.
    interval
        The probability inside the band, such as 0.9.
    ax
        The Matplotlib axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    split = _split(fit)
    rng = stream(fit.seed, "mean excess")
    thresholds = _thresholds(split)
    largest = split.losses[split.losses > thresholds[0]][::-1]
    last = np.searchsorted(-largest, -thresholds) - 1

    def excess(weight: np.ndarray) -> np.ndarray:
        return np.cumsum(weight * largest)[last] / np.cumsum(weight)[last] - thresholds

    draws = np.array([excess(rng.standard_exponential(len(largest))) for _ in range(_DRAWS)])
    ax = style.canvas(ax)
    style.band(ax, thresholds, draws, interval, style.DATA, f"{percent(interval)} band")
    ax.plot(thresholds, excess(np.ones(len(largest))), ".-", color=style.DATA, label="Data")
    xi = np.median(fit.draws["xi"])
    sigma = np.median(fit.draws["sigma"])
    if xi < 1:
        ends = np.array([split.threshold, max(thresholds[-1], split.threshold)])
        ax.plot(
            ends, (sigma + xi * (ends - ends[0])) / (1 - xi), color=style.MODEL, label="Fitted tail"
        )
    style.label_in_units(ax.yaxis, "Mean excess", fit.data)
    return _finish_thresholds(ax, fit, "Mean excess: straight where a GPD holds")


def parameter_stability(
    fit: TailFit,
    parameter: Literal["xi", "sigma"] = "xi",
    interval: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """Plot a parameter of the tail against the threshold, which is level wherever a GPD holds.

    The tail is refitted under the weak prior at each threshold.

    Parameters
    ----------
    fit
        A fit of `GPDTail`. If the model is filtered, pass `fit.inner`.
    parameter
        "xi" is the shape, and "sigma" the scale. A GPD's scale changes with the threshold u, so
        "sigma" shows sigma − xi · u, which does not.
    interval
        The probability inside the band, such as 0.9.
    ax
        The Matplotlib axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    split = _split(fit)
    if parameter not in ("xi", "sigma"):
        raise InputError(f"parameter must be 'xi' or 'sigma', not {parameter!r}.")
    thresholds = _thresholds(split)
    columns = []
    for u in thresholds:
        excesses = split.losses[split.losses > u] - u
        target = pareto_target(excesses, weak_prior(excesses))
        draws = target.read(pilot(target, _DRAWS))
        columns.append(draws["xi"] if parameter == "xi" else draws["sigma"] - draws["xi"] * u)
    ax = style.canvas(ax)
    style.band(
        ax, thresholds, np.column_stack(columns), interval, style.MODEL, f"{percent(interval)} band"
    )
    ax.plot(
        thresholds, np.median(columns, axis=1), ".-", color=style.MODEL, label="Posterior median"
    )
    if parameter == "xi":
        ax.set_ylabel("Shape ξ")
    else:
        style.label_in_units(ax.yaxis, "Scale σ − ξu", fit.data)
    return _finish_thresholds(ax, fit, "Parameter stability: level where a GPD holds")


def tail_qq(fit: TailFit, interval: float = 0.9, ax: Axes | None = None) -> Axes:
    """Plot each loss beyond the threshold against the model's median for its rank.

    Points outside the band are losses that the fitted tail does not expect.

    Parameters
    ----------
    fit
        A fit of `GPDTail`. If the model is filtered, pass `fit.inner`.
    interval
        The probability inside the band, such as 0.9.
    ax
        The Matplotlib axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    split = _split(fit)
    rng = stream(fit.seed, "tail qq")
    count = len(split.excesses)
    ranks = _ranks(count)
    tail = _tail(fit)
    # The survival probability of the r-th largest of k values is Beta(r, k + 1 − r).
    simulated = -(-tail).quantile(rng.beta(ranks, count + 1 - ranks, (len(tail), len(ranks))))
    expected = np.median(simulated, axis=0)
    ax = style.canvas(ax, (5.5, 4.5))
    style.band(ax, expected, simulated, interval, style.MODEL, f"{percent(interval)} band")
    ax.plot(expected, expected, color=style.MODEL, label="Fitted tail")
    ax.plot(expected, split.losses[-ranks], ".", color=style.LOSS, label="Exceedances")
    if split.positive:
        ax.set(xscale="log", yscale="log")
    style.label_in_units(ax.xaxis, "Model's loss", fit.data)
    style.label_in_units(ax.yaxis, "Observed loss", fit.data)
    return style.finish(ax, f"Tail QQ plot of {count:,} exceedances")


def return_levels(fit: TailFit, interval: float = 0.9, ax: Axes | None = None) -> Axes:
    """Plot the loss exceeded once in so many observations, out to five times the sample's length.

    Parameters
    ----------
    fit
        A fit of `GPDTail`. If the model is filtered, pass `fit.inner`.
    interval
        The probability inside the band, such as 0.9.
    ax
        The Matplotlib axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    split = _split(fit)
    n = len(fit.data)
    ranks = _ranks(len(split.excesses))
    periods = np.geomspace(n / len(split.excesses), 5 * n, 60)
    levels = -fit.forecast().per_draw.quantile(1 / periods)
    ax = style.canvas(ax)
    style.band(ax, periods, levels, interval, style.MODEL, f"{percent(interval)} band")
    ax.plot(periods, np.median(levels, axis=0), color=style.MODEL, label="Posterior median")
    ax.plot((n + 1) / ranks, split.losses[-ranks], ".", color=style.LOSS, label="Exceedances")
    ax.set(xscale="log", xlabel="Return period (observations)")
    ax.xaxis.set_major_formatter("{x:,.0f}")
    if split.positive:
        ax.set_yscale("log")
    style.label_in_units(ax.yaxis, "Loss", fit.data)
    return style.finish(ax, "Return levels")


def _split(fit: TailFit) -> Split:
    if not isinstance(fit, TailFit):
        raise InputError("This plot needs a fit of GPDTail, or fit.inner if it is filtered.")
    return fit.model.split(fit.data)


def _tail(fit: TailFit) -> GeneralisedPareto:
    return GeneralisedPareto(fit.draws["xi"], fit.draws["sigma"], np.array([fit.threshold]))


def _thresholds(split: Split) -> np.ndarray:
    """Candidates on both sides of the fit's own, evenly spaced in the log of the count above."""
    n = len(split.losses)
    count = len(split.excesses)
    most = min(max(0.3 * n, 2 * count), n - 1)
    above = np.geomspace(max(min(_FEWEST_ABOVE, count // 2), 3), most, _THRESHOLDS).astype(int)
    candidates = np.unique(np.append(split.losses[-above - 1], split.threshold))
    return candidates[candidates < split.losses[-3]]


def _ranks(count: int) -> np.ndarray:
    """Ranks from the largest, thinned in a long sample where points would overlap."""
    if count <= _MOST_POINTS:
        return np.arange(1, count + 1)
    return np.unique(np.geomspace(1, count, _MOST_POINTS).round().astype(int))


def _finish_thresholds(ax: Axes, fit: TailFit, title: str) -> Axes:
    label = f"Threshold in use ({fit.exceedances:,} above)"
    ax.axvline(fit.threshold, color=style.LOSS, linestyle="--", linewidth=1, label=label)
    style.label_in_units(ax.xaxis, "Threshold", fit.data)
    return style.finish(ax, title)
