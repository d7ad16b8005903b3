import numpy as np
import pandas as pd
import pytest

import varzoo as vz
from tests.cli.test_commands import run  # noqa: F401

QUICK = "--json", "--seed", 1, "--cores", 1


def desk(tmp_path, days, **columns):
    """Normal profit and loss, with a 99% VaR that is a third too small."""
    pnl = np.random.default_rng(0).normal(0, 1000, days).round()
    table = pd.DataFrame(
        {"PnL": pnl, "VaR 99%": -1550.0}, pd.bdate_range("2020-01-01", periods=days)
    )
    table.assign(**columns).to_csv(tmp_path / "desk.csv", index_label="Date")
    return tmp_path / "desk.csv", table["PnL"]


def test_a_desk_is_graded_as_in_python_beside_the_default(run, tmp_path):  # noqa: F811
    path, pnl = desk(tmp_path, 240, ES99=1900)
    answer, _ = run("evaluate", path, *QUICK, "--plot", tmp_path / "desk.png")
    alone = vz.evaluate(pnl, 1550, 0.99, 1900)
    assert answer["grade"] == alone.attrs["grade"] == "fails"
    assert answer["summary"][0]["exceptions"] == (pnl < -1550).sum()
    assert answer["summary"][0]["p_dynamic_quantile"] == alone.p_finite["dynamic_quantile"]
    assert [row["p_finite"] for row in answer["tests"]] == list(alone.p_finite)
    assert answer["traffic_light"]["zone"] == "red"
    default = answer["default"]
    assert default["summary"][0]["days"] == default["yours"]["summary"][0]["days"] == 120
    assert default["yours"]["summary"][0]["exceptions"] == (pnl[120:] < -1550).sum()
    assert default["summary"][0]["exceptions"] <= 4
    assert "too little history" in default["note"]
    assert (tmp_path / "desk.png").stat().st_size > 10_000


def test_a_file_too_short_for_the_default_says_so(run, tmp_path):  # noqa: F811
    out, err = run("evaluate", desk(tmp_path, 120, ES=1000)[0])
    assert "default is not compared" in out
    assert "es-not-tested]" in err


def test_a_var_that_has_seen_its_own_day_is_pointed_to_the_option(run, tmp_path):  # noqa: F811
    _, pnl = desk(tmp_path, 140)
    var = 2.33 * (pnl**2).ewm(alpha=0.06).mean().clip(4e5) ** 0.5
    path, _ = desk(tmp_path, 140, **{"VaR 99%": var})
    err = run("evaluate", path)[1]
    assert "pass --dated-made. [serious: suspected-look-ahead]" in err
    assert "shift" not in err
    answer, err = run("evaluate", path, "--dated-made", *QUICK)
    assert "--dated-made" not in err
    assert answer["summary"][0]["exceptions"] == (pnl < -var.shift()).sum()


def test_a_var_for_several_days_is_tested_on_sums(run, tmp_path):  # noqa: F811
    path, pnl = desk(tmp_path, 200)
    answer, _ = run("evaluate", path, "--horizon", 5, *QUICK)
    assert (
        answer["summary"][0]["exceptions"] == (pnl.to_numpy().reshape(40, 5).sum(1) < -1550).sum()
    )
    assert "traffic_light" not in answer


@pytest.mark.parametrize("position", [-250, 250])
def test_a_backtest_of_a_level_takes_the_side_of_the_position(run, tmp_path, position):  # noqa: F811
    level = desk(tmp_path, 120)[1].cumsum().rename("Spread")
    level.to_csv(tmp_path / "spread.csv", index_label="Date")
    asked = "--kind", "levels", "--model", "normal-ml", "--save", tmp_path / "run.nc"
    answer, _ = run("backtest", tmp_path / "spread.csv", *asked, "--position", position, *QUICK)
    saved = vz.load(tmp_path / "run.nc")
    assert saved.kind == "pnl"
    assert list(saved.forecasts["return"]) == list(position * level.diff()[60:])
    assert answer["grades"][0]["grade"] == saved.grades()["grade"].item()
