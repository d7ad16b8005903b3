"""A generalised Pareto tail with an informative prior (Martín, Parra, Sanjuán and Pizarro)."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
import xarray as xr

from varzoo.contract.capabilities import Declaration, FastRoute
from varzoo.contract.overrides import builtin
from varzoo.contract.pointwise import IndependentDays
from varzoo.contract.priors import DescribesParameters, Parameter, own_priors
from varzoo.data.observations import Observations
from varzoo.errors import InputError, check_between
from varzoo.inference.chains import run_chains
from varzoo.inference.draws import Draws, Groups, as_dataset
from varzoo.inference.kernels.metropolis import Metropolis
from varzoo.inference.sampling import Arrays, Sampling
from varzoo.models.base import Model
from varzoo.models.tail import priors
from varzoo.models.tail.baseline import FAMILIES, Baseline
from varzoo.models.tail.notes import conflict_notes, cut_notes, sample_notes
from varzoo.models.tail.priors import TailPrior, pareto_target, spline_target
from varzoo.models.tail.split import Split
from varzoo.notes import Note
from varzoo.results.fit import Fit
from varzoo.risk.distribution import Distribution
from varzoo.risk.levels import percent

if TYPE_CHECKING:
    import pymc as pm


@builtin
@dataclass(frozen=True)
class GPDTail(DescribesParameters, FastRoute, Declaration, IndependentDays, Model["TailFit"]):
    """A generalised Pareto distribution (GPD) for the losses beyond a threshold u.

    With L the loss::

        P(L > u) = rate ~ Uniform(0, 1),      L − u | L > u ~ GPD(xi, sigma)
        xi ~ N(xi₀, xi_sd²), xi < 0.95,       log sigma ~ N(log sigma₀, sigma_sd²)

    (xi₀, sigma₀) is the GPD implied at u by a baseline distribution fitted to all the data: the
    paper's IPBMH. Below u a spline body and a second tail complete the distribution. They do not
    touch xi, sigma or rate. The fast route is Metropolis-Hastings.

    Parameters
    ----------
    baseline
        The family that is fitted to all the data to give the prior: "student-t", "normal",
        "cauchy", "exponential" or "gamma". The last two need positive losses. None is the weak
        prior 1 / sigma (the paper's MH), under which, as under "cauchy", xi may pass 1 and make ES
        infinite. "auto" is "student-t" for returns, and for losses the weak prior cut at xi < 0.95.
    tail_fraction
        The share of the sample above the threshold.
    threshold
        Sets u directly: a loss, positive, in the data's units. None uses `tail_fraction`.
    xi_sd, sigma_sd
        The prior standard deviations of xi and log sigma. Smaller ones trust the baseline more.
        None is 0.35 and 0.7 for "student-t", and 0.05 and 0.1 for the other families. With the weak
        prior they must be None.
    paper_prior
        If True, take the prior's centre and default widths from the paper's tables.
    fixed_rate
        If True, treat the exceedance rate as known, as the paper does.
    priors
        A dict of `Prior` by the parameter's name, each of which replaces that prior. `prior_table`
        lists the names.

    References
    ----------
    Martín, J., Parra, M. I., Pizarro, M. M. and Sanjuán, E. L. (2024). A new Bayesian method for
    estimation of value at risk and conditional value at risk. Empirical Economics.
    doi:10.1007/s00181-024-02664-2. Table and equation numbers here are the preprint's.

    Examples
    --------
    >>> import varzoo as vz
    >>> returns = vz.load_sample("sp500").tail(1000)
    >>> fit = vz.GPDTail().fit(returns, seed=1)
    >>> print(f"{fit.exceedances} losses exceed {fit.threshold:.3f}")
    100 losses exceed 0.009
    >>> print(f"{fit.value_at_risk(0.995):.2f}")
    0.03
    """

    baseline: str | None = "auto"
    tail_fraction: float = 0.1
    threshold: float | None = None
    _: KW_ONLY
    xi_sd: float | None = None
    sigma_sd: float | None = None
    paper_prior: bool = False
    fixed_rate: bool = False

    def __post_init__(self) -> None:
        if self.baseline not in (None, "auto", *FAMILIES):
            raise InputError(
                f"baseline must be 'auto', None or one of {', '.join(FAMILIES)}, "
                f"not {self.baseline!r}."
            )
        check_between("tail_fraction", self.tail_fraction, 0, 1)
        if self.threshold is not None:
            check_between("threshold (a loss, so positive for returns too)", self.threshold)
        for name in "xi_sd", "sigma_sd":
            if getattr(self, name) is not None:
                check_between(name, getattr(self, name), 1e-6)
        for name in "paper_prior", "fixed_rate":
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} must be True or False, not {getattr(self, name)!r}.")

    @property
    def fit_class(self) -> type[TailFit]:
        return TailFit

    @classmethod
    def paper(
        cls,
        baseline: str | None = "normal",
        tail_fraction: float = 0.1,
        threshold: float | None = None,
    ) -> Self:
        """The paper's own model, with tight priors and a known exceedance rate.

        Parameters
        ----------
        baseline
            The family that gives the prior, as in the paper's method IPBMH: "normal", "cauchy",
            "exponential" or "gamma". "student-t" is allowed too. None is the weak prior of its
            method MH.
        tail_fraction
            The share of the sample above the threshold.
        threshold
            Sets the threshold directly: a loss, positive, in the data's units. None uses
            `tail_fraction`.

        Returns
        -------
        GPDTail
            The model with `paper_prior=True` and `fixed_rate=True`.
        """
        return cls(baseline, tail_fraction, threshold, paper_prior=True, fixed_rate=True)

    def split(self, data: Observations) -> Split:
        """The sample, cut at the threshold."""
        return Split.of(data, self.tail_fraction, self.threshold)

    def prior(self, data: Observations) -> TailPrior:
        """The prior on xi and sigma for this data."""
        split = self.split(data)
        family = self._family(data)
        most_xi = priors.MOST_XI if self.baseline in (None, "cauchy") else priors.FINITE_XI
        if family is None:
            if self.xi_sd or self.sigma_sd:
                raise InputError(
                    "xi_sd and sigma_sd say how far to trust a baseline, and the weak prior has "
                    "none. Name a baseline, or leave them out."
                )
            return priors.weak_prior(split.excesses, most_xi)
        baseline = Baseline(family)
        center = None
        estimate = baseline.estimate(data)
        widths = priors.GUIDE_WIDTHS if family == "student-t" else priors.FAMILY_WIDTHS
        if self.paper_prior:
            center = priors.paper_pareto(family, estimate, split.nominal_rate)
            widths = priors.paper_widths(family, split.nominal_rate)
        if center is None:
            fitted = baseline.distribution(estimate, data)
            center = priors.implied_pareto(-fitted if split.sign > 0 else fitted, split.threshold)
        xi_sd = self.xi_sd or widths[0]
        sigma_sd = self.sigma_sd or widths[1]
        return TailPrior(center[0], xi_sd, center[1], sigma_sd, priors.LEAST_XI, most_xi)

    def declare(self, data: Observations) -> pm.Model:
        from varzoo.models.tail.declaration import declare_spliced

        return declare_spliced(data, self.split(data), self.prior(data), self.fixed_rate)

    def describe_parameters(self, data: Observations) -> dict[str, Parameter]:
        from varzoo.models.tail.declaration import shape_parameters

        return shape_parameters(self.split(data), self.prior(data))

    def sample_fast(self, data: Observations, sampling: Sampling) -> Groups:
        split = self.split(data)
        targets = [
            pareto_target(split.excesses, self.prior(data)),
            spline_target(split.body, split.knots, priors.STEP_SD),
        ]
        if not split.positive:
            gains = split.knots[0] - split.lower
            targets.append(pareto_target(gains, priors.lower_prior(split), "lower_"))
        arrays = run_chains(Metropolis(targets), sampling, f"Sampling {self.label}")
        arrays |= self._conjugate_draws(split, sampling)
        return {"posterior": as_dataset(arrays, {"step": ["bin"]})}

    def expand(self, draws: Draws, data: Observations, sampling: Sampling) -> xr.Dataset:
        """Each bin is named, as declared, by the loss at which it ends."""
        return draws.posterior.assign_coords(bin=self.split(data).knots[1:])

    def distribution(self, draws: Draws, data: Observations) -> Distribution:
        return self.split(data).distribution(draws)

    def findings(self, draws: Draws, data: Observations) -> list[Note]:
        split = self.split(data)
        prior = self.prior(data)
        family = self._family(data)
        replaced = own_priors(self).keys()
        notes = sample_notes(split)
        if family is not None and replaced.isdisjoint({"xi", "sigma"}):
            notes += conflict_notes(split.excesses, prior, family)
        if "xi" not in replaced:
            notes += cut_notes(split.excesses, prior)
        return notes

    def _family(self, data: Observations) -> str | None:
        if self.baseline != "auto":
            return self.baseline
        return "student-t" if data.kind.is_time_series else None

    def _conjugate_draws(self, split: Split, sampling: Sampling) -> Arrays:
        rng = sampling.rng("exact")
        shape = sampling.shape
        lower = len(split.lower)
        body = len(split.body)
        upper = len(split.excesses)
        draws = {
            "rate": np.full(shape, split.nominal_rate)
            if self.fixed_rate
            else rng.beta(1 + upper, 1 + lower + body, shape),
            "lower_share": rng.beta(1 + lower, 1 + body, shape),
        }
        if split.positive:
            rate = priors.POWER_RATE + np.log(split.knots[0] / split.lower).sum()
            draws["lower_power"] = rng.gamma(priors.POWER_SHAPE + lower, 1 / rate, shape)
        return draws


class TailFit(Fit):
    """A fit of `GPDTail`."""

    model: GPDTail

    @cached_property
    def threshold(self) -> float:
        """The loss at which the tail starts, in the data's units."""
        return self.model.split(self.data).threshold

    @cached_property
    def exceedances(self) -> int:
        """How many losses lie above the threshold."""
        return len(self.model.split(self.data).excesses)

    def amend(self, table: pd.DataFrame, horizon: int, position: float | None) -> None:
        share = self.exceedances / len(self.data)
        if horizon == 1 and (position is None or position > 0):
            table.attrs["notes"] += [
                Note(
                    f"The {percent(level)} level lies below the threshold, which {share:.1%} of "
                    "losses exceed, so its VaR comes from the body and not from the Pareto tail.",
                    code="level-in-body",
                    subject=percent(level),
                )
                for level in table.index.unique("level")
                if 1 - level > share + 1 / len(self.data)
            ]
