"""The fit of several assets."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from varzoo.contract.pointwise import Pointwise
from varzoo.diagnostics.arviz_export import as_tree
from varzoo.diagnostics.convergence import Monitored
from varzoo.errors import InputError, check_between, check_count, printable
from varzoo.inference.draws import ADOPTED, Draws
from varzoo.inference.sampling import stream
from varzoo.models.panel.base import Marginal, PanelModel, next_day_moments
from varzoo.models.panel.portfolio import Portfolio, PortfolioFit
from varzoo.models.panel.weights import optimal
from varzoo.notes import Note, gather, warn_all
from varzoo.results.fit import DEFAULT_LEVELS, Fit
from varzoo.results.result import Result
from varzoo.risk.copula import WIPED_OUT
from varzoo.risk.levels import check_levels


class PanelFit(Result):
    """Each asset's posterior and their dependence. Ask it for an `asset` or a `portfolio`.

    Attributes
    ----------
    model
        The model that was fitted.
    data
        The sample. `data.to_pandas()` gives it back as a DataFrame.
    """

    model: PanelModel[Any]

    def portfolio(self, weights: Any = "equal", paths: int = 20_000) -> PortfolioFit:
        """The fit of a portfolio of these assets. Nothing is refitted.

        Parameters
        ----------
        weights
            Each asset's share of the capital, negative if short: a dict or Series by name, or a
            list in column order. "equal" and "min-variance" choose them for you. Weights are never
            rescaled: what they leave of the capital is cash.
        paths
            The days to simulate for each posterior draw, at least 1,000. More make the simulation
            error smaller.

        Returns
        -------
        PortfolioFit
            A `Fit` of the portfolio's log return, which also has `weights` and `components()`.
        """
        model = Portfolio(self.model, weights, paths)
        fit = PortfolioFit(model, self.data, model.narrow(self.groups, self.data), self.sampling)
        warn_all(note for note in fit.notes if note not in self.notes)
        return fit

    def asset(self, name: Any) -> Fit:
        """One asset's own fit. Nothing is refitted.

        Parameters
        ----------
        name
            The name of the asset's column.

        Returns
        -------
        Fit
            The fit of that one series, on the days when it has a return.
        """
        if str(name) not in self.data.names:
            raise InputError(f"There is no asset '{printable(name)}' in this fit.")
        position = self.data.names.index(str(name))
        model, draws, data = self._marginals["posterior"][position]
        groups = {group: each[position].draws.posterior for group, each in self._marginals.items()}
        adopted = {ADOPTED: 1} if ADOPTED in self.draws.constants else {}
        groups["constant_data"] = draws.constants.assign(adopted)
        return model.fit_class(model, data, groups, self.sampling)

    def risk(
        self,
        levels: float | Iterable[float] = DEFAULT_LEVELS,
        interval: float = 0.9,
        horizon: int = 1,
    ) -> pd.DataFrame:
        """Every asset's own VaR and ES, with their uncertainty.

        Parameters
        ----------
        levels
            One confidence level, such as 0.99, or several.
        interval
            The probability inside the central interval: 0.9 runs from the 5% to the 95% quantile.
        horizon
            The number of days (rows of the data) that the loss covers. Beyond one, it is simulated.

        Returns
        -------
        pandas.DataFrame
            Indexed by (asset, measure, level), positive for a loss and in the data's units.
            `attrs["notes"]` lists any trouble. The columns are:

            - `predictive`: the forecast, which averages over the uncertainty of the parameters.
            - `mean`, `median`: those of the measure, worked out for each posterior draw.
            - `lower`, `upper`: the ends of its interval, which holds only if the model is right.
            - `mcse`: the Monte Carlo standard error of `mean`.
            - `ess`, `r_hat`: the effective sample size and R-hat. At least 400 and at most 1.01
              show that the sampler has converged.
        """
        levels = check_levels(levels)
        tables = {
            k: self.asset(k).risk(levels, interval, horizon, quiet=True) for k in self.data.names
        }
        table = pd.concat(tables, names=["asset"])
        notes = gather(
            note.about(printable(name))
            for name, own in tables.items()
            for note in own.attrs["notes"]
        )
        table.attrs = {"notes": notes}
        warn_all(_one_of_each_code(notes))
        return table

    @property
    def correlation(self) -> pd.DataFrame:
        """The copula's correlation matrix: the estimate, or the posterior mean if sampled."""
        names = list(self.data.names)
        return pd.DataFrame(self.draws.constants["copula_correlation"].values, names, names)

    @property
    def nu(self) -> float:
        """The posterior median of the copula's degrees of freedom: infinite if Gaussian."""
        return float(np.median(self.draws["copula_nu"]))

    @property
    def shrinkage(self) -> float:
        """How far, from 0 to 1, the correlations were moved towards their mean, on average."""
        return float(self.draws.constants["copula_shrinkage"])

    @property
    def rows_used(self) -> pd.DataFrame:
        """By asset: the `first`, `last` and count of `rows` behind its own distribution.

        Each correlation uses the rows that its pair shares, of which `shared` is the fewest. The
        degrees of freedom use `nu_rows` of each asset: none of one that is too short to help.
        """
        own = [marginal.data.index for marginal in self._marginals["posterior"]]
        columns = {
            "first": [index[0] for index in own],
            "last": [index[-1] for index in own],
            "rows": list(map(len, own)),
            "shared": self.draws.constants["copula_rows"].values.min(axis=1),
            "nu_rows": self.draws.constants["copula_nu_rows"].values,
        }
        return pd.DataFrame(columns, pd.Index(self.data.names, name="asset"))

    def min_variance_weights(self, long_only: bool = False) -> pd.Series:
        """The weights with the least variance tomorrow.

        Parameters
        ----------
        long_only
            If True, no weight may be negative.

        Returns
        -------
        pandas.Series
            Shares of the capital by asset, negative if short. They sum to one.
        """
        return self._optimal(0.0, long_only)

    def mean_variance_weights(
        self, risk_aversion: float = 5.0, long_only: bool = False
    ) -> pd.Series:
        """The weights that maximise mean − risk_aversion · variance / 2.

        The mean and variance are those of tomorrow's simple return, as a fraction.

        Parameters
        ----------
        risk_aversion
            A positive number. The larger it is, the closer the weights are to those of least
            variance.
        long_only
            If True, no weight may be negative.

        Returns
        -------
        pandas.Series
            Shares of the capital by asset, negative if short. They sum to one.
        """
        return self._optimal(1 / check_between("risk_aversion", risk_aversion), long_only)

    def simulate(self, days: int = 1000, seed: int | None = None) -> pd.DataFrame:
        """Simulate tomorrow's returns of all the assets together.

        Parameters
        ----------
        days
            The number of outcomes. Each is another version of tomorrow: they do not form a path.
        seed
            Fixes the outcomes. None uses the fit's own seed, so every call gives the same ones.

        Returns
        -------
        pandas.DataFrame
            Log returns in the data's units, with a row for each outcome and a column for each
            asset.
        """
        equal = Portfolio(self.model)
        draws = Draws.of(equal.narrow(self.groups, self.data))
        joint = equal.distribution(draws.thinned(min(check_count("days", days), 100)), self.data)
        rng = stream(self.seed if seed is None else check_count("seed", seed, 0), "simulate")
        holdings = np.array(joint.holdings(math.ceil(days / len(joint)), rng))
        simple = holdings.reshape(len(holdings), -1) * len(holdings)
        returns = self.data.per_unit * np.log1p(rng.permutation(simple.T)[:days].clip(WIPED_OUT))
        return pd.DataFrame(returns, columns=list(self.data.names))

    def to_arviz(self, levels: float | Iterable[float] = DEFAULT_LEVELS) -> xr.DataTree:
        if isinstance(self.model, Pointwise):
            return super().to_arviz(levels)
        # A copula's assets each have a likelihood and a prior of their own, on the days all share.
        each = [self.asset(name).to_arviz(levels) for name in self.data.names]
        groups = {
            group: xr.concat([k[group].to_dataset() for k in each], "asset", join="inner")
            .assign_coords(asset=np.array(self.data.names))
            .transpose("chain", "draw", ..., "asset", missing_dims="ignore")
            for group in each[0].children
            if group not in ("latent", "sample_stats")
        }
        groups["latent"] = self.draws.posterior
        return as_tree(groups | {"posterior": groups["posterior"][["VaR", "ES"]]})

    def risk_by_draw(self, draws: Draws, levels: Sequence[float]) -> xr.Dataset:
        each = [
            Fit(model, data, {"posterior": own.posterior}, self.sampling).risk_by_draw(own, levels)
            for model, own, data in self.model.marginals(draws, self.data)
        ]
        found = xr.concat(each, "asset").assign_coords(asset=np.array(self.data.names))
        return found.transpose("chain", "draw", ...)

    def monitored(self) -> Monitored:
        """Each asset's 1% quantile, a sampled copula, and any variable that a group shares."""
        own = zip(self.data.names, self._marginals["posterior"], strict=True)
        quantiles = {
            f"the tail of {printable(name)}": marginal.distribution()
            .quantile(0.01)
            .reshape(self.draws.shape)
            for name, marginal in own
        }
        if "copula_correlation" in self.draws:
            sampled = self.draws.posterior
            names = list(map(printable, self.data.names))
            quantiles["the copula's 1 / nu"] = 1 / sampled["copula_nu"].values
            for i, j in combinations(range(len(names)), 2):
                pair = f"the correlation of {names[i]} and {names[j]}"
                quantiles[pair] = sampled["copula_correlation"].values[..., i, j]
        shared = {k: v.values for k, v in self.draws.posterior.items() if "group" in v.dims}
        by_group = {f"{k}[{g}]": v[..., g] for k, v in shared.items() for g in range(v.shape[2])}
        return Monitored(risks={}, parameters=quantiles | by_group)

    @cached_property
    def _marginals(self) -> dict[str, list[Marginal]]:
        names = [name for name in ("posterior", "estimate") if name in self.groups]
        return {k: self.model.marginals(Draws.of(self.groups, k), self.data) for k in names}

    def _optimal(self, tolerance: float, long_only: bool) -> pd.Series:
        mean, covariance = next_day_moments(self.model, self.draws, self.data)
        weights = optimal(tolerance * mean, covariance, long_only)
        return pd.Series(weights, pd.Index(self.data.names, name="asset"), name="weight")

    def stages(self) -> list[str]:
        return [self.model.route(self.draws), *super().stages()]

    def main_table(self) -> pd.DataFrame:
        return self.rows_used


def _one_of_each_code(notes: list[Note]) -> Iterator[Note]:
    """Hundreds of assets may share a trouble, so the first stands for them all."""
    for code, count in Counter(note.code for note in notes).items():
        first = next(note for note in notes if note.code == code)
        if count > 1:
            first = first.within(f"The first of {count} such notes in .attrs['notes']")
        yield first
