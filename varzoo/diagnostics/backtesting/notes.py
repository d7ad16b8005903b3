"""A backtest's notes: those of its windows counted by code, and any signs of look-ahead."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from varzoo.diagnostics.backtesting.plan import Run
from varzoo.diagnostics.evaluation.inputs import looks_ahead
from varzoo.diagnostics.evaluation.record import Record
from varzoo.errors import printable
from varzoo.inference.summary import MIXING_CODES
from varzoo.notes import Note, gather

_WHAT_HAPPENED = {
    "failed": "failed; the tests leave their days out, and the traffic light counts them as "
    "exceptions",
    "unconverged": "did not converge",
    "ok": "came with a caveat",
}
"""By the status that a note gave its window, worst first."""
_CAUSES = {"window-failed", "window-unconverged", *MIXING_CODES}
"""The codes of the notes that say why a window is not "ok"."""


class _Occurrence(NamedTuple):
    """A note in one window. `status` is "ok" unless this note is why the window is not."""

    window: int
    model: str
    status: str
    note: Note


def window_notes(log: pd.DataFrame) -> list[Note]:
    """One note for each code in the windows, with their count and the first one's words."""
    occurrences = []
    for window, row in enumerate(log.itertuples()):
        for note in row.notes:
            status = row.status if note.code in _CAUSES else "ok"
            occurrences.append(_Occurrence(window, printable(row.model), status, note))
    by_code: dict[str, list[_Occurrence]] = {}
    for each in sorted(occurrences, key=lambda each: list(_WHAT_HAPPENED).index(each.status)):
        by_code.setdefault(each.note.code, []).append(each)
    by_code.pop("look-ahead", None)  # `look_ahead_notes` names every model that did
    return [_counted(alike, len(log)) for alike in by_code.values()]


def _counted(alike: list[_Occurrence], windows: int) -> Note:
    first = alike[0]
    count = len({each.window for each in alike})
    worst = gather(each.note for each in alike)[0]
    one_model = all(each.model == first.model for each in alike)
    # One window may have several notes of a code, as a user's plain sentences all share one.
    alike_in_first = [each.note for each in alike if each.window == first.window]
    words = " ".join(note.replaced(advice="") for note in alike_in_first)
    return first.note.replaced(
        statement=f"{count} of {windows} windows {_WHAT_HAPPENED[first.status]}. The first, of "
        f"{first.model}: {words}",
        context="",
        severity=worst.severity,
        subject=first.model if one_model else "backtest",
    )


def look_ahead_notes(log: pd.DataFrame, records: Mapping[Run, Record]) -> list[Note]:
    """A note on each model that was caught looking ahead, or that seems to."""
    caught = [note for notes in log["notes"] for note in notes if note.code == "look-ahead"]
    suspected = [
        Note(
            f"The VaR of {record.name} rises on the very day of a large return, so it seems to "
            "look ahead. Do not trust its grade or its rank.",
            code="suspected-look-ahead",
            subject=record.name,
        )
        for run, record in records.items()
        if run.horizon == 1 and _seems_to_look_ahead(record)
    ]
    return gather(caught, suspected)


def _seems_to_look_ahead(record: Record) -> bool:
    if record.empty or "event" in record.days:  # a VaR rightly rises on the day of an event
        return False
    return looks_ahead(record.at(record.levels[0]).tested())
