"""A replaced prior gives the posterior that it should, in every kind of model."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats
from scipy.special import softmax

import varzoo as vz
from tests.helpers import assert_same_mean, student_returns, z_score
from varzoo.data.observations import observe

pytestmark = pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")
QUIET = {"seed": 1, "progress": False, "cores": 1}
Y = student_returns(300, seed=3)


def posterior(fit, name):
    return fit.idata.posterior[name].values


def grid_means(log_density, *axes):
    grids = np.meshgrid(*axes, indexing="ij")
    weights = softmax(log_density(*grids))
    return [(weights * grid).sum() for grid in grids]


def test_a_mean_and_a_standard_deviation_match_quadrature():
    y = Y[:40]
    priors = {
        "mu": vz.Prior("Laplace", mu=0.004, b=0.001),
        "sigma": vz.Prior("HalfNormal", sigma=0.004),
    }
    fit = vz.Normal(priors=priors).fit(y, **QUIET)

    def log_density(mu, sigma):
        likelihood = stats.norm.logpdf(y, mu[..., None], sigma[..., None]).sum(-1)
        return likelihood + stats.laplace.logpdf(mu, 0.004, 0.001) - (sigma / 0.004) ** 2 / 2

    exact = grid_means(log_density, np.linspace(-0.01, 0.015, 300), np.linspace(0.004, 0.03, 300))
    for name, value in zip(priors, exact, strict=True):
        assert_same_mean(posterior(fit, name), value, name)
        assert abs(z_score(posterior(vz.Normal().fit(y, **QUIET), name), value)) > 10


@pytest.mark.parametrize(("center", "spread"), [(0.5, 0.05), (-0.4, 0.1)])
def test_a_tails_shape_matches_quadrature_even_against_the_largest_loss(center, spread):
    model = vz.GPDTail(priors={"xi": vz.Prior("Normal", mu=center, sigma=spread)})
    fit = model.fit(Y, **QUIET)
    data = observe(Y)
    excesses = model.split(data).excesses
    default = model.prior(data)

    def log_density(xi, log_sigma):
        each = stats.genpareto.logpdf(excesses, xi[..., None], 0, np.exp(log_sigma)[..., None])
        prior = stats.norm.logpdf(log_sigma, np.log(default.sigma), default.sigma_sd)
        return each.sum(-1) + prior + stats.norm.logpdf(xi, center, spread)

    xi, log_sigma = grid_means(log_density, np.linspace(-0.9, 0.9, 400), np.linspace(-7, -2, 400))
    assert_same_mean(posterior(fit, "xi"), xi)
    assert_same_mean(np.log(posterior(fit, "sigma")), log_sigma)


def test_a_prior_that_spills_over_the_range_is_cut_to_it():
    declared = vz.StudentT(priors={"nu": vz.Prior("Normal", mu=4, sigma=1)}).build(Y)
    values = np.array([1.9, 2.1, 4.0, 7.0])
    expected = stats.truncnorm.logpdf(values, -2, np.inf, 4, 1)
    assert pm.logp(declared["nu"], values).eval() == pytest.approx(expected)


@pytest.mark.slow
def test_restating_a_partition_models_own_prior_gives_its_kernels_posterior():
    model = vz.VariancePPM(lambda0=1e-4, m=0.0)
    restated = {"variance": vz.Prior("InverseGamma", alpha=1.3, beta=1e-4)}
    y = Y[:60]
    by_kernel = model.fit(y, **QUIET)
    by_pymc = vz.VariancePPM(lambda0=1e-4, m=0.0, priors=restated).fit(y, draws=4000, **QUIET)
    for name in ("mu", "n_clusters"):
        assert_same_mean(posterior(by_pymc, name), posterior(by_kernel, name), name)


def panel():
    market = student_returns(300, seed=9)
    return pd.DataFrame({k: market + student_returns(300, seed=n) for n, k in enumerate("abcd")})


def near(value):
    """So narrow that the data cannot move it."""
    return vz.Prior("Normal", mu=value, sigma=abs(value) / 1000)


def pinned(make, name, value, data=Y, stored=None):
    model = make(priors={name: near(value)})
    return pytest.param(model, data, stored or name, value, id=f"{model.label}-{name}")


def around(wrap, make):
    return lambda priors: wrap(make(priors=priors))


def claims():
    sizes = 1 + np.random.default_rng(0).pareto(2.5, 400)
    return pd.Series(sizes, pd.date_range("2010-01-01", periods=400, freq="9D"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "data", "name", "value"),
    [
        pinned(vz.StudentT, "nu", 30.0),
        pinned(vz.DPMixture, "alpha", 0.3),
        pinned(lambda priors: vz.Baseline("student-t", priors=priors), "nu", 30.0),
        pinned(vz.MeanPPM, "variance", 9e-4),
        pinned(vz.VariancePPM, "mu", 0.01),
        pinned(vz.StochasticVolatility, "phi", 0.5),
        pinned(vz.Claims, "xi", 0.1, claims()),
        pinned(vz.EmpiricalBayes, "mu", 0.01, panel()),
        pinned(around(vz.Filtered, vz.Normal), "sigma", 2.0),
        pinned(around(vz.Filtered, vz.GPDTail), "xi", 0.6),
        pinned(around(lambda inner: vz.Filtered(inner, "har"), vz.DPMixture), "alpha", 0.3),
        pinned(lambda priors: vz.Filtered(vz.Normal(), "har", priors=priors), "mu", 0.5),
        pinned(around(vz.TCopula, vz.Normal), "mu", 0.01, panel(), "m2_mu"),
        pinned(
            lambda priors: vz.TCopula(vz.Normal(), priors=priors),
            "m1_mu",
            0.01,
            panel()[["a", "b"]],
        ),
        pinned(around(lambda k: vz.Stacked([k], [1]), vz.Normal), "mu", 0.01, stored="m0_mu"),
    ],
)
def test_no_kernel_samples_under_the_prior_that_was_replaced(model, data, name, value, tmp_path):
    kind = {"kind": "losses"} if isinstance(model, vz.Claims) else {}
    fit = model.fit(data, draws=100, tune=200, chains=1, **kind, **QUIET)
    assert posterior(fit, name) == pytest.approx(value, rel=0.02)
    assert fit.prior(50).prior[name].values == pytest.approx(value, rel=0.02)
    fit.save(tmp_path / "fit.nc")
    loaded = vz.load(tmp_path / "fit.nc")
    assert loaded.model == model
    assert str(loaded) == str(fit)
