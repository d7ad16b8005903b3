"""Numbers as people write them: 1,234.5, 1.234,5, $12, (3.1), 4 %."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from varzoo.data.text.currencies import CODES, TRADED
from varzoo.data.text.typed import SCALES
from varzoo.data.text.vocabulary import CURRENCIES
from varzoo.errors import InputError

MISSING = (
    r"(?i)^(?:[-–—.?*_:]+|[-+]?nan%?|<?na>?|nat|n/?[adc]|n\.[adv]\.?|k\.a\.|null|none|nil|missing"
    r"|undefined|\\n|#n/a.*|#[^ ]+[!?]|#nv|#n/[bd]|#{2,}|\$\$er.*|[$€£] ?-|- ?[$€£]|holiday|closed"
    r"|no data|bank holiday)$"
)
_CURRENCY = rf"[a-z]{{0,2}}[$€£¥₹₽₩₺₪円元]|(?:{'|'.join(sorted(CURRENCIES | CODES))})\.?"
_SCALE = "|".join(filter(None, SCALES))
TITLE = rf"(?i)^(?:{'|'.join(sorted(CODES - TRADED))}) ?[0-9]{{1,4}}$"
"""Such as "Top 40", which `NUMBER` would take for an amount of Tongan money."""
_SIGN = "[-+−–]"
NUMBER = (
    rf"(?i)^'?(?P<lead>{_SIGN}|\()? ?(?P<before>{_CURRENCY}|%)? *(?P<sign>{_SIGN}|\()? ?"
    r"(?P<digits>[0-9]+(?:[.,][0-9]{2,3}|[ '’][0-9]{3})*(?:[.,][0-9]*)?|[.,][0-9]+)"
    rf"(?P<exponent>e[-+]?[0-9]{{1,3}})?(?: ?(?P<scale>{_SCALE}))?(?P<inner>\))?"
    rf" ?(?P<after>{_CURRENCY}|%|p)? ?(?P<trail>[-−)])?$"
)
_PLAIN = r"^-?[0-9]+(?:\.[0-9]+)?(?:e[-+]?[0-9]{1,3})?$"
_TELLING = re.compile(r"-?(?:[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,})|0\.[0-9]+)(?:e0)?")
_SPACED = r"[0-9]{1,3}(?:[ '’][0-9]{3})+"
_VALID = {
    ".": rf"^(?:[0-9]*|{_SPACED}|[1-9][0-9]{{0,2}}(?:,[0-9]{{2,3}})*,[0-9]{{3}})(?:\.[0-9]*)?$",
    ",": rf"^(?:[0-9]*|{_SPACED}|[1-9][0-9]{{0,2}}(?:\.[0-9]{{3}})+)(?:,[0-9]*)?$",
}
LARGEST = 1e100
"""Larger numbers are refused, so that squares and their sums stay far from overflow."""
DECIMAL_OPTION = "decimal='.' (--decimal .) or decimal=',' (--decimal ,)"

Locate = Callable[[int], str]
"""Describes the cell at a position, as in "'1,234' in row 7 of column 'Close'"."""


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    return np.asarray(pc.match_substring_regex(cells, pattern), dtype=bool)


def is_mostly_numeric(cells: pa.Array) -> bool:
    """Whether cells of text look like numbers spoilt by a stray word or sign."""
    return bool(matches(cells, r"^[^0-9]{0,4}[0-9]+[.,][0-9]").mean() > 0.5)


def exact(value: float) -> str:
    """Write a number that a workbook stores as a number, so that no decimal mark can change it.

    Nobody groups thousands before an exponent, so "1.234e0" has one meaning everywhere.
    """
    text = repr(value).removesuffix(".0")
    if "." in text and "e" not in text:
        return f"{text}e0"
    return text


def as_written(cell: str) -> str:
    """Undo `exact`, for messages and names."""
    return re.sub(r"^(-?\d+\.\d+)e0$", r"\1", cell)


def plain_numbers(cells: pa.Array) -> np.ndarray | None:
    """Quickly, cells that are bare numbers and show early on that their point is a decimal one."""
    if any(_TELLING.fullmatch(cell) for cell in cells[:20].to_pylist()):
        with suppress(pa.ArrowInvalid):
            values = np.array(pc.cast(cells, pa.float64()))
            if np.abs(values).max() <= LARGEST:
                return values
            return None
    return None


class Numbers(NamedTuple):
    values: np.ndarray
    percent: bool
    """Whether the cells carry percent signs. The values are not divided by 100."""


class Numerals:
    """Cells that match `NUMBER`, split into sign, digits and unit."""

    def __init__(self, cells: pa.Array, locate: Locate) -> None:
        self._cells = cells
        self._locate = locate
        self._parts: pa.StructArray | None = None
        if matches(cells, _PLAIN).all():
            self._digits = pc.utf8_ltrim(cells, "-")
            self._scientific = matches(cells, "e")
        else:
            self._parts = pc.extract_regex(cells, NUMBER)
            self._digits = self._parts.field("digits")
            self._scientific = self._has("exponent")
        self._fits = {
            mark: matches(self._digits, valid) | self._scientific for mark, valid in _VALID.items()
        }

    @property
    def scales(self) -> set[str]:
        """The suffixes such as "k" that the cells carry, with "" for none."""
        if self._parts is None:
            return {""}
        return set(pc.utf8_lower(self._part("scale")).unique().to_pylist())

    def evidence(self) -> str | None:
        """The decimal mark that most of the telling cells have, if any cell tells."""
        points = self._fits["."].sum()
        commas = self._fits[","].sum()
        if points == commas == len(self._cells):
            return None
        return "." if points >= commas else ","

    def ambiguous(self, mark: str) -> np.ndarray:
        """Positions of cells such as 1,234, where `mark` could be either separator."""
        return np.flatnonzero(matches(self._digits, f"[{mark}]") & ~self._scientific)

    def read(self, decimal: str, scaled: bool = True) -> Numbers:
        if not self._fits[decimal].all():
            raise InputError(
                f"{self._locate(int(self._fits[decimal].argmin()))} is not a number with the "
                f"decimal mark '{decimal}'. Correct the cell, or pass {DECIMAL_OPTION}."
            )
        if self._parts is None and decimal == ".":
            return Numbers(self._bounded(np.array(pc.cast(self._cells, pa.float64()))), False)
        if self._parts is None:
            self._parts = pc.extract_regex(self._cells, NUMBER)
            self._digits = self._parts.field("digits")
        grouping = "[ '’,]" if decimal == "." else "[ '’.]"
        digits = pc.if_else(
            self._scientific, self._digits, pc.replace_substring_regex(self._digits, grouping, "")
        )
        text = self._joined(pc.replace_substring(digits, ",", "."), self._parts.field("exponent"))
        self._refuse(~matches(text, r"^[0-9]*\.?[0-9]*(?:[eE].*)?$"), "is not a number")
        values = np.array(pc.cast(text, pa.float64())) * self._signs()
        scales = pc.dictionary_encode(pc.utf8_lower(self._part("scale")))
        factors = np.ones(len(scales.dictionary))
        if scaled:
            factors = np.array([SCALES[scale] for scale in scales.dictionary.to_pylist()])
        with np.errstate(over="ignore"):
            values = self._bounded(values * factors[np.asarray(scales.indices)])
        return Numbers(values, self._is_percent(values))

    def _part(self, name: str) -> pa.Array:
        assert self._parts is not None
        return self._parts.field(name)

    def _has(self, name: str) -> np.ndarray:
        return np.asarray(pc.binary_length(self._part(name))) > 0

    def _joined(self, *parts: pa.Array) -> pa.Array:
        return pc.binary_join_element_wise(*parts, pa.scalar("", self._cells.type))

    def _signs(self) -> np.ndarray:
        marks = self._joined(*map(self._part, ("lead", "sign", "inner", "trail")))
        self._refuse(~matches(marks, rf"^(?:{_SIGN}|\(\))?$"), "has an unclear sign")
        return np.where(matches(marks, "[-−–(]"), -1.0, 1.0)

    def _is_percent(self, values: np.ndarray) -> bool:
        units = pc.utf8_lower(self._joined(self._part("before"), self._part("after")))
        percent = matches(units, "%")
        marked = matches(units, ".")
        if marked.any():
            differs = ~np.asarray(pc.equal(units, units[int(marked.argmax())]), dtype=bool)
            # A currency sign on the first row alone is an accounting habit; a lone % is not.
            bare = (values != 0) if percent.any() else marked
            self._refuse(differs & bare, "is not in the same unit as the rest of its column")
        return bool(percent.any())

    def _bounded(self, values: np.ndarray) -> np.ndarray:
        self._refuse(np.abs(values) > LARGEST, "is too large")
        return values

    def _refuse(self, bad: np.ndarray, fault: str) -> None:
        if bad.any():
            raise InputError(f"{self._locate(int(bad.argmax()))} {fault}. Correct the cell.")
