"""Rows that repeat what others hold: totals, the lots of a line, and earlier days' holdings."""

import re

import numpy as np
import pandas as pd

from varzoo.data.holdings.kinds import CASH
from varzoo.data.holdings.vocabulary import SIZES, text_role
from varzoo.data.periods import instants
from varzoo.data.text import vocabulary
from varzoo.data.text.spellings import is_date
from varzoo.data.text.vocabulary import fold, says, says_only, word_set, words
from varzoo.display import listed, quoted, when
from varzoo.errors import InputError
from varzoo.notes import Note

# What a row of a statement is.
HELD = 0
AMBIGUOUS = 1  # a holding if it has prices, as the firm called Total does, and otherwise a total
TOTAL = 2
DEALT = word_set(
    "trade purchase open opened acquired acquisition buy entry settle settlement transaction"
)
SUMS = vocabulary.TOTAL | word_set("gesamtwert depotwert nettovermögen")
OF_SUMS = word_set(
    "account accounts portfolio fund net asset assets value market liquidation balance ending "
    "closing current holdings investments positions grand of"
)
_SNAPSHOT = word_set(
    "as asof report reporting period quarter stichtag statement valuation snapshot filing"
)
TITLE = "(title)"
"""A column for the title under which each row stands."""
_NOT_HELD = {
    TITLE: r"^(?:closed|sold|reali[sz]ed|top\b|largest|watch|open orders)",
    "account": r"^all\b|combined|consolidated",
    "status": r"cancel|reject|expired|failed|closed|storniert",
}
_DATE = word_set("date datum fecha day month")
_OTHER_DATE = DEALT | word_set("maturity expiry expiration ex dividend earnings pay accrual")
SUM_TOLERANCE = 0.002
"""A total may be this share off the sum of its rounded lines. More would let holdings pass."""


def totals(lines: pd.DataFrame, texts: dict[str, pd.Series]) -> np.ndarray:
    """For each row, whether it is `HELD`, a `TOTAL` or `AMBIGUOUS`."""
    sizes = lines[list(SIZES)].to_numpy()
    found = np.full(len(lines), HELD)
    counts_shares = ~np.isnan(sizes[:, 0]).all()
    sum_words = {
        cell for cells in texts.values() for cell in cells.unique() if says_only(cell, SUMS)
    }
    marked = np.any([cells.isin(sum_words) for cells in texts.values()], axis=0)
    for at, (name, said) in enumerate(zip(lines["asset"], marked, strict=True)):
        whole_value = says(name, word_set("net liquidation")) and OF_SUMS.issuperset(words(name))
        if name and not says(name, SUMS) and not whole_value and not said:
            continue
        # "Total equities" may be a sum. "TotalEnergies" and "Vanguard Total Bond" are not.
        ends = re.findall(r"\w+", fold(name))
        is_sum = whole_value or said or not name or not SUMS.isdisjoint(ends[:1] + ends[-1:])
        above = np.nan_to_num(sizes[:at][found[:at] == HELD][::-1])
        runs = np.vstack([above.cumsum(axis=0), np.abs(above).cumsum(axis=0)])
        adds_up = (
            (np.isclose(runs, sizes[at], rtol=SUM_TOLERANCE) | np.isnan(sizes[at]))
            .all(axis=1)
            .any()
        )
        if says(name, CASH) and not says(name, word_set("and with including")):
            if adds_up and says(lines["asset"].iloc[at - 1], CASH):
                found[at] = TOTAL
            continue
        unsized = not name or (counts_shares and np.isnan(sizes[at, 0]))
        # No holding among others has a weight of 100%.
        whole = np.isclose(sizes[at, 2], [1, 100], rtol=SUM_TOLERANCE).any()
        if (said and unsized) or (adds_up and (unsized or (whole and is_sum))):
            found[at] = TOTAL
        elif name and is_sum and (adds_up or unsized or (SUMS | OF_SUMS).issuperset(words(name))):
            found[at] = AMBIGUOUS
    return found


def lots(lines: pd.DataFrame, texts: dict[str, pd.Series]) -> np.ndarray:
    """The rows under a line that add up to it: marked as lots, named by a date, or not named."""
    found = np.zeros(len(lines), bool)
    for cells in texts.values():
        kind = cells.str.lower()
        if kind.eq("lot").any():
            found |= (kind == "lot") & lines["asset"].isin(lines["asset"][kind == "summary"])
    sizes = lines["quantity"].to_numpy()
    unnamed = np.array([not k or (k[0].isdigit() and is_date(k)) for k in lines["asset"]])
    starts = np.flatnonzero(~(unnamed & ~np.isnan(sizes)))
    for line, end in zip(starts, [*starts[1:], len(lines)], strict=False):
        same = np.isclose(sizes[line + 1 : end].cumsum(), sizes[line])
        if same.any():
            found[line + 1 : line + 2 + same.argmax()] = True
    return np.asarray(found)


def not_held(lines: pd.DataFrame, texts: dict[str, pd.Series], notes: list[Note]) -> np.ndarray:
    """Rows that say so: cancelled orders, closed positions, a list of the largest, all accounts."""
    found = np.zeros(len(lines), bool)
    for label, cells in texts.items():
        pattern = _NOT_HELD.get(label) or _NOT_HELD.get((text_role(label) or [""])[0])
        if says(label, word_set("status state")):
            pattern = _NOT_HELD["status"]
        marked = cells[lines.index].map(
            lambda cell, k=pattern: bool(k and re.search(k, fold(cell)))
        )
        if marked.any() and (~marked & (lines["total"] == HELD)).any():
            found |= marked.to_numpy(bool) & (lines["total"] == HELD).to_numpy()
            notes.append(
                Note(
                    f"The rows under {listed(cells[lines.index][marked].unique())} are left out, "
                    "as not held or as repeats of others.",
                    code="rows-not-held",
                )
            )
    return found


def outdated(lines: pd.DataFrame, texts: dict[str, pd.Series], notes: list[Note]) -> np.ndarray:
    """The rows of each account's earlier days, where a file has the holdings of several."""
    for label, cells in texts.items():
        if not says(label, _SNAPSHOT | _DATE) or says(label, _OTHER_DATE):
            continue
        dated = lines.assign(day=cells)[(cells[lines.index] != "") & (lines["total"] == HELD)]
        recurs = dated.groupby(["account", "asset"])["day"].nunique() > 1
        if not recurs.any():
            continue
        days = instants(pd.Index(dated["day"].tolist()))
        if not says(label, _SNAPSHOT) or days is None or days.hasnans:
            if recurs.sum() == 1 < len(recurs):  # one asset's lots
                continue
            raise InputError(
                f"The same assets recur under {dated['day'].nunique()} values of {quoted(label)}. "
                "If each gives that day's holdings, name the column 'as of' and write its dates as "
                "2024-01-31. If these are lots to be added up, name it 'trade date'."
            )
        day = pd.Series(days, dated.index)
        latest = day.groupby(dated["account"]).transform("max")
        notes.append(
            Note(
                f"The holdings are given for {day.nunique()} dates ({quoted(label)}). Only the "
                f"latest are used: {', '.join(map(when, latest.drop_duplicates()))}.",
                code="latest-holdings-used",
                subject=label,
            )
        )
        return (day < latest).reindex(lines.index).ffill().fillna(False).to_numpy(bool)
    return np.zeros(len(lines), bool)
