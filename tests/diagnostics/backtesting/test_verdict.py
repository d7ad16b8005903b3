from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import varzoo as vz
from tests.helpers import student_returns, warns

pytestmark = pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")
QUICK = {"window": 250, "refit_every": 250, "seed": 1, "draws": 20, "cores": 1, "progress": False}


def test_the_normal_fails_on_fat_tails_for_the_size_of_its_losses():
    result = vz.backtest(vz.NormalML(), student_returns(5000), **QUICK | {"window": 1000})
    days, ratio = result.forecasts, result.summary(0.975)["es_ratio"].item()
    beyond = days[days["return"] < -days["VaR_0.975"]]
    assert ratio == pytest.approx(-beyond["return"].mean() / beyond["ES_0.975"].mean())
    assert f"{ratio:.2f} times the ES, so ES looks too small" in result.verdict()
    assert result.grades(0.975).iloc[0, :2].tolist() == ["fails", "too bold"]


def test_every_level_is_heard_and_one_rule_grades_them():
    returns = np.random.default_rng(0).uniform(-0.01, 0.01, 2250)
    result = vz.backtest(vz.NormalML(), returns, levels=(0.8, 0.999), **QUICK)
    assert result.grades(0.999)["grade"].item() == "too little data"
    assert "fails: it is too bold (it understates risk) at 80%" in result.verdict()
    assert result.verdict().count("dynamic quantile") == 2
    days = result.forecasts
    for level in 0.8, 0.999:
        alone = vz.evaluate(days["return"], days[f"VaR_{level}"], level, days[f"ES_{level}"]).attrs
        own = result.grades(level).iloc[0]
        assert alone["verdict"].replace("The forecast", "NormalML") == own["verdict"]


@dataclass(frozen=True)
class Brittle(vz.NormalML):
    """Breaks once its window holds a large move."""

    def sample(self, data, sampling):
        if np.abs(data.values).max() > 0.045:
            raise FloatingPointError("overflow")
        return super().sample(data, sampling)


def test_a_model_that_breaks_in_a_crisis_stays_red():
    returns = pd.Series(np.random.default_rng(1).normal(0, 0.01, 1000))
    returns[949], returns[950::4] = 0.05, -0.05
    models = {"sound": vz.NormalML(), "brittle": Brittle()}
    result = vz.backtest(models, returns, horizon=(1, 10), **QUICK | {"refit_every": 50})
    lights, brittle = result.traffic_light(), result.select("brittle", horizon=1)
    assert list(lights["zone"]) == ["red", "red"]
    assert list(lights["missing"]) == [0, 50]
    assert brittle.grades()["grade"].item() == "doubtful"
    assert "no forecast, or no outcome, on 50 days" in brittle.verdict()
    assert "on the days that all forecast" in result.verdict()
    with warns("missing-forecasts", match="50 days"):
        capital = result.select("brittle").capital()
    assert capital.index[-1] == 999
    assert capital[999] > 1.25 * capital[940]


@pytest.fixture(scope="module")
def desk():
    pnl = 1e6 * student_returns(700)
    return vz.backtest(vz.NormalML(), pnl, horizon=(1, 10), kind="pnl", **QUICK)


def test_capital_on_profit_and_loss_is_in_its_money(desk):
    multiplier = desk.capital()[600] / desk.select(horizon=10).forecasts["VaR_0.99"].loc[599]
    assert 3 - 1e-9 <= multiplier <= 4
    with pytest.raises(vz.InputError, match="no position"):
        desk.capital(1e6)


def test_a_backtest_saved_without_its_last_ten_day_forecasts_gives_capital(desk, tmp_path):
    table = desk._table[desk._table["status"] != "pending"]
    vz.Backtest(table, desk._log, desk.settings, desk.about).save(tmp_path / "old.nc")
    with warns("capital-ends-early", match="last 9 days"):
        capital = vz.load(tmp_path / "old.nc").capital()
    assert capital.to_dict() == desk.capital().iloc[:-9].to_dict()
