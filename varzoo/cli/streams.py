"""Printing to standard output and standard error, either of which may be full or closed."""

import os
import sys
from contextlib import suppress
from typing import IO

from varzoo.errors import InputError, printable


def print_answer(text: str) -> None:
    """Print to standard output. Typer ends the command quietly if the reader has gone."""
    try:
        print(text, flush=True)
    except OSError as error:
        abandon(sys.stdout)
        if isinstance(error, BrokenPipeError):
            raise
        raise InputError(f"Cannot write to standard output: {error.strerror or error}.") from None


def print_aside(text: str) -> None:
    """Print a line to standard error. If that fails, the answer and the status are still given."""
    if sys.stderr is None:  # `print` would take standard output instead
        return
    try:
        print(printable(text), file=sys.stderr, flush=True)
    except OSError:
        abandon(sys.stderr)


def abandon(stream: IO[str]) -> None:
    """Send the rest of a stream nowhere, or Python would try it again at exit, and complain."""
    with suppress(OSError, ValueError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
