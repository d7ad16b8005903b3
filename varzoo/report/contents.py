"""Gathering the evidence that a report presents."""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from varzoo.books import limits as limiting
from varzoo.books.book import Book
from varzoo.books.fit import BookFit
from varzoo.contract.overrides import within
from varzoo.diagnostics.checks import PredictiveCheck
from varzoo.diagnostics.naming import by_name
from varzoo.errors import InputError, VarzooWarning, check_count
from varzoo.inference.sampling import choose_seed
from varzoo.inference.stopping import risk_suffices
from varzoo.models.base import Model
from varzoo.models.default import default_for
from varzoo.models.tail.gpd import GPDTail
from varzoo.models.volatility.filter import VOLATILITY
from varzoo.models.volatility.filtered import FilteredFit
from varzoo.notes import warn
from varzoo.report.backtest import Contest, Schedule, contest, repriced_contest
from varzoo.report.exposure import Exposure, as_held, supporting_fit
from varzoo.results.fit import Fit
from varzoo.risk.levels import check_level

INTERVAL = 0.9
SINCE = 20
"""The rows over which a change in risk is explained."""
USUAL_LIMITS = ("ucits", "sec-18f-4")
_CHECKED_CELLS = 1_500_000


@dataclass(frozen=True)
class Part[T]:
    """What was `found`, with its caveats, or else None with the reason."""

    found: T | None
    notes: list[str]


@dataclass(frozen=True, eq=False)
class Holdings:
    """What a book adds. Unless `own_limits`, the limits are the usual ones, for reference."""

    components: dict[str, pd.DataFrame]
    worst: Part[pd.DataFrame]
    stressed: Part[pd.DataFrame]
    limits: Part[pd.DataFrame]
    own_limits: bool


@dataclass(frozen=True, eq=False)
class Contents:
    """Everything that the page shows.

    Attributes
    ----------
    risk
        As from `Fit.risk`.
    fit
        The fit that gives the headline. None for a book that has no risk.
    """

    exposure: Exposure
    level: float
    horizon: int
    seed: int
    risk: pd.DataFrame
    fit: Fit | None
    check: Part[PredictiveCheck]
    contest: Part[Contest]
    holdings: Holdings | None

    @property
    def has_risk(self) -> bool:
        return self.fit is not None or self.exposure.repriced

    @cached_property
    def amounts(self) -> pd.DataFrame:
        """`risk`, with its amounts in the units of the page."""
        table = self.risk[["predictive", "median", "lower", "upper", "mcse"]]
        return (
            self.risk.assign(**self.exposure.loss(table)) if self.exposure.in_percent else self.risk
        )

    @cached_property
    def cautions(self) -> list[str]:
        """Trouble with the data or the fit."""
        book = self.exposure.book
        read = self.exposure.reading.get("warnings", []) if book is None else book.notes
        units = self.exposure.series.unit_notes() if self.exposure.in_percent else []
        return list(dict.fromkeys([*self.risk.attrs["notes"], *units, *read]))

    @cached_property
    def var_path(self) -> np.ndarray | None:
        """Under a volatility filter, the one-row VaR of each row and the next, by today's fit."""
        if not isinstance(fit := self.fit, FilteredFit):
            return None
        volatility = fit.draws.constants[VOLATILITY].values
        drift, var = self.exposure.gains.mean(), _next_var(fit, self.level, self.exposure.mirrored)
        return self.exposure.loss((var + drift) * volatility / volatility[-1] - drift)

    @cached_property
    def drivers(self) -> pd.DataFrame | None:
        """Only the "har" filter can tell its causes apart."""
        fit = self.fit
        if isinstance(fit, FilteredFit) and fit.model.volatility == "har" and len(fit.data) > SINCE:
            return fit.drivers(SINCE, INTERVAL)
        return None


def contents(
    exposure: Exposure,
    models: Mapping[str, Model] | None,
    level: float,
    horizon: int,
    limits: Sequence[str] | None = None,
    benchmark: Any = None,
    seed: int | None = None,
    cores: int | None = None,
) -> Contents:
    """The first of `models` gives the headline, and any others replace the usual rivals."""
    level, horizon, seed = check_level(level), check_count("horizon", horizon), choose_seed(seed)
    levels, book = sorted({0.95, 0.975, level}), exposure.book
    if limits or benchmark is not None:
        if book is None:
            raise InputError("Limits are checked for a book: pass a Book (--holdings).")
        limiting.check(book, limiting.parse(limits or [], benchmark is not None))
    fit, check, tried = None, Part[PredictiveCheck](None, []), Part[Contest](None, [])
    if book is not None and exposure.repriced:
        whole = book.fit(
            next(iter(models.values())) if models else None,
            signals=exposure.signals,
            seed=seed,
            cores=cores,
        )
        next_var = whole.risk(level, quiet=True)["predictive"].iloc[0]
        tried = _attempt(lambda: repriced_contest(Schedule(exposure, level), book, next_var))
    elif exposure.data is not None:
        if not models:
            models = by_name(default_for(exposure.data).model, Model, lambda each: each.label)
        lead = next(iter(models.values()))
        if exposure.mirrored and any(isinstance(each, GPDTail) for each in within(lead)):
            exposure = exposure.as_long()
        fit, check, tried = _evidence(exposure, level, models, seed, cores)
    if book is not None:
        if not exposure.repriced:
            whole = BookFit(book, fit, (None, {"seed": seed, "cores": cores}))
        risk = whole.risk(levels, INTERVAL, horizon)
    elif fit is not None:
        risk = fit.risk(levels, INTERVAL, horizon, exposure.position)
    holdings = None if book is None else _holdings(whole, level, horizon, limits, benchmark, seed)
    return Contents(exposure, level, horizon, seed, risk, fit, check, tried, holdings)


def _evidence(
    exposure: Exposure, level: float, models: Mapping[str, Model], seed: int, cores: int | None
) -> tuple[Fit, Part[PredictiveCheck], Part[Contest]]:
    """The first model's fit, its checks, and its backtest beside the rivals."""
    schedule = Schedule(exposure.tested, level)
    (name, lead), *others = models.items()
    options: dict[str, Any] = {"seed": seed, "cores": cores, "risk_only": risk_suffices([level])}
    fit = (as_held(lead, exposure) if exposure.restored else lead).fit(exposure.series, **options)
    tested = supporting_fit(lead, exposure, **options) if exposure.mirrored else fit
    entered = {name: (as_held(lead, exposure), _next_var(fit, level, exposure.mirrored))}
    for name, model in others:
        rival = supporting_fit(model, exposure, **options)
        entered[name] = as_held(model, exposure), _next_var(rival, level, False)
    draws = int(np.clip(_CHECKED_CELLS // len(exposure.series), 200, 1000))
    check = _attempt(lambda: tested.check(level, draws))
    return fit, check, _attempt(lambda: contest(schedule, entered, seed, cores))


def _next_var(fit: Fit, level: float, of_a_rise: bool) -> float:
    """In the units of the data."""
    law = fit.forecast().predictive
    return -float((-law if of_a_rise else law).quantile(1 - level).item())


def _holdings(
    fit: BookFit[Book],
    level: float,
    horizon: int,
    limits: Sequence[str] | None,
    benchmark: Any,
    seed: int,
) -> Holdings:
    book = fit.book

    def usual_limits() -> pd.DataFrame:
        if book.value <= 0:
            raise InputError("The usual limits are shares of a net value, which is not positive.")
        return fit.limits(USUAL_LIMITS)

    return Holdings(
        {by: fit.components(level, by, horizon) for by in ("asset", "group", "currency")},
        _attempt(lambda: book.worst(5, horizon)),
        _attempt(lambda: book.stressed(level, INTERVAL, horizon, seed)),
        _noted(lambda: fit.limits(limits, benchmark)) if limits else _attempt(usual_limits),
        bool(limits),
    )


def _attempt[T](work: Callable[[], T]) -> Part[T]:
    """A part that the report can do without."""
    try:
        return _noted(work)
    except InputError as error:
        return Part(None, [str(error)])


def _noted[T](work: Callable[[], T]) -> Part[T]:
    """The result with its warnings, which are issued as well."""
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always", VarzooWarning)
        found = work()
    said = (str(each.message) for each in heard if each.category is VarzooWarning)
    # A report has no such setting, so that advice could not be followed.
    notes = list(dict.fromkeys(re.sub(r" Raise draws( and tune)?\.", "", note) for note in said))
    for note in notes:
        warn(note)
    return Part(found, notes)
