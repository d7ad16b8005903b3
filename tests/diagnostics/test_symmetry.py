import numpy as np
import pytest

import varzoo as vz
from tests.helpers import student_returns

pytestmark = pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")


def test_a_symmetric_model_says_when_the_data_is_skewed():
    skewed = -0.01 * (np.random.default_rng(0).gamma(4, size=1000) - 4)
    assert "side of losses" in has_skew_note(vz.VariancePPM(), skewed)[0]
    assert "side of losses" in has_skew_note(vz.Normal(), -skewed, kind="losses")[0]
    assert "side of gains" in has_skew_note(vz.Normal(), -skewed)[0]
    assert len(has_skew_note(vz.Stacked([vz.Normal(), vz.GPDTail()], [1, 1]), skewed)) == 1
    assert not has_skew_note(vz.DPMixture(), skewed)


def test_symmetric_fat_tails_are_seldom_called_skewed():
    alarms = [has_skew_note(vz.Normal(), student_returns(500, seed, nu=3)) for seed in range(200)]
    assert sum(map(bool, alarms)) <= 3


def has_skew_note(model, values, **options):
    fit = model.fit(values, draws=10, tune=10, chains=1, seed=1, **options)
    return [note for note in fit.notes if note.code == "skew-not-modelled"]
