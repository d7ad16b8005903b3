"""The first screen of a report, in plain words and in one unit."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from varzoo.books.book import Book
from varzoo.diagnostics.evaluation.grade import DOUBTFUL_BELOW, FEWEST_EXPECTED, Grade
from varzoo.display import counted
from varzoo.report import prose
from varzoo.report.causes import UNCHANGED, explanation
from varzoo.report.contents import SINCE, Contents
from varzoo.report.exposure import Exposure
from varzoo.risk.levels import percent

Tone = Literal["good", "mixed", "bad", "plain"]

_MISSES = {
    "too bold": "understated the risk",
    "too cautious": "overstated the risk",
    "badly timed": "was exceeded at foreseeable times",
}
"""A grade's directions, in words for a reader who does not know them."""


class Fact(NamedTuple):
    """A question of the first screen, its short answer, and the evidence."""

    key: str
    question: str
    answer: str
    detail: str = ""
    tone: Tone = "plain"


@dataclass(frozen=True)
class Summary:
    """What is `held`, the `meaning` of the two figures, and the `facts` around them."""

    held: str
    meaning: str
    facts: list[Fact]

    @property
    def sentences(self) -> list[str]:
        facts = [f"{fact.question} {fact.answer} {fact.detail}".strip() for fact in self.facts]
        return [self.held, self.meaning, *facts]


def summarise(contents: Contents) -> Summary:
    facts = []
    if contents.fit is not None:
        facts += [_last_year(contents), _why(contents)]
    if contents.has_risk:
        facts.append(_has_held(contents))
    facts += _limits(contents)
    return Summary(_held(contents.exposure), _meaning(contents), facts)


def day(date: pd.Timestamp) -> str:
    return f"{date.day} {date:%b %Y}"


def last_year(exposure: Exposure) -> str:
    """Such as "the last year". Without dates, or with less than a year, it counts rows."""
    whole = exposure.dates is not None and exposure.year < len(exposure.series)
    return "the last year" if whole else f"the last {exposure.periods(exposure.year)}"


def _held(exposure: Exposure) -> str:
    if exposure.book is not None:
        return _book_held(exposure, exposure.book)
    name = exposure.name or "the series"
    dated = "" if exposure.dates is None else f", with data to {day(exposure.dates[-1])}"
    if exposure.position is None:
        rows = exposure.periods(len(exposure.series))
        return exposure.kind.scope.format(name=name, dated=dated, rows=rows)
    size = exposure.write(abs(exposure.position))
    if exposure.kind.two_sided:
        way = "rises" if exposure.short else "falls"
        return f"A position that loses {size} for each unit that {name} {way}{dated}."
    side = "short" if exposure.short else "long"
    return f"A {side} position of {size} in {name}{dated}."


def _book_held(exposure: Exposure, book: Book) -> str:
    text = f"{counted(len(book.lines), 'holding')} worth {exposure.say(book.value)}"
    if book.lines["exposure"].min() < 0:
        text += f" ({book.long_and_short()})"
    text += f", on {day(book.date)}."
    left_out = book.record.beside(book.value)
    if left_out:
        text += f" {left_out}."
    return text


def _noun(exposure: Exposure) -> str:
    return prose.adverse_move(exposure.kind, exposure.position)


def _meaning(contents: Contents) -> str:
    if not contents.has_risk:
        return "The book's value would not have moved on any past day, so it shows no market risk."
    exposure = contents.exposure
    var = contents.amounts.loc[("VaR", contents.level)]
    es = contents.amounts.loc[("ES", contents.level)]
    ahead = exposure.span(contents.horizon)
    if exposure.kind.is_time_series:
        event = f"the {_noun(exposure)} over the next {ahead} exceeds"
    elif contents.horizon == 1:
        event = f"the next {ahead} exceeds"
    else:
        event = f"the next {ahead} total over"
    if math.isfinite(es["predictive"]):
        beyond = f"it averages {exposure.say(es['predictive'])}"
    else:
        median = exposure.say(es["median"])
        beyond = f"its average may be infinite (the middle estimate is {median})"
    return (
        f"The model gives a {_chance(contents.level)} chance that {event} "
        f"{exposure.say(var['predictive'])}. If so, {beyond}."
    )


def _chance(level: float) -> str:
    """The chance of an exception: as "1 in 100" if that is exact, and else in percent."""
    odds = 1 / (1 - level)
    if math.isclose(odds, round(odds)):
        return f"1 in {odds:,.0f}"
    return percent(round(1 / odds, 10))


def _last_year(contents: Contents) -> Fact:
    exposure = contents.exposure
    path = contents.var_path
    question = f"Against {last_year(exposure)}?"
    losses = exposure.loss(-exposure.gains[-exposure.year :])
    rows = exposure.periods(len(losses))
    worst = _largest(exposure, losses)
    if path is None and contents.horizon > 1:
        return Fact("year", question, worst)
    if path is None:
        over = (losses > contents.amounts.at[("VaR", contents.level), "predictive"]).sum()
        return Fact("year", question, f"{over} of {rows} went beyond this VaR.", worst)
    past = path[-1 - exposure.year : -1]
    now = path[-1]
    lower = (past < now).sum()
    higher = (past > now).sum()
    rank = ("Low", "Middling", "High")[int(np.digitize(lower / len(past), [0.25, 0.75]))]
    side = f"lower on {lower:,}" if lower > higher else f"higher on {higher:,}"
    today = "It" if contents.horizon == 1 else f"It is {exposure.write(now)} now, and"
    ranged = f"{today} ranged from {exposure.write(past.min())} to {exposure.write(past.max())}."
    answer = f"{rank}: the {_var(contents)} was {side} of {rows}."
    return Fact("year", question, answer, f"{ranged} {worst}")


def _largest(exposure: Exposure, losses: np.ndarray) -> str:
    """A sentence on the largest of the latest `losses`."""
    which = _noun(exposure)
    if exposure.kind.is_time_series:
        which = f"one-{exposure.period} {which}"
    at = int(losses.argmax()) - len(losses)
    if losses[at] <= 0:
        return f"There was no {which}."
    when = "" if exposure.dates is None else f", on {day(exposure.dates[at])}"
    return f"The largest {which} was {exposure.write(losses[at])}{when}."


def _var(contents: Contents) -> str:
    """What to call the past VaR, which is for one row whatever the headline's horizon."""
    return "VaR" if contents.horizon == 1 else f"one-{contents.exposure.period} VaR"


def _why(contents: Contents) -> Fact:
    exposure = contents.exposure
    path = contents.var_path
    question = "Why has it moved?"
    if path is None:
        return Fact("why", question, "This model does not say.")
    if len(path) <= SINCE + 1:
        return Fact("why", question, "There is too little data to say.")
    before = path[-1 - SINCE]
    now = path[-1]
    change = _relative_change(before, now)
    if abs(change) < UNCHANGED:
        change = 0
        way = "little changed"
    else:
        way = "up" if change > 0 else "down"
    span = exposure.periods(SINCE)
    answer = f"In {span} the {_var(contents)} is {way}, from {exposure.write(before)}."
    if contents.drivers is None:
        return Fact("why", question, answer, "This filter follows the size of recent moves.")
    detail = explanation(contents.drivers, exposure, change)
    return Fact("why", question, answer, detail)


def _relative_change(before: float, now: float) -> float:
    """The change as a share. Unless both are positive, only its direction is kept, as ±1."""
    if min(now, before) > 0:
        return now / before - 1
    return math.copysign(1, now - before)


def _has_held(contents: Contents) -> Fact:
    exposure = contents.exposure
    contest = contents.contest.found
    question = "Has the model held?"
    if contest is None:
        return Fact("held", question, "It is untested.", " ".join(contents.contest.notes), "mixed")
    if contest.own.empty:
        why = "It made no forecast in the backtest."
        return Fact("held", question, "It is untested.", why, "mixed")
    grade = contest.own.grade
    detail = _exceptions(exposure, grade)
    answer, tone = _answer(grade)
    for each in grade.levels:
        if each.level in grade.directions and each.rejected(
            DOUBTFUL_BELOW, ["es_size", "es_bound"]
        ):
            beyond = f"Losses beyond the {percent(each.level)} VaR"
            detail += f" {beyond} averaged {each.es_ratio:.2f} times the ES."
    light = contest.light
    if exposure.period == "day" and light.zone != "green":
        detail += f" Basel's traffic light, for the last {light.days} days, is {light.zone}."
        if tone == "good":
            tone = "mixed"
    if contents.horizon > 1:
        detail += f" Only one-{exposure.period} forecasts were tested."
    return Fact("held", question, answer, detail, tone)


def _exceptions(exposure: Exposure, grade: Grade) -> str:
    """A sentence that counts the exceptions at each level, the highest first."""
    clauses: list[str] = []
    for each in reversed(grade.levels):
        verb = "" if clauses else "was exceeded "
        count = f"{counted(each.exceptions, 'time')} ({round(each.expected, 1):,g} expected)"
        clauses.append(f"the {percent(each.level)} VaR {verb}{count}")
    over = exposure.periods(grade.levels[0].days)
    if exposure.book is not None:
        over += " with today's holdings held fixed"
    return f"Over {over}, {', '.join(clauses[:-1])} and {clauses[-1]}."


def _answer(grade: Grade) -> tuple[str, Tone]:
    if grade.direction is not None:
        at = " and ".join(
            percent(k) for k, way in grade.directions.items() if way == grade.direction
        )
        miss = f"it {_MISSES[grade.direction]} at {at}"
        if grade.grade == "doubtful":
            return f"Doubtful: there are signs that {miss}.", "mixed"
        if grade.direction == "too cautious":
            return f"No, it fails as too cautious: {miss}.", "mixed"
        return f"No: {miss}. Do not rely on these figures.", "bad"
    if grade.missing:
        return f"Doubtful: {grade.missing:,} of its forecasts could not be made.", "mixed"
    if grade.grade != "holds":
        return "Too little data to tell: a wrong model could do as well.", "mixed"
    untested = [percent(e.level) for e in grade.levels if e.expected < FEWEST_EXPECTED]
    if untested:
        tested = [percent(e.level) for e in grade.levels if e.expected >= FEWEST_EXPECTED]
        at = f"Yes at {' and '.join(tested)}; too little data at {' and '.join(untested)}."
        return at, "mixed"
    return "Yes: no miss is beyond chance.", "good"


def _limits(contents: Contents) -> list[Fact]:
    """Only limits that were asked for, since the usual ones may not bind this book."""
    holdings = contents.holdings
    if holdings is None or not holdings.own_limits or holdings.limits.found is None:
        return []
    table = holdings.limits.found
    row = table.iloc[table["used"].argmax()]
    write = contents.exposure.write
    detail = f"{row.name} allows {write(row['allowed'])}, and the risk is {write(row['risk'])}."
    answer, tone = _within_limits(table["status"])
    return [Fact("limits", "Within its limits?", answer, detail, tone)]


def _within_limits(statuses: pd.Series) -> tuple[str, Tone]:
    breaches = (statuses == "breach").sum()
    if breaches:
        return f"No: {breaches} of {len(statuses)} exceeded.", "bad"
    if (statuses == "unknown").any():
        return "Not known: some of its risk is not measured.", "mixed"
    return "Yes.", "good"
