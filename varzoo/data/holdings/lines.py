"""Holdings as one table, whatever their columns were called."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from varzoo.data.holdings import contracts, kinds, repeats, sides
from varzoo.data.holdings import vocabulary as headers
from varzoo.data.holdings.vocabulary import SIZES, number_role, text_role
from varzoo.data.text import vocabulary
from varzoo.data.text.currencies import HUNDREDTHS, TRADED, currency_in
from varzoo.data.text.vocabulary import says, word_set, words
from varzoo.display import listed, quoted
from varzoo.errors import InputError
from varzoo.notes import Note

BASE, DOLLARS = "(base)", "($)"
"""They stand for the account's own currency, and for whichever "$" means."""
EXPECTED = (
    "Holdings need a column 'asset' and one of 'quantity', 'amount' or 'weight'; 'currency' and "
    "'group' are optional."
)
FRACTION = "(fraction)"
"""Added to the label of weights that are known to need no dividing by 100."""

_MOST_LEVERAGE = 10
"""Weights whose sizes sum to more, by up to a hundred times, are percentages."""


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
          statement's own price, or "". `grain` is how far its amount may be rounded.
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
    short, faults = sides.signs(columns.texts, columns.sides, negative, names)
    if (titles := columns.texts.get(repeats.TITLE)) is not None:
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
                f"The rows are trades and payments ({quoted(columns.sides)}), so sales and "
                "withdrawals are subtracted. The cash is that of the rows that name it: no trade "
                "changes it.",
                code="trades-netted",
                subject=columns.sides,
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
        self.index, self.signs = frame.index, signs
        self.spoilt = pd.Series("", frame.index)
        self.numbers = {
            k: found for k in frame if (found := self._numbers(frame[k], k)) is not None
        }
        self.texts = {k: _text(frame[k]) for k in frame if k not in self.numbers}
        self.sides = sides.sides_among(self.texts)
        self.is_ledger = self.sides is not None and sides.is_ledger(self.texts[self.sides])
        roles = {k: number_role(k) for k in self.numbers}
        roles |= {k: _text_role(k, cells) for k, cells in self.texts.items() if k != self.sides}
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
        if number_role(label) is None:
            return None
        if column.dtype.kind == "O" and number_role(label)[0] == "price":  # type: ignore[index]
            column = column.map(contracts.from_32nds)
        values = pd.to_numeric(column, errors="coerce").astype(float)
        if not (spoilt := values.isna() & column.notna()).any():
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
        found, amounts = self.found, self.found.get("amount", [])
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
        # Beside the date of a trade, a bare "Price" is what was paid.
        for role in ["price"] * dealt + ["price", "amount"] * self.is_ledger:
            for label in found.get(role, []) if "quantity" in found else []:
                if not says(label, headers.CURRENT | word_set("close")):
                    self.numbers[label] = self.numbers[label].mask(self.number("quantity").notna())

    def text(self, role: str, rank: int = 0) -> pd.Series:
        known = len(self.found.get(role, [])) > rank
        if not known:
            return pd.Series("", self.index)
        label = self.found[role][rank]
        return self.texts[label] if label in self.texts else _text(self.numbers[label])

    def number(self, role: str) -> pd.Series:
        """The best of a role's columns, or "Long" less "Short" where it has both."""
        labels = self.found.get(role, [])
        short = [self.numbers[k] for k in labels if "short" in words(k)]
        long = [self.numbers[k] for k in labels if "short" not in words(k)]
        if short and (not long or "long" in words(str(long[0].name))):
            return (long[0] if long else 0 * short[0]).sub(short[0].abs(), fill_value=0)
        best = long[0] if long else pd.Series(np.nan, self.index)
        par = [self.numbers[k] for k in labels if says(k, headers.PAR)]
        return best.fillna(par[0]) if par else best

    def currency_of(self, role: str) -> pd.Series:
        """What the best column's header, or else each of its cells, says."""
        label = (self.found.get(role) or [""])[0]
        pence = says(label, word_set("pence p gbx")) or "GBp" in label
        named = "GBX" if pence else currency_in(label) or DOLLARS * ("$" in label)
        cells = pd.Series(self.signs.get(label, ""), self.index)
        return cells.where(~cells.isin(["", DOLLARS] if named else [""]), named)

    def _rows(self, labels: list[str]) -> list[tuple[str, ...]]:
        cells = zip(*(self.texts[k] for k in labels if k in self.texts), self.text(""), strict=True)
        return [tuple(filter(None, each)) for each in cells]

    def _as_bonds(self) -> pd.Series:
        """The lines that have a par value, a coupon or a maturity, or a round nominal."""
        found, counts = pd.Series(False, self.index), self.found.get("quantity", [])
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
            if role := contracts.role_of(label):
                own = self.texts[label] if label in self.texts else _text(self.numbers[label])
                own = pd.Series(contracts.in_one_order(own.tolist()), own.index)
                cells[role] = cells.get(role, own).where(cells.get(role, own) != "", own)
        rows = zip(map(" ".join, classes), *cells.values(), strict=True)
        return [dict(zip(["class", *cells], row, strict=True)) for row in rows]

    def lines(self) -> pd.DataFrame:
        names, classes = self._rows(self.found["asset"]), self._rows(self.found.get("class", []))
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
        lines["grain"] = 0.005 if (lines["amount"] % 1 > 0).any() else 0.5
        lines[["amount", "grain"]] *= headers.scale_of(label)
        return lines


def _in_step(worth: pd.Series, values: pd.Series) -> bool:
    """Whether most values are at least half of quantity times price, or are that per 100."""
    ratios = (values / worth).replace([0, np.inf], np.nan).dropna()
    scaled = np.isclose(ratios.to_numpy()[:, None], [0.01, 0.001], rtol=0.03).any(axis=1)
    return bool(len(ratios) and ((ratios > 0.5) | scaled).mean() >= 0.5)


def _text_role(label: str, cells: pd.Series) -> tuple[str, int] | None:
    """A column of nothing but currencies' codes is that of the prices, whatever its header."""
    filled = set(cells.unique()) - {""}
    if (role := text_role(label)) is None and filled and filled <= {*TRADED, *HUNDREDTHS, "GBp"}:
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
        holdings = holdings.rename(holdings.name if role else "quantity").rename_axis("asset")
        holdings = holdings.reset_index()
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
    cells = ("" if pd.isna(c) else f"{c:.15g}" if isinstance(c, float) else str(c) for c in column)
    tidy = [" ".join(cell.split()) if cell.strip("-–— ") else "" for cell in cells]
    return pd.Series(tidy, column.index)


def _faults(lines: pd.DataFrame, spoilt: pd.Series) -> pd.Series:
    sizes, faults = lines[list(SIZES)], pd.Series("", lines.index)
    faults[sizes.isna().all(axis=1)] = "no quantity, amount or weight. Write one, or 0 for none."
    faults[np.isinf(sizes).any(axis=1)] = "the size is infinite. Correct the cell."
    faults[lines["asset"] == ""] = "no name. Write one, or remove the row if it is a total."
    # A word in place of a price or a weight does no harm beside a quantity.
    harmless = lines["quantity"].notna() | lines["amount"].notna() & lines["quantity"].isna().all()
    return faults.where((spoilt == "") | harmless, spoilt)


def _whole(weights: pd.Series, label: str, notes: list[Note]) -> int:
    """The weight of the whole book. A header that names a unit tells, or else the sizes do."""
    total, gross = weights.sum(), weights.abs().sum()
    if "fraction" in label.lower():
        return 1
    if says(label, word_set("bp bps basis")):
        return 10_000
    if says(label, vocabulary.PERCENT):
        if abs(total - 1) < 0.02 and gross <= _MOST_LEVERAGE:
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
    percent = bool(_MOST_LEVERAGE < gross <= 100 * _MOST_LEVERAGE and abs(total - 1) > 0.02)
    if percent and abs(total - 100) > 2:
        notes.append(
            Note(
                "The weights are too large to be fractions, so they are taken as percent. If they "
                f"are fractions, head them 'weight {FRACTION}'.",
                code="weight-unit-guessed",
                subject=label,
            )
        )
    return 100 if percent else 1
