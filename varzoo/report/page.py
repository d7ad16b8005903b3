"""A study as one HTML page that needs no other file, script or network."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from varzoo._version import __version__
from varzoo.books import limits
from varzoo.books.method import method_of
from varzoo.errors import printable
from varzoo.notes import Note, gather
from varzoo.report import book_tables, charts, rivals, summary, tables
from varzoo.report.contents import INTERVAL, SINCE, Contents
from varzoo.risk.levels import percent

_PHONE_CHARACTERS = 32
"""About how many characters of a table fit across a phone, beside its first column."""


def _without_advice(note: Note) -> Note:
    return note.replaced(advice="")


def render(
    contents: Contents,
    title: str | None = None,
    run: str | None = None,
    advise: Callable[[Note], Note] = _without_advice,
) -> str:
    """The page, with the command that was `run` if there was one. All text is escaped.

    `advise` gives a note the advice that the page's maker can follow.
    """
    environment = Environment(
        loader=PackageLoader("varzoo.report", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["crowded"] = _crowded
    environment.filters["advised"] = lambda notes: gather(map(advise, gather(notes)))
    exposure = contents.exposure
    if title is None:
        title = f"Risk report: {exposure.name}" if exposure.name else "Risk report"
    method: Sequence[str] = []
    held_fixed: Sequence[str] = []
    if exposure.book is not None:
        method = method_of(exposure.book.revalued)
        held_fixed = exposure.book.backtest_notes()
    return environment.get_template("page.html").render(
        title=printable(title),
        contents=contents,
        exposure=exposure,
        summary=summary.summarise(contents),
        level=percent(contents.level),
        interval=percent(INTERVAL),
        since=exposure.periods(SINCE),
        tables=tables,
        book_tables=book_tables,
        day=summary.day,
        last_year=summary.last_year,
        descriptions=rivals.DESCRIPTIONS,
        method=method,
        held_fixed=held_fixed,
        run=run,
        not_advice=limits.NOT_ADVICE,
        version=__version__,
        **_charts(contents),
    )


def _crowded(table: pd.DataFrame) -> bool:
    """Whether a phone has no room for the first column beside the others."""
    words = (" ".join([name, *table[name]]).split() for name in table.columns[1:])
    return sum(max(map(len, each)) + 1 for each in words) > _PHONE_CHARACTERS


def _charts(contents: Contents) -> dict[str, Any]:
    exposure = contents.exposure
    year = None
    backtest = None
    if contents.var_path is not None:
        losses = exposure.loss(-exposure.gains[-exposure.year :])
        year = charts.losses_and_var(
            exposure, losses, contents.var_path[-1 - exposure.year :], False
        )
    contest = contents.contest.found
    if contest is not None and not contest.own.empty:
        days = contest.own.at(contents.level)
        losses = exposure.loss(-days.returns)
        var = exposure.loss(days.var)
        backtest = charts.losses_and_var(exposure.tested, losses, var, True)
    shapes = {}
    if exposure.book is not None:
        for name, profile in exposure.book.history.profiles(contents.horizon).items():
            shapes[printable(name)] = charts.profit_profile(*profile)
    return {"year_chart": year, "backtest_chart": backtest, "profiles": shapes}
