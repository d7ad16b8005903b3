"""Everything that stops a book from being valued, told in one error."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from varzoo.display import quoted
from varzoo.errors import InputError

WHO = "\0"
"""Where a fault names its lines, if not at its start."""
_MOST_NAMED = 40
"""Enough to mend most files in one go, while the error still fits on a screen."""


def named(lines: Iterable[Any], most: int = _MOST_NAMED) -> str:
    """Such as "'AAPL' (row 3), 'MSFT' (row 4)"."""
    each = [_name(line) for line in lines]
    text = ", ".join(each[:most])
    if len(each) > most:
        text += f" and {len(each) - most:,} more"
    return text


def _name(line: Any) -> str:
    if not line.asset:
        return line.where
    return f"{quoted(line.asset)} ({line.where})"


def blame(lines: pd.DataFrame, which: pd.Series, fault: str) -> None:
    """Give those lines a fault, unless they have one already."""
    lines.loc[pd.Series(which, lines.index, bool) & (lines["fault"] == ""), "fault"] = fault


def refuse(lines: pd.DataFrame, others: list[str]) -> None:
    """Lines that share a fault are named together."""
    faulty = lines[lines["fault"] != ""].groupby("fault", sort=False)
    found = []
    for fault, each in faulty:
        template = fault if WHO in fault else f"{WHO}: {fault}"
        found.append(template.replace(WHO, named(each.itertuples())))
    found += others
    if len(found) > 1:
        listing = "".join(f"\n- {problem}" for problem in found)
        raise InputError(f"The holdings have {len(found)} problems.{listing}")
    if found:
        raise InputError(found[0])
