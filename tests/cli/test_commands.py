import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import varzoo as vz
from tests.helpers import student_returns, warns
from varzoo.cli import main
from varzoo.cli.output import Output
from varzoo.cli.source import Source
from varzoo.data.observations import observe
from varzoo.models.registry import ZOO, class_named
from varzoo.models.spec import several


@pytest.fixture
def run(capsys):
    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert stopped.value.code == status, err
        return (json.loads(out, parse_constant=pytest.fail) if "--json" in arguments else out), err

    return run


def write_prices(path, returns, name="Close"):
    (100 * np.exp(returns.cumsum())).rename(name).to_csv(path)
    return path


@pytest.fixture
def prices(tmp_path, sp500):
    return write_prices(tmp_path / "prices.csv", sp500.tail(401))


def test_risk_says_what_it_read_and_what_it_means(run, prices):
    out, err = run("risk", prices, "--seed", 1, "--position", 1e6)
    assert "401 prices" in err
    assert "HAR volatility" in err
    assert out.splitlines()[-1].startswith(
        "The model gives a 1% chance that over the next day a position"
    )


def test_json_holds_the_librarys_table(run, prices, tmp_path):
    options = "--model", "normal", "--level", 0.975, "--horizon", 2, "--seed", 3
    answer, _ = run("risk", prices, *options, "--json", "--save", tmp_path / "fit.nc")
    expected = vz.Normal().fit(vz.read_returns(prices), seed=3).risk(0.975, horizon=2)
    assert (answer["model"], answer["n_observations"], answer["seed"]) == ("normal", 400, 3)
    assert answer["risk"] == expected.reset_index().to_dict("records")
    assert vz.load(tmp_path / "fit.nc").seed == 3


def test_a_short_sample_goes_unfiltered_and_says_so(run):
    answer, err = run("risk", "--sample", "sp500", "--last", 50, "--json", "--seed", 1)
    assert answer["volatility"] == "none"
    assert "no volatility filter" in err
    assert any("too short" in note for note in answer["notes"])


@pytest.mark.parametrize("name", [name for name in ZOO if not class_named(name).panel])
@pytest.mark.slow
def test_every_model_answers_in_a_process_of_its_own(name):
    """What one command has compiled or imported must not be what lets the next one run."""
    command = f"-m varzoo risk --sample sp500 --last 300 --model {name} --seed 1 --json"
    done = subprocess.run([sys.executable, *command.split()], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert 0.015 < json.loads(done.stdout)["risk"][1]["predictive"] < 0.06


def test_outliers(run, tmp_path):
    returns = pd.Series(
        np.random.default_rng(0).normal(0, 0.01, 300), pd.bdate_range("2020", periods=300)
    )
    returns["2020-03-16"] = -0.09
    path = write_prices(tmp_path / "crash.csv", returns)
    answer, _ = run("risk", path, "--model", "normal", "--outliers", "--json", "--seed", 1)
    assert [(day["day"], day["side"]) for day in answer["outliers"]] == [("2020-03-16", "loss")]
    assert "2020-03-16  -9.00%  loss" in run("risk", path, "--model", "mean-ppm", "--outliers")[0]


def test_losses(run, tmp_path):
    claims = np.random.default_rng(0).exponential(1000, 2000)
    pd.Series(claims, name="claim").to_csv(tmp_path / "claims.csv", index=False)
    answer, _ = run("risk", tmp_path / "claims.csv", "--losses", "--json", "--seed", 1)
    assert answer["model"] == "gpd-tail"
    assert answer["risk"][1]["predictive"] == pytest.approx(1000 * np.log(100), rel=0.1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["risk"], "FILE or --sample"),
        (["risk", "--sample", "wti", "--unit", "percent"], "options for reading"),
        (["risk", "absent.csv"], "absent.csv"),
        (["risk", "--sample", "sp500", "--level", 99], "0.99"),
        (["risk", "--sample", "sp500", "--model", "garch"], "Choose from"),
        (["risk", "--sample", "sp500", "--volatility", "egarch"], "gjr"),
        (["backtest", "--sample", "sp500", "--window", 9000], "shorter window"),
        (["report", "--sample", "sp500", "-o", "absent/report.html"], "Cannot write"),
    ],
)
def test_bad_input_is_one_line_and_status_2(run, arguments, cause):
    out, err = run(*arguments, status=2)
    assert out == ""
    assert err.splitlines()[-1].startswith("Error: ")
    assert cause in err.splitlines()[-1]


def test_every_listed_model_is_exported(run):
    listed = run("models", "--json")[0]["models"]
    assert {row["class"] for row in listed} <= set(vz.__all__)
    assert "dp-mixture" in run("models")[0]


def test_compare(run, prices):
    models = "--model", "normal", "--model", "gpd-tail"
    answer, _ = run("compare", prices, *models, "--tail", 0.1, "--json", "--seed", 1)
    assert [row["model"] for row in answer["comparison"]] == ["gpd-tail", "normal"]
    assert "each observation left out" in run("compare", prices, *models)[0]


def test_backtest(run, prices, tmp_path):
    options = "--model", "normal", "--model", "normal+ewma", "--refit-every", 100, "--cores", 1
    files = (
        "--plot",
        tmp_path / "b.png",
        "--save",
        tmp_path / "b.nc",
        "--checkpoint",
        tmp_path / "c",
    )
    out, _ = run("backtest", prices, *options, *files)
    saved = vz.load(tmp_path / "b.nc")
    assert saved.verdict() in out
    assert (tmp_path / "b.png").read_bytes().startswith(b"\x89PNG")
    answer, _ = run("backtest", prices, *options, *files[-2:], "--json")
    assert answer["seed"] == saved.settings.seed
    assert [row["exceptions"] for row in answer["summary"][2:]] == list(
        saved.summary()["exceptions"]
    )


def test_a_month_is_not_called_a_day(run, tmp_path):
    months = pd.date_range("2000", periods=300, freq="ME")
    path = write_prices(tmp_path / "p.csv", pd.Series(student_returns(300), months))
    assert "over the next 3 months" in run("risk", path, "--model", "normal", "--horizon", 3)[0]


def test_profit_and_loss_is_answered_in_its_money(run, tmp_path):
    days = pd.bdate_range("2020", periods=500)
    desks = pd.DataFrame(np.random.default_rng(0).normal(0, [3e4, 4e4], (500, 2)), days)
    path, quick = tmp_path / "pnl.csv", ("--model", "normal", "--seed", 1, "--cores", 1)
    desks.set_axis(["A PnL", "B PnL"], axis=1).to_csv(path)
    out, _ = run("risk", path, "--column", "A PnL", *quick, "--save", tmp_path / "fit.nc")
    fit = vz.load(tmp_path / "fit.nc")
    var = fit.risk(0.99).loc[("VaR", 0.99), "predictive"]
    assert (fit.data.kind, var) == ("pnl", pytest.approx(2.326 * 3e4, rel=0.1))
    assert f"the loss is more than {var:,.0f} (in the money of 'A PnL')" in out
    assert "makes no sense" in run("risk", path, "--column", "A PnL", "--position", 5, status=2)[1]
    total = run("portfolio", path, *quick, "--json")[0]["risk"][1]["predictive"]
    assert total == pytest.approx(2.326 * 5e4, rel=0.1)


def test_a_level_is_answered_for_a_rise_and_a_fall(run, tmp_path):
    steps = np.random.default_rng(0).normal(0.01, 0.02, 500)
    path, quick = tmp_path / "y.csv", ("--model", "normal", "--seed", 1, "--cores", 1, "--json")
    pd.Series(steps.cumsum() - 1, pd.bdate_range("2020", periods=500), name="Yield").to_csv(path)
    answer, _ = run("risk", path, *quick)
    fall, rise = (answer[key][1]["predictive"] for key in ("risk", "risk_of_rise"))
    assert [fall, rise] == pytest.approx([0.0365, 0.0565], rel=0.1)
    short = run("risk", path, *quick, "--position", -1000)[0]["risk"][1]["predictive"]
    assert short == pytest.approx(1000 * rise)
    (tmp_path / "w.csv").write_text("Yield,-1000")
    held = run("portfolio", path, "--weights", tmp_path / "w.csv", *quick)[0]
    assert held["risk"][1]["predictive"] == pytest.approx(short, rel=0.01)


def test_signals_are_announced_only_if_they_are_used(capsys, tmp_path):
    days = pd.bdate_range("2018", "2018-12-31")
    vix = pd.Series(np.random.default_rng(0).uniform(10, 30, len(days)), days, name="VIX")
    vix.to_csv(tmp_path / "vix.csv")
    source = Source(sample="sp500", start="2018-06", signal=[str(tmp_path / "vix.csv")])
    out = Output(False, 1, 1)
    with warns("signal-option-ignored"):
        assert source.options_for(several(["normal+gjr"], None), out)["signals"] is None
    assert capsys.readouterr().err == ""
    data = observe(source.read(out), **source.options_for(several(["normal+har"], None), out))
    assert "Using the file's high and low" in capsys.readouterr().err
    assert data.signals["VIX"].tolist() == pytest.approx(vix[data.index].tolist())
    assert data.signals["range"].equals(vz.load_signals("sp500")["range"][data.index])
    assert (
        Source(sample="sp500", no_signals=True).options_for(several(["normal+har"], None), out)[
            "signals"
        ]
        is None
    )


@pytest.mark.parametrize(("position", "leverage"), [("1000", 1), ("-1000", -1)])
def test_a_position_is_backtested_under_the_prior_of_its_risk(run, position, leverage, tmp_path):
    arguments = ["--sample", "sp500", "--last", "110", "--window", "100", "--position", position]
    run("backtest", *arguments, "--cores", 1, "--save", tmp_path / "run.nc")
    assert f"leverage={leverage}," in vz.load(tmp_path / "run.nc").about["models"]["dp-mixture+har"]


def test_help_imports_nothing_heavy():
    code = "import sys, varzoo, varzoo.cli; print(*{'numpy', 'pandas', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


@pytest.mark.slow
def test_portfolio(run, tmp_path):
    panel = pd.DataFrame({name: vz.load_sample(name).tail(400) for name in ("sp500", "nasdaq")})
    (100 * np.exp(panel.cumsum())).to_csv(tmp_path / "panel.csv")
    (tmp_path / "weights.csv").write_text("asset,weight\nnasdaq,-0.5\nsp500,1.5\n")
    asked = "portfolio", tmp_path / "panel.csv", "--weights", tmp_path / "weights.csv"
    answer, _ = run(*asked, "--model", "normal", "--seed", 1, "--json")
    assert [part["weight"] for part in answer["components"]] == [1.5, -0.5]
    assert sum(p["VaR"] for p in answer["components"]) == pytest.approx(
        answer["risk"][1]["predictive"]
    )
    (tmp_path / "weights.csv").write_text("asset,weight\ndax,1\n")
    assert "no asset 'dax'" in run(*asked, status=2)[1]
