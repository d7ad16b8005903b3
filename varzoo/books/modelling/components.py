"""Each line's part in a book's risk, and its risk alone, at today's volatilities."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd

from varzoo.books.amounts import grouped
from varzoo.books.modelling.volatility import rescale
from varzoo.display import readable
from varzoo.risk.empirical import Empirical
from varzoo.risk.measures import MEASURES, var_and_es

MOST_DAYS = 2500
_BAD_DAYS = 0.2
_RESAMPLES = 200

DayWeights = Callable[[np.ndarray], np.ndarray]
"""From a book's loss on each day, how much each day says of today's correlations."""


def recent_weights(losses: np.ndarray) -> np.ndarray:
    """Each day's weight in the variance of these losses today."""
    return rescale(losses[:, None]).memory[:, 0]


class Scenarios:
    """Each line's profit on each past day, had the day come at today's volatilities."""

    def __init__(
        self, returns: np.ndarray, exposure: np.ndarray, day_weights: DayWeights = recent_weights
    ):
        self._day_weights = day_weights
        self._returns, self._exposure = returns[-MOST_DAYS:], exposure
        self._scaled = rescale(self._returns)
        self._sizes = exposure * self._scaled.volatility

    @cached_property
    def shares(self) -> np.ndarray:
        """Of shape (1 + resamples, line): the estimate, then its Bayesian bootstrap copies.

        A share is the line's mean loss on the worst fifth of days, each weighted by how far it
        lies into that fifth, over the book's. For Normal or Student returns that is Euler's share
        of both VaR and ES, and it has under half the noise of a mean over the worst 1%.

        Where the book's latest days are unlike the rest even at today's volatilities, its
        correlations have changed. Those days' covariance then counts, as far as they count in its
        variance.
        """
        residuals, _, memory = self._scaled
        weights = np.random.default_rng(0).exponential(size=(1 + _RESAMPLES, len(residuals)))
        weights[0] = 1
        weights /= weights.sum(axis=1, keepdims=True)
        # Reweighting the days also moves today's volatility against the sample's.
        squares = residuals**2
        recent = weights @ (memory * squares) / (weights @ memory)
        level = np.sqrt(recent / (weights @ squares).clip(1e-300))
        sizes = self._sizes * level / level[0].clip(1e-300)
        losses = -sizes @ residuals.T
        depth = (losses - np.quantile(losses, 1 - _BAD_DAYS, axis=1, keepdims=True)).clip(0)
        depth -= (weights * depth).sum(axis=1, keepdims=True)
        latest = self._day_weights(losses[0])
        usual = latest.min() * len(latest) * (weights * losses**2).sum(axis=1, keepdims=True)
        lately = len(latest) * weights * (latest - latest.min()) * losses
        parts = usual * _as_shares(-sizes * ((weights * depth) @ residuals))
        return _as_shares(parts - sizes * (lately @ residuals))

    def table(
        self,
        lines: pd.DataFrame,
        by: str,
        level: float,
        horizon: int,
        totals: tuple[dict[str, float], dict[str, float]],
        boosts: tuple[np.ndarray, np.ndarray],
    ) -> pd.DataFrame:
        """As `BookFit.components`.

        `totals` are the model's, and `boosts` the shares by which events raise each line's
        variance: first over the horizon, and then for one day.
        """
        (whole, daily), everything = totals, [np.arange(len(lines))]
        shares = _as_shares(self.shares * self._variance(everything) + boosts[0] * self._sizes**2)
        shares = shares * any(whole.values())
        table, members = grouped(lines, by)
        if members is not None:
            shares = np.column_stack([shares[:, at].sum(axis=1) for at in members])
        raised, today = (self._raised(everything, boost).item() for boost in boosts)
        alone = self._alone(level, members, {name: risk / today for name, risk in daily.items()})
        own = np.sqrt(1 + boosts[0]) if members is None else self._raised(members, boosts[0])
        parts = {name: _times(shares[0], whole[name]) for name in MEASURES}
        for name in MEASURES:
            growth = whole[name] / daily[name] if 0 < daily[name] < np.inf else horizon**0.5
            # No line adds more to a book's ES than it has alone, nor, in practice, to its VaR.
            alone[name] = np.maximum(
                _times(alone[name] * own, growth * today / raised), parts[name]
            )
        error = shares[1:].std(axis=0, ddof=1)
        table = table.assign(
            **parts,
            share=shares[0] + 0.0,
            **{f"{name}_error": _times(error, abs(whole[name])) for name in MEASURES},
            **{f"{name}_alone": alone[name] for name in MEASURES},
        )
        gain = {name: float(alone[name].sum()) - whole[name] for name in MEASURES}
        table.attrs = {"level": level, "horizon": horizon, "diversification": gain}
        return readable(table)

    def _variance(self, members: list[np.ndarray]) -> np.ndarray:
        return np.array([(self._scaled.residuals[:, at] @ self._sizes[at]).var() for at in members])

    def _raised(self, members: list[np.ndarray], boost: np.ndarray) -> np.ndarray:
        """The factor by which their events raise each set of lines' volatility."""
        extra = np.array([boost[at] @ self._sizes[at] ** 2 for at in members])
        return np.sqrt(1 + extra / self._variance(members).clip(1e-300))

    def _alone(
        self, level: float, members: list[np.ndarray] | None, totals: dict[str, float]
    ) -> dict[str, np.ndarray]:
        """The one-day VaR and ES of each line, or of each set of lines, by itself.

        These are historical. The model's `totals` correct the same figure for the whole book, and
        a line takes that correction as far as it moves with the book: by the power ρ².
        """
        whole = self._of_sets([np.arange(len(self._exposure))])
        profits = (
            self._scaled.residuals * self._sizes if members is None else self._of_sets(members)
        )
        norms = (profits**2).sum(axis=0) * (whole**2).sum()
        closeness = (whole[:, 0] @ profits) ** 2 / norms.clip(1e-300)
        own, plain = _measured(profits, level), _measured(whole, level)
        return {
            name: own[name] * (total / plain[name][0]) ** closeness
            if min(total, plain[name][0]) > 0
            else own[name]
            for name, total in totals.items()
        }

    def _of_sets(self, members: list[np.ndarray]) -> np.ndarray:
        series = np.column_stack([self._returns[:, at] @ self._exposure[at] for at in members])
        residuals, volatility, _ = rescale(series)
        return residuals * volatility


def _measured(profits: np.ndarray, level: float) -> dict[str, np.ndarray]:
    measures = var_and_es(Empirical(profits.T), [level])
    return {name: values[:, 0] + 0.0 for name, values in measures.items()}


def _as_shares(parts: np.ndarray) -> np.ndarray:
    totals = parts.sum(axis=1, keepdims=True)
    return np.divide(parts, totals, np.zeros_like(parts), where=totals != 0)


def _times(parts: np.ndarray, total: float) -> np.ndarray:
    """No part of an infinite total is still nothing."""
    return np.multiply(parts, total, np.zeros(len(parts)), where=parts != 0)
