from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import varzoo as vz
from tests.helpers import assert_same_mean, codes, student_returns

pytestmark = pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")
HAR = vz.Filtered(vz.DPMixture(), "har")
QUICK = {"draws": 150, "tune": 150, "chains": 2, "seed": 1, "cores": 1}


@pytest.fixture(scope="module")
def ranges(sp500):
    return vz.load_signals("sp500").loc[sp500.index]


@pytest.fixture(scope="module")
def fit(sp500, ranges):
    return vz.fit(sp500, signals=ranges, seed=1)


def quick_var(returns, signals=None, model=HAR):
    return model.fit(returns, signals=signals, **QUICK).value_at_risk()


def test_it_is_the_default_and_converges(fit):
    assert fit.model == HAR
    assert vz.Filtered().volatility == "gjr"
    assert fit.diagnose().ok
    assert fit.risk()["ess"].min() > 1000
    assert "two stages" not in repr(fit)


@pytest.mark.parametrize("inner", [vz.DPMixture(components=4), vz.Normal()], ids=["dp", "normal"])
@pytest.mark.slow
def test_the_kernel_samples_the_declaration(inner, sp500, ranges):
    model, returns = vz.Filtered(inner, "har"), sp500.tail(120)
    options = {"signals": ranges, "seed": 1, "chains": 2, "cores": 1}
    ours = model.fit(returns, draws=3000, **options)
    nuts = model.fit(returns, draws=2400, tune=600, sampler="pymc", **options)
    assert set(ours.idata.posterior.data_vars) == set(nuts.idata.posterior.data_vars)
    for measure in "VaR", "ES":
        assert_same_mean(*(np.log(f.risk_draws(0.95, measure)) for f in (ours, nuts)), measure)
    scalars = {"filter_next_volatility", "alpha", "log_lik"} & set(ours.idata.posterior.data_vars)
    for name in scalars:
        assert_same_mean(*(f.idata.posterior[name] for f in (ours, nuts)), name)
    for feature in "size_8", "trend_4", "range_3":
        a, b = (f.idata.posterior["filter_weight"].sel(feature=feature) for f in (ours, nuts))
        assert_same_mean(a, b, feature)
        assert_same_mean((a - a.mean()) ** 2, (b - a.mean()) ** 2, f"the spread of {feature}")


@pytest.mark.slow
def test_a_changed_inner_model_is_not_given_the_kernel(sp500):
    @dataclass(frozen=True)
    class Wide(vz.Normal):
        def declare(self, data):
            with super().declare(data) as model:
                pm.Potential("wide", pm.logp(pm.Normal.dist(3, 0.01), model["sigma"]))
            return model

    changed = vz.Filtered(Wide(), "har").fit(sp500.tail(100), **QUICK)
    assert changed.draws["sigma"].mean() == pytest.approx(3, abs=0.1)
    assert "two stages" in repr(changed)


@pytest.mark.parametrize("inner", [vz.Historical(), vz.GPDTail(), vz.MeanPPM()], ids=str)
def test_other_models_take_two_stages_and_say_so(inner, sp500, ranges, fit):
    two = vz.Filtered(inner, "har").fit(sp500, signals=ranges, **QUICK)
    assert "two stages" in repr(two)
    assert two.value_at_risk(0.975) == pytest.approx(fit.value_at_risk(0.975), rel=0.15)


@pytest.mark.parametrize("changed", ["return", "range", "other"])
def test_a_change_on_day_t_changes_no_forecast_up_to_t(changed, sp500, ranges):
    table = ranges.assign(other=np.exp(student_returns(1000, scale=0.2)), **{"return": sp500})
    table, t = table.tail(150), 125

    def forecasts(data):
        returns, signals = data["return"], data[["range", "other"]]
        options = {"draws": 20, "tune": 20, "cores": 1, "horizon": (1, 3), "signals": signals}
        found = vz.backtest(HAR, returns, 100, 20, seed=1, **options).forecasts
        return found.filter(regex="VaR|ES").swaplevel().sort_index().fillna(0)

    moved = table.copy()
    moved.loc[table.index[t], changed] *= 3
    before, after = forecasts(table), forecasts(moved)
    pd.testing.assert_frame_equal(
        before[: table.index[t]], after[: table.index[t]], check_exact=True
    )
    assert (before.loc[table.index[t + 1]] != after.loc[table.index[t + 1]])["VaR_0.99"].all()


def test_units_change_nothing(sp500, ranges):
    assert quick_var(100 * sp500, 1e6 * ranges) == pytest.approx(
        100 * quick_var(sp500, ranges), rel=0.02
    )


FAULTS = {
    "zero at the end": lambda r: r.where(r.index < r.index[-60], 0.0),
    "missing at the end": lambda r: r.iloc[:-60],
    "stale at the end": lambda r: r.where(r.index < r.index[-60], r.min()),
    "inverted at the end": lambda r: r.where(r.index < r.index[-60], -r),
    "tiny at the end": lambda r: r.where(r.index < r.index[-60], r / 1000),
    "begins late": lambda r: r.iloc[-100:],
    "begins too late": lambda r: r.iloc[-5:],
    "every third missing": lambda r: r.mask(np.arange(len(r)) % 3 == 0),
    "a wild first value": lambda r: r.where(r.index != r.index[0], 5.0),
    "a wild value": lambda r: r.where(r.index != r.index[-100], 5.0),
    "all zero": lambda r: 0 * r,
}


@pytest.mark.parametrize("fault", FAULTS)
def test_bad_ranges_do_not_collapse_the_risk(fault, sp500, ranges, fit):
    found = HAR.fit(sp500, signals=FAULTS[fault](ranges["range"]), **QUICK)
    assert 0.7 < found.value_at_risk() / fit.value_at_risk() < 1.3
    assert any(note.subject == "range" for note in found.notes) == ("wild" not in fault)


def test_a_suspension_does_not_collapse_the_risk():
    returns = student_returns(600)
    assert quick_var(np.append(returns, np.zeros(40))) > 0.8 * quick_var(returns)


def test_the_mean_of_a_wild_past_does_not_move_a_calm_present():
    calm = student_returns(500)
    wild = 300 * student_returns(200, seed=1) + 0.5
    fit = HAR.fit(np.append(wild, calm), **QUICK)
    assert abs(np.median(fit.distribution.loc)) < 0.1 * calm.std()


def test_a_signal_that_knows_the_volatility_is_learnt():
    rng = np.random.default_rng(2)
    sigma = np.exp(np.repeat(rng.normal(0, 0.6, 201), 5))[:1001] / 100
    sigma[-1] = 3 * sigma[-20:].mean()
    returns, hint = sigma[:-1] * rng.standard_normal(1000), sigma[1:]
    truth = 2.326 * sigma[-1]
    assert quick_var(returns, hint) > 0.55 * truth > quick_var(returns)


def test_a_swing_beyond_any_market_is_noted_and_its_advice_works():
    pegged, free = student_returns(300) / 300, student_returns(300, seed=1)
    assert "unsuited-data" in codes(HAR.fit(np.append(pegged, free), **QUICK).notes)
    assert not HAR.fit(free, **QUICK).notes
    assert "unsuited-data" not in codes(HAR.fit(np.append(20 * pegged, free), **QUICK).notes)


def test_a_run_that_mixes_poorly_is_carried_on_unless_thin_is_stated(sp500):
    """Chains of 40 draws are too short for alpha at the usual number of sweeps."""
    returns, options = sp500.tail(400), {"draws": 40, "tune": 100, "chains": 100, "seed": 1}
    assert not vz.Filtered(vz.DPMixture(thin=4), "har").fit(returns, **options).diagnose().ok
    assert HAR.fit(returns, **options).diagnose().ok


def test_the_drivers_multiply_to_the_total(fit):
    tomorrow = np.exp(np.log(fit.draws["filter_next_volatility"]).mean())
    for since, before in (
        (None, np.exp(np.log(fit.volatility).mean())),
        (20, fit.volatility.iloc[-20]),
    ):
        factors = fit.drivers(since)["factor"]
        assert list(factors.index) == ["long-run level", "size", "trend", "range", "total"]
        assert factors.iloc[:-1].prod() == pytest.approx(factors["total"])
        assert factors["total"] == pytest.approx(tomorrow / before)


def test_volatility_reverts_over_long_horizons():
    returns = vz.load_sample("sp500")
    for end, low, high in ("2008-10-15", 0.25, 0.9), ("2017-10-15", 1.1, 3.0):
        paths = HAR.fit(returns[:end].tail(1000), **QUICK).price_paths(250, 3000)
        size = np.log(paths).diff().abs().median(axis=1)
        assert np.isfinite(paths.to_numpy()).all()
        assert low < size[240:].mean() / size[1] < high


def test_a_fall_raises_later_volatility_for_long_and_short_alike(fit):
    law = fit.distribution.take(slice(50))
    for sign, days in (1, law), (-1, -law):
        paths = days.days(2000, np.random.default_rng(0))
        first, second = sign * next(paths).ravel(), np.abs(next(paths)).ravel()
        assert second[first < -0.03].mean() > 1.1 * second[first > 0.03].mean()


def test_the_prior_on_leverage_can_be_mirrored_or_left_open(sp500):
    def trend(returns, kind="returns", **prior):
        model = vz.Filtered(vz.Historical(), "har", prior=vz.VolatilityPrior(**prior))
        return model.fit(returns, kind=kind, draws=4).volatility

    assert np.allclose(trend(-sp500, leverage=-1), trend(sp500))
    assert np.allclose(trend(-sp500, "pnl"), trend(sp500, "pnl"))
    assert not np.allclose(trend(-sp500), trend(sp500), rtol=0.05)


def test_other_periods_do_not_get_the_daily_prior(sp500):
    def prior(returns):
        loose = vz.VolatilityPrior(stable=False)
        declared = vz.Filtered(vz.Normal(), "har", prior=loose).build(returns)
        return declared["prior_mean"].get_value(), declared["prior_covariance"].get_value()

    daily = prior(sp500)
    for step in "W", "ME", "5min":
        other = sp500.set_axis(pd.date_range("2000", periods=1000, freq=step))
        mean, covariance = prior(other)
        assert np.allclose(mean, daily[0] / 2)
        assert np.allclose(covariance, 4 * daily[1])
    assert "prior-replaced" in codes(HAR.fit(other, **QUICK).notes)


def test_a_prior_is_learnt_saved_and_used(tmp_path, sp500):
    calm = pd.DataFrame(student_returns(6000).reshape(1000, 6))
    vz.VolatilityPrior.learn(calm).save(tmp_path / "prior.json")
    narrow = replace(vz.VolatilityPrior.read(tmp_path / "prior.json"), width=0.01)
    fit = vz.Filtered(vz.Normal(), "har", prior=narrow).fit(sp500, **QUICK)
    assert fit.drivers().loc["size", "factor"] < 1.2  # its assets' volatility never moved
    assert HAR.fit(sp500, **QUICK).drivers().loc["size", "factor"] > 1.5
    fit.save(tmp_path / "fit.nc")
    loaded = vz.load(tmp_path / "fit.nc")
    assert (loaded.model, loaded.value_at_risk()) == (fit.model, fit.value_at_risk())
    with pytest.raises(vz.InputError, match="not a prior"):
        vz.VolatilityPrior.read(tmp_path / "fit.nc")


def test_a_saved_fit_keeps_its_signals(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = vz.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.drivers(), fit.drivers())
    pd.testing.assert_frame_equal(loaded.risk(), fit.risk())


def test_each_asset_of_a_copula_gets_its_own_range():
    names = "sp500", "nasdaq"
    panel = pd.concat([vz.load_sample(name) for name in names], axis=1).tail(300)
    signals = pd.concat({name: vz.load_signals(name) for name in names}, axis=1)
    joint = vz.TCopula(HAR).fit(panel, signals=signals, **QUICK)
    alone = quick_var(panel["nasdaq"], signals["nasdaq"])
    assert joint.asset("nasdaq").value_at_risk() == pytest.approx(alone, rel=0.06)
    held = joint.portfolio({"nasdaq": 1.0, "sp500": 0}, paths=2000).value_at_risk(horizon=2)
    assert held == pytest.approx(joint.asset("nasdaq").value_at_risk(horizon=2), rel=0.05)
    with pytest.raises(vz.InputError, match="cannot be that of 2 assets"):
        vz.TCopula(HAR).fit(panel, signals=signals["sp500"])


def test_a_backtest_before_the_prior_was_learnt_says_so():
    early = vz.load_sample("sp500").head(110)
    assert "prior-hindsight" in codes(vz.backtest(HAR, early, 100, seed=1, cores=1).notes)


@pytest.mark.parametrize("stable", [True, False])
def test_the_prior_neither_drifts_nor_feeds_on_itself(stable):
    import pymc as pm

    model = vz.Filtered(vz.DPMixture(), "har", prior=vz.VolatilityPrior(stable=stable))
    declared = model.build(vz.load_sample("sp500").tail(300), signals=vz.load_signals("sp500"))
    names = "filter_weight", "weight", "mu"
    w, weight, mu = pm.draw([declared[k] for k in names], 500, random_seed=1, mode="FAST_COMPILE")
    feeding = [k.startswith(("size", "range")) for k in declared.coords["feature"]]
    assert (np.mean(w[:, feeding].sum(axis=1) > 2.4) < 0.02) == stable
    assert (np.mean(np.abs(np.vecdot(weight, mu)) > 0.7) < 0.1) == stable


def test_a_fit_for_risk_only_stops_with_over_1000_effective_draws_of_the_same_var():
    returns = vz.load_sample("sp500").tail(1300)
    full, quick = (HAR.fit(returns, seed=1, risk_only=only) for only in (False, True))
    assert "log_lik" in full.idata.posterior
    assert "log_lik" not in quick.idata.posterior
    assert quick.risk().loc["VaR", "ess"].min() > 1000
    for level in 0.95, 0.99:
        assert_same_mean(quick.risk_draws(level), full.risk_draws(level))


def test_a_fit_for_risk_only_says_why_its_parameters_have_not_mixed():
    fit = HAR.fit(vz.load_sample("sp500").tail(1300), risk_only=True, **QUICK)
    assert "stopped-early" in codes(fit.diagnose().findings)


def test_on_a_short_series_a_fit_for_risk_only_is_the_full_one(sp500):
    full, quick = (HAR.fit(sp500.tail(200), risk_only=only, **QUICK) for only in (False, True))
    assert quick.idata.posterior.equals(full.idata.posterior)
