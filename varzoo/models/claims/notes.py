"""What the record of claims shows that the model leaves out."""

import numpy as np
import pandas as pd
from scipy import special

from varzoo.models.claims import frequency
from varzoo.models.claims.exposure import ClaimsExposure
from varzoo.notes import Advice, Note

_FEW_YEARS = 5
"""Fewer yearly counts say next to nothing of their spread or their trend."""
_WHOLE_YEAR = 0.98
"""A year that lacks under a week counts as whole."""
_LONG_SILENCE = 20
"""A year or more without a claim is suspect if it is also this many times the median wait."""
_TREND_P = 0.02
"""Two trends are tested, so a steady record raises a false alarm about once in 25."""
_LEAST_TREND = 0.1
"""In logs, over the whole record. A smaller change is lost in the forecast's interval."""
_YEAR = pd.Timedelta(days=365.25)


def period_notes(seen: ClaimsExposure, dates: pd.DatetimeIndex | None) -> list[Note]:
    """What is doubtful about the period that the claims are taken to cover."""
    found = []
    if dates is None or seen.years.sum() < _FEW_YEARS:
        why = "With no dates" if dates is None else f"With under {_FEW_YEARS} years of claims"
        note = Note(
            f"{why}, how much their number varies from year to year rests largely on the prior, "
            f"which expects {frequency.SPREAD_MEAN:.0%} beyond chance.",
            code="prior-dominates",
            subject="spread",
        )
        found.append(note)
    if dates is None:
        return found
    return found + _partial_years(seen) + _silence(seen, dates)


def _partial_years(seen: ClaimsExposure) -> list[Note]:
    shares = zip(seen.labels, seen.years, strict=True)
    parts = [f"{year} ({share:.0%})" for year, share in shares if share < _WHOLE_YEAR]
    if not parts:
        return []
    note = Note(
        f"Only part of {' and '.join(parts)} is taken as observed, and claims as even through "
        "the year.",
        code="partial-year",
        advice=_on_period("If the record covers another period, give it with {start} and {end}."),
    )
    return [note]


def _silence(seen: ClaimsExposure, dates: pd.DatetimeIndex) -> list[Note]:
    edges = pd.DatetimeIndex([seen.first, *dates.unique().sort_values(), seen.last])
    waits = np.diff(edges) / _YEAR
    longest = int(waits.argmax())
    usual = np.median(waits[1:-1]) if len(waits) > 2 else np.inf
    if waits[longest] <= max(1.0, _LONG_SILENCE * usual):
        return []
    note = Note(
        f"There is no claim between {edges[longest]:%Y-%m-%d} and {edges[longest + 1]:%Y-%m-%d}, "
        "which counts as time without claims.",
        code="gap-in-claims",
        advice=_on_period(
            "If none were recorded then, choose a period without it by {start} and {end}."
        ),
    )
    return [note]


def _on_period(sentence: str) -> Advice:
    return Advice(
        python=sentence.format(start="start=", end="end="),
        command=sentence.format(start="--from", end="--to"),
    )


def trend_notes(seen: ClaimsExposure, dates: pd.DatetimeIndex, sizes: np.ndarray) -> list[Note]:
    """The model has no trend, so it forecasts a typical year of the record."""
    mostly_seen = seen.years >= 0.5
    # Half a claim is added, so that a year with none has a logarithm.
    rates = (seen.counts[mostly_seen] + 0.5) / seen.years[mostly_seen]
    recent = _on_period("Choose recent years with {start}.")
    in_number = _trend("number of claims", seen.labels[mostly_seen], np.log(rates), recent)

    years = np.asarray((dates - dates.min()) / _YEAR)
    restate = "If prices are the cause, restate the claims at next year's."
    return in_number + _trend("typical claim", years, np.log(sizes), restate)


def _trend(what: str, years: np.ndarray, logs: np.ndarray, advice: str | Advice) -> list[Note]:
    """A note if the least-squares slope of `logs` is both clear and large."""
    if len(years) < _FEW_YEARS or np.ptp(years) < 1:
        return []
    time = years - years.mean()
    logs = logs - logs.mean()
    slope = time @ logs / (time @ time)
    dof = len(time) - 2
    standard_error = np.sqrt(np.sum((logs - slope * time) ** 2) / dof / (time @ time))
    is_clear = abs(slope) > -special.stdtrit(dof, _TREND_P / 2) * standard_error
    if not is_clear or abs(slope) * np.ptp(time) <= _LEAST_TREND:
        return []
    moved, forecast = ("rose", "low") if slope > 0 else ("fell", "high")
    note = Note(
        f"The {what} {moved} by about {abs(np.expm1(slope)):.1%} a year. The forecast is for a "
        f"typical year of the record, and so may be too {forecast} for the next.",
        code="claims-trend",
        subject=what,
        advice=advice,
    )
    return [note]
