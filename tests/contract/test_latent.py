"""A user's hidden state: the particle filter, and the checks on what they wrote."""

from dataclasses import dataclass
from itertools import islice

import numpy as np
import pymc as pm
import pytest

import varzoo as vz
from tests.helpers import assert_same_mean, codes, warns
from varzoo.data.observations import observe
from varzoo.inference.draws import Draws, as_dataset

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")]
RNG = np.random.default_rng(0)
H = -4.5 + 0.1 * RNG.standard_normal(200).cumsum()
RETURNS = np.exp(H) * RNG.standard_normal(200)


@dataclass(frozen=True)
class LocalLevel(vz.LatentModel):
    def step(self, draws, state, rng):
        state = state + draws["s"] * rng.standard_normal(len(state))
        return state, vz.distributions.Normal(state, np.ones(len(state)))


def test_the_particle_filter_is_kalmans():
    posterior = as_dataset(
        {"s": np.full((1, 20_000), 0.5), "h": np.zeros((1, 20_000, 1))}, {"h": ["day"]}
    )
    draws, data = Draws.of({"posterior": posterior}), observe([1.0, -1, 2, 0.5, 1.5, -0.5])
    mean, variance = 0.0, 0.0
    for y, law in zip(data.values, LocalLevel().forecasts(draws, data, data), strict=True):
        variance += 0.25
        assert law.pooled().mean() == pytest.approx(mean, abs=0.04)
        assert law.pooled().variance() == pytest.approx(variance + 1, rel=0.03)
        mean, variance = mean + variance / (variance + 1) * (y - mean), variance / (variance + 1)
    days = LocalLevel().simulate(draws, data, 1, np.random.default_rng(1))
    assert_same_mean(next(islice(days, 3, None))[:, 0] ** 2, 2.0)


class RandomWalk:
    def declare(self, data):
        with pm.Model() as model:
            start = pm.Normal.dist(np.log(data.scale), 1)
            h = pm.GaussianRandomWalk("h", sigma=0.1, init_dist=start, shape=len(data))
            pm.Normal("y", 0, pm.math.exp(h), observed=data.values)
        return model


@dataclass(frozen=True)
class Gallery(RandomWalk, vz.Model):
    power: float = 1.0

    def distribution(self, draws, data):
        return vz.distributions.Normal(np.zeros(len(draws)), np.exp(self.power * draws["h"][:, -1]))


@dataclass(frozen=True)
class Stepping(RandomWalk, vz.LatentModel):
    def step(self, draws, state, rng):
        state = state + 0.1 * rng.standard_normal(len(state))
        return state, vz.distributions.Normal(0 * state, np.exp(state))


@pytest.fixture(scope="module")
def sampled():
    return Stepping().fit(RETURNS, 200, 200, 2, seed=1)


def refit(model, fit):
    return vz.Fit(model, fit.data, fit.groups, fit.sampling)


@pytest.mark.parametrize("power", [0.5, 0.95, 1.0])
def test_distribution_is_held_to_the_declaration(sampled, power):
    fit = refit(Gallery(power), sampled)
    for said in fit.notes, fit.check(draws=50).findings:
        assert any("not of the model that it declares" in k for k in said) == (power != 1)
        assert ("far-from-recent-moves" in codes(said)) == (power == 0.5)


def test_one_step_gives_horizons_and_backtests(sampled):
    assert "declaration-mismatch" not in codes(sampled.notes)
    assert 2.5 < sampled.value_at_risk(horizon=10) / sampled.value_at_risk() < 4
    options = {"horizon": (1, 2), "draws": 30, "tune": 60, "chains": 1, "cores": 1}
    result = vz.backtest(Stepping(), np.append(RETURNS, [0.2] * 5), 200, 5, seed=1, **options)
    var = result.select(horizon=1).forecasts["VaR_0.99"]
    assert var.iloc[-1] > 1.5 * var.iloc[0]


def test_a_step_of_the_wrong_size_is_caught(sampled):
    @dataclass(frozen=True)
    class Frozen(Stepping):
        def step(self, draws, state, rng):
            return state, vz.distributions.Normal(0 * state, np.exp(state))

    assert any("moves the state 0 times" in note for note in refit(Frozen(), sampled).notes)
    assert not any("moves the state" in note for note in sampled.notes)


def test_a_missing_method_is_refused_before_any_fit():
    @dataclass(frozen=True)
    class Unfitted(Gallery):
        def sample(self, data, sampling):
            pytest.fail("it was fitted")

    with pytest.raises(vz.InputError, match="LatentModel"):
        vz.backtest(Unfitted(), RETURNS, 150, cores=1)


def test_a_forecast_that_peeks_neither_holds_nor_wins():
    @dataclass(frozen=True)
    class Peeking(vz.Normal):
        def forecasts(self, draws, data, later):
            for value in later.values:
                yield vz.distributions.Normal(draws["mu"], 0.9 * draws["sigma"] + 0.1 * abs(value))

    result = vz.backtest([Peeking(), vz.Normal()], RETURNS, 100, 50, seed=1, cores=1)
    assert "looks ahead" in result.notes[0]
    assert "looks ahead" in result.verdict()
    assert result.grades().loc["Peeking", "grade"] == "fails"
    assert result.rank().index.tolist() == ["Normal"]


def test_a_parameter_whose_chains_disagree_is_named():
    fit = vz.StudentT().fit(
        RETURNS, 200, 200, 2, seed=1, target_accept=0.99, nuts={"max_treedepth": 3}
    )
    assert fit.groups["sample_stats"]["depth"].max() <= 3
    fit.groups["posterior"]["nu_minus_2"][0] += 50
    assert any(
        (k.code, k.subject) == ("chains-disagree", "nu_minus_2")
        for k in refit(fit.model, fit).risk(horizon=2).attrs["notes"]
    )
    with pytest.raises(vz.InputError, match="cannot take acceptance"):
        vz.StudentT().fit(RETURNS, nuts={"acceptance": 0.9})
    with warns("setting-not-used"):
        vz.Normal().fit(RETURNS, target_accept=0.95)
