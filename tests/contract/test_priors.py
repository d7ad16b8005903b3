"""A replaced prior goes wherever the model goes, or is refused with the reason."""

import json
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import varzoo as vz
from tests.helpers import assert_same_mean, codes, student_returns
from varzoo.contract.settings import to_settings
from varzoo.loading import from_settings

pytestmark = pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")
QUIET = {"seed": 1, "progress": False, "cores": 1}
Y = student_returns(300, seed=3)
WIDE = {"sigma": vz.Prior("LogNormal", mu=np.log(0.05), sigma=0.01)}
"""Nearly four times the spread of `Y`, and too firm for it to overrule."""


@pytest.fixture(scope="module")
def fit():
    return vz.Normal(priors=WIDE).fit(Y, **QUIET)


def through_a_file(model):
    return from_settings(json.loads(json.dumps(to_settings(model))))


def test_the_printed_fit_states_the_prior(fit):
    assert "LogNormal" in str(fit)
    assert "LogNormal" not in str(vz.Normal().fit(Y, **QUIET))


def test_prior_draws_come_from_it(fit):
    assert_same_mean(np.log(fit.prior(1000).prior["sigma"].values), np.log(0.05))


def test_power_scaling_sees_it(fit):
    tree = fit.to_arviz()
    expected = stats.lognorm.logpdf(tree.posterior["sigma"], 0.01, scale=0.05)
    assert tree.log_prior["sigma"].values == pytest.approx(expected)


def test_a_saved_fit_keeps_it(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = vz.load(tmp_path / "fit.nc")
    assert loaded.model.priors == WIDE
    assert loaded.risk().equals(fit.risk())


@pytest.mark.slow
@pytest.mark.parametrize("cores", [1, 2])
def test_every_refit_of_a_backtest_uses_it_and_a_checkpoint_knows_it(cores, tmp_path):
    options = {"window": 200, "refit_every": 50, "levels": 0.99, "checkpoint": tmp_path / "c"}
    options |= QUIET | {"cores": cores}
    run = vz.backtest(vz.Normal(priors=WIDE), Y, **options)
    assert run.forecasts["VaR_0.99"].to_numpy() == pytest.approx(0.05 * 2.326, rel=0.1)
    with pytest.raises(vz.InputError, match="checkpoint"):
        vz.backtest(vz.Normal(), Y, **options)


@pytest.mark.parametrize(
    "prior",
    [
        vz.Prior("Normal", mu=np.float64(0.5), sigma=2),
        vz.Prior("Normal", mu=np.array([0.1, 0.2]), sigma=1.0),
        vz.Prior("Normal", mu=0, sigma=vz.Prior("HalfNormal", sigma=1), centered=False),
        vz.Prior("Normal", mu=0, sigma=1, transform="exp", dims="atom"),
    ],
    ids=str,
)
def test_each_form_of_prior_is_saved_as_plain_data(prior):
    model = vz.Filtered(vz.DPMixture(priors={"mu": prior}), "har")
    assert through_a_file(model) == model


@pytest.mark.parametrize("change", [{"dist": "sample"}, {"transform": "eye"}])
def test_a_file_cannot_name_a_function_to_call(change):
    saved = to_settings(vz.Normal(priors=WIDE))
    saved["settings"]["priors"]["priors"]["sigma"] |= change
    with pytest.raises(vz.InputError):
        from_settings(saved)


def test_changing_the_dict_or_the_prior_afterwards_does_not_change_the_model():
    priors = {"mu": vz.Prior("Normal", mu=0, sigma=1)}
    model = vz.Normal(priors=priors)
    priors["mu"].parameters["mu"] = 5
    priors["sigma"] = WIDE["sigma"]
    model.priors["mu"].parameters["mu"] = 7
    assert model.priors == {"mu": vz.Prior("Normal", mu=0, sigma=1)}
    assert replace(model, nu0=3) != vz.Normal(nu0=3) == vz.Normal(nu0=3, priors={})


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"nuu": vz.Prior("Gamma", alpha=9, beta=1)}, "choices are .*'mu'.*'scale'.*'nu'"),
        ({"scale": vz.Prior("Normal", mu=0, sigma=1)}, r"outside the range.*'scale' \(above 0\)"),
        ({"nu": vz.Prior("Exponential", lam=1)}, r"outside the range.*'nu' \(above 2\)"),
        ({"nu": vz.Prior("Poisson", mu=30)}, "continuous"),
        ({"mu": vz.Prior("Normal", mu=0, sigma=-1)}, "cannot be the prior"),
        ({"mu": vz.Prior("Normal", mu=[0, 1], sigma=1)}, "cannot be the prior"),
        (dict.fromkeys(["nu", "nu_minus_2"], vz.Prior("Gamma", alpha=9, beta=1)), "Give one"),
        ({"mu": 0.1}, "dict of Prior"),
    ],
)
def test_a_prior_that_cannot_serve_is_refused(priors, message):
    with pytest.raises(vz.InputError, match=message):
        vz.StudentT(priors=priors).fit(Y, **QUIET)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (vz.Historical(priors=WIDE), "not Bayesian"),
        (vz.Filtered(vz.NormalML(priors=WIDE)), "not Bayesian"),
        (vz.Filtered(vz.Normal(), "gjr", priors=WIDE), "the model inside"),
        (vz.Stacked([vz.Normal()], [1], priors=WIDE), "the model inside"),
        (vz.Filtered(vz.Normal(priors=WIDE), "har", priors=WIDE), "twice"),
        (vz.ChangePointPPM(priors={"block_variance": WIDE["sigma"]}), "settings|no prior"),
        (vz.StochasticVolatility(priors={"h": WIDE["sigma"]}), "no prior on 'h'"),
    ],
    ids=lambda each: getattr(each, "label", ""),
)
def test_a_model_that_could_not_honour_it_refuses(model, message):
    with pytest.raises(vz.InputError, match=message):
        model.fit(Y, **QUIET)


@dataclass(frozen=True)
class Centred(vz.Model):
    def declare(self, data):
        with pm.Model(coords={"time": data.index}) as model:
            spread = pm.HalfNormal("spread", data.scale**2)
            pm.Normal("y", 0, spread**0.5, observed=data.values, dims="time")
        return model

    def distribution(self, draws, data):
        return vz.distributions.Normal(0 * draws["spread"], draws["spread"] ** 0.5)


def test_a_users_model_takes_priors_with_no_further_code():
    """An inverse gamma is conjugate for a variance."""
    model = Centred(priors={"spread": vz.Prior("InverseGamma", alpha=200, beta=0.2)})
    exact = (0.2 + Y @ Y / 2) / (200 + len(Y) / 2 - 1)
    assert_same_mean(model.fit(Y, **QUIET).idata.posterior["spread"].values, exact)


def test_a_users_class_keeps_its_own_use_of_the_name():
    @dataclass(frozen=True)
    class WithMethod(vz.Normal):
        def priors(self):
            return "mine"

    @dataclass(frozen=True)
    class WithSetting(vz.Normal):
        priors: tuple = (1, 2)

    assert WithMethod().priors() == "mine"
    assert WithSetting(priors=(3, 4)).priors == (3, 4)
    for model in (WithMethod(), WithSetting()):
        assert model.fit(Y, **QUIET).risk().equals(vz.Normal().fit(Y, **QUIET).risk())


@pytest.mark.parametrize("inner", [vz.Normal, vz.DPMixture])
@pytest.mark.parametrize(("stated", "used"), [({}, 16), ({"kappa0": 0.1}, 0.1), ({"kappa0": 2}, 2)])
def test_a_stated_kappa0_is_kept_under_har_and_in_a_file(inner, stated, used):
    model = vz.Filtered(inner(**stated), "har")
    for each in (model, through_a_file(model)):
        declared = each.build(Y)
        variance = np.ones(declared["variance"].shape.eval())
        mu = pm.do(declared, {"variance": variance})["mu"]
        at_zero = pm.logp(mu, 0 * variance).eval(mode="FAST_COMPILE")
        assert at_zero == pytest.approx(stats.norm.logpdf(0, 0, used**-0.5))


def test_a_models_repr_shows_priors_only_if_it_has_them():
    assert repr(vz.Normal()) == "Normal(kappa0=0.1, nu0=2.0)"
    assert "LogNormal" in repr(vz.Filtered(vz.Normal(priors=WIDE)))


def test_a_prior_in_the_wrong_units_is_noted():
    model = vz.Normal(priors={"sigma": vz.Prior("LogNormal", mu=np.log(Y.std()), sigma=0.1)})
    assert "prior-conflict" not in codes(model.fit(Y, **QUIET).notes)
    assert "prior-conflict" in codes(model.fit(100 * Y, unit="percent", **QUIET).notes)


def test_a_logit_normal_is_known_to_lie_between_0_and_1():
    with pytest.raises(vz.InputError, match=r"'phi' \(0 to 1\)"):
        vz.StochasticVolatility(priors={"phi": vz.Prior("Normal", mu=0.97, sigma=0.05)}).build(Y)
    model = vz.GPDTail(priors={"rate": vz.Prior("LogitNormal", mu=-1, sigma=0.001)})
    assert model.fit(Y, **QUIET).draws["rate"] == pytest.approx(1 / (1 + np.e), rel=0.01)


@pytest.mark.slow
def test_power_scaling_sees_a_prior_on_a_mixtures_components():
    model = vz.DPMixture(components=3, priors={"mu": vz.Prior("Normal", mu=0.01, sigma=5e-4)})
    fit = model.fit(Y[:60], draws=100, tune=100, chains=1, **QUIET)
    expected = stats.norm.logpdf(fit.draws["mu"], 0.01, 5e-4).sum(axis=1)
    assert fit.to_arviz().log_prior["mu"].values[0] == pytest.approx(expected)


@pytest.mark.slow
def test_the_formulas_of_empirical_bayes_refuse_it():
    panel = pd.DataFrame({k: student_returns(100, seed=n) for n, k in enumerate("abcd")})
    model = vz.EmpiricalBayes(priors={"mu": vz.Prior("Normal", mu=0, sigma=1e-4)})
    fit = model.fit(panel, draws=100, tune=100, chains=1, **QUIET)
    for call in (fit.intervals, fit.group_intervals, lambda: fit.learnt_prior):
        with pytest.raises(vz.InputError, match="not yours"):
            call()


def test_a_filter_says_that_a_prior_on_the_mean_leaves_the_drift_in():
    still = vz.Normal(priors={"mu": vz.Prior("Normal", mu=0, sigma=1e-6)})
    fit = vz.Filtered(still).fit(Y + 0.004, draws=200, **QUIET)
    assert fit.value_at_risk(0.500001) == pytest.approx(-Y.mean() - 0.004, abs=1e-5)
    assert "prior-on-residuals" in codes(fit.notes)


def test_a_class_with_slots_keeps_its_priors():
    @dataclass(frozen=True, slots=True)
    class Slotted(vz.Normal):
        pass

    declared = Slotted(priors=WIDE).build(Y)
    assert isinstance(declared["sigma"].owner.op, pm.LogNormal)
