"""Headers that announce a VaR or an expected shortfall, with its level and horizon."""

import re
from typing import Literal, NamedTuple

from varzoo.data.text.vocabulary import LONGEST_LABEL, fold

_ES = re.compile(
    r"\b(?:es|etl|cte|[cta]var|(?:conditional|tail|average) (?:var|value at risk)|shortfall"
    r"|expected tail loss|expectedshortfall|deficit (?:attendu|esperado)|perdita attesa)\b"
)
_VAR = re.compile(
    r"\b(?:(?:h|hs|mc|p|d)?va ?r|value ?at ?risk|valeur (?:a|en) risque|valor e[nm] ri(?:esg|sc)o"
    r"|valore a rischio|wartosc zagrozona|risikobetrag)\b|风险价值|風險值"
)
_NO_FORECAST = re.compile(
    r"\b(?:[a-z]*limit[a-z]*|limiet|stress[a-z]*|utili[sz][a-z]*|usage|auslastung|exception[a-z]*"
    r"|breach[a-z]*|exceed[a-z]*|excess[a-z]*|violation[a-z]*|hits?|flag|ausreisser|depassement"
    r"|uberschreitung|component|marginal|incremental|contribution|lower|upper|change|chg|ratio)\b"
)
_CONFIDENCE = re.compile(
    r"(?:var )?(?:(?:conf|konfidenz|niveau|nivel|livello)[a-z ]*|level|cl|quantile?|percentile)"
)
_DAYS = re.compile(
    r"(?<![\d.,])(\d+) ?(?:d|days?|t|tage?s?|j|jours?|dias?|gg?|giorn[oi]|dag|dagen|dni)\b"
    r"|\b(?:h|horizon) (\d+)\b|\b(ten|one) day\b"
)
_LONGEST_HORIZON = 60
"""More days than this in a header are the length of the model's window."""
_NUMBER = re.compile(r"(\d+(?:[.,]\d+| [59]\b)?) ?(%|pct|percent)?")
_LOWEST_LEVEL = 0.8
"""No VaR is reported at a lower confidence, so a smaller number is something else."""
_LARGEST_TAIL = 0.1
"""A number up to this is a tail probability, as in "VaR 5%"."""


class Measure(NamedTuple):
    """`level` is a confidence such as 0.99. It and `horizon` are None unless the header says."""

    name: Literal["VaR", "ES"]
    level: float | None
    horizon: int | None


def measure_in(label: str) -> Measure | None:
    """The forecast that a header such as "VaR 99%" or "ES97.5_1d" names, if it names one."""
    text = _plain(label)
    if _NO_FORECAST.search(text) or names_the_level(label) or not mentions_risk(label):
        return None
    return Measure("ES" if _ES.search(text) else "VaR", level_in(label), horizon_in(label))


def mentions_risk(label: str) -> bool:
    text = _plain(label)
    return bool(_ES.search(text) or _VAR.search(text))


def names_the_level(label: str) -> bool:
    """Whether a column, such as "Confidence", holds the level itself."""
    return bool(_CONFIDENCE.fullmatch(_plain(label).strip(" ()%")))


def level_in(label: str) -> float | None:
    """The one confidence level that a header holds: 99, 97,5%, 975, 0.99, or a tail such as 1%."""
    text = re.sub(r"\bt ?[+-]? ?1\b", " ", _DAYS.sub(" ", _plain(label)))
    found = set()
    for digits, percent in _NUMBER.findall(text):
        number = float(re.sub("[, ]", ".", digits))
        if re.fullmatch(r"9\d\d\d?", digits):
            number = float(f"{digits[:2]}.{digits[2:]}")
        found.add(as_level(number, bool(percent)))
    levels = found - {None}
    return levels.pop() if len(levels) == 1 else None


def as_level(number: float, percent: bool = False) -> float | None:
    """A confidence, or a tail probability that cannot be anything else, as a confidence."""
    share = number
    if percent or number >= 100 * _LOWEST_LEVEL:
        share /= 100
    if _LOWEST_LEVEL <= share < 1:
        return round(share, 10)
    if 0 < share <= _LARGEST_TAIL:
        return round(1 - share, 10)
    return None


def horizon_in(label: str) -> int | None:
    for found in _DAYS.findall(_plain(label)):
        word = "".join(found)
        days = {"one": 1, "ten": 10}.get(word) or int(word)
        if 0 < days <= _LONGEST_HORIZON:
            return days
    return None


def _plain(label: str) -> str:
    """Lower-case words and numbers with single spaces between: "DailyVaR99" is "daily var 99"."""
    joined = re.sub(r"(?<![A-Za-z\d])([cstCST])-?VaR", r"\1var", label[:LONGEST_LABEL])
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", joined.replace("VaR", "Var"))
    spaced = re.sub(r"(?<=[a-z])(?=\d)|(?<=\d)(?=[a-z])|[_@=-]", " ", fold(spaced))
    return " ".join(spaced.split())
