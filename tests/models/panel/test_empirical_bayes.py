import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import optimize, stats

import varzoo as vz
from tests.helpers import assert_same_mean, warns
from varzoo.models.panel.pooling import Summary, learn


def test_empirical_bayes_beats_each_asset_alone_on_short_samples():
    rng = np.random.default_rng(0)
    sd = 0.02 * np.sqrt(20 / rng.chisquare(20, 80))
    panel = pd.DataFrame(rng.normal(0, sd, (30, 80)))
    posterior = vz.EmpiricalBayes().fit(panel, seed=1).idata.posterior.mean(("chain", "draw"))
    pooled, alone = (
        2.326 * posterior["sigma"].values - posterior["mu"].values,
        2.326 * panel.std() - panel.mean(),
    )
    assert np.mean((pooled - 2.326 * sd) ** 2) < 0.6 * np.mean((alone - 2.326 * sd) ** 2)


def test_complete_pooling_still_gives_an_interval():
    panel = pd.DataFrame(np.random.default_rng(0).normal(size=(100, 5)))
    fit = vz.EmpiricalBayes().fit(0.01 * (panel - panel.mean()) / panel.std(), seed=1)
    assert fit.learnt_prior.loc["all", ["spread", "nu"]].tolist() == [0, np.inf]
    row = fit.asset(0).risk(0.95).iloc[0]
    # The prior is worth the panel's 495 degrees of freedom and 500 days. The asset adds its own.
    error = 0.01 * np.sqrt(1.645**2 / (2 * (495 + 99)) + 1 / (500 + 100))
    assert row["median"] == pytest.approx(0.01645, rel=0.005)
    assert row["upper"] - row["lower"] == pytest.approx(2 * 1.645 * error, rel=0.06)
    dowd = fit.intervals([1, 1e-9, 0, 0, 0], 0.95).loc["Dowd, zero mean (6)", ["lower", "upper"]]
    exact = 0.016449 * np.sqrt(99 / stats.chi2.ppf([0.95, 0.05], 99))
    assert dowd.to_numpy() == pytest.approx(exact, rel=0.002)


@pytest.fixture(scope="module")
def short():
    """So few days that the prior moves every asset by many Monte Carlo errors."""
    rng = np.random.default_rng(1)
    panel = pd.DataFrame(
        rng.normal(np.linspace(-0.01, 0.01, 8), np.linspace(0.01, 0.03, 8), (15, 8))
    )
    panel.loc[:4, 0] = np.nan
    return panel, {k: k // 4 for k in range(8)}


@pytest.mark.slow
def test_exact_draws_match_nuts(short):
    panel, groups = short
    model = vz.EmpiricalBayes.paper(groups)
    exact = model.fit(panel, seed=1)
    idata = pm.sample(
        model=model.build(panel),
        chains=2,
        cores=1,
        random_seed=1,
        nuts_sampler="nutpie",
        quiet=True,
    )
    nuts = model.from_posterior(idata, panel)
    for name in 0, 7:
        assert_same_mean(exact.asset(name).risk_draws(), nuts.asset(name).risk_draws())
    assert nuts.correlation.equals(exact.correlation)
    assert "copula that joins them in a portfolio is not declared" in repr(nuts)


@pytest.mark.slow
def test_the_hierarchy_matches_quadrature_over_its_hyperparameters(short):
    panel, groups = short
    found = vz.EmpiricalBayes(groups, hierarchical=True).fit(panel, seed=1).idata.posterior
    typical, grid = np.sqrt(panel.var().mean()), np.linspace(-6, 6, 301)
    across, down = grid[:, None, None], grid[:, None]

    def expected(values, log_prior, log_likelihood):
        mass = np.exp(log_prior + log_likelihood.sum(axis=2, keepdims=True))
        return (mass * values).sum(axis=(0, 1)) / mass.sum()

    for group in [0, 1, 2, 3], [4, 5, 6, 7]:
        n, mean, variance = panel[group].agg(["count", "mean", "var"]).to_numpy()
        nu, tau = 10 * np.exp(1.5 * across), typical**2 * np.exp(down)
        precision = expected(
            (nu + n - 1) / (nu * tau + (n - 1) * variance),
            -(across**2) / 2 - down**2 / 8,
            stats.f.logpdf(variance, n - 1, nu, scale=tau),
        )
        centre, spread = panel.mean().mean() + typical * down / 3, (typical / 10 * across) ** 2
        mu = expected(
            centre + spread / (spread + variance / n) * (mean - centre),
            -(across**2) / 2 - down**2 / 18,
            stats.norm.logpdf(mean, centre, np.sqrt(spread + variance / n)),
        )
        for k, asset in enumerate(group):
            assert_same_mean(1 / found["variance"][..., asset], precision[k])
            assert_same_mean(found["mu"][..., asset], mu[k])


def test_any_grouping_gives_each_groups_own_study():
    rng = np.random.default_rng(2)
    panel = pd.DataFrame(
        rng.normal(0, np.linspace(0.01, 0.04, 6), (200, 6)), columns=list("abcdef")
    )
    thirds = pd.qcut(panel.std(), 3, ["low", "medium", "high"])
    sector = pd.Series({"f": "x", "a": "x", "b": "y", "c": "y", "d": "y", "e": np.nan, "z": "x"})
    fit = vz.EmpiricalBayes().fit(panel, seed=1)
    table = fit.group_intervals(pd.DataFrame({"size": thirds, "sector": sector}), 0.95)
    members = {
        ("all", "all"): "abcdef",
        ("size", "low"): "ab",
        ("size", "medium"): "cd",
        ("size", "high"): "ef",
        ("sector", "x"): "af",
        ("sector", "y"): "bcd",
    }
    posterior = table.xs("Posterior (9)", level="method")
    assert list(posterior.index) == list(members)
    for key, names in members.items():
        series = np.log1p(np.expm1(panel[list(names)]).mean(axis=1))
        row = posterior.loc[[key]].iloc[0]
        assert row["estimate"] == pytest.approx(-stats.norm.ppf(0.05, series.mean(), series.std()))
        alone = vz.EmpiricalBayes().fit(panel[list(names)], seed=1).intervals(level=0.95)
        assert row["upper"] == pytest.approx(alone.loc["Posterior (9)", "upper"])
        assert (row["assets"], row["days"]) == (len(names), 200)
    own = vz.EmpiricalBayes(thirds).fit(panel, seed=1).group_intervals()
    assert set(own.index.unique("group")) == {"all", "low", "medium", "high"}
    for groups, cause in (panel.std(), "pd.qcut"), (thirds[:5], "no group for 'f'"), ([1], "dict"):
        with pytest.raises(vz.InputError, match=cause):
            fit.group_intervals(groups)
    panel.loc[:99, "f"] = np.nan
    with warns("unequal-histories", "share only 100 days"):
        vz.EmpiricalBayes().fit(panel, seed=1).group_intervals()


def test_the_learnt_prior_maximises_the_likelihood_of_unequal_series():
    rng = np.random.default_rng(0)
    n = rng.choice([10, 100, 2000], 60)
    variance = 8 / rng.chisquare(8, 60) * rng.chisquare(n - 1) / (n - 1)
    mean = rng.normal(0.1, np.sqrt(0.05**2 + variance / n))
    found, noise = learn(Summary(n, mean, variance)), np.average(variance, weights=n) / n
    best = optimize.minimize(
        lambda x: -stats.norm.logpdf(mean, x[0], np.sqrt(x[1] ** 2 + noise)).sum(), [0, 0.1]
    )
    assert [found.mean, found.spread] == pytest.approx([best.x[0], best.x[1] ** 2], rel=1e-3)

    def tau(nu):
        return np.average(variance, weights=(n - 1) / (n + 1 + nu))

    nu = optimize.minimize_scalar(
        lambda nu: -stats.f.logpdf(variance, n - 1, nu, scale=tau(nu)).sum(), bounds=(1, 100)
    ).x
    assert [found.nu, found.tau] == pytest.approx([nu, tau(nu)], rel=1e-3)


def test_the_panel_has_arviz_groups_and_an_asset_has_no_prior_of_its_own():
    panel = pd.DataFrame(np.random.default_rng(0).normal(0, [0.01, 0.02, 0.04], (80, 3)))
    fit = vz.EmpiricalBayes().fit(panel, draws=100, seed=1)
    first = fit.idata.posterior.isel(chain=0, draw=0)
    expected = stats.norm.logpdf(panel, first["mu"], first["sigma"])
    assert np.allclose(fit.log_likelihood().log_likelihood["y"][0, 0], expected)
    simulated = fit.posterior_predictive().posterior_predictive["y"].std(("chain", "draw", "time"))
    assert np.allclose(simulated, fit.draws["sigma"].mean(axis=0), rtol=0.03)
    with pytest.raises(vz.InputError, match="no PyMC declaration"):
        fit.asset(0).prior()
