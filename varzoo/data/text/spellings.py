"""The spellings of one date or time of day."""

import re
from functools import cache
from typing import NamedTuple

from varzoo.data.text.vocabulary import fold

_MONTHS = (
    "january januar jänner janvier enero gennaio janeiro januari styczeń stycznia января январь",
    "february februar février febrero febbraio fevereiro februari luty lutego февраля февраль",
    "march märz mrz maerz mars marzo março maart mrt marts marzec marca марта",
    "april avril abril aprile kwiecień kwietnia апреля апрель",
    "may mai mayo maggio maio mei maj maja мая май",
    "june juni juin junio giugno junho czerwiec czerwca июня июнь",
    "july juli juillet julio luglio julho lipiec lipca июля июль",
    "august août agosto augustus augusti sierpień sierpnia августа",
    "september septembre septiembre settembre setembro wrzesień września сентября сентябрь",
    "october oktober octobre octubre ottobre outubro październik października октября октябрь",
    "november novembre noviembre novembro listopad listopada ноября ноябрь",
    "december dezember décembre diciembre dicembre dezembro grudzień grudnia декабря декабрь",
)
_NOISE = frozenset(
    fold(
        "st nd rd th er de del of r г o 年 月 日 년 월 일 mon tue tues wed thu thur thurs fri sat "
        "sun monday tuesday wednesday thursday friday saturday sunday mo di mi do fr sa so montag "
        "dienstag mittwoch donnerstag freitag samstag sonntag lundi mardi mercredi jeudi vendredi "
        "samedi dimanche lunes martes miércoles jueves viernes sábado domingo lunedì martedì "
        "mercoledì giovedì venerdì sabato domenica"
    ).split()
)
_NUMBERED_MONTH = fold("m([01][0-9])|([01]?[0-9]) ?(?:月|월)")
_TOKEN = re.compile(r"[0-9]+|[^\W0-9_]+")
_PERIOD = re.compile(r"(\d{4})[- ]?([qm])(\d\d?)|(q)(\d)[- /]?(\d{4})", re.ASCII)

STAMP = (
    r"^'?(?P<day>.*?)(?:(?:[T ,_:]+|, at )"
    r"(?P<time>[0-9]{1,2}:[0-9]{2}.*)|(?P<zone>Z| UTC| GMT|[+-][0-9]{2}:[0-9]{2}))?$"
)
TIME = (
    r"(?i)^([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}(?:[.,][0-9]+)?))? ?(?:([ap])\.? ?m\b\.?)?"
    r" ?(?:gmt|utc)?(?:([+-])([0-9]{2}):?([0-9]{2})?)?(?:[ (\[]*[a-z][a-z/_ ]*[)\]]?)?$"
)
_STAMP = re.compile(STAMP, re.DOTALL)
_TIME = re.compile(TIME)


class Day(NamedTuple):
    """Three numbers, as year, month and day if `settled`, and otherwise in the order written."""

    first: int
    second: int
    third: int
    settled: bool


@cache
def _month_numbers() -> dict[str, int]:
    """Every abbreviation of three letters or more that fits only one month."""
    months: dict[str, set[int]] = {}
    for number, names in enumerate(_MONTHS, start=1):
        for name in fold(names).split():
            for length in range(3, len(name) + 1):
                months.setdefault(name[:length], set()).add(number)
    return {name: min(numbers) for name, numbers in months.items() if len(numbers) == 1}


def month_named(text: str) -> int | None:
    """The month that a heading such as "Sept.", "März", "M03" or "3月" stands for."""
    text = fold(text[:20]).rstrip(". ")
    numbered = re.fullmatch(_NUMBERED_MONTH, text)
    if numbered:
        number = int(numbered[1] or numbered[2])
        return number if 1 <= number <= 12 else None
    return _month_numbers().get(text)


def is_date(text: str) -> bool:
    if text.count(",") > 3 or ";" in text:
        return False
    stamp = _STAMP.match(text)
    return stamp is not None and split_day(stamp["day"]) is not None


def split_day(text: str) -> Day | None:
    """The parts of a date, or None if `text` is not shaped like one. Ranges are not checked."""
    text = fold(text)
    period = _PERIOD.fullmatch(text)
    if period:
        year = int(period[1] or period[6])
        number = int(period[3] or period[5])
        month = number if period[2] == "m" else 3 * number - 2
        return Day(year, month, 1, True)
    tokens = [token for token in _TOKEN.findall(text) if token not in _NOISE]
    numbers = [token for token in tokens if token.isascii() and token.isdigit()]
    if len(tokens) == len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = tokens = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if not numbers or any(len(number) not in (1, 2, 4) for number in numbers):
        return None
    if len(tokens) == len(numbers):
        return _numeric_day(numbers)
    names = [token for token in tokens if token not in numbers]
    if len(names) > 1 or len(numbers) > 2 or names[0] not in _month_numbers():
        return None
    if len(numbers[0]) == 4:
        numbers.reverse()
    day = int(numbers[0]) if len(numbers) == 2 else 1
    if len(numbers[-1]) == 1:
        return None
    return Day(int(numbers[-1]), _month_numbers()[names[0]], day, True)


def _numeric_day(numbers: list[str]) -> Day | None:
    parts = [int(number) for number in numbers]
    match [len(number) for number in numbers]:
        case [4, 1 | 2, 1 | 2]:
            return Day(parts[0], parts[1], parts[2], True)
        case [1 | 2, 1 | 2, 2 | 4]:
            return Day(parts[0], parts[1], parts[2], False)
        case [4, 1 | 2]:
            return Day(parts[0], parts[1], 1, True)
        case [1 | 2, 4]:
            return Day(parts[1], parts[0], 1, True)
    return None


def hour_of_day(hour: int, half: str | None) -> int:
    """The hour on the 24-hour clock. `half` is the "a" or "p" of a.m. or p.m., if there is one."""
    if not half:
        return hour
    if half.lower() == "p":
        return hour % 12 + 12
    return hour % 12


def split_time(text: str) -> tuple[float, float]:
    """Seconds since local midnight and seconds ahead of UTC; NaN if `text` is no time of day."""
    if not text:
        return 0.0, 0.0
    time = _TIME.match(text)
    if not time or int(time[1]) > 24 or int(time[2]) > 59:
        return float("nan"), 0.0
    hour = hour_of_day(int(time[1]), time[4])
    seconds = 3600 * hour + 60 * int(time[2]) + float((time[3] or "0").replace(",", "."))
    offset = 3600 * int(time[6] or 0) + 60 * int(time[7] or 0)
    if time[5] == "-":
        offset = -offset
    return seconds, offset
