"""Notes from before format 4, which were sentences with no code."""

from typing import Any

from varzoo.notes import Note


def upgraded_note(saved: str | dict[str, Any]) -> dict[str, Any]:
    """A note as `Note.to_saved` gives it."""
    if isinstance(saved, str):
        return Note(saved, code="saved-note").to_saved()
    return saved
