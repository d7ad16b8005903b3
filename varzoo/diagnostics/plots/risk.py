"""Plots of risk and its uncertainty."""

import math
from collections.abc import Iterable, Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator
from scipy.special import expit, logit

from varzoo.diagnostics.naming import by_name
from varzoo.diagnostics.plots import style
from varzoo.diagnostics.protocol import Fit
from varzoo.errors import InputError
from varzoo.risk.levels import check_level, percent
from varzoo.risk.measures import check_measure, var_and_es

Fits = Fit | Iterable[Fit] | Mapping[str, Fit]


def named_fits(fits: Fits) -> dict[str, Fit]:
    """One fit or several, by a name that is safe to draw."""
    named = by_name(fits, Fit, lambda fit: fit.model.label)
    samples = [fit.data for fit in named.values()]
    if len({data.per_unit if data.kind.is_return else data.kind for data in samples}) > 1:
        raise InputError("These fits are in different units, so they cannot share an axis.")
    return {style.text(name): fit for name, fit in named.items()}


def posterior(
    fit: Fit,
    level: float = 0.99,
    measure: str = "VaR",
    interval: float = 0.9,
    horizon: int = 1,
    ax: Axes | None = None,
    *,
    prior: bool = False,
) -> Axes:
    """Plot the posterior of VaR or ES, with its interval and the forecast.

    Parameters
    ----------
    fit
        The fit of one series or portfolio.
    level
        The confidence level, such as 0.99.
    measure
        "VaR" for Value-at-Risk, or "ES" for expected shortfall.
    interval
        The probability inside the central interval: 0.9 runs from the 5% to the 95% quantile.
    horizon
        The number of days (rows of the data) that the loss covers. Beyond one, it is simulated.
    ax
        The Matplotlib axes to draw on. None makes a new figure.
    prior
        Whether to show the same measure under the prior, which tells how much the data taught.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    measure = check_measure(measure)
    level = check_level(level)
    ax = style.canvas(ax)
    if prior and horizon != 1:
        raise InputError("The prior's risk is for one day. Use horizon=1.")
    row = fit.risk(level, interval, horizon, quiet=True).loc[(measure, level)]
    draws = fit.risk_draws(level, measure, horizon).values.ravel()
    shown = np.quantile(draws[np.isfinite(draws)], [0.001, 0.995])
    if prior:
        _beside_prior(ax, draws, fit.prior_risk_draws(level, measure).values.ravel())
    else:
        ax.hist(draws, 60, range=tuple(shown), density=True, color=style.MODEL, alpha=0.6)
    shade: dict[str, Any] = {
        "color": style.MODEL,
        "alpha": style.BAND_ALPHA / 2,
        "linewidth": 0,
        "zorder": 0,
    }
    ax.axvspan(
        row["lower"], min(row["upper"], shown[1]), label=f"{percent(interval)} interval", **shade
    )
    if np.isfinite(row["predictive"]):
        ax.axvline(row["predictive"], color=style.LOSS, label="Forecast")
    ax.set_yticks([])
    source = "Posterior" if fit.model.bayesian else "Bootstrap"
    ax.set_ylabel("Density" if prior else f"{source} density")
    style.label_in_units(ax.xaxis, _title(level, measure, horizon), fit.data)
    return style.finish(ax, f"{style.text(fit.model.label)}: how sure is the {measure}?")


def _beside_prior(ax: Axes, posterior: np.ndarray, prior: np.ndarray) -> None:
    """Each is a share of all its draws, of which the wildest of the prior's are off the axis."""
    ends = [np.quantile(k, [0.03, 0.9], method="nearest") for k in (prior, posterior)]
    most = min(ends[0][1], 8 * abs(ends[1][1]))
    span = min(max(ends[0][0], -most), posterior.min()), max(most, 1.3 * ends[1][1])
    for draws, bins, colour, name in (
        (prior, 30, style.DATA, "Prior"),
        (posterior, 150, style.MODEL, "Posterior"),
    ):
        counts, edges = np.histogram(draws[np.isfinite(draws)], bins, span)
        hidden = 1 - counts.sum() / len(draws)
        label = name
        if hidden >= 0.005:  # less would print as 0%
            label += f" ({hidden:.0%} off the axis)"
        ax.stairs(
            counts / len(draws) / np.diff(edges),
            edges,
            fill=True,
            color=colour,
            alpha=0.6,
            label=label,
        )


def by_level(
    fits: Fits, measure: str = "VaR", interval: float = 0.9, ax: Axes | None = None
) -> Axes:
    """Plot VaR or ES against the confidence level, from 90% to 99.9%, with credible bands.

    Parameters
    ----------
    fits
        One fit, a list, or a dict by name. All must be in the same units.
    measure
        "VaR" for Value-at-Risk, or "ES" for expected shortfall.
    interval
        The probability inside the band, such as 0.9.
    ax
        The Matplotlib axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    measure = check_measure(measure)
    ax = style.canvas(ax)
    levels = expit(np.linspace(logit(0.9), logit(0.999), 25))
    for (name, fit), colour in zip(named_fits(fits).items(), cycle(style.PALETTE)):
        forecast = fit.forecast()
        some = forecast.per_draw.take(slice(None, None, math.ceil(len(forecast.per_draw) / 500)))
        style.band(ax, levels, var_and_es(some, levels)[measure], interval, colour)
        ax.plot(levels, var_and_es(forecast.predictive, levels)[measure][0], c=colour, label=name)
    ticks = [0.9, 0.95, 0.975, 0.99, 0.995, 0.999]
    ax.set_xscale("logit")
    ax.set_xticks(ticks, [percent(tick) for tick in ticks])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set_xlabel("Confidence level")
    style.label_in_units(ax.yaxis, measure, fit.data)
    return style.finish(ax, f"{measure} by level, with {percent(interval)} intervals")


def forest(
    fits: Fits,
    level: float = 0.99,
    measure: str = "VaR",
    interval: float = 0.9,
    horizon: int = 1,
    ax: Axes | None = None,
) -> Axes:
    """Plot each model's forecast and interval, one above another.

    Parameters
    ----------
    fits
        One fit, a list, or a dict by name. All must be in the same units.
    level
        The confidence level, such as 0.99.
    measure
        "VaR" for Value-at-Risk, or "ES" for expected shortfall.
    interval
        The probability inside the central interval: 0.9 runs from the 5% to the 95% quantile.
    horizon
        The number of days (rows of the data) that the loss covers. Beyond one, it is simulated.
    ax
        The Matplotlib axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    named = named_fits(fits)
    measure = check_measure(measure)
    level = check_level(level)
    ax = style.canvas(ax, (7, 1.3 + 0.38 * len(named)))
    for height, fit in enumerate(named.values()):
        row = fit.risk(level, interval, horizon, quiet=True).loc[(measure, level)]
        ax.plot(
            [row["lower"], row["upper"]], [height] * 2, color=style.MODEL, linewidth=3, alpha=0.5
        )
        ax.plot(row["predictive"], height, "o", color=style.MODEL)
    ax.set_yticks(range(len(named)), list(named))
    ax.set_ylim(len(named) - 0.5, -0.5)
    style.label_in_units(ax.xaxis, _title(level, measure, horizon), fit.data)
    return style.finish(ax, f"Forecasts, with {percent(interval)} intervals")


def price_paths(fit: Fit, days: int = 250, start: float = 100.0, ax: Axes | None = None) -> Axes:
    """Plot a fan of simulated prices, with a few of the paths.

    The bands hold 50%, 90% and 98% of 2,000 paths.

    Parameters
    ----------
    fit
        A fit to returns.
    days
        How many days ahead to simulate.
    start
        Today's price, which must be positive.
    ax
        The Matplotlib axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    paths = fit.price_paths(days, 2000, start)
    ax = style.canvas(ax)
    for width in 0.98, 0.9, 0.5:
        style.band(ax, paths.index, paths.to_numpy().T, width, style.MODEL)
    ax.plot(paths.iloc[:, :4].to_numpy(), color=style.MODEL, linewidth=0.7)
    ax.set(xlabel="Days ahead", ylabel=f"Price (today = {start:g})", xlim=(0, days))
    return style.finish(ax, f"{style.text(fit.model.label)}: 50%, 90% and 98% of simulated prices")


def _title(level: float, measure: str, horizon: int) -> str:
    return f"{percent(level)} {measure}" + (f" over {horizon} days" if horizon > 1 else "")
