"""The fast routes and NUTS on the declared models give the same posterior."""

import numpy as np
import pytest
from scipy import stats

import varzoo as vz
from tests.helpers import assert_same_mean, student_returns, warns


@pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")
@pytest.mark.parametrize(
    ("model", "scalars"),
    [(vz.DPMixture(components=5), ["alpha", "log_lik"]), (vz.Normal(), ["mu", "sigma"])],
    ids=["dp", "normal"],
)
@pytest.mark.slow
def test_both_routes_agree(model, scalars):
    returns = student_returns(80, seed=3)
    fast = model.fit(returns, draws=4000, seed=1)
    slow = model.fit(returns, draws=3000, chains=2, seed=1, sampler="pymc")
    assert {k: v.dims for k, v in fast.idata.posterior.items()} == {
        k: v.dims for k, v in slow.idata.posterior.items()
    }
    for name in scalars:
        assert_same_mean(fast.idata.posterior[name], slow.idata.posterior[name], name)
    for level in 0.95, 0.99:
        for measure in "VaR", "ES":
            draws = (fit.risk_draws(level, measure) for fit in (fast, slow))
            assert_same_mean(*draws, f"{measure} {level}")


@pytest.mark.parametrize(
    "model", [vz.DPMixture(), vz.StudentT(), vz.Filtered(volatility="har")], ids=repr
)
@pytest.mark.slow
def test_stale_prices_get_the_right_answer_and_a_warning(model):
    """With 60% of days still, the 1% quantile is the 2.5% one of the days that move.

    A model that left the still days out would be 31% higher. A filter is judged on a usual day.
    """
    moving = 0.01 * stats.t.ppf((np.arange(400) + 0.5) / 400, 5)
    stale = np.random.default_rng(0).permutation(np.append(moving, np.zeros(600)))
    with warns("stale-prices"):
        fit = model.fit(stale, draws=500, seed=1)
    today = fit.drivers().loc["total", "factor"] if hasattr(fit, "drivers") else 1
    assert fit.value_at_risk(0.99) / today == pytest.approx(0.01 * stats.t.isf(0.025, 5), rel=0.1)
    near_zero = np.diff(fit.distribution.cdf([-0.002, 0.002])).mean()
    assert near_zero == pytest.approx(np.mean(np.abs(stale) < 0.002), abs=0.05)


def test_a_garch_filter_says_that_stale_prices_mislead_it(sp500):
    stale = sp500.where(np.random.default_rng(0).random(1000) > 0.6, 0.0)
    with warns("unsuited-data", "GJR filter"):
        vz.Filtered(vz.Normal()).fit(stale, draws=50, seed=1)
