import numpy as np
import pytest
from scipy import stats

import varzoo as vz
from varzoo.models.partition.averaged import Averaged

SMALL = {"draws": 100, "tune": 50, "chains": 2, "seed": 1, "cores": 1}


@pytest.mark.parametrize(
    ("model", "average"),
    [(vz.MeanPPM.paper(), "sigma"), (vz.VariancePPM(), "sigma"), (vz.VariancePPM(), "variance")],
)
def test_the_forecast_is_the_mean_of_equations_11_and_12(model, average, sp500):
    own = model.fit(sp500, **SMALL)
    each = []
    for members, mu, sigma in zip(*(own.draws[k] for k in ("members", "mu", "sigma")), strict=True):
        mu, sigma = (np.repeat(np.broadcast_to(x, members.shape), members) for x in (mu, sigma))
        spread = sigma.mean() if average == "sigma" else np.sqrt(np.mean(sigma**2))
        each.append(-stats.norm.ppf(0.01, mu.mean(), spread))
    row = Averaged(model, average).fit(sp500, **SMALL).risk(0.99, quiet=True).iloc[0]
    assert [row["predictive"], row["upper"]] == pytest.approx(
        [np.mean(each), np.quantile(each, 0.95)]
    )


def test_it_is_backtested_beside_the_predictive(sp500):
    model = vz.VariancePPM()
    result = vz.backtest([model, Averaged(model)], sp500, 900, 50, 0.99, **SMALL)
    days = result.forecasts.groupby("model", sort=False)["VaR_0.99"]
    (_, predictive), (_, averaged) = days
    assert averaged.nunique() == 2
    first = model.fit(sp500[:900], **SMALL).paper_risk(0.99)["mean"].iloc[0]
    assert averaged.iloc[0] == pytest.approx(first, rel=0.03)
    assert (averaged.to_numpy() < 0.85 * predictive.to_numpy()).all()


def test_what_it_refuses(sp500):
    with pytest.raises(vz.InputError, match="takes a partition model"):
        Averaged(vz.Normal())
    fit = Averaged(vz.ChangePointPPM()).fit(sp500[:100], **SMALL)
    with pytest.raises(vz.InputError, match="no likelihood of its own"):
        fit.log_likelihood()
    assert "averaging is done afterwards" in repr(fit)


@pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")
def test_a_stack_of_averages_forecasts_with_every_model(sp500):
    models = [Averaged(vz.VariancePPM()), Averaged(vz.MeanPPM())]
    fit = vz.Stacked(models, [1, 1]).fit(sp500.tail(200), **SMALL)
    each = [(fit.draws[f"m{k}_averaged_mu"], fit.draws[f"m{k}_averaged_sigma"]) for k in (0, 1)]
    beyond = [stats.norm.cdf(-fit.value_at_risk(), *normal) for normal in each]
    assert np.mean(beyond) == pytest.approx(0.01)
