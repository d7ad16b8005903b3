"""Whether the sampler can be believed."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from varzoo.diagnostics.findings import Findings
from varzoo.inference.draws import Draws
from varzoo.inference.summary import REPORTED, SUPPORTING, convergence, mixing_problem
from varzoo.notes import Note, gather

_FEW = 30
"""The most values of a variable that a person would read one by one."""
_BOOKKEEPING = ("copula_seed", "copy")
"""Variables that name a random stream or a bootstrap copy, and are no parameters."""
_SWAPPING = ("atom", "cut", "slot", "block", "cluster", "time", "day")
"""The dimensions of a mixture's components, which swap labels, and of the days."""


class Diagnosis(Findings):
    """The sampler's trouble, if any, and each quantity's MCSE, ESS and R-hat."""

    def _all_clear(self) -> str:
        return (
            f"No problems found: R-hat is at most {self.table['r_hat'].max():.3f}, and there are "
            f"at least {self.table['ess'].min():,.0f} effective draws."
        )


def compact(posterior: xr.Dataset) -> list[str]:
    """The variables with few values, each of which means the same in every draw."""
    return [
        str(name)
        for name, variable in posterior.items()
        if name not in _BOOKKEEPING
        and variable[0, 0].size <= _FEW
        and not any(map(_is_labelled, variable.dims))
    ]


def _is_labelled(dim: Hashable) -> bool:
    return str(dim).rpartition("_")[2] in _SWAPPING


def parameters_of(draws: Draws) -> dict[str, np.ndarray]:
    """Each value of the `compact` variables, as an array of shape (chain, draw)."""
    found = {}
    for name in compact(draws.posterior):
        values = draws.posterior[name].values
        for at in np.ndindex(values.shape[2:]):
            position = f"[{', '.join(map(str, at))}]" if at else ""
            found[name + position] = values[:, :, *at]
    return found


class Monitored(NamedTuple):
    """What `diagnose` checks, by name, as arrays of shape (chain, draw)."""

    risks: dict[str, np.ndarray]
    parameters: dict[str, np.ndarray]


def diagnose(monitored: Monitored, notes: list[Note], risk_only: bool = False) -> Diagnosis:
    """ArviZ's R-hat, ESS and MCSE of the monitored quantities, beside the fit's own notes."""
    risks, parameters = monitored
    rows = {name: convergence(draws, by_arviz=True) for name, draws in (risks | parameters).items()}
    problems = []
    for name, row in rows.items():
        threshold = REPORTED if name in risks else SUPPORTING
        problem = mixing_problem(name, row["ess"], row["r_hat"], threshold)
        if problem is not None:
            problems.append(problem)
    if risk_only and problems:
        note = Note(
            "A fit for the risk alone may stop before its parameters have mixed.",
            code="stopped-early",
            advice="If the series is long, first try without risk_only.",
        )
        problems.append(note)
    return Diagnosis(pd.DataFrame.from_dict(rows, orient="index"), gather(notes, problems))
