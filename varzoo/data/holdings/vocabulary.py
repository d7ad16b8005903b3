"""What the headers of a statement of holdings mean."""

import re

from varzoo.data.text import vocabulary
from varzoo.data.text.currencies import currency_in
from varzoo.data.text.vocabulary import fold, says, word_set, words

SIZES = ("quantity", "amount", "weight")
BASE = word_set("base basis reporting fund portfolio account")
LOCAL = word_set("local lokal lokale locale")
CURRENT = word_set("market mkt mv current ending last marktwert kurswert mercado marché")
NOTIONAL = word_set("notional exposure")
PAR = word_set("par face nennwert")

_TICKER = word_set(
    "asset ticker emittententicker symbol symbool sym tic ric símbolo symbole simbolo kürzel "
    "kortnamn epic тикер"
)
_NAME = (
    vocabulary.ASSET
    | _TICKER
    | word_set(
        "description holding holdings product produkt produit producto prodotto bezeichnung "
        "libellé valeur descripción descrizione position investment identifier id valor naam namn "
        "navn issuer"
    )
)
_CURRENCY = word_set(
    "currency ccy cur curr crncy währung whg devise divisa moneda valuta moeda waluta"
)
_QUOTED = LOCAL | word_set("market trading price quote quotation listing")
_QUANTITY = word_set(
    "quantity qty shares shrs units position positions pos nominal holding holdings contracts "
    "stück stücke stückzahl stk anzahl bestand menge nominale quantité qté nombre cantidad títulos "
    "acciones participaciones quantità quantidade aantal antal antall volym ilość liczba "
    "количество 数量"
)
_AMOUNT = NOTIONAL | word_set(
    "amount value val mv marketvalue mktval balance betrag wert valeur valorisation montant "
    "importe valor valoración controvalore valore importo waarde bedrag värde verdi wartość "
    "стоимость"
)
_PRICE = word_set("price close closing last mark nav ltp kurs cours precio prezzo preço koers")
_MULTIPLIER = word_set("multiplier mult multiplikator multiplicateur multiplicador")
_GROUP = (
    word_set("group gruppe groupe grupo gruppo groep"),
    word_set("strategy desk book sleeve strategie"),
    word_set("sector industry sektor branche secteur settore"),
)
_CLASS = word_set("class type kind category typ art gattung anlageklasse tipo classe catégorie")
_ACCOUNT = word_set("account portfolio konto kontonummer depot compte cuenta")
_TERMS = word_set("strike put basispreis")
_ASIDE = word_set(
    "cost gain loss pnl pl profit change chg average avg purchase book unrealized unrealised "
    "realized realised accrued dividend income day outstanding yield return fx rate date "
    "benchmark active target beginning starting opening prior previous initial invested paid "
    "underlying variation buying entry limit high low gewinn revient achat coste compra carico"
)
_PAID = ("einstand", "kauf", "aankoop", "anskaffning", "inkop")
"""Some languages join their words, as in Einstandskurs and Marknadsvärde."""
_ENDINGS = {"price": ("kurs", "koers", "preis"), "amount": ("wert", "varde", "verdi", "waarde")}
_SCALES = {
    1e3: r"(?<![\d,.])(?:x ?\$?1,?000|'?000'?s?)(?!,?\d)|thousands?|\btsd\b|\b[kt](?:usd|eur)\b"
    r"|[$€£] ?k\b",
    1e6: r"millions?|\b(?:mio|mn|mm|mln)\b|(?:[$€£]|usd|eur|gbp) ?m\b",
}


def text_role(label: str) -> tuple[str, int] | None:
    """What a column of text holds, and how strong its claim is beside others of its role."""
    if says(label, _CURRENCY):
        if says(label, BASE):
            return "base", 0
        return "currency", says(label, _QUOTED)
    if says(label, _TERMS):
        return "terms", 0
    if "underlying" in words(label):
        if says(label, _PRICE):
            return None
        return "underlying", says(label, _TICKER)
    if says(label, _CLASS) or words(label) == ["sectype"]:
        return "class", not says(label, _ACCOUNT)
    for rank, known in enumerate(_GROUP):
        if says(label, known):
            return "group", -rank
    if says(label, _ACCOUNT):
        return "account", 0
    if "date" in words(label) or not says(label, _NAME):
        return None
    return "asset", 2 * says(label, _TICKER) + says(label, vocabulary.ASSET - {"name", "fund"})


def number_role(label: str) -> tuple[str, int] | None:
    """The same for a column of numbers."""
    found = words(label)

    def means(role: str, known: frozenset[str]) -> bool:
        return says(label, known) or any(word.endswith(_ENDINGS[role]) for word in found)

    if says(label, _TERMS):
        return "terms", 0
    if says(label, _MULTIPLIER) or found in (["contract", "size"], ["point", "value"]):
        return "multiplier", 0
    paid = any(word.startswith(_PAID) for word in found) or found == ["open", "price"]
    paid |= "trade" in found and says(label, _PRICE) and not says(label, CURRENT)
    if paid or says(label, _ASIDE) or re.search(r"(?i)p ?[&/] ?l|[+]/-|wechselkurs", label):
        return None
    if says(label, vocabulary.WEIGHT):
        return "weight", says(label, vocabulary.WEIGHT - vocabulary.PERCENT)
    if says(label, PAR) or found == ["nominal", "value"]:
        return "quantity", -1
    is_amount = means("amount", _AMOUNT)
    if means("price", _PRICE) and not (is_amount and "price" not in found and "per" not in found):
        return "price", says(label, CURRENT) + ("price" in found)
    if is_amount:
        # Beside a value, some brokers' "Amount" is a count of shares.
        named = currency_in(label) is not None or says(label, BASE)
        plain = found != ["amount"] and not says(label, NOTIONAL)
        # The weights put each of these three signs above all that follow it.
        return "amount", 4 * says(label, CURRENT) + 2 * plain + named
    if not says(label, _QUANTITY):
        return None
    return ("quantity", says(label, word_set("quantity qty")))


def scale_of(label: str) -> float:
    """1,000 for "Value (x$1000)", and so on."""
    return next((scale for scale, spelt in _SCALES.items() if re.search(spelt, fold(label))), 1.0)
