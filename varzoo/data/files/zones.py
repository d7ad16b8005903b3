"""Time zones as text in a saved file, whichever library they came from."""

import re
import zoneinfo
from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta, timezone, tzinfo

import pandas as pd
from dateutil import tz

from varzoo.errors import printable
from varzoo.notes import Note, warn

_NAME = r"[\w+-]+(?:/[\w+-]+)*"


def zone_text(index: pd.DatetimeIndex) -> str:
    """Text from which `zone_of` gives every date its own clock time back."""
    clock = index.tz_localize(None)
    for text in _candidates(index):
        zone = _parsed(text)
        if zone and index.tz_convert(zone).tz_localize(None).equals(clock):
            return text
    warn(
        Note(
            f"The time zone {printable(index.tz)} has no name to save, so the dates are saved in "
            "UTC.",
            code="time-zone-lost",
        )
    )
    return "UTC"


def zone_of(text: str) -> tzinfo:
    """The zone that a file names. It is never taken as a path to open."""
    zone = _parsed(text)
    if zone is None:
        warn(
            Note(
                f"The time zone {printable(text)} is not known here, so the dates are shown in "
                "UTC.",
                code="time-zone-lost",
            )
        )
    return zone or tz.UTC


def _candidates(index: pd.DatetimeIndex) -> Iterator[str]:
    if not re.search("localtime|tzlocal", str(index.tz)):  # which differs between machines
        yield str(index.tz)
    for day in index.dropna()[:1]:
        yield str(timezone(day.utcoffset()))
    yield from sorted(zoneinfo.available_timezones() - {"localtime"})


def _parsed(text: str) -> tzinfo | None:
    with suppress(ValueError, KeyError, OSError):
        if text in ("tzlocal()", "tzfile('/etc/localtime')"):
            return tz.tzlocal()
        if text == "tzutc()":
            return tz.UTC
        found = re.fullmatch(rf"tzfile\('(?:.*zoneinfo[^/]*/)?({_NAME})'\)", text)
        if found:
            return tz.gettz(found[1])
        found = re.fullmatch(r"tzoffset\((?:None|'(.*)'), (-?\d{1,5})\)", text)
        if found:
            return tz.tzoffset(found[1], int(found[2]))
        found = re.fullmatch(r"tzstr\('(.*)'\)", text)
        if found:
            return tz.tzstr(found[1])
        found = re.fullmatch(r"pytz\.FixedOffset\((-?\d{1,4})\)", text)
        if found:
            return timezone(timedelta(minutes=int(found[1])))
        found = re.fullmatch(r"UTC([+-])(\d\d:\d\d)(:\d\d)?", text)
        if found:
            return timezone(pd.Timedelta(found[1] + found[2] + (found[3] or ":00")))
        if re.fullmatch(_NAME, text):
            return pd.Timestamp(0, tz=text).tz
    return None
