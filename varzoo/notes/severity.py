"""How much a note matters, and what a code says of its notes."""

from typing import Literal, NamedTuple

Severity = Literal["serious", "caution", "info"]
SEVERITIES: tuple[Severity, ...] = ("serious", "caution", "info")
"""Worst first. The number is probably wrong; it may be; the note only says what was done."""


class Code(NamedTuple):
    """One kind of note. `subject` serves a note that names none of its own."""

    severity: Severity
    subject: str
    meaning: str
