import arviz as az
import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import varzoo as vz
from tests.helpers import student_returns, warns
from varzoo.data.observations import observe
from varzoo.diagnostics.comparing.scoring import leave_future_out, leave_one_out
from varzoo.inference.draws import Draws
from varzoo.inference.sampling import Sampling

pytestmark = pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")


def fits_to(returns):
    models = {"normal": vz.Normal(), "t": vz.Baseline("student-t"), "dp": vz.DPMixture(thin=3)}
    return {name: model.fit(returns, draws=300, seed=1) for name, model in models.items()}


@pytest.fixture(scope="module")
def fat():
    return fits_to(student_returns(600, nu=3))


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [vz.DPMixture(thin=2), vz.MeanPPM(thin=2), vz.VariancePPM(thin=2), vz.GPDTail(threshold=0.006)],
    ids=lambda model: model.label,
)
def test_psis_loo_agrees_with_refits(model):
    """The refits also redo the data-scaled prior, which PSIS holds fixed; hence the allowance."""
    y = student_returns(60, seed=1, nu=6)
    estimate = leave_one_out(model.fit(y, seed=1), None)
    exact = []
    for i, value in enumerate(y):
        rest = observe(np.delete(y, i))
        draws = Draws.of(model.sample(rest, Sampling(1000, 200, 1, i)))
        exact.append(model.distribution(draws, rest).pooled().logpdf(value).item())
    assert estimate.p > 1.5  # what scoring in sample would have got wrong
    assert abs(estimate.elpd - np.sum(exact)) < estimate.p / 2
    assert np.median(np.abs(estimate.elpd_i - exact)) < 0.03


def test_change_point_loo_agrees_with_enumeration():
    """A refit keeps the day's place in time, so it is a sum over every way to cut the series."""
    y = np.array([0.1, -0.2, 0.15, 2.0, -2.5, 1.8, 0.0, 0.3])
    model = vz.ChangePointPPM(p=0.2, m=0.0, lambda0=0.5, nu0=2.0, tau2=1.0)

    def log_evidence(seen):
        terms = []
        for code in range(2**7):
            cuts = [day for day in range(1, 8) if code >> (day - 1) & 1]
            blocks = [y[days][seen[days]] for days in np.split(np.arange(8), cuts)]
            laws = [
                (b, stats.multivariate_t(0 * b, 0.25 * (np.eye(len(b)) + 1), 4))
                for b in blocks
                if len(b)
            ]
            prior = len(cuts) * np.log(0.2) + (7 - len(cuts)) * np.log(0.8)
            terms.append(prior + sum(law.logpdf(block) for block, law in laws))
        return logsumexp(terms)

    exact = [log_evidence(np.ones(8, bool)) - log_evidence(np.arange(8) != i) for i in range(8)]
    estimate = leave_one_out(model.fit(y, draws=5000, seed=1), None)
    assert estimate.elpd_i.values == pytest.approx(exact, abs=0.03)


def test_the_table_is_arvizs_and_ranks_the_normal_last(fat):
    table = vz.compare(fat)
    theirs = az.compare({name: fit.log_likelihood() for name, fit in fat.items()}, round_to="none")
    assert list(table.index) == list(theirs.index)
    assert table.index[-1] == "normal"
    assert np.allclose(table[["elpd", "se", "dse"]], theirs[["elpd", "se", "dse"]], atol=0.3)
    assert "Clearly worse: normal" in table.attrs["verdict"]
    assert table.loc["dp", "VaR"] == fat["dp"].value_at_risk(0.99)


def test_normal_data_has_no_clear_winner():
    table = vz.compare(fits_to(np.random.default_rng(0).normal(size=600)))
    assert "no clear winner" in table.attrs["verdict"]


def test_censored_loo_matches_the_conjugate_answer():
    y = student_returns(200, nu=8)
    cutoff, fit = np.quantile(y, 0.1), vz.Normal(kappa0=1e-6, nu0=1e-6).fit(y, seed=1)
    exact = []
    for i, value in enumerate(y):
        rest = np.delete(y, i)
        law = stats.t(199, rest.mean(), rest.std() * np.sqrt(1 + 1 / 199))
        exact.append(law.logpdf(value) if value < cutoff else law.logsf(cutoff))
    assert leave_one_out(fit, cutoff).elpd == pytest.approx(np.sum(exact), abs=0.15)
    as_losses = fit.model.fit(-y, kind="losses", seed=2)
    assert leave_one_out(as_losses, -cutoff).elpd == pytest.approx(np.sum(exact), abs=0.15)


def test_leave_future_out_matches_the_conjugate_answer():
    y = student_returns(200, nu=8)
    exact = 0.0
    for origin in range(100, 200, 10):
        law = stats.t(origin, y[:origin].mean(), y[:origin].std() * np.sqrt(1 + 1 / origin))
        exact += law.logpdf(y[origin : origin + 10]).sum()
    fit = vz.Normal(kappa0=1e-6, nu0=1e-6).fit(y, seed=1)
    assert leave_future_out(fit, None, int).elpd == pytest.approx(exact, abs=0.3)


def test_a_filtered_model_is_scored_without_the_future(sp500):
    fits = [
        model.fit(sp500, draws=200, seed=1) for model in (vz.Normal(), vz.Filtered(vz.Normal()))
    ]
    with warns("future-left-out"):
        table = vz.compare(fits)
    assert (table.attrs["method"], table.index[0]) == ("lfo", "GJR-filtered Normal")
    with warns("loo-invalid"):
        assert vz.compare(fits, method="loo").attrs["method"] == "loo"


def test_a_stack_forecasts_like_any_fit(fat, tmp_path):
    weights = vz.compare(fat, tail=0.1)["weight"]
    stacked = vz.stack(fat, tail=0.1)
    var = stacked.value_at_risk(0.99)
    mixed = sum(w * fat[name].distribution.cdf(-var).mean() for name, w in weights.items())
    assert mixed == pytest.approx(0.01, rel=0.01)
    stacked.save(tmp_path / "stack.nc")
    assert vz.load(tmp_path / "stack.nc").value_at_risk(0.99) == var
    model = vz.Stacked([vz.Normal(), vz.Filtered(vz.Normal())], [1, 3])
    result = vz.backtest(
        model, student_returns(330), 300, horizon=(1, 2), draws=50, seed=1, cores=1
    )
    assert result.forecasts["VaR_0.99"].nunique() == 59


def test_what_cannot_be_compared_is_refused(fat):
    other = vz.Normal().fit(100 * student_returns(600, nu=3), seed=1)
    for fits, options, cause in [
        ([fat["normal"], other], {}, "different data"),
        ([other], {}, "at least two"),
        ([vz.Normal(), vz.Normal()], {}, "Expected a Fit"),
        (fat, {"tail": 0.95}, "share of worst losses"),
    ]:
        with pytest.raises(vz.InputError, match=cause):
            vz.compare(fits, **options)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_day_held_impossible_counts_against_a_model():
    y = np.random.default_rng(0).uniform(-0.01, 0.01, 1000)
    y[990] = -0.04
    fits = [model.fit(y, draws=200, seed=1) for model in (vz.GPDTail(), vz.Normal())]
    with warns("impossible-days", "GPDTail held 1 of the observations impossible"):
        table = vz.compare(fits, method="lfo")
    assert table.loc["GPDTail", "elpd_diff"] == -np.inf
    assert table.attrs["verdict"] == "Normal predicts clearly best."
    assert table.loc["Normal", "weight"] > 0


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_stacking_survives_a_day_whose_density_underflows():
    y = np.random.default_rng(0).normal(0, 0.01, 300)
    y[295] = -0.6
    fits = [model.fit(y, draws=200, seed=1) for model in (vz.NormalML(), vz.RiskMetrics(0.5))]
    table = vz.compare(fits, method="lfo")
    assert table["elpd"].max() < -745
    assert table.loc["NormalML", "weight"] > 0.8
