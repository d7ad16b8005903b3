"""A panel model and weights, which together are a model of one series."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from varzoo._runtime import in_threads
from varzoo.contract.capabilities import Declaration, Target, pointwise_of
from varzoo.contract.overrides import builtin
from varzoo.contract.pointwise import Pointwise
from varzoo.data.observations import Observations
from varzoo.diagnostics.convergence import Monitored
from varzoo.errors import InputError, check_count, printable
from varzoo.inference.draws import Draws, Groups
from varzoo.inference.sampling import Sampling
from varzoo.inference.summary import MIXING_CODES, SUPPORTING, convergence, mixing_problem
from varzoo.models.base import Model
from varzoo.models.panel import weights as weighting
from varzoo.models.panel.base import PanelModel, next_day_moments
from varzoo.notes import Advice, Note
from varzoo.results.fit import DEFAULT_LEVELS, Fit
from varzoo.risk.copula import WIPED_OUT, Copula, PortfolioReturn, SampledCopula, log_return
from varzoo.risk.distribution import Distribution, profit_on
from varzoo.risk.empirical import Empirical
from varzoo.risk.levels import check_level, percent
from varzoo.risk.measures import MEASURES, var_and_es

DRAWS = 1000
"""Each costs a simulation, so a portfolio uses at most this many of the panel's draws.
With fewer, R-hat would often pass 1.01 by chance."""
_ROUNDING = 0.005
"""Weights that were rounded to a few places may miss a sum of one by up to half a percent."""
_BACKTEST_PATHS = 50_000
"""For each day of a backtest, over all draws. They leave 500 beyond the 99% VaR."""
_ESTIMATE_PATHS = 200_000
"""For a classical model's one point estimate, which cannot pool the paths of many draws."""


@builtin
@dataclass(frozen=True)
class Portfolio(Pointwise, Declaration, Target, Model["PortfolioFit"]):
    """A model of several assets with fixed weights, as a model of the portfolio's one series.

    With r_i the log return of asset i, the portfolio's is::

        r = log(1 + Σ_i weight_i (exp(r_i) − 1))

    Fit it, or backtest it, on a DataFrame with a column of log returns for each asset.

    Parameters
    ----------
    model
        A `TCopula` or `EmpiricalBayes`.
    weights
        Each asset's share of the capital, negative if short: a dict or Series by name, or a list in
        column order. "equal" and "min-variance" choose them for you. Weights are never rescaled:
        what they leave of the capital is cash.
    paths
        The days to simulate for each posterior draw, at least 1,000.
    priors
        It must be None. Give them to `model`.
    """

    model: PanelModel[Any]
    weights: Any = "equal"
    paths: int = 20_000

    panel: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if not isinstance(self.model, PanelModel):
            raise InputError("Portfolio takes a model of several assets, such as TCopula().")
        object.__setattr__(self, "weights", weighting.as_setting(self.weights))
        check_count("paths", self.paths, 1000)

    @property
    def fit_class(self) -> type[PortfolioFit]:
        return PortfolioFit

    @property
    def label(self) -> str:
        return f"Portfolio under {self.model.label}"

    def undeclared(self) -> str:
        return (
            "A portfolio has no PyMC declaration of its own: its return is simulated from the "
            "posterior of its assets' model. That model has build() and from_posterior(), and its "
            "fit has portfolio(weights)."
        )

    def sample(self, data: Observations, sampling: Sampling) -> Groups:
        self._given(data)  # a wrong name fails before the sampling, not after
        return self.narrow(self.model.sample(data, sampling), data)

    def narrow(self, groups: Groups, data: Observations) -> Groups:
        """The panel's groups, with the weights and no more draws than a portfolio uses."""
        draws = Draws.of(groups)
        weights = self._given(data)
        if self.weights == "min-variance":
            mean, covariance = next_day_moments(self.model, draws, data)
            weights = weighting.optimal(0 * mean, covariance, long_only=False)
        return groups | {
            "posterior": draws.thinned(DRAWS).posterior,
            "constant_data": draws.constants.assign(portfolio_weight=("asset", weights)),
        }

    def distribution(self, draws: Draws, data: Observations) -> PortfolioReturn:
        laws = [marginal.distribution() for marginal in self.model.marginals(draws, data)]
        joint = self._joint(laws, draws, data)
        if len(draws) == 1 or draws.constants.get("copula_joint", False):
            return joint  # assets that were sampled together already err together
        return joint.paired(chains=draws.shape[0])

    def findings(self, draws: Draws, data: Observations) -> list[Note]:
        notes = self.model.findings(draws, data)
        total = _held(draws).sum()
        if abs(total - 1) > _ROUNDING:
            note = Note(
                f"The weights sum to {total:.4g}, not 1. They are used as given, as shares of "
                f"capital, with {1 - total:.4g} in cash.",
                code="weights-not-whole",
            )
            notes.append(note)
        return notes + self._unmixed_holdings(draws, data)

    def _unmixed_holdings(self, draws: Draws, data: Observations) -> list[Note]:
        """One note, on the first of the assets held whose tail has not mixed."""
        problems = []
        for name, tail in holdings_tails(self.model, draws, data, [0.99]).items():
            found = convergence(tail["VaR"][..., 0])
            what = f"the tail of '{printable(name)}'"
            problem = mixing_problem(what, found["ess"], found["r_hat"], SUPPORTING)
            if problem is not None:
                problems.append(problem.replaced(subject=name))
        if len(problems) <= 1:
            return problems
        first = problems[0]
        others = f"{len(problems) - 1} more of the assets held mix poorly too."
        return [first.replaced(statement=f"{first.statement} {others}")]

    def target(self, draws: Draws, data: Observations) -> Observations:
        realised = self.outcomes(draws, data, data.values)
        seen = ~np.isnan(realised)
        return replace(data, values=realised, names=("portfolio",), signals=None, events=None).rows(
            seen
        )

    def outcomes(self, draws: Draws, data: Observations, later: np.ndarray) -> np.ndarray:
        weights = _held(draws)
        simple = profit_on(later[:, weights != 0] / data.per_unit, 1.0) @ weights[weights != 0]
        return log_return(simple, data.per_unit)

    def conditionals(self, draws: Draws, data: Observations, rows: slice) -> Distribution:
        raise InputError(
            "A portfolio is simulated, so it has no density to check, compare or plot. "
            "Judge it by backtest(), and each asset by the panel's asset()."
        )

    def replicate(self, draws: Draws, data: Observations, rng: np.random.Generator) -> np.ndarray:
        raise InputError("A portfolio simulates only the days ahead. Ask the panel's fit.asset().")

    def forecasts(
        self, draws: Draws, data: Observations, later: Observations
    ) -> Iterator[Distribution]:
        """Yield the portfolio's distribution on each later day, given the days before it.

        Parameters
        ----------
        draws
            The posterior. `draws["mu"]` is an array with one row for each draw.
        data
            The assets' returns that were fitted.
        later
            The rows that follow the sample, in the same form as `data`.

        Yields
        ------
        Distribution
            One for each row of `later`. It is only the pooled forecast, since a simulation for each
            draw and day would cost too much.
        """
        reuse: dict[str, Any] = {}
        seen = ~np.isnan(later.values)
        # An asset's own forecasts advance only on the days that it has. The appended day's value
        # is never used: it asks for one forecast beyond the last of them.
        updates = [
            list(
                pointwise_of(model).forecasts(
                    own, series, later.asset(k).then(series.rows(slice(-1, None)))
                )
            )
            for k, (model, own, series) in enumerate(self.model.marginals(draws, data))
        ]
        previous: list[Distribution] = []
        for days_seen in np.cumsum(seen, axis=0) - seen:
            laws = [each[day] for each, day in zip(updates, days_seen, strict=True)]
            if laws != previous:
                joint = self._joint(laws, draws, data)
                paths = math.ceil(_BACKTEST_PATHS / len(draws))
                forecast = replace(joint, paths=paths, reuse=reuse).pooled()
            previous = laws
            yield forecast

    def _given(self, data: Observations) -> np.ndarray:
        if isinstance(self.weights, str):
            return np.full(len(data.names), 1 / len(data.names))
        return weighting.in_column_order(self.weights, data.names)

    def _joint(self, laws: list[Distribution], draws: Draws, data: Observations) -> PortfolioReturn:
        constants = draws.constants
        weights = _held(draws)
        factor = np.linalg.cholesky(constants["copula_correlation"].values)
        copula = Copula(factor, _typical_rows(constants["copula_rows"].values, weights))
        paths = self.paths if len(draws) > 1 else max(self.paths, _ESTIMATE_PATHS)
        nu = draws["copula_nu"]
        seed = draws["copula_seed"]
        if "copula_correlation" in draws:
            by_seed = dict(zip(seed.tolist(), draws["copula_correlation"], strict=True))
            copula = SampledCopula(factor, copula.rows, by_seed)
        return PortfolioReturn(tuple(laws), nu, seed, copula, tuple(weights), data.per_unit, paths)


def _held(draws: Draws) -> np.ndarray:
    return draws.constants["portfolio_weight"].values


def _typical_rows(rows: np.ndarray, weights: np.ndarray) -> float:
    """The sample behind the portfolio's correlations: each pair's, averaged by what it holds."""
    held = np.abs(np.outer(weights, weights))
    if np.count_nonzero(weights) > 1:
        np.fill_diagonal(held, 0)
    return float(1 / np.average(1 / rows, weights=held))


_MOST_NOISE = 0.75
"""The largest share of the draws' variance that is put down to simulation."""


def holdings_tails(
    model: PanelModel[Any], draws: Draws, data: Observations, levels: Sequence[float], side: int = 1
) -> dict[str, dict[str, np.ndarray]]:
    """By asset held: its own VaR and ES times its weight, of shape (chain, draw, level).

    The draws are in the order in which they were sampled. `side` is −1 for a short position.
    """
    weights = side * draws.constants["portfolio_weight"].values
    tails = {}
    for name, weight, own in zip(data.names, weights, model.marginals(draws, data), strict=True):
        if weight:
            risk = var_and_es(own.distribution() if weight > 0 else -own.distribution(), levels)
            tails[name] = {k: abs(weight) * v.reshape(*draws.shape, -1) for k, v in risk.items()}
    return tails


class PortfolioFit(Fit):
    """A portfolio's risk. Its table has one more column, `simulation_error`.

    That is the standard error which simulation adds to `predictive`. Simulation also scatters the
    draws, and that scatter is taken out of `lower` and `upper`.

    That scatter, and the pairing of the assets' draws, would make any chain look well mixed. So
    `ess` and `r_hat` are the worse of the portfolio's own and those of the sum of its holdings'
    risks, in the order of sampling.
    """

    model: Portfolio

    @cached_property
    def weights(self) -> pd.Series:
        """Each asset's share of the capital."""
        held = self.draws.constants["portfolio_weight"].values
        return pd.Series(held, pd.Index(self.data.names, name="asset"), name="weight")

    @cached_property
    def distribution(self) -> PortfolioReturn:
        """The distribution of the portfolio's next log return, for each draw."""
        joint = self.model.distribution(self.draws, self.data)
        return replace(joint, cores=self.sampling.cores)

    def components(self, level: float = 0.99, position: float | None = None) -> pd.DataFrame:
        """Each asset's part of the one-day VaR and ES, adding up to the totals.

        A part is in proportion to the holding's mean loss on simulated days near the VaR, or beyond
        it for ES.

        Parameters
        ----------
        level
            The confidence level, such as 0.99.
        position
            The money held in the whole portfolio, negative if short, which puts the answer in
            money. None leaves it in the data's units.

        Returns
        -------
        pandas.DataFrame
            Indexed by asset: its `weight`, and its parts of the `VaR` and the `ES`. A negative part
            offsets the risk of the others.
        """
        tail = 1 - check_level(level)
        joint = self.distribution
        totals = self.risk(level, position=position, quiet=True)["predictive"].to_numpy()
        side = -1 if position is not None and position < 0 else 1
        depths = np.array([0.7, 1, 1.3]) * tail
        low, edge, high = side * joint.pooled().quantile(depths if side > 0 else 1 - depths)[0]

        def sums(block: PortfolioReturn) -> np.ndarray:
            holdings = block.holdings(max(1, block.paths // 4))
            total = side * block.total(holdings)
            days = (low <= total) & (total <= high), total <= edge
            return np.array([[profit[chosen].sum() for chosen in days] for profit in holdings])

        parts = np.sum(in_threads(sums, joint.blocks(), joint.cores), axis=0)
        amounts = parts / parts.sum(axis=0) * totals + 0.0  # an asset not held is 0, not −0
        table = pd.DataFrame(amounts, self.weights.index, list(MEASURES))
        return self.presented(pd.concat([self.weights, table], axis=1), position)

    def amend(self, table: pd.DataFrame, horizon: int, position: float | None) -> None:
        forecast = self.forecast(horizon, position)
        simulated = _outcomes(forecast.per_draw)
        point = _outcomes(forecast.predictive) if "estimate" in self.groups else simulated
        for measure, level in table.index:
            spread = self.risk_draws(level, measure, horizon, position).values.var()
            noise = simulated.standard_error(1 - level, measure) ** 2 / max(spread, 1e-300)
            if noise > _MOST_NOISE:
                note = Note(
                    f"Simulation makes most of the interval of the {percent(level)} {measure}.",
                    code="simulation-noise",
                    subject=f"the {percent(level)} {measure}",
                    advice=Advice(python="Raise paths."),
                )
                table.attrs["notes"].append(note)
            row = table.loc[(measure, level)]
            kept = np.sqrt(1 - min(noise, _MOST_NOISE))
            for end in "lower", "upper":
                table.loc[(measure, level), end] = row["median"] + kept * (row[end] - row["median"])
            error = point.standard_error(1 - level, measure) / np.sqrt(len(point))
            table.loc[(measure, level), "simulation_error"] = error
        ruin = self.distribution.cdf(log_return(np.array(WIPED_OUT), self.data.per_unit)).mean()
        if ruin > 0.01 * (1 - max(table.index.unique("level"))):
            note = Note(
                f"On {ruin:.2%} of days the portfolio loses all its capital or more. Such a loss "
                "counts as 99.99%, so the risk is understated.",
                code="capital-wiped-out",
                advice=Advice(
                    python="For a leveraged or hedged book, work in money, with vz.Book.",
                    command="For a leveraged or hedged book, work in money, with `varzoo book`.",
                ),
            )
            table.attrs["notes"].append(note)
        self._show_mixing(table, -1 if position is not None and position < 0 else 1)

    def _show_mixing(self, table: pd.DataFrame, side: int) -> None:
        levels = list(table.index.unique("level"))
        notes = [note for note in table.attrs["notes"] if note.code not in MIXING_CODES]
        tails = holdings_tails(self.model.model, self.draws, self.data, levels, side).values()
        for (measure, level), row in table.iterrows():
            summed = convergence(_summed(tails, measure)[..., levels.index(level)])
            ess = min(row["ess"], summed["ess"])
            r_hat = max(row["r_hat"], summed["r_hat"])
            mcse = row["mcse"] * np.sqrt(row["ess"] / ess)
            table.loc[(measure, level), ["mcse", "ess", "r_hat"]] = mcse, ess, r_hat
            problem = mixing_problem(f"the {percent(level)} {measure}", ess, r_hat)
            if problem is not None:
                notes.append(problem)
        table.attrs["notes"] = notes

    def stages(self) -> list[str]:
        return [self.model.model.route(self.draws), *super().stages()]

    def monitored(self) -> Monitored:
        tails = holdings_tails(self.model.model, self.draws, self.data, DEFAULT_LEVELS).values()
        sums = {
            f"the sum of the holdings' {percent(level)} {measure}": _summed(tails, measure)[..., i]
            for measure in MEASURES
            for i, level in enumerate(DEFAULT_LEVELS)
        }
        return Monitored(risks=super().monitored().risks | sums, parameters={})


def _summed(tails: Iterable[dict[str, np.ndarray]], measure: str) -> np.ndarray:
    return np.sum([tail[measure] for tail in tails], axis=0)


def _outcomes(law: Distribution) -> Empirical:
    return law.simulated if isinstance(law, PortfolioReturn) else law  # type: ignore[return-value]
