"""The fit of a book: its risk in money, where that comes from, and what would change it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from varzoo.books import limits as limiting
from varzoo.books.amounts import of_value
from varzoo.books.linear import Linear
from varzoo.books.repricing import measuring
from varzoo.books.repricing import scenarios as repricing
from varzoo.books.saving import save_book
from varzoo.books.valuation import ValuedBook
from varzoo.contract.capabilities import stated_priors
from varzoo.data.alignment import DAYS_AHEAD, OPEN, RANGE, VOLUME
from varzoo.data.files.writing import StrPath
from varzoo.display import Displayed, Overview, readable
from varzoo.errors import InputError, check_count
from varzoo.models.base import Model
from varzoo.models.default import default_for
from varzoo.models.dp_mixture.model import DPMixture
from varzoo.models.volatility.filtered import Filtered
from varzoo.notes import Note, gather, warn, warn_all
from varzoo.results.fit import DEFAULT_LEVELS, Fit
from varzoo.risk.levels import check_level, check_levels
from varzoo.risk.measures import MEASURES

_SAMPLING = "draws", "tune", "chains", "seed", "sampler", "progress", "cores", "risk_only"


class BookFit[B: ValuedBook](Displayed):
    """A book and the model fitted to its profit and loss. Every amount is in the book's currency.

    Over several days, the lines keep their shares of the book and its returns compound, so a book
    that is all long cannot lose more than it holds.

    Attributes
    ----------
    book
        The `Book`.
    pnl_fit
        The `Fit` of `book.pnl`, for checks and plots. None if the book has no risk at all.
    """

    _internal = frozenset({"after", "change_to"})

    def __init__(self, book: B, pnl_fit: Fit | None, recipe: tuple[Any, dict] = (None, {})):
        """`recipe` is the model and options that were asked for, where there is no fit."""
        self.book, self.pnl_fit, self._recipe = book, pnl_fit, recipe
        self._aged = {1: Linear(book, pnl_fit)}
        self._known: dict[tuple[float, int], dict[str, float]] = {}

    def risk(
        self,
        levels: float | Iterable[float] = DEFAULT_LEVELS,
        interval: float = 0.9,
        horizon: int = 1,
        *,
        quiet: bool = False,
    ) -> pd.DataFrame:
        """The book's Value-at-Risk (VaR) and expected shortfall (ES), with their uncertainty.

        Parameters
        ----------
        levels
            One confidence level, such as 0.99, or several.
        interval
            The probability inside the central interval: 0.9 runs from the 5% to the 95% quantile.
        horizon
            The number of days (rows of the data) that the loss covers. Beyond one, it is simulated.
        quiet
            If True, issue no warnings. The notes are still in `attrs["notes"]`.

        Returns
        -------
        pandas.DataFrame
            Indexed by (measure, level), positive for a loss and in the book's currency.
            `attrs["notes"]` lists any trouble. The columns are:

            - `predictive`: the forecast, which averages over the uncertainty of the parameters.
            - `mean`, `median`: those of the measure, worked out for each posterior draw.
            - `lower`, `upper`: the ends of its interval, which holds only if the model is right.
            - `mcse`: the Monte Carlo standard error of `mean`.
            - `ess`, `r_hat`: the effective sample size and R-hat. At least 400 and at most 1.01
              show that the sampler has converged.
            - `of_value`: the forecast over the net value. It is NaN unless that value is positive.

        Examples
        --------
        >>> import varzoo as vz
        >>> import numpy as np
        >>> import pandas as pd
        >>> returns = pd.DataFrame({k: vz.load_sample(k).tail(500) for k in ("sp500", "nasdaq")})
        >>> prices = 100 * np.exp(returns.cumsum() - returns.sum())  # both end at 100
        >>> book = vz.Book(prices, {"sp500": 3000, "nasdaq": -1000}, "USD")
        >>> var = book.fit(vz.Normal(), seed=1).risk(0.99).loc[("VaR", 0.99)]
        >>> print(f"{round(var['predictive'], -2):,.0f} USD, or {var['of_value']:.0%} of the value")
        3,500 USD, or 2% of the value
        """
        if self.book.has_options:
            asked = check_levels(levels), interval, check_count("horizon", horizon)
            table = measuring.risk(
                self._repriced, *asked, lambda: self._linear(horizon).risk(*asked, quiet=True)
            )
            if not quiet:
                warn_all(table.attrs["notes"])
        else:
            table = self._linear(horizon).risk(levels, interval, horizon, quiet)
        table["of_value"] = of_value(table["predictive"], self.book.value)
        return readable(table)

    def _linear(self, horizon: int) -> Linear:
        """A bond's risk over a horizon is that of the shorter bond that it has by then become."""
        if check_count("horizon", horizon) not in self._aged:
            book = self.book.aged(horizon)
            same = book is self.book
            self._aged[horizon] = self._aged[1] if same else self._fitted(book)._aged[1]
        return self._aged[horizon]

    @cached_property
    def _repriced(self) -> repricing.Scenarios:
        return repricing.Scenarios(self.book)

    def value_at_risk(self, level: float = 0.99, horizon: int = 1) -> float:
        """The loss that the book exceeds with probability 1 − level.

        Parameters
        ----------
        level
            The confidence level, such as 0.99.
        horizon
            The number of days (rows of the data) that the loss covers. Beyond one, it is simulated.

        Returns
        -------
        float
            The Value-at-Risk, positive for a loss and in the book's currency.
        """
        return self._one_number("VaR", level, horizon)

    def expected_shortfall(self, level: float = 0.975, horizon: int = 1) -> float:
        """The book's mean loss over the worst 1 − level of outcomes.

        Parameters
        ----------
        level
            The confidence level. The default, 0.975, averages the worst 2.5% of outcomes.
        horizon
            The number of days (rows of the data) that the loss covers. Beyond one, it is simulated.

        Returns
        -------
        float
            The expected shortfall, positive for a loss and in the book's currency.
        """
        return self._one_number("ES", level, horizon)

    def components(
        self,
        level: float = 0.99,
        by: Literal["asset", "group", "currency"] = "asset",
        horizon: int = 1,
    ) -> pd.DataFrame:
        """Each line's, group's or currency's part of the VaR and ES, adding up to the totals.

        A line's share is its share of the loss on the book's worst fifth of days, with every line
        rescaled to its volatility today. For Normal or Student-t returns, that is Euler's
        allocation.

        Parameters
        ----------
        level
            The confidence level, such as 0.99.
        by
            What a row is: an "asset", a "group" or a "currency".
        horizon
            The number of days (rows of the data) that the loss covers. Beyond one, it is simulated.

        Returns
        -------
        pandas.DataFrame
            Indexed as `by` says, with amounts in the book's currency. The columns are:

            - `group`, `currency`: the line's own, if `by` is "asset".
            - `value`, `exposure`: the money held, negative if short, and the money that moves. They
              differ only for futures.
            - `VaR`, `ES`: its parts of the totals. A negative part offsets the risk of the others.
            - `share`: that part as a fraction.
            - `VaR_error`, `ES_error`: the standard errors of the parts, given the totals.
            - `VaR_alone`, `ES_alone`: its risk by itself.

            `attrs["diversification"]` has, for each measure, the sum of the risks alone less the
            book's.

        Examples
        --------
        >>> import varzoo as vz
        >>> import numpy as np
        >>> import pandas as pd
        >>> returns = pd.DataFrame({k: vz.load_sample(k).tail(500) for k in ("sp500", "nasdaq")})
        >>> prices = 100 * np.exp(returns.cumsum() - returns.sum())  # both end at 100
        >>> book = vz.Book(prices, {"sp500": 3000, "nasdaq": -1000}, "USD")
        >>> fit = book.fit(vz.Normal(), seed=1)
        >>> parts = fit.components(0.99)
        >>> parts["share"].round(1).to_dict()  # the short line is a hedge
        {'sp500': 1.5, 'nasdaq': -0.5}
        >>> print(np.isclose(parts["VaR"].sum(), fit.value_at_risk(0.99)))
        True
        """
        if by not in ("asset", "group", "currency"):
            raise InputError(f"by must be 'asset', 'group' or 'currency', not {by!r}.")
        whole = self._totals(level, horizon)
        if self.book.has_options:
            profits = self._repriced.over(horizon).lines
            table = measuring.components(profits, self.book.lines, by, level, whole)
            table.attrs["horizon"] = horizon
            return table
        return self._linear(horizon).components(level, by, horizon, whole)

    def what_if(
        self, trade: Any, levels: float | Iterable[float] = DEFAULT_LEVELS, horizon: int = 1
    ) -> pd.DataFrame:
        """VaR and ES before and after a trade.

        The trade is paid for with cash in the book's currency. The same model is fitted again with
        the same seed.

        Parameters
        ----------
        trade
            What to buy, negative to sell: a dict of quantities by name, such as {"AAPL": 100}, or a
            DataFrame of holdings as `Book` takes.
        levels
            One confidence level, such as 0.99, or several.
        horizon
            The number of days (rows of the data) that the loss covers. Beyond one, it is simulated.

        Returns
        -------
        pandas.DataFrame
            Indexed by (measure, level), in the book's currency. `before` and `after` are the
            forecasts, positive for a loss, and `change` is the second less the first. `mcse`
            combines the two fits' Monte Carlo standard errors: a change of that size may be only
            noise.
        """
        return self.change_to(self.after(trade), levels, horizon)

    def after(self, trade: Any) -> BookFit[B]:
        """The fit of the book with the trade in it."""
        return self._refit(trade, keep=True, name="After the trade")

    def change_to(
        self, traded: BookFit[B], levels: float | Iterable[float], horizon: int
    ) -> pd.DataFrame:
        """As `what_if`."""
        before, after = (fit.risk(levels, horizon=horizon, quiet=True) for fit in (self, traded))
        table = pd.DataFrame({"before": before["predictive"], "after": after["predictive"]})
        table["change"] = table["after"] - table["before"]
        table["mcse"] = np.hypot(before["mcse"], after["mcse"])
        return readable(table)

    def limits(self, limits: str | Iterable[str], benchmark: Any = None) -> pd.DataFrame:
        """Check the book's risk against limits.

        These are calculations, not legal advice.

        Parameters
        ----------
        limits
            One limit, or a list. A limit is MEASURE[:LEVEL[:DAYS]]=SIZE, as in "VaR=50000" (money),
            "ES:0.975:10=5%" (of the net value) or "VaR=1.5x" (times the benchmark's). The level is
            0.99 and the horizon one day unless stated. The rules "ucits" and "sec-18f-4" hold the
            20-day 99% VaR to 20% of the net value or, with a benchmark, to twice the benchmark's.
        benchmark
            The name of a series among the prices, or holdings as `Book` takes. It is scaled to
            the book's net value, and fitted with its days and model. It must be neither leveraged
            nor stale. None means that no limit is relative.

        Returns
        -------
        pandas.DataFrame
            Indexed by limit, with its `measure`, `level` and `horizon`. `risk` is the book's
            forecast and `allowed` the most permitted, both in the book's currency. `used` is their
            ratio. `status` is "breach" if that is over 1, and otherwise "within", or "unknown" if
            the risk that is not measured could matter, with a warning that says why. `breach` is
            True, False or None to match.
        """
        wanted = limiting.parse(limits, benchmark is not None, self.book)
        limiting.check(self.book, wanted)
        reference = None
        if any(limit.of == "benchmark" for limit in wanted) and self.book.value > 0:
            held = (
                pd.Series({benchmark: 1.0}, name="weight")
                if isinstance(benchmark, str)
                else benchmark
            )
            reference = self._refit(held, keep=False, name="The benchmark")._totals
        beyond = 1.0 if self.book.has_options else self._linear(1).beyond
        drifts = [
            0.0
            if self.book.has_options
            else self._linear(k.horizon).hidden_by_drift(k.level, k.horizon)
            for k in wanted
        ]
        return limiting.table(wanted, self.book, self._totals, reference, beyond, drifts)

    def to_arviz(self, levels: float | Iterable[float] = DEFAULT_LEVELS) -> xr.DataTree:
        """Gather all that ArviZ needs, as `Fit.to_arviz` does, with VaR and ES in money.

        Parameters
        ----------
        levels
            The confidence levels of VaR and ES, which are for one day and positive for a loss.

        Returns
        -------
        xarray.DataTree
            The groups of `pnl_fit`.
        """
        if self.pnl_fit is None or self.book.has_options:
            raise InputError("A book with options, or with no risk, has no one posterior.")
        return self.pnl_fit.to_arviz(levels)

    def save(self, path: StrPath) -> None:
        """Write one netCDF file, with the holdings and their prices, for `varzoo.load`.

        Parameters
        ----------
        path
            The file to write. An existing file is replaced.
        """
        save_book(self.book, self.pnl_fit, path)

    def headline(self) -> str:
        """The book, the model and the sampling, in one line."""
        fit = self.pnl_fit
        if self.book.has_options:
            return f"{self.book.headline()}; every line repriced in filtered scenarios"
        return self.book.headline() + (f"; {fit.model.label}, {fit.sampled()}" if fit else "")

    def overview(self) -> Overview:
        table = self.risk(quiet=True)
        notes = gather(self.book.notes, table.attrs["notes"])
        priors = [] if self.pnl_fit is None else stated_priors(self.pnl_fit.model)
        return Overview(self.headline(), table, notes, priors)

    def _one_number(self, measure: str, level: float, horizon: int) -> float:
        if self.book.has_options or self.book.history.bonds:
            return float(self.risk(level, horizon=horizon)["predictive"][measure].item())
        if (fit := self.pnl_fit) is None:
            return 0.0
        warn_all(self._linear(1).disagreement)
        return (fit.value_at_risk if measure == "VaR" else fit.expected_shortfall)(level, horizon)

    def _totals(self, level: float, horizon: int) -> dict[str, float]:
        key = check_level(level), check_count("horizon", horizon)
        if key not in self._known:
            forecast = self.risk(level, horizon=horizon, quiet=True)["predictive"]
            self._known[key] = dict(zip(MEASURES, map(float, forecast), strict=True))
        return self._known[key]

    def _refit(self, holdings: Any, keep: bool, name: str) -> BookFit[B]:
        """Other holdings on the same days, under the same model, seed and signals."""
        try:
            other = self.book._holding(holdings, self.book.value, keep)
            if not keep:
                limiting.check_benchmark(other)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        warn_all(note.within(name) for note in other.notes)
        return self._fitted(other)

    def _fitted(self, other: B) -> BookFit[B]:
        model, options = self._recipe
        if self.pnl_fit is not None:
            model, sampling = self.pnl_fit.model, self.pnl_fit.sampling
            options = {key: getattr(sampling, key) for key in _SAMPLING}
            options["signals"] = _signals_like(self.pnl_fit.data.signals, other)
        # The two fits are compared, so the other is made on the scale that this one has.
        on_capital = self.pnl_fit is None or self.pnl_fit.data.capital_base is not None
        return fit_book(other, model, options, on_capital)


def fit_book[B: ValuedBook](
    book: B, model: Model | None, options: dict[str, Any], on_capital: bool = True
) -> BookFit[B]:
    """As `Book.fit`. Unless `on_capital`, the profit and loss is fitted as it stands."""
    if model is not None and (not isinstance(model, Model) or model.panel):
        raise InputError("A book is one series, so it takes a model of one, such as StudentT().")
    if book.has_options and model not in (None, Filtered(DPMixture(), "har")):
        warn(
            Note(
                "Options are repriced under the default's volatility filter, whatever the model. "
                f"{model.label} counts only as far as the book is nearly linear.",
                code="model-partly-used",
                subject=model.label,
            )
        )
    if not book.linear_pnl.any():
        return BookFit(book, None, (model, options))
    data = book.observed(options.pop("signals", book.signals))
    if not on_capital:
        data = replace(data, values=book.pnl.to_numpy(), capital_base=None)
    return BookFit(book, (model or default_for(data).model).fit(data, **options))


def _signals_like(used: pd.DataFrame | None, other: ValuedBook) -> pd.DataFrame | None:
    """The signals that were `used`, with another book's own in place of the first's."""
    if used is None:
        return None
    own = used.columns.intersection([RANGE, OPEN, VOLUME] if DAYS_AHEAD in used else [RANGE])
    theirs = other.all_signals() if len(own) else None
    return pd.concat(
        [None if theirs is None else theirs.filter(own), used.drop(columns=own)], axis=1
    )
