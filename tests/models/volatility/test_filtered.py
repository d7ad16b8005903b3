from dataclasses import replace

import numpy as np
import pytest
from arch import arch_model
from arch.univariate import GARCH, EWMAVariance, StudentsT, ZeroMean
from scipy import stats

import varzoo as vz
from tests.helpers import assert_same_mean, warns
from varzoo.models.volatility import garch_estimation as volatility
from varzoo.risk.families import Normal
from varzoo.risk.volatility import Volatile


@pytest.fixture(scope="module")
def fit(sp500):
    return vz.Filtered(vz.Normal()).fit(sp500, seed=1)


def test_the_volatility_is_archs(fit, sp500):
    theirs = arch_model(100 * (sp500 - sp500.mean()), mean="Zero", o=1, dist="t").fit(disp="off")
    assert np.allclose(100 * fit.volatility, theirs.conditional_volatility, rtol=0.01)
    tomorrow = np.sqrt(theirs.forecast().variance.iloc[-1].item()) / 100
    assert fit.value_at_risk() == pytest.approx(tomorrow * fit.inner.value_at_risk(), rel=0.03)


def test_the_interval_includes_the_filters_uncertainty(fit):
    def relative_width(one):
        row = one.risk(0.99).iloc[0]
        return (row["upper"] - row["lower"]) / row["median"]

    # The two parts are independent, so their variances add.
    volatility = fit.draws["filter_next_volatility"]
    of_filter = np.ptp(np.quantile(volatility, [0.05, 0.95])) / np.median(volatility)
    assert of_filter > 1.5 * relative_width(fit.inner)
    assert relative_width(fit) == pytest.approx(
        np.hypot(of_filter, relative_width(fit.inner)), rel=0.06
    )
    assert fit.diagnose().ok


@pytest.mark.parametrize("name", ["garch", "ewma"])
def test_a_filter_keeps_its_constraints(name, sp500):
    draws = vz.Filtered(vz.Normal(), name).fit(sp500, draws=100, seed=1).draws
    assert np.allclose(draws["filter_up"], draws["filter_down"])
    assert (draws["filter_omega"].max() < 1e-5 * sp500.var()) == (name == "ewma")
    assert draws["filter_beta"].std() > 0.003
    assert np.max(draws["filter_up"] + draws["filter_beta"]) <= 1 + 1e-9
    # The draws must lie around arch's estimate of this filter, and not of another.
    e = 100 * (sp500 - sp500.mean())
    process = EWMAVariance(None) if name == "ewma" else GARCH()
    theirs = ZeroMean(e, volatility=process, distribution=StudentsT()).fit(disp="off").params
    beta = theirs["lam" if name == "ewma" else "beta[1]"]
    assert abs(draws["filter_beta"].mean() - beta) < draws["filter_beta"].std()


def test_the_overall_scale_is_not_counted_twice(fit):
    """The inner model carries its uncertainty, so every draw of the filter has the same one."""
    scales = fit.model.conditionals(fit.draws, fit.data, slice(None)).scale
    assert np.allclose(np.log(scales).mean(axis=1), np.log(fit.volatility).mean())


def test_a_simulated_variance_does_not_compound():
    """A residual wider than the coefficients allow for would give a persistence of 1.3."""
    wide = Normal(np.zeros(1), np.full(1, 2.0))
    law = Volatile(wide, np.zeros(1), np.ones(1), np.array([[0.0, 0.1, 0.1, 0.9]]))
    days = law.days(20_000, np.random.default_rng(0))
    first, *_, last = (next(days) ** 2 for _ in range(20))
    assert_same_mean(last, first)


def test_conditionals_and_daily_updates_follow_one_recursion(fit, sp500):
    later = replace(fit.data.rows(slice(3)), values=np.array([-0.05, 0.01, 0.0]))
    scales = [day.scale[:, 0] for day in fit.model.forecasts(fit.draws, fit.data, later)]
    omega, down, beta, level = (
        fit.draws[f"filter_{k}"] for k in ("omega", "down", "beta", "level")
    )
    assert np.allclose(scales[0], fit.distribution.scale[:, 0])
    assert np.allclose(
        scales[1] ** 2, level * (omega + down * (0.05 + sp500.mean()) ** 2) + beta * scales[0] ** 2
    )
    part = fit.model.conditionals(fit.draws, fit.data, slice(990, 1000))
    assert np.allclose(np.median(part.scale, axis=0), fit.volatility[990:], rtol=0.05)


def test_volatility_falls_back_over_a_horizon_after_a_shock():
    calm = vz.load_sample("sp500").loc[:"2011-08-08"].tail(1000)
    fit = vz.Filtered(vz.Normal()).fit(calm, draws=100, seed=1)
    spread = np.log(fit.price_paths(120, 4000)).diff().apply(stats.iqr, axis=1)
    assert spread[120] < 0.6 * spread[1]


def test_an_optimiser_that_fails_is_reported(sp500, monkeypatch, fit):
    """The real optimiser, allowed one step."""
    real = ZeroMean.fit
    monkeypatch.setattr(ZeroMean, "fit", lambda self, **k: real(self, options={"maxiter": 1}, **k))
    assert not volatility._maximise_likelihood(fit.data.standardised, "gjr")[2]
    with warns("optimiser-failed"):
        rescued = vz.Filtered(vz.Normal()).fit(sp500, seed=1)
    assert rescued.value_at_risk() == pytest.approx(fit.value_at_risk(), rel=0.03)


@pytest.mark.parametrize(
    "call",
    [
        lambda r: vz.Filtered(vz.Normal(), "egarch"),
        lambda r: vz.Filtered(vz.Normal),
        lambda r: vz.Filtered(vz.Filtered()),
        lambda r: vz.Filtered().fit(r[:30]),
    ],
)
def test_misuse_is_refused(call, sp500):
    with pytest.raises(vz.InputError):
        call(sp500)
