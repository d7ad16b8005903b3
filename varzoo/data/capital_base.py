"""What a book knows of its own profit and loss, beyond the amounts."""

from typing import Any, NamedTuple, Self

import numpy as np


class CapitalBase(NamedTuple):
    """With a capital base, a model is fitted to capital · log(1 + profit / capital).

    Those values are in money, and close to the profit, but they add up over days as log returns
    do. So a long holding never loses more than it is worth.

    Attributes
    ----------
    capital
        The money whose return is modelled, negative if short.
    leverage, prior_width
        The side, as in `VolatilityPrior`, and from 0 to 1 how far the book may depart from one
        share in how much its falls raise volatility.
    shift
        By row, what is added to the next row's log volatility under the "har" filter.
    """

    capital: float
    leverage: int
    prior_width: float
    shift: np.ndarray

    def modelled(self, profit: Any) -> Any:
        return self.capital * np.log1p(profit / self.capital)

    def profit(self, values: Any) -> Any:
        """The reverse of `modelled`."""
        return self.capital * np.expm1(values / self.capital)

    def rows(self, rows: slice | np.ndarray) -> Self:
        return self._replace(shift=self.shift[rows])
