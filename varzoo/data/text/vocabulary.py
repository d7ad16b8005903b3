"""What the words in a header mean, in English and the main languages of market data."""

import re
import unicodedata
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from varzoo.data.text.currencies import TRADED


class Role(IntEnum):
    """What a column holds. Among those up to `RETURN`, the lowest is the best one to read."""

    ADJUSTED = 0
    CLOSE = 1
    LAST = 2
    PRICE = 3
    LEVEL = 4
    RETURN = 5
    BAR = 6
    """The open, high or low."""
    OTHER = 7
    """Volumes, dividends, identifiers and the like."""
    UNKNOWN = 8


class Meaning(NamedTuple):
    role: Role
    rest: str
    """What is left of the label without the words we know: "AAPL" of "AAPL.Close"."""


LONGEST_LABEL = 200
"""Only so much of a header or a name is read, so that a vast cell cannot stall the patterns."""
_PLAIN = str.maketrans({"ł": "l", "ø": "o", "ı": "i", "æ": "ae", "’": "'"})
_WORD = re.compile(r"%|#|[^\W\d_]+|\d+")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")


def fold(text: str) -> str:
    """Lower case, without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_PLAIN))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def words(label: str) -> list[str]:
    """The words of "Adj. Close", "adj_close" or "AdjClose"."""
    return _WORD.findall(fold(_HUMP.sub(" ", label[:LONGEST_LABEL])).replace("per cent", "percent"))


def word_set(text: str) -> frozenset[str]:
    """The words with and without their accents."""
    return frozenset(f"{text} {fold(text)}".split())


CURRENCIES = word_set(
    f"{' '.join(TRADED).lower()} gbx rmb btc usdt euro euros kr zł kč ft fr rs lei руб"
)
DATE = word_set(
    "date dates datetime time timestamp day month year period week quarter dt ts datum zeit tag "
    "monat jahr fecha día mes año data giorno anno jour mois année dato päivä tarih unix epoch "
    "caldt datadate dlycaldt mthcaldt yyyymmdd yyyymm handelstag séance дата 日期 日付 날짜 일자"
)
ASSET = word_set(
    "permno gvkey isin ric ticker tic symbol sym secid cusip sedol wkn code asset security stock "
    "instrument name fund company series símbolo symbole titre titolo activo actif aktie "
    "wertpapier nombre nom nome nazwa walor тикер"
)
IDENTIFIER = word_set("id no nr num number # obs row unnamed n ref nummer numero permco lp")
CLAIM = word_set("claim claims schaden schäden sinistre sinistres siniestro sinistro schade szkoda")
LOSS = CLAIM | word_set(
    "loss losses severity incurred damage damages schadenhöhe verlust schadenbetrag perte pertes "
    "pérdida pérdidas perdita perdite perda strata убыток"
)
AMOUNT = word_set(
    "amount paid cost size total betrag montant coût importe importo valor bedrag kwota"
)
PERCENT = word_set("% percent percentage pct prozent pourcent porcentaje percentuale procent")
WEIGHT = PERCENT | word_set(
    "weight weights weighting allocation w wt gewicht gewichtung anteil poids pondération peso "
    "pesos pesi ponderación weging waga udział вес"
)
SIMPLE = word_set("simple arithmetic discrete einfache diskrete semplice simples")
LOG = word_set("log ln logarithmic logret logreturn logreturns stetige")
TOTAL = word_set(
    "total totals subtotal sum summe gesamt gesamtsumme totale totaal totaux suma somme razem "
    "average mean mittelwert moyenne promedio итого 合计 合計"
)
DETAIL = word_set(
    "unit units einheit unité unidad unidades unità multiplier magnitude dimension decimals "
    "dezimalstellen frequency fréquence frecuencia source quelle fuente"
)
HIGH = word_set(
    "high hoch tageshoch höchst höchstkurs máximo máxima massimo haut najwyższy hoog hoogste max "
    "maximum högsta høyeste højeste yüksek askhi prchd dlyhigh highprice макс максимум 最高 最高价 "
    "高値 고가 hiprc"
)
LOW = word_set(
    "low tief tagestief tiefst tiefstkurs mínimo mínima bas najniższy laag laagste min minimum "
    "lägsta laveste düşük bidlo prcld dlylow lowprice мин минимум 最低 最低价 安値 저가 "
    "loprc"
)
ADJUSTED = word_set(
    "adj adjusted adjclose adjustedclose closeadj ajustado ajusté ajustée bereinigt "
    "bereinigter aggiustata aggiustato rettificata skorygowane"
)
VOLATILITY = word_set(
    "volatility volatilität volatilité volatilidad volatilità variance varianz varianza realised "
    "realized implied iv ivol rv rvol rk bv range vix vixcls vxo vxn vxd rvx vvix ovx gvz evz vdax "
    "vstoxx vsmi vftse vhsi vkospi dvol"
)
_CHANGE = word_set("change chg chng var variation variación variazione variação veränderung zmiana")
_LANGUAGE = word_set("de del di du la le of per in the d al")
_FILLER = _LANGUAGE | word_set(
    "daily weekly monthly total net gross excess official mkt market px trade spot dly mth unit "
    "share stock quote base tr diario täglich"
)

# In order of precedence: "Adj Volume" is a volume, "Open Price" an open, "Price Return" a return.
_ROLES = {
    Role.OTHER: (DATE - {"data"})
    | word_set(
        "volume vol volumen volumi wolumen umsatz stück stücke turnover omzet obrót объем qty "
        "quantity dividend dividends dividende dividendo div split splits gains cap marketcap "
        "capitalization shares shrout outstanding count trades transactions interest openint oi "
        "prev previous vortag factor coefficient cfacpr cfacshr permno gvkey cusip ignore "
        "cumulative cum 成交量 出来高 거래량"
    ),
    Role.BAR: HIGH
    | LOW
    | word_set(
        "open opening eröffnung eröffnungskurs erster apertura ouverture ouv abertura otwarcie "
        "opnprc openprc открытие откр 开盘 开盘价 始値 시가"
    ),
    Role.RETURN: word_set(
        "return returns ret rets retx rtn logret logreturn logreturns dlyret mthret rendite "
        "renditen tagesrendite rendement rendements rendimiento rendimientos rentabilidad retorno "
        "retornos rendimento rendimenti zwrot zwrotu avkastning доходность 收益率"
    ),
    Role.ADJUSTED: ADJUSTED,
    Role.CLOSE: word_set(
        "close closing closeprice schluss schlusskurs clôture clot fermeture cierre chiusura "
        "fechamento fecho zamknięcie zamknięcia slot slotkoers stängning stängningskurs slutkurs "
        "sluttkurs lukkekurs kapanış закрытие закрытия 收盘 收盘价 終値 종가 clsprc"
    ),
    Role.LAST: word_set(
        "last último última dernier zuletzt letzter laatste ostatnio senaste settle"
    ),
    Role.PRICE: word_set(
        "price prices prc prccd dlyprc kurs kurse preis cours prix precio cotización prezzo preço "
        "cotação koers prijs cena pris fiyat settlement цена 价格"
    ),
    Role.LEVEL: word_set(
        "nav value level index rate mid px wert valeur valor valore vl liquidative"
    ),
}
_QUALIFIERS = _FILLER | CURRENCIES | PERCENT | SIMPLE | LOG | _CHANGE | {"plus"}
_KNOWN = _QUALIFIERS.union(*_ROLES.values())
_HEADER_WORDS = _KNOWN | IDENTIFIER | ASSET | LOSS | AMOUNT | WEIGHT
_PIECE = re.compile(r"[^\W_]+|[%#]")


@lru_cache(maxsize=4096)
def meaning(label: str) -> Meaning:
    """The role that a label's words suggest, and the part of the label that they leave."""
    found = set(words(label))
    role = next((role for role, known in _ROLES.items() if found & known), Role.UNKNOWN)
    # The N of "IBM.N Close" is part of a ticker.
    if found & IDENTIFIER and role in (Role.LEVEL, Role.UNKNOWN):
        return Meaning(Role.OTHER, _rest(label, _KNOWN | IDENTIFIER))
    if found & _CHANGE and role is not Role.RETURN and found != {"var"}:
        role = Role.RETURN if found & PERCENT else Role.OTHER
    elif {"return", "index"} <= found:
        role = Role.ADJUSTED
    elif "vol" in found and found & {"low", "min", "high"}:
        role = Role.UNKNOWN
    if role is Role.UNKNOWN:
        return Meaning(role, label)
    return Meaning(role, _rest(label, _KNOWN))


def _rest(label: str, known: frozenset[str]) -> str:
    # Alpha Vantage numbers its columns: "4. close".
    label = re.sub(r"^\d[ab]?\. ", "", label[:LONGEST_LABEL])
    pieces = [m for m in _PIECE.finditer(label) if not known.issuperset(words(m.group()))]
    if not pieces:
        return ""
    start = pieces[0].start()
    if label[:start].endswith("^"):  # an index's ticker, such as ^GSPC
        start -= 1
    return label[start : pieces[-1].end()]


def says(label: str, known: frozenset[str]) -> bool:
    """Whether any word of the label is among `known`."""
    return not known.isdisjoint(words(label))


def says_only(label: str, known: frozenset[str]) -> bool:
    """Whether the label has a word of `known`, and nothing else but words such as "of"."""
    return says(label, known) and (known | _LANGUAGE | {"grand"}).issuperset(words(label))


def known_words(text: str) -> int:
    """How many words of `text` are header words. One with the right accents counts twice."""
    text = _HUMP.sub(" ", text)
    found = set(_WORD.findall(f"{text.lower()} {fold(text)}"))
    return sum(len(word) > 1 for word in found & _HEADER_WORDS)
