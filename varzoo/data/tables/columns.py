"""Which columns hold the series to read."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from varzoo.data.files.grid import NUMERIC
from varzoo.data.tables.dynamics import is_quoted, typical
from varzoo.data.tables.table import Table
from varzoo.data.text import amounts, vocabulary
from varzoo.data.text.numerals import is_mostly_numeric, matches
from varzoo.data.text.vocabulary import Role, fold, meaning, says, words
from varzoo.display import listed, quoted
from varzoo.errors import InputError

COLUMN_OPTION = "column= (--column)"
_DERIVED = r"m(?:ar)?ke?t ?cap|capitali|\b(?:prev|previous|vortag|cum|cumulative|factor|cfacpr)\b"
"""These move like a price, but are no asset."""
_NAME_LIKE = vocabulary.CURRENCIES | {"stock", "share", "market", "mkt", "spot", "d"}
_LARGEST_FRACTION = 0.1
"""Values that are typically smaller may be returns as fractions, and are too small for money."""
_LARGEST_PERCENT = 25
"""Values that are typically larger are money, since no return is that large even in percent."""
_OTHER_PRICE = 0.1
"""An open, high or low is within this share of its close. Another asset's price is not."""
_OHLC_SHARE = 0.95
"""In so many rows the high and low must bound the open and close. Vendors make a few slips."""
_WIDEST_RANGE = 0.2
"""A day's range is usually under this share of the close. Unrelated assets lie further apart."""


class ChosenColumn(NamedTuple):
    column: int
    name: str


def same_name(name: object) -> str:
    """A form of a name that ignores case, accents and spacing."""
    return " ".join(fold(str(name)).split())


def value_columns(table: Table, spent: set[int]) -> list[int]:
    """The columns of numbers that could be data. Beside named columns, unnamed ones are scratch."""
    columns = [at for at in table.layout.numeric if at not in spent]
    if not columns:
        raise InputError("The table has dates or row numbers, but no column of values.")
    named = [at for at in columns if table.header.labels[at]]
    unnamed = [at for at in columns if at not in named]
    if named and unnamed:
        table.reading.mention(f"left out {listed(map(table.header.name, unnamed))}, with no header")
    return named or columns


def named_columns(table: Table, name: object) -> list[int]:
    """The columns that have `name` in any row of the header, or whose labels join to make it."""

    def spellings(column: int) -> list[str]:
        main, *others = table.header.stack(column)
        return [main, *others, *(f"{other} {main}" for other in others)]

    columns = range(table.grid.width)
    for form in (str, same_name, lambda label: "".join(words(str(label)))):
        wanted = form(name)
        found = [at for at in columns if wanted in map(form, spellings(at))]
        if wanted and found:
            return found
    return [at for at in columns if same_name(_meaning(table, at).rest) == same_name(name) != ""]


def no_such_column(name: object, names: Sequence[str]) -> InputError:
    return InputError(f"There is no column {quoted(name)}. Choose from {listed(names, 20)}.")


def choose_named(
    table: Table, columns: list[int], names: Sequence[object], kind: str | None
) -> list[ChosenColumn]:
    """The columns asked for. A ticker with several fields gives its best field."""
    chosen = []
    for name in names:
        found = named_columns(table, name)
        if not found:
            raise no_such_column(name, list(dict.fromkeys(map(table.header.full_name, columns))))
        found = [at for at in found if at in columns] or found
        if len({table.header.labels[at] for at in found}) > 1:
            found = _best_fields(table, found, kind) or found
        chosen += found
    return _with_names(table, list(dict.fromkeys(chosen)))


def choose_default(table: Table, columns: list[int], kind: str | None) -> list[ChosenColumn]:
    """The best field of each asset if the header names fields; otherwise every asset."""
    # A price column full of typing errors must be refused, not passed over for another.
    spoilt = [at for at in table.texts if _is_spoilt(table, at)]
    columns = sorted(columns + spoilt)
    chosen = _best_fields(table, columns, kind)
    # A desk's profit comes before its market value, but after a price or a return.
    is_weak = not chosen or _meaning(table, chosen[0]).role is Role.LEVEL
    if kind == "pnl" or (kind is None and is_weak):
        chosen = _profits(table, columns) or chosen
    if kind == "levels" and chosen:
        chosen = [at for at in columns if amounts.is_yield(table.header.labels[at])] or chosen
    chosen = chosen or _assets(table, columns)
    if not chosen:
        raise InputError(
            f"None of the columns ({listed(map(table.header.full_name, columns))}) is a closing "
            f"price or a return. Choose one with {COLUMN_OPTION}."
        )
    if not any(table.header.labels):
        chosen = _unlabelled_close(table, chosen)
    _note_left_out(table, columns, chosen)
    return _with_names(table, chosen)


def holds_profits(table: Table, column: int) -> bool:
    """Whether a column is headed as profit and loss in money. PNL and GAIN are tickers too."""
    label = table.header.labels[column]
    is_plain = amounts.is_profit(label)
    if not (is_plain or amounts.is_result(label)) or _meaning(table, column).role <= Role.PRICE:
        return False
    values = table.sample(column)
    has_rivals = len(table.layout.numeric) > 2
    is_price = is_quoted(values) and values.min() > 0
    if is_plain and (amounts.is_ticker(label) or not re.search("(?i)pnl|[&/]", label)):
        is_return = has_rivals and typical(values) < _LARGEST_FRACTION and label.isupper()
        return not (is_return or (is_price and not amounts.running_since(label)))
    if is_plain or values.min(initial=0) >= 0:
        return is_plain
    is_alone = len(table.layout.numeric) == 1 and typical(values) > _LARGEST_FRACTION
    return is_alone or typical(values) > _LARGEST_PERCENT or says(label, vocabulary.CURRENCIES)


def _profits(table: Table, columns: list[int]) -> list[int]:
    """The columns of profit and loss, without their running totals."""
    found = [at for at in columns if holds_profits(table, at)]
    return [at for at in found if not amounts.running_since(table.header.labels[at])] or found


def _note_left_out(table: Table, columns: list[int], chosen: list[int]) -> None:
    """Name the unread columns that could have been meant. Opens and volumes go without saying."""
    empty = np.flatnonzero((table.grid.types[table.rows] < NUMERIC).all(axis=0)).tolist()
    is_field = _meaning(table, chosen[0]).role <= Role.RETURN
    left = [
        at
        for at in sorted({*columns, *empty} - {*chosen})
        if table.header.labels[at]
        and (
            not is_field
            or _meaning(table, at).role is Role.UNKNOWN
            or (_meaning(table, at).rest == table.header.labels[at])
            or (at in empty and _meaning(table, at).role <= Role.RETURN)
        )
    ]
    if left:
        table.reading.mention(f"left out {listed(map(table.header.full_name, left), 4)}")


def _meaning(table: Table, column: int) -> vocabulary.Meaning:
    return meaning(table.header.labels[column])


def _is_spoilt(table: Table, column: int) -> bool:
    role, rest = _meaning(table, column)
    cells = table.grid.column(column, table.rows[:200])
    if role <= Role.RETURN and role is not Role.LEVEL and not rest:
        return bool(matches(cells, "[0-9]").any())
    return role is Role.UNKNOWN and is_mostly_numeric(cells)


def _best_fields(table: Table, columns: list[int], kind: str | None) -> list[int]:
    """Of fields such as Open, Close and Volume, the one to read for each asset."""
    meanings = {at: _meaning(table, at) for at in columns}
    fields = [at for at, found in meanings.items() if found.role <= Role.RETURN]
    certain = [at for at in fields if not meanings[at].rest and meanings[at].role is not Role.LEVEL]
    # Beside "Gold Price", "Stock Price" is another asset and not the one price.
    rivals = {meanings[at].role for at in fields if meanings[at].rest}
    certain = [
        at
        for at in certain
        if not (meanings[at].role in rivals and says(table.header.labels[at], _NAME_LIKE))
    ]
    if len(certain) == 1 and _is_among_tickers(table, certain[0], columns):
        return []
    # In a panel of assets, "Close Brothers" and "NAV" are assets like the rest.
    owners = {meanings[at].rest for at in fields} - {""}
    others = [at for at in _assets(table, columns) if meanings[at].role > Role.RETURN]
    if not certain and any(
        meanings[at].role is Role.UNKNOWN or meanings[at].rest not in owners for at in others
    ):
        return []
    by_asset = defaultdict(list)
    for at in certain or fields:
        by_asset[table.header.tickers[at] or meanings[at].rest].append(at)

    def rank(column: int) -> tuple[bool, Role, bool]:
        role = meanings[column].role
        label = table.header.labels[column]
        # CRSP's prices ignore splits, and its returns do not.
        wants_returns = kind == "returns" or (kind is None and label.lower() == "ret")
        is_second = not says(label, vocabulary.LOG) and label.lower() != "ret"
        return not (wants_returns and role is Role.RETURN), role, is_second

    best = [(group, min(map(rank, group))) for group in by_asset.values()]
    return sorted(at for group, lowest in best for at in group if rank(at) == lowest)


def _is_among_tickers(table: Table, field: int, columns: list[int]) -> bool:
    """Whether a label such as LAST or ADJ is a ticker: it stands among others at other prices."""
    labels = table.header.labels
    if len(columns) < 3 or not all(re.fullmatch(r"[A-Z.^0-9-]{1,8}", labels[at]) for at in columns):
        return False
    others = [at for at in columns if at != field][:20]
    if len(labels[field]) > 4 or sum(_meaning(table, at).role <= Role.BAR for at in others) > 1:
        return False
    own = typical(table.sample(field))
    samples = map(table.sample, others)
    prices = [typical(values) for values in samples if is_quoted(values) and values.min() > 0]
    return sum(abs(price - own) > _OTHER_PRICE * own for price in prices) > 1


def _assets(table: Table, columns: list[int]) -> list[int]:
    """The columns left once volumes and the like are set aside."""
    labels = {same_name(table.header.labels[at]) for at in columns}
    # LOW and OPEN are tickers too, unless there is a High.
    bars = sum(_meaning(table, at) == (Role.BAR, "") for at in columns)
    has_bars = bars == len(columns) > 1 or bars > 2 or {"high", "low"} <= labels

    def is_asset(column: int) -> bool:
        role, rest = _meaning(table, column)
        if role not in (Role.BAR, Role.OTHER):
            return True
        label = table.header.labels[column]
        if rest:
            return same_name(rest) not in labels - {same_name(label)}
        if has_bars or role is Role.BAR or same_name(label) == "data":
            return not has_bars
        if re.search(_DERIVED, " ".join(words(label))) or column not in table.layout.numeric:
            return False
        values = table.sample(column)
        is_count = (values == np.round(values)).all() and not says(label, vocabulary.IDENTIFIER)
        return is_quoted(values) and not is_count

    return [at for at in columns if is_asset(at)]


def _unlabelled_close(table: Table, columns: list[int]) -> list[int]:
    """Without a header, four columns of which the second and third bound the rest are OHLC."""
    if len(columns) >= 4:
        open_, high, low, close = (table.numbers(at, table.rows[:500]).values for at in columns[:4])
        bounded = (low <= open_) & (low <= close) & (open_ <= high) & (close <= high)
        if bounded.mean() > _OHLC_SHARE and (high - low < _WIDEST_RANGE * close).mean() > 0.5:
            table.reading.mention("the columns were taken as open, high, low and close")
            return [columns[3]]
    return columns


def _owner(rest: str) -> str:
    """The asset that the rest of a label names. The 1 of pandas' "Close.1" names none."""
    if rest.isdigit() and len(rest) < 3:
        return ""
    return rest


def _with_names(table: Table, columns: list[int]) -> list[ChosenColumn]:
    """Name each column by its ticker where that tells them apart, else by its whole label."""
    tickers = [table.header.tickers[at] for at in columns]
    labels = [table.header.name(at) for at in columns]
    meanings = [_meaning(table, at) for at in columns]
    shared = len(columns) > 1 and all(found.role <= Role.RETURN for found in meanings)
    owners = [""] * len(columns)
    if shared:
        owners = [_owner(found.rest) for found in meanings]
    for names in (
        tickers,
        owners,
        labels,
        [f"{ticker} {label}" for ticker, label in zip(tickers, labels, strict=True)],
    ):
        if len(set(names) - {""}) == len(columns):
            return [ChosenColumn(*pair) for pair in zip(columns, names, strict=True)]
    twice = Counter(labels).most_common(1)[0][0]
    raise InputError(f"Two columns are named {quoted(twice)}. Rename or remove one.")
