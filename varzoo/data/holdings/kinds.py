"""What a line's own words say that it is: cash, a share, a fund, a bond or a derivative."""

import re
from collections.abc import Iterable
from functools import cache

from varzoo.data.text.currencies import TRADED, currency_in, currency_names
from varzoo.data.text.vocabulary import LONGEST_LABEL, fold, says, word_set, words

CASH = word_set(
    "cash liquidität barmittel bargeld kasse guthaben liquidités espèces trésorerie efectivo "
    "liquidez liquidità contanti kontanter gotówka caixa"
)
# These three are classes that a statement may name, and not kinds that a book's line can have.
MONEY_MARKET = "money market"
FIXED_INCOME = "fixed income"  # bonds, and funds of them
DERIVATIVE = "derivative"

_CURRENCY_WORDS = frozenset(map(str.lower, TRADED))
_BESIDE_CASH = word_set(
    "and in at bank balance equivalents investments money market total ending closing account"
)
_NEAR_CASH = re.compile(
    r"money (?:market|mkt)|\bmmf\b|geldmarkt|sweep|collateral|pending|unsettled|\bfdic\b|accrued"
    r"|core position|receivable|payable|margin (?:balance|loan|cash|debit)|\bcash (?:&|and|fund)"
    r"|\w cash$|other assets|net current assets|\bdeposits?\b|settlement fund"
)
_FUND = word_set("etf etfs etp fund funds fonds ucits mutual trust")
_LIKE_FUND = _FUND | word_set("covered write buywrite strategy index")
_CLASSES = {
    DERIVATIVE: "option options opt fop call calls put puts warrant warrants optionsschein "
    "optionen opción opciones opzione swap swaps forward forwards cfd",
    "future": "future futures fut futuro futuros",
    "bond": "bond bonds bill bills note notes gilt gilts treasury treasuries anleihe anleihen "
    "obligation obligations obligatie obbligazione bono bonos",
    FIXED_INCOME: "fixed renten debt",
    "share": "share shares stock stocks stk equity equities aktie aktien action actions acción "
    "acciones azione aandeel aandelen adr reit common com",
}
_OPTION = re.compile(
    r"(?i)[a-z] *\d{6}[cp]\d+"  # AAPL  250117C00150000
    r"|\d[/ -]?(?:\d\d?|[a-z]{3})[/ '-]*\d+ +(?:\$?[\d.]+ ?[cp]|[cp] ?[\d.]+)\b"  # 17JAN25 150 C
    r"|\d ?(?:call|put)s?\b|\b(?:call|put)s?\b.*\d|\b(?:call|put) options?\b|^\S+ (?:call|put)$"
    r"|^\S+ [\d.]+ ?[cp]$"
)
_BOND = re.compile(
    r"(?i)\d ?%.*\b(?:\d\d?/\d\d|20\d\d)|\b(?:treas\w*|t)[ -](?:bills?|notes?|bonds?)\b"
    r"|^[a-z]{1,5} \d\d?(?:\.\d+| \d/\d\d?)? \d\d/\d\d/\d\d+(?: govt| corp)?$"  # T 4 1/4 11/15/34
)
_FUTURE = re.compile(
    r"(?i:\bfut(?:ures?)?\b\W+[a-z]{3}\W*\d\d|[a-z]{3} ?\d\d+ fut(?:ures?)?\b)|=F$|^/[A-Z0-9]+$"
)
_OWED = word_set("loan debit borrowed borrowing borrowings overdraft payable payables liabilities")


def kind_of(classes: Iterable[str], names: tuple[str, ...], has_terms: bool) -> str:
    """By the line's classes, the best first, or else by its names. "" if they do not say."""
    if has_terms or any(
        _OPTION.search(k[:LONGEST_LABEL]) and not says(k, _LIKE_FUND) for k in names
    ):
        return DERIVATIVE
    # Some brokers' "Cash" is the type of the account, so any other class comes first.
    said = sorted(filter(None, map(_of_class, classes)), key=lambda kind: kind == "cash")
    is_fund = any(says(name, _FUND) for name in names)
    if said and said[0] != "cash":
        if is_fund and said[0] in ("bond", FIXED_INCOME):
            return "fund"
        return said[0]
    if not is_fund and any(_BOND.search(name[:LONGEST_LABEL]) for name in names):
        return FIXED_INCOME
    return said[0] if said else ""


@cache
def _of_class(text: str) -> str:
    if re.search(r"money (?:market|mkt)|geldmarkt|monetaire|collateral", fold(text)):
        return MONEY_MARKET
    if says(text, CASH):
        return "cash"
    if says(text, _FUND):
        return "fund"
    return next((kind for kind, known in _CLASSES.items() if says(text, word_set(known))), "")


def names_a_class(title: str) -> bool:
    """Whether a title, such as "Equities" or "Fixed Income", has only the words of a class."""
    return all(_of_class(word) or word in ("income", "and") for word in words(title))


def is_future(name: str) -> bool:
    """Whether a name is written as only a future's is, such as ES=F, /ESZ4 or OIL FUT JAN25."""
    return bool(_FUTURE.search(name[:LONGEST_LABEL]))


def is_cash(name: str) -> bool:
    """Whether a name says cash, or one currency, and nothing else."""
    found = words(name)
    known = CASH | _CURRENCY_WORDS
    one_currency = sum(word in _CURRENCY_WORDS for word in set(found)) <= 1
    said = not known.isdisjoint(found) and (known | _BESIDE_CASH).issuperset(found)
    return (said and one_currency and not re.search(r"\d", name)) or _spelt_out(name) is not None


def is_near_cash(name: str) -> bool:
    """Whether a name is that of a money-market fund, a sweep, collateral or a pending sum."""
    return bool(_NEAR_CASH.search(fold(name[:LONGEST_LABEL])))


def is_owed(name: str) -> bool:
    """Whether a sum of cash is named as a debt."""
    return says(name, _OWED) and not says(name, word_set("less net receivable"))


def currency_of_cash(names: tuple[str, ...]) -> str | None:
    """EUR for "CASH (EUR)" or "Euro"."""
    return next(filter(None, map(_spelt_out, names)), None) or currency_in(" ".join(names))


def _spelt_out(name: str) -> str | None:
    found = [word for word in words(name) if word not in CASH]
    if 0 < len(found) < 5:
        return currency_names().get("".join(found).removesuffix("s"))
    return None
