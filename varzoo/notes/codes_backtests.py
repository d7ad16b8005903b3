"""The codes of notes on backtests."""

from varzoo.notes.severity import Code

CODES: dict[str, Code] = {}
