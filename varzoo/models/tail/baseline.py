"""One parametric family fitted to all the data: BMH in Martín, Parra, Sanjuán and Pizarro."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from varzoo.contract.capabilities import FastRoute
from varzoo.contract.overrides import builtin
from varzoo.contract.pointwise import IndependentDays
from varzoo.contract.priors import NU_ABOVE_2, DescribesParameters, Parameter
from varzoo.data.observations import Observations
from varzoo.errors import InputError
from varzoo.inference.chains import run_chains
from varzoo.inference.draws import OBSERVED, Draws, Groups, as_dataset
from varzoo.inference.kernels import tail_densities as densities
from varzoo.inference.kernels.metropolis import Metropolis, Target, pilot
from varzoo.inference.sampling import Arrays, Sampling
from varzoo.models.base import Model
from varzoo.results.fit import Fit
from varzoo.risk.distribution import Distribution
from varzoo.risk.families import Normal, StudentT
from varzoo.risk.loss_laws import Cauchy, Gamma
from varzoo.risk.pareto import exponential

if TYPE_CHECKING:
    import pymc as pm

FAMILIES = {
    "exponential": densities.EXPONENTIAL,
    "gamma": densities.GAMMA,
    "normal": densities.NORMAL,
    "cauchy": densities.CAUCHY,
    "student-t": densities.STUDENT_T,
}
_POSITIVE = ("exponential", "gamma")
_LOCATION_SD = 5.0
"""The prior on a location, in the sample's standard deviations: wide enough to say nothing."""
_LOG_SD = 2.0
"""The prior on the log of a scale or shape, which allows a factor of 50 either way."""


@builtin
@dataclass(frozen=True)
class Baseline(DescribesParameters, FastRoute, IndependentDays, Model[Fit]):
    """Independent draws from one family, with weak priors. Only as good as the family is right.

    For "normal", "cauchy" and "student-t", with m the sample's median and s its spread (the
    standard deviation for the Normal, else the median distance from m)::

        y_t ~ mu + scale · Z,    mu ~ N(m, (5 s)²),    log scale ~ N(log s, 2²)
        nu − 2 ~ Gamma(2, 0.1)

    For "exponential" (shape 1) and "gamma", which need positive losses, with s the sample's mean::

        y_t ~ Gamma(shape, rate = shape / mu),    log mu ~ N(log s, 2²),    log shape ~ N(0, 2²)

    The fast route is Metropolis-Hastings, as in the paper.

    Parameters
    ----------
    family
        "normal", "cauchy", "student-t", "exponential" or "gamma". The last two must be fitted with
        `kind="losses"`.
    priors
        A dict of `Prior` by the parameter's name, each of which replaces that prior. `prior_table`
        lists the names.

    References
    ----------
    This is the paper's method BMH.

    Martín, J., Parra, M. I., Pizarro, M. M. and Sanjuán, E. L. (2024). A new Bayesian method for
    estimation of value at risk and conditional value at risk. Empirical Economics.
    doi:10.1007/s00181-024-02664-2. Table and equation numbers here are the preprint's.
    """

    family: str = "normal"

    def __post_init__(self) -> None:
        if not isinstance(self.family, str) or self.family not in FAMILIES:
            raise InputError(
                f"There is no baseline family {self.family!r}. Choose from {', '.join(FAMILIES)}."
            )

    @property
    def label(self) -> str:
        return f"Baseline({self.family})"

    def declare(self, data: Observations) -> pm.Model:
        import pymc as pm

        from varzoo.inference.pymc.declaring import location, open_model

        m, s = self._units(data)
        with open_model(data) as model:
            observed: dict[str, Any] = {"observed": data.values, "dims": "time"}
            if self.family in _POSITIVE:
                mu = pm.LogNormal("mu", np.log(s), _LOG_SD)
            else:
                mu = location("mu", m, _LOCATION_SD * s)
                scale = pm.LogNormal("scale", np.log(s), _LOG_SD)
            if self.family == "exponential":
                pm.Exponential(OBSERVED, scale=mu, **observed)
            elif self.family == "gamma":
                shape = pm.LogNormal("shape", 0.0, _LOG_SD)
                pm.Gamma(OBSERVED, shape, shape / mu, **observed)
            elif self.family == "student-t":
                excess = pm.Gamma("nu_minus_2", densities.NU_SHAPE, densities.NU_RATE)
                nu = pm.Deterministic("nu", 2 + excess)
                pm.StudentT(OBSERVED, nu, mu=mu, sigma=scale, **observed)
            else:
                (pm.Normal if self.family == "normal" else pm.Cauchy)(
                    OBSERVED, mu, scale, **observed
                )
        return model

    def sample_fast(self, data: Observations, sampling: Sampling) -> Groups:
        kernel = Metropolis([self._posterior(data)])
        return {"posterior": as_dataset(run_chains(kernel, sampling, f"Sampling {self.label}"))}

    def describe_parameters(self, data: Observations) -> dict[str, Parameter]:
        return {"nu": NU_ABOVE_2}

    def distribution(self, draws: Draws | Arrays, data: Observations) -> Distribution:
        if self.family == "exponential":
            return exponential(draws["mu"])
        if self.family == "gamma":
            return Gamma(draws["shape"], draws["mu"] / draws["shape"])
        if self.family == "student-t":
            return StudentT(draws["nu"], draws["mu"], draws["scale"])
        return (Normal if self.family == "normal" else Cauchy)(draws["mu"], draws["scale"])

    def estimate(self, data: Observations) -> Arrays:
        """The posterior's centre, as one draw that depends on the data alone."""
        posterior = self._posterior(data)
        return posterior.read(pilot(posterior).mean(axis=0, keepdims=True))

    def _units(self, data: Observations) -> tuple[float, float]:
        """The m and s of the priors. A Cauchy sample's moments would be useless."""
        if self.family in _POSITIVE:
            self._check_positive(data)
            return 0.0, data.center
        median = float(np.median(data.values))
        if self.family == "normal":
            return median, data.scale
        distance = np.abs(data.values - median)
        return median, float(np.median(distance[distance > 0]))

    def _check_positive(self, data: Observations) -> None:
        remedy = "Use the 'student-t' baseline, which takes either sign."
        if not data.kind.is_loss:
            raise InputError(
                f"The {self.family} baseline describes positive losses, and returns can be "
                f"negative. {remedy} If these are losses, pass kind='losses'."
            )
        gamma = self.family == "gamma"
        outside = np.sum(data.values <= 0 if gamma else data.values < 0)
        if outside:
            sign = "zero or negative" if gamma else "negative"
            raise InputError(
                f"The {self.family} baseline describes positive losses, but {outside} of "
                f"{len(data):,} are {sign}. {remedy}"
            )

    def _posterior(self, data: Observations) -> Target:
        """The posterior of the location and the logarithms of the rest, for (y − m) / s."""
        m, s = self._units(data)
        y = (data.values - m) / s
        n = len(data)
        if self.family == "exponential":
            summary = [n, y.sum(), 0]
            sd = [_LOG_SD]
            guess = [0.0]
        elif self.family == "gamma":
            summary = [n, y.sum(), np.log(y).sum()]
            sd = [_LOG_SD] * 2
            guess = [0.0, -np.log(y.var())]
        elif self.family == "normal":
            summary = [n, y.mean(), y.var()]
            sd = [_LOCATION_SD, _LOG_SD]
            guess = [y.mean(), 0.0]
        else:
            summary = y  # type: ignore[assignment]
            sd = [_LOCATION_SD, _LOG_SD]
            guess = [0.0, 0.0]
        variance = [2 / n] * len(sd)
        if self.family == "student-t":
            # The prior on nu is not Normal, and is part of the compiled density.
            sd = [*sd, np.inf]
            guess = [0.0, 0.3, 1.0]
            variance = [*variance, min(100 / n, 0.5)]

        def read(x: np.ndarray) -> Arrays:
            if self.family in _POSITIVE:
                return dict(zip(("mu", "shape"), (np.exp(x) * [s, 1][: len(sd)]).T, strict=False))
            variables = {"mu": m + s * x[:, 0], "scale": s * np.exp(x[:, 1])}
            if self.family == "student-t":
                variables |= {"nu_minus_2": np.exp(x[:, 2]), "nu": 2 + np.exp(x[:, 2])}
            return variables

        prior = np.array([[0, width, -np.inf, np.inf] for width in sd])
        law = FAMILIES[self.family]
        return Target(
            law, np.array(summary, float), prior, np.array(guess), np.diag(variance), read
        )
