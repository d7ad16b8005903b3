"""What varzoo tells a user beside a number. `codes` lists every kind of note."""

from varzoo.notes.issuing import listening, silence, warn, warn_all
from varzoo.notes.note import Advice, Note, gather, subject_of

__all__ = ["Advice", "Note", "gather", "listening", "silence", "subject_of", "warn", "warn_all"]
