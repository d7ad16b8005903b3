"""What the values of a series are, and all that follows for their sign, unit and wording.

Other code asks a kind for the fact that it needs, and never compares its name.
"""

from typing import Any, ClassVar, Literal

from varzoo.errors import InputError

KindName = Literal["returns", "losses", "pnl", "levels"]


class Kind(str):
    """A kind of series. It is also its own name, as users write it and as files keep it."""

    # Sign
    gain_sign: ClassVar[int] = 1
    """What turns a value into a gain: 1, or -1 where a loss is positive."""
    two_sided: ClassVar[bool] = False
    """Whether a rise may hurt as well as a fall, until a position says which."""

    # Unit
    is_return: ClassVar[bool] = False
    """Whether the values are log returns, in fractions or percent, which compound into money."""
    is_amount: ClassVar[bool] = False
    """Whether the values are gains that are used as they stand, and add up across series."""
    takes_position: ClassVar[bool] = True
    """False where the values are in money already."""

    # Order
    is_time_series: ClassVar[bool] = True
    """Whether a row is a period that follows the one before. If not, it is one loss."""

    # Wording
    plural: ClassVar[str]
    """As in "1,000 returns of SPX"."""
    value_name: ClassVar[str]
    """One value, as an axis is labelled."""
    adverse_move: ClassVar[str] = "loss"
    """What VaR measures when there is no position."""
    adverse_event: ClassVar[str] = "the loss is"
    """Comes before "more than" and an amount. `{name}` is the series."""
    unit_phrase: ClassVar[str]
    """Says what an amount is in, when there is no position."""
    scope: ClassVar[str]
    """What a report covers. `{dated}` gives the last date, and `{rows}` counts the rows."""

    @property
    def is_loss(self) -> bool:
        """Whether a positive value is a loss."""
        return self.gain_sign < 0

    def gains(self, values: Any) -> Any:
        """Values or their distribution, with gains positive. It also turns gains back."""
        return values if self.gain_sign > 0 else -values

    def losses(self, values: Any) -> Any:
        """Values or their distribution, with losses positive. It also turns losses back."""
        return -values if self.gain_sign > 0 else values


class Returns(Kind):
    is_return = True
    plural = "returns"
    value_name = "Return"
    adverse_event = "the value falls by"
    unit_phrase = "as a log return"
    scope = "A long position in {name}{dated}. Losses are log returns, in percent."


class Losses(Kind):
    gain_sign = -1
    takes_position = False
    is_time_series = False
    plural = "losses"
    value_name = "Loss"
    unit_phrase = ""
    scope = "{rows}, in their own money{dated}."


class ProfitAndLoss(Kind):
    is_amount = True
    takes_position = False
    plural = "profits and losses"
    value_name = "Profit"
    unit_phrase = "in the money of '{name}'"
    scope = "The profit and loss of {name}, in its own money{dated}."


class Levels(Kind):
    """The changes in a yield, a spread, or a price that can be negative."""

    two_sided = True
    is_amount = True
    plural = "changes"
    value_name = "Change"
    adverse_move = "fall"
    adverse_event = "'{name}' falls by"
    unit_phrase = "in its own units"
    scope = "Falls in {name}, in its own units{dated}. A rise is not covered."


RETURNS = Returns("returns")
LOSSES = Losses("losses")
PNL = ProfitAndLoss("pnl")
LEVELS = Levels("levels")
KINDS = (RETURNS, LOSSES, PNL, LEVELS)


def kind_named(name: object) -> Kind:
    """The kind that a user or a file names."""
    for kind in KINDS:
        if isinstance(name, str) and name == kind:
            return kind
    raise InputError(f"kind must be 'returns', 'losses', 'pnl' or 'levels', not {name!r}.")


def kind_of(values: Any) -> Kind:
    """What a reader found a series or table to be. Any other data is taken as returns."""
    found = getattr(values, "attrs", {}).get("kind")
    return next((kind for kind in KINDS if kind.is_amount and kind == found), RETURNS)
