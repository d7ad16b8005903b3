"""Volatility as a regression on averages of size, trend and signals.

The ideas are Corsi's heterogeneous autoregression, Parkinson's high-low range, and a prior pooled
across assets as in Contreras and Satchell.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from varzoo.contract.protocol import EVENTS, SIGNALS
from varzoo.data.events.dummies import rows_of
from varzoo.data.observations import Observations
from varzoo.inference.draws import Draws, Groups
from varzoo.inference.sampling import Sampling
from varzoo.models.volatility.design import WEIGHT, Design, sample_features
from varzoo.models.volatility.features import Features, features_of
from varzoo.models.volatility.filter import VOLATILITY, Filter, Lift
from varzoo.models.volatility.notes import event_notes, fit_notes, signal_notes
from varzoo.models.volatility.prior import VolatilityPrior
from varzoo.notes import Note
from varzoo.risk.distribution import Distribution
from varzoo.risk.reverting import Reverting


@dataclass(frozen=True)
class Har(Filter):
    prior: VolatilityPrior

    reads = frozenset({SIGNALS, EVENTS})
    has_drivers = True
    fewest = 20
    enough = 60

    def design(self, data: Observations) -> Design:
        return Design(data, sample_features(data), self.prior.chosen(data, sample_features(data)))

    def estimate(self, data: Observations, sampling: Sampling) -> Groups:
        """The mode under Student-t errors, and draws from the Normal approximation around it."""
        design = self.design(data)
        mode, prior = design.mode, design.prior.pooled.covariance
        root = np.linalg.cholesky(np.linalg.inv(mode.information + np.linalg.inv(prior)))
        noise = sampling.rng("filter").standard_normal((*sampling.shape, len(root)))
        return {
            "posterior": design.posterior(mode.weights + noise @ root.T),
            "estimate": design.posterior(mode.weights[None, None]),
            "constant_data": design.constants(mode.weights, sampling),
        }

    def center(self, data: Observations) -> float:
        return sample_features(data).center

    def scales(self, draws: Draws, data: Observations, rows: slice) -> np.ndarray:
        x, offset = self._terms(draws, data, sample_features(data))
        return np.exp(offset[:-1][rows] + draws[WEIGHT] @ x[:-1][rows].T)

    def replicate(
        self, residual: Distribution, residuals: np.ndarray, draws: Draws, data: Observations
    ) -> np.ndarray:
        """As in the declaration, each day's features are those of the observed past."""
        return self.center(data) + self.scales(draws, data, slice(None)) * residuals

    def tomorrow(self, draws: Draws, data: Observations) -> Lift:
        return next(self._lifts(draws, data, sample_features(data), data))

    def follow(
        self, draws: Draws, data: Observations, later: Observations
    ) -> tuple[np.ndarray, Iterator[Lift]]:
        features = features_of(data, later)
        x, offset = self._terms(draws, data, features)
        estimated = np.exp(offset + x @ draws.constants["filter_estimate"].values)
        return estimated[len(data) : -1], self._lifts(draws, data, features, data.then(later))

    def drivers(self, draws: Draws, data: Observations, since: int | None) -> dict[str, np.ndarray]:
        features = sample_features(data)
        x, offset = self._terms(draws, data, features)
        before = slice(-1) if since is None else slice(-1 - since, -since)
        parts = draws[WEIGHT] * (x[-1] - x[before].mean(axis=0))
        paths = {"long-run level": offset - features.shift}
        paths |= {"lines": features.shift} if features.shift.any() else {}
        fixed = {
            k: np.full(len(draws), path[-1] - path[before].mean()) for k, path in paths.items()
        }
        groups = dict.fromkeys(features.groups.tolist())
        return fixed | {g: parts[:, features.groups == g].sum(1) for g in groups}

    def notes(self, draws: Draws, data: Observations) -> list[Note]:
        features = sample_features(data)
        prior = self.prior.chosen(data, features)
        found = prior.notes + signal_notes(data, features) + event_notes(data)
        if draws.constants["filter_hindsight"]:
            note = Note(
                f"The volatility prior was learnt from prices up to {prior.until}, so forecasts "
                "before then have a little hindsight.",
                code="prior-hindsight",
            )
            found.append(note)
        residuals = (data.values - features.center) / draws.constants[VOLATILITY].values[:-1]
        return found + fit_notes(data, residuals)

    def _terms(
        self, draws: Draws, data: Observations, features: Features
    ) -> tuple[np.ndarray, np.ndarray]:
        offset = features.log_level + np.log(draws.constants["filter_spread"].values)
        return features.x - features.x[: len(data)].mean(axis=0), offset

    def _lifts(
        self, draws: Draws, data: Observations, features: Features, whole: Observations
    ) -> Iterator[Lift]:
        """For tomorrow, and each later day of `whole`, which `features` are of.

        At each lead, the pooled regression gives the level, and a draw's own departure from the
        pooled weights fades as volatility does. An event counts on its own day alone.
        """
        x, offset = self._terms(draws, data, features)
        ahead, drift, persistence, response, reaction = (
            draws.constants.variables[f"filter_{name}"].values
            for name in ("ahead", "drift", "persistence", "response", "reaction")
        )
        weights, loc = draws[WEIGHT], np.array([features.center])
        reactions = reaction[:, 0] + weights @ reaction[:, 1:].T
        shared: dict[str, Any] = {"loc": loc, "reaction": reactions, "response": response[None]}
        split, dummies, rows = features.averages, np.zeros((0, 0)), np.zeros(len(x), int)
        if whole.events is not None:
            dummies, rows = whole.events.to_numpy(), rows_of(whole.events, whole.index)
        for day in range(len(data), len(x)):
            own, event = weights @ x[day], weights[:, split:] @ features.x[day, split:]
            levels = (own - event)[:, None] * (persistence - 1) + (ahead @ x[day] + drift)
            levels -= event[:, None]
            shared |= {"event_weights": weights[:, split:], "dummies": dummies[None, rows[day] :]}
            yield partial(Reverting, scale=np.exp(offset[day] + own), ahead=levels, **shared)
