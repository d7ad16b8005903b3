"""Files saved in format 3 open, whole, in every release. Never regenerate them."""

import shutil

import numpy as np
import pandas as pd
import pytest

import varzoo as vz
from tests.old_formats.whole import FIXTURES, assert_whole, recorded
from varzoo.diagnostics.backtesting.checkpoint import Checkpoint

GAVE = recorded(3)
pytestmark = pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")


@pytest.mark.parametrize("name", [name for name in GAVE if name.endswith(".nc")])
def test_a_file_opens_whole(name):
    assert_whole(vz.load(FIXTURES / name), GAVE[name])


def checkpointed_backtest(path):
    """Whole numbers and one division give the same bits, and so the same digest, on any machine."""
    steps, days = np.arange(100), pd.bdate_range("2021-01-04", periods=100)
    returns = pd.Series((steps**2 * 7 % 101 - 50) / 5000, days, name="fund")
    events = pd.DataFrame({"date": days[[20, 60, 97]], "when": "before", "kind": "FOMC"})
    models = {
        "historical": vz.Historical(),
        "har": vz.Filtered(vz.Normal(), "har", prior=vz.VolatilityPrior(0.5)),
        "loose": vz.Filtered(vz.Normal(), "har", prior=vz.VolatilityPrior(stable=False)),
    }
    few = {"draws": 20, "tune": 20, "cores": 1, "progress": False}
    return vz.backtest(models, returns, 94, 3, 0.95, events=events, checkpoint=path, **few)


def test_a_checkpoint_resumes_with_nothing_left_to_do(tmp_path, monkeypatch):
    monkeypatch.setattr(Checkpoint, "record", None)  # any task run again would now fail
    name = "format-3-checkpoint.jsonl"
    assert_whole(checkpointed_backtest(shutil.copy(FIXTURES / name, tmp_path)), GAVE[name])
