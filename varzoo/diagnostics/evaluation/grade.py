"""One grade from one rule, with the direction and size of each miss, and the words for them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from varzoo.display import counted
from varzoo.risk.levels import percent

Mark = Literal["holds", "doubtful", "fails", "too little data"]
Direction = Literal["too bold", "too cautious", "badly timed"]

DECISIVE = ("kupiec", "independence", "dynamic_quantile", "es_bound")
"""The tests that can fail a forecast. "es_size" assumes a tail's shape, so it only casts doubt."""
HEEDED = (*DECISIVE, "es_size")
"""The tests that can make a forecast doubtful."""
FAILS_BELOW = 0.01
"""Shared among the levels. Four tests at 1% fail a perfect forecast at most 4% of the time."""
DOUBTFUL_BELOW = 0.05
"""The customary p-value for significance, which is shared among the levels too."""
FEWEST_EXPECTED = 5
"""With fewer exceptions expected, twice the promised rate would more often pass than not."""

_MEANINGS = {
    "too bold": "too bold (it understates risk)",
    "too cautious": "too cautious (it overstates risk)",
    "badly timed": "badly timed (its exceptions can be foreseen)",
}


class Pattern(NamedTuple):
    """What most of the dynamic quantile statistic comes from.

    `cause` is "count", "clusters" or "level". `rates` are those of exceptions shortly after one
    and at other times, or on the days of lower and of higher VaR.
    """

    cause: str
    rates: tuple[float, float] = (np.nan, np.nan)


@dataclass(frozen=True)
class Evidence:
    """How the forecasts at one level fared.

    Attributes
    ----------
    days, exceptions, expected
        The forecasts tested, and how many were exceeded and should have been.
    missing
        Days that had no forecast.
    var_factor, var_factor_interval
        What VaR had to be multiplied by to be exceeded as often as promised, and a 90% confidence
        interval. NaN, or an infinite end, where the sample is too short to say.
    es_ratio
        The mean loss over the mean ES, on the days of exceptions. NaN without either.
    es_unusable
        Days tested whose ES was missing, infinite or not positive.
    p
        The finite-sample p-value of each test that the grade heeds and the sample allows.
    """

    level: float
    days: int
    exceptions: int
    expected: float
    missing: int
    var_factor: float
    var_factor_interval: tuple[float, float]
    es_ratio: float
    es_unusable: int
    p: Mapping[str, float]
    pattern: Pattern

    def rejected(self, below: float, among: Iterable[str] = HEEDED) -> set[str]:
        return {test for test in among if self.p.get(test, 1.0) <= below}

    def direction(self, found: set[str]) -> Direction | None:
        """Which way these rejections point. The count speaks first, then the ES."""
        if "kupiec" in found or ("dynamic_quantile" in found and self.pattern.cause == "count"):
            return "too bold" if self.exceptions > self.expected else "too cautious"
        if found & {"es_bound", "es_size"}:
            return "too bold" if self.es_ratio > 1 else "too cautious"
        return "badly timed" if found else None


@dataclass(frozen=True)
class Grade:
    """The verdict on one series of forecasts, at all of its levels together.

    Attributes
    ----------
    grade
        "holds", "doubtful", "fails" or "too little data".
    directions
        By level, the way it is off, for the levels that earned the grade.
    levels
        The evidence at each level, lowest first.
    """

    grade: Mark
    directions: Mapping[float, Direction]
    levels: tuple[Evidence, ...]

    @property
    def direction(self) -> Direction | None:
        """The most dangerous of `directions`."""
        order: tuple[Direction, ...] = ("too bold", "too cautious", "badly timed")
        return next((way for way in order if way in self.directions.values()), None)

    @property
    def missing(self) -> int:
        """Days that had no forecast."""
        return max(each.missing for each in self.levels)

    def headline(self, name: str) -> str:
        """The grade and its reason, in a sentence or two about `name`."""
        ways = []
        for way, meaning in _MEANINGS.items():
            at = [level for level, found in self.directions.items() if found == way]
            if at:
                ways.append(f"{meaning} at {_listed(at)}")
        short = [each.level for each in self.levels if each.expected < FEWEST_EXPECTED]
        gaps = (
            f"has no forecast, or no outcome, on {counted(self.missing, 'day')}, "
            "which the tests cannot judge "
            "and the traffic light counts as exceptions."
        )
        if ways:
            start = "fails: it is" if self.grade == "fails" else "is doubtful: it may be"
            sentence = f"{name} {start} {', and '.join(ways)}."
            if self.missing:
                sentence += f" It {gaps}"
            return sentence
        if self.missing:
            return f"{name} is doubtful: it {gaps}"
        if self.grade == "holds":
            tested = [each.level for each in self.levels if each.level not in short]
            rest = f" At {_listed(short)} there are too few days to tell." if short else ""
            return f"{name} holds at {_listed(tested)}: no miss is beyond chance.{rest}"
        lowest = self.levels[0].level
        return (
            f"{name} has too little data for a grade: no miss is beyond chance, but a wrong model "
            f"could do as well. It takes {np.ceil(round(FEWEST_EXPECTED / (1 - lowest), 6)):,.0f} "
            f"forecasts at {percent(lowest)}."
        )

    @property
    def details(self) -> list[str]:
        """For each level, a short paragraph on the count, the size of the losses and the timing."""
        below = DOUBTFUL_BELOW / len(self.levels)
        return [
            " ".join(
                filter(
                    None, [_count(each), _size(each, below), _unusable(each), _timing(each, below)]
                )
            )
            for each in self.levels
        ]

    def sentences(self, name: str) -> list[str]:
        """The headline, then the details."""
        return [self.headline(name), *self.details]


def grade(evidence: Iterable[Evidence]) -> Grade:
    """Grade forecasts by the evidence at all their levels: the worst mark that any earns."""
    levels = tuple(sorted(evidence, key=lambda each: each.level))
    steps: list[tuple[Mark, float, tuple[str, ...]]] = [
        ("fails", FAILS_BELOW, DECISIVE),
        ("doubtful", DOUBTFUL_BELOW, HEEDED),
    ]
    for mark, below, tests in steps:
        ways = {at.level: at.direction(at.rejected(below / len(levels), tests)) for at in levels}
        directions = {level: way for level, way in ways.items() if way}
        if directions:
            return Grade(mark, directions, levels)
    if any(each.missing for each in levels):
        return Grade("doubtful", {}, levels)
    enough = levels[0].expected >= FEWEST_EXPECTED
    return Grade("holds" if enough else "too little data", {}, levels)


def _count(each: Evidence) -> str:
    found = (
        f"The {percent(each.level)} VaR was exceeded {counted(each.exceptions, 'time')} in "
        f"{each.days:,}, against {each.expected:,.1f} expected ({_p(each.p['kupiec'])})."
    )
    if not each.var_factor > 0:
        return found
    low, high = each.var_factor_interval
    span = f" (90% interval {low:.2f} to {high:.2f})" if low > 0 and high < np.inf else ""
    return f"{found} A VaR {each.var_factor:.2f} times as large{span} would have been on target."


def _size(each: Evidence, below: float) -> str:
    if np.isnan(each.es_ratio):
        return ""
    p = min(each.p["es_size"], each.p["es_bound"])
    if p <= below:
        meaning = "so ES looks too small" if each.es_ratio > 1 else "so ES looks too large"
    elif p <= DOUBTFUL_BELOW:
        meaning = "which is borderline"
    else:
        meaning = "which chance can explain"
    return f"Losses beyond VaR averaged {each.es_ratio:.2f} times the ES, {meaning} ({_p(p)})."


def _unusable(each: Evidence) -> str:
    if not each.es_unusable:
        return ""
    return f"ES was missing, infinite or not positive on {counted(each.es_unusable, 'day')}."


def _timing(each: Evidence, below: float) -> str:
    sentences = []
    first, second = each.pattern.rates
    if "dynamic_quantile" in each.p:
        why = {
            "count": ", mostly for that count",
            "clusters": f": exceptions came at a rate of {first:.1%} within four forecasts of "
            f"another, and {second:.1%} otherwise",
            "level": f": exceptions came at a rate of {first:.1%} when VaR was below its average, "
            f"and {second:.1%} when above",
        }[each.pattern.cause]
        p = each.p["dynamic_quantile"]
        if p <= below:
            outcome = f"rejects it ({_p(p)}){why}"
        elif p <= DOUBTFUL_BELOW:
            outcome = f"is borderline ({_p(p)}){why}"
        else:
            outcome = f"finds no clear pattern in the exceptions ({_p(p)})"
        sentences.append(f"The dynamic quantile test {outcome}.")
    if "independence" in each.rejected(below):
        sentences.append(
            f"The chance of an exception depended on the day before ({_p(each.p['independence'])})."
        )
    return " ".join(sentences)


def _listed(levels: list[float]) -> str:
    *first, last = map(percent, levels)
    return f"{', '.join(first)} and {last}" if first else last


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"
