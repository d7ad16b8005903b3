"""Any model of the zoo, applied to returns divided by their volatility."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from varzoo._compiling import compiling_ahead
from varzoo.contract.capabilities import (
    Declaration,
    DeclaredPrior,
    OwnPrior,
    law_of,
    pointwise_of,
    prior_of,
)
from varzoo.contract.inputs import ChoosesSignals, signals_used
from varzoo.contract.overrides import builtin, kernel_serves, overrides, written_for
from varzoo.contract.pointwise import Pointwise
from varzoo.contract.priors import (
    DescribesParameters,
    HoldsPriors,
    Parameter,
    parameters_of,
    replaced_priors,
)
from varzoo.contract.protocol import EVENTS, SIGNALS, declare_alone
from varzoo.contract.scalable import AsMixture, Scalable
from varzoo.data.alignment import DAYS_AHEAD
from varzoo.data.kind import Kind
from varzoo.data.observations import Observations
from varzoo.diagnostics.notes import model_notes
from varzoo.display import amount, percentage
from varzoo.errors import InputError, check_count
from varzoo.inference.draws import OBSERVED, Draws, Groups
from varzoo.inference.kernels.scaled_gibbs import compile_last_needed
from varzoo.inference.sampling import Sampling
from varzoo.models.base import Model
from varzoo.models.dp_mixture.model import DPMixture
from varzoo.models.volatility import events
from varzoo.models.volatility.design import STABLE, WEIGHT, sample_features
from varzoo.models.volatility.earnings_seasonality import suspected_earnings
from varzoo.models.volatility.filter import VOLATILITY, Filter
from varzoo.models.volatility.garch import Garch
from varzoo.models.volatility.har import Har
from varzoo.models.volatility.joint import declare_jointly, sample_jointly
from varzoo.models.volatility.prior import VolatilityPrior
from varzoo.notes import Note
from varzoo.results.fit import Fit
from varzoo.risk.distribution import Distribution
from varzoo.risk.families import Affine
from varzoo.risk.levels import interval_ends, percent
from varzoo.risk.measures import var_and_es

if TYPE_CHECKING:
    import pymc as pm
    from pymc_extras.prior import Prior

VOLATILITIES = ("har", "gjr", "garch", "ewma")
_IN_RESIDUALS = "On the filtered values, which have a mean near 0 and a spread near 1: "


@builtin
@dataclass(frozen=True)
class Filtered(
    Pointwise,
    Declaration,
    OwnPrior,
    ChoosesSignals,
    HoldsPriors,
    DescribesParameters,
    Model["FilteredFit"],
):
    """A volatility filter around `model`, so that risk rises and falls with the market.

    With m the sample mean and e_t = y_t − m::

        y_t = m + sigma_t z_t,        z_t follows `model`
        "har":  log sigma_{t+1} = log level_t + w · features_t,        w ~ N(prior)
        "gjr":  sigma_{t+1}² = omega + (up if e_t > 0 else down) · e_t² + beta · sigma_t²

    The features are running averages of the returns' size, their trend, and each signal. With
    "har" and a `DPMixture`, `Normal` or `StudentT`, this is one PyMC model, sampled as a whole.
    Any other pair is fitted in two stages: first the filter under Student-t errors, then `model`
    to its residuals. Each draw of `model` is then paired with a draw of the filter, so that the
    interval carries the uncertainty of both, though it is not a posterior's.

    Parameters
    ----------
    model
        Any unfiltered model of one series, for the residuals z_t. The default is `DPMixture()`.
    volatility
        "har" (heterogeneous autoregression) forecasts best, and is the only one that reads signals.
        It is what `varzoo.fit` uses. "gjr" (GJR-GARCH) lets losses raise volatility more than
        gains. "garch" has up = down. "ewma" also has omega = 0 and beta = 1 − up, with the decay
        beta estimated. The arch package estimates those three.
    prior
        For "har" only: a `VolatilityPrior` on the weights w. None is the one that ships.
    priors
        A dict of `Prior` by the parameter's name, each of which replaces that prior. `prior_table`
        lists the names. Under "har", `filter_weight` is the filter's. The rest are `model`'s, in
        the residuals' units.

    Examples
    --------
    The sample ends in the turbulent December of 2018, so the filter raises the risk.

    >>> import varzoo as vz
    >>> returns = vz.load_sample("sp500").tail(500)
    >>> fit = vz.Filtered(vz.Normal(), "har").fit(returns, seed=1)
    >>> plain = vz.Normal().fit(returns, seed=1)
    >>> fit.value_at_risk(0.99) > 1.5 * plain.value_at_risk(0.99)
    True
    >>> print(fit.volatility.iloc[-1] > 1.5 * returns.std())
    True
    """

    model: Model = field(default_factory=DPMixture)
    volatility: Literal["har", "gjr", "garch", "ewma"] = "gjr"
    prior: VolatilityPrior | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.model, Model) or isinstance(self.model, Filtered):
            raise InputError("Filtered takes one unfiltered model, as in Filtered(DPMixture()).")
        if self.model.panel:
            raise InputError("Filter each asset instead, as in TCopula(Filtered(DPMixture())).")
        if self.volatility not in VOLATILITIES:
            raise InputError(
                f"volatility must be 'har', 'gjr', 'garch' or 'ewma', not {self.volatility!r}."
            )
        if self.prior is not None and not (
            isinstance(self.prior, VolatilityPrior) and self.volatility == "har"
        ):
            raise InputError("prior takes a VolatilityPrior, and only with volatility='har'.")

    @property
    def fit_class(self) -> type[FilteredFit]:
        return FilteredFit

    @property
    def label(self) -> str:
        return f"{self.volatility.upper()}-filtered {self.model.label}"

    @property
    def bayesian(self) -> bool:  # type: ignore[override]
        return self.model.bayesian

    @property
    def reads(self) -> Set[str]:
        return self.filter.reads | super().reads

    @property
    def filter(self) -> Filter:
        if self.volatility == "har":
            return Har(self.prior or VolatilityPrior())
        return Garch(self.volatility)

    def undeclared(self) -> str | None:
        if self._joint() is not None:
            return None
        second = "is declared in PyMC" if self.bayesian else "is bootstrapped"
        return (
            f"This is fitted in two stages: the {self.volatility.upper()} filter, which is not "
            f"declared in PyMC, and then {self.model.label}, which {second} on the residuals. "
            "Its interval pairs draws of the two, and is not a joint posterior's."
        )

    def declare(self, data: Observations) -> pm.Model:
        """Declare the whole model or, in two stages, the inner model on the standardised residuals.

        Parameters
        ----------
        data
            The sample. It has `values`, `index`, `center` (the mean), `scale` (the standard
            deviation), `signals` and `events` (each a DataFrame, or None).

        Returns
        -------
        pymc.Model
            The priors and the likelihood, not yet sampled.
        """
        self._check_length(data)
        if (joint := self._joint()) is not None:
            return declare_jointly(joint[1], joint[0].design(data))
        groups = self.filter.estimate(data, Sampling(draws=200, chains=1))
        return declare_alone(self.model, self.residuals(Draws.of(groups), data))

    def inner_priors(self) -> Mapping[str, Prior]:
        """In two stages, the inner model replaces its own."""
        return {} if self._joint() is None else replaced_priors(self.model)

    def describe_parameters(self, data: Observations) -> dict[str, Parameter]:
        return {} if self._joint() is None else parameters_of(self.model, data)

    def steps(self, declared: pm.Model) -> list[Any]:
        return self.model.steps(declared)

    def sample(self, data: Observations, sampling: Sampling) -> Groups:
        self._check_length(data)
        joint = self._joint()
        inner: Any = self.model if joint is None else joint[1]
        if joint is None:
            own = self.filter.estimate(data, sampling)
            try:
                groups = inner.sample(self.residuals(Draws.of(own), data), sampling)
            except InputError as error:
                raise InputError(f"{_IN_RESIDUALS}{error}") from None
        elif (
            sampling.sampler == "auto"
            and isinstance(inner, AsMixture)
            and written_for(self.model, "as_mixture")
            and kernel_serves(self, "sample")
        ):
            with compiling_ahead(compile_last_needed, sampling.cores):
                arrays, own = sample_jointly(inner, joint[0].design(data), sampling, self.label)
            groups = {"posterior": inner.from_mixture(arrays)}
        else:
            return super().sample(data, sampling)
        for name in {"posterior", "constant_data"} | groups.keys() & {"estimate"}:
            groups[name] = _joined(groups.get(name), own[name])
        return groups

    def adopt(self, groups: Groups, data: Observations, sampling: Sampling) -> Groups:
        if (joint := self._joint()) is None:
            return groups
        own = joint[0].design(data).constants(Draws.of(groups)[WEIGHT].mean(axis=0), sampling)
        return groups | {"constant_data": _joined(groups.get("constant_data"), own)}

    def residuals(self, draws: Draws, data: Observations) -> Observations:
        """The sample, standardised by the estimated volatility."""
        path = draws.constants.variables[VOLATILITY].values[:-1]
        values = (data.values - self.filter.center(data)) / path
        return replace(data, values=values, unit="residual", capital_base=None)

    def distribution(self, draws: Draws, data: Observations) -> Distribution:
        residual = law_of(self.model, draws, self._inner_data(draws, data))
        return self.filter.tomorrow(draws, data)(residual)

    def findings(self, draws: Draws, data: Observations) -> list[Note]:
        notes = model_notes(self.model, draws, self._inner_data(draws, data))
        notes += self.filter.notes(draws, data)
        center = self.filter.center(data)
        if center and "mu" in replaced_priors(self) | replaced_priors(self.model):
            note = Note(
                "Your prior on mu is for the residuals, from which the sample's mean was taken. "
                f"The forecast adds that mean of {center:.3g} back, whatever the prior says.",
                code="prior-on-residuals",
                subject="mu",
            )
            notes.append(note)
        if len(data) < self.filter.enough:
            note = Note(
                f"{len(data)} observations say little about how volatility moves. This filter "
                f"needs {self.filter.enough} or more.",
                code="short-sample",
                subject="volatility",
            )
            notes.append(note)
        return notes

    def sample_prior(
        self, draws: Draws, data: Observations, size: int, rng: np.random.Generator
    ) -> Groups:
        """In two stages, the inner model's, with its samples scaled by the estimated volatility."""
        if self._joint() is not None:
            return DeclaredPrior(self._as_fitted(draws)).sample_prior(draws, data, size, rng)
        groups = prior_of(self.model).sample_prior(draws, self.residuals(draws, data), size, rng)
        path = xr.Variable("time", draws.constants[VOLATILITY].values[:-1])
        samples = groups["prior_predictive"]
        samples[OBSERVED] = self.filter.center(data) + samples[OBSERVED] * path
        return groups

    def log_prior(self, draws: Draws, data: Observations) -> xr.Dataset:
        """In two stages, the inner model's alone."""
        if self._joint() is not None:
            return DeclaredPrior(self._as_fitted(draws)).log_prior(draws, data)
        return prior_of(self.model).log_prior(draws, self.residuals(draws, data))

    def signals_chosen(self, draws: Draws, data: Observations) -> list[str]:
        if data.signals is None:
            return []
        used = signals_used(self.model, draws, data) or []
        if SIGNALS in self.filter.reads:
            used += [*sample_features(data).used, DAYS_AHEAD]
        return [name for name in data.signals if name in used]

    def ordered(self, data: Observations) -> bool:
        return True

    def conditionals(self, draws: Draws, data: Observations, rows: slice) -> Distribution:
        residual = pointwise_of(self.model).conditionals(draws, self._inner_data(draws, data), rows)
        center = np.array([self.filter.center(data)])
        return Affine(residual, center, self.filter.scales(draws, data, rows))

    def replicate(self, draws: Draws, data: Observations, rng: np.random.Generator) -> np.ndarray:
        inner = self._inner_data(draws, data)
        residuals = pointwise_of(self.model).replicate(draws, inner, rng)
        return self.filter.replicate(self.model.distribution(draws, inner), residuals, draws, data)

    def forecasts(
        self, draws: Draws, data: Observations, later: Observations
    ) -> Iterator[Distribution]:
        estimated, lifts = self.filter.follow(draws, data, later)
        z = (later.values - self.filter.center(data)) / estimated
        inner = (
            self._inner_data(draws, data),
            replace(later, values=z, unit="residual", capital_base=None),
        )
        residuals = pointwise_of(self.model).forecasts(draws, *inner)
        return (lift(residual) for residual, lift in zip(residuals, lifts, strict=False))

    def _joint(self) -> tuple[Har, Scalable] | None:
        """The two parts, if they can be declared together."""
        own, inner = self.filter, self.model
        if not (isinstance(own, Har) and isinstance(inner, Scalable)):
            return None
        changed = overrides(inner, "distribution") or not written_for(inner, "declare_scaled")
        return None if changed else (own, inner.driftless() if own.prior.stable else inner)

    def _as_fitted(self, draws: Draws) -> Filtered:
        """The model with the form of the prior that the fit records."""
        stable = bool(draws.constants[STABLE])
        prior = self.prior or VolatilityPrior()
        return (
            self if prior.stable == stable else replace(self, prior=replace(prior, stable=stable))
        )

    def _inner_data(self, draws: Draws, data: Observations) -> Observations:
        """A joint declaration gives the inner model the priors of values of unit spread."""
        residuals = self.residuals(draws, data)
        if self._joint() is None:
            return residuals
        return replace(residuals, values=residuals.values / residuals.scale)

    def _check_length(self, data: Observations) -> None:
        if len(data) < self.filter.fewest:
            raise InputError(
                f"This volatility filter needs at least {self.filter.fewest} observations, and "
                f"got {len(data)}. Use the model without it (--model with no +FILTER, and no "
                "--volatility)."
            )


def seen_from(side: int, model: Model, kind: Kind) -> Model:
    """`model` of data of this kind, for the profit of a long (1) or short (−1) position in it.

    Only a "har" prior changes: a short position's volatility rises after its gains.
    """
    if not (isinstance(model, Filtered) and model.volatility == "har"):
        return model
    prior = model.prior or VolatilityPrior()
    return replace(model, prior=replace(prior, leverage=side * prior.leverage_for(kind)))


def _joined(inner: xr.Dataset | None, own: xr.Dataset) -> xr.Dataset:
    """The inner model's group with the filter's variables, under the former's chains and draws."""
    if inner is None:
        return own
    own = own.isel(draw=slice(inner.sizes.get("draw")), missing_dims="ignore")
    return inner.assign({k: v for k, v in own.variables.items() if k not in ("chain", "draw")})


_RUNAWAY = 3.0
"""Mean reversion and drift seldom take a horizon's risk to so many times the square-root rule."""


class FilteredFit(Fit):
    """A fit that also knows each day's volatility."""

    model: Filtered

    @property
    def volatility(self) -> pd.Series:
        """Each day's volatility, given the days before it, in the data's units."""
        path = self.draws.constants["filter_volatility"].values[:-1]
        return pd.Series(path, self.data.index, name="volatility")

    @cached_property
    def inner(self) -> Fit:
        """The inner model's part of the fit, as a fit to the standardised residuals."""
        model, residuals = self.model.model, self.model.residuals(self.draws, self.data)
        groups = {
            name: group.drop_vars([k for k in group.data_vars if str(k).startswith("filter_")])
            for name, group in self.groups.items()
        }
        return model.fit_class(model, residuals, groups, self.sampling)

    def drivers(self, since: int | None = None, interval: float = 0.9) -> pd.DataFrame:
        """Explain why tomorrow's volatility is high or low. Only the "har" filter can.

        The causes are the long-run level, the size of recent moves, their trend, and each signal.
        Size and signals tell much the same story, so their intervals are wider than the total's.

        Parameters
        ----------
        since
            Compare tomorrow's volatility with the forecast made this many rows ago. None compares
            it with the sample's usual volatility (its geometric mean).
        interval
            The probability inside the central interval: 0.9 runs from the 5% to the 95% quantile.

        Returns
        -------
        pandas.DataFrame
            Indexed by `cause`. `factor` is the number by which that cause multiplies the
            volatility, and `lower` and `upper` are the ends of its interval. The factors multiply
            to that of the last row, "total".

        Examples
        --------
        >>> import varzoo as vz
        >>> returns = vz.load_sample("sp500").tail(500)
        >>> table = vz.Filtered(vz.Normal(), "har").fit(returns, seed=1).drivers()
        >>> print(table.loc["total", "factor"] > 2)  # the end of 2018 was turbulent
        True
        """
        if since is not None and check_count("since", since) > len(self.data):
            raise InputError(f"since must be at most the sample's {len(self.data):,} rows.")
        logs = self.model.filter.drivers(self.draws, self.data, since)
        each = np.array([*logs.values(), sum(logs.values())])
        ends = np.quantile(each, interval_ends(interval), axis=1)
        table = np.exp(np.column_stack([each.mean(axis=1), *ends]))
        return pd.DataFrame(
            table, pd.Index([*logs, "total"], name="cause"), ["factor", "lower", "upper"]
        )

    @cached_property
    def _without_events(self) -> Fit:
        data = replace(self.data, events=events.without_coming(self.data))
        return type(self)(self.model, data, self.groups, self.sampling)

    def amend(self, table: pd.DataFrame, horizon: int, position: float | None) -> None:
        notes = table.attrs["notes"]
        if EVENTS in self.model.filter.reads:
            announcement = events.announced(self.data, horizon)
            if announcement:
                self._show_without_events(table, announcement, horizon, position)
                return
            notes += suspected_earnings(sample_features(self.data).rhythm, horizon)
        if horizon > 1:
            notes += self._runaway_notes(table, horizon, position)

    def _show_without_events(
        self, table: pd.DataFrame, announcement: str, horizon: int, position: float | None
    ) -> None:
        calm = self._without_events.forecast(horizon, position).predictive
        table["without_events"] = [var_and_es(calm, [at])[k].item() for k, at in table.index]
        measure, level = table.index[-1]
        if ("VaR", level) in table.index:
            measure = "VaR"
        write = percentage if self.is_share(position) else amount
        note = Note(
            f"{announcement} Without that, the {percent(level)} {measure} would be "
            f"{write(table['without_events'][measure, level])}.",
            code="event-ahead",
        )
        table.attrs["notes"].append(note)

    def _runaway_notes(
        self, table: pd.DataFrame, horizon: int, position: float | None
    ) -> list[Note]:
        measure, level = table.index[-1]
        daily = var_and_es(self.forecast(1, position).predictive, [level])[measure].item()
        if daily <= 0:
            return []
        ratio = table["predictive"].iloc[-1] / daily / horizon**0.5
        if not ratio > _RUNAWAY:
            return []
        note = Note(
            f"The {horizon}-day {measure} is {ratio:.1f} times what the square-root rule gives. It "
            "rests on a drift or on simulated paths whose volatility soars, of which the sample "
            "says little.",
            code="runaway-horizon",
        )
        return [note]
