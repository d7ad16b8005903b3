"""The books of earlier formats."""

from typing import Any

import numpy as np

from varzoo.old_formats.notes import upgraded_note

ESTIMATORS = {"format 2": (np.resize, np.ones_like)}
"""By name, a book's `backfill_noise` and `day_weights`. Format 2 repeated a line's own residuals
as its noise, and took correlations never to change, so that every day had the same weight."""


def upgraded_book(about: dict[str, Any]) -> dict[str, Any]:
    """A book's JSON, with the entries that later formats added."""
    # Format 2 held only shares and cash, and left nothing out.
    kinds = ["share" if series else "cash" for series in about["lines"]["series"]]
    columns = {"kind": kinds, "factor": 1.0, "terms": "", "stated": np.nan}
    # Format 3 wrote "looped": True for a book that it had opened from format 2.
    estimators = "format 2" if about.get("looped", True) else "format 3"
    added = {"left_out": [], "unexplained": 0.0, "estimators": estimators}
    upgraded = {
        "lines": columns | about["lines"],
        "notes": [upgraded_note(note) for note in about["notes"]],
    }
    return added | about | upgraded
