"""What a model is said to read comes from what it declares and does, never from its name."""

from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import varzoo as vz
from tests.helpers import codes, student_returns

pytestmark = pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")

DAYS = pd.bdate_range("2021-01-04", periods=120)
RETURNS = pd.Series(student_returns(120), DAYS)
GIVEN = {
    "signals": pd.DataFrame({"vix": 15.0 + np.arange(120) % 7}, DAYS),
    "events": pd.DataFrame({"date": DAYS[[20, 80]], "when": "before", "kind": "FOMC"}),
}
BRIEF = {"draws": 20, "tune": 20, "chains": 1, "seed": 1}


def said_to_read(model):
    fit = model.fit(RETURNS, **GIVEN, **BRIEF)
    found = set() if "events-not-used" in codes(fit.notes) else {"events"}
    return found | ({"signals"} if "signals: vix" in fit.headline() else set())


@pytest.mark.parametrize(
    ("model", "reads"),
    [
        (vz.Normal(), set()),
        (vz.Filtered(vz.Normal(), "har"), {"signals", "events"}),
        (vz.Filtered(vz.Normal(), "gjr"), set()),
        (vz.StochasticVolatility(), {"signals"}),
        (vz.Filtered(vz.StochasticVolatility(), "ewma"), {"signals"}),
        (vz.Stacked([vz.Normal(), vz.Filtered(volatility="har")], [1, 1]), {"signals", "events"}),
        (vz.Portfolio(vz.TCopula(vz.Filtered(volatility="har"))), {"signals", "events"}),
    ],
)
def test_a_model_declares_what_it_and_the_models_within_it_read(model, reads):
    assert model.reads == reads


def test_a_label_changes_nothing():
    renamed = type("Mine", (vz.Filtered,), {"label": "Mine"})
    posing = type("Posing", (vz.Normal,), {"label": "HAR-filtered Normal"})
    assert said_to_read(renamed(vz.Normal(), "har")) == {"signals", "events"}
    assert said_to_read(posing()) == set()


@dataclass(frozen=True)
class Own(vz.Model):
    """Looks at `wanted` through a library's function, which no reading of its code would show."""

    wanted: str = "values"

    def sample(self, data, sampling):
        sigma = sampling.rng("own").uniform(0.01, 0.02, sampling.shape)
        return {"posterior": xr.Dataset({"sigma": (("chain", "draw"), sigma)})}

    def distribution(self, draws, data):
        len(attrgetter(self.wanted)(replace(data).rows(slice(-5, None))))
        return vz.distributions.Normal(0 * draws["sigma"], draws["sigma"])


@pytest.mark.parametrize("wrap", [lambda own: own, lambda own: vz.Filtered(own, "ewma")])
@pytest.mark.parametrize("wanted", ["values", "signals", "events"])
def test_a_users_model_is_seen_to_read_what_it_does(wrap, wanted):
    assert said_to_read(wrap(Own(wanted))) == {wanted} - {"values"}


def test_a_users_model_may_declare_what_it_reads():
    declared = type("Declared", (Own,), {"reads": {"events"}})
    assert said_to_read(declared()) == said_to_read(declared("signals")) == {"events"}


def test_passing_the_data_on_is_not_reading_it():
    class Passing(vz.Filtered):
        def distribution(self, draws, data):
            return super().distribution(draws, data)

    assert said_to_read(Passing(vz.NormalML(), "ewma")) == set()


def test_what_a_users_sampler_reads_counts():
    class Sampler(Own):
        def sample(self, data, sampling):
            data.events.sum()
            return super().sample(data, sampling)

    assert said_to_read(Sampler()) == {"events"}
