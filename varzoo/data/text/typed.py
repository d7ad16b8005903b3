"""An amount as it is typed in an option or a limit: 1,500 or 2k or 1.5e6 or -10% or 2x."""

import re
from typing import NamedTuple

from varzoo.errors import InputError, printable

SCALES = {"": 1.0, "k": 1e3, "m": 1e6, "mn": 1e6, "b": 1e9, "bn": 1e9}
_AMOUNT = re.compile(
    r"([-+]?(?:(?:[1-9]\d{0,2}(?:,\d{3})+|\d+(?:_\d+)*)(?:\.\d*)?|\.\d+)(?:e[-+]?\d{1,2})?)"
    r" ?([a-z%]*)",
    re.ASCII,
)


class Typed(NamedTuple):
    """`unit` is "" for a plain amount, "x" for a multiple, or "%", whose `value` is a fraction."""

    value: float
    unit: str


def typed_amount(text: str, *units: str) -> Typed:
    """Read a plain amount, or one in any of `units`. A comma can only group thousands."""
    found = _AMOUNT.fullmatch(text.strip().lower().replace("−", "-"))
    if found is None or found[2] not in (*SCALES, *units):
        others = "".join(f" or 5{unit}" for unit in units)
        raise InputError(
            f"'{printable(text)}' is not an amount. Write it as 1500.5 or 1,500 or 2k or "
            f"1.5m{others}."
        )
    number = float(found[1].replace(",", ""))
    suffix = found[2]
    if suffix in SCALES:
        return Typed(number * SCALES[suffix], "")
    if suffix == "%":
        number /= 100
    return Typed(number, suffix)
