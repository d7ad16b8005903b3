"""VaR, ES and each line's part of them, from repriced scenarios."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from varzoo.books.amounts import grouped, measured, table_of
from varzoo.books.notes import options_ahead
from varzoo.books.repricing.scenarios import REACH, Outcomes, Scenarios
from varzoo.display import readable
from varzoo.errors import InputError
from varzoo.forecast.predictive import short_sample_notes
from varzoo.notes import gather
from varzoo.results.fit import MAX_HORIZON
from varzoo.risk.empirical import Empirical
from varzoo.risk.measures import MEASURES

_DRAWS, _RESAMPLES = 500, 100
_NEARLY_LINEAR = 0.25
_SPREAD = ["mean", "median", "lower", "upper"]


def risk(
    scenarios: Scenarios,
    levels: Sequence[float],
    interval: float,
    horizon: int,
    modelled: Callable[[], pd.DataFrame],
) -> pd.DataFrame:
    """The risk table. `modelled` gives that of the same book with its options at their deltas."""
    if horizon > MAX_HORIZON:
        raise InputError(f"horizon must be at most {MAX_HORIZON} days, not {horizon}.")
    outcomes, book = scenarios.over(horizon), scenarios.book
    table = _leaning(_simulated(outcomes, levels, interval, horizon), outcomes, modelled)
    lines = book.revalued.lines
    if (lines["quantity"] >= 0).all() and "future" not in {*lines["kind"]}:
        table.iloc[:, :5] = table.iloc[:, :5].clip(upper=lines["value"].sum())
    table.attrs["notes"] = gather(
        table.attrs["notes"],
        short_sample_notes(scenarios.days, levels),
        options_ahead(book.history, book.schedule, horizon),
    )
    return table


def _simulated(
    outcomes: Outcomes, levels: Sequence[float], interval: float, horizon: int
) -> pd.DataFrame:
    """Each draw has its own volatilities and, for one day, its own resample of the past days."""
    rng, total = np.random.default_rng(0), outcomes.lines.sum(axis=1)
    sizes = outcomes.sizes - outcomes.sizes.mean(axis=1, keepdims=True)
    sizes /= np.linalg.norm(sizes, axis=1, keepdims=True).clip(1e-300)
    errors = (rng.standard_normal((_DRAWS, sizes.shape[1])) @ sizes.T / REACH).clip(-1, 1)
    draws = total + (-errors).clip(0) @ outcomes.shifts[0] + errors.clip(0) @ outcomes.shifts[1]
    if horizon == 1:
        draws = np.take_along_axis(draws, rng.integers(len(total), size=draws.shape), axis=1)
    table = table_of(total, draws, levels, interval)
    table["mcse"] = [
        Empirical(total).standard_error(1 - at, k) * (horizon > 1) for k, at in table.index
    ]
    return table


def _leaning(
    table: pd.DataFrame, outcomes: Outcomes, modelled: Callable[[], pd.DataFrame]
) -> pd.DataFrame:
    """Where the book is nearly linear, move the answer towards the model of its summed profit.

    That model forecasts such a book better, and is the one that it would have with no options.
    """
    curved = np.abs(outcomes.lines.sum(axis=1) - outcomes.linear)
    bend, size = (measured(-k, [0.975])["ES"].item() for k in (curved, np.abs(outcomes.linear)))
    if not bend < _NEARLY_LINEAR * size:
        return table
    weight, other = 1 - bend / size / _NEARLY_LINEAR, modelled()
    linear = [measured(outcomes.linear, [at])[k].item() for k, at in table.index]
    ratio = other["predictive"] / linear
    spreads = [k[_SPREAD].div(k["predictive"], axis=0) for k in (table, other)]
    sound = (
        (ratio > 0)
        & np.isfinite(ratio)
        & (spreads[0] > 0).all(axis=1)
        & (spreads[1] > 0).all(axis=1)
    )
    moved = table.copy()
    moved.loc[sound, "predictive"] *= ratio[sound] ** weight
    spread = spreads[0][sound] ** (1 - weight) * spreads[1][sound] ** weight
    moved.loc[sound, _SPREAD] = spread.mul(moved["predictive"][sound], axis=0)
    moved["mcse"] = np.hypot(table["mcse"], weight * other["mcse"])
    moved.attrs["notes"] = other.attrs["notes"]
    return moved


def components(
    profits: np.ndarray, lines: pd.DataFrame, by: str, level: float, totals: dict[str, float]
) -> pd.DataFrame:
    """As `BookFit.components`: Euler's allocation, by each line's mean loss in the book's tail."""
    table, members = grouped(lines, by)
    if members is not None:
        profits = np.column_stack([profits[:, at].sum(axis=1) for at in members])
    count = max(1, round(len(profits) * (1 - level)))
    worst = profits[np.argsort(profits.sum(axis=1))[: 3 * count]]
    weights = np.random.default_rng(0).exponential(size=(1 + _RESAMPLES, len(worst)))
    weights[0] = 1
    found: dict[str, np.ndarray] = {}
    own, alone = measured(profits.sum(axis=1), [level]), measured(profits.T, [level])
    for name, rows in ("VaR", slice(count // 2, 2 * count)), ("ES", slice(count)):
        parts = weights[:, rows] @ worst[rows]
        sums = parts.sum(axis=1, keepdims=True)
        shares = np.divide(parts, sums, np.zeros_like(parts), where=sums != 0)
        found |= {
            name: shares[0] * totals[name],
            f"{name}_error": shares[1:].std(axis=0) * abs(totals[name]),
        }
        times = totals[name] / own[name].item() if own[name].item() else 1.0
        found[f"{name}_alone"] = alone[name][:, 0] * times + 0.0
    order = ["VaR", "ES", "share", "VaR_error", "ES_error", "VaR_alone", "ES_alone"]
    table = table.assign(**{name: (found | {"share": shares[0]})[name] for name in order})
    gain = {name: float(found[f"{name}_alone"].sum()) - totals[name] for name in MEASURES}
    table.attrs = {"level": level, "diversification": gain}
    return readable(table)
