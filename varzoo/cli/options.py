"""The options that commands share, and what they mean."""

import functools
import inspect
import shlex
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import BadParameter, Context, Exit, Option

from varzoo.cli.files import Files, Reads, Writes
from varzoo.cli.output import Output
from varzoo.cli.source import Source
from varzoo.data.text.typed import typed_amount
from varzoo.errors import InputError, printable


def amount_option(text: str) -> Any:
    """An option whose value may be written as 1500000, 1,500,000 or 1.5m."""

    def parse(typed: str) -> float:
        try:
            return typed_amount(typed).value
        except InputError as error:
            raise BadParameter(str(error)) from None

    return Option(parser=parse, metavar="AMOUNT", help=text)


Levels = Annotated[
    list[float] | None,
    Option("--level", metavar="<float>", help="Confidence level, such as 0.99. Repeatable."),
]
Level = Annotated[float, Option(help="Confidence level.")]
Interval = Annotated[float, Option(help="Width of the credible interval.")]
Horizon = Annotated[int, Option(help="Days ahead.")]
Position = Annotated[
    float | None, amount_option("Amount held, negative if short; for levels, money per unit.")
]
Save = Annotated[
    Path | None, Option(help="Save the result as netCDF, for varzoo.load()."), Writes()
]
ModelName = Annotated[str | None, Option(help="A name from `varzoo models`.")]
ModelNames = Annotated[
    list[str] | None,
    Option(
        "--model", metavar="<str>", help="A name from `varzoo models`, or NAME+FILTER. Repeatable."
    ),
]
Volatility = Annotated[str | None, Option(help="Volatility filter: har, gjr, garch, ewma or none.")]
Weights = Annotated[
    str, Option(help="A file of names and weights, 'equal' or 'min-variance'."), Reads()
]


@dataclass(frozen=True)
class Running:
    """How to run and answer."""

    seed: Annotated[int | None, Option(help="Fixes the result.")] = None
    cores: Annotated[int | None, Option(help="The most cores to use.")] = None
    draws: Annotated[
        int | None,
        Option(help="Posterior draws for each chain. [default: 1000, or 250 in a backtest]"),
    ] = None
    json: Annotated[bool, Option("--json", help="Print JSON instead of a table.")] = False
    all_notes: Annotated[
        bool, Option("--all-notes", help="Print the routine notes too, each on its own line.")
    ] = False
    silence: Annotated[
        list[str] | None,
        Option(metavar="CODE", help="Keep one kind of note off standard error. Repeatable."),
    ] = None


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Turn `function(source, out, ...)` into a Typer command with the shared options.

    Typer has no option groups, so the fields of `Source` and `Running` join the signature.
    Before any work, the command refuses to write over a file that it needs.
    """
    own = list(inspect.signature(function, eval_str=True).parameters.values())[2:]
    reading = inspect.signature(Source).parameters
    running = inspect.signature(Running).parameters

    @functools.wraps(function)
    def run(context: Context, **values: Any) -> None:
        files = Files([*reading.values(), *own], values)
        files.check()
        source = Source(**{name: values.pop(name) for name in reading})
        how = Running(**{name: values.pop(name) for name in running})
        out = Output(how.json, how.seed, how.cores, how.draws, how.all_notes, how.silence or ())
        out.command = printable(shlex.join(["varzoo", *(context.obj or [])]))
        out.files = files.named_inputs
        out.flags = {
            flag for each in context.command.params for flag in (*each.opts, *each.secondary_opts)
        }
        with out:
            function(source, out, **values)
        if out.status:
            raise Exit(out.status)

    context = inspect.Parameter("context", own[0].kind, annotation=Context)
    parameters = [context, *own, *running.values(), *reading.values()]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
