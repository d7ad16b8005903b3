"""Which of the inputs that come beside the returns a fit has used: signals, events, or both.

A model declares that in `reads`. A user's methods need not, so they are run once and watched.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from varzoo.contract.overrides import declared_by, overrides, within
from varzoo.contract.protocol import EVENTS, SIGNALS, Model, declare_alone
from varzoo.data.observations import Observations
from varzoo.inference.draws import Draws


class ChoosesSignals(ABC):
    """A model that may use only some of the signals that it is given."""

    @abstractmethod
    def signals_chosen(self, draws: Draws, data: Observations) -> list[str]:
        """The names of those that this fit used."""


def signals_used(model: Model, draws: Draws, data: Observations) -> list[str] | None:
    """The names of the signals that a fit used. None if the model never uses any."""
    given = [] if data.signals is None else list(map(str, data.signals))
    if given and _users_methods_read(SIGNALS, model, draws, data):
        return given
    if SIGNALS not in model.reads:
        return None
    return model.signals_chosen(draws, data) if isinstance(model, ChoosesSignals) else given


def uses_events(model: Model, draws: Draws, data: Observations) -> bool:
    return EVENTS in model.reads or _users_methods_read(EVENTS, model, draws, data)


def _users_methods_read(name: str, model: Model, draws: Draws, data: Observations) -> bool:
    """Whether any method that a user wrote, in the model or one within it, asks `data` for it."""
    for each in within(model):
        own = data.asset(0) if data.is_panel and not each.panel else data
        watched = _Watched.of(own, set())
        for call in _users_calls(each, draws.take(slice(2)), watched):
            # An inner model's draws may go by other names. What it read before it failed counts.
            with suppress(Exception):
                call()
            if name in watched.asked:
                return True
    return False


def _users_calls(model: Model, draws: Draws, data: Observations) -> list[Callable[[], object]]:
    """A call of each method that is given the data and that a user has written."""
    rng = np.random.default_rng(0)
    later = data.rows(slice(-2, None))
    calls: dict[str, Callable[[], object]] = {
        "distribution": lambda: model.distribution(draws, data),
        "simulate": lambda: next(iter(model.simulate(draws, data, 1, rng))),
        "forecasts": lambda: list(model.forecasts(draws, data, later)),
    }
    for part in declared_by(model):
        calls[part] = lambda: declare_alone(model, data)
    return [call for method, call in calls.items() if overrides(model, method)]


@dataclass(frozen=True, eq=False)
class _Watched(Observations):
    """A sample that records in `asked` which of its signals and events are looked at."""

    asked: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, data: Observations, asked: set[str]) -> Self:
        return cls(**_parts(data), asked=asked)

    def __getattribute__(self, name: str) -> Any:
        if name in (SIGNALS, EVENTS):
            self.asked.add(name)
        return super().__getattribute__(name)

    # Cutting and joining samples only carries the inputs along.

    def rows(self, rows: slice | np.ndarray) -> Self:
        return self.of(_unwatched(self).rows(rows), self.asked)

    def then(self, later: Observations) -> Self:
        return self.of(_unwatched(self).then(_unwatched(later)), self.asked)


def _parts(data: Observations) -> dict[str, Any]:
    return {each.name: vars(data)[each.name] for each in fields(Observations)}


def _unwatched(data: Observations) -> Observations:
    return Observations(**_parts(data))
