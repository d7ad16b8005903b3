"""`write_report`."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from varzoo.books.book import Book
from varzoo.data.files.writing import StrPath, check_not_input, check_writable, replacing
from varzoo.data.kind import KindName
from varzoo.data.observations import Unit
from varzoo.diagnostics.naming import by_name
from varzoo.errors import InputError
from varzoo.models.base import Model
from varzoo.notes import Note, listening, warn_all
from varzoo.report.contents import contents
from varzoo.report.exposure import Exposure
from varzoo.report.page import render


def write_report(
    data: Any,
    path: StrPath = "report.html",
    *,
    position: float | None = None,
    level: float = 0.99,
    horizon: int = 1,
    model: Model | Iterable[Model] | Mapping[str, Model] | None = None,
    signals: Any = None,
    limits: str | Iterable[str] | None = None,
    benchmark: Any = None,
    title: str | None = None,
    kind: KindName = "returns",
    unit: Unit | None = None,
    seed: int | None = None,
    cores: int | None = None,
    events: Any = None,
) -> Path:
    """Write one self-contained HTML page for a risk committee, and return its path.

    It fits the model, and backtests it beside some rivals if there are 100 rows or more. So it
    takes longer than a fit.

    Parameters
    ----------
    data
        A `Book`, or one series: log returns, gains positive and oldest first, unless `kind` says
        otherwise.
    path
        The file to write. An existing file is replaced, unless the data was read from it.
    position
        The money held, negative if short, which puts the page in money. For levels it is the money
        gained when the level rises by 1. None shows returns in percent. A book, losses and profit
        and loss take no position.
    level
        The confidence level of the headline VaR and ES, such as 0.99.
    horizon
        The number of days (rows of the data) that the headline covers.
    model
        A model, a list, or a dict by name. The first gives the headline, and any others replace the
        usual rivals. None takes the default, as `varzoo.fit` does.
    signals
        Positive series by date that help to forecast volatility, as from `read_signals`. None uses
        none for a series, and its own highs and lows for a book.
    events
        The dates of scheduled events such as earnings, past and coming, as from `read_events`. Of
        the built-in models, only the "har" filter reads them. None has no events.
    limits
        For a book: one limit or a list, such as "VaR=50000", "ES:0.975:10=5%" or "ucits".
        `BookFit.limits` explains them. None checks no limit.
    benchmark
        For a book's relative limits: the name of a series among its prices, or holdings. None means
        that no limit is relative.
    title
        The page's heading. None makes one, with the name of the series or of its file.
    kind
        What the data is: "returns", "losses" (positive for a loss), "pnl" (profit and loss in
        money, gains positive) or "levels" (the changes in a yield or spread). A series from
        `read_returns` already says if it is one of the last two.
    unit
        Whether a return of 1% is written 0.01 ("fraction") or 1.0 ("percent"). Only money amounts,
        prices and portfolios depend on it. None takes returns as percent if their mean absolute
        value is over 0.1.
    seed
        Fixes the result. None chooses one at random.
    cores
        The most processor cores to use. None uses all.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> import varzoo as vz
    >>> returns = vz.load_sample("sp500").tail(500)
    >>> models = [vz.Normal(), vz.Historical()]
    >>> path = vz.write_report(returns, "example.html", position=1e6, model=models, seed=1)
    >>> "1,000,000" in path.read_text(encoding="utf-8")
    True
    """
    check_not_input(path, _known_inputs(path, [data, signals, events, benchmark]))
    check_writable(path)
    if not isinstance(data, Book):
        exposure = Exposure.of_series(
            data, position, kind=kind, unit=unit, signals=signals, events=events
        )
    elif events is not None:
        raise InputError("Give a book's events to the Book itself, as in Book(..., events=events).")
    elif position is not None:
        raise InputError("A book's holdings say what is held, so leave out the position.")
    else:
        exposure = Exposure.of_book(data, data.signals if signals is None else signals)
    models = None
    if model is not None:
        models = by_name(model, Model, lambda each: each.label)
    wanted = [limits] if isinstance(limits, str) else list(limits or [])
    heard: list[Note] = []
    try:
        with listening() as heard:
            found = contents(exposure, models, level, horizon, wanted, benchmark, seed, cores)
            page = render(found, title, advise=_for_write_report)
    finally:
        warn_all(map(_for_write_report, heard))
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8")
    return Path(path).expanduser()


def _known_inputs(output: StrPath, arguments: Iterable[Any]) -> list[StrPath]:
    """The files that the arguments are, or that they may have been read from.

    A reader records only the name of its file, so that is sought beside `output` and here.
    """
    paths: list[StrPath] = []
    for each in arguments:
        if isinstance(each, str | os.PathLike):
            paths.append(each)
        name = getattr(each, "attrs", {}).get("reading", {}).get("file")
        if name:
            paths += [name, Path(output).parent / name]
    return paths


def _for_write_report(note: Note) -> Note:
    """The note, without advice that a caller of `write_report` cannot follow.

    The caller chooses the data and the model, and none of the sampler's settings.
    """
    return note.for_call(arguments=())
