"""Refusing a user's model that lacks a method, before any time is spent on fitting it."""

from itertools import islice

import numpy as np

from varzoo.contract.capabilities import pointwise_of
from varzoo.contract.introspection.derived import DerivedPointwise
from varzoo.contract.pointwise import MissingMethod
from varzoo.contract.protocol import declare_alone
from varzoo.diagnostics.backtesting.plan import Task


def rehearse(task: Task) -> None:
    """Forecast two days from draws of the prior. Any other fault is left for the fit to find."""
    days = pointwise_of(task.model)
    if not isinstance(days, DerivedPointwise):
        return
    from varzoo.inference.pymc.priors import rough_draws

    first = task.refits.start
    data = task.data.rows(slice(first - task.settings.window, first))
    later = task.data.rows(slice(first, first + min(2, task.refits.step)))
    try:
        with np.errstate(all="ignore"):
            draws = rough_draws(declare_alone(task.model, data))
            for law in days.forecasts(draws, data, later):
                if max(task.settings.horizons) > 1:
                    list(islice(law.days(1, np.random.default_rng(0)), 2))
    except MissingMethod:
        raise
    except Exception:  # such as a flat prior, which has no draws
        return
