"""The codes of notes on books."""

from varzoo.notes.severity import Code

CODES: dict[str, Code] = {}
