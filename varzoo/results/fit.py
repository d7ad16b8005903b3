"""The fit of one series: its risk, and how uncertain that is."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import islice

import numpy as np
import pandas as pd
import xarray as xr

from varzoo.contract.capabilities import target_of
from varzoo.data.files.limits import check_cells
from varzoo.data.observations import Observations
from varzoo.diagnostics import groups as extra
from varzoo.diagnostics.arviz_export import PRIOR_DRAWS, prior_draws
from varzoo.diagnostics.checks import PredictiveCheck, check
from varzoo.diagnostics.convergence import Monitored
from varzoo.errors import InputError, check_between, check_count
from varzoo.forecast.drift import drift_notes
from varzoo.forecast.horizon import MAX_HORIZON, next_day, several_days
from varzoo.forecast.predictive import Forecast, infinite_note, risk_row, short_sample_notes
from varzoo.inference.draws import as_dataset
from varzoo.inference.sampling import stream
from varzoo.inference.summary import highest_density_interval
from varzoo.notes import Note
from varzoo.results.result import Result
from varzoo.risk.distribution import Distribution
from varzoo.risk.levels import check_level, check_levels, percent
from varzoo.risk.measures import MEASURES, check_distortion, check_measure, distortion_risk

DEFAULT_LEVELS = (0.95, 0.99)
"""The two levels that risk reports most often quote."""


class Fit(Result):
    """A posterior, and the risk it implies.

    `varzoo.fit` and `Model.fit` return one. Value-at-Risk (VaR) and expected shortfall (ES) are
    positive for a loss, in the data's units.

    Beyond a horizon of one day, each of up to 2,000 draws (1,000 beyond 20 days) simulates 3,000
    paths with its parameters held. The scatter of that simulation is taken out of the draws and
    their interval.

    Attributes
    ----------
    model
        The model that was fitted.
    data
        The sample. `data.to_pandas()` gives it back as a Series.
    seed
        The seed that reproduces this fit.
    idata
        The posterior, as an `xarray.DataTree` for ArviZ.
    notes
        A `Note` on each trouble with the data, the model or the sampler, worst first.
    distribution
        The next value's distribution for each draw.
    """

    _internal = frozenset({"amend", "forecast", "is_share", "prior_risk_draws", "series"})

    def value_at_risk(
        self, level: float = 0.99, horizon: int = 1, position: float | None = None
    ) -> float:
        """The loss that the predictive distribution exceeds with probability 1 − level.

        Parameters
        ----------
        level
            The confidence level, such as 0.99.
        horizon
            The number of days (rows of the data) that the loss covers. Beyond one, it is simulated.
        position
            The money held, negative if short, which puts the answer in money. None leaves it in the
            data's units. For `kind="levels"` it is the money gained when the level rises by 1. Data
            that is in money already ("pnl" or "losses") takes no position.

        Returns
        -------
        float
            The Value-at-Risk, positive for a loss. `risk` gives its interval too.

        Examples
        --------
        >>> import varzoo as vz
        >>> returns = vz.load_sample("sp500").tail(500)
        >>> fit = vz.Normal().fit(returns, seed=1)
        >>> print(f"{fit.value_at_risk(0.99):.3f}")
        0.019
        >>> round(fit.value_at_risk(0.99, position=1_000_000), -3)
        19000.0
        """
        return self._one_number("VaR", level, horizon, position)

    def expected_shortfall(
        self, level: float = 0.975, horizon: int = 1, position: float | None = None
    ) -> float:
        """The mean loss over the worst 1 − level of the posterior predictive distribution.

        Parameters
        ----------
        level
            The confidence level. The default, 0.975, averages the worst 2.5% of outcomes.
        horizon
            The number of days (rows of the data) that the loss covers. Beyond one, it is simulated.
        position
            The money held, negative if short, which puts the answer in money. None leaves it in the
            data's units. For `kind="levels"` it is the money gained when the level rises by 1. Data
            that is in money already ("pnl" or "losses") takes no position.

        Returns
        -------
        float
            The expected shortfall, positive for a loss. It is infinite if the tail is too heavy to
            have a mean. `risk` gives its interval too.

        Examples
        --------
        >>> import varzoo as vz
        >>> returns = vz.load_sample("sp500").tail(500)
        >>> fit = vz.Normal().fit(returns, seed=1)
        >>> print(f"{fit.expected_shortfall(0.975):.3f}")
        0.019
        >>> fit.expected_shortfall(0.975) > fit.value_at_risk(0.975)
        True
        """
        return self._one_number("ES", level, horizon, position)

    def risk(
        self,
        levels: float | Iterable[float] = DEFAULT_LEVELS,
        interval: float = 0.9,
        horizon: int = 1,
        position: float | None = None,
        *,
        quiet: bool = False,
    ) -> pd.DataFrame:
        """Value-at-Risk (VaR) and expected shortfall (ES), with their uncertainty.

        Parameters
        ----------
        levels
            One confidence level, such as 0.99, or several.
        interval
            The probability inside the central interval: 0.9 runs from the 5% to the 95% quantile.
        horizon
            The number of days (rows of the data) that the loss covers. Beyond one, it is simulated.
        position
            The money held, negative if short, which puts the answer in money. None leaves it in the
            data's units. For `kind="levels"` it is the money gained when the level rises by 1. Data
            that is in money already ("pnl" or "losses") takes no position.
        quiet
            If True, issue no warnings. The notes are still in `attrs["notes"]`.

        Returns
        -------
        pandas.DataFrame
            Indexed by (measure, level), where the measure is "VaR" or "ES". Both are positive for a
            loss. `attrs["notes"]` lists any trouble. The columns are:

            - `predictive`: the forecast, which averages over the uncertainty of the parameters.
            - `mean`, `median`: those of the measure, worked out for each posterior draw.
            - `lower`, `upper`: the ends of its interval, which holds only if the model is right.
            - `mcse`: the Monte Carlo standard error of `mean`.
            - `ess`, `r_hat`: the effective sample size and R-hat. At least 400 and at most 1.01
              show that the sampler has converged.

            A classical model, such as `Historical`, has its point estimate as `predictive`, and
            bootstrap copies in place of draws. A portfolio also has `simulation_error`, the
            standard error that simulation adds to `predictive`.

        Examples
        --------
        >>> import varzoo as vz
        >>> returns = vz.load_sample("sp500").tail(500)
        >>> table = vz.Normal().fit(returns, seed=1).risk(0.99, position=1_000_000)
        >>> table.index.tolist()
        [('VaR', 0.99), ('ES', 0.99)]
        >>> var = table.loc[("VaR", 0.99)]
        >>> print(round(var["predictive"], -3), var["lower"] < var["predictive"] < var["upper"])
        19000.0 True
        """
        table = self._table(check_levels(levels), interval, horizon, position, MEASURES)
        return self.presented(table, position, quiet)

    def risk_draws(
        self,
        level: float = 0.99,
        measure: str = "VaR",
        horizon: int = 1,
        position: float | None = None,
    ) -> xr.DataArray:
        """VaR or ES, worked out for each posterior draw.

        Parameters
        ----------
        level
            The confidence level, such as 0.99.
        measure
            "VaR" for Value-at-Risk, or "ES" for expected shortfall.
        horizon
            The number of days (rows of the data) that the loss covers. Beyond one, it is simulated.
        position
            The money held, negative if short, which puts the answer in money. None leaves it in the
            data's units. For `kind="levels"` it is the money gained when the level rises by 1. Data
            that is in money already ("pnl" or "losses") takes no position.

        Returns
        -------
        xarray.DataArray
            Positive for a loss, with dims (chain, draw). ArviZ plots its `to_dataset()`.
        """
        measure = check_measure(measure)
        forecast = self.forecast(horizon, position)
        return as_dataset({measure: forecast.risk_draws([check_level(level)])[measure][0]})[measure]

    def prior_risk_draws(self, level: float, measure: str) -> xr.DataArray:
        """One day's VaR or ES under each of some draws from the prior."""
        prior = extra.prior(self, PRIOR_DRAWS)["prior"]
        return self.risk_by_draw(prior_draws(self, prior), [level])[measure].isel(level=0)

    def distortion_risk(
        self,
        distortion: Callable,
        interval: float = 0.9,
        horizon: int = 1,
        position: float | None = None,
    ) -> pd.Series:
        """Any distortion risk measure, as one row of the risk table.

        The measure is the mean loss after each probability u of a worse loss is replaced by g(u).

        Parameters
        ----------
        distortion
            The function g, which must rise from g(0) = 0 to g(1) = 1 and never fall.
            `varzoo.wang(0.5)` is Wang's transform, and `lambda u: min(u / 0.01, 1)` gives the 99%
            ES.
        interval
            The probability inside the central interval: 0.9 runs from the 5% to the 95% quantile.
        horizon
            The number of days (rows of the data) that the loss covers. Beyond one, it is simulated.
        position
            The money held, negative if short, which puts the answer in money. None leaves it in the
            data's units. For `kind="levels"` it is the money gained when the level rises by 1. Data
            that is in money already ("pnl" or "losses") takes no position.

        Returns
        -------
        pandas.Series
            The measure, positive for a loss, under the labels that `risk` has as columns:
            `predictive`, `mean`, `median`, `lower`, `upper`, `mcse`, `ess` and `r_hat`.
        """
        g = check_distortion(distortion)
        forecast = self.forecast(horizon, position)
        each = forecast.each(lambda law: distortion_risk(law, g)[:, None])[0]
        pooled = np.inf if np.isposinf(each).any() else distortion_risk(forecast.predictive, g)[0]
        row, notes = risk_row("the distortion risk", pooled, each, interval)
        result = pd.Series(row)
        result.attrs["notes"] = self._position_notes(position) + notes
        return self.presented(result, position)

    def moments(self, interval: float = 0.9) -> pd.DataFrame:
        """The posterior of the next value's mean and volatility.

        Parameters
        ----------
        interval
            The probability inside the highest-density interval, which is the shortest that holds so
            much.

        Returns
        -------
        pandas.DataFrame
            The rows are "mean" and "volatility" (the standard deviation), in the data's units. The
            columns are the posterior's `mean` and `median`, and the interval's ends, `hdi_lower`
            and `hdi_upper`.
        """
        per_draw = self.distribution
        rows = {
            name: [values.mean(), np.median(values), *highest_density_interval(values, interval)]
            for name, values in (
                ("mean", per_draw.mean()),
                ("volatility", per_draw.variance() ** 0.5),
            )
        }
        columns = ["mean", "median", "hdi_lower", "hdi_upper"]
        return self.presented(pd.DataFrame.from_dict(rows, orient="index", columns=columns))

    def price_paths(
        self, days: int = 250, paths: int = 1000, start: float = 100.0, seed: int | None = None
    ) -> pd.DataFrame:
        """Simulate future prices. Each path keeps one draw's parameters throughout.

        The fit must be to returns, and not to losses, profits or levels.

        Parameters
        ----------
        days
            How many days ahead to simulate.
        paths
            The number of paths.
        start
            Today's price, which must be positive.
        seed
            Fixes the paths. None uses the fit's own seed, so every call gives the same paths.

        Returns
        -------
        pandas.DataFrame
            Prices, indexed by `day` from 0 (today) to `days`, with one column for each path.
        """
        kind = self.data.kind
        if not kind.is_return:
            raise InputError(f"Price paths need a fit to returns, and this one is to {kind}.")
        check_cells(check_count("paths", paths), check_count("days", days), "The price paths")
        rng = stream(self.seed if seed is None else check_count("seed", seed, 0), "paths")
        steps = islice(self.forecast().predictive.days(paths, rng), days)
        log_prices = np.vstack([np.zeros(paths), *steps]).cumsum(axis=0) / self.data.per_unit
        prices = pd.DataFrame(check_between("start", start) * np.exp(log_prices))
        return prices.rename_axis(index="day", columns="path")

    def check(self, level: float = 0.99, draws: int = 1000) -> PredictiveCheck:
        """Check whether the model can simulate a sample like this one.

        These posterior predictive checks cover tail quantiles, the worst loss, skewness, kurtosis,
        volatility clustering, and the count of VaR exceptions.

        Parameters
        ----------
        level
            The confidence level of the VaR whose exceptions are counted.
        draws
            The most posterior draws to use, at least 20. Each simulates one sample.

        Returns
        -------
        PredictiveCheck
            `table` has a row for each statistic: its `observed` value, the `median`, `lower` (5%)
            and `upper` (95%) of its simulated values, and a two-sided `p_value`. `findings` has a
            sentence for each p-value under 0.05, and `ok` is True if there is none. `replicated`
            holds the simulated values, with one row for each draw.

        Examples
        --------
        A Normal model cannot reproduce the fat tails of real returns.

        >>> import varzoo as vz
        >>> returns = vz.load_sample("sp500").tail(500)
        >>> check = vz.Normal().fit(returns, seed=1).check()
        >>> check.ok
        False
        >>> print(check.table.loc["kurtosis", "p_value"] < 0.05)
        True
        """
        return check(self, self.series, level, draws)

    @cached_property
    def series(self) -> Observations:
        """The one series that is forecast: the data, or a portfolio's returns."""
        return target_of(self.model).target(self.draws, self.data)

    @cached_property
    def distribution(self) -> Distribution:
        """The next observation's distribution for each draw, in the data's own sign and units."""
        return self.model.distribution(self.draws, self.data)

    def forecast(self, horizon: int = 1, position: float | None = None) -> Forecast:
        """The distribution of the return over `horizon`, or of the profit on `position`."""
        if check_count("horizon", horizon) > MAX_HORIZON:
            raise InputError(f"horizon must be at most {MAX_HORIZON} days, not {horizon}.")
        if horizon not in self._forecasts:
            # Simulated paths are large, so only the latest long horizon is kept.
            self._forecasts = {h: kept for h, kept in self._forecasts.items() if h == 1}
            if horizon == 1:
                found = next_day(self, self.distribution)
            else:
                found = several_days(self, horizon)
            capital_base = self.data.capital_base
            self._forecasts[horizon] = found.on(capital_base) if capital_base else found
        returns = self._forecasts[horizon]
        return returns if position is None else returns.in_money(position, self.data)

    def monitored(self) -> Monitored:
        each = self.forecast().risk_draws(DEFAULT_LEVELS)
        risks = {
            f"{percent(level)} {measure}": each[measure][i]
            for measure in MEASURES
            for i, level in enumerate(DEFAULT_LEVELS)
        }
        return super().monitored()._replace(risks=risks)

    @cached_property
    def _forecasts(self) -> dict[int, Forecast]:
        return {}

    def _table(
        self,
        levels: Sequence[float],
        interval: float,
        horizon: int,
        position: float | None,
        measures: Sequence[str],
    ) -> pd.DataFrame:
        forecast = self.forecast(horizon, position)
        table = forecast.table(levels, interval, measures)
        table.attrs["notes"] = [
            *self._position_notes(position),
            *short_sample_notes(len(self.series), levels),
            *drift_notes(forecast, levels, self.is_share(position)),
            *table.attrs["notes"],
        ]
        if horizon > 1 and "ES" in measures:
            self._keep_infinite(table, position)
        self.amend(table, horizon, position)
        return table

    def _keep_infinite(self, table: pd.DataFrame, position: float | None) -> None:
        """A sum of days has no mean if one day has none, under any draw, simulated or not."""
        daily = self.forecast(1, position).per_draw.tail_mean(0.01)
        share = np.isinf(daily).mean()
        if share > 0:
            if np.isfinite(table.loc["ES", "mean"]).all():
                table.attrs["notes"].append(infinite_note("the ES", share))
            table.loc["ES", ["predictive", "mean"]] = np.inf

    def amend(self, table: pd.DataFrame, horizon: int, position: float | None) -> None:
        """Add to a risk table what is particular to this kind of fit."""

    def _one_number(
        self, measure: str, level: float, horizon: int, position: float | None
    ) -> float:
        table = self._table([check_level(level)], 0.9, horizon, position, [measure])
        return float(self.presented(table)["predictive"].iloc[0])

    def is_share(self, position: float | None) -> bool:
        """Whether the risk is a fraction of the value, and so reads best as a percentage."""
        return position is None and self.data.kind.is_return and self.data.per_unit == 1

    def _position_notes(self, position: float | None) -> list[Note]:
        return [] if position is None else self.data.unit_notes()

    def main_table(self) -> pd.DataFrame:
        return self.risk(quiet=True)
