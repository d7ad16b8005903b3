"""Whether an event comes before a day's close or after it."""

import re

from varzoo.data.text.spellings import hour_of_day
from varzoo.data.text.vocabulary import fold
from varzoo.display import quoted
from varzoo.errors import InputError

BEFORE = "before"
AFTER = "after"
CLOSES = 16
"""The hour from which an announcement is after the close, by the clock that it is written in."""

_CLOCK = re.compile(r"(\d\d?)(?=:|\s?[ap]\.?m)(?::\d\d){0,2}(?:\.\d+)?\s?(?:([ap])\.?m\.?)?\s?(.*)")
_BEHIND_NEW_YORK = {"c": 1, "m": 2, "p": 3}
"""The hours by which Central, Mountain and Pacific time trail that of the US exchanges."""
_UNIVERSAL = re.compile(r"z|utc|gmt|[+-]00(:?00)?")
_WORDS = {
    "": r"^[-?]*$|unknown|\btb[ad]\b|\btns\b|\btas\b|not.supplied|^n/?a$",
    BEFORE: r"before|\bbmo\b|\bpre|^a\.?m\.?$|morning|during|\bdmh\b|intraday|after.*open",
    AFTER: r"after(?!noon)|\bamc\b|\bpost|^p\.?m\.?$|evening",
}


def timing_of(cell: str) -> str:
    """BEFORE, AFTER or "", from words or a time of day. Of several words, the first counts."""
    spelt = fold(cell).strip()
    clock = _CLOCK.fullmatch(spelt)
    if clock:
        return _timing_by_clock(clock)
    hits = []
    for rank, (timing, pattern) in enumerate(_WORDS.items()):
        found = re.search(pattern, spelt)
        if found:
            hits.append((found.start(), rank, timing))
    if not hits:
        raise InputError(
            f"An event's time cannot be {quoted(cell)}. Write before, after, or nothing."
        )
    return min(hits)[-1]


def _timing_by_clock(clock: re.Match[str]) -> str:
    """The hour of midnight is what a date with no time is given, so it says nothing."""
    hour = hour_of_day(int(clock[1]), clock[2])
    american = re.fullmatch(r"([cmp])[sd]?t", clock[3])
    if american:
        hour += _BEHIND_NEW_YORK[american[1]]
    if hour == 0:
        return ""
    return AFTER if hour >= CLOSES else BEFORE


def check_local(cells: list[str]) -> None:
    """Refuse times that are all universal, which do not say when the market closed."""
    tails = (re.search(r"(?<!\d)(?<!:)\d\d?:\d\d.*", fold(cell)) for cell in cells)
    clocks = (_CLOCK.fullmatch(tail[0]) for tail in tails if tail)
    zones = [clock[3] for clock in clocks if clock and int(clock[1])]
    if zones and all(map(_UNIVERSAL.fullmatch, zones)):
        raise InputError(
            "The events' times are in UTC, which does not say whether the market had closed. "
            "Write them by the market's own clock with no zone, or give a column 'when' of before "
            "or after."
        )
