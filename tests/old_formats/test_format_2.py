"""Files saved in format 2 open, whole, in every release. Never regenerate them."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import varzoo as vz
from tests.old_formats.whole import FIXTURES, assert_whole, recorded
from varzoo.diagnostics.backtesting.checkpoint import Checkpoint

SAVED_VAR = json.loads((FIXTURES / "format-2.json").read_text())
GAVE = recorded(2)


@pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")
@pytest.mark.parametrize("name", SAVED_VAR)
def test_a_fit_gives_the_risk_it_gave_when_saved(name):
    var = vz.load(FIXTURES / name).risk(0.95)["predictive"].iloc[0]
    assert var == pytest.approx(SAVED_VAR[name])


def test_signals_and_kinds_come_back():
    assert list(vz.load(FIXTURES / "format-2-har.nc").drivers().index[-3:-1]) == ["range", "vix"]
    result = vz.load(FIXTURES / "format-2-backtest.nc")
    assert (result.kind, len(result.select(horizon=1).forecasts)) == ("pnl", 10)


@pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")
@pytest.mark.parametrize("name", [name for name in GAVE if name.endswith(".nc")])
def test_a_fit_opens_whole(name):
    assert_whole(vz.load(FIXTURES / name), GAVE[name])


def test_a_volatility_prior_opens_whole():
    name = "format-2-prior.json"
    assert_whole(vz.VolatilityPrior.read(FIXTURES / name), GAVE[name])


def checkpointed_backtest(path):
    """Whole numbers and one division give the same bits, and so the same digest, on any machine."""
    steps, days = np.arange(100), pd.bdate_range("2021-01-04", periods=100)
    returns = pd.Series((steps**2 * 7 % 101 - 50) / 5000, days, name="fund")
    signals = pd.DataFrame({"vix": 15.0 + steps * 3 % 11}, days)
    models = {"historical": vz.Historical(), "har": vz.Filtered(vz.Normal(), "har")}
    few = {"draws": 20, "tune": 20, "cores": 1, "progress": False}
    return vz.backtest(models, returns, 94, 3, 0.95, signals=signals, checkpoint=path, **few)


@pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")
def test_a_checkpoint_resumes_with_nothing_left_to_do(tmp_path, monkeypatch):
    monkeypatch.setattr(Checkpoint, "record", None)  # any task run again would now fail
    name = "format-2-checkpoint.jsonl"
    assert_whole(checkpointed_backtest(shutil.copy(FIXTURES / name, tmp_path)), GAVE[name])
