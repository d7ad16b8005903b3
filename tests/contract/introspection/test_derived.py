"""What is derived for a user's model is right, and what cannot be is refused."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from scipy import stats

import varzoo as vz
from tests.contract.own_models import (
    Garch,
    Latent,
    Normal,
    OnSignal,
    Smoothed,
    ZeroMean,
    fit_at,
    garch_path,
    garch_returns,
)
from tests.helpers import codes, warns
from varzoo.contract.capabilities import pointwise_of
from varzoo.data.observations import observe
from varzoo.forecast.predictive import daily_forecasts

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")]

WHOLE = garch_returns(64)
SAMPLE, LATER = WHOLE[:60], observe(WHOLE).rows(slice(60, None))
RNG = np.random.default_rng(0)
GARCH = {"alpha": RNG.uniform(0.1, 0.2, 8), "beta": RNG.uniform(0.7, 0.8, 8)}
SIGMA = garch_path(*GARCH.values(), WHOLE, SAMPLE.std())
VIX = pd.DataFrame({"vix": 0.01 * RNG.lognormal(0, 0.3, 64)}, WHOLE.index)
K = {"k": RNG.lognormal(0, 0.1, 200)}
QUICK = {"draws": 100, "tune": 100, "chains": 2, "seed": 1, "cores": 1}


def allows_loo(fit):
    return pointwise_of(fit.model).allows_loo(fit.draws, fit.data)


@pytest.mark.parametrize("way", ["scan", "GARCH11", "stored", "potential", "percent"])
def test_each_day_of_a_garch_model_has_its_own_volatility(way):
    fit = fit_at(Garch(way), SAMPLE, GARCH)
    assert fit.notes == []
    with warns("loo-invalid"):
        ours = fit.log_likelihood()["log_likelihood"]["y"][0]
    assert ours.values == pytest.approx(stats.norm.logpdf(SAMPLE, 0, SIGMA[:, :60]))
    below = pointwise_of(fit.model).conditionals(fit.draws, fit.data, slice(50, 60)).cdf([-0.01])
    assert below == pytest.approx(stats.norm.cdf(-0.01, 0, SIGMA[:, 50:60]))
    ahead = [forecast.per_draw.variance() for forecast in daily_forecasts(fit, LATER)]
    assert np.transpose(ahead) == pytest.approx(SIGMA[:, 60:64] ** 2)
    replicates = fit.posterior_predictive()["posterior_predictive"]["y"][0]
    assert way == "GARCH11" or stats.kstest(np.ravel(replicates / SIGMA[:, :60]), "norm")[1] > 1e-3


def test_a_horizon_needs_simulate_wherever_the_model_is_used():
    fit = fit_at(Smoothed(), SAMPLE, K)
    stacked = vz.Stacked([Smoothed(), vz.Normal()], [1, 1]).fit(SAMPLE, **QUICK)
    for ask in lambda: fit.risk(horizon=2), fit.price_paths, lambda: stacked.risk(horizon=2):
        with pytest.raises(vz.InputError, match=r"simulate\(draws, data, paths, rng\)"):
            ask()
    assert not allows_loo(stacked)
    both = pd.DataFrame({"a": SAMPLE, "b": garch_returns(60, 1)})
    portfolio = vz.TCopula(Smoothed(), nu=8).fit(both, **QUICK).portfolio(paths=1000)
    assert portfolio.value_at_risk() > 0
    with pytest.raises(vz.InputError, match="horizon=1"):
        portfolio.risk(horizon=2)


@dataclass(frozen=True)
class Rising(Smoothed):
    """Day h has a drift of h, and h times tomorrow's volatility."""

    days: int = 100

    def simulate(self, draws, data, paths, rng):
        for h in range(1, self.days):
            yield h * (1 + self.distribution(draws, data).sample(paths, rng))


def test_a_horizon_follows_the_models_own_simulate():
    fit = fit_at(Rising(), SAMPLE, K)
    exact = -6 + 14**0.5 * fit.risk_draws(0.95).values
    assert fit.risk_draws(0.95, horizon=3).values == pytest.approx(exact, abs=1e-3)
    with pytest.raises(vz.InputError, match="without end"):
        fit_at(Rising(days=3), SAMPLE, K).risk(horizon=3)


def test_comparison_and_backtest_see_each_days_data():
    returns = garch_returns(400, seed=2)
    fit = Smoothed().fit(returns, **QUICK)
    table = vz.compare([fit, vz.Normal().fit(returns, seed=1)])
    assert (table.attrs["method"], table.index[0]) == ("lfo", "Smoothed")
    assert fit.check(draws=200).table.loc["residual_clustering", "p_value"] > 0.05
    var = vz.backtest(Smoothed(), returns, 350, 50, **QUICK).forecasts["VaR_0.99"].to_numpy()
    ratio = var / Smoothed().path(observe(returns))[350:-1]
    assert np.ptp(ratio) < 1e-6 * ratio.mean()


def test_a_regression_on_a_signal_is_scored_on_the_days_that_it_models():
    fit = fit_at(OnSignal(), SAMPLE, K, VIX)
    terms = fit.log_likelihood()["log_likelihood"]["y"]
    sigma = K["k"][:, None] * VIX["vix"].to_numpy()
    assert terms.indexes["time"].equals(SAMPLE.index[1:])
    assert terms.values[0] == pytest.approx(stats.norm.logpdf(SAMPLE[1:], 0, sigma[:, :59]))
    table = vz.compare([fit, vz.Normal().fit(SAMPLE, seed=1)])
    assert (table.attrs["method"], fit.notes) == ("loo", [])
    assert np.isfinite(table[["elpd", "weight"]]).all(axis=None)
    assert np.isfinite(fit.check().table.drop("volatility_clustering")).all(axis=None)
    later = observe(WHOLE, signals=VIX).rows(slice(60, None))
    ahead = [forecast.per_draw.variance() for forecast in daily_forecasts(fit, later)]
    assert np.transpose(ahead) == pytest.approx(sigma[:, 59:63] ** 2)


def test_a_signal_from_the_day_itself_is_noticed():
    assert "declaration-mismatch" in codes(fit_at(OnSignal(lag=0), SAMPLE, K, VIX).notes)


def test_a_model_tied_to_one_sample_still_gives_tomorrows_risk():
    @dataclass(frozen=True)
    class Tied(Smoothed):
        def path(self, data):
            return np.append(np.abs(data.values) + VIX["vix"].to_numpy()[:60], 0.01)

    fit = fit_at(Tied(), SAMPLE, K)
    assert fit.risk_draws().values[0] == pytest.approx(stats.norm.isf(0.01, 0, 0.01 * K["k"]))
    assert "forecast-unchecked" in codes(fit.notes)


def test_a_latent_state_is_not_made_up_beyond_the_sample():
    draws = {"s": RNG.uniform(0.008, 0.012, 40), "z": RNG.standard_normal((40, 60))}
    fit = fit_at(Latent(), SAMPLE, draws)
    sigma = draws["s"][:, None] * np.exp(0.1 * draws["z"].cumsum(axis=1))
    terms = fit.log_likelihood()["log_likelihood"]["y"].values[0]
    assert terms == pytest.approx(stats.norm.logpdf(SAMPLE, 0, sigma))
    assert (allows_loo(fit), fit.notes) == (False, [])
    assert np.isfinite(fit.check().table.drop("volatility_clustering")).all(axis=None)
    with pytest.raises(vz.InputError, match=r"'z'.*forecasts\(draws, data, later\)"):
        list(daily_forecasts(fit, LATER))

    @dataclass(frozen=True)
    class Carried(Latent):
        def forecasts(self, draws, data, later):
            return (Normal(0 * draws["s"], (1 + day) * draws["s"]) for day in range(len(later)))

    *_, last = daily_forecasts(fit_at(Carried(), SAMPLE, draws), LATER)
    assert last.per_draw.variance() == pytest.approx((4 * draws["s"]) ** 2)


def test_days_with_latent_values_of_their_own_are_still_independent():
    draws = {"s": RNG.uniform(0.008, 0.012, 8), "z": RNG.gamma(2, 0.5, (8, 60))}
    fit = fit_at(Latent(walk=False), SAMPLE, draws)
    assert allows_loo(fit)
    assert len({id(forecast) for forecast in list(daily_forecasts(fit, LATER))}) == 1


def test_the_simplest_model_keeps_every_feature(sp500, tmp_path):
    returns = sp500.tail(300)
    fit = ZeroMean().fit(returns, **QUICK)
    assert fit.notes == []
    assert vz.compare([fit, vz.Normal().fit(returns, seed=1)]).attrs["method"] == "loo"
    assert fit.value_at_risk(horizon=4) == pytest.approx(2 * fit.value_at_risk(), rel=0.01)
    assert not fit.check().ok
    fit.save(tmp_path / "fit.nc")
    assert vz.load(tmp_path / "fit.nc").risk().equals(fit.risk())
    assert vz.backtest(ZeroMean(), returns, 280, 20, **QUICK).forecasts["VaR_0.99"].nunique() == 1
    assert vz.Filtered(ZeroMean()).fit(returns, **QUICK).value_at_risk(horizon=2) > 0


@dataclass(frozen=True)
class Drifting(vz.Normal):
    """A firm view that the mean is 1%."""

    def declare(self, data):
        with super().declare(data) as model:
            pm.Potential("view", pm.logp(pm.Normal.dist(0.01, 1e-5), model["mu"]))
        return model


def test_a_changed_declaration_is_what_is_sampled_and_the_fit_says_so():
    with warns("kernel-not-used"):
        fit = Drifting().fit(SAMPLE, **QUICK | {"tune": 300, "draws": 500})
    assert fit.draws["mu"].mean() == pytest.approx(0.01, abs=1e-5)
    assert allows_loo(fit)
    assert "kernel-not-used" not in codes(fit.diagnose().findings)
    stacked = vz.Stacked([vz.Normal(), Drifting()], [1, 1]).fit(SAMPLE, **QUICK)
    assert stacked.draws["m1_mu"].mean() == pytest.approx(0.01, abs=1e-5)
    assert (stacked.notes[-1].code, stacked.notes[-1].subject) == ("kernel-not-used", "Drifting")


@pytensor.config.change_flags(mode="FAST_COMPILE")
def test_a_potential_is_part_of_the_log_prior():
    sigma = 0.01 * K["k"]
    fit = fit_at(Drifting(), SAMPLE, {"mu": sigma, "variance": sigma**2, "sigma": sigma})
    view = fit.log_prior()["log_prior"]["view"].values.ravel()
    assert view == pytest.approx(stats.norm.logpdf(sigma, 0.01, 1e-5))


@pytest.mark.parametrize("names", [("mu", "sigma"), ("centre", "width")])
def test_an_inherited_distribution_must_match_the_declared_likelihood(names):
    @dataclass(frozen=True)
    class Fatter(vz.Normal):
        def declare(self, data):
            with pm.Model() as model:
                mu, sigma = pm.Flat(names[0]), pm.HalfFlat(names[1])
                pm.StudentT("y", 4, mu=mu, sigma=sigma, observed=data.values)
            return model

    with pytest.raises(vz.InputError, match=r"distribution\(draws, data\)"):
        fit_at(Fatter(), SAMPLE, dict(zip(names, [0 * K["k"], 0.01 * K["k"]], strict=True)))


def test_a_potential_that_weighs_recent_days_rules_out_loo():
    @dataclass(frozen=True)
    class Recent(ZeroMean):
        def declare(self, data):
            with super().declare(data) as model:
                pm.Potential("again", pm.logp(model["y"], data.values)[-20:])
            return model

    assert not allows_loo(fit_at(Recent(), SAMPLE, {"sigma": 0.01 * K["k"]}))


def test_a_model_in_stages_refuses_a_declaration_that_it_would_ignore():
    @dataclass(frozen=True)
    class Declared(vz.Stacked):
        def declare(self, data):
            return ZeroMean().declare(data)

    with pytest.raises(vz.InputError, match="would ignore"):
        Declared([vz.Normal()], [1]).fit(SAMPLE)
