"""What can go wrong with a tail fit."""

import math

import numpy as np

from varzoo.inference.kernels.metropolis import Target, pilot
from varzoo.models.tail.priors import MOST_XI, TailPrior, pareto_target, weak_prior
from varzoo.models.tail.split import Split
from varzoo.notes import Advice, Note

_FEW_EXCEEDANCES = 20
"""With fewer, the data's standard error for xi is above 0.2, which is as large as xi usually is."""
_CAPPED = 5
"""So many equal largest losses are a cap, and no coincidence of rounding."""
_WIDEST_TAIL = 0.35
"""Beyond this share of returns, the "tail" holds their hump, which a Pareto law does not have."""
_CONFLICT_P = 0.01
"""A baseline is only a guide, so it takes strong evidence to call it wrong."""
_CUT_MATTERS = 0.05
"""With more of the posterior beyond the limit on xi, ES's 90% interval would reach past it."""


def sample_notes(split: Split) -> list[Note]:
    """Ties at the threshold or at the top, and a thinly observed tail."""
    found = []
    count = len(split.excesses)
    tied = np.sum(split.losses == split.threshold)
    if tied > 1:
        note = Note(
            f"{tied:,} losses are tied at the threshold {split.threshold:.4g}. They count as body, "
            f"which leaves {count:,} exceedances.",
            code="threshold-ties",
            advice=_on_threshold(
                "If the data is rounded, set a {threshold} halfway between two of its values."
            ),
        )
        found.append(note)
    capped = np.sum(split.losses == split.losses[-1])
    if capped >= _CAPPED:
        note = Note(
            f"The {capped:,} largest losses all equal {split.losses[-1]:.4g}. A Pareto tail cannot "
            "describe a cap, such as a policy limit, so VaR and ES near it are unreliable.",
            code="unsuited-data",
            subject="largest losses",
        )
        found.append(note)
    if not split.positive and count > _WIDEST_TAIL * len(split.losses):
        note = Note(
            f"{count / len(split.losses):.0%} of the sample lies beyond the threshold "
            f"{split.threshold:.4g}, which is too much for a tail. Under a volatility filter, the "
            "threshold counts volatilities.",
            code="threshold-too-low",
        )
        found.append(note)
    if count < _FEW_EXCEEDANCES:
        note = Note(
            f"Only {count} losses exceed the threshold {split.threshold:.4g}, so the tail's shape "
            f"rests on the prior. It needs {_FEW_EXCEEDANCES} or more.",
            code="prior-dominates",
            subject="xi",
            advice=_on_threshold("Lower the {threshold} or give more data."),
        )
        found.append(note)
    return found


def _on_threshold(sentence: str) -> Advice:
    return Advice(
        python=sentence.format(threshold="threshold"),
        command=sentence.format(threshold="--threshold"),
        needs="--threshold",
    )


def conflict_notes(excesses: np.ndarray, prior: TailPrior, family: str) -> list[Note]:
    """Whether the exceedances contradict the baseline.

    The prior costs some fit against the best that the exceedances reach alone. If the truth is a
    draw from the prior, twice that cost is about χ²(2).
    """
    weak = weak_prior(excesses, prior.most_xi)
    alone = pareto_target(excesses, weak)
    informed = pareto_target(excesses, prior)
    points = pilot(alone)
    cost = _peak(alone, points) - _peak(informed, pilot(informed))
    cost += len(excesses) * math.log(prior.sigma / weak.sigma)  # each density has its own unit
    p_value = math.exp(-max(cost, 0))
    if p_value >= _CONFLICT_P:
        return []
    own = alone.read(np.median(points, axis=0, keepdims=True))
    note = Note(
        f"The prior and the tail data conflict (p = {p_value:.1g}): the {family} baseline implies "
        f"xi = {prior.xi:.2f} and sigma = {prior.sigma:.3g}, and the exceedances alone give "
        f"{own['xi'][0]:.2f} and {own['sigma'][0]:.3g}. VaR and ES are pulled towards the "
        "baseline.",
        code="prior-conflict",
        subject="baseline",
        advice=Advice(python="Choose another, or baseline=None."),
    )
    return [note]


def cut_notes(excesses: np.ndarray, prior: TailPrior) -> list[Note]:
    """Whether ES owes much of its modesty to the prior's upper limit on xi."""
    if prior.most_xi >= 1:
        return []
    xi = pilot(pareto_target(excesses, prior._replace(most_xi=MOST_XI)), 1000)[:, 0]
    beyond = np.mean(xi >= prior.most_xi)
    if beyond <= _CUT_MATTERS:
        return []
    note = Note(
        f"The prior keeps ES finite by holding xi under {prior.most_xi:g}. Without that limit it "
        f"would be higher with probability {beyond:.0%}, so ES may be far larger, or infinite.",
        code="infinite-mean",
        subject="xi",
        advice=Advice(python="Compare baseline=None."),
    )
    return [note]


def _peak(target: Target, points: np.ndarray) -> float:
    """The highest log density, which a hundred draws in two dimensions come within 0.05 of."""
    return max(map(target.log_density, points[:100]))
