"""The codes of notes on data."""

from varzoo.notes.severity import Code

CODES: dict[str, Code] = {}
