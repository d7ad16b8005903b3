"""Files saved in format 1 open, whole, in every release. Never regenerate them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import varzoo as vz

FIXTURES = Path(__file__).parents[1] / "fixtures"
SAVED_VAR = json.loads((FIXTURES / "format-1.json").read_text())


@pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")
@pytest.mark.parametrize("name", SAVED_VAR)
def test_a_fit_gives_the_risk_it_gave_when_saved(name):
    fit = vz.load(FIXTURES / name)
    assert (len(fit.data), fit.seed) == (60, 1)
    table = fit.risk(0.95)
    # A portfolio is simulated anew, and NumPy may change what a seed draws.
    error = 4 * table["simulation_error"].iloc[0] if "simulation_error" in table else None
    assert table["predictive"].iloc[0] == pytest.approx(SAVED_VAR[name], abs=error)


def test_a_backtest_opens():
    result = vz.load(FIXTURES / "format-1-backtest.nc")
    assert (len(result.forecasts), result.tests(0.99).attrs["n"]) == (30, 30)


def test_a_checkpoint_resumes_with_nothing_left_to_do(tmp_path, monkeypatch):
    monkeypatch.setattr(vz.Historical, "estimates", None)  # any refit would now fail
    path = shutil.copy(FIXTURES / "format-1-checkpoint.jsonl", tmp_path)
    returns = np.arange(30) * 7 % 11 / 1000 - 0.005
    result = vz.backtest(vz.Historical(), returns, 20, 5, draws=10, cores=1, checkpoint=path)
    assert list(result.forecasts["VaR_0.99"]) == [0.005] * 10
