"""The `varzoo` command. Nothing heavy is imported until a command runs, so `--help` is instant."""

import atexit
import errno
import gc
import sys
from typing import Annotated

import typer

from varzoo._version import __version__
from varzoo.cli import backtest, book, claims, compare, evaluate, models, portfolio, report, risk
from varzoo.cli.options import command
from varzoo.cli.streams import abandon, print_answer, print_aside
from varzoo.errors import InputError

BAD_INPUT = 2
"""The exit status for bad input and for a failed write. Typer gives it for a bad option too."""
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
"""A full disk, an exhausted quota, and a limit on the size of files."""

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for function in (
    risk.risk,
    compare.compare,
    backtest.backtest,
    evaluate.evaluate,
    book.book,
    claims.claims,
    portfolio.portfolio,
    report.report,
):
    app.command()(command(function))
app.command()(models.models)


def _print_version(wanted: bool) -> None:
    if wanted:
        print_answer(f"varzoo {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Value-at-Risk and expected shortfall from a price file, and how sure they are."""


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input prints its cause and exits with status 2."""
    if arguments is None:
        # This process is ours. Collecting garbage while the libraries load, and again on the way
        # out, would take a fifth of a short command's time.
        gc.set_threshold(1_000_000)
        atexit.register(gc.freeze)
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    typed = sys.argv[1:] if arguments is None else arguments
    try:
        app(arguments, prog_name="varzoo", obj=typed)
    except InputError as error:
        for line in f"Error: {error}".splitlines():
            print_aside(line)
        sys.exit(BAD_INPUT)
    except OSError as error:  # from a library's own writing, as of the help
        if error.errno not in _NO_ROOM:
            raise
        abandon(sys.stdout)
        print_aside(f"Error: Cannot write {error.filename or 'the output'}: {error.strerror}.")
        sys.exit(BAD_INPUT)
