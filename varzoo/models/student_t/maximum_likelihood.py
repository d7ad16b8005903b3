"""The Student-t as Bormetti, Cisana, Montagna and Nicrosini fit it, with bootstrap intervals."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from varzoo.contract.overrides import builtin
from varzoo.data.observations import Observations
from varzoo.errors import InputError
from varzoo.inference.draws import Draws
from varzoo.inference.kernels.student_fit import fit_student
from varzoo.inference.sampling import Arrays
from varzoo.models.yardsticks.bootstrap import Bootstrapped, resampled_moments
from varzoo.notes import Advice, Note
from varzoo.risk import families
from varzoo.risk.distribution import Distribution
from varzoo.risk.levels import check_level
from varzoo.risk.measures import check_measure, var_and_es

_NEAR_LEAST_NU = 2.02
"""An estimate this close to 2 has stopped at the bound, and not at a maximum."""


@builtin
@dataclass(frozen=True)
class StudentTML(Bootstrapped):
    """Student-t returns, fitted by maximum likelihood.

    With mu the mean, sigma the standard deviation and nu the degrees of freedom::

        y_t ~ mu + sigma · √((nu − 2) / nu) · t(nu),     nu > 2

    There is no prior. The estimate forecasts, and bootstrap copies of it give the interval.

    Parameters
    ----------
    method
        "two-step" is the paper's: the sample's mean and standard deviation, then nu by maximum
        likelihood. "joint" maximises over all three.
    priors
        It must be None. It is not Bayesian.

    References
    ----------
    Bormetti, G., Cisana, E., Montagna, G. and Nicrosini, O. (2007). A Non-Gaussian Approach to Risk
    Measures. Physica A, 376, 532-542. arXiv:physics/0605146.
    """

    method: Literal["two-step", "joint"] = "two-step"

    def __post_init__(self) -> None:
        if self.method not in ("two-step", "joint"):
            raise InputError(f"method must be 'two-step' or 'joint', not {self.method!r}.")

    def estimates(self, values: np.ndarray, copies: int, rng: np.random.Generator | None) -> Arrays:
        samples, mean, sd = resampled_moments(values, copies, rng)
        nu, mu, scale = fit_student(
            (samples - mean[:, None]) / sd[:, None], self.method == "joint"
        ).T
        return {"nu": nu, "mu": mean + sd * mu, "sigma": sd * scale * np.sqrt(nu / (nu - 2))}

    def distribution(self, draws: Draws, data: Observations) -> Distribution:
        return student_with_sd(draws["nu"], draws["mu"], draws["sigma"])

    def findings(self, draws: Draws, data: Observations) -> list[Note]:
        if np.median(draws["nu"]) > _NEAR_LEAST_NU:
            return []
        note = Note(
            "The tail is too heavy for a Student-t with a variance: nu stopped at its limit of 2, "
            "so the risk is understated.",
            code="unsuited-data",
            subject="nu",
            advice=Advice("Use GPDTail.", "Use --model gpd-tail.", needs="--model"),
        )
        return [note]

    @staticmethod
    def crossover(level: float = 0.99, measure: str = "VaR") -> float:
        """The nu under which the Student-t's risk is below that of a Normal of equal variance.

        Parameters
        ----------
        level
            The confidence level, such as 0.99.
        measure
            "VaR" for Value-at-Risk, or "ES" for expected shortfall.

        Returns
        -------
        float
            The degrees of freedom at which the two risks are equal. It is infinite where the
            Student-t's is lower for every nu, as for 95% VaR.
        """
        from scipy.optimize import brentq

        levels = [check_level(level)]
        measure = check_measure(measure)
        zero = np.zeros(1)

        def excess(nu: float) -> float:
            laws = student_with_sd(zero + nu, zero, zero + 1), families.Normal(zero, zero + 1)
            student, normal = (var_and_es(law, levels)[measure].item() for law in laws)
            return student - normal

        return brentq(excess, 2 + 1e-12, 1e4) if excess(1e4) > 0 else np.inf


def student_with_sd(nu: np.ndarray, mu: np.ndarray, sigma: np.ndarray) -> Distribution:
    """The paper's form, in which sigma is the standard deviation."""
    return families.StudentT(nu, mu, sigma * np.sqrt((nu - 2) / nu))
