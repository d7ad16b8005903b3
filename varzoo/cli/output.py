"""One command's conversation with the user: the answer on standard output, all else on error."""

from __future__ import annotations

import json
import math
import shutil
import sys
import textwrap
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, Self

import varzoo as vz
from varzoo._compiling import on_first_compilation
from varzoo._version import __version__
from varzoo.cli.streams import print_answer, print_aside
from varzoo.errors import VarzooWarning, check_count, printable
from varzoo.notes import Note, gather, listening, warn
from varzoo.notes.issuing import check_codes

if TYPE_CHECKING:
    from pathlib import Path

    import pandas as pd

    from varzoo.results.result import Result

_TOLD_AT_ONCE = {"no-workers"}
"""The codes of the notes that matter only while the user waits."""
_WIDEST_TERMINAL = 100
"""Text is wrapped at this many columns at most, as the help is."""
_UNWRAPPED = 10_000
"""A width that no paragraph reaches, so that in a file each is one line for grep."""


class Output:
    """Gathers a command's answer, and prints it as text or as JSON when the command succeeds.

    The notes that are issued meanwhile go to standard error when it ends, however it ends.

    Attributes
    ----------
    fields
        The JSON object.
    run_options
        The seed, the cores and any draws, as `fit` and `backtest` take them.
    command, files, dates
        What was typed, the files that it read, and the first and last day that were used.
    flags
        The running command's flags, which are all that a note's advice may name.
    heard
        The notes so far, as they were issued.
    routine_as_notes
        Whether `say_routine` issues notes, which fold into one line.
    status
        The exit status of a command that answers.
    """

    def __init__(
        self,
        as_json: bool,
        seed: int | None,
        cores: int | None,
        draws: int | None = None,
        all_notes: bool = False,
        silenced: Collection[str] = (),
    ):
        from varzoo.inference.sampling import FEWEST_DRAWS, choose_seed

        check_codes(silenced)
        self.run_options: dict[str, Any] = {"seed": choose_seed(seed), "cores": cores}
        if draws is not None:
            self.run_options["draws"] = check_count("--draws", draws, FEWEST_DRAWS)
        self.seed_given = seed is not None
        self.fields: dict[str, Any] = {}
        self.command = "varzoo"
        self.files: list[str] = []
        self.dates: tuple[Any, Any] | None = None
        self.flags: Collection[str] = ()
        self.heard: list[Note] = []
        self.routine_as_notes = False
        self.status = 0
        self._as_json = as_json
        self._all_notes = all_notes
        self._silenced = silenced
        self._context = ExitStack()
        self._blocks: list[str] = []

    def __enter__(self) -> Self:
        self.heard = self._context.enter_context(listening())
        self._hear_warnings()
        message = (
            "Compiling code that this command needs, which can take a minute. It is cached where "
            "possible; another model or command may need more."
        )
        self._context.enter_context(on_first_compilation(lambda: self.say(message)))
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        self._context.close()
        self._print_notes()
        if error is None:
            print_answer(self._json() if self._as_json else self._text())

    @property
    def notes(self) -> list[Note]:
        """The notes so far: worst first, each once, and with advice for this command."""
        return gather(note.for_command(self.flags) for note in self.heard)

    def run(self) -> dict[str, Any]:
        """All that it takes to get the same answer again."""
        reading = self.fields.get("reading", {})
        first, last = plain(self.dates or (reading.get("first_date"), reading.get("last_date")))
        dates = {"first_date": first, "last_date": last}
        ran = {"command": self.command, "files": self.files}
        return ran | dates | {"release": __version__, "seed": self.run_options["seed"]}

    def signature(self) -> str:
        """The same in a sentence."""
        run = self.run()
        days = ""
        if run["last_date"]:
            days = f", on data from {run['first_date']} to {run['last_date']}"
        return f"Made by varzoo {__version__} with seed {run['seed']}{days}: {self.command}"

    def say(self, message: str) -> None:
        """Tell the user something at once, outside the answer."""
        print_aside(message)

    def say_routine(self, note: Note) -> None:
        """Say what was read or chosen: at once, or as a note if the command has much to say."""
        if self.routine_as_notes:
            warn(note)
        else:
            self.say(note)

    def save(
        self, result: Result | vz.BookFit[Any] | vz.Backtest, path: Path | None, what: str = "fit"
    ) -> None:
        if path is not None:
            result.save(path)
            self.say(f"Saved the {what} to {path}.")

    def text(self, *paragraphs: str) -> None:
        """Add paragraphs to the answer."""
        width = _UNWRAPPED
        if sys.stdout is not None and sys.stdout.isatty():
            width = min(shutil.get_terminal_size().columns, _WIDEST_TERMINAL)
        self._blocks.append("\n".join(textwrap.fill(printable(p), width) for p in paragraphs))

    def table(self, table: pd.DataFrame) -> None:
        """Add a table to the answer. Its cells are text already."""
        self._blocks.append(aligned([table.columns, *table.to_numpy()]))

    def _json(self) -> str:
        notes = self.notes
        shared = {
            "seed": self.run_options["seed"],
            "notes": notes,
            "note_details": [note.details() for note in notes],
            "run": self.run(),
        }
        return json.dumps(plain(self.fields | shared), indent=2)

    def _text(self) -> str:
        self.text(self.signature())
        self._blocks.insert(1, self._blocks.pop())  # under the headline
        return "\n" + "\n\n".join(self._blocks)

    def _hear_warnings(self) -> None:
        """Take in the notes that come as warnings, as those of another thread do."""
        self._context.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always", VarzooWarning)
        show_as_usual = warnings.showwarning

        def show(message: Warning | str, *where: Any, **more: Any) -> None:
            if not isinstance(message, VarzooWarning):
                show_as_usual(message, *where, **more)
                return
            (note,) = gather([message.note])
            self.heard.append(note)
            if note.code in _TOLD_AT_ONCE and note.code not in self._silenced:
                self.say(_line(note.for_command(self.flags)))

        warnings.showwarning = show

    def _print_notes(self) -> None:
        """Print the notes worst first, with two or more routine ones folded into a line."""
        left_out = {*self._silenced, *_TOLD_AT_ONCE}
        notes = [note for note in self.notes if note.code not in left_out]
        routine = [note for note in notes if note.severity == "info"]
        folded = len(routine) > 1 and not self._all_notes
        for note in notes:
            if not (folded and note.severity == "info"):
                self.say(_line(note))
        if folded:
            codes = ", ".join(dict.fromkeys(note.code for note in routine))
            self.say(
                f"Note: {len(routine)} routine notes, which --all-notes shows. [info: {codes}]"
            )


def _line(note: Note) -> str:
    return f"Note: {note.tagged()}"


def aligned(rows: Iterable[Iterable[Any]], pad: Callable[[str, int], str] = str.rjust) -> str:
    """Rows of cells in columns, the first to the left and the rest padded by `pad`."""
    cells = [[printable(cell) for cell in row] for row in rows]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    return "\n".join(
        "  ".join([row[0].ljust(first), *map(pad, row[1:], widths)]).rstrip() for row in cells
    )


def plain(value: Any) -> Any:
    """Strict JSON: a table becomes a list of rows, and an infinity or NaN becomes null."""
    if hasattr(value, "reset_index"):
        return plain(value.reset_index().to_dict("records"))
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "item"):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if hasattr(value, "isoformat"):
        return value.isoformat().removesuffix("T00:00:00")
    if value is None or isinstance(value, str | int):
        return value
    return str(value)
