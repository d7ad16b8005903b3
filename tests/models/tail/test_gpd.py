import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp

import varzoo as vz
from tests.helpers import (
    SHARED_DATA,
    assert_same_mean,
    codes,
    needs_shared_data,
    student_returns,
    warns,
)
from tests.models.tail.quadrature import pareto_grid
from varzoo.data.observations import observe
from varzoo.inference.draws import Draws
from varzoo.inference.sampling import Sampling

pytestmark = pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning", "ignore:Numba will use")

RETURNS = student_returns(500, seed=3)
CLAIMS = np.random.default_rng(3).lognormal(3, 0.8, 500)
SAMPLES = {"returns": RETURNS, "losses": CLAIMS}


@pytest.fixture(scope="module", params=SAMPLES)
def fit(request):
    return vz.GPDTail().fit(SAMPLES[request.param], kind=request.param, seed=1)


def notes(model, values, kind="losses"):
    return " ".join(model.fit(values, 100, 100, 1, seed=1, kind=kind).notes)


def test_the_default_fit_is_clean_and_gives_1000_effective_draws(fit):
    table = fit.risk()
    assert fit.diagnose().ok
    assert table.attrs["notes"] == []
    assert (table["ess"] > 1000).all()
    assert np.isfinite(table).all(axis=None)
    assert fit.exceedances == 50


def test_risk_is_the_printed_formula(fit):
    xi, sigma, rate = (fit.draws[name] for name in ("xi", "sigma", "rate"))
    var = fit.threshold + sigma / xi * ((rate / 0.01) ** xi - 1)
    es = (var + sigma - xi * fit.threshold) / (1 - xi)
    np.testing.assert_allclose(fit.risk_draws(0.99).values.ravel(), var, rtol=1e-8)
    np.testing.assert_allclose(fit.risk_draws(0.99, "ES").values.ravel(), es, rtol=1e-8)


@pytest.mark.slow
def test_the_kernel_agrees_with_nuts():
    """On Normal data xi is negative, so NUTS also has to cope with the edge of the support."""
    values = np.random.default_rng(1).normal(0, 0.01, 300)
    fast = vz.GPDTail().fit(values, seed=1)
    nuts = vz.GPDTail().fit(values, seed=1, sampler="pymc", progress=False, cores=1)
    assert nuts.notes == []
    assert set(nuts.draws.posterior) == set(fast.draws.posterior)
    for name, draws in fast.draws.posterior.items():
        other = np.atleast_3d(nuts.draws.posterior[name].values)
        for k, column in enumerate(np.moveaxis(np.atleast_3d(draws.values), 2, 0)):
            assert_same_mean(column, other[..., k], name)
            assert_same_mean(column**2, other[..., k] ** 2, name)


def test_the_declaration_has_the_density_that_loo_uses(fit):
    import pymc as pm

    draws, model = fit.draws.thinned(4), fit.model.build(fit.data)
    tree = fit.idata.copy()
    tree["posterior"] = draws.posterior
    quiet = {"model": model, "progressbar": False, "compile_kwargs": {"mode": "FAST_COMPILE"}}
    declared = pm.compute_log_likelihood(tree, **quiet)["log_likelihood"]["y"].values
    ours = fit.model.conditionals(draws, fit.data, slice(None)).logpdf(fit.data.values)
    np.testing.assert_allclose(declared.reshape(ours.shape), ours, rtol=1e-7, atol=1e-9)
    assert np.isfinite(pm.stats.compute_log_prior(tree, **quiet)["log_prior"]["xi"]).all()


def test_prior_draws_follow_the_prior():
    import pymc as pm

    model, data = vz.GPDTail.paper("gamma"), observe(CLAIMS, "losses")
    tree = pm.sample_prior_predictive(600, model=model.build(data), random_seed=1)
    y, prior = tree["prior_predictive"]["y"].values, model.prior(data)
    assert_same_mean(tree["prior"]["xi"].values, prior.xi)
    assert_same_mean((y > model.split(data).threshold).mean(axis=2), 0.1)
    assert y.min() >= 0


def test_the_power_law_near_zero_has_its_conjugate_posterior():
    fit = vz.GPDTail().fit(CLAIMS, kind="losses", seed=1)
    split, power = fit.model.split(fit.data), np.linspace(0.01, 10, 1000)
    density = stats.powerlaw.logpdf(split.lower[:, None], power, scale=split.knots[0]).sum(axis=0)
    weight = np.exp(density - density.max()) * stats.expon.pdf(power, scale=10)
    assert_same_mean(fit.draws.posterior["lower_power"], np.average(power, weights=weight))
    assert (fit.distribution.cdf(0.0) == 0).all()


@needs_shared_data
def test_the_danish_fire_losses():
    losses = pd.read_csv(SHARED_DATA / "losses_danish_fire.csv")["loss"].to_numpy()
    fit = vz.GPDTail.paper(None, threshold=10).fit(losses, 10_000, kind="losses", seed=1)
    xi, sigma, weight = pareto_grid(losses[losses > 10] - 10, lambda *_: 0, (0, 2), (3, 14))
    var = 10 + sigma / xi * ((109 / 2167 / 0.01) ** xi - 1)
    posterior = fit.draws.posterior
    for draws, grid, known, digit in (
        (posterior["xi"], xi, 0.544, 1e-3),
        (posterior["sigma"], sigma, 6.94, 1e-2),
        (fit.risk_draws(0.99), var, 27.96, 1e-2),
        (posterior["xi"] >= 1, xi >= 1, 0.005, 1e-3),
    ):
        assert np.sum(weight * grid) == pytest.approx(known, abs=digit)
        assert_same_mean(draws, np.sum(weight * grid))


def test_infinite_es_is_reported_under_the_weak_prior_and_cut_off_by_default():
    losses = stats.pareto.rvs(1.2, size=400, random_state=1)
    weak = vz.GPDTail(None).fit(losses, kind="losses", seed=1)
    table, chance = weak.risk(0.99), np.mean(weak.draws["xi"] >= 1)
    es = table.loc["ES", 0.99]
    assert es["predictive"] == es["mean"] == np.inf
    assert np.isfinite(es[["median", "lower"]]).all()
    assert any(f"{chance:.2%}" in note for note in table.attrs["notes"])
    default = vz.GPDTail().fit(losses, kind="losses", seed=1)
    assert np.isfinite(default.expected_shortfall())
    assert codes(default.notes)[0] == "infinite-mean"


def test_a_normal_baseline_conflicts_with_real_returns(sp500):
    for model in vz.GPDTail("normal"), vz.GPDTail.paper():
        with warns("prior-conflict"):
            model.fit(sp500, 100, seed=1)
    assert notes(vz.GPDTail(), sp500, "returns") == ""


def test_a_right_baseline_rarely_conflicts():
    samples = np.random.default_rng(0).normal(size=(60, 300))
    found = [vz.GPDTail("normal").findings(None, observe(x)) for x in samples]
    assert sum(map(bool, found)) <= 3


def test_ties_caps_and_few_exceedances_are_noted():
    assert "are tied at the threshold 60" in notes(vz.GPDTail(threshold=60), CLAIMS.round(-1))
    assert "all equal 90" in notes(vz.GPDTail(), CLAIMS.clip(max=90))
    assert "Only 5 losses exceed" in notes(vz.GPDTail(), CLAIMS[:50])


def test_a_level_below_the_threshold_works_and_says_so(fit):
    with warns("level-in-body", "80% level lies below the threshold"):
        var = fit.value_at_risk(0.8)
    assert np.mean(fit.model.split(fit.data).losses > var) == pytest.approx(0.2, abs=0.02)


@pytest.mark.parametrize(
    ("model", "values", "message"),
    [
        (vz.GPDTail(threshold=1e4), CLAIMS, "0 of 500 losses lie above.*data's units"),
        (vz.GPDTail(), CLAIMS[:15], "Too few exceedances: 2 of 15.*Raise tail_fraction"),
        (vz.GPDTail(), CLAIMS.clip(max=30), "Too few exceedances.*tied at it"),
        (vz.GPDTail(threshold=0.01), CLAIMS, "Set a higher threshold"),
        (vz.GPDTail(xi_sd=0.1), CLAIMS, "Name a baseline"),
    ],
)
def test_data_that_does_not_suit_the_settings_is_refused(model, values, message):
    with pytest.raises(vz.InputError, match=message):
        model.fit(values, kind="losses")


@pytest.mark.parametrize(
    "setting",
    [
        {"baseline": "t"},
        {"tail_fraction": 10},
        {"threshold": -0.02},
        {"xi_sd": 0},
        {"fixed_rate": 1},
    ],
)
def test_bad_settings_are_refused(setting):
    with pytest.raises(vz.InputError, match=next(iter(setting))):
        vz.GPDTail(**setting)


def test_risk_follows_the_scale_of_the_data_on_any_number_of_cores(fit):
    scaled = fit.model.fit(100 * fit.data.values, kind=fit.data.kind, seed=1, cores=1)
    assert scaled.expected_shortfall() == pytest.approx(100 * fit.expected_shortfall(), rel=1e-6)


def test_returns_and_their_negatives_as_losses_agree():
    model = vz.GPDTail(None, threshold=0.015)
    first, second = model.fit(RETURNS, seed=1), model.fit(-RETURNS, kind="losses", seed=1)
    pd.testing.assert_frame_equal(first.risk(), pd.DataFrame(second.risk()))


def test_a_saved_fit_comes_back(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = vz.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.risk(), fit.risk())
    assert loaded.threshold == fit.threshold


def test_replicates_resemble_the_whole_sample(fit):
    copies = fit.model.replicate(fit.draws.thinned(200), fit.data, np.random.default_rng(0))
    shares = [0.01, 0.05, 0.3, 0.5, 0.7, 0.95, 0.99]
    below = np.quantile(copies, shares, axis=1) < np.quantile(fit.data.values, shares)[:, None]
    assert (np.abs(below.mean(axis=1) - 0.5) < 0.45).all()


def test_two_days_of_returns_match_pairs_of_observed_days():
    fit = vz.GPDTail().fit(RETURNS, 50, chains=2, seed=1)
    pairs = -np.quantile(RETURNS[:, None] + RETURNS, 0.05)
    assert fit.value_at_risk(0.95, horizon=2) == pytest.approx(pairs, rel=0.05)


def test_the_density_is_nearly_as_good_as_the_true_one_on_new_data():
    fit = vz.GPDTail().fit(student_returns(1000), 100, chains=2, seed=1)
    new = student_returns(5000, seed=1)
    lost = stats.t.logpdf(new, 4, scale=0.01) - fit.distribution.pooled().logpdf(new)[0]
    # A right model with 12 parameters loses 12 / 2n = 0.006 on average.
    assert 0 < lost.mean() < 0.02


def test_importance_sampled_loo_agrees_with_refits():
    """Refits move the threshold, the knots and the prior, which importance sampling holds."""
    model, values = vz.GPDTail(), student_returns(150, seed=5)
    each = model.fit(values, seed=1).distribution.logpdf(values)
    sampled = np.log(len(each)) - logsumexp(-each, axis=0)
    refitted = []
    for i, value in enumerate(values):
        rest = observe(np.delete(values, i))
        draws = Draws.of(model.sample(rest, Sampling(500, 50, 1, seed=i)))
        refitted.append(model.distribution(draws, rest).pooled().logpdf(value)[0])
    in_sample = np.sum(logsumexp(each, axis=0) - np.log(len(each)))
    assert abs(sampled.sum() - np.sum(refitted)) < 0.5 * (in_sample - np.sum(refitted))
