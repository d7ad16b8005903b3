from dataclasses import dataclass

import numpy as np
import pytest

from varzoo.inference.sampling import Sampling
from varzoo.inference.stopping import StoppingRule, run_until_mixed
from varzoo.risk.families import Normal


@dataclass
class Clock:
    """Each draw is the number of sweeps that its chain has made."""

    thin: int
    block = 3

    def start(self, rng, previous):
        return [0 if previous is None else previous["sweeps"]]

    def advance(self, state, rng, draws, tuning):
        sweeps = state[0] + self.thin * np.arange(1, draws + 1)
        state[0] = sweeps[-1]
        return {"sweeps": sweeps}


@pytest.mark.parametrize("draws", [8, 9, 10])
@pytest.mark.parametrize(("wanted", "thin"), [(1, 2), (4, 4), (8, 8), (64, 32)])
def test_chains_that_are_carried_on_are_evenly_thinned(draws, wanted, thin):
    def mixed(arrays):
        return np.diff(arrays["sweeps"]).min() >= wanted

    sweeps = run_until_mixed(Clock, Sampling(draws, 5, 2), "", mixed)["sweeps"]
    assert sweeps.shape == (2, draws)
    assert (np.diff(sweeps) == thin).all()
    assert sweeps.min() > 5


def chains(draws, held_for):
    """Four chains whose values stay put for so many draws, which divides their ESS by that."""
    values = np.random.default_rng(0).standard_normal((4, draws // held_for))
    return values.repeat(held_for, axis=1)


def is_met(risk, parameter=1, draws=1000, rows=1000, **sampling):
    scale = np.exp(0.1 * chains(draws, risk))
    law = Normal(np.zeros(scale.size), np.ones(scale.size))
    rule = StoppingRule(Sampling(draws, **sampling), rows)
    return rule.is_met(law, scale, [chains(draws, parameter)])


@pytest.mark.parametrize("draws", [250, 1000])
def test_a_run_of_any_length_needs_the_same_share_of_effective_draws(draws):
    assert is_met(risk=2, draws=draws)
    assert not is_met(risk=5, draws=draws)


def test_a_backtests_window_needs_fewer():
    assert is_met(risk=5, parameter=125, forecast_only=True)
    assert not is_met(risk=125, forecast_only=True)


@pytest.mark.parametrize(
    ("rows", "risk_only", "waits"),
    [(1250, True, True), (1251, True, False), (3000, False, True), (3001, False, False)],
)
def test_parameters_are_waited_for_except_on_a_long_series(rows, risk_only, waits):
    assert is_met(risk=1, parameter=125, rows=rows, risk_only=risk_only) != waits
