"""The days of a user's model, worked out from its declaration and its `distribution`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn, Self

import numpy as np
import xarray as xr

from varzoo._runtime import Recent
from varzoo.contract.introspection.causality import check_causal
from varzoo.contract.introspection.hidden import latent_notes
from varzoo.contract.introspection.hindcast import anchored
from varzoo.contract.latent import LatentState, Onward
from varzoo.contract.overrides import builtin_class, overrides
from varzoo.contract.pointwise import AssumedIndependent, MissingMethod, Pointwise
from varzoo.contract.protocol import Model
from varzoo.data.observations import Observations
from varzoo.errors import InputError, printable
from varzoo.inference.draws import Draws
from varzoo.notes import Note
from varzoo.risk.distribution import Distribution, Rows
from varzoo.risk.families import Affine

if TYPE_CHECKING:
    from varzoo.contract.introspection.structure import Structure

_PROBE = 3
"""The draws at which a declaration is evaluated. A mistake shows under any of them."""
_TOLERATED_GAP = 0.05
"""In a log density. At a Normal's 1% quantile, that is about 1% in its scale."""
_structures: Recent[tuple[Any, ...], Structure] = Recent(8)
"""Each holds compiled graphs. Eight serve a comparison of as many models."""
_GUIDE = "See docs/own-model.md."


@dataclass(frozen=True)
class DerivedPointwise(Pointwise):
    """Each answer comes from the declaration, unless the model has a faster way that equals it.

    `expand` gives the posterior of every declared variable.
    """

    model: Model
    expand: Callable[[Draws, Observations], xr.Dataset]

    def ordered(self, data: Observations) -> bool:
        return True

    def allows_loo(self, draws: Draws, data: Observations) -> bool:
        return self.read(draws, data).allows_loo

    def conditionals(self, draws: Draws, data: Observations, rows: slice) -> Distribution:
        structure = self.read(draws, data)
        if structure.faster is not None:
            return structure.faster.conditionals(draws, data, rows)
        return _EachDay(structure, draws, rows)

    def log_densities(self, draws: Draws, data: Observations, rows: slice) -> np.ndarray:
        faster = self.read(draws, data).faster
        if faster is not None:
            return faster.log_densities(draws, data, rows)
        return super().log_densities(draws, data, rows)

    def replicate(self, draws: Draws, data: Observations, rng: np.random.Generator) -> np.ndarray:
        """As in PyMC, a day whose parameters read the earlier days reads the real ones."""
        structure = self.read(draws, data)
        if structure.faster is not None:
            return structure.faster.replicate(draws, data, rng)
        if structure.likelihood is not None:
            try:
                return structure.likelihood.replicate(draws, rng)
            except NotImplementedError:  # a CustomDist with a density alone
                pass
        series = np.tile(data.values, (len(draws), 1))
        for day, law in enumerate(_EachDay(structure, draws, slice(None)).laws):
            if law is not None:
                series[:, day] = law.sample(1, rng)[:, 0]
        return np.where(np.isnan(series), data.values, series)

    def forecasts(
        self, draws: Draws, data: Observations, later: Observations
    ) -> Iterator[Distribution]:
        if not overrides(self.model, "forecasts"):
            yield from self.follow(draws, data, later)
            return
        check_causal(self.model, draws, data, later)
        structure = self.read(draws, data)
        laws = iter(self.model.forecasts(draws, data, later))
        for day in range(len(later)):
            law = next(laws, None)
            if law is None:
                raise MissingMethod(
                    f"{self.model.label}.forecasts must yield a distribution for each of the "
                    f"{len(later)} rows of `later`, and stopped after {day}."
                )
            yield _onwards(structure, law, draws, data if day == 0 else None)

    def follow(
        self, draws: Draws, data: Observations, later: Observations
    ) -> Iterator[Distribution]:
        """Forecasts by calling `distribution` with the data up to each day."""
        if isinstance(self.model, LatentState):
            yield from LatentState.forecasts(self.model, draws, data, later)
            return
        structure = self.read(draws, data)
        if structure.faster is not None:
            # Not a user's own `forecasts`, which may be what called this one.
            own = structure.faster is self.model
            kind: Any = builtin_class(self.model) if own else AssumedIndependent
            yield from kind.forecasts(structure.faster, draws, data, later)
            return
        whole = structure.data.then(later)
        known = structure.data
        law = self.onwards(self.model.distribution(draws, data), draws, data)
        yield law
        for day in range(len(data), len(whole) - 1):
            if structure.latent:
                raise MissingMethod(
                    f"{self.model.label} has a value of '{printable(structure.latent[0])}' for "
                    "each day of its sample, and none for the days after. Subclass LatentModel "
                    "and give one step() of it, or add the method forecasts(draws, data, later). A "
                    f"backtest needs neither with refit_every=1. {_GUIDE}"
                )
            if np.isfinite(whole.values[day]):
                known = known.then(whole.rows(slice(day, day + 1)))
                law = _onwards(structure, structure.hindcast.law(draws, known), draws, known)
            yield law

    def onwards(self, law: Distribution, draws: Draws, data: Observations) -> Distribution:
        return _onwards(self.read(draws, data), law, draws, data)

    def mismatches(self, draws: Draws, data: Observations) -> list[Note]:
        """A note if `declare` and `distribution` describe different models."""
        structure = self.read(draws, data)
        label = self.model.label
        try:
            if structure.latent and structure.faster is None:
                return latent_notes(structure, draws, self.expand)
            gap = structure.gap
        except Exception as error:  # tomorrow's risk does not need what failed
            note = Note(
                f"{label} fails on a shorter stretch of its sample ({printable(repr(error))}), so "
                "its distribution() is unchecked and it cannot be backtested.",
                code="forecast-unchecked",
                subject=label,
                advice="Take all that it reads from `data`, and pass other series as signals.",
            )
            return [note]
        if gap <= _TOLERATED_GAP:
            return []
        note = Note(
            f"{label}'s distribution(), given the days before, is not the likelihood that it "
            f"declares for the last days of the sample: their log densities differ by {gap:.2g} on "
            "average. Risk and backtests use the first, and checks the second.",
            code="declaration-mismatch",
            subject=label,
            advice="Look for a parameter left out, or a signal taken from the day itself instead "
            "of the day before.",
        )
        return [note]

    def read(self, draws: Draws, data: Observations) -> Structure:
        """Raises if the model inherits a `distribution` that its declaration has outdated."""
        from varzoo.contract.introspection.structure import Structure

        arrays = [data.values, *(v.values[0, 0] for v in draws.posterior.data_vars.values())]
        arrays += [each.to_numpy() for each in (data.signals, data.events) if each is not None]
        key = id(self.model), data.kind, *(np.asarray(array).tobytes() for array in arrays)
        with _structures.lock:
            structure = _structures.get(key)
        if structure is None:
            probe = draws.take(np.unique(np.linspace(0, len(draws) - 1, _PROBE).astype(int)))
            probe = replace(probe, posterior=self.expand(probe, data))
            structure = Structure(self.model, anchored(data), probe)
            with _structures.lock:
                _structures[key] = structure
        inherited = not overrides(self.model, "distribution") and not _steps(self.model)
        if inherited and not _inherits_rightly(structure):
            raise MissingMethod(
                f"{self.model.label} declares another likelihood than the one that its inherited "
                "distribution() was written for, so its risk would be wrong. Add the method "
                f"distribution(draws, data). {_GUIDE}"
            )
        return structure


def _steps(model: Model) -> bool:
    """Whether its `distribution` comes from a `step` that the user wrote."""
    return isinstance(model, LatentState) and overrides(model, "step")


def _inherits_rightly(structure: Structure) -> bool:
    try:
        return structure.faster is not None
    except KeyError:  # it reads a variable that is no longer declared
        return False


def _onwards(
    structure: Structure, law: Distribution, draws: Draws, known: Observations | None
) -> Distribution:
    if not overrides(structure.model, "simulate") and (
        isinstance(law, Onward) or structure.faster is not None or structure.alike
    ):
        return law
    return _Changing(law, np.zeros(1), np.ones(1), structure, draws, known)


@dataclass(frozen=True, eq=False)
class _Changing(Affine):
    """The distribution of the day after `known`, which the days after that do not repeat.

    `known` is None where a model's own `forecasts` has moved its state away from the draws.
    """

    structure: Structure
    draws: Draws
    known: Observations | None
    sign: float = 1.0

    def __neg__(self) -> Distribution:
        return replace(self, base=-self.base, sign=-self.sign)

    def take(self, rows: Rows) -> Self:
        return replace(super().take(rows), draws=self.draws.take(rows))

    def days(self, n: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        model = self.structure.model
        if self.known is None or not overrides(model, "simulate"):
            yield self.base.sample(n, rng)
            self._refuse()
        draws = self.structure.hindcast.refreshed(self.draws, self.known)
        for day in model.simulate(draws, self.known, n, rng):
            if np.shape(day) != (len(draws), n):
                break
            yield self.sign * np.asarray(day)
        raise MissingMethod(
            f"{model.label}.simulate must yield an array of shape (draws, paths) for one day after "
            f"another, without end. {_GUIDE}"
        )

    def evolve(self, shocks: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
        yield next(shocks)
        raise MissingMethod(
            f"The days of {self.structure.model.label} differ, and a copula cannot steer them "
            "beyond the first. Use horizon=1, or fit the model to the portfolio's own returns."
        )

    def _refuse(self) -> NoReturn:
        label = self.structure.model.label
        if overrides(self.structure.model, "simulate"):
            raise MissingMethod(
                f"{label}.simulate starts from the end of a fitted sample, not from where its "
                "forecasts() has got to. Backtest several days ahead with refit_every=1."
            )
        raise MissingMethod(
            f"The days of {label} differ, so tomorrow's distribution does not give the days after "
            "it. For a horizon or price paths, add the method simulate(draws, data, paths, rng). "
            f"{_GUIDE}"
        )


@dataclass(frozen=True, eq=False)
class _EachDay(Distribution):
    """Column j is the j-th day of `rows`: as declared, or else as `distribution` foresaw it."""

    structure: Structure
    draws: Draws
    rows: slice

    def __len__(self) -> int:
        return len(self.draws)

    @cached_property
    def laws(self) -> list[Distribution | None]:
        structure = self.structure
        if structure.latent:
            raise MissingMethod(
                f"PyMC has no distribution for single days of {structure.model.label}, nor has "
                f"distribution(), since '{printable(structure.latent[0])}' is latent. "
                'In declare(data), observe the returns themselves as "y", by a distribution that '
                "has a logcdf, such as pm.Normal or pm.StudentT."
            )
        days = range(len(structure.data))[self.rows]
        return [structure.hindcast.law_of_day(self.draws, day) for day in days]

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        observed = np.array_equal(x[0], self.structure.data.values[self.rows]) and len(x) == 1
        return self._ask("log_densities", "logpdf", x, observed or self.structure.separable)

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        return self._ask("cdf", "cdf", x, self.structure.separable)

    def _quantile(self, p: np.ndarray) -> np.ndarray:
        raise InputError("Only the days ahead have quantiles.")

    def _ask(self, declared: str, foreseen: str, x: np.ndarray, from_graph: bool) -> np.ndarray:
        whole = np.tile(self.structure.data.values, (len(x), 1))
        whole[:, self.rows] = x
        ask = getattr(self.structure.likelihood, declared, None) if from_graph else None
        values = None if ask is None else ask(self.draws, whole)
        if values is not None:
            return values[:, self.rows]
        at = whole[:, self.rows]
        out = np.full((len(self), at.shape[1]), np.nan)
        for j, law in enumerate(self.laws):
            if law is not None:
                out[:, [j]] = getattr(law, foreseen)(at[:, [j]])
        return out
