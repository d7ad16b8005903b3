"""Posterior summaries and convergence statistics of one scalar quantity."""

from typing import Any, NamedTuple, Self

import numpy as np

from varzoo.inference import effective_size
from varzoo.notes import Advice, Note
from varzoo.risk.levels import interval_ends


class ConvergenceThreshold(NamedTuple):
    """What a quantity's chains must reach."""

    r_hat: float
    ess: float

    def scaled(self, share: float) -> Self:
        """For a run with this share of the draws. R-hat − 1 falls about as 1 / ESS does."""
        return self._replace(r_hat=1 + (self.r_hat - 1) / share, ess=self.ess * share)

    def met_by(self, draws: np.ndarray) -> bool:
        found = convergence(draws)
        return found["r_hat"] <= self.r_hat and found["ess"] >= self.ess


REPORTED = ConvergenceThreshold(r_hat=1.01, ess=400)
"""For risk measures, whose quantiles are printed. These are Vehtari and others' (2021) figures."""
SUPPORTING = ConvergenceThreshold(r_hat=1.05, ess=100)
"""For parameters, which are watched only for signs that chains are stuck in different places."""
MIXING_CODES = ("chains-disagree", "few-effective-draws")
"""Those of the notes that `mixing_problem` gives."""


def summarise(draws: np.ndarray, interval: float, by_arviz: bool = False) -> dict[str, float]:
    """Mean, median, central interval, MCSE, ESS and R-hat of draws of shape (chain, draw).

    Infinite draws make the mean infinite, and leave the statistics of ranks intact.
    """
    low, high = interval_ends(interval)
    method = "linear" if np.isfinite(draws).all() else "nearest"
    median, lower, upper = np.quantile(draws, [0.5, low, high], method=method)  # type: ignore[call-overload]
    return {
        "mean": draws.mean(),
        "median": median,
        "lower": lower,
        "upper": upper,
        **convergence(draws, by_arviz),
    }


def convergence(draws: np.ndarray, by_arviz: bool = False) -> dict[str, float]:
    """The mean's Monte Carlo standard error, the bulk ESS and the rank-normalised R-hat.

    Our own copy of the three serves where a command would otherwise wait for ArviZ's import.
    """
    if draws.min() == draws.max():
        return {"mcse": 0.0, "ess": float(draws.size), "r_hat": 1.0}
    stats: Any = effective_size
    if by_arviz:
        from arviz_stats.base import array_stats as stats  # type: ignore[no-redef]
    bounded = draws.astype(float).clip(-1e150, 1e150)
    # R-hat needs two chains; the halves of a single one still show drift.
    half = draws.shape[1] // 2
    chains = bounded if len(draws) > 1 else bounded[0, : 2 * half].reshape(2, half)
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "mcse": float(stats.mcse(bounded)) if np.isfinite(draws).all() else np.nan,
            "ess": float(stats.ess(bounded)),
            "r_hat": float(stats.rhat(chains)),
        }


def highest_density_interval(draws: np.ndarray, interval: float) -> tuple[float, float]:
    """The shortest interval that holds the share `interval` of the draws."""
    from arviz_stats.base import array_stats

    interval_ends(interval)
    with np.errstate(invalid="ignore"):
        lower, upper = array_stats.hdi(draws.ravel(), interval)
    return float(lower), float(upper)


def mixing_problem(
    name: str, ess: float, r_hat: float, threshold: ConvergenceThreshold = REPORTED
) -> Note | None:
    """A note on chains that disagree or hold too little information, if they do."""
    if r_hat > threshold.r_hat:
        return Note(
            f"The chains disagree about {name} (R-hat {r_hat:.3f}, above {threshold.r_hat}).",
            code="chains-disagree",
            subject=name,
            advice=Advice(
                "Raise draws and tune.", "Raise --draws.", needs="--draws", argument="draws"
            ),
        )
    if ess < threshold.ess:
        return Note(
            f"Only {ess:.0f} effective draws inform {name}, fewer than {threshold.ess}.",
            code="few-effective-draws",
            subject=name,
            advice=Advice("Raise draws.", "Raise --draws.", needs="--draws", argument="draws"),
        )
    return None
