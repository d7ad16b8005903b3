"""A backtest's finished tasks, on disk: a header, then one line of JSON per task."""

import json
import os
from pathlib import Path
from typing import Any

from varzoo._version import __version__
from varzoo.data.files.netcdf import FORMAT_VERSION
from varzoo.data.files.writing import StrPath, replacing, writing_to
from varzoo.diagnostics.backtesting.windows import Window
from varzoo.errors import InputError, printable
from varzoo.old_formats import backtests as old_backtests

_LONGEST_HEADER = 10_000
"""In bytes. A header has a few hundred, and another kind of file may be one huge line."""


class Checkpoint:
    """Lines are only ever appended, so an interruption can damage no more than the last."""

    def __init__(self, path: StrPath):
        self._path = Path(path).expanduser()
        self._name = printable(path)
        self._header = self._read_header()

    @property
    def seed(self) -> int | None:
        """The seed of the run that wrote it, for a resumption that gives none."""
        return None if self._header is None else self._header["seed"]

    def resume(self, fingerprint: dict[str, str], seed: int) -> dict[int, list[Window]]:
        """The finished tasks by number. Starts the file if there is none."""
        header = {
            "varzoo_checkpoint": FORMAT_VERSION,
            "varzoo_version": __version__,
            "seed": seed,
            "fingerprint": fingerprint,
        }
        finished = {}
        if self._header is not None:
            self._check_same_run(self._header["fingerprint"], fingerprint)
            finished = self._read_tasks(self._header["varzoo_checkpoint"])
        with replacing(self._path) as temporary:
            temporary.write_text("".join(map(_line, [header, *finished.items()])))
        return finished

    def record(self, number: int, windows: list[Window]) -> None:
        """Add a finished task to the file."""
        with writing_to(self._name), self._path.open("a") as file:
            file.write(_line([number, windows]))
            file.flush()
            os.fsync(file.fileno())

    def _check_same_run(self, theirs: dict[str, str], ours: dict[str, str]) -> None:
        differing = [part for part in ours if theirs.get(part) != ours[part]]
        if differing:
            raise InputError(
                f"The checkpoint {self._name} is from a run with other {' and '.join(differing)}. "
                "Repeat that run, or give another path."
            )

    def _read_tasks(self, version: int) -> dict[int, list[Window]]:
        finished = {}
        for line in self._path.read_bytes().splitlines()[1:]:
            try:
                number, windows = json.loads(line)
            except (ValueError, TypeError):
                continue  # torn by the interruption; the task runs again
            finished[number] = old_backtests.checkpoint_windows(windows, version)
        return finished

    def _read_header(self) -> dict[str, Any] | None:
        if not self._path.exists() or (self._path.is_file() and self._path.stat().st_size == 0):
            return None
        try:
            if not self._path.is_file():  # opening a pipe would wait for ever
                raise ValueError
            with self._path.open("rb") as file:
                header = json.loads(file.readline(_LONGEST_HEADER))
            newer = header["varzoo_checkpoint"] > FORMAT_VERSION
        except (OSError, ValueError, TypeError, KeyError):
            raise InputError(
                f"{self._name} exists and is not a varzoo checkpoint. Give another path."
            ) from None
        if newer:
            raise InputError(f"The checkpoint {self._name} has a newer format. Upgrade varzoo.")
        return header


def _line(value: Any) -> str:
    return json.dumps(value) + "\n"
