"""Normal assets that share a prior (Contreras and Satchell)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from varzoo.contract.capabilities import FastRoute
from varzoo.contract.overrides import builtin
from varzoo.contract.pointwise import IndependentDays
from varzoo.contract.priors import own_priors
from varzoo.contract.protocol import declare_alone
from varzoo.data.observations import MIN_OBSERVATIONS, Observations
from varzoo.errors import InputError, check_count, printable
from varzoo.inference.draws import Draws, Groups, as_dataset
from varzoo.inference.sampling import Sampling
from varzoo.models.base import Model
from varzoo.models.panel.base import Marginal, PanelModel, add_dependence, require_returns
from varzoo.models.panel.fit import PanelFit
from varzoo.models.panel.pooling import PooledPrior, Summary, learn, usable
from varzoo.models.panel.rival_intervals import rival_intervals
from varzoo.notes import Note, warn_all
from varzoo.results.fit import Fit
from varzoo.risk import families
from varzoo.risk.levels import check_level

if TYPE_CHECKING:
    import pymc as pm


@builtin
@dataclass(frozen=True)
class PooledAsset(IndependentDays, Model[Fit]):
    """One asset of an `EmpiricalBayes` fit. Its prior is the panel's, so it has none alone."""

    @property
    def label(self) -> str:
        return "One asset of EmpiricalBayes"

    def distribution(self, draws: Draws, data: Observations) -> families.Normal:
        return families.Normal(draws["mu"], draws["sigma"])


@builtin
@dataclass(frozen=True)
class EmpiricalBayes(FastRoute, IndependentDays, PanelModel["PooledFit"]):
    """Normal assets whose means and variances are drawn towards their group's.

    Asset i has N days, of mean r and variance s²::

        r ~ N(mu_i, s² / N),       (N − 1) s² / sigma_i² ~ χ²(N − 1)
        mu_i ~ N(mean, spread),    sigma_i² ~ Inv-χ²(nu, tau)

    The four hyperparameters are estimated from the group, after which draws are exact. A Gaussian
    copula joins the assets in a portfolio.

    Parameters
    ----------
    groups
        Each asset's group, such as its size class: a dict or Series by name. A group needs at least
        two assets. None puts all in one.
    hierarchical
        If True, give the hyperparameters priors of their own instead, and sample by NUTS.
    extra_dof
        Added to the degrees of freedom of each variance's posterior: 0, or the paper's 2. It must
        be 0 if `hierarchical` is True.
    priors
        A dict of `Prior` by the parameter's name, each of which replaces that prior. `prior_table`
        lists the names.

    References
    ----------
    Contreras, P. and Satchell, S. (2003). A Bayesian Confidence Interval for Value-at-Risk.
    Manuscript, November 2003.
    """

    groups: Mapping[str, Any] | None = None
    hierarchical: bool = False
    extra_dof: float = 0.0

    def __post_init__(self) -> None:
        if self.groups is not None:
            if not isinstance(self.groups, Mapping | pd.Series):
                raise InputError("groups must be a dict or Series of each asset's group, by name.")
            object.__setattr__(self, "groups", {str(k): str(v) for k, v in self.groups.items()})
        if self.extra_dof not in (0, 2) or (self.extra_dof and self.hierarchical):
            raise InputError(
                "extra_dof is 0, or the paper's 2 for the model that is not hierarchical."
            )

    @property
    def fit_class(self) -> type[PooledFit]:
        return PooledFit

    @classmethod
    def paper(cls, groups: Mapping[str, Any] | None = None) -> Self:
        """The model with the paper's posterior for variances.

        Parameters
        ----------
        groups
            Each asset's group: a dict or Series by name. Each group learns its own prior. None puts
            all in one.

        Returns
        -------
        EmpiricalBayes
            The model with `extra_dof=2`.
        """
        return cls(groups, extra_dof=2.0)

    def by_group(self, data: Observations) -> dict[str, Summary]:
        names, member = self._membership(data)
        return {name: Summary.of(data.values[:, member == g]) for g, name in enumerate(names)}

    def declare(self, data: Observations) -> pm.Model:
        import pymc as pm

        from varzoo.inference.pymc.declaring import location

        seen = Summary.of(data.values)
        groups, member = self._membership(data)
        with pm.Model(coords={"asset": data.names, "group": groups}) as model:
            n, mean, variance = (
                pm.Data(f"data_{k}", v * 1.0, dims="asset") for k, v in seen._asdict().items()
            )
            if self.hierarchical:
                typical = pm.math.sqrt(variance.mean())
                center = location("group_mean", mean.mean(), typical, dims="group")
                sd = pm.HalfNormal("group_sd", typical / 10, dims="group")
                nu = pm.LogNormal("group_nu", np.log(10), 1.5, dims="group")
                tau = pm.LogNormal("group_tau", 2 * pm.math.log(typical), 2, dims="group")
                prior = PooledPrior(center[member], sd[member] ** 2, nu[member], tau[member])
            else:
                learnt = self._prior(data)._asdict().items()
                prior = PooledPrior(*(pm.Data(f"prior_{k}", v, dims="asset") for k, v in learnt))
            mu = location("mu", prior.mean, prior.spread**0.5, dims="asset")
            shape = (prior.nu + self.extra_dof) / 2
            own = pm.InverseGamma("variance", shape, prior.nu * prior.tau / 2, dims="asset")
            pm.Deterministic("sigma", own**0.5, dims="asset")
            pm.Normal("sample_mean", mu, (variance / n) ** 0.5, observed=mean, dims="asset")
            dof = (n - 1) / 2
            pm.Gamma("sample_variance", dof, dof / own, observed=variance, dims="asset")
        return model

    def sample(self, data: Observations, sampling: Sampling) -> Groups:
        require_returns(data)
        return super().sample(data, sampling)

    def adopt(self, groups: Groups, data: Observations, sampling: Sampling) -> Groups:
        require_returns(data)
        return add_dependence(groups, data, data.values, sampling, math.inf)

    def route(self, draws: Draws) -> str:
        return (
            "The PyMC declaration holds each asset's mean and variance. The Gaussian copula that "
            "joins them in a portfolio is not declared: it was estimated from ranks."
        )

    def sample_fast(self, data: Observations, sampling: Sampling) -> Groups:
        if self.hierarchical:
            from varzoo.inference.pymc.nuts import sample_with_nutpie

            groups = sample_with_nutpie(
                declare_alone(self, data), sampling, f"Sampling {self.label}"
            )
            return self.adopt(groups, data, sampling)
        posterior = self._prior(data).updated(Summary.of(data.values), self.extra_dof)
        mu, variance = posterior.draw((*sampling.shape, len(data.names)), sampling.rng("exact"))
        arrays = {"mu": mu, "variance": variance, "sigma": variance**0.5}
        dims = dict.fromkeys(arrays, ("asset",))
        groups = {"posterior": as_dataset(arrays, dims, {"asset": np.array(data.names)})}
        return self.adopt(groups, data, sampling)

    def marginals(self, draws: Draws, data: Observations) -> list[Marginal]:
        both = draws.posterior[["mu", "variance", "sigma"]]
        return [
            Marginal(
                PooledAsset(),
                replace(draws, posterior=both.isel(asset=k, drop=True)),
                data.asset(k),
            )
            for k in range(len(data.names))
        ]

    def log_densities(self, draws: Draws, data: Observations, rows: slice) -> np.ndarray:
        """Each asset's own density on each day: NaN where it has no value."""
        laws = (marginal.distribution() for marginal in self.marginals(draws, data))
        return np.stack(
            [law.logpdf(y) for law, y in zip(laws, data.values[rows].T, strict=True)], 2
        )

    def replicate(self, draws: Draws, data: Observations, rng: np.random.Generator) -> np.ndarray:
        factor = np.linalg.cholesky(draws.constants["copula_correlation"].values)
        z = rng.standard_normal((len(draws), *data.values.shape)) @ factor.T
        return draws["mu"][:, None] + draws["sigma"][:, None] * z

    def _membership(self, data: Observations) -> tuple[list[str], np.ndarray]:
        """The groups' names, and each asset's position among them."""
        groups = self.groups or dict.fromkeys(data.names, "all")
        missing = [name for name in data.names if name not in groups]
        if missing:
            raise InputError(f"groups gives no group for '{printable(missing[0])}'.")
        names, member = np.unique([groups[name] for name in data.names], return_inverse=True)
        if np.bincount(member).min() < 2:
            raise InputError("A prior is learnt from a group, so each needs at least two assets.")
        return names.tolist(), member

    def _prior(self, data: Observations) -> PooledPrior:
        """Each asset's prior, which is its group's."""
        each = np.array([usable(learn(seen), seen) for seen in self.by_group(data).values()])
        return PooledPrior(*each[self._membership(data)[1]].T)


_ALL = "all", "all"
_MOST_DAYS = 0.9
"""A portfolio with a smaller share of its longest asset's days gets a note."""


class PooledFit(PanelFit):
    """A fit of `EmpiricalBayes`."""

    model: EmpiricalBayes

    @property
    def learnt_prior(self) -> pd.DataFrame:
        """The prior that each group's assets give by maximum marginal likelihood (ML-II).

        A DataFrame by group. `mean` and `spread` are the mean and variance of the prior on an
        asset's mean. `nu` and `tau` are the degrees of freedom and scale of the prior on its
        variance. A `spread` of 0 or an infinite `nu` is complete pooling.
        """
        self._require_learnt_prior()
        priors = {name: learn(seen) for name, seen in self.model.by_group(self.data).items()}
        return pd.DataFrame(priors.values(), pd.Index(priors, name="group"))

    def intervals(
        self, weights: Any = "equal", level: float = 0.99, interval: float = 0.9, horizon: int = 1
    ) -> pd.DataFrame:
        """The paper's rival intervals for a portfolio's VaR, taken as one more Normal series.

        As in the paper, its prior is learnt from the single assets that it holds. That drags a
        diversified portfolio's variance up, which `portfolio(weights)` avoids.

        Parameters
        ----------
        weights
            Each asset's share of the capital, negative if short: a dict or Series by name, or a
            list in column order. "equal" and "min-variance" choose them for you. Weights are never
            rescaled: what they leave of the capital is cash.
        level
            The confidence level, such as 0.99.
        interval
            The probability inside the central interval: 0.9 runs from the 5% to the 95% quantile.
        horizon
            The number of days h that the loss covers. The VaR is −h · mu + Φ⁻¹(level) · √h · sigma.

        Returns
        -------
        pandas.DataFrame
            Indexed by `method`, each named with its equation in the paper. `estimate` is the VaR
            from the sample's moments. `mean`, `lower` and `upper` are the mean and interval of the
            VaR under that method. All are positive for a loss, in the data's units.
        """
        self._require_learnt_prior()
        portfolio = self.portfolio(weights)
        if len(portfolio.series) < MIN_OBSERVATIONS:
            raise InputError(
                f"The portfolio's assets share only {len(portfolio.series)} days. Drop the "
                "shortest histories."
            )
        seen = Summary.of(portfolio.series.values[:, None])
        held = Summary.of(self.data.values[:, portfolio.weights.to_numpy() != 0])
        prior = usable(learn(held), held)
        posterior = prior.updated(seen, self.model.extra_dof)
        asked = check_level(level), interval, check_count("horizon", horizon)
        return rival_intervals(seen, prior, posterior, *asked, self.sampling.rng("intervals"))

    def _require_learnt_prior(self) -> None:
        if own_priors(self.model):
            raise InputError(
                "The paper's formulas use the prior that the assets give, and not yours. For the "
                "risk under yours, use portfolio(weights).risk()."
            )

    def group_intervals(
        self, groups: Any = None, level: float = 0.99, interval: float = 0.9, horizon: int = 1
    ) -> pd.DataFrame:
        """The paper's study: `intervals` for equal weights in all the assets, and in each group.

        Parameters
        ----------
        groups
            Each asset's group: a dict or Series by asset, or a DataFrame with a column for each way
            of grouping. An asset whose group is NaN is in none. None takes the model's own groups.
        level
            The confidence level, such as 0.99.
        interval
            The probability inside the central interval: 0.9 runs from the 5% to the 95% quantile.
        horizon
            The number of days that the loss covers.

        Returns
        -------
        pandas.DataFrame
            Indexed by (grouping, group, method). `estimate` is the VaR from the sample's moments,
            and `mean`, `lower` and `upper` are its mean and interval under that method. All are
            positive for a loss, in the data's units. `assets` counts a portfolio's holdings, and
            `days` the rows on which all of them have a return.
        """
        tables = {}
        notes = []
        seen = np.isfinite(self.data.values)
        for key, held in self._members(self.model.groups if groups is None else groups).items():
            table = self.intervals(held / held.sum(), level, interval, horizon)
            days = seen[:, held].all(axis=1).sum()
            longest = seen[:, held].sum(axis=0).max()
            tables[key] = table.assign(assets=held.sum(), days=days)
            if days < _MOST_DAYS * longest:
                note = Note(
                    f"The assets of {_named(key)} share only {days:,} days, where the longest has "
                    f"{longest:,}.",
                    code="unequal-histories",
                    subject=key[1],
                    advice="Drop the shortest histories to compare groups on the same days.",
                )
                notes.append(note)
        table = pd.concat(tables, names=["grouping", "group"])
        table.attrs["notes"] = notes
        warn_all(notes)
        return table

    def _members(self, groups: Any) -> dict[tuple[Any, Any], np.ndarray]:
        """For each (grouping, group), a mask of the assets in it."""
        members = {_ALL: np.ones(len(self.data.names), bool)}
        if groups is None:
            return members
        if isinstance(groups, Mapping | pd.Series):
            groups = pd.Series(groups).to_frame(getattr(groups, "name", None) or "group")
        if not isinstance(groups, pd.DataFrame):
            raise InputError("groups must be a dict, Series or DataFrame, indexed by asset.")
        groups = groups.rename(index=str)
        if not (groups.index.is_unique and groups.columns.is_unique):
            raise InputError("groups names an asset or a grouping twice. Give each one once.")
        missing = [name for name in self.data.names if name not in groups.index]
        if missing:
            raise InputError(f"groups gives no group for '{printable(missing[0])}'.")
        for grouping, labels in groups.loc[list(self.data.names)].items():
            for group, assets in labels.groupby(labels, observed=True):
                if len(assets) < 2:
                    raise InputError(
                        f"A prior is learnt from a group, and {_named((grouping, group))} has one "
                        "asset. Join groups, or cut a measure in three: pd.qcut(volume, 3)."
                    )
                members[grouping, group] = labels.index.isin(assets.index)
        return members


def _named(key: tuple[Any, Any]) -> str:
    return "the whole panel" if key == _ALL else "{} '{}'".format(*map(printable, key))
