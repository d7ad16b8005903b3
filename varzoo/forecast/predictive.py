"""A fit's view of the coming days, as returns, and the risk table made from it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import repeat
from operator import itemgetter
from typing import Any, Self

import numpy as np
import pandas as pd

from varzoo.contract.capabilities import pointwise_of
from varzoo.data.capital_base import CapitalBase
from varzoo.data.observations import Observations
from varzoo.data.profit import check_position
from varzoo.errors import InputError
from varzoo.forecast.denoising import without_noise
from varzoo.forecast.posterior import Posterior
from varzoo.inference.draws import Draws
from varzoo.inference.summary import mixing_problem, summarise
from varzoo.notes import Note
from varzoo.risk.distribution import Distribution
from varzoo.risk.empirical import Empirical
from varzoo.risk.families import Affine
from varzoo.risk.levels import percent
from varzoo.risk.measures import MEASURES, var_and_es

MIN_TAIL_OBSERVATIONS = 2.5
"""What one year of days leaves beyond the 99% level, which is the least that Basel accepts."""


@dataclass(frozen=True, eq=False)
class Forecast:
    """Gains are positive here, whatever the data's kind.

    Attributes
    ----------
    per_draw
        One distribution for each of `shape` = (chain, draw) draws.
    predictive
        The single distribution to forecast with.
    predictors
        Where `per_draw` is simulated, what `denoising` needs to take the luck out of its measures.
    first_day
        Where `per_draw` is a simulated sum of days, each draw's exact distribution of the first.
    driftless
        For such a sum, `predictive` as it would be if the mean return were zero.
    """

    per_draw: Distribution
    predictive: Distribution
    shape: tuple[int, int]
    predictors: np.ndarray | None = None
    first_day: Distribution | None = None
    driftless: Distribution | None = None

    @classmethod
    def of(
        cls,
        per_draw: Distribution,
        point: Distribution | None,
        shape: tuple[int, int],
        data: Observations,
    ) -> Self:
        """From distributions in the data's own sign. Without a point estimate, draws are pooled."""
        per_draw = data.kind.gains(per_draw)
        predictive = per_draw.pooled() if point is None else data.kind.gains(point)
        return cls(per_draw, predictive, shape)

    def in_money(self, position: float, data: Observations) -> Self:
        """The profit on a position, negative if short. For levels it is money per unit."""
        check_position(position, data.kind)
        amount = float(position)
        if data.unit == "residual":
            raise InputError("Residuals have no value in money. Ask the filtered fit itself.")

        def profit(law: Distribution) -> Distribution:
            if data.kind.is_return:
                return law.profit(amount, data.per_unit)
            held = law if amount > 0 else -law
            if isinstance(held, Empirical):
                return Empirical(abs(amount) * held.outcomes)
            return Affine(held, np.zeros(1), np.array([abs(amount)]))

        return self._as(profit)

    def on(self, capital_base: CapitalBase) -> Self:
        """A book's profit, from the forecast of what is modelled."""
        capital = capital_base.capital
        return self._as(lambda law: (law if capital > 0 else -law).profit(capital, abs(capital)))

    def _as(self, profit: Callable[[Distribution], Distribution]) -> Self:
        """With each of its distributions turned into that of a profit."""
        laws = {name: law for name, law in vars(self).items() if isinstance(law, Distribution)}
        profits: dict[str, Any] = {name: profit(law) for name, law in laws.items()}
        return replace(self, **profits)

    def each(self, measure: Callable[[Distribution], np.ndarray]) -> np.ndarray:
        """A measure of shape (draws, m), as (m, chain, draw)."""
        if self.predictors is not None and isinstance(self.per_draw, Empirical):
            values = without_noise(measure, self.per_draw, self.predictors)
        else:
            values = measure(self.per_draw)
        if self.first_day is not None:  # a simulated sum has a mean even if its days have none
            values = np.where(np.isposinf(measure(self.first_day)), np.inf, values)
        return values.T.reshape(-1, *self.shape)

    def risk_draws(self, levels: Sequence[float]) -> dict[str, np.ndarray]:
        """VaR and ES, each of shape (level, chain, draw)."""
        both = self.each(lambda law: np.hstack(itemgetter(*MEASURES)(var_and_es(law, levels))))
        return dict(zip(MEASURES, np.split(both, 2), strict=True))

    def table(
        self, levels: Sequence[float], interval: float, measures: Sequence[str] = MEASURES
    ) -> pd.DataFrame:
        """The risk table, with any trouble in its numbers listed in `attrs["notes"]`."""
        each = self.risk_draws(levels)
        pooled = var_and_es(self.predictive, levels)
        return risk_table(
            {
                (measure, level): (pooled[measure][0, i], each[measure][i])
                for measure in measures
                for i, level in enumerate(levels)
            },
            interval,
        )


def risk_table(
    found: dict[tuple[str, float], tuple[float, np.ndarray]], interval: float
) -> pd.DataFrame:
    """From each measure and level's forecast, and its draws of shape (chain, draw)."""
    rows = {}
    notes = []
    for (measure, level), both in found.items():
        rows[measure, level], own = risk_row(f"the {percent(level)} {measure}", *both, interval)
        notes += own
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["measure", "level"])
    table.attrs["notes"] = notes
    return table


def daily_forecasts(fit: Posterior, later: Observations) -> Iterator[Forecast]:
    """Each day's forecast. It is the same object for as long as the model's view is unchanged."""
    each = pointwise_of(fit.model).forecasts(fit.draws, fit.data, later)
    points: Iterator[Any] = repeat(None)
    if "estimate" in fit.groups:
        points = pointwise_of(fit.model).forecasts(
            Draws.of(fit.groups, "estimate"), fit.data, later
        )
    previous = None
    for per_draw, point in zip(each, points, strict=False):
        if per_draw is not previous:
            forecast = Forecast.of(per_draw, point, fit.draws.shape, fit.data)
        previous = per_draw
        yield forecast


def risk_row(
    name: str, predictive: float, draws: np.ndarray, interval: float
) -> tuple[dict[str, float], list[Note]]:
    """One row of the risk table from draws of shape (chain, draw), and what is wrong with it."""
    row = {"predictive": predictive, **summarise(draws, interval)}
    problem = mixing_problem(name, row["ess"], row["r_hat"])
    notes = [] if problem is None else [problem]
    infinite = np.isinf(draws).mean()
    if infinite > 0:
        notes.append(infinite_note(name, infinite))
    return row, notes


def infinite_note(name: str, probability: float) -> Note:
    return Note(
        f"With probability {probability:.2%} the tail is too heavy to have a mean, so {name} is "
        "infinite on average.",
        code="infinite-mean",
        subject=name,
        advice="Use its median and interval.",
    )


def short_sample_notes(observations: int, levels: Sequence[float]) -> list[Note]:
    """A note for each level that reaches further out than the sample does."""
    return [
        Note(
            f"{observations:,} observations are too short a sample for the {percent(level)} level: "
            f"only {observations * (1 - level):.3g} are expected beyond it, so the answer rests on "
            "the model's shape.",
            code="short-sample",
            subject=percent(level),
            advice=f"Use at least {MIN_TAIL_OBSERVATIONS / (1 - level):,.0f}.",
        )
        for level in levels
        if observations * (1 - level) < MIN_TAIL_OBSERVATIONS - 1e-9
    ]
