"""ArviZ's own functions, on every model, with no argument but the fit."""

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import varzoo as vz
from tests.helpers import student_returns
from varzoo.models.registry import ZOO, class_named

pytestmark = pytest.mark.filterwarnings("ignore")
RETURNS = vz.load_sample("sp500").tail(120)
PANEL = pd.DataFrame({"a": RETURNS, "b": RETURNS + student_returns(120)})
DEFAULT = vz.Filtered(vz.DPMixture(), "har")
MODELS = {name: class_named(name)() for name in ZOO} | {
    "default": DEFAULT,
    "two stages": vz.Filtered(vz.Normal(), "gjr"),
    "stack": vz.Stacked([vz.Normal(), vz.VariancePPM()], [1, 1]),
}
PLOTS = az.plot_trace, az.plot_rank, az.plot_loo_pit, az.plot_ppc_pit, az.plot_psense_dist


@pytest.mark.parametrize(
    "name", [k if k == "normal" else pytest.param(k, marks=pytest.mark.slow) for k in MODELS]
)
def test_arviz_works_as_it_is(name):
    model = MODELS[name]
    fit = model.fit(PANEL if model.panel else RETURNS, 100, 100, 2, seed=1)
    tree = fit.to_arviz()
    var = tree.posterior["VaR"].sel(level=0.99)
    own = (var.sel(asset="a"), fit.asset("a")) if model.panel else (var, fit)
    np.testing.assert_allclose(own[0], own[1].risk_draws(0.99))
    assert az.summary(tree).index.str.startswith("ES[").any()
    for plot in PLOTS if model.bayesian else PLOTS[:2]:
        plot(tree)
        plt.close("all")
    if model.bayesian:
        assert np.isfinite(az.loo(tree).elpd)
        assert az.psense_summary(tree).filter(like="VaR", axis=0)["prior"].notna().all()
        assert tree.prior["VaR"].std() > tree.posterior["VaR"].std()


@pytest.mark.slow
def test_power_scaling_tells_a_conflict_from_noise():
    def sensitivity(model, returns):
        table = az.psense_summary(model.fit(returns, seed=1).to_arviz(0.99), var_names=["VaR"])
        return float(table["prior"].iloc[0])

    noise = student_returns(500)
    assert sensitivity(vz.DPMixture(), noise) < 0.05
    assert sensitivity(vz.VariancePPM(m=0.01, kappa0=300), noise) > 0.05


def test_the_plots_of_the_prior_the_pit_and_a_comparison():
    fits = [model.fit(RETURNS, seed=1) for model in (vz.Normal(), vz.DPMixture())]
    labels = vz.plots.posterior(fits[0], prior=True).get_legend_handles_labels()[1]
    assert {label.split()[0] for label in labels} >= {"Prior", "Posterior"}
    table = vz.compare(fits)
    assert repr(table).startswith(table.attrs["verdict"])
    assert "2 standard errors and over 4 log points" in repr(table)
    assert "<img" in table._repr_html_()
    assert "elpd" in repr(table[["elpd", "ES"]])
    fat = student_returns(1200, nu=3)
    ax = vz.plots.pit(vz.backtest(vz.NormalML(), fat, 200, 500, seed=1, cores=1))
    p, excess = ax.lines[0].get_data()
    assert excess[0] > 2
    assert excess[np.searchsorted(p, 0.15)] < -2
    plt.close("all")
