"""Which options name files, and the check that a command writes over none that it needs.

An option that takes a path carries `Reads` or `Writes` in its annotation, beside Typer's `Option`.
"""

import inspect
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from varzoo.data.files.writing import check_writable, file_identity
from varzoo.errors import InputError, printable

Values = Mapping[str, Any]
"""What a command was given, by the name of the parameter."""

_TABLE_SUFFIXES = frozenset(
    {".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".pq"}
    | {".gz", ".bz2", ".xz", ".zip"}
)
"""The files in a folder of prices that can be read as prices. A report may live among them."""


@dataclass(frozen=True)
class Reads:
    """Marks an option whose value may be the path of an input.

    `packaged` finds the file where the value is only its name, as a sample's is.
    """

    packaged: Callable[[str], Path] | None = None


@dataclass(frozen=True)
class Writes:
    """Marks an option whose value is the path of an output.

    `files` gives all the files that come of that path, where there may be several. `is_earlier`
    tells whether those are an earlier run's, and so no prices, though they lie among prices.
    """

    files: Callable[[Path, Values], list[Path]] | None = None
    is_earlier: Callable[[Path], bool] | None = None


def role_of(parameter: inspect.Parameter) -> Reads | Writes | None:
    """What a parameter's annotation declares, if anything."""
    marks = getattr(parameter.annotation, "__metadata__", ())
    return next((mark for mark in marks if isinstance(mark, Reads | Writes)), None)


class Files:
    """The files that one run of a command reads and writes.

    Attributes
    ----------
    named_inputs
        The files and folders that the user named as inputs, as they were typed.
    """

    def __init__(self, parameters: Iterable[inspect.Parameter], values: Values):
        self.named_inputs: list[str] = []
        self._reads: list[tuple[Reads, str]] = []
        self._outputs: list[Path] = []
        self._earlier_outputs: set[object] = set()
        for parameter in parameters:
            role = role_of(parameter)
            value = values.get(parameter.name)
            if role is None or value is None:
                continue
            if isinstance(role, Reads):
                self._add_inputs(role, value)
            elif role.files is None:
                self._outputs.append(value)
            else:
                files = role.files(value, values)
                self._outputs += files
                if role.is_earlier is not None and role.is_earlier(value):
                    self._earlier_outputs.update(map(file_identity, files))

    def _add_inputs(self, role: Reads, value: str | list[str]) -> None:
        names = [value] if isinstance(value, str) else value
        for name in names:
            self._reads.append((role, name))
            if role.packaged is None and os.path.exists(os.path.expanduser(name)):
                self.named_inputs.append(name)

    def check(self) -> None:
        """Refuse an output that is an input or another output, or that cannot be written."""
        if not self._outputs:
            return
        inputs = dict(self._inputs())
        taken: dict[object, str] = {_identity_of_stream(sys.stdout): "standard output"}
        for path in self._outputs:
            place = _place(path)
            if place is not None and place in inputs:
                raise InputError(
                    f"Writing {printable(path)} would overwrite {inputs[place]}. Give another path."
                )
            if place is not None and place in taken:
                raise InputError(
                    f"Two outputs would go to one file: {taken[place]} and {printable(path)}. "
                    "Give each its own path."
                )
            taken[place] = printable(path)
            check_writable(path)

    def _inputs(self) -> Iterator[tuple[object, str]]:
        """The identity of each file that may be read, and the words for it."""
        for role, name in self._reads:
            path = Path(os.path.expanduser(name))
            if role.packaged is not None:
                yield file_identity(role.packaged(name)), f"the sample {printable(name)}"
            elif name == "-":
                yield _identity_of_stream(sys.stdin), "the file on standard input"
            elif os.path.isdir(path):
                for table in _tables_in(path):
                    identity = file_identity(table)
                    if identity not in self._earlier_outputs:
                        yield identity, f"{printable(table)}, in the folder of prices"
            else:
                yield file_identity(path), f"the input {printable(name)}"


def _tables_in(folder: Path) -> list[Path]:
    with suppress(OSError):  # the reader will say what is wrong
        return [path for path in folder.iterdir() if path.suffix.lower() in _TABLE_SUFFIXES]
    return []


def _place(output: Path) -> object:
    """What all names of one output share, whether it exists yet or not. None for a device."""
    path = os.path.expanduser(output)
    if os.path.exists(path):
        return file_identity(path)
    return os.path.normcase(os.path.realpath(path))


def _identity_of_stream(stream: IO[str] | None) -> tuple[int, int] | None:
    """The identity of the file to which a standard stream is redirected, if it is."""
    with suppress(OSError, ValueError, AttributeError):  # closed, or replaced by another object
        return file_identity(stream.fileno())  # type: ignore[union-attr]
    return None
