"""The fits of a report that see a series as its holder does."""

from dataclasses import replace
from typing import Any

from varzoo.models.base import Model
from varzoo.models.volatility.filtered import Filtered
from varzoo.models.volatility.prior import VolatilityPrior
from varzoo.report.subject import Subject
from varzoo.results.fit import Fit

_BRIEF_TUNE, _BRIEF_DRAWS = 400, 250


def supporting_fit(model: Model, subject: Subject, **options: Any) -> Fit:
    """A short fit to the series as its holder sees it, for the checks or for a rival's VaR."""
    return as_held(model, subject).fit(subject.held, _BRIEF_DRAWS, _BRIEF_TUNE, **options)


def as_held(model: Model, subject: Subject) -> Model:
    """A short position's volatility rises after its gains, so the prior is mirrored too."""
    if not (subject.short and isinstance(model, Filtered) and model.volatility == "har"):
        return model
    prior = model.prior or VolatilityPrior()
    leverage = int(subject.kind == "returns") if prior.leverage is None else prior.leverage
    return replace(model, prior=replace(prior, leverage=-leverage))
