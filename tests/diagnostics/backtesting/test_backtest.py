import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import varzoo as vz
from tests.helpers import warns

pytestmark = pytest.mark.filterwarnings("ignore:.*did not converge")
SMALL = {"window": 300, "refit_every": 10, "seed": 1, "draws": 60, "tune": 60, "cores": 1}


@pytest.fixture(scope="module")
def returns(sp500):
    return sp500.tail(500)


@pytest.fixture(scope="module")
def filtered(returns):
    return vz.backtest(vz.Filtered(), returns, horizon=(1, 3), **SMALL)


@pytest.fixture(scope="module")
def crisis():
    models = {"filtered": vz.Filtered(vz.Normal()), "plain": vz.Normal()}
    returns = vz.load_sample("sp500")["2005":"2009"]
    return vz.backtest(models, returns, 500, 100, seed=1, horizon=(1, 10), draws=100, cores=1)


@pytest.mark.parametrize("expanding", [False, True])
def test_each_forecast_comes_from_the_window_before_it(returns, expanding):
    options = SMALL | {"draws": 4000, "refit_every": 50}
    days = vz.backtest(vz.Normal(), returns, expanding=expanding, **options).forecasts
    assert days.index.equals(returns.index[300:])
    assert np.array_equal(days["return"], returns[300:])
    past = returns[0 if expanding else 150 : 450]
    law = stats.t(len(past) + 2, past.mean(), past.std())
    assert days["VaR_0.99"][150:].to_numpy() == pytest.approx(-law.ppf(0.01), rel=0.004)
    assert days["pit"][150:].to_numpy() == pytest.approx(law.cdf(returns[450:]), abs=0.002)


@pytest.mark.parametrize("day", [345, 380], ids=["between refits", "first day of a task"])
def test_no_look_ahead(returns, filtered, day):
    changed = returns[:400].copy()
    changed.iloc[day] = -0.08
    other = vz.backtest(vz.Filtered(), changed, horizon=(1, 3), **SMALL)
    for horizon in 1, 3:
        before, after = (
            run.select(horizon=horizon).forecasts.filter(regex="VaR|ES")
            for run in (filtered, other)
        )
        known = day - 300 + 1
        pd.testing.assert_frame_equal(before[:known], after[:known], check_exact=True)
        assert after["VaR_0.99"].iloc[known] > 1.3 * before["VaR_0.99"].iloc[known]


def test_a_longer_horizon_sums_the_days_that_follow(returns, filtered):
    days = filtered.select(horizon=3).forecasts
    assert np.allclose(days["return"], returns.rolling(3).sum().shift(-2)[300:-2])
    ratio = days["VaR_0.99"] / filtered.select(horizon=1).forecasts["VaR_0.99"]
    assert ratio.dropna().between(1.2, 2.6).all()


def test_the_filter_wins_through_a_crisis(crisis):
    daily = crisis.select(horizon=1)
    assert list(daily.rank().index) == ["filtered", "plain"]
    assert "plain fails" in daily.verdict()
    days = daily.select("plain").forecasts
    by_hand = vz.evaluate(days["return"], days["VaR_0.99"], 0.99)
    assert daily.tests(0.99).loc[("plain", "kupiec")].equals(by_hand.loc["kupiec"])
    assert list(crisis.traffic_light()["days"]) == [250, 250]
    with pytest.raises(vz.InputError, match="levels"):
        crisis.tests(0.95)


def test_capital_follows_the_basel_formula_to_the_last_day(crisis):
    plain = crisis.select("plain")
    daily, ten = (plain.select(horizon=h).forecasts for h in (1, 10))
    exceptions = (daily["return"] < -daily["VaR_0.99"])[250:500].sum()
    var, es = (1e6 * -np.expm1(-ten[name]) for name in ("VaR_0.99", "ES_0.975"))
    assert exceptions >= 10
    old, new = plain.capital(1e6), plain.capital(1e6, "frtb")
    assert old[ten.index[500]] == pytest.approx(4 * var[441:501].mean())
    assert new[ten.index[500]] == pytest.approx(2 * es[441:501].mean())
    assert old.index.equals(daily.index[250:])
    assert "1996" in old.attrs["rule"]
    assert "FRTB" in new.attrs["rule"]


def test_save_load_and_plot(crisis, tmp_path):
    crisis.save(tmp_path / "backtest.nc")
    loaded = vz.load(tmp_path / "backtest.nc")
    pd.testing.assert_frame_equal(loaded.forecasts, crisis.forecasts, check_exact=True)
    pd.testing.assert_frame_equal(loaded.windows, crisis.windows)
    assert loaded.settings == crisis.settings
    pd.testing.assert_series_equal(loaded.capital(), crisis.capital(), check_exact=True)
    one = loaded.select("plain", horizon=1)
    marked = one.plot().lines[-1].get_ydata()
    assert len(marked) == one.summary()["exceptions"].item()


def test_assets_keep_their_own_histories(returns):
    panel = pd.DataFrame({"old": returns, "new": 2 * returns[100:]})
    result = vz.backtest(vz.Normal(), panel, **SMALL)
    assert result.summary()["days"].to_dict() == {("Normal", "old"): 200, ("Normal", "new"): 100}


def test_a_failed_window_is_flagged_and_the_rest_are_kept(returns):
    halted = returns.copy()
    halted.iloc[100:135] = 0.0
    with warns("window-failed", match="1 of 47 windows failed.*constant"):
        result = vz.backtest(vz.Normal(), halted, **SMALL | {"window": 30})
    assert list(result.forecasts.index[result.forecasts["VaR_0.99"].isna()]) == list(
        returns.index[130:140]
    )
    assert result.tests().attrs["n"] == 460


def test_an_unconverged_window_is_flagged(returns):
    with warns("chains-disagree", match="did not converge"):
        result = vz.backtest(vz.DPMixture(), returns[:320], **SMALL | {"draws": 8})
    assert set(result.windows["status"]) == {"unconverged"}
    assert result.forecasts["VaR_0.99"].notna().all()


@dataclass(frozen=True)
class Counted(vz.Normal):
    """Counts its fits, and plays Ctrl-C at the chosen one."""

    calls: ClassVar[dict] = {}

    def sample(self, data, sampling):
        self.calls["made"] += 1
        if self.calls["made"] == self.calls["interrupt"]:
            raise KeyboardInterrupt
        return super().sample(data, sampling)


def test_an_interrupted_run_resumes(returns, tmp_path):
    options = SMALL | {"checkpoint": tmp_path / "run.jsonl"}
    Counted.calls.update(made=0, interrupt=19)
    with pytest.raises(KeyboardInterrupt):
        vz.backtest(Counted(), returns, **options)
    options["checkpoint"].write_bytes(options["checkpoint"].read_bytes()[:-40])
    Counted.calls.update(made=0, interrupt=None)
    resumed = vz.backtest(Counted(), returns, **options | {"seed": None})
    assert Counted.calls["made"] == 12  # the first task's 8 were kept, and the torn second was not
    whole = vz.backtest(Counted(), returns, **SMALL)
    pd.testing.assert_frame_equal(resumed.forecasts, whole.forecasts, check_exact=True)
    for what, model, data, change in [
        ("data", Counted(), returns * 1.0001, {}),
        ("models", Counted(nu0=3), returns, {}),
        ("settings", Counted(), returns, {"seed": 2}),
    ]:
        with pytest.raises(vz.InputError, match=f"other {what}"):
            vz.backtest(model, data, **options | change)


def test_another_file_is_never_overwritten_as_a_checkpoint(returns, tmp_path):
    (tmp_path / "prices.csv").write_text("date,price\n")
    with pytest.raises(vz.InputError, match="not a varzoo checkpoint"):
        vz.backtest(vz.Normal(), returns, checkpoint=tmp_path / "prices.csv", **SMALL)
    assert (tmp_path / "prices.csv").read_text() == "date,price\n"


@pytest.mark.slow
def test_local_cores_give_the_same_forecasts(returns, filtered):
    spread = vz.backtest(vz.Filtered(), returns, horizon=(1, 3), **SMALL | {"cores": 2})
    pd.testing.assert_frame_equal(spread.forecasts, filtered.forecasts, check_exact=True)


def test_threads_give_the_same_forecasts_of_the_default(returns):
    model, options = vz.Filtered(vz.DPMixture(), "har"), SMALL | {"refit_every": 5}
    with ThreadPoolExecutor(2) as pool:
        spread = vz.backtest(model, returns, client=pool, **options)
    alone = vz.backtest(model, returns, **options)
    pd.testing.assert_frame_equal(spread.forecasts, alone.forecasts, check_exact=True)


@pytest.mark.slow
def test_a_dask_cluster_survives_a_killed_worker(returns, filtered):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        pids, killed = client.run(os.getpid), []

        def kill_a_busy_worker():
            for _ in range(3000):
                if busy := [worker for worker, tasks in client.processing().items() if tasks]:
                    os.kill(pids[busy[0]], signal.SIGKILL)
                    return killed.append(busy[0])
                time.sleep(0.02)
            return None

        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        spread = vz.backtest(vz.Filtered(), returns, horizon=(1, 3), client=client, **SMALL)
        killer.join()
    assert killed
    pd.testing.assert_frame_equal(spread.forecasts, filtered.forecasts, check_exact=True)


@pytest.mark.parametrize(
    "change",
    [{"window": 500}, {"refit_every": 0}, {"levels": 0.01}, {"horizon": 0}, {"client": "x"}],
)
def test_bad_settings_are_refused(returns, change):
    with pytest.raises(vz.InputError):
        vz.backtest(vz.Normal(), returns, **SMALL | change)


def test_a_lost_dask_scheduler_gets_a_message(returns):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=0, **options) as cluster,
        distributed.Client(cluster.scheduler_address, timeout=2) as client,
    ):

        def stop_once_work_waits():
            while not cluster.scheduler.tasks:
                time.sleep(0.05)
            cluster.close()

        threading.Thread(target=stop_once_work_waits, daemon=True).start()
        with (
            warns("no-workers"),
            pytest.raises(vz.InputError, match="connection to it was lost"),
        ):
            vz.backtest(vz.Normal(), returns, client=client, **SMALL)


def test_a_series_name_does_not_change_its_forecasts(returns):
    named, plain = (
        vz.backtest(vz.Normal(), x, **SMALL).forecasts for x in (returns, list(returns))
    )
    assert np.array_equal(named["VaR_0.99"], plain["VaR_0.99"])


def test_portfolios_of_different_weights_are_not_ranked(returns):
    panel = pd.DataFrame({"a": returns, "b": vz.load_sample("nasdaq")}).dropna()
    joint = vz.TCopula(vz.NormalML(), nu=8)
    models = {name: vz.Portfolio(joint, [w, w]) for name, w in {"all": 0.5, "tenth": 0.05}.items()}
    models["broken"] = vz.Portfolio(joint, {"a": 1})
    with warns("window-failed"):
        result = vz.backtest(models, panel, **SMALL | {"refit_every": 100})
    assert "not ranked" in result.verdict()
    assert "broken made no forecast" in result.verdict()
    with pytest.raises(vz.InputError, match="different weights"):
        result.rank()
    with pytest.raises(vz.InputError, match="Choose from"):
        result.select(["all", "tenth"])


def test_the_band_of_riskmetrics_lasts_between_refits(returns):
    days = vz.backtest(vz.RiskMetrics(), returns, **SMALL | {"refit_every": 200}).forecasts
    width = (days["VaR_0.99_upper"] - days["VaR_0.99_lower"]) / days["VaR_0.99"]
    assert width.min() > 0.7 * width.iloc[0] > 0.1
