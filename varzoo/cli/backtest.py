"""`varzoo backtest`."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import varzoo as vz
from varzoo.cli import book, options
from varzoo.cli.files import Reads, Writes
from varzoo.cli.models import choose
from varzoo.cli.output import Output
from varzoo.cli.portfolio import read_weights
from varzoo.data.kind import PNL, kind_of
from varzoo.errors import InputError, printable
from varzoo.notes import warn_all

Plot = Annotated[Path | None, Option(help="Draw returns, VaR and exceptions to a file."), Writes()]

_USUAL_LEVELS = (0.975, 0.99)
"""Basel's levels for ES and for VaR."""
_CONNECT_SECONDS = 10
"""How long to wait for a Dask scheduler before taking its address to be wrong."""


def backtest(
    source: options.Source,
    out: Output,
    names: options.ModelNames = None,
    volatility: options.Volatility = None,
    levels: options.Levels = None,
    horizons: Annotated[
        list[int] | None, Option("--horizon", metavar="<int>", help="Days ahead. Repeatable.")
    ] = None,
    window: Annotated[
        int | None, Option(help="Days in each fit. [default: 1000, or half of a shorter file]")
    ] = None,
    refit_every: Annotated[int, Option(help="Days between fits.")] = 20,
    expanding: Annotated[bool, Option("--expanding", help="Fit to all days so far.")] = False,
    weights: Annotated[
        str | None,
        Option(help="Test a portfolio: a weights file, 'equal' or 'min-variance'."),
        Reads(),
    ] = None,
    holdings: book.Holdings = None,
    currency: book.Currency = None,
    value: book.Value = None,
    proxy: book.Proxy = None,
    leave_out: book.LeaveOut = None,
    curve: book.Curve = None,
    position: options.Position = None,
    plot: Plot = None,
    save: options.Save = None,
    checkpoint: Annotated[
        Path | None, Option(help="Record progress here, and resume from it."), Writes()
    ] = None,
    scheduler: Annotated[str | None, Option(help="The address of a Dask scheduler.")] = None,
) -> None:
    """Forecast each day from the days before it, and test the forecasts."""
    import pandas as pd

    from varzoo.data.profit import position_profit
    from varzoo.diagnostics.backtesting.plan import default_window
    from varzoo.models.spec import ModelSpec, several
    from varzoo.models.volatility.filtered import seen_from

    check_picture(plot)
    if sum(given is not None for given in (weights, holdings, position)) > 1:
        raise InputError("Say what is held in one way: --weights, --holdings or --position.")
    held = book.maybe_book(source, out, holdings, currency, value, proxy, leave_out, curve)
    values = source.read(out) if held is None else held.pnl[held.real_days]
    if position is not None:
        values = position_profit(values, source.kind_read, position)
    elif kind_of(values).two_sided:
        out.say("This tests the risk of a fall. For that of a rise, pass --position -1.")
    if window is None:
        window = default_window(values)
    schedule: dict[str, Any] = {
        "window": window,
        "refit_every": refit_every,
        "levels": levels or _USUAL_LEVELS,
        "horizon": horizons or 1,
        "expanding": expanding,
        "checkpoint": checkpoint,
    }
    if held is not None and held.has_options:
        out.text(held.headline())
        refused = {"volatility": volatility, "scheduler": scheduler}  # by name, if they are given
        result = held.backtest(names, **schedule, **refused, **out.run_options)  # type: ignore[arg-type]
        return _finish(result, len(values), save, plot, out)
    if not names:
        default = choose(None, volatility, values.tail(window), source.losses, out)
        names = [default.key, "historical"]
        volatility = None
    if weights is None:
        models = several(names, volatility)
    else:
        shares = read_weights(weights, out, list(map(str, pd.DataFrame(values))))
        choices = [ModelSpec.of(name, volatility) for name in names]
        models = {choice.key: vz.Portfolio(choice.panel_model(), shares) for choice in choices}
    if held is not None:
        values = held.observed(source.signals_for(models, out, held), real=True)
        about = {}
        warn_all(held.backtest_notes())
        out.text(held.headline())
    else:
        about = source.options_for(models, out)
    if position is not None:
        side = 1 if position > 0 else -1
        models = {name: seen_from(side, model, about["kind"]) for name, model in models.items()}
        about |= {"kind": PNL, "unit": None}
    if checkpoint is not None and not out.seed_given:
        out.run_options["seed"] = None  # the checkpoint's own, if it has one
    with _connect(scheduler) as client:
        result = vz.backtest(models, values, client=client, **schedule, **about, **out.run_options)
    return _finish(result, len(values), save, plot, out)


def _finish(
    result: vz.Backtest, rows: int, save: Path | None, plot: Path | None, out: Output
) -> None:
    out.run_options["seed"] = result.settings.seed
    out.save(result, save, "backtest")
    if plot is not None:
        panels = list(dict.fromkeys(run[1:] for run in result.records))
        draw(plot, panels, lambda panel, ax: result.select(None, *panel).plot(ax=ax), out)
    out.fields |= {"n_observations": rows, "settings": asdict(result.settings)}
    _answer(result, out)


def _answer(result: vz.Backtest, out: Output) -> None:
    from varzoo.report import prose

    levels = sorted(result.settings.levels)
    out.fields |= {"summary": [], "tests": [], "verdict": result.verdict()}
    out.fields["grades"] = result.grades()
    for level in levels:
        summary = result.summary(level)
        out.fields["summary"] += summary.assign(level=level).reset_index().to_dict("records")
        out.fields["tests"] += result.tests(level, flat=True).assign(level=level).to_dict("records")
        out.text(result.headline(level))
        out.table(prose.backtest_table(summary))
    if 0.99 in levels and 1 in result.settings.horizons:
        lights = out.fields["traffic_light"] = result.traffic_light()
        out.text(prose.basel(lights))
    out.text(*out.fields["verdict"].splitlines())


def check_picture(path: Path | None) -> None:
    """Refuse a name that no plot can be saved under, before any work is done."""
    if path is None:
        return
    from matplotlib.backend_bases import FigureCanvasBase

    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(
            f"--plot needs a name ending in .png, .svg or .pdf, not {printable(path)}."
        )


def draw[T](path: Path, panels: Sequence[T], each: Callable[[T, Any], Any], out: Output) -> None:
    """Save a figure on whose axes `each` has drawn the panels, one above another."""
    from matplotlib.figure import Figure

    from varzoo.data.files.writing import replacing

    figure = Figure(figsize=(10, 4 * len(panels)), layout="constrained")
    for ax, panel in zip(figure.subplots(len(panels), squeeze=False).flat, panels, strict=True):
        each(panel, ax)
    figure.supxlabel(
        textwrap.fill(out.signature(), 180), fontsize=6, color="grey", parse_math=False
    )
    with replacing(path) as temporary:
        picture = io.BytesIO()  # not every format's writer survives a full disk
        figure.savefig(picture, format=path.suffix[1:].lower(), dpi=120)
        temporary.write_bytes(picture.getbuffer())
    out.say(f"Drew {path}.")


def _connect(address: str | None) -> AbstractContextManager[Any]:
    if address is None:
        return nullcontext()
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install varzoo with its 'dask' extra.") from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach the Dask scheduler: {printable(error)}") from None
