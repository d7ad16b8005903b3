"""A weighted mixture of models."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, cast

import numpy as np
import xarray as xr

from varzoo.contract.capabilities import (
    Declaration,
    OwnPrior,
    law_of,
    pointwise_of,
    prior_of,
)
from varzoo.contract.inputs import ChoosesSignals, signals_used
from varzoo.contract.overrides import builtin
from varzoo.contract.pointwise import Pointwise
from varzoo.data.observations import Observations
from varzoo.diagnostics.comparing.comparison import Method, comparable, compare
from varzoo.diagnostics.notes import model_notes
from varzoo.errors import InputError, check_between, printable
from varzoo.inference.composite import join_groups, split_draws
from varzoo.inference.draws import OBSERVED, Draws, Groups
from varzoo.inference.sampling import Sampling
from varzoo.models.base import Model
from varzoo.notes import Note
from varzoo.results.fit import Fit
from varzoo.risk.distribution import Distribution
from varzoo.risk.interleaved import Interleaved
from varzoo.risk.mixture import Blend

_NEGLIGIBLE_WEIGHT = 0.005
"""A model with less would get under 20 of a default fit's 4,000 draws."""


@builtin
@dataclass(frozen=True)
class Stacked(Declaration, Pointwise, OwnPrior, ChoosesSignals, Model[Fit]):
    """Several models, each fitted alone, whose forecasts are mixed in fixed proportions.

    With p_k the predictive density of model k::

        p(y) = Σ_k weight_k p_k(y)

    `varzoo.stack` learns the weights from fits. Model k's variables are prefixed `mk_`. Each draw
    of the risk comes from one model, so the interval holds their disagreement and their own spread.

    Parameters
    ----------
    models
        A list of Bayesian models of one series.
    weights
        One positive number for each model. They are scaled to sum to one.
    priors
        It must be None. Give them to the models inside.
    """

    models: Sequence[Model]
    weights: Sequence[float]

    def __post_init__(self) -> None:
        object.__setattr__(self, "models", tuple(self.models))
        object.__setattr__(self, "weights", tuple(check_between("weight", w) for w in self.weights))
        if not self.models or len(self.models) != len(self.weights):
            raise InputError("Stacked takes a list of models and one weight for each.")
        if not all(isinstance(m, Model) and m.bayesian and not m.panel for m in self.models):
            raise InputError("Only Bayesian models of one series can be stacked.")

    def undeclared(self) -> str:
        return (
            "Each model in a stack is declared and fitted alone. The weights are fixed numbers, so "
            "the stack has no PyMC model of its own, and their uncertainty is not in its intervals."
        )

    def allows_loo(self, draws: Draws, data: Observations) -> bool:
        return all(pointwise_of(model).allows_loo(own, data) for model, own in self._parts(draws))

    def ordered(self, data: Observations) -> bool:
        return any(pointwise_of(model).ordered(data) for model in self.models)

    def sample(self, data: Observations, sampling: Sampling) -> Groups:
        each = [
            model.sample(data, sampling.child("stacked", k).cold())
            for k, model in enumerate(self.models)
        ]
        groups = join_groups(each)
        groups.pop("estimate", None)  # one draw could belong to only one of the models
        return groups

    def distribution(self, draws: Draws, data: Observations) -> Distribution:
        return Interleaved.of(self._shares, [law_of(m, own, data) for m, own in self._parts(draws)])

    def findings(self, draws: Draws, data: Observations) -> list[Note]:
        return [note for model, own in self._parts(draws) for note in model_notes(model, own, data)]

    def signals_chosen(self, draws: Draws, data: Observations) -> list[str]:
        each = (signals_used(model, own, data) or [] for model, own in self._parts(draws))
        return list(dict.fromkeys(chain(*each)))

    def sample_prior(
        self, draws: Draws, data: Observations, size: int, rng: np.random.Generator
    ) -> Groups:
        """Each model's own. Each sample comes whole from one of them."""
        each = [prior_of(m).sample_prior(own, data, size, rng) for m, own in self._parts(draws)]
        samples = [groups["prior_predictive"][[OBSERVED]] for groups in each]
        chosen = rng.choice(len(each), (1, size, 1), p=self._shares)
        mixed = samples[0].copy(
            data={OBSERVED: np.choose(chosen, [k[OBSERVED].values for k in samples])}
        )
        return {"prior": _side_by_side(k["prior"] for k in each), "prior_predictive": mixed}

    def log_prior(self, draws: Draws, data: Observations) -> xr.Dataset:
        return _side_by_side(prior_of(m).log_prior(own, data) for m, own in self._parts(draws))

    def conditionals(self, draws: Draws, data: Observations, rows: slice) -> Distribution:
        parts = (pointwise_of(m).conditionals(own, data, rows) for m, own in self._parts(draws))
        return Blend(self._shares[None], tuple(parts))

    def replicate(self, draws: Draws, data: Observations, rng: np.random.Generator) -> np.ndarray:
        """Each series comes whole from one model."""
        chosen = rng.choice(len(self.models), (len(draws), 1), p=self._shares)
        return np.choose(
            chosen, [pointwise_of(m).replicate(own, data, rng) for m, own in self._parts(draws)]
        )

    def forecasts(
        self, draws: Draws, data: Observations, later: Observations
    ) -> Iterator[Distribution]:
        previous: tuple[Distribution, ...] = ()
        for parts in zip(
            *(pointwise_of(m).forecasts(d, data, later) for m, d in self._parts(draws)), strict=True
        ):
            if parts != previous:
                choice = Interleaved.of(self._shares, parts)
            previous = parts
            yield choice

    @property
    def _shares(self) -> np.ndarray:
        return np.array(self.weights) / sum(self.weights)

    def _parts(self, draws: Draws) -> Iterator[tuple[Model, Draws]]:
        return zip(self.models, split_draws(draws, len(self.models)), strict=True)


def _side_by_side(groups: Iterable[xr.Dataset]) -> xr.Dataset:
    return join_groups([{"posterior": group} for group in groups])["posterior"]


def stack(
    fits: Iterable[Fit] | Mapping[str, Fit], tail: float | None = None, *, method: Method = "auto"
) -> Fit:
    """Mix fits by their stacking weights, which `compare` chooses to predict best.

    The mixture reuses the fits' own draws. Models with a weight under 0.5% are left out.

    Parameters
    ----------
    fits
        Two or more fits of the same series: a list, or a dict by name.
    tail
        Score only this share of the worst losses, such as 0.05, by a censored likelihood. None
        scores the whole distribution.
    method
        "loo" is leave-one-out cross-validation (PSIS-LOO). "lfo" leaves the future out: it scores
        the second half of the sample from the past alone, with ten refits. "auto" takes "lfo" if
        any model's days depend on each other, as under a volatility filter, and else "loo".

    Returns
    -------
    Fit
        A fit of a `Stacked` model. `fit.model.models` and `fit.model.weights` say what was kept.
    """
    named = cast(dict[str, Fit], comparable(fits))
    weights = compare(named, tail, method=method)["weight"]
    weights = weights[weights >= _NEGLIGIBLE_WEIGHT]
    data = _shared_data({name: named[name] for name in weights.index})
    kept = [named[name] for name in weights.index]
    model = Stacked([cast(Model, fit.model) for fit in kept], (weights / weights.sum()).tolist())
    groups = join_groups([fit.groups for fit in kept])
    sizes = groups["posterior"].sizes
    sampling = replace(kept[0].sampling, chains=sizes["chain"], draws=sizes["draw"])
    return Fit(model, data, groups, sampling)


def _shared_data(fits: dict[str, Fit]) -> Observations:
    """The returns, with the one set of signals that all the models of a stack are given."""
    owner = max(fits, key=lambda name: sum(k is not None for k in _known(fits[name].data)))
    for name, fit in fits.items():
        if not _suits(fit, fits[owner].data):
            raise InputError(
                f"'{printable(name)}' and '{printable(owner)}' were fitted with different signals "
                "or events, and a stack keeps only one set. Fit both with the same."
            )
    return fits[owner].data


def _known(data: Observations) -> list[Any]:
    return [None if k is None else k.reset_index(drop=True) for k in (data.signals, data.events)]


def _suits(fit: Fit, data: Observations) -> bool:
    """Whether the fit has the signals of `data`, or has none and would ignore them."""
    pairs = [
        pair
        for pair in zip(_known(fit.data), _known(data), strict=True)
        if any(k is not None for k in pair)
    ]
    if all(own is not None for own, _ in pairs):
        return all(own.equals(other) for own, other in pairs)
    with suppress(KeyError, ValueError):  # its draws have no parameters for them
        laws = (fit.model.distribution(fit.draws.take(slice(2)), own) for own in (fit.data, data))
        return np.array_equal(next(laws).quantile(0.01), next(laws).quantile(0.01))
    return False
