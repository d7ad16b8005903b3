"""The yardsticks of Bormetti, Cisana, Montagna and Nicrosini, with bootstrap intervals."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from varzoo.contract.overrides import builtin
from varzoo.data.observations import Observations
from varzoo.errors import check_between
from varzoo.inference.draws import Draws
from varzoo.inference.sampling import Arrays, Sampling
from varzoo.models.yardsticks.bootstrap import Bootstrapped, resampled_moments
from varzoo.risk import families
from varzoo.risk.distribution import Distribution
from varzoo.risk.empirical import Empirical
from varzoo.risk.volatility import Volatile, variances

_MOST_HISTORICAL_CELLS = 20_000_000
"""Each copy is a whole sample, so a long one gets fewer copies, to stay within 160 MB."""


@builtin
@dataclass(frozen=True)
class NormalML(Bootstrapped):
    """Normal returns, with the sample's mean and standard deviation.

    With m and s those two estimates, and z = Φ⁻¹(level)::

        y_t ~ N(m, s²),     VaR = −m + s · z,     ES = −m + s · φ(z) / (1 − level)

    There is no prior. The estimate forecasts, and bootstrap copies of it give the interval.

    Parameters
    ----------
    priors
        It must be None. It is not Bayesian.

    References
    ----------
    Bormetti, G., Cisana, E., Montagna, G. and Nicrosini, O. (2007). A Non-Gaussian Approach to Risk
    Measures. Physica A, 376, 532-542. arXiv:physics/0605146.
    """

    def estimates(self, values: np.ndarray, copies: int, rng: np.random.Generator | None) -> Arrays:
        _, mu, sigma = resampled_moments(values, copies, rng)
        return {"mu": mu, "sigma": sigma}

    def distribution(self, draws: Draws, data: Observations) -> Distribution:
        return families.Normal(draws["mu"], draws["sigma"])


@builtin
@dataclass(frozen=True)
class Historical(Bootstrapped):
    """Historical simulation: tomorrow is one of the past days, each as likely as another.

    With the N returns sorted so that y_(1) is the worst::

        VaR = −y_(k),     k = ⌈N (1 − level)⌉

    ES is the mean loss over the worst share 1 − level of the days. There is no prior. The sample
    forecasts, and bootstrap copies of it give the interval.

    A copy is kept as the seed that resamples it. Beyond 5,000 days there are fewer copies than the
    default asks for, so that they hold at most 20 million values between them.

    Parameters
    ----------
    priors
        It must be None. It is not Bayesian.

    References
    ----------
    Bormetti, G., Cisana, E., Montagna, G. and Nicrosini, O. (2007). A Non-Gaussian Approach to Risk
    Measures. Physica A, 376, 532-542. arXiv:physics/0605146.
    """

    def estimates(self, values: np.ndarray, copies: int, rng: np.random.Generator | None) -> Arrays:
        return {"copy": np.array([-1]) if rng is None else rng.integers(2**32, size=copies)}

    def distribution(self, draws: Draws, data: Observations) -> Distribution:
        ordered = np.sort(data.values)
        n = len(data)
        outcomes = np.empty((len(draws), n))
        for row, seed in zip(outcomes, draws["copy"], strict=True):
            # RandomState's stream is frozen, so a saved fit means the same in every NumPy.
            picks = np.arange(n) if seed < 0 else _frozen(int(seed)).randint(n, size=n)
            row[:] = np.repeat(ordered, np.bincount(picks, minlength=n))
        return Empirical(outcomes)

    def _shape(self, data: Observations, sampling: Sampling) -> tuple[int, int]:
        affordable = _MOST_HISTORICAL_CELLS // (len(data) * sampling.chains)
        return sampling.chains, min(sampling.draws, max(affordable, 4))


def _frozen(seed: int) -> np.random.RandomState:
    return np.random.RandomState(np.random.PCG64(seed))


@builtin
@dataclass(frozen=True)
class RiskMetrics(Bootstrapped):
    """Normal returns with an exponentially weighted variance.

    With m the sample mean, T the last day, and i counting back from 0::

        y_{T+1} ~ N(m, sigma²),     sigma² = Σ_i decay^i (y_{T−i} − m)² / Σ_i decay^i

    There is no prior. The estimate forecasts, and bootstrap copies of it give the interval.
    Resampling days would destroy their order, so a copy keeps it, and multiplies each day's weight
    by an exponential variate instead.

    Parameters
    ----------
    decay
        Each day's weight relative to the next day's, between 0 and 1. A smaller one forgets faster.
        0.94 is the usual value for daily returns.
    priors
        It must be None. It is not Bayesian.

    References
    ----------
    Mina, J. and Xiao, J. Y. (2001). Return to RiskMetrics: The Evolution of a Standard. RiskMetrics
    Group, New York.

    Bormetti, G., Cisana, E., Montagna, G. and Nicrosini, O. (2007). A Non-Gaussian Approach to Risk
    Measures. Physica A, 376, 532-542. arXiv:physics/0605146.
    """

    decay: float = 0.94

    def __post_init__(self) -> None:
        check_between("decay", self.decay, 0, 1)

    def estimates(self, values: np.ndarray, copies: int, rng: np.random.Generator | None) -> Arrays:
        weight = self.decay ** np.arange(len(values))[None, ::-1]
        if rng is not None:
            weight = weight * rng.standard_exponential((copies, len(values)))
        return {"sigma": np.sqrt(weight @ (values - values.mean()) ** 2 / weight.sum(axis=1))}

    def distribution(self, draws: Draws, data: Observations) -> Distribution:
        return self._tomorrow(draws["sigma"], data)

    def ordered(self, data: Observations) -> bool:
        return True

    def conditionals(self, draws: Draws, data: Observations, rows: slice) -> Distribution:
        path = self._path(np.full(len(draws), data.scale), data.values - data.center)
        return families.Normal(np.array([data.center]), path[:, :-1][:, rows])

    def replicate(self, draws: Draws, data: Observations, rng: np.random.Generator) -> np.ndarray:
        days = self._tomorrow(np.full(len(draws), data.scale), data).days(1, rng)
        return np.hstack([next(days) for _ in range(len(data))])

    def forecasts(
        self, draws: Draws, data: Observations, later: Observations
    ) -> Iterator[Distribution]:
        """Yield each later day's distribution, updating the variance day by day.

        Each copy keeps its ratio to the others: new days are as noisy as those they replace.

        Parameters
        ----------
        draws
            The bootstrap copies. `draws["sigma"]` has one value for each.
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
        typical = np.sqrt(np.mean(draws["sigma"] ** 2, keepdims=True))
        path = self._path(typical, later.values - data.center)[0, :-1] / typical
        return (self._tomorrow(growth * draws["sigma"], data) for growth in path)

    def _coefficients(self, rows: int) -> np.ndarray:
        return np.tile([0, 1 - self.decay, 1 - self.decay, self.decay], (rows, 1))

    def _path(self, sigma: np.ndarray, e: np.ndarray) -> np.ndarray:
        return np.sqrt(variances(self._coefficients(len(sigma)), sigma**2, e, 0))

    def _tomorrow(self, sigma: np.ndarray, data: Observations) -> Volatile:
        standard = families.Normal(np.zeros(len(sigma)), np.ones(len(sigma)))
        return Volatile(standard, np.array([data.center]), sigma, self._coefficients(len(sigma)))
