import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.grade import Paths, perfect, risk_of, weighed
from tests.helpers import warns
from varzoo.diagnostics.evaluation import shortfall
from varzoo.diagnostics.evaluation.basel import traffic_light
from varzoo.diagnostics.evaluation.evaluate import evaluate
from varzoo.diagnostics.evaluation.grade import grade


def on_target(days=2000, exceptions=20, loss=1.2):
    """Returns that exceed a VaR of 1 on scattered days, each time by the same loss."""
    rng = np.random.default_rng(1)
    returns = rng.uniform(-0.9, 0.9, days)
    returns[rng.choice(np.arange(0, days, 6), exceptions, replace=False)] = -loss
    return pd.Series(returns, pd.bdate_range("2010-01-01", periods=days))


@pytest.mark.parametrize(
    ("returns", "mark", "direction", "words"),
    [
        (on_target(), "holds", None, "holds at 99%"),
        (on_target(exceptions=30), "doubtful", "too bold", "may be too bold"),
        (on_target(exceptions=45), "fails", "too bold", "understates risk"),
        (on_target(exceptions=5), "fails", "too cautious", "overstates risk"),
        (on_target(loss=1.7), "fails", "too bold", "1.42 times the ES, so ES looks too small"),
        (on_target(loss=1.01), "doubtful", "too cautious", "ES looks too large"),
        (on_target(250, 2), "too little data", None, "It takes 500 forecasts"),
        (on_target(60, 8), "fails", "too bold", "8 times in 60"),
    ],
)
def test_each_grade_and_direction(returns, mark, direction, words):
    found = evaluate(returns, 1.0, 0.99, 1.2).attrs
    assert (found["grade"], found["direction"]) == (mark, direction)
    assert words in found["verdict"]


def test_many_exceptions_are_not_taken_for_large_ones():
    table = evaluate(on_target(exceptions=45, loss=1.18), 1.0, 0.99, 1.2)
    assert table.p_finite["acerbi_szekely"] < 0.01
    assert "0.98 times the ES, which chance can explain" in table.attrs["verdict"]


def test_the_es_ratio_is_the_mean_loss_over_the_mean_es():
    returns, scale = on_target(), np.repeat([1.0, 5.0], 1000)
    returns[:1000] = returns[:1000].replace(-1.2, -1.5)
    beyond = returns < -1
    found = evaluate(returns * scale, scale, 0.99, 1.3 * scale).attrs
    ratio = -(returns * scale)[beyond].mean() / (1.3 * scale[beyond].mean())
    assert found["es_ratio"] == pytest.approx(ratio)
    assert ratio < -returns[beyond].mean() / 1.3 - 0.05


def test_clustered_exceptions_fail_though_their_number_is_right():
    returns = on_target(exceptions=0)
    returns.iloc[1000:1040:2] = -1.2
    table = evaluate(returns, 1.0, 0.99, 1.2)
    assert min(table.p_finite[["kupiec", "independence"]]) > 0.3
    assert (table.attrs["grade"], table.attrs["direction"]) == ("fails", "badly timed")
    assert "dynamic quantile test rejects it" in table.attrs["verdict"]
    assert "within four forecasts of another" in table.attrs["verdict"]


def test_a_var_that_moves_for_no_reason_is_badly_timed():
    rng = np.random.default_rng(0)
    found = evaluate(rng.normal(size=4000), rng.choice([1.65, 4.0], 4000), 0.975).attrs
    assert found["direction"] == "badly timed"
    assert "when VaR was below its average, and 0.0% when above" in found["verdict"]


def test_the_interval_of_the_var_factor_covers_the_truth():
    returns = np.random.default_rng(0).standard_t(4, (150, 600))
    found = weighed(Paths(returns, 1 / 1.25, risk_of(stats.t(4))), 0.975)
    covered = np.mean([e.var_factor_interval[0] < 1.25 < e.var_factor_interval[1] for e in found])
    assert 0.85 < covered < 0.99
    assert np.median([each.var_factor for each in found]) == pytest.approx(1.25, rel=0.04)


@pytest.mark.parametrize("name", ["t(3)", "Overlapping 10-day sums"])
def test_a_perfect_forecast_seldom_fails(name):
    paths = perfect(150, 1000, np.random.default_rng(0))[name]
    levels = [weighed(paths, level) for level in (0.975, 0.99)]
    for chosen in levels[:1], levels[1:], levels:
        assert np.mean([grade(path).grade == "fails" for path in zip(*chosen, strict=True)]) <= 0.06


@pytest.mark.parametrize("level", [0.975, 0.99])
def test_a_right_var_with_too_small_an_es_fails(level):
    returns = np.random.default_rng(0).standard_t(3, (30, 4000))
    found = weighed(Paths(returns, 1.0, risk_of(stats.t(3), 1, 0.75)), level)
    assert np.mean([grade([each]).grade == "fails" for each in found]) >= 0.9


def test_the_bound_holds_where_a_few_huge_losses_make_the_es():
    excess = 10 * (np.random.default_rng(0).random((2000, 8)) < 0.1) + 1e-6
    var, es = np.full(8, 0.7), np.ones(8)
    p = np.array([shortfall.bound(var + 0.3 * each, var, es).p_finite for each in excess])
    assert 0 < np.mean(p <= 0.05) <= 0.05


@pytest.mark.parametrize("gap", [lambda var: var, pd.Series.dropna], ids=["NaN", "skipped"])
def test_a_day_with_no_forecast_is_an_exception_and_a_doubt(gap):
    returns = on_target()
    returns.iloc[-30:-18] = -3.0
    var = pd.Series(1.0, returns.index).mask(returns == -3)
    with warns("missing-forecasts", match="12 of 2000 days"):
        found, light = evaluate(returns, gap(var)).attrs, traffic_light(returns, gap(var))
    assert (found["grade"], found["missing"], found["n"]) == ("doubtful", 12, 1988)
    assert "no outcome, on 12 days" in found["verdict"]
    assert (light.zone, light.missing, light.days) == ("red", 12, 250)
    assert light.exceptions == traffic_light(returns, 1.0).exceptions
    assert evaluate(returns[var.notna()], var.dropna()).attrs["grade"] == "holds"


def test_days_before_the_first_forecast_are_not_held_against_it():
    returns = on_target()
    found = evaluate(returns, np.where(np.arange(2000) < 100, np.nan, 1.0)).attrs
    assert (found["grade"], found["missing"], found["n"]) == ("holds", 0, 1900)
    (early,) = (note for note in found["notes"] if note.code == "days-without-forecasts")
    assert "100 days" in early
