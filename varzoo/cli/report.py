"""`varzoo report`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from varzoo.cli import book, options
from varzoo.cli.files import Writes
from varzoo.cli.models import choose
from varzoo.cli.output import Output
from varzoo.cli.risk import Question
from varzoo.errors import InputError
from varzoo.notes import warn_all

_USUAL_PAGE = Path("report.html")


def report(
    source: options.Source,
    out: Output,
    output: Annotated[
        Path, Option("--output", "-o", help="The page to write."), Writes()
    ] = _USUAL_PAGE,
    names: options.ModelNames = None,
    volatility: options.Volatility = None,
    level: options.Level = 0.99,
    horizon: options.Horizon = 1,
    position: options.Position = None,
    holdings: book.Holdings = None,
    currency: book.Currency = None,
    value: book.Value = None,
    proxy: book.Proxy = None,
    leave_out: book.LeaveOut = None,
    curve: book.Curve = None,
    limit: book.Limits = None,
    benchmark: book.Benchmark = None,
    title: Annotated[str | None, Option(help="The page's heading.")] = None,
) -> None:
    """Write one self-contained page for a risk committee.

    The first --model gives the headline figures. Any others replace the usual rivals.
    """
    from varzoo.data.files.writing import replacing
    from varzoo.models.spec import several
    from varzoo.report.contents import INTERVAL, contents
    from varzoo.report.exposure import Exposure
    from varzoo.report.page import render
    from varzoo.report.summary import summarise

    Question([level], horizon, position, INTERVAL)
    if holdings is not None and position is not None:
        raise InputError("Say what is held in one way: --holdings or --position.")
    source = source.for_model(names, volatility)
    held = book.maybe_book(source, out, holdings, currency, value, proxy, leave_out, curve)
    values = source.read_one(out) if held is None else held.pnl
    first = names[0] if names else None
    others = (names or [])[1:]
    models = {}
    fields: dict[str, Any] = {"model": None, "volatility": None}
    if held is None or values.any():
        lead = choose(first, volatility, values, source.losses, out)
        models = {lead.key: lead.model()} | several(others, volatility)
        fields = lead.fields
    if held is None:
        about = source.options_for(models, out)
        exposure = Exposure.of_series(values, position, source.file, **about)
    else:
        signals = source.signals_for(models, out, held)
        warn_all(held.backtest_notes())
        exposure = Exposure.of_book(held, signals, holdings)
        benchmark = book.benchmark_of(held, source, benchmark)
    if len(models) == 1:  # a command-line name is kept only to tell the user's own choices apart
        models = {model.label: model for model in models.values()}
    out.say("Fitting, checking and backtesting.")
    found = contents(exposure, models, level, horizon, limit, benchmark, **out.run_options)
    page = render(found, title, out.command, lambda note: note.for_command(out.flags))
    with replacing(output) as temporary:
        temporary.write_text(page, encoding="utf-8")
    verdict = summarise(found).sentences
    out.fields |= fields | {"n_observations": len(values), "risk": found.risk}
    out.fields |= {"verdict": " ".join(verdict), "output": str(output)}
    out.text(*verdict)
    out.text(f"Wrote {output}.")
