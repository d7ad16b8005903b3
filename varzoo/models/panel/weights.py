"""Portfolio weights: matched to assets by name, or chosen by Markowitz's rules."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from varzoo.display import listed
from varzoo.errors import InputError, check_between

RULES = ("equal", "min-variance")
_MOST_GROSS = 50
"""Weights whose sizes add up to more are surely percentages or money, and no leverage."""
Weights = str | Mapping[str, float] | tuple[float, ...]


def as_setting(weights: Any) -> Weights:
    """A rule's name, a dict by asset, or a tuple in column order."""
    if isinstance(weights, str):
        if weights not in RULES:
            raise InputError(
                f"weights must be numbers, 'equal' or 'min-variance', not {weights!r}."
            )
        return weights
    if isinstance(weights, Mapping | pd.Series):
        named = {str(name): check_between("A weight", w, -np.inf) for name, w in weights.items()}
        if len(named) < len(weights):
            raise InputError("An asset has two weights. Give each one once.")
        return named
    if np.ndim(weights) != 1:
        raise InputError("weights must be a dict or Series by asset, or a list in column order.")
    return tuple(check_between("A weight", weight, -np.inf) for weight in weights)


def in_column_order(
    weights: Mapping[str, float] | Sequence[float], names: Sequence[str], money: bool = False
) -> np.ndarray:
    if isinstance(weights, Mapping):
        unknown = [name for name in weights if name not in names]
        if unknown:
            raise InputError(f"The data has no asset {listed(unknown)}. It has {listed(names)}.")
        missing = [name for name in names if name not in weights]
        if missing:
            raise InputError(f"There is no weight for {listed(missing)}. Give 0 to leave one out.")
        weights = [weights[name] for name in names]
    if len(weights) != len(names):
        raise InputError(f"There are {len(weights)} weights for {len(names)} assets.")
    if not any(weights):
        raise InputError("Every weight is zero.")
    gross = np.abs(weights).sum()
    if gross > _MOST_GROSS and not money:
        raise InputError(
            f"The weights' sizes add up to {gross:,.0f}, but weights are shares, such as 0.6. "
            "Divide percentages by 100. For amounts of money, use `varzoo book` or vz.Book."
        )
    return np.array(weights, float)


def optimal(gain: np.ndarray, covariance: np.ndarray, long_only: bool) -> np.ndarray:
    """Maximise w · gain − w' covariance w / 2, with weights that sum to one."""
    unit = np.trace(covariance) / len(gain)
    gain = gain / unit
    covariance = covariance / unit
    tilted, flat = np.linalg.solve(covariance, np.column_stack([gain, np.ones_like(gain)])).T
    weights = tilted + flat * (1 - tilted.sum()) / flat.sum()
    if not long_only or weights.min() >= 0:
        return weights
    from scipy.optimize import minimize

    found = minimize(
        lambda w: (w @ covariance @ w / 2 - w @ gain, covariance @ w - gain),
        np.full(len(gain), 1 / len(gain)),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * len(gain),
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1, "jac": np.ones_like},
        options={"ftol": 1e-12, "maxiter": 1000},
    )
    if not found.success:
        raise InputError(f"No long-only weights were found ({found.message}). Allow short ones.")
    return np.where(found.x > 1e-12, found.x, 0.0)
