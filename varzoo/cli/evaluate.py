"""`varzoo evaluate`."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from varzoo.cli import options
from varzoo.cli.backtest import Plot, check_picture, draw
from varzoo.cli.output import Output
from varzoo.data.kind import kind_named
from varzoo.errors import InputError, check_count

if TYPE_CHECKING:
    from varzoo.data.desk.reading import Desk
    from varzoo.diagnostics.evaluation.record import Record

_COLUMN: dict[str, Any] = {"metavar": "<str>"}
"""How the help shows the value of an option that names a column."""


def evaluate(
    source: options.Source,
    out: Output,
    var: Annotated[list[str] | None, Option(**_COLUMN, help="The VaR column. Repeatable.")] = None,
    es: Annotated[list[str] | None, Option(**_COLUMN, help="The ES column. Repeatable.")] = None,
    levels: options.Levels = None,
    made: Annotated[
        bool, Option("--dated-made", help="VaR is dated the day it was made: it is for the next.")
    ] = False,
    horizon: Annotated[
        int | None, Option(help="The rows of profit and loss that each VaR covers. [default: 1]")
    ] = None,
    plot: Plot = None,
) -> None:
    """Test your own VaR, and ES if there is one, against your profit and loss.

    The columns and the level are found from headers such as "PnL" and "VaR 99%". Otherwise name
    them with --column, --var, --es and --level.
    """
    import pandas as pd

    from varzoo.report import desk as judging

    check_picture(plot)
    desk = _read(source, var or [], es or [], levels or [], horizon, made)
    reading = out.fields["reading"] = desk.days.attrs["reading"]
    out.say(reading["summary"])
    own = judging.own_record(desk, horizon or 1)
    out.fields |= _fields(own) | {
        "n_observations": len(own.days),
        "horizon": own.horizon,
        "columns": [{"level": level, **pair._asdict()} for level, pair in desk.columns.items()],
        "tests": pd.concat({at: own.tests(at) for at in own.levels}, names=["level"]),
    }
    out.text(judging.columns_used(desk))
    _show([own], out)
    out.text(*own.sentences())
    found = judging.beside_default(desk, own, out.run_options)
    if isinstance(found, str):
        out.fields["default"] = {"note": found}
        out.text(found)
    else:
        out.fields["default"] = _fields(found.default) | {
            **found.model.spec.fields,
            "first_date": found.default.days.index[0],
            "note": f"{found.setting} {found.ranking}",
            "yours": _fields(found.own),
        }
        out.text(found.setting)
        _show([found.own, found.default], out)
        out.text(found.default.sentences()[0], found.ranking)
    if plot is not None:
        from varzoo.diagnostics.plots.backtests import forecasts
        from varzoo.diagnostics.plots.style import Units

        records = [own] if isinstance(found, str) else [own, found.default]
        about = str(desk.history.name), Units(kind_named(reading["kind"]), desk.per_unit or 1.0)
        draw(plot, own.levels, lambda level, ax: forecasts(records, level, *about, ax), out)


def _read(
    source: options.Source,
    var: list[str],
    es: list[str],
    levels: list[float],
    horizon: int | None,
    made: bool,
) -> Desk:
    from varzoo.data.desk.reading import read_desk
    from varzoo.risk.levels import check_levels

    if source.file is None:
        raise InputError("Give a FILE that holds each day's profit and loss beside its VaR.")
    if (
        source.sample
        or source.signal
        or source.events
        or source.kind not in (None, "pnl", "returns")
    ):
        raise InputError(
            "evaluate takes profit and loss or returns as they stand, in the units of the VaR. "
            "Leave out --sample, --signal, --events and --kind."
        )
    if horizon is not None:
        check_count("horizon", horizon)
    return read_desk(
        source.file,
        column=source.column or [],
        var=var,
        es=es,
        levels=check_levels(levels) if levels else (),
        horizon=horizon,
        made=made,
        losses=source.losses,
        **source.file_options,
    )


def _fields(record: Record) -> dict[str, Any]:
    from varzoo.report.desk import light_level, summary

    fields: dict[str, Any] = {
        "grade": record.grade.grade,
        "direction": record.grade.direction,
        "verdict": "\n".join(record.sentences()),
        "summary": summary(record),
    }
    if record.horizon == 1:
        fields["traffic_light"] = asdict(record.light(light_level(record)))
    return fields


def _show(records: list[Record], out: Output) -> None:
    """A row for each record and level, and the traffic light of the last record."""
    import pandas as pd

    from varzoo.report import desk, prose

    out.table(desk.table(records))
    last = records[-1]
    if last.horizon == 1:
        level = desk.light_level(last)
        out.text(prose.basel(pd.DataFrame([asdict(last.light(level))], [last.name]), level))
