"""A user's `distribution`, asked about another day than tomorrow with the same draws."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from varzoo.contract.overrides import overrides
from varzoo.contract.protocol import Model, declare_alone
from varzoo.data.observations import Observations
from varzoo.inference.draws import Draws, as_dataset
from varzoo.risk.distribution import Distribution

if TYPE_CHECKING:
    import pymc as pm

_LAGS = 5
"""An axis within so many of the sample's length counts as one of days: a model may skip a few."""


@dataclass(frozen=True, eq=False)
class _Anchored(Observations):
    """Other rows with the fitted sample's centre and scale, against which parameters were drawn."""

    anchors: tuple[float, float] = (0.0, 1.0)

    @property
    def center(self) -> float:
        return self.anchors[0]

    @property
    def scale(self) -> float:
        return self.anchors[1]


def anchored(data: Observations) -> Observations:
    """The same sample, whose `center` and `scale` stay when rows are added or taken away."""
    own = {f.name: getattr(data, f.name) for f in fields(Observations)}
    return _Anchored(**own, anchors=(data.center, data.scale))


@dataclass(frozen=True, eq=False)
class _Watched(Draws):
    read: set[str] = field(default_factory=set)

    def __getitem__(self, name: str) -> np.ndarray:
        self.read.add(name)
        return super().__getitem__(name)


@dataclass(frozen=True, eq=False)
class Hindcast:
    """`declared` is the model's declaration of `data`, and `probe` a few of its draws.

    `latent` names the free variables that have a value for each day.
    """

    model: Model
    data: Observations
    declared: pm.Model | None
    probe: Draws
    latent: list[str]

    def law(self, draws: Draws, known: Observations) -> Distribution:
        """The distribution of the day after `known`."""
        return self.model.distribution(self.refreshed(draws, known), known)

    def refreshed(self, draws: Draws, known: Observations) -> Draws:
        """The draws, with the deterministics that follow the data worked out for `known`."""
        draws = self._cut(draws, known)
        if len(known) == len(self.data) or not self.stale:
            return draws
        fresh = self._recomputed(self.stale, draws, known)
        shaped = {k: v.reshape(*draws.shape, *v.shape[1:]) for k, v in fresh.items()}
        dims = {k: [f"{k}_new_{i}" for i in range(v.ndim - 1)] for k, v in fresh.items()}
        variables = as_dataset(shaped, dims).data_vars.variables
        return replace(draws, posterior=draws.posterior.assign(variables))

    def law_of_day(self, draws: Draws, day: int) -> Distribution | None:
        """That of a day in the sample. None on a first day, with too little before it."""
        try:
            with np.errstate(all="ignore"):
                return self.law(draws, self.data.rows(slice(day)))
        except (IndexError, ValueError, ArithmeticError):
            if day >= len(self.data) // 2:
                raise
            return None

    def _cut(self, draws: Draws, known: Observations) -> Draws:
        """Without the hidden state's values for the days after `known`."""
        fewer = len(self.data) - len(known)
        if not self.latent or fewer <= 0:
            return draws
        sizes = {k: n for k, n in draws.posterior.sizes.items() if k not in ("chain", "draw")}
        daily = {k: slice(n - fewer) for k, n in sizes.items() if abs(n - len(self.data)) <= _LAGS}
        return replace(draws, posterior=draws.posterior.isel(daily))

    @cached_property
    def stale(self) -> list[str]:
        """The deterministics that the model reads and the data moves, such as a volatility."""
        if self.declared is None:
            return []
        watched = _Watched(self.probe.posterior, self.probe.constants)
        self.model.distribution(watched, self.data)
        if overrides(self.model, "simulate"):
            next(iter(self.model.simulate(watched, self.data, 1, np.random.default_rng(0))), None)
        names = [v.name for v in self.declared.deterministics if v.name in watched.read]
        if not names:
            return []
        rows = shorter(self.data)
        probe = self._cut(self.probe, rows)
        fresh = self._recomputed(names, probe, rows)
        return [name for name, values in fresh.items() if not close(values, probe[name])]

    def _recomputed(self, names: list[str], draws: Draws, known: Observations) -> dict[str, Any]:
        from varzoo.contract.introspection.graphs import Graph

        declared = declare_alone(self.model, known)
        graph = Graph(declared, [v.name for v in declared.free_RVs])
        values = graph.evaluate([graph.given(declared[name]) for name in names], draws)
        return dict(zip(names, map(np.array, zip(*values, strict=True)), strict=True))


def shorter(data: Observations) -> Observations:
    return data.rows(slice(len(data) * 9 // 10))


def close(first: np.ndarray, second: np.ndarray, *, within: float = 0.0) -> bool:
    """Whether two arrays are the same, but for rounding."""
    return first.shape == second.shape and np.allclose(first, second, 1e-7, within, equal_nan=True)
