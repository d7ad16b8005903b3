"""A book: holdings, valued today and revalued over history."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from varzoo.books.fit import BookFit, fit_book
from varzoo.books.market.curve import CURVE, Curve
from varzoo.books.market.prices import as_prices
from varzoo.books.reconciliation.market import last_close
from varzoo.books.reconciliation.reconcile import reconcile
from varzoo.books.repricing.backtest import backtest_options
from varzoo.books.revaluation import Request
from varzoo.books.valuation import ValuedBook
from varzoo.data.curves import read_curve
from varzoo.data.events.reading import as_events
from varzoo.data.holdings.lines import as_statement
from varzoo.data.window import Day, Window
from varzoo.diagnostics.backtesting.result import Backtest
from varzoo.diagnostics.backtesting.run import backtest
from varzoo.errors import InputError, check_between
from varzoo.models.base import Model
from varzoo.models.default import default_for
from varzoo.notes import Note, warn_all


class Book(ValuedBook):
    """Shares, funds, bonds, futures, options and cash, long or short, in any currencies.

    A book values the holdings, and works out what they would have made on each past day. `fit` then
    gives their risk in money. Any prices, values and totals among the holdings are its proof: a
    line that no reading makes agree with them is an error, and `reconciliation` shows the rest.

    Parameters
    ----------
    prices
        A DataFrame by date with a column per asset, or with two levels of columns of which one is
        the field ("Close", "Adj Close", "High", "Low"); or a dict of tables by asset. Exchange
        rates are among them, named as pairs such as EURUSD.
    holdings
        A DataFrame with `asset`, one of `quantity`, `amount` or `weight`, and optionally
        `currency`, `group`, `type`, `price`, `multiplier` and `underlying`; or a dict of quantities
        by name. A short line is negative. `CASH` needs no price. An option has a symbol or a
        description, or else `right`, `strike` and `expiry`, and perhaps `implied` and `style`. A
        bond on the curve has `coupon`, `maturity` and perhaps `frequency`.
    currency
        The currency of every answer, such as "USD". None is the one that all lines share, or else
        USD.
    value
        The net value, in that currency. Give it if the holdings are weights, or are not all of the
        fund. None adds up the lines, or is 100 for weights.
    start, end
        The first and last day of the history, such as "2024-01-31", "2024-01" or "2024". The book
        is valued on the last. None sets no limit.
    last
        Fit to only this many of the latest days. Stress tests still see the earlier ones. None uses
        all.
    proxy
        Series that stand for lines with no prices of their own, as {"MYFUND": "SPY"}. Such a line
        keeps its stated value and moves as the series does. "CASH" holds it still. None has none.
    leave_out
        The name of a line, or several, whose risk is not measured, such as a swap. Its value
        shows beside the answer, and no limit is called met while it matters. None keeps all.
    events
        The dates of scheduled events such as earnings, past and coming: a file's path, or a table
        as from `read_events`. An asset's event raises the risk of its own line. None has no events.
    curve
        A yield curve by day, from which bonds with no prices of their own are priced, and options
        take their rate: a file's path, or a DataFrame with its columns. Par yields are named as the
        US Treasury does ("10 Yr"), and zero rates as the ECB does ("10Y"). With bonds alone,
        `prices` may be None.

    Attributes
    ----------
    value, currency, date
        The net value, its currency, and the day of its prices.
    notes
        What was assumed, and what may distort the risk, as a list of `Note`, worst first. Each is
        also issued as a warning.

    Examples
    --------
    >>> import varzoo as vz
    >>> import numpy as np
    >>> import pandas as pd
    >>> returns = pd.DataFrame({k: vz.load_sample(k).tail(500) for k in ("sp500", "nasdaq")})
    >>> prices = 100 * np.exp(returns.cumsum() - returns.sum())  # both end at 100
    >>> book = vz.Book(prices, {"sp500": 3000, "nasdaq": -1000}, "USD")
    >>> print(f"{book.value:,.0f} {book.currency} on {book.date:%Y-%m-%d}")
    200,000 USD on 2018-12-31
    >>> book.lines["value"].round().to_dict()
    {'sp500': 300000.0, 'nasdaq': -100000.0}
    """

    def __init__(
        self,
        prices: Any,
        holdings: Any,
        currency: str | None = None,
        *,
        value: float | None = None,
        start: Day = None,
        end: Day = None,
        last: int | None = None,
        proxy: Mapping[str, str] | None = None,
        leave_out: str | Iterable[str] | None = None,
        events: Any = None,
        curve: Any = None,
    ):
        window = Window.of(start, end, last)
        found = as_prices(prices)
        notes: list[Note] = []
        if curve is not None:
            found = found.with_curve(Curve.of(read_curve(curve)))
        elif prices is None:
            raise InputError("Give the prices, or for a book of bonds alone, a curve.")
        if value is not None:
            value = check_between("value", value, -np.inf)
        first, final = (
            None if day is None else pd.Timestamp(day).normalize()
            for day in (window.start, window.end)
        )
        omitted = [leave_out] if isinstance(leave_out, str) else list(leave_out or [])
        lines, base, record = reconcile(
            as_statement(holdings), found, notes, currency, final, proxy, omitted
        )
        if CURVE in {*lines["series"]} and (ending := last_close(lines, found)) is not None:
            final = min(final or ending, ending)
        self._events = None if events is None else as_events(events)
        self._revalue(found, Request(lines, base, value, first, final), window.last, notes, record)
        warn_all(self.notes)

    def fit(self, model: Model | None = None, **options: Any) -> BookFit[Self]:
        """Fit a model to `pnl`, what today's holdings would have made on each past day.

        Parameters
        ----------
        model
            Any model of one series. None takes the default, as `varzoo.fit` does.
        **options
            Any of the other parameters below, by name.

        Returns
        -------
        BookFit
            The book's risk, in its currency.

        Other Parameters
        ----------------
        draws, tune, chains
            The draws kept from each chain, those discarded before them, and the number of chains.
        seed
            Fixes the result. By default one is chosen and kept in `pnl_fit.seed`.
        sampler
            "auto" takes the model's fastest route. "pymc" runs `pm.sample` on the declared model.
        progress
            Whether to show a progress bar in a terminal or notebook.
        cores
            The most processor cores to use. None uses all.
        risk_only
            If True, a long series stops as soon as its risk has mixed, as for `Model.fit`.
        signals
            Positive series by date that help to forecast volatility. The default is the book's own
            `signals`, from highs and lows. None uses no signals.
        """
        return fit_book(self, model, options)

    def backtest(
        self, model: Model | Iterable[Model] | Mapping[str, Model] | None = None, **options: Any
    ) -> Backtest:
        """Backtest a model on `pnl`, with today's holdings held fixed in money on every past day.

        This tests the model on the book as it is now, not the record of what was held then. Days
        on which stand-ins serve for over 5% of the book are left out. Options keep today's
        moneyness, days to expiry and implied volatility, and are tested one day ahead by repricing.

        Parameters
        ----------
        model
            A model of one series, a list, or a dict by name. None takes the default, as
            `varzoo.fit` does.
        **options
            Any option of `varzoo.backtest` but `kind`. The main ones are `window`, the days that
            each fit sees; `refit_every`, the days between fits; `levels`; `horizon`; and `seed`.
            `signals` are the book's own unless you pass others, or None.

        Returns
        -------
        Backtest
            The forecasts and their tests, in the book's currency.
        """
        warn_all(self.backtest_notes())
        if self.has_options:
            return backtest_options(self, model=model, **options)
        data = self.observed(options.pop("signals", self.signals), real=True)
        model = default_for(data).model if model is None else model
        return backtest(model, data, **options)
