"""The terms of an option or a bond, from a line's own columns or from its description."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from typing import Any

from varzoo.data.text.vocabulary import LONGEST_LABEL, word_set, words
from varzoo.display import quoted
from varzoo.errors import InputError

HEADERS = {
    "strike": word_set("strike basispreis"),
    "right": word_set("right put call cp pc"),
    "end": word_set("expiry expiration exp expires maturity matures fälligkeit verfall"),
    "implied": word_set("implied"),
    "style": word_set("style"),
    "frequency": word_set("frequency freq"),
    "coupon": word_set("coupon cpn kupon"),
}
"""The words that name each column of terms."""

_OTHER_OPTIONS = re.compile(
    r"(?i)\b(?:swap|forward|cfd|barrier|binary|digital|knock|asian|turbo|warrant|optionsschein)\w*"
)
_OTHER_BONDS = re.compile(
    r"(?i)\b(?:tips|tii|infl\w*|linked|linker|frn|float\w*|flt|var|variable|conv|convertible"
    r"|callable|perp\w*|step|mortgage|mbs|abs|pool)\b"
)
_OCC = re.compile(r"(?i)[-.]?(?:O:)?([a-z][a-z./]*\d?) *(\d\d)(\d\d)(\d\d) ?([cp]) ?([\d.]+)")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_MONTH = f"(?P<m>{'|'.join(_MONTHS)})[a-z]*"
_YEAR = r"'?(?P<y>20\d\d|\d\d)"
_DATES = [
    re.compile(rf"(?i)(?<![\d.$/]){pattern}(?![\d/]|\.\d)")
    for pattern in (
        r"(?P<y>\d{4})[-/]?(?P<m>\d\d)[-/]?(?P<d>\d\d)(?:\.0|[ T]00:00:00)?",
        rf"(?P<d>\d\d?)\.(?P<m>\d\d?)\.{_YEAR}",
        rf"(?P<a>\d\d?)[-/](?P<b>\d\d?)[-/]{_YEAR}",
        rf"(?P<d>\d\d?)[- ]?{_MONTH}[- ]?{_YEAR}",
        rf"\b{_MONTH}[- ]?(?P<d>\d\d?)(?:,? |-|(?=')){_YEAR}",
    )
]
_SLASHED = _DATES[2]
_RIGHT = re.compile(r"(?i)(?<![a-z&])(calls?|puts?|c|p)(?![a-z])")
_NUMBER = r"\d[\d,]*(?:\.\d+)?"

_HIGHEST_COUPON = 40
"""In percent. A larger number is something else, such as a price."""
_LOWEST_BARE_COUPON = 0.1
"""A smaller coupon with no percent sign is more likely a fraction, as 0.0425 is."""
_USUAL_FREQUENCY = 2
"""Coupons a year, as US Treasuries and gilts pay them."""
_FREQUENCIES = {"": _USUAL_FREQUENCY, "s": 2, "a": 1, "y": 1, "q": 4, "m": 12}
"""By the first letter of semi-annual, annual, yearly, quarterly and monthly."""


def role_of(label: str) -> str | None:
    """Which of the terms a column holds."""
    found = set(words(label))
    if not found.isdisjoint(("days", "years", "next", "yield", "ytm", "to", "ratio", "type")):
        if found != {"option", "type"}:
            return None
        return "right"
    return next((role for role, known in HEADERS.items() if not known.isdisjoint(found)), None)


def in_one_order(cells: list[str]) -> list[str]:
    """A column's dates, with those like 03/04/2025 made plain if another shows the order."""
    found = [_SLASHED.fullmatch(cell) for cell in cells]
    orders = {k for each in found if each for k in "ab" if int(each[k]) > 12}
    if len(orders) != 1:
        return cells
    day, month = "ab" if "a" in orders else "ba"
    plain = list(cells)
    for at, match in enumerate(found):
        if match:
            plain[at] = f"{match[day]}.{match[month]}.{match['y']}"
    return plain


def from_32nds(cell: object) -> object:
    """90.75 for a bond's price of 90-24. A third digit is eighths of a 32nd, and + is half."""
    found = re.fullmatch(r"(\d{2,3})[-'](\d\d)([0-7+]?)", str(cell).strip())
    if found:
        eighths = int(found[3].replace("+", "4") or 0)
        return int(found[1]) + (int(found[2]) + eighths / 8) / 32
    return cell


def option_terms(
    cells: Mapping[str, str], names: tuple[str, ...], american: bool
) -> dict[str, Any]:
    """Its `sign`, `strike` and `end`, and the `roots` that may name its underlying.

    It is `listed` if one name gives all its terms. In an `american` name, 03/04/25 is in March.
    """
    other = _OTHER_OPTIONS.search(" ".join([*names, *cells.values()]))
    if other:
        raise InputError(f"it is a {other[0].lower()}, which a book cannot price.")
    if any(re.search(r"(?i)\d ?%.*\bcall", name) for name in names):
        raise InputError("it is a callable bond, which the curve cannot price.")
    sources = [_described(name[:LONGEST_LABEL], american) for name in names]
    right = _RIGHT.search(cells.get("right") or cells.get("class", ""))
    own = {
        "sign": right and _sign(right[1]),
        "strike": _number(cells.get("strike", "")),
        "end": _day_in(cells.get("end", ""), american and any(k.get("end") for k in sources))[0],
    }
    terms: dict[str, Any] = {"roots": [k["root"] for k in sources if k.get("root")]}
    terms["listed"] = any(all(k.get(name) for name in own) for k in sources)
    for name, word in ("sign", "right"), ("strike", "strike"), ("end", "expiry"):
        said = {k[name] for k in [own, *sources] if k.get(name)}
        if len(said) != 1:
            fault = f"gives two different values of its {word}" if said else f"lacks its {word}"
            raise InputError(
                f"this option {fault}. Give it the columns 'underlying', 'right' (call or put), "
                "'strike' and 'expiry', written as 2025-01-17."
            )
        terms[name] = said.pop()
    return terms


def _described(name: str, american: bool) -> dict[str, Any]:
    occ = _OCC.fullmatch(name.strip())
    if occ:
        if occ[1][-1].isdigit():
            raise InputError("its contract was adjusted, so it no longer delivers just the share.")
        strike = float(occ[6])
        if len(occ[6]) == 8 and occ[6].isdigit():  # the full symbol counts thousandths
            strike /= 1000
        end = _date(2000 + int(occ[2]), int(occ[3]), int(occ[4]))
        return {"root": occ[1], "end": end, "sign": _sign(occ[5]), "strike": strike}
    end, rest = _day_in(name, american)
    bracketed = re.search(r"\(([A-Z.]+)\)", rest)
    rest = re.sub(r"\(.*?\)", " ", rest)
    tokens = [k for k in rest.split() if not re.fullmatch(r"(?i)calls?|puts?|options?|opt", k)]
    root = bracketed[1] if bracketed else next(iter(tokens), "")
    rest = rest.replace(root, " ", 1)
    rights = sorted(_RIGHT.findall(rest), key=len)
    strikes = re.findall(rf"[$@] ?({_NUMBER})", rest) or re.findall(_NUMBER, rest)
    if not (end and rights):
        return {"root": root}
    level = _number(strikes[0]) if len(strikes) == 1 else None
    return {"root": root, "end": end, "sign": _sign(rights[-1]), "strike": level}


def bond_terms(cells: Mapping[str, str], names: tuple[str, ...], american: bool) -> dict[str, Any]:
    """Its `coupon`, `end` and `frequency`. Empty if it has no maturity."""
    days, texts = zip(
        *(_day_in(name[:LONGEST_LABEL], american) for name in [*names, ""]), strict=True
    )
    described = next(filter(None, days), None)
    end = _day_in(cells.get("end", ""), american and bool(described))[0] or described
    if not end:
        return {}
    other = _OTHER_BONDS.search(" ".join([*names, *cells.values()]))
    if other:
        raise InputError(
            f"the curve prices only plain fixed coupons, and this says {quoted(other[0])}."
        )
    coupon = _stated_coupon(cells.get("coupon", ""))
    if coupon is None:
        coupon = _described_coupon(" ".join(texts), cells.get("class", ""))
    if coupon is None or coupon > _HIGHEST_COUPON:
        raise InputError("this bond lacks its coupon. Give a column 'coupon', in percent a year.")
    frequency = _USUAL_FREQUENCY
    if coupon:
        frequency = _frequency(cells.get("frequency", "").lower())
    return {"coupon": coupon, "end": end, "frequency": frequency}


def _stated_coupon(cell: str) -> float | None:
    """The coupon in a column of its own, in percent."""
    coupon = _number(cell)
    if re.fullmatch(r"\d,\d{3} ?%?", cell):  # 4,125 is no thousands
        coupon = (coupon or 0) / 1000
    if coupon is not None and 0 < coupon < _LOWEST_BARE_COUPON and "%" not in cell:
        raise InputError(
            f"its coupon, {coupon:g}, may be a fraction. Write it with a sign, as 4.25%."
        )
    return coupon


def _described_coupon(description: str, asset_class: str) -> float | None:
    """The coupon in "T 4 1/4" or "Bund 2.5%", or zero for a bill."""
    found = re.search(r"\b(\d\d?) (\d)/(\d\d?)\b", description)
    if found:
        return int(found[1]) + int(found[2]) / int(found[3])
    found = re.search(r"(\d*[.,]?\d+) ?%|(?:^[A-Z]{1,5}|CPN) (\d\d?(?:\.\d+)?) ", description)
    if found:
        return float((found[1] or found[2]).replace(",", "."))
    if re.search(r"(?i)bills?\b|\bzero|\bzcpn|\bstrip", f"{description} {asset_class}"):
        return 0.0
    return None


def _frequency(cell: str) -> int:
    """The coupons a year, from a word or a number."""
    count = _FREQUENCIES.get(cell[:1]) or _number(cell)
    if count not in _FREQUENCIES.values():
        raise InputError(f"its frequency cannot be {quoted(cell)}. Write 1, 2, 4 or 12.")
    return int(count or _USUAL_FREQUENCY)


def end_of(cells: Mapping[str, str]) -> str | None:
    """The day on which a future expires, if a column says."""
    return _day_in(cells.get("end", ""), american=True)[0]


def _day_in(text: str, american: bool) -> tuple[str | None, str]:
    """The first date in a text, and the text without it."""
    found = next(filter(None, (pattern.search(text) for pattern in _DATES)), None)
    if not found:
        return None, text
    parts = found.groupdict()
    if "a" in parts:
        first = int(parts["a"])
        second = int(parts["b"])
        if not american and max(first, second) <= 12 and first != second:
            raise InputError(
                f"{quoted(found[0])} could be day or month first. Write it as 2025-01-17."
            )
        month = first
        day = second
        if first > 12:
            month, day = day, month
    else:
        month = _month(parts["m"])
        day = int(parts["d"])
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 2000
    return _date(year, month, day), text.replace(found[0], " ")


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    return 1 + _MONTHS.index(text.lower())


def _date(*parts: int) -> str | None:
    with suppress(ValueError):
        return date(*parts).isoformat()
    return None


def _sign(right: str) -> int:
    return 1 if right[0] in "cC" else -1


def _number(cell: str) -> float | None:
    text = cell.strip("$€£% ")
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text):
        text = text.replace(",", "")
    text = text.replace(",", ".")
    if not re.fullmatch(r"\d*\.?\d+", text):
        return None
    return float(text)
