"""Gathering the evidence that a report presents."""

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
from varzoo.errors import InputError, check_count
from varzoo.inference.sampling import choose_seed
from varzoo.inference.stopping import risk_suffices
from varzoo.models.base import Model
from varzoo.models.default import default_for
from varzoo.models.tail.gpd import GPDTail
from varzoo.models.volatility.filter import VOLATILITY
from varzoo.models.volatility.filtered import FilteredFit
from varzoo.notes import Note, gather, listening, warn_all
from varzoo.report.backtest import Contest, Schedule, contest, repriced_contest
from varzoo.report.exposure import Exposure, as_held, supporting_fit
from varzoo.results.fit import Fit
from varzoo.risk.levels import check_level

INTERVAL = 0.9
"""The probability inside the page's credible intervals, as in `Fit.risk` by default."""
SINCE = 20
"""The rows over which a change in risk is explained: about a month of trading days."""
USUAL_LIMITS = ("ucits", "sec-18f-4")
"""The rules for European and American funds, which are shown if no limit is given."""
_CHECKED_CELLS = 1_500_000
"""Rows times simulated histories in the predictive check, which bounds its time and memory."""


@dataclass(frozen=True)
class Part[T]:
    """What was `found`, with its notes, or else None with the reason."""

    found: T | None
    notes: list[Note]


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
        if not self.exposure.in_percent:
            return self.risk
        return self.risk.assign(**self.exposure.loss(table))

    @cached_property
    def notes(self) -> list[Note]:
        """The notes on the data and the fit, worst first."""
        exposure = self.exposure
        if exposure.book is None:
            read = exposure.reading.get("warnings", [])
        else:
            read = exposure.book.notes
        units = exposure.series.unit_notes() if exposure.in_percent else []
        return gather(self.risk.attrs["notes"], units, read)

    @cached_property
    def var_path(self) -> np.ndarray | None:
        """Under a volatility filter, the one-row VaR of each row and the next, by today's fit."""
        fit = self.fit
        if not isinstance(fit, FilteredFit):
            return None
        volatility = fit.draws.constants[VOLATILITY].values
        drift = self.exposure.gains.mean()
        var = _next_var(fit, self.level, self.exposure.mirrored)
        return self.exposure.loss((var + drift) * volatility / volatility[-1] - drift)

    @cached_property
    def drivers(self) -> pd.DataFrame | None:
        """What has moved the volatility, if the filter is "har". No other tells causes apart."""
        fit = self.fit
        if isinstance(fit, FilteredFit) and fit.model.filter.has_drivers and len(fit.data) > SINCE:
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
    draws: int | None = None,
) -> Contents:
    """Fit, check and backtest.

    The first of `models` gives the headline, and any others replace the usual rivals. Any `draws`
    serve every fit, those of the backtest too.
    """
    level = check_level(level)
    horizon = check_count("horizon", horizon)
    seed = choose_seed(seed)
    running: dict[str, Any] = {"seed": seed, "cores": cores}
    if draws is not None:
        running["draws"] = draws
    levels = sorted({0.95, 0.975, level})
    book = exposure.book
    if limits or benchmark is not None:
        if book is None:
            raise InputError("Limits are checked for a book: pass a Book (--holdings).")
        limiting.check(book, limiting.parse(limits or [], benchmark is not None))
    fit = None
    check = Part[PredictiveCheck](None, [])
    tried = Part[Contest](None, [])
    if book is not None and exposure.repriced:
        model = next(iter(models.values())) if models else None
        whole = book.fit(model, signals=exposure.signals, **running)
        next_var = whole.risk(level, quiet=True)["predictive"].iloc[0]
        tried = _attempt(lambda: repriced_contest(Schedule(exposure, level), book, next_var))
    elif exposure.data is not None:
        if not models:
            models = by_name(default_for(exposure.data).model, Model, lambda each: each.label)
        lead = next(iter(models.values()))
        if exposure.mirrored and any(isinstance(each, GPDTail) for each in within(lead)):
            exposure = exposure.as_long()
        fit, check, tried = _evidence(exposure, level, models, running)
    if book is not None:
        if not exposure.repriced:
            whole = BookFit(book, fit, (None, running))
        risk = whole.risk(levels, INTERVAL, horizon)
    elif fit is not None:
        risk = fit.risk(levels, INTERVAL, horizon, exposure.position)
    holdings = None
    if book is not None:
        holdings = _holdings(whole, level, horizon, limits, benchmark, seed)
    return Contents(exposure, level, horizon, seed, risk, fit, check, tried, holdings)


def _evidence(
    exposure: Exposure, level: float, models: Mapping[str, Model], running: dict[str, Any]
) -> tuple[Fit, Part[PredictiveCheck], Part[Contest]]:
    """The first model's fit, its checks, and its backtest beside the rivals."""
    schedule = Schedule(exposure.tested, level)
    (name, lead), *others = models.items()
    options = running | {"risk_only": risk_suffices([level])}
    headline_model = as_held(lead, exposure) if exposure.restored else lead
    fit = headline_model.fit(exposure.series, **options)
    tested = fit
    if exposure.mirrored:
        tested = supporting_fit(lead, exposure, **options)
    entered = {name: (as_held(lead, exposure), _next_var(fit, level, exposure.mirrored))}
    for name, model in others:
        rival = supporting_fit(model, exposure, **options)
        entered[name] = as_held(model, exposure), _next_var(rival, level, False)
    draws = int(np.clip(_CHECKED_CELLS // len(exposure.series), 200, 1000))
    check = _attempt(lambda: tested.check(level, draws))
    return fit, check, _attempt(lambda: contest(schedule, entered, running))


def _next_var(fit: Fit, level: float, of_a_rise: bool) -> float:
    """The VaR for the next row, in the units of the data."""
    law = fit.forecast().predictive
    if of_a_rise:
        law = -law
    return -float(law.quantile(1 - level).item())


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

    components = {by: fit.components(level, by, horizon) for by in ("asset", "group", "currency")}
    worst = _attempt(lambda: book.worst(5, horizon))
    stressed = _attempt(lambda: book.stressed(level, INTERVAL, horizon, seed))
    if not limits:
        return Holdings(components, worst, stressed, _attempt(usual_limits), own_limits=False)
    checked = _noted(lambda: fit.limits(limits, benchmark))
    return Holdings(components, worst, stressed, checked, own_limits=True)


def _attempt[T](work: Callable[[], T]) -> Part[T]:
    """Make a part that the report can do without, or else note why it cannot be made."""
    try:
        return _noted(work)
    except InputError as error:
        return Part(None, [Note(str(error), code="report-part-left-out")])


def _noted[T](work: Callable[[], T]) -> Part[T]:
    """Make a part, and keep its notes, which are issued as well."""
    with listening() as heard:
        found = work()
    warn_all(heard)
    return Part(found, gather(heard))
