"""What a model of several assets is: a model for each, and the dependence between them."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import xarray as xr

from varzoo.contract.capabilities import Declaration, law_of
from varzoo.data.observations import Observations
from varzoo.errors import InputError, printable
from varzoo.inference.draws import Draws, Groups
from varzoo.inference.sampling import Sampling
from varzoo.models.base import F, Model
from varzoo.models.panel import dependence
from varzoo.notes import Note
from varzoo.risk.distribution import Distribution

_MIN_SHARED_ROWS = 5
"""A pair's correlation needs as many rows as one series' spread does."""
_MIN_NU_ROWS = 20
"""Joint extremes are what show nu, and fewer days hold none."""
_STALE_ROWS = 10
"""Two weeks without a value is longer than any market's holiday."""
_SLIGHT_DEFICIT = 0.01
"""A correlation matrix may miss being positive definite by this much through noise alone."""


@dataclass(frozen=True)
class PanelModel(Declaration, Model[F]):
    """A model whose fit answers for each asset, and for any portfolio of them."""

    panel: ClassVar[bool] = True

    @abstractmethod
    def marginals(self, draws: Draws, data: Observations) -> list[Marginal]:
        """Each asset's own model, draws and data."""

    @abstractmethod
    def route(self, draws: Draws) -> str:
        """Sentences on what of these draws came from a PyMC declaration, and what did not."""

    def distribution(self, draws: Draws, data: Observations) -> Distribution:
        raise InputError("This fit is of several assets. Use .asset(name) or .portfolio(weights).")

    def findings(self, draws: Draws, data: Observations) -> list[Note]:
        notes = data.unit_notes()
        since = np.isfinite(data.values[::-1]).argmax(axis=0)
        for name, rows in zip(data.names, since, strict=True):
            if rows >= _STALE_ROWS:
                note = Note(
                    f"'{printable(name)}' has no value in the last {rows:,} rows, so it is "
                    "forecast from where it stopped.",
                    code="series-stopped",
                    subject=name,
                )
                notes.append(note)
        if draws.constants["copula_deficit"] > _SLIGHT_DEFICIT:
            note = Note(
                "The pairs' correlations contradict each other, and were loosened until they fit "
                "together. That overstates a tight hedge's risk.",
                code="correlations-repaired",
                advice="Drop the shortest histories.",
            )
            notes.append(note)
        return notes


def require_returns(data: Observations) -> None:
    if not data.kind.is_return:
        raise InputError(f"Models of several assets take returns, not {data.kind}.")


def shared_rows(data: Observations) -> np.ndarray:
    """How many days each pair of assets shares."""
    seen = ~np.isnan(data.values)
    rows = seen.T.astype(float) @ seen
    if rows.min() < _MIN_SHARED_ROWS:
        first, second = (printable(data.names[i]) for i in divmod(int(rows.argmin()), len(rows)))
        raise InputError(f"'{first}' and '{second}' share under {_MIN_SHARED_ROWS} days. Drop one.")
    return rows.astype(int)


def add_dependence(
    groups: Groups,
    data: Observations,
    scores: np.ndarray,
    sampling: Sampling,
    nu: float | None,
    shrinkage: float | None = None,
    bayes: bool = False,
) -> Groups:
    """Add the copula of `scores`, which rank each asset's days. If `nu` is None it is estimated.

    With `bayes`, Kendall's correlations serve only to estimate `nu`.
    """
    seen = ~np.isnan(scores)
    rows = shared_rows(data)
    estimated = dependence.kendall_correlation(scores)
    shrunk, amount = dependence.shrink(estimated, rows * 1.0, shrinkage)
    correlation, deficit = dependence.positive_definite(shrunk)
    shape = Draws.of(groups).shape
    rng = sampling.rng("copula")
    days, assets = dependence.informative_block(seen, estimated)
    if nu is None and assets.sum() > 1:
        if days.sum() < _MIN_NU_ROWS:
            raise InputError(
                f"The assets share only {days.sum()} days, too few to estimate the copula's "
                "degrees of freedom. Fix them, as in nu=10."
            )
        block = scores[np.ix_(days, assets)], correlation[np.ix_(assets, assets)]
        best, nus = dependence.degrees_of_freedom(*block, shape, rng)
    else:
        best = np.inf if nu is None else float(nu)
        assets = np.zeros_like(assets)
        nus = np.full(shape, best)
    found = {"shrinkage": amount, "deficit": deficit}
    if bayes:
        estimated, share = dependence.bayes_correlation(scores, best)
        correlation, deficit = dependence.positive_definite(estimated)
        found = {"shrinkage": 0.0, "deficit": deficit, "prior_share": share}
    return keep_copula(groups, data, correlation, nus, best, assets * days.sum(), rng, **found)


def keep_copula(
    groups: Groups,
    data: Observations,
    correlation: np.ndarray,
    nus: np.ndarray,
    best_nu: float,
    nu_rows: np.ndarray,
    rng: np.random.Generator,
    **scalars: float,
) -> Groups:
    """The groups, with all that a portfolio needs to know of the copula."""
    # A draw's correlation matrix is as large as the data, so it is kept as the seed that makes it.
    seeds = rng.integers(2**32, size=nus.shape)
    own = {"posterior": (nus, seeds), "estimate": ([[best_nu]], [[-1]])}
    for name in own.keys() & groups.keys():
        groups[name] = groups[name].assign(
            copula_nu=(("chain", "draw"), own[name][0]),
            copula_seed=(("chain", "draw"), own[name][1]),
        )
    groups["constant_data"] = (
        groups.get("constant_data", xr.Dataset())
        .assign(
            {f"copula_{name}": value for name, value in scalars.items()},
        )
        .assign(
            copula_correlation=(("asset", "other_asset"), correlation),
            copula_rows=(("asset", "other_asset"), shared_rows(data)),
            copula_nu_rows=("asset", nu_rows),
        )
    )
    return groups


class Marginal(NamedTuple):
    """One asset, as a model of one series would have fitted it."""

    model: Model
    draws: Draws
    data: Observations

    def distribution(self) -> Distribution:
        return law_of(self.model, self.draws, self.data)


def next_day_moments(model: PanelModel[Any], draws: Draws, data: Observations) -> tuple[Any, Any]:
    """Each asset's mean simple return, and their covariance, as fractions."""
    laws = [marginal.distribution() for marginal in model.marginals(draws.thinned(200), data)]
    mean, variance = np.median([[law.mean(), law.variance()] for law in laws], axis=2).T
    finite = np.isfinite(variance)
    if not finite.all():
        raise InputError(
            f"The tail of '{printable(data.names[finite.argmin()])}' is too heavy to have a "
            "variance, so no weights minimise it. Give weights of your own, or use a marginal "
            "such as StudentT."
        )
    sd = np.sqrt(variance) / data.per_unit
    covariance = draws.constants["copula_correlation"].values * np.outer(sd, sd)
    return mean / data.per_unit + sd**2 / 2, covariance
