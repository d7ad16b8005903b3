"""A model's setting `priors`, and the calls that show its prior before any fit."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

import pandas as pd
import xarray as xr

from varzoo.contract.capabilities import check_priors_apply, declaration_of
from varzoo.contract.priors import REPLACES_PRIORS, KeptPriors, own_priors
from varzoo.contract.protocol import Model, declare_alone
from varzoo.data.kind import KindName
from varzoo.data.observations import Observations, observe
from varzoo.diagnostics.arviz_export import prior_for_arviz
from varzoo.diagnostics.groups import require_bayesian
from varzoo.errors import check_count
from varzoo.inference.draws import Groups
from varzoo.inference.sampling import FEWEST_DRAWS, Sampling, choose_seed
from varzoo.results.result import Result
from varzoo.risk.levels import check_levels

if TYPE_CHECKING:
    from pymc_extras.prior import Prior

_BRIEF_DRAWS = 200
"""Enough for the spread of what a prior check takes from the data, such as a GARCH filter."""


class _Fittable(Model, Protocol):
    """What these calls need of the model."""

    @property
    def fit_class(self) -> type[Result]: ...


@dataclass(frozen=True)
class TakesPriors:
    """The part of `Model` that is about its prior."""

    priors: Mapping[str, Prior] | None = field(
        default=None, kw_only=True, repr=False, hash=False, metadata={REPLACES_PRIORS: True}
    )

    def __repr__(self) -> str:
        """A dataclass's, with `priors` only if there are any. Subclasses are made to keep it."""
        shown = [k.name for k in fields(self) if k.repr] + ["priors"] * bool(own_priors(self))
        settings = ", ".join(f"{name}={getattr(self, name)!r}" for name in shown)
        return f"{type(self).__qualname__}({settings})"

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if cls.__repr__ is TakesPriors.__repr__:
            cls.__repr__ = TakesPriors.__repr__  # type: ignore[method-assign]
        # A user's class that has a method or a constant named `priors` keeps it.
        annotations = inspect.get_annotations(cls)
        if "priors" in vars(cls) and "priors" not in annotations:
            cls.__annotations__ = annotations | {"priors": ClassVar}

    def prior_table(
        self: _Fittable,
        returns: Any,
        interval: float = 0.9,
        *,
        kind: KindName = "returns",
        signals: Any = None,
        events: Any = None,
    ) -> pd.DataFrame:
        """Show each parameter's prior for this data, under the names that `priors` takes.

        Parameters
        ----------
        returns
            Log returns, gains positive, oldest first: a Series, one-column DataFrame, array or
            list, with no NaN. A model of several assets takes a DataFrame with a column for each,
            and NaN where an asset has no return.
        interval
            The probability inside the central interval: 0.9 runs from the 5% to the 95% quantile.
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
        pandas.DataFrame
            Indexed by parameter. The columns are:

            - `prior`: the distribution, with f(a) for a function of the parameter a.
            - `median`, `lower`, `upper`: of 1,000 draws from it, over all of a vector's values.
            - `follows_data`: whether it changes with the data's scale. Such a prior is bound to
              agree with the data in size.
            - `range`: where a prior of your own must lie. It is empty if none can be given.

        Examples
        --------
        >>> import varzoo as vz
        >>> table = vz.StudentT().prior_table(vz.load_sample("sp500").tail(500))
        >>> table.index[table["follows_data"]].tolist()
        ['mu', 'scale']
        """
        from varzoo.diagnostics.prior_checks import prior_table

        check_priors_apply(self)
        data = observe(returns, kind, panel=self.panel, signals=signals, events=events)
        return prior_table(self, data, interval)

    def prior_predictive(
        self: _Fittable,
        returns: Any,
        levels: float | Iterable[float] = (0.95, 0.99),
        draws: int = 500,
        seed: int | None = None,
        *,
        kind: KindName = "returns",
        signals: Any = None,
        events: Any = None,
    ) -> xr.DataTree:
        """Give the VaR, the ES and the samples that the prior implies, before any fit.

        The data sets the length of a sample, any volatility's features, and the priors that
        `prior_table` says follow it. What a model in stages does not declare, such as a GARCH
        filter, is estimated from the data.

        Parameters
        ----------
        returns
            Log returns, gains positive, oldest first: a Series, one-column DataFrame, array or
            list, with no NaN. A model of several assets takes a DataFrame with a column for each,
            and NaN where an asset has no return.
        levels
            The confidence levels of VaR and ES, which are for one day and positive for a loss.
        draws
            The number of draws from the prior.
        seed
            Fixes the result. If None, one is chosen and kept in `attrs["seed"]`.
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
        xarray.DataTree
            `prior` has `VaR` and `ES` along `level`, and the parameters that can be read one by
            one. `prior_predictive` has a sample for each draw, and `observed_data` has the data.

        Examples
        --------
        >>> import varzoo as vz
        >>> tree = vz.Normal().prior_predictive(vz.load_sample("sp500").tail(500), seed=1)
        >>> tree.prior["VaR"].shape
        (1, 500, 2)
        """
        check_priors_apply(self)
        require_bayesian(self, "prior")
        data = observe(returns, kind, panel=self.panel, signals=signals, events=events)
        sampling = Sampling(
            check_count("draws", draws, FEWEST_DRAWS), chains=1, seed=choose_seed(seed)
        )
        blank = self.fit_class(self, data, _without_learning(self, data, sampling), sampling)
        return prior_for_arviz(blank, check_levels(levels), blank.risk_by_draw)


TakesPriors.priors = KeptPriors()  # type: ignore[assignment]


def _without_learning(model: Model, data: Observations, sampling: Sampling) -> Groups:
    """A fit's groups, for the sake of what it fixes beside its posterior, such as a filter."""
    from varzoo.inference.pymc.priors import draw_prior

    if model.panel or declaration_of(model).undeclared():
        return model.sample(data, replace(sampling, draws=_BRIEF_DRAWS, tune=_BRIEF_DRAWS))
    prior = draw_prior(declare_alone(model, data), FEWEST_DRAWS, sampling.rng("blank"))["prior"]
    brief = replace(sampling, draws=FEWEST_DRAWS)
    return declaration_of(model).adopt({"posterior": prior}, data, brief)
