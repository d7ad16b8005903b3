"""The currencies, from Unicode's CLDR through Babel, and the markets that quote in them."""

import re
from collections.abc import Iterable
from datetime import date
from functools import cache

from babel.core import get_global
from babel.numbers import get_currency_name, get_territory_currencies

from varzoo.display import quoted
from varzoo.errors import InputError

HUNDREDTHS = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS"}
"""Shares in London, Johannesburg and Tel Aviv are quoted in hundredths of the currency."""

_DOLLARS = "US:USD CA:CAD C:CAD AU:AUD A:AUD HK:HKD NZ:NZD NT:TWD MX:MXN R:BRL S:SGD"
SIGNS = {"€": "EUR", "£": "GBP", "₹": "INR"} | {f"{k[:-4]}$": k[-3:] for k in _DOLLARS.split()}
"""Those that stand for one currency only. US$ comes before S$, which it holds."""

_MARKETS = (
    "AE:AE AR:BA AT:VI AU:AX BE:BR BG: BR:SA CA:TO,V CH:SW CL:SN CN:SS,SZ CO:CL CZ:PR DE:DE,F "
    "DK:CO EG:CA ES:MC FI:HE FR:PA GB:L GR:AT HK:HK HU:BD ID:JK IE:IR IL:TA IN:NS,BO IS:IC IT:MI "
    "JP:T KR:KS,KQ MX:MX MY:KL NL:AS NO:OL NZ:NZ PH:PS PL:WA PT:LS QA:QA RO:RO RU:ME SA:SR SE:ST "
    "SG:SI TH:BK TR:IS TW:TW,TWO UA: US:US VN:VN ZA:JO"
)
_ENDINGS = {place[:2]: place[3:].split(",") for place in _MARKETS.split()}
"""By country, the endings that Yahoo and others give its tickers."""

_SPELLINGS = {"GBp": "GBX", "p": "GBX", "PENCE": "GBX", "EURO": "EUR", "RMB": "CNY", "$": "USD"}


def _used_in(countries: Iterable[str], units: bool = False) -> frozenset[str]:
    since = date(2015, 1, 1), date.max
    used = (
        code
        for country in countries
        for code in get_territory_currencies(country, *since, non_tender=units)
    )
    return frozenset({*used, "CNH"})


CODES = _used_in(get_global("territory_currencies"), units=True)
"""Every ISO code in use since 2015, gold's too. Many, such as AMD and TOP, are tickers or words."""

TRADED = _used_in(_ENDINGS)
"""Those of the main markets, which mean a currency even where nothing else says so."""

QUOTED_IN = {whole: part for part, whole in HUNDREDTHS.items()}
BY_ENDING = {
    ending: QUOTED_IN.get(code, code)
    for country, endings in _ENDINGS.items()
    for code in get_territory_currencies(country)[-1:]
    for ending in filter(None, endings)
}
"""The currency of a ticker's prices, by its ending."""


def code_of(text: object, where: str = "currency") -> str:
    """A currency's code. Case counts only in "GBp", which is pence."""
    spelt = str(text).strip()
    known = _SPELLINGS | SIGNS
    code = known.get(spelt) or known.get(spelt.upper()) or spelt.upper()
    if not re.fullmatch("[A-Z]{3}", code):
        raise InputError(f"{quoted(text)} ({where}) is not a currency. Write a code such as USD.")
    return code


def currency_in(text: str) -> str | None:
    """The currency that "Market Value (EUR)", "100 AMD" or "£1,200" names."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", text[:200])
    alone = re.fullmatch(r"[A-Z]+(?: \D.*)?", text) is not None  # its first word may be a ticker
    codes = [k.upper() for k in words if k.upper() in TRADED]
    if alone:
        words = words[1:]
    codes += [k for k in words if k in CODES]
    return next(iter(codes + [code for sign, code in SIGNS.items() if sign in text]), None)


def major(code: str) -> str:
    return HUNDREDTHS.get(code, code)


def unit(code: str) -> float:
    """What one of `code` is worth in its major currency."""
    return 0.01 if code in HUNDREDTHS else 1.0


@cache
def currency_names() -> dict[str, str]:
    """The main markets' currencies by their English names, as in "usdollar"."""
    names = {re.sub(r"\W", "", get_currency_name(k, locale="en").lower()): k for k in TRADED}
    return names | {"unitedstatesdollar": "USD", "poundsterling": "GBP", "sterling": "GBP"}
