"""Cutting a sample of losses into a lower tail, a body and the upper tail."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from varzoo.data.observations import Observations
from varzoo.errors import InputError
from varzoo.inference.draws import Draws
from varzoo.inference.sampling import Arrays
from varzoo.risk.distribution import Distribution
from varzoo.risk.loss_laws import Power
from varzoo.risk.pareto import GeneralisedPareto
from varzoo.risk.spliced import LogLinear, Spliced

MIN_EXCEEDANCES = 3
"""One more than the tail has parameters."""
_LOWER_SHARE = 1 / 9
"""Of the values up to the threshold: a tenth of all, if the upper tail has a tenth too."""
_MAX_BINS = 16
"""The body only has to carry its share of the mass, and each bin is one more parameter."""


def losses_of(data: Observations) -> np.ndarray:
    """The data with losses positive."""
    return data.kind.losses(data.values)


@dataclass(frozen=True, eq=False)
class Split:
    """Sorted `losses`, and the body's `knots`, of which the last is the threshold.

    `sign` turns a loss back into a value of the data. `nominal_rate` is the share of the sample
    that the threshold was meant to leave above it: the paper's 1 − p_u.
    """

    losses: np.ndarray
    knots: np.ndarray
    sign: int
    nominal_rate: float

    @classmethod
    def of(cls, data: Observations, tail_fraction: float, threshold: float | None) -> Self:
        losses = np.sort(losses_of(data))
        cut = float(np.quantile(losses, 1 - tail_fraction) if threshold is None else threshold)
        rest = losses[losses <= cut]
        _check_exceedances(losses, cut, threshold is None)
        exact = threshold is None and np.sum(rest == cut) < 2
        rate = tail_fraction if exact else 1 - len(rest) / len(losses)
        return cls(losses, _knots(rest, cut), -data.kind.gain_sign, rate)

    @property
    def threshold(self) -> float:
        return float(self.knots[-1])

    @property
    def excesses(self) -> np.ndarray:
        return self.losses[self.losses > self.threshold] - self.threshold

    @property
    def body(self) -> np.ndarray:
        return self.losses[(self.knots[0] <= self.losses) & (self.losses <= self.threshold)]

    @property
    def lower(self) -> np.ndarray:
        return self.losses[self.losses < self.knots[0]]

    @property
    def positive(self) -> bool:
        """Whether the lower tail stops at zero, as it does for claims."""
        return self.sign > 0 and bool(self.losses[0] > 0)

    def distribution(self, draws: Draws | Arrays) -> Distribution:
        """The spliced distribution for each draw, in the data's own sign."""
        rate = draws["rate"]
        share = draws["lower_share"]
        start = self.knots[:1]
        weight = np.column_stack([(1 - rate) * share, (1 - rate) * (1 - share), rate])
        lower = (
            Power(draws["lower_power"], start)
            if self.positive
            else -GeneralisedPareto(draws["lower_xi"], draws["lower_sigma"], -start)
        )
        upper = GeneralisedPareto(draws["xi"], draws["sigma"], self.knots[-1:])
        losses = Spliced(weight, (lower, LogLinear(self.knots[None], draws["step"]), upper))
        return losses if self.sign > 0 else -losses


def _check_exceedances(losses: np.ndarray, cut: float, from_fraction: bool) -> None:
    above = np.sum(losses > cut)
    tied = np.sum(losses == cut)
    if above >= MIN_EXCEEDANCES:
        return
    ties = f" {tied:,} are tied at it." if tied > 1 else ""
    remedy = (
        "Raise tail_fraction, or give more data."
        if from_fraction
        else f"Lower the threshold: in the data's units, the largest loss is {losses[-1]:.4g}."
    )
    raise InputError(
        f"Too few exceedances: {above} of {len(losses):,} losses lie above the threshold "
        f"{cut:.4g}, and a tail needs at least {MIN_EXCEEDANCES}.{ties} {remedy}"
    )


def _knots(rest: np.ndarray, cut: float) -> np.ndarray:
    """Quantiles that leave equal counts in few bins, so that no bin can learn single points."""
    start = np.quantile(rest, _LOWER_SHARE) if len(rest) >= 2 else cut
    if start >= cut:
        raise InputError(
            f"Too few losses lie below the threshold {cut:.4g} to describe the body: "
            f"{np.sum(rest < cut)}, with {np.sum(rest == cut)} tied at it. Set a higher threshold."
        )
    bins = int(np.clip(round(0.6 * len(rest) ** (1 / 3)), 2, _MAX_BINS))
    knots = np.append(np.quantile(rest, np.linspace(_LOWER_SHARE, 1, bins + 1)[:-1]), cut)
    distinct = np.diff(knots) > 1e-9 * (cut - start)
    return np.concatenate([[start], knots[:-1][distinct][1:], [cut]])
