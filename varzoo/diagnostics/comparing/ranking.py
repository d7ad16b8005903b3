"""The table of a comparison: the rule that reads it, and how it shows itself."""

import base64
from html import escape
from io import BytesIO
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from varzoo.display import Displayed, Overview, Table
from varzoo.errors import printable
from varzoo.risk.levels import percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ERRORS = 2
"""A gap of two standard errors arises by chance about once in 20."""
_POINTS = 4
"""Under this gap, the standard error is itself unreliable (Sivula and others, 2020)."""
RULE = (
    f"Clearly worse means behind the best by over {_ERRORS} standard errors and over {_POINTS} "
    "log points."
)


def margins(table: pd.DataFrame) -> pd.Series:
    """How far behind the best each model may be, and still be level with it."""
    return np.maximum(_ERRORS * table["dse"], _POINTS)


def verdict_of(table: pd.DataFrame) -> str:
    clear = -table["elpd_diff"] > margins(table)
    best, *level_with = (printable(name) for name in table.index[~clear])
    worse = ", ".join(printable(name) for name in table.index[clear])
    if not worse:
        return f"There is no clear winner: {best} scores best, but only within chance."
    if not level_with:
        return f"{best} predicts clearly best."
    return f"{best} scores best, level with {' and '.join(level_with)}. Clearly worse: {worse}."


def plot_gaps(table: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """Each model's gap to the best, with the margin that it must pass to be clearly worse."""
    from varzoo.diagnostics.plots import style

    ax = style.canvas(ax, (7, 1.4 + 0.36 * len(table)))
    for height, (gap, margin) in enumerate(zip(table["elpd_diff"], margins(table), strict=True)):
        colour = style.LOSS if -gap > margin else style.MODEL
        if np.isfinite(gap):
            error = margin if height > 0 else 0  # the best is what the others are measured from
            ax.errorbar(gap, height, xerr=error, fmt="o", color=colour)
    ax.axvline(0, color=style.DATA, linewidth=0.8)
    ax.set_yticks(range(len(table)), [style.text(name) for name in table.index])
    ax.set(ylim=(len(table) - 0.5, -0.5), xlabel="Log score, less the best model's")
    return style.finish(ax, "A bar that stops short of zero is clearly worse")


class _Shown(Displayed):
    def __init__(self, table: pd.DataFrame):
        self.table = table

    def overview(self) -> Overview:
        about = self.table.attrs
        table = pd.DataFrame(self.table)
        names = {"elpd": "score", "elpd_diff": "behind", "dse": "se", "weight": "weight"}
        names |= {name: f"{name} {percent(about['level'])}" for name in ("VaR", "ES")}
        short = table[list(names)].assign(elpd_diff=table["elpd_diff"].abs()).rename(columns=names)
        short = short.round({"score": 1, "behind": 1, "se": 1, "weight": 2})
        return Overview(about["verdict"], short, about["notes"], [RULE])


class Comparison(Table):
    """It shows its verdict. Any table taken from it, or column added, shows as usual."""

    def __repr__(self) -> str:
        return repr(_Shown(self)) if self._is_whole else super().__repr__()

    def _repr_html_(self) -> str | None:
        if not self._is_whole:
            return super()._repr_html_()
        from matplotlib.figure import Figure

        figure = Figure((7, 1.4 + 0.36 * len(self)), layout="constrained")
        image = BytesIO()
        plot_gaps(self, figure.subplots())
        figure.savefig(image, format="png", dpi=90)
        source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
        picture = f'<img src="{source}" alt="{escape(self.attrs["verdict"])}">'
        return _Shown(self)._repr_html_() + picture

    @property
    def _is_whole(self) -> bool:
        return "verdict" in self.attrs and self.columns[-1] == "ES"
