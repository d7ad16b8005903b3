"""The geometry of the page's chart, in percent of its frame.

The page draws it as SVG whose text keeps its size at any width. A picture from Matplotlib would
shrink on a phone until its labels could not be read.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

from varzoo.report.exposure import Exposure

_MOST_TICKS = 5
"""The most steps along an axis, so that its labels stay apart on a phone."""


def losses_and_var(
    exposure: Exposure, losses: np.ndarray, var: np.ndarray, mark: bool
) -> dict[str, Any]:
    """The latest rows' losses as bars under their VaR, both in the units of the page.

    A `var` that is one longer ends with the next row's. With `mark`, exceptions stand out.
    """
    top = max(losses.max(), np.nanmax(var), 1e-300)
    step = _step(top)
    top = step * np.ceil(top / step)
    x = 100 * (np.arange(len(var)) + 0.5) / len(var)
    bars, line = (100 * (1 - values.clip(0) / top) for values in (losses, var))
    starts = np.append(True, np.isnan(var[:-1]))
    over = np.flatnonzero(mark & (losses > var[: len(losses)]))
    ticks = step * np.arange(round(top / step) + 1)
    heights = [(round(100 * (1 - tick / top), 1), _tick(exposure, tick)) for tick in ticks]
    coming = None
    if len(var) > len(losses):
        coming = round(x[-1], 2), round(line[-1], 1)
    return {
        "heights": heights,
        "margin": max(len(label) for _, label in heights),
        "bars": "".join(f"M{a:.2f} 100V{b:.1f}" for a, b in zip(x, bars, strict=False) if b < 100),
        "line": "".join(
            f"{'M' if start else 'L'}{a:.2f} {b:.1f}"
            for a, b, start in zip(x, line, starts, strict=True)
            if not np.isnan(b)
        ),
        "exceptions": [(round(x[i], 2), round(bars[i], 1)) for i in over],
        "next": coming,
        "times": [
            (round(x[i], 2), text) for i, text in _times(exposure, len(losses)) if 4 < x[i] < 94
        ],
    }


def profit_profile(moves: np.ndarray, profits: np.ndarray, linear: np.ndarray) -> dict[str, Any]:
    """Profit against the underlying's move, beside the straight line that delta gives."""
    low = min(profits.min(), 0)
    high = max(profits.max(), 0)
    step = _step(max(high - low, 1e-9))
    ticks = step * np.arange(np.floor(low / step), np.ceil(high / step) + 1)

    def across(values: np.ndarray) -> np.ndarray:
        return 100 * (values - moves[0]) / np.ptp(moves)

    def down(values: np.ndarray) -> np.ndarray:
        return 100 * (ticks[-1] - values) / max(np.ptp(ticks), 1e-300)

    def path(values: np.ndarray) -> str:
        points = zip(across(moves), down(values), strict=True)
        return "M" + "L".join(f"{x:.2f} {y:.1f}" for x, y in points if -0.01 <= y <= 100.01)

    heights = [
        (round(y, 1), f"{float(f'{k:.6g}'):z,.15g}")
        for y, k in zip(down(ticks), ticks, strict=True)
    ]
    marks = _step(np.ptp(moves)) * np.arange(-2, 3)
    return {
        "heights": heights,
        "margin": max(len(label) for _, label in heights),
        "bars": path(linear),
        "line": path(profits),
        "exceptions": [],
        "next": None,
        "times": [
            (round(x, 2), f"{100 * k:+z.3g}%")
            for x, k in zip(across(marks), marks, strict=True)
            if 4 < x < 96
        ],
    }


def _step(span: float) -> float:
    """A round step that covers `span` in a few ticks."""
    power = 10 ** np.floor(np.log10(span / _MOST_TICKS))
    return float(next(k * power for k in (1, 2, 5, 10) if k * power * _MOST_TICKS >= span))


def _tick(exposure: Exposure, value: float) -> str:
    if exposure.in_percent:
        return f"{100 * value:.6g}%"
    return f"{float(f'{value:.6g}'):,.15g}"


def _times(exposure: Exposure, rows: int) -> list[tuple[int, str]]:
    """The first rows of a few years, months or days."""
    if exposure.dates is None:
        first = len(exposure.series) - rows
        marks = range(0, rows, max(1, int(_step(rows))))
        return [(i, f"row {first + i + 1:,}") for i in marks]
    dates = exposure.dates[-rows:]
    for form in ("%Y", "%b %Y", "%d %b"):
        labels = pd.Series(dates.strftime(form))
        firsts = labels[labels != labels.shift()].iloc[1:]
        if len(firsts) >= 3:
            break
    every = max(1, math.ceil(len(firsts) / 4))
    return list(firsts.iloc[::every].items())
