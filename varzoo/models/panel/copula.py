"""Any model for each asset, joined by a t-copula (Das, Halder, Lahiri and Dey)."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
import xarray as xr

from varzoo._runtime import in_threads
from varzoo.contract.capabilities import Declaration, FastRoute, pointwise_of
from varzoo.contract.overrides import builtin, kernel_serves
from varzoo.contract.protocol import declare_alone
from varzoo.data.observations import Observations
from varzoo.diagnostics.notes import model_notes
from varzoo.errors import InputError, check_between, printable
from varzoo.inference.composite import join_groups, split_draws
from varzoo.inference.draws import ADOPTED, Draws, Groups
from varzoo.inference.progress import progress_bar
from varzoo.inference.sampling import Sampling
from varzoo.models.base import Model
from varzoo.models.dp_mixture.model import DPMixture
from varzoo.models.panel import dependence
from varzoo.models.panel.base import (
    Marginal,
    PanelModel,
    add_dependence,
    keep_copula,
    require_returns,
    shared_rows,
)
from varzoo.models.panel.fit import PanelFit
from varzoo.notes import Advice, Note
from varzoo.risk.distribution import Distribution

if TYPE_CHECKING:
    import pymc as pm

_THIN = 4
"""Hundreds of posteriors must fit in memory, so each asset draws a quarter of what is asked."""
_MOST_JOINED = 10
"""The most assets that one declaration holds together with their copula."""
_FOR_RANKS = Sampling(draws=200, tune=200, chains=1)
"""The fit behind a declaration's ranks. Its seed is fixed, so the data alone decides them."""
_MOST_PRIOR = 0.2
"""The share of the steadiest portfolio's variance that the "bayes" prior may supply unremarked."""


@builtin
@dataclass(frozen=True)
class TCopula(FastRoute, PanelModel["PanelFit"]):
    """Several assets, each with a model of its own, joined by a Student-t copula.

    With F_i the distribution function of asset i under `marginal`, T_nu that of the Student-t, and
    R a correlation matrix::

        r_i = F_i⁻¹(T_nu(x_i)),    x ~ multivariate t(nu, R)
        R ~ LKJ(1),                1 / nu ~ Uniform(1 / 100, 1 / 2.5)

    `build` declares all of that for up to 10 assets, if the marginal is a small model of the zoo
    such as `Normal` or `StudentT`: independent days, up to 20 parameters, and a distribution
    function in PyMC. Otherwise it declares the copula on the days' ranks, and each asset is fitted
    alone, as in the paper. `sampler="pymc"` samples what is declared.

    The fast route approximates that posterior for any number of assets. It fits each asset alone,
    estimates R from ranks, and draws around the estimate. Ranks are those of the residuals if the
    marginal filters volatility.

    Each asset keeps its whole history. A fit takes a quarter of `draws` and `tune`, but does not
    cut either below 250.

    Parameters
    ----------
    marginal
        Any model of one series. The default is `DPMixture()`.
    nu
        The degrees of freedom, above 2. Fewer make joint crashes more common. None estimates them,
        and `math.inf` is the Gaussian copula.
    shrinkage
        How far, from 0 to 1, Kendall's correlations move to their mean. None estimates it for each
        pair that shares fewer days than 20 times the number of assets.
    correlation
        The fast route's estimate of R. "kendall" is sin(π τ / 2), as in the paper's section 3.2.
        "bayes" is the inverse-Wishart estimate of its section 6.2, and takes no `shrinkage`.
    priors
        A dict of `Prior` by the parameter's name, each of which replaces that prior. `prior_table`
        lists the names.

    References
    ----------
    Das, S., Halder, A., Lahiri, A. and Dey, D. K. (2018). Modeling Risk and Return using Dirichlet
    Process Prior. arXiv:1805.00306.
    """

    marginal: Model = field(default_factory=DPMixture)
    nu: float | None = None
    shrinkage: float | None = None
    correlation: Literal["kendall", "bayes"] = "kendall"

    def __post_init__(self) -> None:
        if not isinstance(self.marginal, Model) or self.marginal.panel:
            raise InputError("TCopula takes a model of one series, as in TCopula(DPMixture()).")
        if self.nu not in (None, math.inf):
            check_between("nu", self.nu, 2)
        if self.shrinkage not in (None, 0, 1):
            check_between("shrinkage", self.shrinkage, 0, 1)
        if self.correlation not in ("kendall", "bayes"):
            raise InputError(f"correlation must be 'kendall' or 'bayes', not {self.correlation!r}.")
        if self.correlation == "bayes" and self.shrinkage is not None:
            raise InputError("shrinkage applies to correlation='kendall'. Leave one of them out.")

    @property
    def fit_class(self) -> type[PanelFit]:
        return PanelFit

    @classmethod
    def paper(cls, correlation: Literal["kendall", "bayes"] = "kendall") -> Self:
        """The paper's model: a DP mixture for each asset, and 10 degrees of freedom.

        Parameters
        ----------
        correlation
            How to estimate the correlations: "kendall", from Kendall's τ, or "bayes", under an
            inverse-Wishart prior. The paper's studies take "bayes".

        Returns
        -------
        TCopula
            The model with `marginal=DPMixture()` and `nu=10`.
        """
        return cls(DPMixture(), nu=10.0, correlation=correlation)

    @property
    def label(self) -> str:
        return f"{'Gaussian' if self.nu == math.inf else 't'}-copula of {self.marginal.label}"

    def declare(self, data: Observations) -> pm.Model:
        from varzoo.models.panel.copula_declaration import declare_joint, declare_ranks

        require_returns(data)
        obstacle = _obstacle(data)
        if obstacle:
            raise InputError(obstacle)
        parts = self._parts(data)
        if parts:

            def laws(draws: Draws) -> list[Distribution]:
                return [marginal.distribution() for marginal in self.marginals(draws, data)]

            return declare_joint(data, parts, laws, self.nu)
        scores = data.values
        if pointwise_of(self.marginal).ordered(data.asset(0)):
            scores = self._scores(self._fit_assets(data, _FOR_RANKS), data)
        return declare_ranks(data, scores, self.nu)

    def sample(self, data: Observations, sampling: Sampling) -> Groups:
        require_returns(data)
        draws, tune = (min(n, max(n // _THIN, 250)) for n in (sampling.draws, sampling.tune))
        sampling = replace(sampling.cold(), draws=draws, tune=tune)
        if sampling.sampler == "pymc" and kernel_serves(self) and _obstacle(data):
            return self.sample_fast(data, sampling)  # only the assets have a declaration to sample
        return super().sample(data, sampling)

    def sample_fast(self, data: Observations, sampling: Sampling) -> Groups:
        each = self._fit_assets(data, sampling)
        bayes = self.correlation == "bayes"
        groups = join_groups(each)
        scores = self._scores(each, data)
        return add_dependence(groups, data, scores, sampling, self.nu, self.shrinkage, bayes)

    def adopt(self, groups: Groups, data: Observations, sampling: Sampling) -> Groups:
        """If the declaration holds the copula alone, the assets are fitted now."""
        joint = any(str(name).startswith("m0_") for name in groups["posterior"])
        if not joint:
            adopted = ADOPTED in Draws.of(groups).constants
            each = self._fit_assets(
                data, replace(sampling, sampler="auto") if adopted else sampling
            )
            groups = _beside(join_groups(each), groups)
        nus = groups["posterior"]["copula_nu"].values
        correlation = Draws.of(groups)["copula_correlation"].mean(axis=0)
        rows = np.diag(shared_rows(data)) * (self.nu is None)
        rng = sampling.rng("copula")
        found = {"shrinkage": 0.0, "deficit": 0.0, "joint": int(joint)}
        return keep_copula(groups, data, correlation, nus, np.median(nus), rows, rng, **found)

    def route(self, draws: Draws) -> str:
        if "copula_joint" not in draws.constants:
            return (
                "Each asset was fitted alone, and the copula was estimated from ranks. That "
                'approximates the PyMC declaration, which sampler="pymc" samples for a few assets.'
            )
        if draws.constants["copula_joint"]:
            return "The assets and the copula were sampled together, from one PyMC declaration."
        return (
            "Each asset was fitted alone. The copula was sampled from its own PyMC declaration, "
            "which takes the days' ranks as known."
        )

    def marginals(self, draws: Draws, data: Observations) -> list[Marginal]:
        own = split_draws(draws, len(data.names))
        return [Marginal(self.marginal, each, data.asset(k)) for k, each in enumerate(own)]

    def findings(self, draws: Draws, data: Observations) -> list[Note]:
        notes = super().findings(draws, data)
        constants = draws.constants
        if "copula_joint" in constants and (self.shrinkage or self.correlation == "bayes"):
            note = Note(
                "The correlations were sampled under the declared prior, so shrinkage and "
                "correlation, which choose the fast route's estimate, were not used.",
                code="setting-not-used",
                subject="correlation",
            )
            notes.append(note)
        if "copula_prior_share" in constants:
            least = np.linalg.eigvalsh(constants["copula_correlation"])[0]
            share = float(constants["copula_prior_share"]) / least
            if share > _MOST_PRIOR:
                note = Note(
                    f"The prior of correlation='bayes' supplies {min(share, 1):.0%} of the "
                    "variance of the steadiest portfolio. It pulls correlations to zero, which "
                    "overstates a hedge's risk and understates a long portfolio's.",
                    code="prior-dominates",
                    subject="correlation",
                    advice=Advice(python="Use correlation='kendall'."),
                )
                notes.append(note)
        for model, own, series in self.marginals(draws, data):
            name = printable(series.names[0])
            notes += [note.about(name) for note in model_notes(model, own, series)]
        return notes

    def _parts(self, data: Observations) -> list[pm.Model]:
        """Each asset's declaration, if they can all be joined in one. Otherwise none."""
        from varzoo.models.panel.copula_declaration import can_join

        model = self.marginal
        series = list(map(data.asset, range(len(data.names))))
        in_stages = not model.bayesian or isinstance(model, Declaration)
        if len(series) > _MOST_JOINED or in_stages or pointwise_of(model).ordered(series[0]):
            return []
        parts = list(takewhile(can_join, (declare_alone(model, each) for each in series)))
        return parts if len(parts) == len(series) else []

    def _fit_assets(self, data: Observations, sampling: Sampling) -> list[Groups]:
        each = replace(sampling, cores=1, progress=False)

        def fit(position: int) -> Groups:
            name = data.names[position]
            try:
                groups = self.marginal.sample(data.asset(position), each.child(name))
            except InputError as error:
                raise InputError(f"'{printable(name)}': {error}") from None
            advance(1)
            return groups

        # pm.sample runs its chains in parallel by itself, and may fork to do so.
        cores = sampling.cores if sampling.sampler == "auto" else 1
        with progress_bar("Fitting assets", len(data.names), sampling.progress) as advance:
            return in_threads(fit, range(len(data.names)), cores)

    def _scores(self, each: list[Groups], data: Observations) -> np.ndarray:
        """What ranks an asset's days: its returns, or where each fell in its own day's forecast."""
        scores = data.values.copy()
        days = pointwise_of(self.marginal)
        for k, groups in enumerate(each):
            series = data.asset(k)
            if days.ordered(series):
                by_day = days.conditionals(Draws.of(groups).thinned(40), series, slice(None))
                scores[~np.isnan(scores[:, k]), k] = by_day.cdf(series.values).mean(0)
        return scores


def _obstacle(data: Observations) -> str | None:
    """Why these assets have no copula density, if they have none."""
    shared_rows(data)
    if len(data.names) == 1:
        return "One asset has no copula to declare. Use .marginal.build()."
    if dependence.has_repeat(dependence.kendall_correlation(data.values)):
        return "One asset repeats another, so the copula has no density to declare. Drop one."
    return None


def _beside(assets: Groups, copula: Groups) -> Groups:
    """The assets' groups with the copula's variables added, on as many draws as the assets have."""
    kept = {"draw": slice(assets["posterior"].sizes["draw"])}
    groups = dict(assets)
    for name, group in copula.items():
        own = group.isel(kept, missing_dims="ignore").drop_vars(["chain", "draw"], errors="ignore")
        if "diverging" in own and name in assets:
            own["diverging"] = own["diverging"] | assets[name]["diverging"].values
        groups[name] = assets.get(name, xr.Dataset()).assign(own.variables)
    return groups
