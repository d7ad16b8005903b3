"""`prior_table` and `prior_predictive`."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import varzoo as vz
from tests.helpers import assert_same_mean, student_returns

Y = student_returns(300, seed=3)
STATED = {
    "mu": vz.Prior("Normal", mu=0.001, sigma=0.002),
    "sigma": vz.Prior("Gamma", alpha=4, beta=200),
}
MODELS = [
    vz.StudentT(),
    vz.GPDTail(),
    vz.DPMixture(),
    vz.MeanPPM(),
    vz.StochasticVolatility(),
    vz.Filtered(vz.DPMixture(), "har"),
    vz.Filtered(vz.StudentT(), "gjr"),
]


def test_the_table_gives_each_priors_own_quantiles():
    table = vz.Normal(priors=STATED).prior_table(Y, interval=0.8)
    found = table.loc["sigma", ["lower", "median", "upper"]].to_numpy(float)
    shares = np.array([0.1, 0.5, 0.9])
    errors = np.sqrt(shares * (1 - shares) / 1000)
    assert (abs(stats.gamma.cdf(found, 4, scale=1 / 200) - shares) < 4 * errors).all()
    assert table.loc["sigma", "prior"] == str(STATED["sigma"])


def test_the_table_says_which_priors_follow_the_data():
    assert vz.Normal().prior_table(Y)["follows_data"].all()
    assert not vz.Normal(priors=STATED).prior_table(Y)["follows_data"].any()


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.label)
def test_each_parameter_with_a_range_takes_a_prior_there(model):
    table = model.prior_table(Y)
    offered = table[table["range"] != ""]
    assert len(offered) >= 3
    for name, row in offered.iterrows():
        priors = {name: vz.Prior("Uniform", lower=row["lower"], upper=row["upper"])}
        if getattr(model, "volatility", "har") == "har":
            changed = replace(model, priors=priors)
        else:
            changed = replace(model, model=replace(model.model, priors=priors))
        declared = changed.build(Y)
        assert declared[name] in declared.free_RVs
        assert isinstance(declared[name].owner.op, pm.Uniform) or name.endswith("xi")


def test_the_priors_risk_is_that_of_each_draw_and_owes_nothing_to_the_data():
    model = vz.Normal(priors=STATED)
    prior = model.prior_predictive(Y, levels=0.99, draws=1000, seed=1).prior
    var = prior["VaR"].values[..., 0]
    z = stats.norm.ppf(0.99)
    assert var == pytest.approx(z * prior["sigma"].values - prior["mu"].values)
    assert_same_mean(var, z * 4 / 200 - 0.001)
    other = model.prior_predictive(5 * Y, levels=0.99, draws=1000, seed=1).prior
    assert other["VaR"].values[..., 0] == pytest.approx(var)


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.label)
def test_a_default_priors_risk_scales_with_the_data(model):
    one, four = (model.prior_predictive(k * Y, draws=50, seed=1) for k in (1, 4))
    assert (one.prior["ES"] >= one.prior["VaR"]).all()
    assert four.prior["VaR"].values == pytest.approx(4 * one.prior["VaR"].values, rel=1e-3)
    assert one.prior_predictive["y"].shape == (1, 50, len(Y))


@pytest.mark.parametrize("call", ["prior_table", "prior_predictive"])
def test_a_model_with_no_prior_says_so(call):
    with pytest.raises(vz.InputError, match="prior"):
        getattr(vz.Historical(), call)(Y)


def test_the_range_is_the_parameters_and_not_the_stated_priors():
    model = vz.StudentT(priors={"scale": vz.Prior("Uniform", lower=0.01, upper=0.02)})
    for each in (model, vz.Filtered(model, "ewma")):
        assert each.prior_table(Y).loc["scale", "range"] == "above 0"
