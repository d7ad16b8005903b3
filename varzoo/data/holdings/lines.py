"""Holdings as one table, whatever their columns were called."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from varzoo.data.holdings import contracts, kinds, position_sign, repeats
from varzoo.data.holdings import vocabulary as headers
from varzoo.data.holdings.vocabulary import SIZES, number_role, text_role
from varzoo.data.text import vocabulary
from varzoo.data.text.currencies import HUNDREDTHS, TRADED, currency_in
from varzoo.data.text.vocabulary import says, word_set, words
from varzoo.display import listed, quoted
from varzoo.errors import InputError
from varzoo.notes import Note

BASE = "(base)"
"""Stands for the account's own currency."""
DOLLARS = "($)"
"""Stands for whichever currency "$" means."""
EXPECTED = (
    "Holdings need a column 'asset' and one of 'quantity', 'amount' or 'weight'; 'currency' and "
    "'group' are optional."
)
FRACTION = "(fraction)"
"""Added to the label of weights that are known to need no dividing by 100."""

_MOST_LEVERAGE = 10
"""Weights whose sizes sum to more, by up to a hundred times, are percentages."""
_SUM_TOLERANCE = 0.02
"""Weights within this share of the whole add up to it, but for rounding and a little cash."""
HALF_UNIT = 0.5
"""How far an amount in whole units may be from the truth."""
_HALF_CENT = 0.005
"""How far an amount with decimals may be from the truth."""


@dataclass(eq=False)
class Statement:
    """What the holder says is held, before any price is looked at.

    Attributes
    ----------
    lines
        A row for each line and each total, in order. Beside `SIZES`, the columns are:

        - `names`: every name that it goes by, the best first, which is `asset`. `aliases` are other
          cells that may name it.
        - `kind`: what its words say that it is, or "". `total` is as `repeats.totals` gives it.
        - `price`, `multiplier`, `notional`, `underlying`, `group`, `account`: as stated.
        - `currency`, `paid_in`, `priced_in`: those stated for its prices, its amount and the
          statement's own price, or "". `rounding` is how far its amount may be rounded.
        - `where`: its place, for messages. `section` changes wherever a subtotal could start.
        - `fault`: why it cannot be used, or "".
    labels, percent
        The header of each size, and whether the weights were percentages.
    reading
        The account of the file, if there was one.
    """

    lines: pd.DataFrame
    notes: list[Note]
    labels: dict[str, str]
    percent: bool
    reading: dict[str, Any] = field(default_factory=dict)


def as_statement(
    holdings: Any, places: list[str] | None = None, signs: Mapping[str, list[str]] | None = None
) -> Statement:
    """From a DataFrame, or quantities by name. `signs` are the currencies in a column's cells."""
    if isinstance(holdings, Statement):
        return holdings
    frame = _as_frame(holdings).reset_index(drop=True)
    columns = _Columns(frame, signs or {})
    notes: list[Note] = []
    lines = columns.lines().assign(where=places or [f"line {n + 1}" for n in frame.index])
    names = columns.found["asset"]
    negative = (lines[list(SIZES)] < 0).any(axis=1)
    short, faults = position_sign.short_lines(columns.texts, columns.sign_column, negative, names)
    titles = columns.texts.get(repeats.TITLE)
    if titles is not None:
        short |= titles.str.fullmatch(r"(?i)shorts?(?: positions| holdings| stocks| sales)?:?")
    lines.loc[short, list(SIZES)] = -lines.loc[short, list(SIZES)].abs()
    lines["fault"] = faults.where(faults != "", _faults(lines, columns.spoilt))
    lines = lines[~repeats.lots(lines, columns.texts)]
    texts = {label: cells[lines.index] for label, cells in columns.texts.items()}
    lines = lines.assign(total=repeats.totals(lines, texts))
    lines = lines[~repeats.not_held(lines, texts, notes)]
    if columns.is_ledger:
        notes.append(
            Note(
                f"The rows are trades and payments ({quoted(columns.sign_column)}), so sales and "
                "withdrawals are subtracted. The cash is that of the rows that name it: no trade "
                "changes it.",
                code="trades-netted",
                subject=columns.sign_column,
            )
        )
    else:
        lines = lines[~repeats.outdated(lines, texts, notes)]
    held = lines["total"] == repeats.HELD
    if (lines["total"] == repeats.TOTAL).all():
        raise InputError("There are no holdings.")
    labels = {size: columns.found[size][0] for size in SIZES if size in columns.found}
    whole = _whole(lines["weight"][held], labels.get("weight", ""), notes)
    lines = lines.assign(weight=lines["weight"] / whole)
    return Statement(lines.reset_index(drop=True), notes, labels, whole == 100)


class _Columns:
    """A table's columns by their roles, the best first."""

    def __init__(self, frame: pd.DataFrame, signs: Mapping[str, list[str]]):
        self.index = frame.index
        self.signs = signs
        self.spoilt = pd.Series("", frame.index)
        numbers = {label: self._numbers(frame[label], label) for label in frame}
        self.numbers = {label: values for label, values in numbers.items() if values is not None}
        self.texts = {k: _text(frame[k]) for k in frame if k not in self.numbers}
        self.sign_column = position_sign.sign_column(self.texts)
        self.is_ledger = self.sign_column is not None and position_sign.is_ledger(
            self.texts[self.sign_column]
        )
        roles = {k: number_role(k) for k in self.numbers}
        roles |= {
            k: _text_role(k, cells) for k, cells in self.texts.items() if k != self.sign_column
        }
        self.spare = [
            k
            for k, role in roles.items()
            if not (role or contracts.role_of(k) or k == repeats.TITLE)
        ]
        self.found: dict[str, list[str]] = {}
        claims = [(label, *role) for label, role in roles.items() if role]
        for label, role, _ in sorted(claims, key=lambda claim: -claim[2]):
            self.found.setdefault(role, []).append(label)
        if "asset" not in self.found or not self.found.keys() & SIZES:
            raise InputError(f"{EXPECTED} Found {listed(frame.columns)}.")
        self._settle_roles()

    def _numbers(self, column: pd.Series, label: str) -> pd.Series | None:
        """None for a column of text. Some exchanges' tickers are numbers too."""
        role = number_role(label)
        if role is None:
            return None
        if column.dtype.kind == "O" and role[0] == "price":
            column = column.map(contracts.from_32nds)
        values = pd.to_numeric(column, errors="coerce").astype(float)
        spoilt = values.isna() & column.notna()
        if not spoilt.any():
            return values
        if label.lower() not in SIZES and (text_role(label) or values.count() < spoilt.sum()):
            return None
        self.spoilt[spoilt] = [
            f"{quoted(cell)} under {quoted(label)} is not a number. Correct the cell."
            for cell in column[spoilt]
        ]
        return values

    def _settle_roles(self) -> None:
        """What depends on which other columns there are."""
        found = self.found
        amounts = self.found.get("amount", [])
        for size in SIZES:
            undated = [re.sub(r"[\d\W]+", "", label) for label in found.get(size, [])]
            if undated[1:].count(next(iter(undated), "")):
                raise InputError(
                    f"Cannot tell which of {listed(found[size])} is today's. Keep one."
                )
        if "price" in found and "quantity" in found:
            worth = (self.number("quantity") * self.number("price")).abs()
            # A gain or a change may be named like a value, but is never of its size.
            amounts.sort(key=lambda k: not _in_step(worth, self.numbers[k].abs()))
        counts = [label for label in amounts[1:] if words(label) == ["amount"]]
        if counts and "price" in found and "quantity" not in found:
            found["quantity"] = counts
        found["notional"] = [label for label in amounts[1:] if says(label, headers.NOTIONAL)]
        dealt = any(says(k, repeats.DEALT) and says(k, vocabulary.DATE) for k in self.texts)
        if "quantity" in found and self.is_ledger:
            self._drop_past_values([*found.get("price", []), *amounts])
        elif "quantity" in found and dealt:
            self._drop_past_values(found.get("price", []))

    def _drop_past_values(self, labels: list[str]) -> None:
        """Beside the date of a trade, a bare "Price" is what was paid, and not today's."""
        for label in labels:
            if not says(label, headers.CURRENT | word_set("close")):
                self.numbers[label] = self.numbers[label].mask(self.number("quantity").notna())

    def text(self, role: str, rank: int = 0) -> pd.Series:
        known = len(self.found.get(role, [])) > rank
        if not known:
            return pd.Series("", self.index)
        return self._as_text(self.found[role][rank])

    def _as_text(self, label: str) -> pd.Series:
        if label in self.texts:
            return self.texts[label]
        return _text(self.numbers[label])

    def number(self, role: str) -> pd.Series:
        """The best of a role's columns, or "Long" less "Short" where it has both."""
        labels = self.found.get(role, [])
        short = [self.numbers[k] for k in labels if "short" in words(k)]
        long = [self.numbers[k] for k in labels if "short" not in words(k)]
        if short and not long:
            return (0 * short[0]).sub(short[0].abs(), fill_value=0)
        if short and "long" in words(str(long[0].name)):
            return long[0].sub(short[0].abs(), fill_value=0)
        best = long[0] if long else pd.Series(np.nan, self.index)
        par = [self.numbers[k] for k in labels if says(k, headers.PAR)]
        return best.fillna(par[0]) if par else best

    def currency_of(self, role: str) -> pd.Series:
        """What the best column's header, or else each of its cells, says."""
        label = (self.found.get(role) or [""])[0]
        cells = pd.Series(self.signs.get(label, ""), self.index)
        named = _currency_of_header(label)
        if named:
            return cells.mask(cells.isin(["", DOLLARS]), named)
        return cells

    def _rows(self, labels: list[str]) -> list[tuple[str, ...]]:
        cells = zip(*(self.texts[k] for k in labels if k in self.texts), self.text(""), strict=True)
        return [tuple(filter(None, each)) for each in cells]

    def _as_bonds(self) -> pd.Series:
        """The lines that have a par value, a coupon or a maturity, or a round nominal."""
        found = pd.Series(False, self.index)
        counts = self.found.get("quantity", [])
        for label in counts:
            if says(label, headers.PAR) and (label == counts[0] or self.numbers[counts[0]].hasnans):
                found |= self.numbers[label].notna() & (
                    self.numbers[label] == self.number("quantity")
                )
            elif says(label, word_set("nominal nominale")):
                found |= self.numbers[label] % 1000 == 0
        for label, cells in self.texts.items():
            found |= ~cells.isin(["", "0"]) & says(label, word_set("coupon maturity kupon"))
        return found

    def _contracts(self, classes: list[tuple[str, ...]]) -> list[dict[str, str]]:
        """Each line's cells that give the terms of an option or a bond, by their roles."""
        cells: dict[str, pd.Series] = {}
        # An option's expiry comes before a maturity, which may be its underlying's.
        for label in sorted([*self.texts, *self.numbers], key=lambda k: "exp" not in k.lower()):
            role = contracts.role_of(label)
            if role:
                own = self._as_text(label)
                own = pd.Series(contracts.in_one_order(own.tolist()), own.index)
                cells[role] = cells.get(role, own).where(cells.get(role, own) != "", own)
        rows = zip(map(" ".join, classes), *cells.values(), strict=True)
        return [dict(zip(["class", *cells], row, strict=True)) for row in rows]

    def lines(self) -> pd.DataFrame:
        names = self._rows(self.found["asset"])
        classes = self._rows(self.found.get("class", []))
        terms = ~self.text("terms").isin(["", "0"])
        lines = pd.DataFrame(
            {k: self.number(k) for k in (*SIZES, "price", "multiplier", "notional")}
        )
        lines = lines.assign(
            asset=[each[0] if each else "" for each in names],
            names=names,
            kind=list(map(kinds.kind_of, classes, names, terms)),
            underlying=self.text("underlying"),
            currency=self.text("currency"),
            group=self.text("group" if "group" in self.found else "class"),
            account=self.text("account"),
            section=self.text("account") + self.text("class"),
            priced_in=self.currency_of("price"),
        )
        lines["contract"] = self._contracts(classes)
        distinct = lines["asset"].nunique()
        lines["aliases"] = self._rows(
            [k for k in self.spare if self.texts[k].nunique() >= distinct]
        )
        label = self.found.get("amount", [""])[0]
        # Beside "Market Currency", a fund's "Currency" is that of its values.
        other = self.text("currency", 1)
        if says(label, headers.BASE):
            other = self.text("base").replace("", BASE)
        signed = self.currency_of("amount")
        lines["paid_in"] = signed.where((other == "") | ~signed.isin(["", DOLLARS]), other)
        for local in (k for k in self.signs if says(k, headers.LOCAL)):
            own = pd.Series(self.signs[local], self.index).replace(DOLLARS, "")
            lines["currency"] = lines["currency"].where(lines["currency"] != "", own)
        lines["quantity"] *= headers.scale_of(self.found.get("quantity", [""])[0])
        lines["kind"] = lines["kind"].mask(
            lines["kind"].isin(["", "cash"]) & self._as_bonds(), kinds.FIXED_INCOME
        )
        lines["rounding"] = _HALF_CENT if (lines["amount"] % 1 > 0).any() else HALF_UNIT
        lines[["amount", "rounding"]] *= headers.scale_of(label)
        return lines


def _currency_of_header(label: str) -> str:
    if says(label, word_set("pence p gbx")) or "GBp" in label:
        return "GBX"
    return currency_or_dollars(label)


def currency_or_dollars(text: str) -> str:
    """The currency that a text names, `DOLLARS` if it has only a dollar sign, or else ""."""
    code = currency_in(text)
    if code:
        return code
    return DOLLARS if "$" in text else ""


def _in_step(worth: pd.Series, values: pd.Series) -> bool:
    """Whether most values are at least half of quantity times price, or are that per 100."""
    ratios = (values / worth).replace([0, np.inf], np.nan).dropna()
    scaled = np.isclose(ratios.to_numpy()[:, None], [0.01, 0.001], rtol=0.03).any(axis=1)
    return bool(len(ratios) and ((ratios > 0.5) | scaled).mean() >= 0.5)


def _text_role(label: str, cells: pd.Series) -> tuple[str, int] | None:
    """A column of nothing but currencies' codes is that of the prices, whatever its header."""
    filled = set(cells.unique()) - {""}
    role = text_role(label)
    if role is None and filled and filled <= {*TRADED, *HUNDREDTHS, "GBp"}:
        return "currency", -1
    return role


def _as_frame(holdings: Any) -> pd.DataFrame:
    if isinstance(holdings, str) or hasattr(holdings, "__fspath__"):
        raise InputError("Expected holdings, and got a file name. Use read_book() for files.")
    if isinstance(holdings, Mapping) and holdings:
        if all(isinstance(each, Mapping) for each in holdings.values()) and "asset" not in holdings:
            holdings = pd.DataFrame.from_dict(holdings, orient="index")
        elif not any(map(np.ndim, holdings.values())):
            holdings = pd.Series(holdings)
    if isinstance(holdings, pd.Series):
        role = number_role(str(holdings.name))
        sizes = pd.to_numeric(holdings, errors="coerce")
        if role is None and np.isclose(sizes.sum(skipna=False), 1) and (sizes % 1 != 0).any():
            raise InputError(
                "These sum to 1, so they may be weights or quantities. Say which, as in "
                "pd.Series(holdings, name='weight')."
            )
        if role is None:
            holdings = holdings.rename("quantity")
        holdings = holdings.rename_axis("asset").reset_index()
    try:
        frame = pd.DataFrame(holdings)
    except (TypeError, ValueError):
        raise InputError(f"Expected a DataFrame, or quantities by name. {EXPECTED}") from None
    if not len(frame):
        raise InputError("There are no holdings.")
    frame = frame.rename(columns=str)
    if frame.columns.has_duplicates:
        raise InputError("Two columns of the holdings have the same name. Keep one.")
    if frame.index.inferred_type == "string" and "asset" not in frame:
        return frame.rename_axis("asset").reset_index()
    return frame


def _text(column: pd.Series) -> pd.Series:
    return pd.Series([_cell_text(cell) for cell in column], column.index)


def _cell_text(cell: object) -> str:
    """A cell with its spaces tidied. One that is missing, or only a dash, is empty."""
    if pd.isna(cell):
        return ""
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    if not text.strip("-–— "):
        return ""
    return " ".join(text.split())


def _faults(lines: pd.DataFrame, spoilt: pd.Series) -> pd.Series:
    sizes = lines[list(SIZES)]
    faults = pd.Series("", lines.index)
    faults[sizes.isna().all(axis=1)] = "no quantity, amount or weight. Write one, or 0 for none."
    faults[np.isinf(sizes).any(axis=1)] = "the size is infinite. Correct the cell."
    faults[lines["asset"] == ""] = "no name. Write one, or remove the row if it is a total."
    # A word in place of a price or a weight does no harm beside a quantity.
    harmless = lines["quantity"].notna() | lines["amount"].notna() & lines["quantity"].isna().all()
    return faults.where((spoilt == "") | harmless, spoilt)


def _whole(weights: pd.Series, label: str, notes: list[Note]) -> int:
    """The weight of the whole book. A header that names a unit tells, or else the sizes do."""
    total = weights.sum()
    gross = weights.abs().sum()
    if "fraction" in label.lower():
        return 1
    if says(label, word_set("bp bps basis")):
        return 10_000
    if says(label, vocabulary.PERCENT):
        if abs(total - 1) < _SUM_TOLERANCE and gross <= _MOST_LEVERAGE:
            notes.append(
                Note(
                    f"{quoted(label)} says percent, so the weights come to {total:.3g}% in all. If "
                    "they are fractions, head them 'weight'.",
                    code="weight-unit-guessed",
                    severity="serious",
                    subject=label,
                )
            )
        return 100
    percent = bool(
        _MOST_LEVERAGE < gross <= 100 * _MOST_LEVERAGE and abs(total - 1) > _SUM_TOLERANCE
    )
    if percent and abs(total - 100) > 100 * _SUM_TOLERANCE:
        notes.append(
            Note(
                "The weights are too large to be fractions, so they are taken as percent. If they "
                f"are fractions, head them 'weight {FRACTION}'.",
                code="weight-unit-guessed",
                subject=label,
            )
        )
    return 100 if percent else 1
