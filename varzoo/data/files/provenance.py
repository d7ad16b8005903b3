"""The account of one reading: what was assumed, what was skipped, what deserves a note."""

from collections import Counter
from dataclasses import dataclass, field
from typing import SupportsInt

import pandas as pd

from varzoo.display import counted, when
from varzoo.notes import Note, gather, warn_all


@dataclass
class Reading:
    """Collects, step by step, what ends up in ``result.attrs["reading"]``.

    Attributes
    ----------
    clauses
        Parts of the summary, which say what was assumed or changed.
    notes
        What may distort risk. They are kept under the key "warnings".
    skipped
        Rows of the table that were left out, counted by a reason such as "with no value".
    aloud
        Whether the notes are issued, or only recorded.
    """

    clauses: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    aloud: bool = True

    def mention(self, clause: str) -> None:
        """Add a clause to the summary, unless it is there already."""
        if clause not in self.clauses:
            self.clauses.append(clause)

    def skip(self, count: SupportsInt, reason: str) -> None:
        if int(count):
            self.skipped[reason] += int(count)

    def attach[T: (pd.Series, pd.DataFrame)](
        self, result: T, headline: str, index: pd.Index, **facts: object
    ) -> T:
        """Describe `result` in its attrs, issue the notes, and return it."""
        first = last = None
        if isinstance(index, pd.DatetimeIndex):
            first = when(index[0])
            last = when(index[-1])
            headline += f", {first} to {last}"
        skips: list[str] = [f"skipped {counted(n, 'row')} {why}" for why, n in self.skipped.items()]
        details = "; ".join([*self.clauses, *(skips or ["no rows skipped"])])
        result.attrs["reading"] = {
            "summary": f"{headline}. {details[0].upper()}{details[1:]}.",
            **facts,
            "first_date": first,
            "last_date": last,
            "rows_read": len(index),
            "rows_skipped": self.skipped.total(),
            "warnings": gather(self.notes),
        }
        if self.aloud:
            warn_all(self.notes)
        return result
