"""A finished backtest: its forecasts, and the tests, ranking and capital that follow from them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from varzoo.data.files.writing import StrPath
from varzoo.data.kind import Kind, kind_named
from varzoo.diagnostics.backtesting.capital import LABELS, capital
from varzoo.diagnostics.backtesting.notes import look_ahead_notes, window_notes
from varzoo.diagnostics.backtesting.plan import Run, Settings
from varzoo.diagnostics.backtesting.storage import write_backtest
from varzoo.diagnostics.evaluation import scores
from varzoo.diagnostics.evaluation.record import Record
from varzoo.display import Displayed, Overview, readable
from varzoo.errors import InputError, printable
from varzoo.notes import Note, gather
from varzoo.risk.levels import check_level, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OVERVIEW = ["days", "exceptions", "expected", "var_factor", "es_ratio", "fz0_loss"]
"""The columns of `summary` that a printed backtest shows."""
_SCORES_AT = 6
"""The position of the mean scores among the columns of `summary`."""


class Backtest(Displayed):
    """Out-of-sample forecasts of one or more models, assets and horizons.

    `varzoo.backtest` returns one. A run is one model's forecasts of one asset at one horizon. An
    exception is a day whose loss exceeds the VaR.

    Every table gains an index level "model", "asset" or "horizon" where there are several; `select`
    narrows them down.

    Attributes
    ----------
    settings
        The window, levels, seed and so on.
    about
        The data's kind and unit, and each model's settings as text.
    """

    _internal = frozenset({"about", "kind", "per_unit", "records"})

    def __init__(
        self, table: pd.DataFrame, log: pd.DataFrame, settings: Settings, about: dict[str, Any]
    ):
        if "notes" not in log:
            log = log.assign(notes=[() for _ in log.index])
        self._table = table
        self._log = log
        self.settings = settings
        self.about = about
        self.kind: Kind = kind_named(about["kind"])
        self.per_unit: float = about["per_unit"]

    @property
    def forecasts(self) -> pd.DataFrame:
        """By forecast day: "return", "VaR_0.99", "ES_0.99" and so on, and the window's "status".

        One-day forecasts also have "VaR_0.99_lower", "VaR_0.99_upper" and "pit". A failed window's
        forecasts are NaN. For losses, "return" is minus the loss.
        """
        return self._stack(dict(self._runs()))

    @property
    def windows(self) -> pd.DataFrame:
        """By refit day: how many "days" it forecast, its "status", and any "message".

        "notes" holds the message's parts, as a tuple of `Note`.
        """
        groups = self._log.groupby(["model", "asset"], sort=False)
        return self._stack(
            {Run(*key, 1): log.drop(columns=["model", "asset"]) for key, log in groups},  # type: ignore[call-arg]
            Run._fields[:2],
        )

    @property
    def notes(self) -> list[Note]:
        """A note for each kind of trouble that any window met, worst first."""
        return gather(look_ahead_notes(self._log, self.records), window_notes(self._log))

    def _runs(self, pending: bool = False) -> Iterator[tuple[Run, pd.DataFrame]]:
        """Each (model, asset, horizon) with its forecasts, less those whose outcome is pending."""
        rows = self._table
        if not pending:
            rows = rows[rows["status"] != "pending"]
        for key, table in rows.groupby(list(Run._fields), sort=False):
            run = Run(str(key[0]), str(key[1]), int(key[2]))
            unwanted = list(Run._fields)
            if run.horizon > 1:
                unwanted += list(table.filter(regex="^pit$|_lower$|_upper$").columns)
            yield run, table.drop(columns=unwanted)

    @cached_property
    def records(self) -> dict[Run, Record]:
        """Each run's forecasts, under the name that the verdict gives it."""
        levels = self.settings.levels
        return {
            run: Record(printable(run.model) + self._where(run), days, levels, run.horizon)
            for run, days in self._runs()
        }

    def select(
        self, model: str | None = None, asset: str | None = None, horizon: int | None = None
    ) -> Backtest:
        """The part for one model, asset or horizon.

        Parameters
        ----------
        model
            A model's name, as the tables show it. None keeps every model.
        asset
            An asset's name. None keeps every asset.
        horizon
            A horizon, in days. None keeps every horizon.

        Returns
        -------
        Backtest
            A backtest of only those runs.
        """
        table = self._table
        log = self._log
        for field, value in zip(Run._fields, (model, asset, horizon), strict=True):
            if value is None:
                continue
            if field != "horizon" or np.ndim(value) > 0:
                value = str(value)
            if not (table[field] == value).any():
                known = ", ".join(map(printable, table[field].unique()))
                raise InputError(f"There is no {field} {value!r} here. Choose from {known}.")
            table = table[table[field] == value]
            if field in log:
                log = log[log[field] == value]
        return Backtest(table, log, self.settings, self.about)

    def tests(self, level: float | None = None, flat: bool = False) -> pd.DataFrame:
        """Every test of `varzoo.evaluate`, on each run.

        Parameters
        ----------
        level
            One of the confidence levels that were forecast. None is the highest.
        flat
            If True, `model`, `asset`, `horizon` and `test` are columns, and not the index.

        Returns
        -------
        pandas.DataFrame
            Indexed by test, and by model, asset or horizon where there are several. The columns are
            the `statistic`, its customary `p_value`, the `method` behind that, and `p_finite`, a
            p-value that needs no large sample. A small p-value is evidence against the model.
        """
        level = self._check_level(level)
        tables = {run: each.tests(level) for run, each in self.records.items() if not each.empty}
        if flat:
            return pd.concat(tables, names=list(Run._fields)).reset_index()
        return self._stack(tables)

    def summary(self, level: float | None = None) -> pd.DataFrame:
        """Each run's exceptions, main p-values and mean losses.

        Parameters
        ----------
        level
            One of the confidence levels that were forecast. None is the highest.

        Returns
        -------
        pandas.DataFrame
            Indexed by model, and by asset or horizon where there are several. The columns are:

            - `days`, `missing`: the days tested, and those with no forecast.
            - `exceptions`, `expected`: the losses beyond the VaR, and how many were due.
            - `p_kupiec`, `p_independence`, `p_acerbi_szekely`, `p_dynamic_quantile`: finite-sample
              p-values for the count of exceptions, their clustering, the ES, and whether exceptions
              can be foreseen.
            - `quantile_loss`, `fz0_loss`: mean scores of the VaR, and of VaR and ES together. Lower
              is better.
            - `var_factor`: what the VaR had to be multiplied by to be on target.
            - `es_ratio`: the mean loss over the mean ES, on the exceptions.
        """
        level = self._check_level(level)
        rows = {}
        for run, each in self.records.items():
            if not each.empty:
                row = list(each.summary(level).items())
                losses = [(f"{k}_loss", each.losses(level, k).mean()) for k in ("quantile", "fz0")]
                rows[run] = dict(row[:_SCORES_AT] + losses + row[_SCORES_AT:])
        return self._by_run(rows)

    def grades(self, level: float | None = None) -> pd.DataFrame:
        """Grade each run on whether its forecasts held.

        Parameters
        ----------
        level
            One of the confidence levels that were forecast. None grades all of them together.

        Returns
        -------
        pandas.DataFrame
            Indexed by model, and by asset or horizon where there are several. `grade` is "holds",
            "doubtful", "fails" or "too little data". `direction` is "too bold", "too cautious" or
            "badly timed", and is missing if there is no miss to describe. `verdict` says it in
            words.
        """
        return self._by_run({run: _graded(each) for run, each in self._at(level).items()})

    def rank(
        self, level: float | None = None, loss: str = "fz0", size: float = 0.1
    ) -> pd.DataFrame:
        """Rank the models by mean loss, on the days that all of them forecast.

        Parameters
        ----------
        level
            One of the confidence levels that were forecast. None is the highest.
        loss
            The scoring rule. "fz0" scores VaR and ES together, and "quantile" the VaR alone.
        size
            The model confidence set holds the best model with probability 1 − `size`. It must be
            above 0 and at most 0.5.

        Returns
        -------
        pandas.DataFrame
            Indexed by model, best first, within each asset or horizon if there are several.
            `mean_loss` is the score, and `dm_p_value` is the Diebold-Mariano test against the best.
            `mcs_p_value` is the p-value of the model confidence set, and `in_mcs` marks its
            members: the models that the data cannot tell from the best.
        """
        level = self._check_level(level)
        if not self._comparable():
            raise InputError(
                "These portfolios hold different weights, so their losses measure different "
                "returns and cannot be ranked. Judge each by its own tests."
            )
        contests: dict[Run, dict[str, pd.Series]] = {}
        for run, each in self.records.items():
            if not each.empty:
                contests.setdefault(run._replace(model=""), {})[run.model] = each.losses(
                    level, loss
                )
        ranked = {
            run: scores.rank_losses(pd.DataFrame(losses).dropna(), run.horizon, size)
            for run, losses in contests.items()
        }
        return self._stack(ranked, Run._fields[1:])

    def traffic_light(self, level: float = 0.99) -> pd.DataFrame:
        """The Basel zone of each run's last 250 one-day forecasts.

        A day with no forecast counts as an exception.

        Parameters
        ----------
        level
            One of the confidence levels that were forecast. Basel's is 0.99.

        Returns
        -------
        pandas.DataFrame
            Indexed by model, and by asset if there are several. The columns are:

            - `zone`: "green", "yellow" or "red".
            - `exceptions`, `days`, `missing`: the exceptions, the days counted, and those with no
              forecast.
            - `cumulative_probability`: the chance that a correct model has so many exceptions or
              fewer.
            - `plus_factor`, `multiplier`, `frtb_multiplier`: the 1996 rule's penalty, 3 plus that,
              and the FRTB's multiplier. They are given only for 250 days at 99%.
        """
        level = self._check_level(level)
        daily = self.select(horizon=1)
        return daily._by_run(
            {run: asdict(each.light(level)) for run, each in daily.records.items()}
        )

    def capital(self, position: float = 1.0, rule: str = "1996") -> pd.Series:
        """Each day's market-risk capital on a long position, by a Basel rule.

        The backtest must have the 99% level, and `horizon=(1, 10)`. The multiplier follows the
        exceptions of the 250 days before, so the series starts after those. Neither rule is today's
        whole requirement.

        Parameters
        ----------
        position
            The money held, which must be positive. For levels it is the money gained when the level
            rises by 1. Leave it at 1 for profit and loss, which is in money already.
        rule
            "1996" puts a multiplier of 3 to 4 on the ten-day 99% VaR. "frtb" puts the multiplier of
            the Fundamental Review of the Trading Book, 1.5 to 2, on the ten-day 97.5% ES, and needs
            that level too.

        Returns
        -------
        pandas.Series
            The capital in money, by day, and by model or asset where there are several.
            `attrs["rule"]` says what the rule leaves out.
        """
        self._check_level(0.99)
        if rule == "frtb":
            self._check_level(0.975)
        found = capital(dict(self._runs(pending=True)), self.kind, self.per_unit, position, rule)
        series = self._stack(found, Run._fields[:2])["capital"]
        series.attrs = {"rule": LABELS[rule]}
        return readable(series)

    def verdict(self, level: float | None = None) -> str:
        """Each run's grade, by how much it is off at each level, and the ranking, in words.

        Parameters
        ----------
        level
            One of the confidence levels that were forecast. None grades all of them together, and
            ranks the models at the highest.

        Returns
        -------
        str
            Several lines of text, to print.
        """
        lines = [line for each in self._at(level).values() for line in each.sentences()]
        look_ahead = look_ahead_notes(self._log, self.records)
        return "\n".join([*look_ahead, *lines, *self._rankings(self._check_level(level))])

    def plot(self, level: float | None = None, ax: Axes | None = None) -> Axes:
        """Plot the returns, each model's VaR with its band, and the exceptions.

        It shows one asset and horizon. If there are several, `select` one first.

        Parameters
        ----------
        level
            One of the confidence levels that were forecast. None is the highest.
        ax
            The Matplotlib axes to draw on. None makes a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from varzoo.diagnostics.plots.backtests import forecasts

        panels = {run[1:] for run in self.records}
        if len(panels) > 1:
            raise InputError("Plot one asset and horizon at a time: result.select(...).plot().")
        named = [replace(each, name=run.model) for run, each in self.records.items()]
        return forecasts(named, self._check_level(level), panels.pop()[0], self, ax)

    def save(self, path: StrPath) -> None:
        """Write one netCDF file, which `varzoo.load` opens.

        Parameters
        ----------
        path
            The file to write. An existing file is replaced.
        """
        write_backtest(path, (self._table, self._log, self.settings, self.about))

    def _at(self, level: float | None) -> dict[Run, Record]:
        """The records, to be graded on one level or on all."""
        if level is None:
            return self.records
        levels = (self._check_level(level),)
        return {run: replace(each, levels=levels) for run, each in self.records.items()}

    def _where(self, run: Run) -> str:
        """The words that tell a run from the same model's other runs."""
        words = ""
        if self._table["asset"].nunique() > 1:
            words += f" on {printable(run.asset)}"
        if run.horizon > 1:
            words += f" over {run.horizon} days"
        return words

    def _rankings(self, level: float) -> Iterator[str]:
        """A sentence for each asset and horizon on which several models can be ranked."""
        if not self._comparable():
            yield "The portfolios hold different weights, so they are not ranked."
            return
        contests: dict[Run, list[pd.Index]] = {}
        for run, each in self.records.items():
            if not each.empty:
                contests.setdefault(run._replace(model=""), []).append(each.scored(level).index)
        for run, (first, *others) in contests.items():
            shared = set(first).intersection(*others)
            if others and len(shared) > scores.FEWEST_PERIODS * run.horizon:
                ranking = self.select(asset=run.asset, horizon=run.horizon).rank(level)
                scope = f" at {percent(level)}"
                if any(len(days) > len(shared) for days in (first, *others)):
                    scope += " on the days that all forecast"
                yield _ranked(ranking, self._where(run), scope)

    def _comparable(self) -> bool:
        """Whether all models of an asset and horizon forecast the same returns."""
        first: dict[tuple[Any, ...], np.ndarray] = {}
        for run, days in self._runs():
            returns = days["return"].to_numpy()
            if np.nanmax(np.abs(first.setdefault(run[1:], returns) - returns), initial=0) > 0:
                return False
        return True

    def _check_level(self, level: float | None) -> float:
        """`level`, if it was forecast."""
        levels = self.settings.levels
        if level is not None and check_level(level) not in levels:
            raise InputError(f"This backtest has the levels {list(levels)}, and not {level}.")
        return max(levels) if level is None else float(level)

    def overview(self) -> Overview:
        grades = [each.sentences()[0] for each in self.records.values()]
        return Overview(self.headline(), self.summary()[_OVERVIEW], self.notes, grades)

    def headline(self, level: float | None = None) -> str:
        """The settings, in one line."""
        settings = self.settings
        scheme = "expanding" if settings.expanding else "rolling"
        return (
            f"Backtest at {percent(self._check_level(level))}: {scheme} window "
            f"of {settings.window:,}, refit every {settings.refit_every}, seed {settings.seed}"
        )

    def _by_run(self, rows: dict[Run, dict[str, Any]]) -> pd.DataFrame:
        table = pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows, names=Run._fields))
        return table.droplevel([f for f in Run._fields[1:] if self._table[f].nunique() == 1])

    def _stack(
        self, tables: dict[Run, pd.DataFrame], fields: tuple[str, ...] = Run._fields
    ) -> pd.DataFrame:
        varying = [field for field in fields if self._table[field].nunique() > 1]
        if not varying:
            return next(iter(tables.values()))
        keys = [tuple(getattr(run, field) for field in varying) for run in tables]
        return pd.concat(tables.values(), keys=keys, names=varying)


def _graded(record: Record) -> dict[str, str | None]:
    """A row of `Backtest.grades`."""
    verdict = " ".join(map(str.strip, record.sentences()))
    if record.empty:
        return {"grade": "fails", "direction": None, "verdict": verdict}
    return {"grade": record.grade.grade, "direction": record.grade.direction, "verdict": verdict}


def _ranked(ranking: pd.DataFrame, where: str, scope: str) -> str:
    best, *others = (printable(name) for name in ranking.index[ranking["in_mcs"]])
    if not others:
        return f"{best}{where} forecasts VaR and ES best{scope}, by more than chance would explain."
    return (
        f"{best}{where} scores best{scope}, but the data cannot separate it from "
        f"{' or '.join(others)}."
    )
