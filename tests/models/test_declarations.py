"""For every declared model of the zoo, PyMC and varzoo say the same."""

from functools import cache

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
import xarray as xr

import varzoo as vz
from tests.helpers import assert_same_mean, codes, student_returns, warns
from varzoo.contract.capabilities import declaration_of
from varzoo.models.registry import ZOO, class_named

pytestmark = pytest.mark.filterwarnings("ignore")

SMALLER = {"dp-mixture": {"components": 4}, "gpd-tail": {"tail_fraction": 0.25}}
MODELS = {name: class_named(name)(**SMALLER.get(name, {})) for name in ZOO} | {
    "baseline": vz.Baseline("student-t"),
    "har": vz.Filtered(vz.DPMixture(components=3), "har"),
}
DECLARED = [k for k, m in MODELS.items() if m.bayesian and not declaration_of(m).undeclared()]
DECLARED.remove("t-copula")  # slow to compile, and held to its declaration in panel/

DAYS = pd.bdate_range("2020-01-01", periods=80)
RETURNS = pd.Series(student_returns(80, seed=3) * np.repeat([1, 4], 40), DAYS)
PANEL = pd.DataFrame({k: student_returns(80, seed) for seed, k in enumerate("abc")}, DAYS)
QUIET = {"progressbar": False, "random_seed": 1}


@pytest.fixture(autouse=True)
def no_c_compiler():
    """PyTensor would run it on inner graphs, for longer than the tests take."""
    with pytensor.config.change_flags(cxx=""):
        yield


def sample(declared, steps=None, draws=500):
    route = {"step": steps} if steps else {"target_accept": 0.9}
    options = {"tune": 400, "chains": 2, "cores": 1, "compute_convergence_checks": False}
    return pm.sample(draws, model=declared, quiet=True, **options, **route, **QUIET)


@pytest.mark.parametrize("name", DECLARED)
@pytest.mark.slow
def test_pymc_and_varzoo_agree(name, tmp_path):
    model = MODELS[name]
    returns = PANEL if model.panel else RETURNS
    fit, declared = model.fit(returns, 1000, 400, 2, seed=1, cores=1), model.build(returns)

    # NUTS's draws differ from machine to machine, so they need a wide margin over the floor.
    draws = {"har": 6000, "sv": 1500}.get(name, 1000)  # PyMC explores those two slowly
    with declared:
        adopted = model.from_posterior(sample(declared, model.steps(declared), draws), returns)
    assert type(adopted) is type(fit)
    for level in 0.6, 0.95:
        pair = (f.asset("a") if model.panel else f for f in (fit, adopted))
        assert_same_mean(*(f.risk_draws(level) for f in pair), f"VaR {level}")
    adopted.save(tmp_path / "fit.nc")
    assert vz.load(tmp_path / "fit.nc").risk().equals(adopted.risk())

    if "y" not in declared.named_vars:  # it observes summaries of the days, and not the days
        return
    tree, options = fit.idata.copy(), {"model": declared, "backend": "FAST_COMPILE"}
    theirs = pm.compute_log_likelihood(tree, progressbar=False, **options)["log_likelihood"]["y"]
    ours = fit.log_likelihood()["log_likelihood"]["y"]
    np.testing.assert_allclose(ours, theirs, atol=1e-6)

    theirs = pm.sample_posterior_predictive(tree, **options, **QUIET)["posterior_predictive"]["y"]
    ours = fit.posterior_predictive()["posterior_predictive"]["y"]
    for days in slice(40), slice(40, None):
        for edge in -0.05, -0.01, 0.02:
            below = [(y[:, :, days] < edge).mean("time") for y in (ours, theirs)]
            assert_same_mean(below[0] - below[1].values, 0.0, f"P(y < {edge})")


@cache
def sampled():
    return sample(vz.Normal().build(RETURNS), draws=100)


def without(tree, group, name=None):
    groups = {key: node.to_dataset() for key, node in tree.children.items()}
    kept = groups.pop(group)
    return xr.DataTree.from_dict(groups | ({group: kept.drop_vars(name)} if name else {}))


@pytest.mark.parametrize(
    ("model", "alter", "returns", "message"),
    [
        (vz.Normal(), lambda t: t, RETURNS[::-1].to_numpy(), "other data"),
        (vz.Normal(), lambda t: t, 100 * RETURNS, "other data"),
        (vz.Normal(), lambda t: t, RETURNS[1:], "other data"),
        (vz.Normal(), lambda t: without(t, "posterior", "mu"), RETURNS, "lack 'mu'"),
        (vz.Normal(), lambda t: without(t, "observed_data"), RETURNS, "observed_data"),
        (vz.Normal(), lambda t: t["posterior"], RETURNS, "all that pm.sample returns"),
        (vz.StudentT(), lambda t: t, RETURNS, "lack 'scale'"),
        (vz.Stacked([vz.Normal()], [1]), lambda t: t, RETURNS, "fitted alone"),
    ],
)
@pytest.mark.slow
def test_draws_of_something_else_are_refused(model, alter, returns, message):
    with pytest.raises(vz.InputError, match=message):
        model.from_posterior(alter(sampled()), returns)


def test_draws_under_other_settings_are_refused():
    for sampled, asked in [
        (vz.DPMixture(components=4), vz.DPMixture(components=5)),
        (vz.GPDTail(tail_fraction=0.25), vz.GPDTail(tail_fraction=0.24 - 1 / 80)),
    ]:
        with pytest.raises(vz.InputError, match="settings that were sampled"):
            asked.from_posterior(sampled.fit(RETURNS, 10, 10, seed=1).idata, RETURNS)


@pytest.mark.parametrize("fix", [pm.do, pm.observe])
@pytest.mark.slow
def test_a_variable_fixed_by_hand_keeps_its_value(fix):
    tree = sample(fix(vz.Normal().build(RETURNS), {"mu": 0.01}), draws=100)
    fit = vz.Normal().from_posterior(tree, RETURNS)
    assert fit.moments().loc["mean", ["hdi_lower", "hdi_upper"]].tolist() == [0.01, 0.01]
    with warns("changes-not-kept"):
        fit.log_prior()
    notes = vz.compare({"fixed": fit, "free": vz.Normal().fit(RETURNS)}, method="lfo").attrs[
        "notes"
    ]
    assert codes(notes).count("changes-not-kept") == 1
