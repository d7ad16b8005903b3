"""The account of one reading: what was assumed, what was skipped, what deserves a warning."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, SupportsInt

import pandas as pd

from varzoo.display import counted, when
from varzoo.notes import warn


@dataclass
class Reading:
    """Collects, step by step, what ends up in ``result.attrs["reading"]``.

    Attributes
    ----------
    notes
        Clauses that say what was assumed or changed.
    warnings
        Sentences about what may distort risk.
    skipped
        Rows of the table that were left out, counted by a reason such as "with no value".
    aloud
        Whether the warnings are issued, or only recorded.
    """

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    aloud: bool = True

    def note(self, clause: str) -> None:
        if clause not in self.notes:
            self.notes.append(clause)

    def skip(self, count: SupportsInt, reason: str) -> None:
        if int(count):
            self.skipped[reason] += int(count)

    def attach(self, result: Any, headline: str, index: pd.Index, **facts: Any) -> Any:
        """Describe `result` in its attrs, issue the warnings, and return it."""
        first, last = None, None
        if isinstance(index, pd.DatetimeIndex):
            first, last = when(index[0]), when(index[-1])
            headline += f", {first} to {last}"
        clauses = [f"skipped {counted(n, 'row')} {why}" for why, n in self.skipped.items()]
        details = "; ".join([*self.notes, *(clauses or ["no rows skipped"])])
        result.attrs["reading"] = {
            "summary": f"{headline}. {details[0].upper()}{details[1:]}.",
            **facts,
            "first_date": first,
            "last_date": last,
            "rows_read": len(index),
            "rows_skipped": self.skipped.total(),
            "warnings": list(self.warnings),
        }
        for message in self.warnings if self.aloud else []:
            warn(message)
        return result
