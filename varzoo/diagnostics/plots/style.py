"""The one look that all plots share. It never touches Matplotlib's global settings."""

from typing import Any, NamedTuple, Protocol

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter
from matplotlib.transforms import ScaledTranslation

from varzoo.data.kind import Kind
from varzoo.errors import printable
from varzoo.risk.levels import interval_ends

MODEL = "#0072B2"  # blue
LOSS = "#D55E00"  # vermilion
GAIN = "#009E73"  # green
DATA = "#8A8F98"  # grey
PALETTE = (MODEL, LOSS, GAIN, "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's colours, which readers with colour blindness can tell apart."""
BAND_ALPHA = 0.22
"""Faint enough for two bands, and the data, to show through each other."""


def canvas(ax: Axes | None, size: tuple[float, float] = (7, 4)) -> Axes:
    """The user's axes, or new ones, in the house style."""
    if ax is None:
        ax = plt.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#E6E8EB", linewidth=0.8)
    ax.set_axisbelow(True)
    return ax


def grid(axes: Any, rows: int, columns: int, size: tuple[float, float] = (3.4, 2.7)) -> np.ndarray:
    """The user's array of axes, or a new one of `size` inches each, in the house style."""
    if axes is None:
        inches = (size[0] * columns, size[1] * rows)
        axes = plt.subplots(rows, columns, figsize=inches, layout="constrained", squeeze=False)[1]
    for ax in np.ravel(axes):
        canvas(ax)
    return np.asarray(axes)


class Units(NamedTuple):
    """What values are, and what a return of 100% is in them."""

    kind: Kind
    per_unit: float


class HasUnits(Protocol):
    """Observations, or a result that remembers theirs."""

    @property
    def kind(self) -> Kind: ...

    @property
    def per_unit(self) -> float: ...


def label_in_units(axis: Axis, what: str, data: HasUnits) -> None:
    """Label an axis that holds values in the data's units. Returns are shown in percent."""
    if getattr(data, "unit", None) == "residual":
        axis.set_label_text(f"{what} (in daily volatilities)")
        return
    if not data.kind.is_return:
        axis.set_label_text(f"{what} (units of the data)")
        return
    factor = 100 / data.per_unit
    axis.set_major_formatter(FuncFormatter(lambda x, _: f"{factor * x:.4g}".replace("-", "−")))
    axis.set_label_text(f"{what} (%)")


def text(name: object) -> str:
    """A user's name for something, safe from being read as mathematics or a hidden label."""
    return printable(name).replace("$", r"\$").replace("_", "\u200b_", 1)


def finish(ax: Axes, title: str) -> Axes:
    """Add the title, and a legend if anything is labelled. That goes below, clear of all lines."""
    ax.set_title(title, loc="left", fontsize=11)
    labels = ax.get_legend_handles_labels()[1]
    if labels:
        inches = ax.bbox.width / ax.figure.dpi
        columns = max(1, int(inches / (0.6 + 0.065 * max(map(len, labels)))))
        drop = ScaledTranslation(0, -0.48 if ax.get_xlabel() else -0.28, ax.figure.dpi_scale_trans)
        place: dict[str, Any] = {"bbox_to_anchor": (0, 0), "bbox_transform": ax.transAxes + drop}
        ax.legend(
            frameon=False, fontsize=9, loc="upper left", borderaxespad=0, ncols=columns, **place
        )
    return ax


def band(
    ax: Axes, x: Any, draws: np.ndarray, interval: float, colour: str, label: str | None = None
) -> None:
    """Shade the central interval of `draws`, which has a column for each x."""
    ends = np.quantile(draws, interval_ends(interval), axis=0, method="nearest")
    ax.fill_between(x, *ends, color=colour, alpha=BAND_ALPHA, linewidth=0, label=label)
