"""The partition models as a user meets them."""

from dataclasses import replace
from itertools import combinations_with_replacement, islice

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import varzoo as vz
from tests.helpers import (
    SHARED_DATA,
    assert_same_mean,
    needs_shared_data,
    student_returns,
    warns,
)
from varzoo.inference.draws import ADOPTED
from varzoo.models.partition.outliers import Score, best_partition

pytestmark = pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")

DAYS = pd.bdate_range("2020-01-01", periods=600)
CLEAN = pd.Series(np.random.default_rng(0).normal(0, 0.01, 600), DAYS)
SHOCKED = CLEAN.mask(DAYS[100] == DAYS, -0.08).mask(DAYS[400] == DAYS, 0.07)
SHIFTED = CLEAN * np.repeat([1, 3, 1], 200)
QUICK = {"draws": 250, "tune": 250, "chains": 2, "seed": 1}


@pytest.fixture(scope="module", params=[vz.MeanPPM, vz.VariancePPM, vz.ChangePointPPM])
def fit(request, sp500):
    return request.param().fit(sp500, seed=1)


def test_defaults_converge_and_store_no_labels(fit):
    assert fit.diagnose().ok
    assert max(array.size for array in fit.draws.posterior.values()) < 100 * len(fit.draws)
    assert (fit.draws["members"].sum(axis=1) == 1000).all()
    assert fit.clusters().loc["n_clusters", "mean"] == fit.draws["n_clusters"].mean()


def test_risk_follows_the_units_and_ignores_the_cores(fit):
    y = fit.data.values[:300]
    one, other = fit.model.fit(y, cores=1, **QUICK), fit.model.fit(128 * y, cores=2, **QUICK)
    assert other.value_at_risk() == pytest.approx(128 * one.value_at_risk())


def test_a_saved_fit_says_the_same(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = vz.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.paper_risk(), fit.paper_risk())
    pd.testing.assert_frame_equal(loaded.coclustering(20), fit.coclustering(20))


def test_what_is_built_on_every_model(fit):
    y = fit.data.to_pandas().tail(320)
    filtered = vz.Filtered(fit.model).fit(y, **QUICK)
    assert 0.5 < filtered.inner.daily()["variance"].mean() < 2
    assert filtered.posterior_predictive().posterior_predictive["y"].shape == (2, 250, 320)
    assert np.isfinite(filtered.log_likelihood().log_likelihood["y"]).all()
    assert np.isfinite(filtered.log_prior().log_prior.dataset.to_dataarray()).all()
    result = vz.backtest(fit.model, y, window=300, refit_every=5, expanding=True, seed=1)
    assert result.forecasts["VaR_0.99"].between(0.01, 0.1).all()


@pytest.mark.parametrize("unit", [1, 100])
def test_planted_outliers_are_found(unit):
    found = vz.MeanPPM().fit(unit * SHOCKED, **QUICK).outliers()
    assert found["side"].to_dict() == {DAYS[100]: "loss", DAYS[400]: "gain"}
    assert found["value"].tolist() == [unit * -0.08, unit * 0.07]


def test_under_a_fixed_prior_a_gross_error_leaves_the_other_tail_in_view():
    found = (
        vz.MeanPPM(lambda0=1e-4, tau2=1e4)
        .fit(SHOCKED.mask(DAYS[7] == DAYS, -3.0), **QUICK)
        .outliers()
    )
    assert DAYS.get_indexer(found.index).tolist() == [7, 400]  # day 100 would need a fourth set


def test_the_screen_keeps_the_shoulders_of_real_returns_in_the_main_set(sp500):
    fit = vz.MeanPPM().fit(sp500, **QUICK)
    assert 0 < len(fit.outliers()) < 40 < len(fit.outliers(screen=False))


def test_a_large_loss_is_a_loss_in_either_sign():
    found = vz.MeanPPM().fit(-SHOCKED, kind="losses", **QUICK).outliers()
    assert found["side"].tolist() == ["loss", "gain"]


@pytest.mark.parametrize("unit", [1, 100])
def test_planted_changes_are_found(unit):
    found = vz.ChangePointPPM().fit(unit * SHIFTED, seed=1).change_points()
    assert DAYS.get_indexer(found.index) == pytest.approx([200, 400], abs=10)


def test_clean_data_yields_almost_nothing():
    samples = np.random.default_rng(1).normal(0, 0.01, (5, 500))
    assert sum(len(vz.MeanPPM().fit(y, **QUICK).outliers()) for y in samples) <= 3
    assert sum(len(vz.ChangePointPPM().fit(y, **QUICK).change_points()) for y in samples) <= 2


@pytest.mark.parametrize("seed", range(5))
def test_the_search_finds_the_least_score(seed):
    y = np.sort(np.random.default_rng(seed).standard_t(2, 12))
    fitted, score = 0.15 * seed * y, Score(0.8, 0.15, 9.0, 2.0, 1.0)

    def direct(labels):
        same = labels[:, None] == labels
        means = 9 * same @ np.linalg.solve(np.eye(12) + 9 * same, y)
        variance = (1 + y @ (y - means) / 2) / (2 + 6 - 1)
        fit = 0.8 * np.mean((means - fitted) ** 2) + 0.15 * (variance - 1) ** 2
        return fit + 0.05 * len(set(labels))

    least = min(
        direct(np.repeat([0, 1, last], [i, j - i, 12 - j]))
        for i, j in combinations_with_replacement(range(13), 2)
        for last in (0, 2)
    )
    assert direct(best_partition(y, fitted, score, False)) == pytest.approx(least)


def test_a_path_keeps_its_block_until_a_change():
    fit = vz.ChangePointPPM(p=0.1, nu0=6.0, tau2=0.5).fit(SHIFTED[:400], **QUICK)
    one, rng = fit.distribution.take(slice(1)), np.random.default_rng(1)
    first, *_, fifth, sixth = (day - fit.data.center for day in islice(one.days(200_000, rng), 6))
    mu, sigma = fit.draws["last_mu"][0] - fit.data.center, fit.draws["last_sigma"][0]
    held, prior = 0.9**5, fit.data.scale**2
    assert_same_mean(first + fit.data.center < one.quantile(0.05), 0.05)
    assert_same_mean(fifth**2, held * (mu**2 + sigma**2) + (1 - held) * 1.5 * prior)
    assert_same_mean(fifth * sixth, 0.9 * (held * mu**2 + (1 - held) * 0.5 * prior))


def test_replicates_keep_the_order_of_the_regimes():
    fit = vz.ChangePointPPM().fit(SHIFTED, **QUICK)
    copies = fit.model.replicate(fit.draws, fit.data, np.random.default_rng(1))
    assert copies.reshape(-1, 3, 200).std(axis=(0, 2)) == pytest.approx([0.01, 0.03, 0.01], rel=0.2)


def test_the_variance_model_sees_a_student_tail():
    found = [vz.VariancePPM().fit(student_returns(1000, i), **QUICK) for i in range(12)]
    mean = np.mean([fit.value_at_risk() for fit in found])
    assert mean == pytest.approx(0.01 * stats.t.ppf(0.99, 4), rel=0.1)


def test_risk_from_non_overlapping_sums():
    fit = vz.VariancePPM().fit(CLEAN[:-3], seed=1)
    with warns("days-left-over", "first 7 days"):
        row = fit.non_overlapping_risk(10, 0.95).loc["VaR", 0.95]
    direct = vz.VariancePPM().fit(CLEAN[7:-3].to_numpy().reshape(-1, 10).sum(axis=1), seed=1)
    assert row["predictive"] == pytest.approx(direct.value_at_risk(0.95), rel=0.02)
    assert row["ratio"] == pytest.approx(row["predictive"] / fit.value_at_risk(0.95) / 10**0.5)
    with pytest.raises(vz.InputError, match="periods"):
        fit.non_overlapping_risk(200)


@needs_shared_data
@pytest.mark.parametrize(
    ("kind", "average", "expected"),
    [
        (vz.MeanPPM, "sigma", 2.14),
        (vz.VariancePPM, "sigma", 2.26),
        (vz.VariancePPM, "variance", 2.53),
    ],
)
def test_the_papers_summaries(kind, average, expected):
    returns = vz.read_returns(SHARED_DATA / "ftse_mib.csv").loc[:"2008-03-31"].tail(1000)
    table = kind.paper().fit(returns, seed=1).paper_risk(0.99, average=average)
    assert 100 * table.loc[("VaR", 0.99), "mean"] == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    ("model", "code"),
    [
        (vz.MeanPPM.paper(a=1), "prior-dominates"),
        (vz.ChangePointPPM(max_block=50), "truncation-binds"),
    ],
)
def test_trouble_is_reported(model, code):
    with warns(code):
        model.fit(CLEAN, **QUICK)


@pytest.mark.parametrize(
    ("model", "bad"),
    [
        (vz.MeanPPM(), {"c": 0, "nu0": 1, "tau2": -1, "eta": 0, "thin": 0, "m": np.nan}),
        (vz.VariancePPM(), {"c": 1e6, "kappa0": 0, "lambda0": "1"}),
        (vz.ChangePointPPM(), {"p": 1, "max_block": 1}),
    ],
)
def test_bad_settings_are_refused(model, bad):
    for name, value in bad.items():
        with pytest.raises(vz.InputError, match=name):
            replace(model, **{name: value})


def test_labels_that_a_user_sampled_are_not_drawn_again():
    model, returns = vz.VariancePPM(), SHIFTED[180:220]
    own = model.fit(returns, draws=20, tune=20, chains=1, seed=1)
    posterior = own.idata["posterior"].to_dataset()
    posterior["cluster"].values[:] = 0  # as if a potential tied all the days together
    groups = {"posterior": posterior, "constant_data": xr.Dataset({ADOPTED: 1})}
    fit = model.fit_class(model, own.data, groups, own.sampling)
    assert (fit.coclustering() == 1).all(axis=None)
    assert fit.daily()["variance"].to_numpy() == pytest.approx(fit.draws["variance"][:, 0].mean())
    with warns("changes-not-kept"):
        fit.non_overlapping_risk(2)
