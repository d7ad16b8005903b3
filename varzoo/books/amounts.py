"""A book's risk as a share of its value, from a set of scenarios, and where there is none."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from varzoo.data.text.currencies import major
from varzoo.errors import check_count
from varzoo.forecast.predictive import risk_table
from varzoo.notes import Note
from varzoo.risk.empirical import Empirical
from varzoo.risk.levels import check_levels, interval_ends
from varzoo.risk.measures import MEASURES, var_and_es

RISKLESS = Note(
    "The book's value does not move on any past day, so its VaR and ES are zero.", code="no-risk"
)


def of_value(amount: Any, value: float) -> Any:
    """A share of the net value, which has no meaning unless that is positive."""
    return amount / (value if value > 0 else np.nan)


def zero_risk(levels: Any, interval: float, horizon: int) -> pd.DataFrame:
    """The risk table of a perfect hedge, or of cash."""
    interval_ends(interval), check_count("horizon", horizon)
    index = pd.MultiIndex.from_product([MEASURES, check_levels(levels)], names=["measure", "level"])
    zeros = dict.fromkeys(["predictive", "mean", "median", "lower", "upper", "mcse"], 0.0)
    table = pd.DataFrame(zeros | {"ess": np.nan, "r_hat": np.nan}, index)
    table.attrs["notes"] = [RISKLESS]
    return table


def measured(profits: np.ndarray, levels: Sequence[float]) -> dict[str, np.ndarray]:
    return var_and_es(Empirical(profits), levels)


def table_of(
    total: np.ndarray, draws: np.ndarray, levels: Sequence[float], interval: float
) -> pd.DataFrame:
    """The risk table of some scenarios, with its interval from other `draws` of them."""
    point, each = measured(total, levels), measured(draws, levels)
    rows = {
        (k, at): (point[k][0, i], each[k][None, :, i])
        for k in MEASURES
        for i, at in enumerate(levels)
    }
    table = risk_table(rows, interval).assign(ess=np.nan, r_hat=np.nan)
    table.attrs["notes"] = []  # the draws are independent, so there are no chains to judge
    return table


def grouped(lines: pd.DataFrame, by: str) -> tuple[pd.DataFrame, list[np.ndarray] | None]:
    """The first columns of a table of components, and each row's lines unless it is one asset."""
    if by == "asset":
        return lines[["group", "currency", "value", "exposure"]], None
    keys = lines["currency"].map(major) if by == "currency" else lines["group"]
    groups = lines.groupby(keys.replace("", "(none)").to_numpy(), sort=False)
    table = groups[["value", "exposure"]].sum().rename_axis(by)
    return table, [groups.indices[key] for key in table.index]
