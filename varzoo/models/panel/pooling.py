"""The arithmetic of Contreras and Satchell: a prior learnt from a cross-section of assets."""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import gammaln


class Summary(NamedTuple):
    """Each series' length, mean and unbiased variance."""

    n: np.ndarray
    mean: np.ndarray
    variance: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> Self:
        """From columns in which NaN marks a missing value."""
        n = np.isfinite(values).sum(axis=0)
        return cls(n, np.nanmean(values, axis=0), np.nanvar(values, axis=0, ddof=1))

    @property
    def noise(self) -> np.ndarray:
        """The variance of each mean."""
        return self.variance / self.n


class PooledPrior(NamedTuple):
    """mu ~ N(mean, spread) and sigma² ~ Inv-χ²(nu, tau). Fields may hold one value per asset."""

    mean: np.ndarray
    spread: np.ndarray
    nu: np.ndarray
    tau: np.ndarray

    def updated(self, seen: Summary, extra_dof: float = 0.0) -> "PooledPrior":
        """The posterior, which has the same form. The paper adds 2 to its degrees of freedom."""
        trust = self.spread / (self.spread + seen.noise)
        dof = seen.n - 1
        nu = self.nu + dof + extra_dof
        tau = (self.nu * self.tau + dof * seen.variance) / nu
        return PooledPrior(self.mean + trust * (seen.mean - self.mean), trust * seen.noise, nu, tau)

    def draw(
        self, shape: tuple[int, ...], rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Means and variances."""
        variance = self.nu * self.tau / rng.chisquare(self.nu, shape)
        return rng.normal(self.mean, np.sqrt(self.spread), shape), variance


def learn(seen: Summary) -> PooledPrior:
    """The ML-II prior for means, and equations 18 and 19 for variances.

    `spread` is 0 and `nu` infinite where the assets differ no more than sampling noise explains.
    """
    from scipy.optimize import minimize_scalar

    dof = seen.n - 1

    def tau(nu: float) -> float:
        return float(np.average(seen.variance, weights=dof / (dof + nu + 2)))

    def cost(log_nu: float) -> float:
        nu = np.exp(log_nu)
        evidence = gammaln((dof + nu) / 2) - gammaln(nu / 2) - dof / 2 * np.log(nu)
        ratio = seen.variance / tau(nu)
        return -np.sum(
            evidence - dof / 2 * np.log(tau(nu)) - (dof + nu) / 2 * np.log1p(dof * ratio / nu)
        )

    grid = np.linspace(np.log(0.2), np.log(1e6), 60)
    best = int(np.argmin([cost(x) for x in grid]))
    nu = np.inf
    if best < len(grid) - 1:
        nu = np.exp(minimize_scalar(cost, bounds=grid[[max(best - 1, 0), best + 1]]).x)
    return PooledPrior(*np.array([*_prior_for_means(seen), nu, tau(min(nu, 1e12))]))


def _prior_for_means(seen: Summary) -> tuple[float, float]:
    """The mean and spread that maximise the likelihood of the sample means.

    As in the paper, all assets' days count as equally noisy, so series of one length give its
    closed form in one step of this iteration (Fisher scoring).
    """
    noise = _daily_variance(seen) / seen.n
    spread = 0.0
    for _ in range(200):
        precision = 1 / (spread + noise)
        mean = np.average(seen.mean, weights=precision)
        spread = max(np.average((seen.mean - mean) ** 2 - noise, weights=precision**2), 0.0)
    return mean, spread


def _daily_variance(seen: Summary) -> float:
    return float(np.average(seen.variance, weights=seen.n))


def usable(prior: PooledPrior, seen: Summary) -> PooledPrior:
    """The prior, worth no more than the data it came from.

    Complete pooling then leaves the uncertainty of the pooled estimates, and not an interval of
    no width.
    """
    return prior._replace(
        spread=np.maximum(prior.spread, _daily_variance(seen) / seen.n.sum()),
        nu=np.minimum(prior.nu, np.sum(seen.n - 1)),
    )
