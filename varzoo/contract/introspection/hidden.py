"""Holding a user's `distribution` to a declaration that has a hidden state.

Cut short at a past day, the draws and the data give that day's forecast. It cannot equal the day's
declared law, which knows the day's own state. But averaged over days, the declared law must put
as much within each of the forecast's intervals as the forecast does.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from varzoo.contract.latent import LatentState, Particles
from varzoo.contract.protocol import Model
from varzoo.data.observations import Observations
from varzoo.inference.draws import Draws
from varzoo.notes import Note

if TYPE_CHECKING:
    from varzoo.contract.introspection.structure import Structure

_DRAWS = 40
"""Each day's forecast pools so many draws, which is enough to place its intervals."""
_DAYS = 90
"""The past days that are forecast: enough to catch a scale that is about 15% off."""
_SLOW_DAYS = 12
"""The same where the model must be declared anew for each day."""
_EDGES = np.array([0.01, 0.16, 0.84, 0.99])
"""The ends of the central 98% and 68% intervals."""
_BODY_SLACK = 0.06
_TAIL_SLACK = 0.013
"""How far the two coverages may be off. A forecast from draws that saw the day is not exact."""
_MOST_RATIO = 1.3
"""How many times further, or less far, `step` may move the state than the sampled paths do."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def latent_notes(
    structure: Structure, draws: Draws, expand: Callable[[Draws, Observations], xr.Dataset]
) -> list[Note]:
    """A note if the two disagree on the body of the distribution, or on its tails."""
    data = structure.data
    likelihood = structure.likelihood
    hindcast = structure.hindcast
    if likelihood is None or not structure.separable:
        return []
    some = draws.take(np.unique(np.linspace(0, len(draws) - 1, _DRAWS).astype(int)))
    some = replace(some, posterior=expand(some, data))
    count = _SLOW_DAYS if hindcast.stale else _DAYS
    days = np.unique(np.linspace(len(data) // 2, len(data) - 1, count).astype(int))
    laws: list[Any] = [hindcast.law_of_day(some, day) for day in days]
    edges = np.stack([law.pooled().quantile(_EDGES) for law in laws], axis=2)

    def mass(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """By day: the declared probability between two edges, averaged over the draws."""
        x = np.tile(data.values, (len(some), 1))
        total = 0.0
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            x[:, days] = low + (high - low) * (node + 1) / 2
            densities: Any = likelihood.log_densities(some, x)
            total += weight * (high - low) / 2 * np.exp(densities[:, days])
        return np.mean(total, axis=0)

    left, body, right = (mass(edges[:, k], edges[:, k + 1]) for k in range(3))
    order = np.argsort((edges[:, 2] - edges[:, 1]).mean(axis=0))
    # The calm, middling and wild days are judged apart, since their errors could cancel.
    tests = [(body[third], 0.68, _BODY_SLACK) for third in np.array_split(order, 3)]
    tests.append((left + body + right, 0.98, _TAIL_SLACK))
    for found, due, slack in tests:
        standard_error = found.std() / np.sqrt(len(found))
        if not abs(found.mean() - due) <= max(slack, 4 * standard_error):
            note = Note(
                f"{structure.model.label}'s forecast is not of the model that it declares: on past "
                f"days, its central {due:.0%} interval held {min(found.mean(), 1):.0%} of the "
                "declared likelihood. Its risk is wrong.",
                code="declaration-mismatch",
                subject=structure.model.label,
                advice="Look for a variance taken as a volatility, such as exp(h / 2) for exp(h), "
                "a Normal in place of a Student-t, or a parameter left out.",
            )
            return [note]
    return _step_notes(structure.model, some)


def _step_notes(model: Model, draws: Draws) -> list[Note]:
    """A note if `step` moves the state by other amounts than the sampled paths do."""
    if not isinstance(model, LatentState):
        return []
    paths = draws[model.state]
    before = paths[:, :-1].reshape(-1, *paths.shape[2:])
    particles = Particles.all(draws).take(np.arange(len(draws)).repeat(paths.shape[1] - 1))
    after = model.step(particles, before.copy(), np.random.default_rng(0))[0]
    sampled = np.abs(np.diff(paths, axis=1)).mean()
    if not sampled:
        return []
    ratio = np.abs(after - before).mean() / sampled
    if 1 / _MOST_RATIO < ratio < _MOST_RATIO:
        return []
    note = Note(
        f"{type(model).__name__}.step moves the state {ratio:.2g} times as far in a day as the "
        "declaration does, so its risk is wrong.",
        code="declaration-mismatch",
        subject=model.label,
        advice="Look for a variance taken as a standard deviation.",
    )
    return [note]
