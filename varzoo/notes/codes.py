"""Every kind of note, by its code. A released code keeps its name and its meaning."""

from varzoo.notes import codes_backtests, codes_books, codes_data
from varzoo.notes.severity import Code

OWN_PREFIX = "own-"
"""Begins the codes of users' notes, so that no code that varzoo gains later can clash with one."""
OWN_FINDING = "own-finding"

FITS = {
    OWN_FINDING: Code("caution", "model", "A model of your own gave this sentence in `findings`."),
    "saved-note": Code(
        "caution", "file", "The note is from a file that was saved before notes had codes."
    ),
    "chains-disagree": Code("serious", "sampler", "R-hat is too high: the chains have not mixed."),
    "few-effective-draws": Code("caution", "sampler", "The effective sample size is too low."),
}

CODES = codes_data.CODES | FITS | codes_books.CODES | codes_backtests.CODES
