"""`varzoo book`, and the holdings of the commands that take them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import varzoo as vz
from varzoo.cli import options
from varzoo.cli.files import Reads, Values, Writes
from varzoo.cli.models import choose
from varzoo.cli.output import Output
from varzoo.cli.risk import Question
from varzoo.cli.source import Source, Usual
from varzoo.data.text.typed import typed_amount
from varzoo.errors import InputError, printable
from varzoo.notes import Note, warn

BREACH = 3
"""The exit status when a limit is exceeded. Bad input is 2."""
UNKNOWN = 4
"""The exit status when no limit is exceeded, but one is not known to be met."""
_OPTIONAL_TABLES = (
    *("sensitivities", "what_if", "worst", "stressed", "shock", "limits", "limits_after_trade"),
    *(f"replay_{number}" for number in range(1, 100)),
)
"""The tables that one run may write and the next may not."""

_HOLDINGS = Option(metavar="FILE", help="What is held: quantities, amounts or weights by asset.")
Holdings = Annotated[str | None, _HOLDINGS, Reads()]
Currency = Annotated[
    str | None, Option(help="The book's currency. [default: that of all lines, or else USD]")
]
Value = Annotated[
    float | None, options.amount_option("The book's net value, if it is held as weights.")
]


def _repeatable(flag: str, metavar: str, text: str) -> Any:
    return Option(flag, metavar=metavar, help=f"{text} Repeatable.")


Limits = Annotated[
    list[str] | None,
    _repeatable("--limit", "<str>", "ucits, sec-18f-4, VaR=50000, ES:0.975:10=5% or VaR=2x."),
]
Proxy = Annotated[
    list[str] | None,
    _repeatable("--proxy", "ASSET=SERIES", "Move a line at its stated value as a series does."),
]
LeaveOut = Annotated[
    list[str] | None, _repeatable("--leave-out", "ASSET", "Measure the book without a line.")
]
Curve = Annotated[
    str | None,
    Option(metavar="FILE", help="Yields by day, to price bonds and give options a rate."),
    Reads(),
]
Benchmark = Annotated[
    str | None, Option(help="For relative limits: a series among the prices, or holdings."), Reads()
]


def _is_earlier_output(path: Path) -> bool:
    from varzoo.report.spreadsheets import tables_at

    return {"notes", "run"} <= tables_at(path, ["notes", "run"]).keys()


def _note_earlier_tables(path: Path, written: list[Path]) -> None:
    """As CSV, a table that was not asked for this time keeps an earlier run's file."""
    from varzoo.display import listed
    from varzoo.report.spreadsheets import tables_at

    found = tables_at(path, _OPTIONAL_TABLES).values()
    stale = [each for each in found if each not in written]
    if stale:
        statement = f"Left from an earlier run, and not of this one: {listed(stale)}."
        warn(Note(statement, code="earlier-tables-remain"))


def _spreadsheets(path: Path, given: Values) -> list[Path]:
    """Every file that --output may make, since as CSV each table has one of its own."""
    from varzoo.report.spreadsheets import files_for

    tables = ["risk", "reconciliation", "components", "groups", "currencies", "sensitivities"]
    tables += [f"replay_{number}" for number, _ in enumerate(given["replay"] or [], 1)]
    if given["trade"]:
        tables.append("what_if")
    if given["stress"]:
        tables += ["worst", "stressed"]
    if given["shock"]:
        tables.append("shock")
    if given["limit"]:
        tables.append("limits")
    if given["limit"] and given["trade"]:
        tables.append("limits_after_trade")
    return files_for([*tables, "pnl", "notes", "run"], path)


def book(
    source: Source,
    out: Output,
    holdings: Annotated[str, _HOLDINGS, Reads()],
    currency: Currency = None,
    value: Value = None,
    proxy: Proxy = None,
    leave_out: LeaveOut = None,
    curve: Curve = None,
    model: options.ModelName = None,
    volatility: options.Volatility = None,
    levels: options.Levels = None,
    horizon: options.Horizon = 1,
    interval: options.Interval = 0.9,
    trade: Annotated[
        list[str] | None,
        _repeatable("--trade", "<str>", "What if: ASSET=QUANTITY, or a file."),
        Reads(),
    ] = None,
    stress: Annotated[
        bool, Option("--stress", help="Add the worst days, and the risk of the worst year.")
    ] = False,
    replay: Annotated[
        list[str] | None, _repeatable("--replay", "FROM:TO", "Replay past days, such as 2020-03.")
    ] = None,
    shock: Annotated[
        list[str] | None,
        _repeatable("--shock", "<str>", "As in SPY=-10%, volatility=50% or curve=100bp."),
    ] = None,
    limit: Limits = None,
    benchmark: Benchmark = None,
    output: Annotated[
        Path | None,
        Option(help="Write the tables to .csv or .xlsx."),
        Writes(_spreadsheets, _is_earlier_output),
    ] = None,
    save: options.Save = None,
) -> None:
    """Risk, components, stress tests and limits of shares, bonds, futures, options and cash.

    FILE holds the prices and exchange rates: one table, or a folder with a file per asset. The
    exit status is 3 if a limit is exceeded, and 4 if one is not known to be met.
    """
    from varzoo.books import limits
    from varzoo.cli.book_answer import Answer
    from varzoo.report import spreadsheets

    question = Question(levels, horizon, None, interval)
    wanted = []
    if limit or benchmark:
        wanted = limits.parse(limit or [], benchmark is not None)
    source = source.for_model(model, volatility)
    held = open_book(source, out, holdings, currency, value, proxy, leave_out, curve)
    question.days = source.forecast_day(held.pnl.index, horizon, out)
    if wanted:
        limits.check(held, wanted)
    scenarios = [held.replay(*_period(each)) for each in replay or []]
    if shock:
        scenarios.append(held.shock(_moves(shock)))
    run = question.fit_options(out, save, *(each.level for each in wanted))
    fit = fit_book(held, source, out, model, volatility, run)
    answer = Answer(fit, question, out)
    answer.risk()
    answer.reconciliation()
    answer.components()
    answer.sensitivities()
    if trade:
        answer.what_if(_trade(trade, source), trade)
    if stress:
        answer.stress()
    answer.scenarios(scenarios)
    if limit:
        answer.limits(limit, benchmark_of(held, source, benchmark))
    out.save(fit, save)
    if output is not None:
        written = spreadsheets.write_tables(answer.tables(), output)
        out.say(f"Wrote {', '.join(map(str, written))}.")
        _note_earlier_tables(output, written)
    out.status = {True: BREACH, None: UNKNOWN, False: 0}[out.fields.get("breach", False)]


def open_book(
    source: Source,
    out: Output,
    holdings: str,
    currency: str | None,
    value: float | None,
    proxy: list[str] | None,
    leave_out: list[str] | None,
    curve: str | None,
) -> vz.Book:
    """Read the book that a command names, and say what it is in routine notes."""
    from varzoo.books.method import method_of
    from varzoo.data.dormancy import USUAL_ROWS
    from varzoo.report.book_tables import SCOPE

    if source.file is None and curve is None:
        raise InputError("Give the prices: one table, or a folder with a file for each asset.")
    others = "sample", "column", "losses", "unit", "simple"
    given = [name for name in others if getattr(source, name)]
    if given or source.kind not in (None, "prices"):
        raise InputError(f"A book is read from prices, so --{(*given, 'kind')[0]} does not apply.")
    lines = _holdings(holdings, source)
    out.routine_as_notes = True
    out.say_routine(Note(lines.reading["summary"], code="holdings-read"))
    own = {
        "value": value,
        "proxy": dict(_proxy(k, lines) for k in proxy or []),
        "leave_out": leave_out,
        "events": source.scheduled(out),
        "curve": curve,
    }
    rows = {"last": USUAL_ROWS} if isinstance(source, Usual) else {}
    prices = None if source.file == curve else source.file
    found = vz.read_book(prices, lines, currency, **own | source.file_options | rows)
    if rows:
        found = _on_traded_days(found, out)
    out.dates = found.pnl.index[0], found.date
    calendar = " ".join([*method_of(found.revalued), SCOPE])
    out.say_routine(Note(calendar, code="revaluation-method"))
    out.fields |= {
        "value": found.value,
        "currency": found.currency,
        "date": found.date,
        "gross": found.revalued.gross,
        "method": calendar,
        "left_out": found.record.beside(found.value) or None,
    }
    return found


def _on_traded_days(book: vz.Book, out: Output) -> vz.Book:
    """The book over the days that the default model fits, said aloud if those are not all."""
    from varzoo.data.dormancy import traded_rows

    days = traded_rows(book.linear_pnl)
    if days >= len(book.revalued.returns):
        return book
    statement = f"Only the last {days:,} days are fitted, unless you choose with --from or --last."
    out.say_routine(Note(statement, code="latest-days-fitted"))
    return book.over_last(days)


def maybe_book(source: Source, out: Output, holdings: str | None, *about: Any) -> vz.Book | None:
    """For the commands in which --holdings is optional. `about` is the rest of `open_book`'s."""
    if holdings is None and any(each is not None for each in about):
        raise InputError(
            "--currency, --value, --proxy, --leave-out and --curve describe a book, so they need "
            "--holdings."
        )
    if holdings is None:
        return None
    return open_book(source, out, holdings, *about)


def benchmark_of(book: vz.Book, source: Source, benchmark: str | None) -> Any:
    from varzoo.books import files

    return files.benchmark_of(book, benchmark, decimal=source.decimal, encoding=source.encoding)


def fit_book(
    book: vz.Book,
    source: Source,
    out: Output,
    model: str | None,
    volatility: str | None,
    run: dict[str, Any],
) -> vz.BookFit[vz.Book]:
    """Fit the model that was asked for, or else the default, said aloud."""
    if model is None and volatility is None and not book.linear_pnl.any():
        out.fields |= {"model": None, "volatility": None}
        return book.fit(**run)
    choice = choose(model, volatility, book.linear_pnl, False, out)
    out.fields |= choice.fields
    signals = source.signals_for({choice.key: choice.model()}, out, book)
    return book.fit(choice.model(), signals=signals, **run)


def _holdings(path: str, source: Source) -> Any:
    from varzoo.books.files import open_holdings

    return open_holdings(path, source.decimal, source.encoding)


def _proxy(spelling: str, statement: Any) -> tuple[str, str]:
    """ASSET=SERIES, where either may hold the sign too, as ES=F does."""
    names = {name.upper() for each in statement.lines["names"] for name in each}
    splits = [(spelling[: k.start()], spelling[k.end() :]) for k in re.finditer("=", spelling)]
    if not splits:
        raise InputError(f"Cannot read '{printable(spelling)}'. Write it as --proxy MYFUND=SPY.")
    asset, series = max(splits, key=lambda pair: pair[0].strip().upper() in names)
    return asset.strip(), series.strip()


def _period(spelling: str) -> list[str]:
    """FROM:TO, or one day, month or year."""
    return re.split(r":|\.\.", spelling, maxsplit=1)


def _pairs(spellings: list[str], example: str, *units: str) -> Iterator[tuple[str, float, str]]:
    """NAME=AMOUNT, as the name, the amount, and "%" if that was a percentage."""
    for spelling in spellings:
        name, _, number = spelling.rpartition("=")
        if not name.strip():
            raise InputError(f"Cannot read '{printable(spelling)}'. Write it as {example}.")
        yield name.strip(), *typed_amount(number, "%", *units)


def _moves(spellings: list[str]) -> dict[str, float]:
    moves = {}
    for name, size, in_percent in _pairs(spellings, "--shock SPY=-10%", "bp"):
        if not in_percent and abs(size) >= 1:
            raise InputError(f"Write the shock to {printable(name)} with a sign: {size:g}%.")
        moves[name] = size / 10_000 if in_percent == "bp" else size
    return moves


def _trade(spellings: list[str], source: Source) -> Any:
    """Quantities, or with a percent sign shares of the net value; or one file of holdings."""
    if len(spellings) == 1 and ("=" not in spellings[0] or Path(spellings[0]).is_file()):
        return _holdings(spellings[0], source)
    return [
        {"asset": name, "weight (fraction)" if in_percent else "quantity": size}
        for name, size, in_percent in _pairs(spellings, "--trade AAPL=100 or --trade SPY=-5%")
    ]
