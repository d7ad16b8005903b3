"""What a user's declaration says of the days, found by evaluating it at a few of its draws.

Nothing is read off the graph's shape, since a volatility path may as well be worked out in NumPy
before PyMC sees it. Importing this module imports PyMC.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm

from varzoo.contract.introspection.graphs import Graph, Likelihood
from varzoo.contract.introspection.hindcast import Hindcast, close, shorter
from varzoo.contract.latent import LatentState
from varzoo.contract.overrides import overrides
from varzoo.contract.pointwise import AssumedIndependent, Pointwise
from varzoo.contract.protocol import Model, declare_alone
from varzoo.data.observations import Observations
from varzoo.errors import InputError
from varzoo.inference.draws import Draws

_ROUNDING = 1e-5
"""In a log density."""
_LAST_DAYS = 5
"""The days on which `distribution` is held to the declaration. Each takes a call of it."""


@dataclass(frozen=True, eq=False)
class Structure:
    """`probe` has a few draws of every declared variable, and `data` is anchored."""

    model: Model
    data: Observations
    probe: Draws

    @cached_property
    def declared(self) -> pm.Model | None:
        """None for a model that samples by its own means."""
        try:
            return declare_alone(self.model, self.data)
        except InputError:
            return None

    @cached_property
    def hindcast(self) -> Hindcast:
        return Hindcast(self.model, self.data, self.declared, self.probe, self.latent)

    @cached_property
    def likelihood(self) -> Likelihood | None:
        if self.declared is None:
            return None
        return Likelihood.of(Graph(self.declared, self.probe.posterior.keys()), self.data)

    @cached_property
    def faster(self) -> Pointwise | None:
        """The inherited shortcut, or `distribution` for each day, if it equals the declaration."""
        if self.declared is None and isinstance(self.model, Pointwise):
            return self.model
        if isinstance(self.model, LatentState) and overrides(self.model, "step"):
            return None
        inherited = not overrides(self.model, "distribution")
        own = (
            self.model
            if inherited and isinstance(self.model, Pointwise)
            else AssumedIndependent(self.model)
        )
        if self.terms is None:
            return own if not inherited and self._never_moves() else None
        first = np.isnan(self.terms[0]).argmin()
        ours = own.log_densities(self.probe, self.data, slice(None))
        if close(ours[:, first:], self.terms[:, first:], within=_ROUNDING):
            return own
        return own if not inherited and self.latent and self._exchangeable() else None

    @cached_property
    def terms(self) -> np.ndarray | None:
        """The declared log-likelihood by draw and day, where PyMC has it."""
        return None if self.likelihood is None else self.likelihood.log_densities(self.probe)

    @cached_property
    def separable(self) -> bool:
        """Whether the declared density of a day can be asked at any value, whatever the others'."""
        if self.terms is None:
            return False
        moved = self._log_densities_at(self._shuffled.values)
        return close(moved[:, self._kept], self.terms[:, self._kept])

    @cached_property
    def alike(self) -> bool:
        """Whether every day has the same declared distribution."""
        if not self.separable:
            return False
        each = self._log_densities_at(np.full(len(self.data), self.data.center + self.data.scale))
        each = each[:, ~np.isnan(each[0])]
        return close(each, np.broadcast_to(each[:, -1:], each.shape))

    @cached_property
    def latent(self) -> list[str]:
        """The free variables that grow with the sample."""
        if self.declared is None:
            return []
        shapes = {v.name: self.probe[v.name].shape[1:] for v in self.declared.free_RVs}
        if not any(shapes.values()):
            return []
        try:
            fewer = declare_alone(self.model, shorter(self.data)).eval_rv_shapes()
        except Exception:  # it is tied to this one sample, as by an array from outside `data`
            return [k for k, shape in shapes.items() if 2 * max(shape, default=0) > len(self.data)]
        return [name for name, shape in shapes.items() if tuple(fewer.get(name, shape)) != shape]

    @cached_property
    def allows_loo(self) -> bool:
        """Some days swap their values, and the terms of the others must not notice."""
        if self.faster is not None:
            return self.faster.allows_loo(self.probe, self.data) and not self._weighs_days()
        if self.terms is None or self.latent or self._weighs_days():
            return False
        sides = [Likelihood.of(*pair) for pair in self._before_and_after]
        before, after = (None if s is None else s.log_densities(self.probe) for s in sides)
        if before is None or after is None:
            return False
        return close(before[:, self._kept], after[:, self._kept], within=_ROUNDING)

    @cached_property
    def gap(self) -> float:
        """How far `distribution` is from the declared log density, on the sample's last days.

        It is judged at its own 1% and 99% quantiles where it can be, since risk is decided there.
        """
        if self.faster is not None or self.terms is None or self.latent:
            return 0.0
        days = range(len(self.data))[-min(_LAST_DAYS, len(self.data) // 2) :]
        laws: list[Any] = [self.hindcast.law_of_day(self.probe, day) for day in days]
        x = np.tile(self.data.values, (len(self.probe), 1))
        gaps = []
        for p in (0.01, 0.99) if self.separable else (None,):
            if p is not None:
                x[:, days] = np.column_stack([law.quantile(p) for law in laws])
            ours = np.hstack([law.logpdf(x[:, [d]]) for law, d in zip(laws, days, strict=True)])
            gaps.append(np.abs(ours - self._log_densities_at(x)[:, days]))
        return float(np.mean(gaps))

    def _log_densities_at(self, x: np.ndarray) -> Any:
        assert self.likelihood is not None
        return self.likelihood.log_densities(self.probe, np.atleast_2d(x))

    @cached_property
    def _kept(self) -> np.ndarray:
        return np.random.default_rng(0).permutation(len(self.data)) % 2 == 0

    @cached_property
    def _order(self) -> np.ndarray:
        order = np.arange(len(self.data))
        order[~self._kept] = np.roll(order[~self._kept], np.sum(~self._kept) // 2)
        return order

    @cached_property
    def _shuffled(self) -> Observations:
        """Half the days trade values. Any prior that follows the sample as a whole is unmoved."""
        return replace(self.data, values=self.data.values[self._order])

    @cached_property
    def _before_and_after(self) -> list[tuple[Graph, Observations]]:
        """The declarations of the sample and its shuffle, as functions of the free variables."""
        pairs: Any = (
            (self.declared, self.data),
            (declare_alone(self.model, self._shuffled), self._shuffled),
        )
        return [(Graph(model, [v.name for v in model.free_RVs]), data) for model, data in pairs]

    def _weighs_days(self) -> bool:
        """Whether a potential or another observed variable cares which day had which value."""
        if self.declared is None or len(self.declared.potentials + self.declared.observed_RVs) < 2:
            return False
        own = self.likelihood and self.likelihood.variable.name
        totals = []
        for graph, _ in self._before_and_after:
            terms = [*graph.declared.potentials, *graph.declared.observed_RVs]
            totals.append(graph.total([t for t in terms if t.name != own], self.probe))
        return not close(*totals, within=_ROUNDING)

    def _exchangeable(self) -> bool:
        """Whether days may trade places along with their latent values, as with cluster labels."""
        posterior = self.probe.posterior
        days = {d for k in self.latent for d in posterior[k].dims[2:]}
        order = {dim: self._order for dim in days if posterior.sizes[dim] == len(self.data)}
        both = self.probe, replace(self.probe, posterior=posterior.isel(order))
        totals = [
            graph.total([*graph.declared.basic_RVs, *graph.declared.potentials], draws)
            for (graph, _), draws in zip(self._before_and_after, both, strict=True)
        ]
        return close(*totals, within=_ROUNDING)

    def _never_moves(self) -> bool:
        """With no declared density to go by: whether `distribution` ignores the latest days."""
        if self.latent:
            return False
        laws = [self.hindcast.law(self.probe, rows) for rows in (self.data, shorter(self.data))]
        unmoved = close(*(law.quantile([0.01, 0.6]) for law in laws))
        return unmoved and self.likelihood is None
