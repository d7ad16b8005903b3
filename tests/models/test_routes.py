"""The fast routes and NUTS on the declared models give the same posterior."""

from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy import stats

import varzoo as vz
from tests.helpers import assert_same_mean, student_returns
from varzoo.inference import nuts
from varzoo.inference.sampling import Sampling


@pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")
@pytest.mark.parametrize(
    ("model", "scalars"),
    [(vz.DPMixture(components=5), ["alpha", "log_lik"]), (vz.Normal(), ["mu", "sigma"])],
    ids=["dp", "normal"],
)
@pytest.mark.slow
def test_both_routes_agree(model, scalars):
    returns = student_returns(80, seed=3)
    fast = model.fit(returns, draws=4000, seed=1)
    slow = model.fit(returns, draws=2000, chains=2, seed=1, sampler="pymc")
    assert {k: v.dims for k, v in fast.idata.posterior.items()} == {
        k: v.dims for k, v in slow.idata.posterior.items()
    }
    for name in scalars:
        assert_same_mean(fast.idata.posterior[name], slow.idata.posterior[name], name)
    for level in 0.95, 0.99:
        for measure in "VaR", "ES":
            draws = (fit.risk_draws(level, measure) for fit in (fast, slow))
            assert_same_mean(*draws, f"{measure} {level}")


@pytest.mark.slow
def test_student_t_matches_quadrature():
    y = student_returns(60, seed=2)
    m, s = y.mean(), y.std(ddof=1)
    mu, log_scale, log_excess = np.meshgrid(
        m + s * np.linspace(-0.7, 0.7, 41),
        np.log(s) + np.linspace(-1.2, 0.6, 41),
        np.linspace(-5, 5.5, 61),
        sparse=True,
    )
    nu, scale = 2 + np.exp(log_excess), np.exp(log_scale)
    log_mass = sum(stats.t.logpdf(value, nu, mu, scale) for value in y)
    log_mass += stats.norm.logpdf(mu, m, s) + stats.norm.logpdf(log_scale, np.log(s))
    log_mass += stats.gamma.logpdf(nu - 2, 2, scale=10) + log_excess
    mass = np.exp(log_mass - log_mass.max())
    mass /= mass.sum()
    fit = vz.StudentT().fit(y, draws=3000, seed=1)
    assert_same_mean(fit.idata.posterior["nu"], np.sum(mass * nu), "nu")
    assert_same_mean(fit.risk_draws(0.99), -np.sum(mass * stats.t.ppf(0.01, nu, mu, scale)), "VaR")


@pytest.mark.slow
def test_reused_code_samples_the_new_data_and_forgets_the_old(sp500):
    first = vz.StudentT().fit(sp500, seed=1)
    compiled = len(nuts._compiled)
    in_percent = vz.StudentT().fit(100 * sp500, seed=2)
    vz.StudentT().fit(sp500[:300], seed=1)
    again = vz.StudentT().fit(sp500, seed=1, cores=1)
    assert len(nuts._compiled) == compiled
    assert_same_mean(in_percent.risk_draws() / 100, first.risk_draws())
    assert again.risk().equals(first.risk())
    assert first.diagnose().ok


@dataclass(frozen=True)
class Baked(vz.Normal):
    """Its data is a constant of the graph, which compiled code cannot swap."""

    def declare(self, data):
        with pm.Model() as model:
            pm.Normal("y", pm.Normal("mu", 0, 10), 1, observed=data.values)
        return model


def test_data_outside_pm_data_is_part_of_the_structure():
    def key(values):
        model = Baked().build(values)
        return nuts._structure(model, [model.logp()])

    y = student_returns(2000)
    changed = y.copy()
    changed[1000] += 1e-9
    assert key(y) == key(y.copy()) != key(changed)


@pytest.mark.parametrize(
    "model", [vz.DPMixture(), vz.StudentT(), vz.Filtered(volatility="har")], ids=repr
)
@pytest.mark.slow
def test_stale_prices_get_the_right_answer_and_a_warning(model):
    """With 60% of days still, the 1% quantile is the 2.5% one of the days that move.

    A model that left the still days out would be 31% higher. A filter is judged on a usual day.
    """
    moving = 0.01 * stats.t.ppf((np.arange(400) + 0.5) / 400, 5)
    stale = np.random.default_rng(0).permutation(np.append(moving, np.zeros(600)))
    with pytest.warns(vz.VarzooWarning, match="exactly zero"):
        fit = model.fit(stale, draws=500, seed=1)
    today = fit.drivers().loc["total", "factor"] if hasattr(fit, "drivers") else 1
    assert fit.value_at_risk(0.99) / today == pytest.approx(0.01 * stats.t.isf(0.025, 5), rel=0.1)
    near_zero = np.diff(fit.distribution.cdf([-0.002, 0.002])).mean()
    assert near_zero == pytest.approx(np.mean(np.abs(stale) < 0.002), abs=0.05)


def test_a_garch_filter_says_that_stale_prices_mislead_it(sp500):
    stale = sp500.where(np.random.default_rng(0).random(1000) > 0.6, 0.0)
    with pytest.warns(vz.VarzooWarning) as heard:
        vz.Filtered(vz.Normal()).fit(stale, draws=50, seed=1)
    assert any("mislead the GJR filter" in str(note.message) for note in heard)


def test_the_truncation_follows_the_tolerance():
    alpha = stats.gamma(2, scale=0.5)
    for tolerance in 1e-2, 1e-5:
        size = vz.DPMixture(alpha_rate=2, tolerance=tolerance).truncation
        last = [alpha.expect(lambda a, h=h: (a / (1 + a)) ** (h - 1)) for h in (size, size - 1)]
        assert last[0] < tolerance < last[1]


def test_a_heavy_last_stick_is_reported(sp500):
    with pytest.warns(vz.VarzooWarning, match="Raise components"):
        assert not vz.DPMixture(components=2).fit(sp500, draws=200, seed=1).diagnose().ok


def test_data_held_by_a_users_own_operation_is_part_of_the_structure():
    def declare(y):
        @pytensor.wrap_py([pt.dscalar], [pt.dscalar])
        def log_likelihood(mu):
            return np.asarray(-0.5 * np.sum((y - mu) ** 2))

        with pm.Model() as model:
            pm.Potential("y", log_likelihood(pm.Normal("mu")))
        return model, [model.logp()]

    first, second = declare(np.zeros(3)), declare(np.ones(3))
    assert nuts._structure(*first) == nuts._structure(*first) != nuts._structure(*second)


def test_chains_padded_after_an_interrupt_are_not_a_fit():
    with pm.Model() as model:
        pm.Normal("mu")
    padded = xr.Dataset({"mu": (("chain", "draw"), [[0, 1, 2, 3], [0, 1, np.nan, np.nan]])})
    with pytest.raises(KeyboardInterrupt):
        nuts._groups(xr.DataTree.from_dict({"posterior": padded}), model, Sampling(4, 0, 2))


def test_scans_that_differ_only_inside_their_step_share_no_compiled_code():
    def digest(step, lags):
        a, b, start = pt.dscalar("a"), pt.dscalar("b"), pt.dvector("start")
        outputs = [{"initial": start, "taps": lags}]
        path = pytensor.scan(step, None, outputs, [a, b], n_steps=5, return_updates=False)
        return nuts.graph_digest([path])

    def step(older, newer, a, b):
        return a * older + b * newer

    def swapped(older, newer, a, b):
        return b * older + a * newer

    assert digest(step, [-3, -1]) == digest(step, [-3, -1])
    assert digest(step, [-3, -1]) not in (digest(swapped, [-3, -1]), digest(step, [-3, -2]))
