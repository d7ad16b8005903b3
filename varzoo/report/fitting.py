"""The fits of a report that see a series as its holder does."""

from typing import Any

from varzoo.models.base import Model
from varzoo.models.volatility.filtered import seen_from
from varzoo.report.subject import Subject
from varzoo.results.fit import Fit

_BRIEF_TUNE, _BRIEF_DRAWS = 400, 250


def supporting_fit(model: Model, subject: Subject, **options: Any) -> Fit:
    """A short fit to the series as its holder sees it, for the checks or for a rival's VaR."""
    return as_held(model, subject).fit(subject.held, _BRIEF_DRAWS, _BRIEF_TUNE, **options)


def as_held(model: Model, subject: Subject) -> Model:
    return seen_from(-1, model, subject.kind) if subject.short else model
