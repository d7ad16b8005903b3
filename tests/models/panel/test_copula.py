import numpy as np
import pandas as pd
import pytest
from scipy import stats

import varzoo as vz
from tests.helpers import codes, warns
from varzoo.models.panel import dependence

R = np.array([[1, 0.7, 0.3], [0.7, 1, -0.1], [0.3, -0.1, 1]])
SD, WEIGHTS = np.array([0.01, 0.02, 0.015]), {"c": -0.3, "a": 0.8, "b": 0.5}


def simulate(days, seed):
    """Normal marginals under a t-copula with 5 degrees of freedom."""
    x = stats.multivariate_t(shape=R, df=5).rvs(days, random_state=seed)
    return pd.DataFrame(SD * stats.norm.ppf(stats.t.cdf(x, 5)), columns=list("abc"))


@pytest.fixture(scope="module")
def fit():
    return vz.TCopula(vz.Normal()).fit(simulate(4000, 0), seed=1)


@pytest.fixture(scope="module")
def portfolio(fit):
    return fit.portfolio(WEIGHTS, paths=10_000)


def test_a_known_copula_is_recovered(fit, portfolio):
    assert np.allclose(fit.correlation, R, atol=4 * 1.2 / np.sqrt(4000))
    assert abs(fit.nu - 5) < 4 * fit.draws["copula_nu"].std() < 2
    profits = np.expm1(simulate(500_000, 1)) * pd.Series(WEIGHTS)
    total = np.log1p(profits.sum(axis=1))
    row = portfolio.risk(0.99).iloc[0]
    assert abs(row["predictive"] + total.quantile(0.01)) < row["upper"] - row["lower"] < 0.003
    assert 0 < row["simulation_error"] < (row["upper"] - row["lower"]) / 10
    parts = portfolio.components(0.99)
    assert parts[["VaR", "ES"]].sum().tolist() == pytest.approx(
        list(portfolio.risk(0.99)["predictive"])
    )
    in_tail = profits[total <= total.quantile(0.01)].mean()
    assert np.allclose(parts["ES"] / parts["ES"].sum(), in_tail / in_tail.sum(), atol=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    "marginal", [vz.DPMixture(thin=3), vz.Filtered(vz.NormalML())], ids=["dp", "filtered"]
)
def test_a_portfolio_of_one_asset_has_its_own_risk(marginal, sp500, tmp_path):
    panel = vz.TCopula(marginal).fit(sp500.to_frame("x"), seed=1)
    panel.save(tmp_path / "panel.nc")
    alone = vz.load(tmp_path / "panel.nc").portfolio({"x": 1}, paths=5000)
    for horizon in 1, 2:
        own = panel.asset("x").value_at_risk(0.99, horizon)
        assert alone.value_at_risk(0.99, horizon) == pytest.approx(own, rel=0.02)


def test_a_late_asset_shortens_nothing_else():
    panel = simulate(300, 2).round(3)
    panel.loc[:99, "c"] = np.nan
    used = vz.TCopula(vz.Normal()).fit(panel, draws=50, seed=1).rows_used
    assert (list(used["rows"]), list(used["first"])) == ([300, 300, 200], [0, 0, 100])
    assert np.allclose(dependence._tau_by_products(panel.to_numpy()), panel.corr("kendall"))
    assert np.allclose(dependence._tau_by_sorting(panel.to_numpy()), panel.corr("kendall"))


def test_more_assets_than_days_are_shrunk_to_positive_definite():
    rng = np.random.default_rng(0)
    many = 0.01 * (rng.normal(size=(40, 60)) + rng.normal(size=(40, 1)))
    found = vz.TCopula(vz.Normal(), nu=8).fit(many, draws=10, seed=1).correlation.to_numpy()
    assert np.linalg.eigvalsh(found).min() > 0.05
    assert (
        found[np.triu_indices(60, 1)].std() < np.corrcoef(many.T)[np.triu_indices(60, 1)].std() / 2
    )


@pytest.mark.parametrize(
    ("weights", "cause"),
    [({**WEIGHTS, "d": 0}, "no asset 'd'"), ({"a": 1}, "no weight for 'b'"), ([1, 0], "2 weights")],
)
def test_weights_must_match(fit, weights, cause):
    with pytest.raises(vz.InputError, match=cause):
        fit.portfolio(weights)


def test_minimum_variance_weights_and_plots(fit):
    best = np.linalg.solve(R * np.outer(SD, SD), np.ones(3))
    assert np.allclose(fit.min_variance_weights(), best / best.sum(), atol=0.08)
    # The best portfolio is short of b, so the best long one is the best of a and c alone.
    pair = np.linalg.solve((R * np.outer(SD, SD))[::2, ::2], np.ones(2))
    long = fit.min_variance_weights(long_only=True)
    assert np.allclose(long, np.insert(pair / pair.sum(), 1, 0), atol=0.03)
    bold = fit.mean_variance_weights(risk_aversion=1e-3, long_only=True)
    assert bold[np.expm1(fit.data.to_pandas()).mean().idxmax()] == pytest.approx(1)
    for ax in vz.plots.pairs(fit).flat[0], vz.plots.principal_components(fit):
        observed, simulated = (np.std(line.get_xydata(), axis=0) for line in ax.lines)
        assert simulated == pytest.approx(observed, rel=0.08)


def test_a_portfolio_is_backtested_like_any_model():
    panel = simulate(330, 3)
    model = vz.Portfolio(vz.TCopula(vz.RiskMetrics()), WEIGHTS)
    days = vz.backtest(model, panel, 300, 30, seed=1, draws=20, cores=1).forecasts
    assert np.allclose(days["return"], np.log1p(np.expm1(panel[300:]) @ pd.Series(WEIGHTS)))
    assert days["VaR_0.99"].nunique() == 30
    first = model.fit(panel[:300], draws=20, seed=1).risk(0.99, quiet=True)["predictive"].iloc[0]
    assert days["VaR_0.99"].iloc[0] == pytest.approx(first, rel=0.04)


def one_factor(days, assets, rho, seed=0):
    rng = np.random.default_rng(seed)
    own, common = rng.normal(size=(days, assets)), rng.normal(size=(days, 1))
    return pd.DataFrame(0.01 * (np.sqrt(1 - rho) * own + np.sqrt(rho) * common))


def test_a_very_short_history_spoils_neither_nu_nor_the_optimal_weights():
    panel = one_factor(600, 25, 0.4) * np.linspace(0.8, 1.5, 25)
    late = panel.copy()
    late.iloc[:-30, -1] = np.nan
    whole, cut = (vz.TCopula(vz.Normal()).fit(x, draws=20, seed=1) for x in (panel, late))
    assert list(cut.rows_used["nu_rows"]) == [600] * 24 + [0]
    assert min(whole.nu, cut.nu) > 30
    assert np.allclose(cut.min_variance_weights(), whole.min_variance_weights(), atol=0.06)


def test_shrinkage_spares_a_hedge_and_a_repeat_leaves_nu_alone():
    panel = one_factor(250, 13, 0.3)
    panel[12] = panel[0] + np.random.default_rng(1).normal(0, 0.002, 250)
    fit = vz.TCopula(vz.Normal()).fit(panel, draws=20, seed=1)
    assert fit.shrinkage > 0.2
    hedge = fit.portfolio([1] + [0] * 11 + [-1], paths=5000)
    assert hedge.risk(0.99, quiet=True)["predictive"].iloc[0] == pytest.approx(0.00465, rel=0.15)
    twice = vz.TCopula(vz.Normal()).fit(panel.assign(again=panel[3]), draws=20, seed=1)
    assert twice.nu > 20


def test_contradictory_correlations_and_a_stopped_asset_are_reported():
    a, b = one_factor(300, 2, 0.98).to_numpy().T
    panel = pd.DataFrame({"x": a, "y": b, "z": np.where(np.arange(300) < 200, b, -b)})
    panel.iloc[100:200, 0] = panel.iloc[200:, 1] = panel.iloc[:100, 2] = np.nan
    with pytest.warns(vz.VarzooWarning) as caught:
        fit = vz.TCopula(vz.Normal(), nu=5).fit(panel, draws=20, seed=1)
    said = " ".join(str(warning.message) for warning in caught)
    assert "contradict" in said
    assert "'y' has no value in the last 100 rows" in said
    assert np.linalg.eigvalsh(fit.correlation).min() > 0.3


def test_ruin_and_a_noisy_simulation_are_reported(fit):
    notes = fit.portfolio([20, 20, 0], paths=1000).risk(0.99, quiet=True).attrs["notes"]
    assert "capital-wiped-out" in codes(notes)
    table = fit.portfolio(paths=1000).risk(0.99, quiet=True)
    assert "simulation-noise" in codes(table.attrs["notes"])
    assert (table["lower"] < table["upper"]).all()
    with pytest.raises(vz.InputError, match="Divide percentages"):
        fit.portfolio([60, 30, 10])


@pytest.mark.slow
def test_a_short_position_has_the_components_of_the_negated_weights(fit, portfolio):
    negated = fit.portfolio({name: -weight for name, weight in WEIGHTS.items()}, paths=10_000)
    short, long = portfolio.components(0.99, -100), negated.components(0.99, 100)
    assert np.allclose(short["ES"], long["ES"], atol=0.05)
    with pytest.raises(vz.InputError, match="days ahead"):
        portfolio.posterior_predictive()


def test_a_quiet_asset_keeps_the_panels_unit():
    with warns("units-guessed", "taken as percent"):
        fit = vz.TCopula(vz.Normal()).fit(100 * simulate(300, 0) * [1, 1, 0.1], seed=1)
    own = fit.asset("c")
    assert own.value_at_risk(position=100) == pytest.approx(own.value_at_risk(), rel=0.01)


def test_the_simulation_has_the_copulas_joint_tail(fit):
    """Under a Gaussian copula, or with 10 degrees of freedom, these days are far rarer."""
    found = fit.simulate(200_000, seed=1).rank(pct=True)
    wanted = pd.DataFrame(
        stats.multivariate_t(shape=fit.correlation, df=fit.nu).rvs(200_000, random_state=1)
    ).rank(pct=True)
    ours, theirs = ((x.iloc[:, 1:] < 0.05).all(axis=1).sum() for x in (found, wanted))
    assert abs(ours - theirs) < 4 * np.sqrt(ours + theirs)


def test_the_bayes_estimate_is_the_conjugate_one_on_normal_scores():
    for days, prior in (40, 1), (6, 5):
        panel = one_factor(days, 10, 0.4)
        z = stats.norm.ppf(panel.rank() / (days + 1))
        posterior = stats.invwishart(12 + days, prior * np.eye(10) + z.T @ z).mode()
        sd = np.sqrt(np.diag(posterior))
        fit = vz.TCopula(vz.Normal(), np.inf, correlation="bayes").fit(panel, draws=10, seed=1)
        assert np.allclose(fit.correlation, posterior / np.outer(sd, sd))
    assert "prior-dominates" in codes(fit.notes)


def test_the_bayes_estimate_finds_a_heavy_tailed_copula_through_gaps(tmp_path):
    """Normal scores would give 0.67 for the 0.7, and so overstate a hedge."""
    panel = pd.DataFrame(0.01 * stats.multivariate_t(shape=R, df=2.5).rvs(30_000, random_state=0))
    panel.iloc[:5000, 0] = panel.iloc[-5000:, 1] = np.nan
    fit = vz.TCopula(vz.Normal(), 2.5, correlation="bayes").fit(panel, draws=10, seed=1)
    assert (abs(fit.correlation - R) <= 4 * 1.2 * (1 - R**2) / np.sqrt(20_000) + 1e-9).all(
        axis=None
    )
    assert fit.notes == [
        "'1' has no value in the last 5,000 rows, so it is forecast from where it stopped."
    ]
    fit.save(tmp_path / "fit.nc")
    assert vz.load(tmp_path / "fit.nc").model == fit.model
    with pytest.raises(vz.InputError, match="shrinkage applies"):
        vz.TCopula(shrinkage=0.5, correlation="bayes")
