"""The exception and the warning that varzoo raises, and the checks that every layer shares."""

import math
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the cause and the fix."""


class VarzooWarning(UserWarning):
    """A result was produced, but something about it needs the user's attention."""

    @property
    def note(self) -> Any:
        """The `Note` that the warning tells, with its code, severity and subject."""
        return self.args[0]


def printable(text: object) -> str:
    """Spell out control characters, so that a column or file name cannot drive a terminal."""
    return "".join(
        char if char.isprintable() else char.encode("unicode_escape").decode() for char in str(text)
    )


def check_count(name: str, value: object, least: int = 1) -> int:
    """Return `value` if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def check_between(name: str, value: object, low: float = 0.0, high: float = math.inf) -> float:
    """Return `value` if it is a number strictly between `low` and `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        if low == -math.inf:
            bounds = ""
        elif high == math.inf:
            bounds = f" above {low:g}"
        else:
            bounds = f" between {low:g} and {high:g}"
        raise InputError(f"{name} must be a finite number{bounds}, not {value!r}.")
    return float(value)
