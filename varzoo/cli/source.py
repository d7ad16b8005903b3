"""The options that say where a command's data comes from, and the reading of it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Argument, Option

import varzoo as vz
from varzoo.cli.files import Reads
from varzoo.cli.output import Output
from varzoo.data.kind import LOSSES, Kind, kind_of
from varzoo.errors import InputError, printable
from varzoo.notes import Note, warn

_SIGNALS = {"range": "high and low", "open": "open", "volume": "volume", "days ahead": "calendar"}
"""What to call each of the signals that come from a file's own columns and dates."""
_MOST_NAMES = 6
"""The series that an error names, so that it stays one short line."""


def _sample_file(name: str) -> Path:
    from varzoo.data.samples import sample_path

    return sample_path(name)


class _Read(NamedTuple):
    """The values, and the parsed file and series in which their highs and lows can be found."""

    values: Any
    file: Any = None
    panel: Any = None


@dataclass(frozen=True)
class Source:
    """Where the data comes from, and how to read it. Each file is parsed once."""

    file: Annotated[
        str | None,
        Argument(metavar="FILE", help="CSV, Excel or Parquet; - for standard input."),
        Reads(),
    ] = None
    sample: Annotated[
        str | None,
        Option(help="A packaged series instead of a file: sp500, nasdaq or wti."),
        Reads(packaged=_sample_file),
    ] = None
    column: Annotated[
        list[str] | None, Option(metavar="<str>", help="The column to use. Repeatable.")
    ] = None
    start: Annotated[
        str | None, Option("--from", metavar="DATE", help="Use no row before this date.")
    ] = None
    end: Annotated[
        str | None, Option("--to", metavar="DATE", help="Use no row after this date.")
    ] = None
    last: Annotated[int | None, Option(help="Use only this many of the latest rows.")] = None
    signal: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="A series that foretells volatility, such as VIX. Repeatable."),
        Reads(),
    ] = None
    no_signals: Annotated[
        bool,
        Option("--no-signals", help="Use closing prices alone, with no other column or calendar."),
    ] = False
    events: Annotated[
        str | None,
        Option(metavar="FILE", help="Dates of earnings or other scheduled events."),
        Reads(),
    ] = None
    next_day: Annotated[
        str | None, Option(metavar="DATE", help="The next trading day, if it is not the usual one.")
    ] = None
    losses: Annotated[bool, Option("--losses", help="The file holds positive losses.")] = False
    kind: Annotated[
        str | None, Option(help="What the file holds: prices, returns, pnl or levels.")
    ] = None
    unit: Annotated[str | None, Option(help="Returns are in: fraction or percent.")] = None
    simple: Annotated[
        bool | None, Option("--simple/--log", help="Whether the file's returns are simple or log.")
    ] = None
    sheet: Annotated[str | None, Option(help="The sheet of a workbook.")] = None
    dayfirst: Annotated[
        bool | None, Option("--dayfirst/--monthfirst", help="How to read 01/02/2024.")
    ] = None
    decimal: Annotated[str | None, Option(help="The decimal mark: . or ,")] = None
    encoding: Annotated[str | None, Option(help="The text encoding, such as cp1252.")] = None

    @property
    def file_options(self) -> dict[str, Any]:
        """The keyword arguments that every reader takes."""
        names = "sheet", "dayfirst", "decimal", "encoding", "start", "end", "last"
        return {name: getattr(self, name) for name in names}

    @property
    def kind_read(self) -> Kind:
        """The kind of the values that `read` returns."""
        return LOSSES if self.losses else kind_of(self._read.values)

    @property
    def unit_options(self) -> dict[str, Any]:
        """What `fit` and `backtest` must be told of the values that `read` returns."""
        if self.kind_read.is_return:
            return {"kind": self.kind_read, "unit": "fraction"}
        return {"kind": self.kind_read}

    def options_for(self, models: Mapping[str, "vz.Model"], out: Output) -> dict[str, Any]:
        """The `unit_options`, with the signals and events for these models."""
        known = {"signals": self.signals_for(models, out), "events": self.scheduled(out)}
        return self.unit_options | known

    def scheduled(self, out: Output) -> Any:
        """The table of --events, said aloud, or None."""
        from varzoo.data.events.dummies import NEXT_DAY

        if self.events is None:
            return None
        try:
            events = vz.read_events(self.events, dayfirst=self.dayfirst)
        except InputError as error:
            raise InputError(f"--events {printable(self.events)}: {error}") from None
        out.say_routine(Note(events.attrs["reading"]["summary"], code="events-read"))
        events.attrs[NEXT_DAY] = self.next_day
        return events

    def forecast_day(self, index: Any, horizon: int, out: Output) -> list[str]:
        """A sentence on which days the forecast is for, if the rows are days."""
        from varzoo.data.events.calendar import coming_days, daily_dates
        from varzoo.display import when

        days = None if self.losses else daily_dates(index)
        if days is None:
            out.fields["forecast_date"] = None
            return []
        coming = coming_days(days, horizon, self.next_day)
        out.fields["forecast_date"] = coming[0]
        span = " to ".join(dict.fromkeys(map(when, coming[[0, -1]])))
        return [f"The forecast is for {span}."]

    def for_model(self, *named: object) -> "Source":
        """If no model is `named`, and no rows are, this with the default model's rows."""
        if any(named) or self.start is not None or self.last is not None:
            return self
        return Usual(**{field.name: getattr(self, field.name) for field in fields(self)})

    def signals_for(
        self, models: Mapping[str, "vz.Model"], out: Output, book: "vz.Book | None" = None
    ) -> Any:
        """The file's or the book's ranges and each --signal, said aloud, if a model reads them."""
        from varzoo.contract.protocol import SIGNALS
        from varzoo.data.signals import joined, signals_beside

        readers = [name for name, model in models.items() if SIGNALS in model.reads]
        if self.no_signals or not readers:
            why = "--no-signals turns all signals off"
            if self.signal and not self.no_signals:
                why = f"only the har filter and sv read signals, and not {', '.join(models)}"
            if self.signal:
                warn(Note(f"--signal is not used: {why}.", code="signal-option-ignored"))
            return None
        who = "" if readers == list(models) else f" for {', '.join(readers)}"
        own = self._own_signals(book, who, out)
        index = self._read.values.index if book is None else book.pnl.index
        outside = {
            name: signals_beside(index, name, dayfirst=self.dayfirst, decimal=self.decimal)
            for name in dict.fromkeys(self.signal or [])
        }
        for name, frame in outside.items():
            statement = f"Using the signal in {name}{who}. {frame.attrs['reading']['summary']}"
            out.say_routine(Note(statement, code="signals-used", subject=name))
        signals = joined(own, outside)
        names = [] if signals is None else signals.columns.get_level_values(-1)
        out.fields["signals"] = list(dict.fromkeys(names))
        return signals

    def _own_signals(self, book: "vz.Book | None", who: str, out: Output) -> Any:
        """The signals in the file's or the book's own prices and dates, said aloud, or None."""
        from varzoo.data.signals import own_signals

        if book is not None:
            own = book.all_signals(self.next_day)
        elif self._read.file is not None:
            values, file, panel = self._read
            own = own_signals(file, panel, values, self.next_day)
        else:
            own = None
        if own is None:
            return None
        whose = "file's" if book is None else "lines'"
        what = ", ".join(_SIGNALS[name] for name in own.columns.get_level_values(-1).unique())
        statement = f"Using the {whose} {what}{who} (--no-signals turns that off)."
        if book is None:
            statement += " " + own.attrs["reading"]["summary"]
        out.say_routine(Note(statement.strip(), code="signals-used"))
        return own

    def read(self, out: Output) -> Any:
        """The returns, amounts or losses, as a Series or, for several assets, a DataFrame."""
        values = self._read.values
        out.say(values.attrs["reading"]["summary"])
        out.fields["reading"] = values.attrs["reading"]
        return values

    def read_one(self, out: Output) -> Any:
        """As `read`, for a command that takes only one series."""
        values = self.read(out)
        if values.ndim > 1:
            names = ", ".join(map(printable, values.columns[:_MOST_NAMES]))
            if values.shape[1] > _MOST_NAMES:
                names += ", ..."
            raise InputError(
                f"The file holds {values.shape[1]} series ({names}). "
                "Choose one with --column, or use `varzoo portfolio`."
            )
        return values

    @cached_property
    def _read(self) -> _Read:
        from varzoo.data.returns import returns_in, usual_returns
        from varzoo.data.samples import titled
        from varzoo.data.tables.series_file import SeriesFile

        reader = usual_returns if isinstance(self, Usual) else returns_in
        if (self.file is None) == (self.sample is None):
            raise InputError("Give either a FILE or --sample NAME, such as --sample sp500.")
        if self.losses and (self.kind or self.unit or self.simple):
            raise InputError("--losses does not go with --kind, --unit or --simple.")
        if self.file is None:
            rest = replace(self, start=None, end=None, last=None, signal=None, no_signals=False)
            if replace(rest, events=None, next_day=None) != type(self)(sample=self.sample):
                raise InputError("--sample takes none of the options for reading a file.")
            file = SeriesFile.open(_sample_file(str(self.sample)), **self.file_options)
            values, panel = reader(file, None, "prices", None, None)
            return _Read(titled(values, str(self.sample)), file, panel)
        column: Any = self.column or None
        if self.losses:
            return _Read(vz.read_losses(self.file, column=column, **self.file_options))
        file = SeriesFile.open(self.file, **self.file_options)
        values, panel = reader(file, column, self.kind, self.unit, self.simple)
        return _Read(values, file, panel)


class Usual(Source):
    """A source that gives the default model its rows: the latest, and none of a dormant past."""
