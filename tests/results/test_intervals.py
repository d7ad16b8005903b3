"""Intervals hold the posterior's doubt: no less for a stack, and no more for several days."""

import numpy as np
import pytest
from scipy import stats

import varzoo as vz
from tests.helpers import student_returns
from varzoo.inference.denoising import without_noise
from varzoo.models.stacked import _shared_data
from varzoo.risk.empirical import Empirical

pytestmark = pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")


def width(draws):
    return np.ptp(np.quantile(draws, [0.05, 0.95]))


@pytest.mark.parametrize("horizon", [1, 3])
def test_a_stack_of_a_model_with_itself_has_that_models_interval(horizon, sp500):
    alone = vz.Normal().fit(sp500, seed=1)
    stacked = vz.Stacked([vz.Normal()] * 3, [2, 1, 1]).fit(sp500, seed=1)
    widths = [width(fit.risk_draws(horizon=horizon)) for fit in (stacked, alone)]
    assert widths[0] == pytest.approx(widths[1], rel=0.12)


def test_a_stack_forecasts_by_the_exact_mixture_and_its_draws_show_each_model(sp500):
    models = [vz.Normal(), vz.Baseline("cauchy")]
    fit = vz.Stacked(models, [0.9, 0.1]).fit(sp500, draws=101, chains=1, seed=1)
    var, draws = fit.value_at_risk(), fit.draws
    normal = stats.norm.cdf(-var, draws["m0_mu"], draws["m0_sigma"]).mean()
    cauchy = stats.cauchy.cdf(-var, draws["m1_mu"], draws["m1_scale"]).mean()
    assert 0.9 * normal + 0.1 * cauchy == pytest.approx(0.01)
    assert (fit.risk_draws() > 0.05).sum() == 10
    assert "fitted alone" in repr(fit)


@pytest.mark.parametrize(
    ("kind", "position"), [("returns", None), ("returns", -9.0), ("pnl", None)]
)
def test_two_days_of_a_normal_have_the_exact_interval(kind, position):
    fit = vz.Normal().fit(student_returns(5000, nu=50), 250, seed=1, kind=kind)
    law = vz.distributions.Normal(2 * fit.draws["mu"], 2**0.5 * fit.draws["sigma"])
    law = law if position is None else law.profit(position)
    table = fit.risk(0.99, horizon=2, position=position)
    for measure, exact in ("VaR", -law.quantile(0.01)), ("ES", -law.tail_mean(0.01)):
        row, draws = table.loc[measure, 0.99], fit.risk_draws(0.99, measure, 2, position)
        assert width(draws) == pytest.approx(row["upper"] - row["lower"])
        assert width(draws) == pytest.approx(width(exact), rel=0.2)
        assert row["median"] == pytest.approx(np.median(exact), rel=0.005)


def test_scatter_that_the_first_day_does_not_explain_is_kept():
    rng = np.random.default_rng(0)
    sigma = rng.normal(1, 0.03, (1000, 1))
    simulated = Empirical.of(sigma * rng.standard_normal((1000, 2000)))
    found = without_noise(lambda law: law.quantile([0.01]), simulated, np.ones((1000, 1)))
    assert width(simulated.quantile(0.01)) > 1.4 * width(2.326 * sigma)
    assert width(found) == pytest.approx(width(2.326 * sigma), rel=0.15)


def has_skew_note(model, values, **options):
    fit = model.fit(values, draws=10, tune=10, chains=1, seed=1, **options)
    return [note for note in fit.notes if "skewed" in note]


def test_a_symmetric_model_says_when_the_data_is_skewed():
    skewed = -0.01 * (np.random.default_rng(0).gamma(4, size=1000) - 4)
    assert "side of losses" in has_skew_note(vz.VariancePPM(), skewed)[0]
    assert "side of losses" in has_skew_note(vz.Normal(), -skewed, kind="losses")[0]
    assert "side of gains" in has_skew_note(vz.Normal(), -skewed)[0]
    assert len(has_skew_note(vz.Stacked([vz.Normal(), vz.GPDTail()], [1, 1]), skewed)) == 1
    assert not has_skew_note(vz.DPMixture(), skewed)


def test_symmetric_fat_tails_are_seldom_called_skewed():
    alarms = [has_skew_note(vz.Normal(), student_returns(500, seed, nu=3)) for seed in range(200)]
    assert sum(map(bool, alarms)) <= 3


def test_a_stack_keeps_the_signals_that_its_fits_read(sp500):
    returns, size = sp500.tail(150), {"draws": 20, "tune": 20, "chains": 1, "seed": 1}
    signals = (returns.abs() + 0.002).to_frame("range")
    har = vz.Filtered(vz.Normal(), "har")
    reader, plain = har.fit(returns, signals=signals, **size), vz.Normal().fit(returns, **size)
    assert _shared_data({"plain": plain, "reader": reader}) is reader.data
    for other in None, signals**2:
        with pytest.raises(vz.InputError, match="different signals"):
            _shared_data({"other": har.fit(returns, signals=other, **size), "reader": reader})
