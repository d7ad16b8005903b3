"""Which of the inputs that come beside the returns a fit has used: signals, events, or both.

A model declares that in `reads`. A user's methods need not, so they are run once and watched.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np
import pandas as pd

from varzoo.contract.overrides import declared_by, overrides, within
from varzoo.contract.protocol import EVENTS, SIGNALS, Model, declare_alone
from varzoo.data.observations import Observations
from varzoo.inference.draws import Draws
from varzoo.inference.sampling import FEWEST_DRAWS, Sampling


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
    """Whether any method that a user wrote, in the model or one within it, looks into that table.

    A class that declares its own `reads` is taken at its word.
    """
    for each in within(model):
        if overrides(each, "reads"):
            continue
        own = data.asset(0) if data.is_panel and not each.panel else data
        watched = _Watched.of(own, set())
        for call in _users_calls(each, draws.take(slice(2)), watched):
            # An inner model's draws may go by other names. What it read before it failed counts.
            with suppress(Exception):
                call()
            if name in watched.used:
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
    calls["sample"] = lambda: model.sample(data, Sampling(FEWEST_DRAWS, tune=0, chains=1))
    return [call for method, call in calls.items() if overrides(model, method)]


def _watched_table(table: pd.DataFrame, name: str, used: set[str]) -> pd.DataFrame:
    """The same table, which adds `name` to `used` when it is looked into, not just passed on."""
    watching = False

    class WatchedTable(pd.DataFrame):
        def __getattribute__(self, attribute: str) -> Any:
            if watching:
                used.add(name)
            return super().__getattribute__(attribute)

    watched = WatchedTable(table)
    watching = True
    return watched


@dataclass(frozen=True, eq=False)
class _Watched(Observations):
    """A sample that records in `used` which of its signals and events are looked into."""

    used: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, data: Observations, used: set[str]) -> Self:
        parts = {each.name: getattr(data, each.name) for each in fields(Observations)}
        with _unrecorded(used):
            for name in SIGNALS, EVENTS:
                if parts[name] is not None:
                    parts[name] = _watched_table(parts[name], name, used)
        return cls(**parts, used=used)

    # Cutting and joining samples only carries the tables along.

    def rows(self, rows: slice | np.ndarray) -> Self:
        with _unrecorded(self.used):
            return self.of(super().rows(rows), self.used)

    def then(self, later: Self) -> Self:
        with _unrecorded(self.used):
            return self.of(super().then(later), self.used)


@contextmanager
def _unrecorded(used: set[str]) -> Iterator[None]:
    before = set(used)
    yield
    used &= before
