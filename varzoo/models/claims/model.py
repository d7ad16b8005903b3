"""A year's total of claims: an overdispersed count, and a generalised Pareto severity."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from varzoo.contract.overrides import builtin
from varzoo.data.kind import LOSSES
from varzoo.data.observations import Observations, observe
from varzoo.data.window import Window
from varzoo.diagnostics.arviz_export import along_levels, for_arviz
from varzoo.errors import InputError, check_between, printable
from varzoo.forecast.posterior import Posterior
from varzoo.forecast.predictive import risk_table
from varzoo.inference.draws import Draws, Groups, as_dataset
from varzoo.inference.sampling import Sampling
from varzoo.models.claims import frequency
from varzoo.models.claims.aggregate import AggregateLoss, grid_points
from varzoo.models.claims.exposure import ClaimsExposure, claim_dates, exposure_of
from varzoo.models.claims.notes import period_notes, trend_notes
from varzoo.models.tail import priors
from varzoo.models.tail.gpd import GPDTail, TailFit
from varzoo.models.tail.notes import cut_notes
from varzoo.models.tail.priors import TailPrior
from varzoo.notes import Note, warn
from varzoo.results.result import Result
from varzoo.risk.levels import check_levels
from varzoo.risk.measures import MEASURES

if TYPE_CHECKING:
    import pymc as pm

_LIKELY_ENDLESS = 0.01
"""An infinite mean that is less likely than this barely touches the total's 99.5% VaR."""


@builtin
@dataclass(frozen=True)
class Claims(GPDTail):
    """Next year's total of claims. Each claim follows `GPDTail`, whose settings these are too.

    For a year of which the share e was observed::

        count ~ NegativeBinomial(mean = e · yearly_claims, alpha = 1 / spread²)
        log yearly_claims ~ N(log of the sample's rate, 2²),      spread ~ Exponential(mean 0.2)

    So each year has a Poisson rate of its own, whose coefficient of variation is `spread`. The
    limit xi < 0.95 of `baseline="auto"` is lifted where the claims press against it.

    Parameters
    ----------
    baseline
        The family that is fitted to all the claims to give the tail's prior: "student-t", "normal",
        "cauchy", "exponential" or "gamma". None is a weak prior, and "auto" is that prior with the
        limit on xi described above.
    tail_fraction
        The share of the claims above the threshold at which the Pareto tail starts.
    threshold
        Sets that threshold directly: a positive amount, in the claims' money. None uses
        `tail_fraction`.
    xi_sd, sigma_sd
        The prior standard deviations of the tail's shape xi and of the log of its scale sigma. None
        is 0.35 and 0.7 for "student-t", and 0.05 and 0.1 for the other families. With the weak
        prior they must be None.
    paper_prior
        If True, take the prior's centre and default widths from the tables of `GPDTail`'s paper.
    fixed_rate
        If True, treat the share of claims above the threshold as known.
    start, end
        The period in which claims were collected, as "2015-03-01" or "2015". Those outside it are
        left out. None reads that end from the claims' dates.
    years
        The length of that period, for claims that have no dates. It must be None if they have.
    priors
        A dict of `Prior` by the parameter's name, each of which replaces that prior. `prior_table`
        lists the names.
    """

    _: KW_ONLY
    start: str | None = None
    end: str | None = None
    years: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in "start", "end":
            day = getattr(self, name)
            if day is not None:
                object.__setattr__(self, name, str(day).removesuffix(" 00:00:00"))
        Window.of(self.start, self.end, None)
        if self.years is not None:
            check_between("years (--years)", self.years)

    @property
    def fit_class(self) -> type[ClaimsFit]:  # type: ignore[override]
        return ClaimsFit

    def build(self, returns: Any, *arguments: Any, **options: Any) -> pm.Model:
        """Build the PyMC model of these claims' sizes and yearly counts, without sampling it.

        Parameters
        ----------
        returns
            The claims, despite the name: a Series of positive amounts by date, as from
            `read_losses`. Dates may repeat. Undated claims need the model's `years`. Claims of zero
            or less are left out, with a warning.
        *arguments, **options
            The `kind` and `signals` of `Model.build`. Neither changes this model, whose data is
            always taken as losses.

        Returns
        -------
        pymc.Model
            The priors and the likelihood, not yet sampled.
        """
        return super().build(self._claims(returns), *arguments, **options)

    def fit(self, returns: Any, *arguments: Any, **options: Any) -> ClaimsFit:  # type: ignore[override]
        """Draw from the posterior of the claims' sizes and yearly counts.

        Parameters
        ----------
        returns
            The claims, despite the name: a Series of positive amounts by date, as from
            `read_losses`. Dates may repeat. Undated claims need the model's `years`. Claims of zero
            or less are left out, with a warning.
        *arguments, **options
            The other parameters below. The first five may also be given by position, in that order.
            The data is always taken as losses, so `kind` and `unit` have no effect.

        Returns
        -------
        ClaimsFit
            Its `risk()` gives the VaR and ES of next year's total, in the claims' money.

        Other Parameters
        ----------------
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
        progress
            Whether to show a progress bar in a terminal or notebook.
        cores
            The most processor cores to use. None uses all.
        """
        return cast(ClaimsFit, super().fit(self._claims(returns), *arguments, **options))

    def from_posterior(self, idata: Any, returns: Any, **options: Any) -> ClaimsFit:  # type: ignore[override]
        """Make a fit from draws that you sampled yourself from `build(returns)`.

        Parameters
        ----------
        idata
            What `pm.sample` returned. It must hold every declared variable.
        returns
            The claims that you gave to `build`: positive amounts, by date.
        **options
            The `kind`, `unit` and `signals` of `Model.from_posterior`. None of them changes this
            model, whose data is always taken as losses.

        Returns
        -------
        ClaimsFit
            Its `risk()` gives the VaR and ES of next year's total, in the claims' money.
        """
        return cast(ClaimsFit, super().from_posterior(idata, self._claims(returns), **options))

    def exposure(self, data: Observations) -> ClaimsExposure:
        if not data.kind.is_loss or data.values.min() <= 0:
            raise InputError("Claims is for positive losses, on its own: Claims().fit(losses).")
        return exposure_of(data.index, Window.of(self.start, self.end, None), self.years)

    def prior(self, data: Observations) -> TailPrior:
        prior = super().prior(data)
        if self.baseline == "auto" and cut_notes(self.split(data).excesses, prior):
            return prior._replace(most_xi=priors.MOST_XI)
        return prior

    def declare(self, data: Observations) -> pm.Model:
        import pymc as pm

        seen = self.exposure(data)
        with super().declare(data) as model:
            model.add_coord("year", seen.labels)
            rate = pm.LogNormal("yearly_claims", np.log(seen.rate), frequency.RATE_SD)
            spread = pm.Exponential("spread", scale=frequency.SPREAD_MEAN)
            alpha = frequency.independent_years(seen) / spread**2
            pm.NegativeBinomial(
                "count", mu=seen.years * rate, alpha=alpha, observed=seen.counts, dims="year"
            )
        return model

    def sample_fast(self, data: Observations, sampling: Sampling) -> Groups:
        """Counts and sizes share no parameter, so each has a posterior of its own."""
        rates = as_dataset(frequency.sample_counts(self.exposure(data), sampling))
        groups = super().sample_fast(data, sampling)
        return groups | {"posterior": groups["posterior"].assign(rates)}

    def findings(self, draws: Draws, data: Observations) -> list[Note]:
        seen = self.exposure(data)
        dates = claim_dates(data.index)
        found = super().findings(draws, data) + period_notes(seen, dates)
        if dates is not None:
            found += trend_notes(seen, dates, data.values)
        endless = np.mean(draws["xi"] >= 1)
        if endless > _LIKELY_ENDLESS:
            note = Note(
                f"With probability {endless:.0%} a claim has an infinite mean (xi ≥ 1). The "
                "total's VaR is still finite, but rests on claims far larger than any seen, and "
                "knows of no policy limit.",
                code="infinite-mean",
                subject="xi",
            )
            found.append(note)
        return found

    def _claims(self, losses: Any) -> Observations:
        """The positive losses of the period, by day."""
        data = observe(losses, LOSSES)
        series = data.to_pandas()
        window = Window.of(self.start, self.end, None)
        dates = claim_dates(data.index)
        if dates is not None:
            series = series.set_axis(dates).sort_index(kind="stable")
            series = series[window.between(series.index.to_numpy())]
        elif window != Window():
            raise InputError(
                "The losses have no dates, so start= and end= cannot choose among them. Give the "
                "years that they cover instead, such as Claims(years=10)."
            )
        if (series < 0).mean() > 0.25:
            raise InputError(
                f"{(series < 0).mean():.0%} of the values are negative. Claims are positive "
                "amounts: change their sign if they are all written as negative."
            )
        nil = int((series <= 0).sum())
        if nil:
            note = Note(
                f"{nil:,} claims of zero or less are left out, so the total is before recoveries.",
                code="claims-left-out",
            )
            warn(note)
        return observe(series[series > 0], LOSSES)


SOLVENCY_LEVEL = 0.995
"""The level of Solvency II: once in 200 years."""
_MOST_CELLS = 2**25
"""Draws times grid points, beyond which the draws are thinned."""


class ClaimsFit(Result):
    """A fit of `Claims`. Its risk is that of next year's total."""

    model: Claims

    _internal = frozenset({"exposure"})

    @cached_property
    def severity(self) -> TailFit:
        """The fit of one claim's size, with its risk, checks and plots."""
        return TailFit(self.model, self.data, self.groups, self.sampling)

    @property
    def counts(self) -> pd.DataFrame:
        """By calendar year, the number of `claims` and the share of the year `observed`."""
        seen = self.exposure
        columns = {"claims": seen.counts, "observed": seen.years}
        return pd.DataFrame(columns, pd.Index(seen.labels, name="year"))

    @cached_property
    def exposure(self) -> ClaimsExposure:
        return self.model.exposure(self.data)

    def risk(
        self,
        levels: float | Iterable[float] = SOLVENCY_LEVEL,
        interval: float = 0.9,
        *,
        quiet: bool = False,
    ) -> pd.DataFrame:
        """VaR and ES of next year's total of claims, with their uncertainty.

        Parameters
        ----------
        levels
            One confidence level, or several. The default, 0.995, is the total exceeded once in 200
            years.
        interval
            The probability inside the central interval: 0.9 runs from the 5% to the 95% quantile.
        quiet
            If True, issue no warnings. The notes are still in `attrs["notes"]`.

        Returns
        -------
        pandas.DataFrame
            Indexed by (measure, level), in the claims' money. The measures are of the whole total,
            not of its excess over the mean. `attrs["mean"]` is the total's predictive mean, and
            `attrs["notes"]` lists any trouble. The columns are:

            - `predictive`: the forecast, which averages over the uncertainty of the parameters.
            - `mean`, `median`: those of the measure, worked out for each posterior draw.
            - `lower`, `upper`: the ends of its interval, which holds only if the model is right.
            - `mcse`: the Monte Carlo standard error of `mean`.
            - `ess`, `r_hat`: the effective sample size and R-hat. At least 400 and at most 1.01
              show that the sampler has converged.
        """
        levels = check_levels(levels)
        rows = {(k, at): self._measures(at)[k] for k in MEASURES for at in levels}
        table = risk_table(rows, interval)
        table.attrs["mean"] = float(self._total.mean().mean())
        return self.presented(table, quiet=quiet)

    def to_arviz(self, levels: float | Iterable[float] = (0.95, 0.99)) -> xr.DataTree:
        kept = Posterior(
            self.model, self.data, {**self.groups, "posterior": self._kept.posterior}, self.sampling
        )
        kept.groups.pop("sample_stats", None)
        return for_arviz(kept, check_levels(levels), self.risk_by_draw)

    def risk_by_draw(self, draws: Draws, levels: Sequence[float]) -> xr.Dataset:
        if draws.posterior is not self._kept.posterior:
            raise InputError("The year's total is not worked out under the prior.")
        each = {k: np.array([self._measures(at)[k][1] for at in levels]) for k in MEASURES}
        return along_levels(each, levels)

    def headline(self) -> str:
        name = self.data.names[0]
        of_what = f" of {printable(name)}" if self.data.is_named else ""
        return (
            f"Next year's total{of_what}, from "
            f"{len(self.data):,} claims in {self.exposure}; {self.sampled()}"
        )

    def main_table(self) -> pd.DataFrame:
        return self.risk(quiet=True)

    @cached_property
    def _kept(self) -> Draws:
        return self.draws.thinned(_MOST_CELLS // grid_points(self.exposure.rate))

    @cached_property
    def _total(self) -> AggregateLoss:
        draws = self._kept
        points = grid_points(self.exposure.rate)
        severity = self.model.distribution(draws, self.data)
        return AggregateLoss(severity, draws["yearly_claims"], draws["spread"], points)

    @cached_property
    def _measured(self) -> dict[float, Any]:
        return {}

    def _measures(self, level: float) -> Any:
        """By measure, its value for all the draws together, and for each."""
        if level not in self._measured:
            each = self._total.each(level)
            start = float(pd.Series(each[0]).quantile(0.75))
            both = zip(
                self._total.pooled(level, start),
                np.reshape(each, (2, *self._kept.shape)),
                strict=True,
            )
            self._measured[level] = dict(zip(MEASURES, both, strict=True))
        return self._measured[level]
