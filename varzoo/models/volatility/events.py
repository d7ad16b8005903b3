"""Scheduled events in the "har" filter: the prior of their weights, and what is said of them."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from varzoo.data.events.dummies import FOLLOWING, TIMED, coming, kind_of
from varzoo.data.events.reading import EARNINGS
from varzoo.data.observations import Observations
from varzoo.display import when
from varzoo.errors import printable
from varzoo.models.volatility.pooling import Pooled

_UNKNOWN: dict[str, list] = {"mean": [0.0, 0.0], "covariance": [[0.16, 0.0], [0.0, 0.09]]}
"""For a kind that was not learnt across assets, on its day and the next."""
_MOST_DATES = 4


@cache
def _learnt() -> dict[str, dict[str, list]]:
    return json.loads(Path(__file__).with_name("events.json").read_text(encoding="utf-8"))


def event_prior(labels: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The mean and covariance of the weights on log volatility, for dummies that come in pairs."""
    mean, covariance = np.zeros(len(labels)), np.zeros((len(labels), len(labels)))
    for at in range(0, len(labels), 2):
        pair, own = slice(at, at + 2), _learnt().get(labels[at], _UNKNOWN)
        mean[pair], covariance[pair, pair] = own["mean"], own["covariance"]
    return mean, covariance


def with_events(pooled: Pooled, labels: list[str]) -> Pooled:
    mean, covariance = event_prior(labels)
    known, whole = len(pooled.mean), np.pad(pooled.covariance, (0, len(labels)))
    whole[known:, known:] = covariance
    ahead = np.pad(pooled.ahead, ((0, 0), (0, len(labels))))
    return pooled._replace(mean=np.append(pooled.mean, mean), covariance=whole, ahead=ahead)


def events_within(data: Observations, horizon: int) -> pd.DataFrame:
    """The `date` and `kind` of each coming day that an event can move."""
    dummies = pd.DataFrame() if data.events is None else coming(data.events, data.index, horizon)
    found = [
        (day, kind_of(label)) for label, days in dummies.items() for day in days.index[days > 0]
    ]
    return pd.DataFrame(sorted(set(found)), columns=["date", "kind"])


def announced(data: Observations, horizon: int) -> str:
    """Such as "Earnings can move the price on 2024-11-01". Empty if no event can."""
    clauses = []
    for kind, own in events_within(data, horizon).groupby("kind"):
        days = ", ".join(map(when, own["date"][:_MOST_DATES]))
        if len(own) > _MOST_DATES:
            days += " and later"
        name = "Earnings" if kind == EARNINGS else f"The event '{printable(kind)}'"
        if has_passed(data, str(kind), horizon):
            name += ", just out,"
        clauses.append(f"{name} can move the price on {days}.")
    return " ".join(clauses)


def has_passed(data: Observations, kind: str, horizon: int = 1) -> bool:
    """Whether the coming days hold only the day after an event that has already moved the price."""
    dummies = pd.DataFrame() if data.events is None else coming(data.events, data.index, horizon)
    own = [label for label in dummies if kind_of(label) == kind and dummies[label].any()]
    return all(k.endswith(FOLLOWING) and (kind != EARNINGS or TIMED in k) for k in own)


def without_coming(data: Observations) -> pd.DataFrame | None:
    """The dummies, as if no event were to come."""
    if data.events is None:
        return None
    past = data.events.index < coming(data.events, data.index).index[0]
    return data.events.mul(past, axis=0)
