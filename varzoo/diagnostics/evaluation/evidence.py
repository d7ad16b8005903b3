"""What the grade goes by: its tests, and the size of each miss."""

import numpy as np
from scipy import special

from varzoo.diagnostics.evaluation import clustering, coverage, shortfall
from varzoo.diagnostics.evaluation.grade import Evidence, Pattern
from varzoo.diagnostics.evaluation.inputs import Forecasts
from varzoo.diagnostics.evaluation.simulation import (
    SIMULATIONS,
    UNTESTABLE,
    Hits,
    Outcome,
    Simulator,
)


def weigh(given: Forecasts, horizon: int = 1, seed: int = 0, most: int = SIMULATIONS) -> Evidence:
    """The evidence on `given`, with the p-values that `evaluate` has, and none of its others."""
    tested = given.tested(horizon)
    simulator = Simulator(given.alpha, np.random.default_rng(seed), most)
    outcomes = graded_tests(tested, simulator.independent(len(tested)), simulator)
    return evidence(given, tested, outcomes)


def graded_tests(forecasts: Forecasts, null: Hits, simulator: Simulator) -> dict[str, Outcome]:
    """The tests that the grade heeds. They take nothing from the simulator's own stream."""
    alpha = forecasts.alpha
    hits = Hits.observed(forecasts.exceptions)
    outcomes = {
        "kupiec": coverage.kupiec(hits, alpha),
        "independence": coverage.independence(hits),
        "dynamic_quantile": clustering.dynamic_quantile(hits, null, forecasts.var, alpha),
    }
    if forecasts.es is not None:
        loss, var, es = forecasts.in_units_of_es()
        outcomes["es_size"] = shortfall.size(loss, var, es, simulator.spawn())
        outcomes["es_bound"] = shortfall.bound(loss, var, es)
    return outcomes


def evidence(given: Forecasts, tested: Forecasts, outcomes: dict[str, Outcome]) -> Evidence:
    """`outcomes` are those of `graded_tests` on `tested`, the rows of `given` that were used."""
    p = {name: found.p_finite for name, found in outcomes.items() if found is not UNTESTABLE}
    factor, low, high = _var_factor(tested)
    return Evidence(
        level=round(1 - given.alpha, 15),
        days=len(tested),
        exceptions=int(tested.exceptions.sum()),
        expected=round(len(tested) * given.alpha, 9),
        missing=int(given.missing.sum()),
        var_factor=factor,
        var_factor_interval=(low, high),
        es_ratio=float(outcomes["es_size"].statistic) if "es_size" in p else np.nan,
        es_unusable=0 if tested.es is None else len(tested) - len(tested.in_units_of_es()[0]),
        p=p,
        pattern=_pattern(tested, outcomes["dynamic_quantile"].statistic),
    )


def _var_factor(forecasts: Forecasts) -> tuple[float, float, float]:
    """The quantile of loss / VaR that should be 1, and the order statistics either side of it."""
    positive = forecasts.var > 0
    alpha = forecasts.alpha
    ratios = np.sort(-forecasts.returns[positive] / forecasts.var[positive])[::-1]
    if len(ratios) * alpha < 1 or positive.mean() < 1 - alpha:
        return np.nan, np.nan, np.nan
    cumulative = special.bdtr(np.arange(len(ratios) + 1), len(ratios), alpha)
    fewest, most = np.searchsorted(cumulative, [0.05, 0.95])
    ends = np.concatenate([[np.inf], ratios, [-np.inf]])
    return float(np.quantile(ratios, 1 - alpha)), float(ends[most + 1]), float(ends[fewest])


def _pattern(forecasts: Forecasts, statistic: float) -> Pattern:
    """Split the regression's sum of squares among its constant, the VaR and the lags, in turn."""
    lags = clustering.QUANTILE_LAGS
    alpha = forecasts.alpha
    hit = forecasts.exceptions[lags:]
    var = forecasts.var[lags:]
    if not statistic or not hit.any():
        return Pattern("count")
    var = clustering.standardised(var)
    scale = len(hit) / (alpha * (1 - alpha))
    count = scale * (hit.mean() - alpha) ** 2
    level = scale * np.mean(hit * var) ** 2
    after = np.convolve(forecasts.exceptions[:-1], np.ones(lags), mode="valid") > 0
    _, cause, chosen = max(
        (level, "level", var < 0),
        (statistic - count - level, "clusters", after),
        key=lambda x: x[0],
    )
    if 2 * count > statistic or chosen.all() or not chosen.any():
        return Pattern("count")
    return Pattern(cause, (float(hit[chosen].mean()), float(hit[~chosen].mean())))
