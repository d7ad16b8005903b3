"""Whether returns are fractions or percent, and whether they are log or simple."""

import re

import numpy as np

from varzoo.data.tables.asset_series import AssetSeries
from varzoo.data.tables.dynamics import typical
from varzoo.data.tables.table import Table
from varzoo.data.text import vocabulary
from varzoo.data.text.vocabulary import fold, says
from varzoo.display import quoted
from varzoo.errors import InputError
from varzoo.notes import Advice, Note

UNIT_OPTION = "unit='fraction' (--unit fraction) or unit='percent' (--unit percent)"
TOO_LARGE = 25
"""No typical return is this large, even in percent."""
DAILY_GAP = 5
"""Rows typically fewer days apart than this are daily, whatever the weekends and holidays."""
_LARGEST_FRACTION = 0.1
"""Returns typically up to this size are fractions: 10% a day is rarer than 0.1% a day is."""
_UNCLEAR_FRACTION = 0.04
"""Above this size, daily fractions are wild enough that they may be a calm asset's percent."""
_QUARTERLY_GAP = 80
"""Rows more days apart than this are quarters or years."""
_LARGEST_YEARLY_FRACTION = 0.6
"""Their returns are larger, and are fractions up to this typical size."""
_CRSP_RETURNS = {"retx", "dlret", "dlyret", "dlyretx", "mthret", "mthretx", "sprtrn"} | {
    f"{weighted}wret{dividends}" for weighted in "ve" for dividends in "dx"
}
_CRSP_FIELDS = _CRSP_RETURNS | {"permno", "permco", "prc", "shrout"}
_FRENCH = r"\bcrsp\b|file was created (?:using|by)|(?:value|equal)[- ]weight(?:ed)? returns"


def why_simple(table: Table, column: int) -> str | None:
    """What shows that a column holds simple returns, if anything does."""
    stack = table.header.stack(column)
    labels = set(map(fold, table.header.labels))
    if any(says(label, vocabulary.SIMPLE) for label in stack):
        return "as the header says"
    if any(says(label, vocabulary.LOG) for label in stack):
        return None
    name = fold(stack[0])
    if name in _CRSP_RETURNS or stack[0] == "RET" or (name == "ret" and labels & _CRSP_FIELDS):
        return "as CRSP's are"
    if labels & {"mkt-rf", "mktrf", "mkt_rf"} or re.search(_FRENCH, fold(table.preamble)):
        return "as CRSP's and Kenneth French's are"
    if not table.compounds:
        return None
    return "as they compound to the yearly totals"


def infer_units(table: Table, panel: list[AssetSeries], unit: str | None) -> list[str]:
    """The unit of each series of returns: by signs, by `unit`, by the header, and last by size."""
    if unit == "fraction" and any(series.percent for series in panel):
        raise InputError("The values carry percent signs, so unit='fraction' (--unit) is wrong.")
    if unit is not None:
        return [unit] * len(panel)
    marked = [series.percent or _is_headed_percent(table, series) for series in panel]
    bare = [series for series, known in zip(panel, marked, strict=True) if not known]
    by_size = _unit_by_size(table, bare) if bare else "percent"
    return ["percent" if known else by_size for known in marked]


def _is_headed_percent(table: Table, series: AssetSeries) -> bool:
    if not any(says(label, vocabulary.PERCENT) for label in table.header.stack(series.column)):
        return False
    # A spreadsheet stores 1.2% as 0.012, and pandas' pct_change gives fractions.
    if typical(series.values) < 0.05 and np.abs(series.values).max() < 1:
        if says(table.header.labels[series.column], frozenset({"pct"})):
            return False
        raise InputError(
            f"The header of {quoted(series.name)} says percent, but the values are as small as "
            f"fractions: pass {UNIT_OPTION}."
        )
    return True


def _unit_by_size(table: Table, panel: list[AssetSeries]) -> str:
    values = np.concatenate([series.values for series in panel])
    labels = [fold(label) for label in table.header.labels]
    if "mkt-rf" in labels:  # The market sets the unit of a factor file, whose RF is tiny.
        values = table.numbers(labels.index("mkt-rf"), table.rows).values
    size = typical(values)
    longest = max(panel, key=lambda series: len(series.values))
    days = np.median(longest.gaps) if len(longest.gaps) else np.nan
    size_is = f"The typical size of {quoted(panel[0].name)} is {size:.3g}"
    if size > TOO_LARGE:
        raise InputError(
            f"{size_is}: too large for returns. If these are profits and losses in money, pass "
            "kind='pnl' (--kind pnl). If they are spreads or prices that can be negative, pass "
            "kind='levels' (--kind levels)."
        )
    if size <= _LARGEST_FRACTION or (days > _QUARTERLY_GAP and size < _LARGEST_YEARLY_FRACTION):
        if size > _UNCLEAR_FRACTION and days < DAILY_GAP:
            table.reading.notes.append(
                Note(
                    f"{size_is}, read as {size:.1%} a day.",
                    code="units-guessed",
                    subject=panel[0].name,
                    advice=Advice(
                        python="If they are in percent, pass unit='percent' to read_returns().",
                        command="If they are in percent, pass --unit percent.",
                    ),
                )
            )
        return "fraction"
    # No simple return is below -100%, and no market moves 10% a day for months.
    sustained = len(longest.values) >= 100 and (days < DAILY_GAP or size > 0.25)
    if sustained or (values < -1).mean() > 0.02:
        table.reading.mention("percent was inferred from their size")
        return "percent"
    raise InputError(f"{size_is}, which could be a fraction or percent: pass {UNIT_OPTION}.")
