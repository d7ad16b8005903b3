"""What a model is: a PyMC declaration, and the next observation's distribution for each draw."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Generic, cast

import numpy as np
from typing_extensions import TypeVar

from varzoo.contract.capabilities import (
    FastRoute,
    check_priors_apply,
    declaration_of,
    derived_pointwise,
    law_of,
    pointwise_of,
    steps_of,
)
from varzoo.contract.introspection.derived import DerivedPointwise
from varzoo.contract.overrides import builtin, inner_models, kernel_serves, overrides
from varzoo.contract.priors import replaced_priors
from varzoo.contract.protocol import declare_alone
from varzoo.data.kind import KindName
from varzoo.data.observations import Observations, Unit, observe
from varzoo.errors import InputError, check_between
from varzoo.inference.draws import Draws, Groups
from varzoo.inference.sampling import Sampler, Sampling, choose_seed
from varzoo.models.priors import TakesPriors
from varzoo.notes import Note, warn, warn_all
from varzoo.results.fit import Fit
from varzoo.results.result import Result
from varzoo.risk.distribution import Distribution

if TYPE_CHECKING:
    import pymc as pm

F = TypeVar("F", bound=Result, default=Fit, covariant=True)
"""The kind of fit that a model gives."""


@builtin
@dataclass(frozen=True)
class Model(TakesPriors, ABC, Generic[F]):
    """An immutable specification. Fitting returns a `Fit` and changes nothing.

    A model's settings are its attributes.

    A new model is a frozen dataclass whose fields are its settings, with two methods: `declare` and
    `distribution`. Both describe the data as given, in its own units and sign. What only some
    models need, such as a kernel, is in `varzoo.contract.capabilities`.

    Parameters
    ----------
    priors
        A dict of `Prior` by the parameter's name, each of which replaces that prior. `prior_table`
        lists the names.
    """

    panel: ClassVar[bool] = False
    """Whether the data is a table of several assets."""
    bayesian: ClassVar[bool] = True
    """False where bootstrap copies stand in for draws, so that there is no prior and no LOO."""
    declared_by: ClassVar[tuple[str, ...]] = ("declare",)
    """The methods that make the PyMC model. If a subclass replaces one, no kernel serves it."""

    @property
    def reads(self) -> Set[str]:
        """What it uses beside the returns: "signals", "events", both or neither.

        By default, that is whatever the models among its settings read.
        """
        return {name for inner in inner_models(self) for name in inner.reads}

    @property
    def fit_class(self) -> type[F]:
        """The result's class, for a model whose fit has more to say."""
        return cast(type[F], Fit)

    def build(
        self, returns: Any, kind: KindName = "returns", *, signals: Any = None, events: Any = None
    ) -> pm.Model:
        """Build the PyMC model for this data, without sampling it.

        You can inspect it, draw from its prior, change it, or sample it yourself and pass the draws
        to `from_posterior`. A model with no declaration, such as `Historical`, raises `InputError`.

        Parameters
        ----------
        returns
            Log returns, gains positive, oldest first: a Series, one-column DataFrame, array or
            list, with no NaN. A model of several assets takes a DataFrame with a column for each,
            and NaN where an asset has no return.
        kind
            What the data is: "returns", "losses" (positive for a loss), "pnl" (profit and loss in
            money, gains positive) or "levels" (the changes in a yield or spread). A series from
            `read_returns` already says if it is one of the last two.
        signals
            Positive series that help to forecast volatility, by date, as from `read_signals`. Each
            value must be known at that day's close. Of the built-in models, the "har" filter and
            stochastic volatility read them. None uses the returns alone.
        events
            The dates of scheduled events such as earnings, past and coming, as from `read_events`.
            Of the built-in models, only the "har" filter reads them. None has no events.

        Returns
        -------
        pymc.Model
            The priors and the likelihood, not yet sampled.
        """
        data = observe(returns, kind, panel=self.panel, signals=signals, events=events)
        check_priors_apply(self)
        return declare_alone(self, data) if replaced_priors(self) else self.declare(data)

    def fit(
        self,
        returns: Any,
        draws: int = 1000,
        tune: int = 1000,
        chains: int = 4,
        seed: int | None = None,
        sampler: Sampler = "auto",
        kind: KindName = "returns",
        progress: bool = True,
        *,
        cores: int | None = None,
        unit: Unit | None = None,
        signals: Any = None,
        events: Any = None,
        target_accept: float | None = None,
        nuts: Mapping[str, Any] | None = None,
        risk_only: bool = False,
    ) -> F:
        """Draw from the posterior and return a `Fit`.

        Parameters
        ----------
        returns
            Log returns, gains positive, oldest first: a Series, one-column DataFrame, array or
            list, with no NaN. A model of several assets takes a DataFrame with a column for each,
            and NaN where an asset has no return.
        draws
            The posterior draws kept from each chain.
        tune
            The draws that each chain makes first, and discards.
        chains
            The number of independent chains.
        seed
            Fixes the result, whatever `cores` is. If None, one is chosen and kept in `fit.seed`.
        sampler
            "auto" takes the model's fastest route. "pymc" runs `pm.sample` on the declared model.
        kind
            What the data is: "returns", "losses" (positive for a loss), "pnl" (profit and loss in
            money, gains positive) or "levels" (the changes in a yield or spread). A series from
            `read_returns` already says if it is one of the last two.
        progress
            Whether to show a progress bar in a terminal or notebook.
        cores
            The most processor cores to use. None uses all.
        unit
            Whether a return of 1% is written 0.01 ("fraction") or 1.0 ("percent"). Only money
            amounts, prices and portfolios depend on it. None takes returns as percent if their mean
            absolute value is over 0.1.
        signals
            Positive series that help to forecast volatility, by date, as from `read_signals`. Each
            value must be known at that day's close. Of the built-in models, the "har" filter and
            stochastic volatility read them. None uses the returns alone.
        events
            The dates of scheduled events such as earnings, past and coming, as from `read_events`.
            Of the built-in models, only the "har" filter reads them. None has no events.
        target_accept
            The share of its proposals that NUTS aims to accept. None is 0.9. Raise it, as to 0.99,
            if transitions diverge.
        nuts
            Any other options for NUTS, such as `{"max_treedepth": 12}`. A warning says if the model
            was sampled without NUTS.
        risk_only
            If True, the default model on over 1,250 rows stops as soon as its 95% and 99% VaR and
            ES have mixed, as the commands do. That is faster, but `diagnose()` may then find fault
            with `alpha`, and the posterior has no `log_lik`. Other fits take no notice.

        Returns
        -------
        Fit or PanelFit
            The posterior. Its `risk()` gives VaR and ES, positive for a loss and in the data's
            units. `TCopula` and `EmpiricalBayes` give a fit of several assets, with `asset()` and
            `portfolio()`. Any trouble is issued as a warning, and kept in `notes`.

        Examples
        --------
        >>> import varzoo as vz
        >>> returns = vz.load_sample("sp500").tail(500)
        >>> fit = vz.Normal().fit(returns, draws=500, chains=2, seed=1)
        >>> fit.idata.posterior["sigma"].shape
        (2, 500)
        >>> print(f"{fit.value_at_risk(0.99):.3f}")
        0.019
        """
        data = observe(returns, kind, unit, panel=self.panel, signals=signals, events=events)
        check_priors_apply(self)
        if not isinstance(nuts, Mapping | None):
            raise InputError("nuts takes a dict of options, such as {'max_treedepth': 12}.")
        options = dict(nuts or {})
        if target_accept is not None:
            options["target_accept"] = check_between("target_accept", target_accept, 0, 1)
        sampling = Sampling(
            draws=draws,
            tune=tune,
            chains=chains,
            seed=choose_seed(seed),
            sampler=sampler,
            progress=progress,
            cores=cores,
            risk_only=risk_only,
            nuts=options,
        )
        groups = self.sample(data, sampling)
        if options and "sample_stats" not in groups:
            statement = f"{self.label} was sampled without NUTS, so its options had no effect."
            warn(Note(statement, code="setting-not-used", subject=self.label))
        return _result(self, data, groups, sampling)

    def from_posterior(
        self,
        idata: Any,
        returns: Any,
        *,
        kind: KindName = "returns",
        unit: Unit | None = None,
        signals: Any = None,
        events: Any = None,
    ) -> F:
        """Make a `Fit` from draws that you sampled yourself from `build(returns)`.

        Parameters
        ----------
        idata
            What `pm.sample` returned. The priors may have been changed, and terms added, but the
            draws must hold every declared variable.
        returns
            The data that you gave to `build`: log returns, gains positive, oldest first.
        kind
            The kind that you gave to `build`: "returns", "losses", "pnl" or "levels".
        unit
            Whether a return of 1% is written 0.01 ("fraction") or 1.0 ("percent"). Only money
            amounts, prices and portfolios depend on it. None takes returns as percent if their mean
            absolute value is over 0.1.
        signals
            The signals that you gave to `build`, or None if there were none.
        events
            The dates of scheduled events such as earnings, past and coming, as from `read_events`.
            Of the built-in models, only the "har" filter reads them. None has no events.

        Returns
        -------
        Fit or PanelFit
            The same kind of fit as `fit` returns, holding your draws.
        """
        from varzoo.inference.pymc.external_draws import groups_from

        stages = declaration_of(self).undeclared()
        if stages:
            raise InputError(f"{stages} So no run of pm.sample gives its posterior. Use fit().")
        data = observe(returns, kind, unit, panel=self.panel, signals=signals, events=events)
        groups = groups_from(idata, declare_alone(self, data), data)
        chains, draws = Draws.of(groups).shape
        sampling = Sampling(draws, chains=chains, sampler="pymc")
        return _result(self, data, _adopted(self, groups, data, sampling), sampling)

    @property
    def label(self) -> str:
        """A short name for tables and plots."""
        return type(self).__name__

    def declare(self, data: Observations) -> pm.Model:
        """Declare the PyMC model. A model of your own must override this.

        Name the observed variable "y". Data that enters through `pm.Data` lets refits skip
        compilation.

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
        stages = declaration_of(self).undeclared()
        raise InputError(stages or f"{self.label} has no PyMC declaration of its own.")

    @abstractmethod
    def distribution(self, draws: Draws, data: Observations) -> Distribution:
        """The distribution of the next observation, for each draw.

        A model of your own must override this.

        Parameters
        ----------
        draws
            The posterior. `draws["mu"]` is an array with one row for each draw.
        data
            The sample. It has `values`, `index`, `center` (the mean), `scale` (the standard
            deviation), `signals` and `events` (each a DataFrame, or None).

        Returns
        -------
        Distribution
            One of `varzoo.distributions`, with a row for each draw, in the data's own units and
            sign.
        """

    def forecasts(
        self, draws: Draws, data: Observations, later: Observations
    ) -> Iterator[Distribution]:
        """Yield the distribution of each row of `later`, given only the rows before it.

        Backtests and `compare` use it between refits. By default it calls `distribution` with the
        data up to each day. For a hidden state, subclass `LatentModel`.

        Parameters
        ----------
        draws
            The posterior. `draws["mu"]` is an array with one row for each draw.
        data
            The sample. It has `values`, `index`, `center` (the mean), `scale` (the standard
            deviation), `signals` and `events` (each a DataFrame, or None).
        later
            The rows that follow the sample, in the same form as `data`.

        Yields
        ------
        Distribution
            One for each row of `later`, in order, holding that row's distribution for each draw.
        """
        return derived_pointwise(self).follow(draws, data, later)

    def simulate(
        self, draws: Draws, data: Observations, paths: int, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        """Yield one coming day after another, without end.

        Horizons and price paths use it. Override it if the model's days differ from each other.

        Parameters
        ----------
        draws
            The posterior. `draws["mu"]` is an array with one row for each draw.
        data
            The sample. It has `values`, `index`, `center` (the mean), `scale` (the standard
            deviation), `signals` and `events` (each a DataFrame, or None).
        paths
            The number of paths to simulate for each draw.
        rng
            The NumPy generator from which to take all random numbers.

        Yields
        ------
        numpy.ndarray
            One day's values, of shape (draws, paths), in the data's own units and sign.
        """
        if overrides(self, "simulate"):  # called through super()
            return self.distribution(draws, data).days(paths, rng)
        return law_of(self, draws, data).days(paths, rng)

    def sample(self, data: Observations, sampling: Sampling) -> Groups:
        """Take the route that `sampling` asks for."""
        auto = sampling.sampler == "auto"
        if auto and isinstance(self, FastRoute) and kernel_serves(self):
            return self.sample_fast(data, sampling)
        from varzoo.inference.pymc.nuts import sample_with_nutpie, sample_with_pymc

        declared = declare_alone(self, data)
        if auto and not declared.discrete_value_vars:
            groups = sample_with_nutpie(declared, sampling, f"Sampling {self.label}")
        else:
            groups = sample_with_pymc(declared, sampling, steps_of(self, declared))
        return _adopted(self, groups, data, sampling)

    def steps(self, declared: pm.Model) -> list[Any]:
        """The step methods that `pm.sample` needs for variables that NUTS cannot move.

        Parameters
        ----------
        declared
            The PyMC model from `build`, after any changes of your own.

        Returns
        -------
        list
            What to pass as `pm.sample(step=...)`. It is empty if the model needs none.
        """
        return []

    def findings(self, draws: Draws, data: Observations) -> Sequence[str]:
        """Describe any trouble that is particular to this model.

        Override it to add checks of your own. Each sentence becomes a warning and a note of the
        fit.

        Parameters
        ----------
        draws
            The posterior. `draws["mu"]` is an array with one row for each draw.
        data
            The sample. It has `values`, `index`, `center` (the mean), `scale` (the standard
            deviation), `signals` and `events` (each a DataFrame, or None).

        Returns
        -------
        list of str
            One plain sentence for each problem. It is empty if there is none. To give a sentence a
            code and a severity of its own, make it a `Note`.
        """
        return []


def _adopted(model: Model[Any], groups: Groups, data: Observations, sampling: Sampling) -> Groups:
    groups = declaration_of(model).adopt(groups, data, sampling)
    days = pointwise_of(model)
    if isinstance(days, DerivedPointwise):
        days.read(Draws.of(groups), data)  # refuses an outdated `distribution`
    return groups


def _result[R: Result](
    model: Model[R], data: Observations, groups: Groups, sampling: Sampling
) -> R:
    fit = model.fit_class(model, data, groups, sampling)
    warn_all(fit.notes)
    return fit
