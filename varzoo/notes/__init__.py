"""What varzoo tells a user beside a number. `codes` lists every kind of note."""

from varzoo.notes.issuing import listening, silence, warn, warn_all
from varzoo.notes.note import Advice, Note, gather

__all__ = ["Advice", "Note", "gather", "listening", "silence", "warn", "warn_all"]
