import numpy as np
import pandas as pd
import pytest
from scipy import special

from tests.helpers import warns
from varzoo.diagnostics.evaluation.evaluate import evaluate
from varzoo.diagnostics.evaluation.inputs import line_up
from varzoo.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

DATES = pd.bdate_range("2020-01-01", periods=400)
RETURNS = pd.Series(np.random.default_rng(0).normal(0, 0.01, 400), DATES)
VAR = pd.Series(0.0233, DATES)
PIT = special.ndtr(RETURNS / 0.01)
NUMBERS = ["statistic", "p_value", "p_finite"]


def noted(table, code, figures=""):
    return any(note.code == code and figures in note for note in table.attrs["notes"])


def test_every_kind_of_input_gives_the_same_table():
    expected = evaluate(RETURNS, VAR, es=1.15 * VAR)
    for returns, var in [
        (list(RETURNS), list(VAR)),
        (RETURNS.to_numpy(), 0.0233),
        (RETURNS.to_frame(), VAR.to_numpy()[:, None]),
        (RETURNS.astype("Float64"), VAR.to_xarray()),
    ]:
        pd.testing.assert_frame_equal(evaluate(returns, var, es=1.15 * VAR), expected)
    assert expected.attrs["n"] == 400
    assert expected.attrs["expected"] == 4
    assert expected.attrs["exceptions"] == (RETURNS < -VAR).sum()


def test_units_do_not_matter_and_the_seed_does():
    table = evaluate(RETURNS, VAR, es=1.15 * VAR, pit=PIT)
    percent = evaluate(100 * RETURNS, 100 * VAR, es=115 * VAR, pit=PIT)
    pd.testing.assert_frame_equal(percent, table)
    assert not evaluate(RETURNS, VAR, es=1.15 * VAR, pit=PIT, seed=1).equals(table)


def test_a_loss_equal_to_var_is_no_exception():
    assert evaluate([-1.0, -1.01, 0.3], 1.0).attrs["exceptions"] == 1


def test_chi2_starts_at_ten_expected_exceptions():
    returns = np.random.default_rng(0).normal(size=1000)
    few, enough = evaluate(returns[1:], 2.33), evaluate(returns, 2.33)
    assert few.p_value.equals(few.p_finite)
    assert (few.method["kupiec"], enough.method["kupiec"]) == ("exact", "chi2")
    assert noted(few, "few-expected-exceptions", "Only 9.99")


@pytest.mark.parametrize("n", [1, 2, 11, 250, 2000])
@pytest.mark.parametrize("shift", [0.0, -4.0], ids=["none", "all"])
def test_no_exceptions_and_all_exceptions(n, shift):
    returns = np.random.default_rng(0).uniform(-1, 1, n) + shift
    table = evaluate(returns, 2.33, es=2.67, pit=special.ndtr(returns))
    assert np.isfinite(table[NUMBERS]).all(axis=None)
    assert table.p_finite.between(0, 1).all()
    assert table.statistic["kupiec"] == pytest.approx(-2 * n * np.log(0.01 if shift else 0.99))
    assert (table.p_finite["kupiec"] < 0.05) == (shift < 0 or n == 2000)
    assert table.method["duration"] == "untestable"
    assert noted(table, "nothing-to-test")


def test_a_long_correct_sample_is_not_rejected():
    returns = np.random.default_rng(0).normal(size=100_000)
    table = evaluate(returns, 1.644854, 0.95, 2.062713, pit=special.ndtr(returns))
    assert table.statistic["duration"] > 15  # where χ² would reject
    assert (table.p_value > 0.01).all()


def test_forecasts_for_part_of_the_returns():
    table = evaluate(RETURNS.mask(DATES[0] == DATES), VAR[100:], es=1.15 * VAR[100:].to_numpy())
    pd.testing.assert_frame_equal(table, evaluate(RETURNS[100:], 0.0233, es=1.15 * 0.0233))
    assert noted(table, "days-without-forecasts", "300 of the 400")


def test_overlapping_returns_are_thinned():
    sums = RETURNS.rolling(10, 1).sum() / np.sqrt(10)
    table = evaluate(sums, VAR, pit=PIT, horizon=10)
    pd.testing.assert_frame_equal(table, evaluate(sums[::10], VAR[::10], pit=PIT[::10]))
    assert noted(table, "overlap-thinned", "40 of 400")


def test_a_rare_negative_var_and_infinite_es():
    var, es = VAR.copy(), 1.15 * VAR
    var.iloc[[3, 4, 5]], es.iloc[[5, 9]] = [-0.001, 0, -0.03], [-0.02, np.inf]
    table = evaluate(RETURNS, var, es=es)
    assert np.isfinite(table[NUMBERS]).all(axis=None)
    assert noted(table, "var-not-positive", "negative on 3 of")
    assert noted(table, "es-unusable", "not positive on 2 of")
    assert evaluate(RETURNS, VAR, es=np.inf).method["acerbi_szekely"] == "untestable"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"var": -VAR}, "pass -var"),
        ({"es": -VAR}, "pass -es"),
        ({"es": 0.9 * VAR}, "es is below var"),
        ({"var": VAR.shift(1, freq="B")}, "misaligned.* 1 of 400"),
        ({"var": VAR.tz_localize("UTC")}, "misaligned"),
        ({"var": VAR.reset_index(drop=True)}, "misaligned"),
        ({"var": VAR[::-1]}, "not in order"),
        ({"var": VAR.iloc[[0, 0, 1]]}, "appears twice"),
        ({"es": 2 * VAR[1:]}, "different dates"),
        ({"var": VAR.to_numpy()[1:]}, "400 values and var has 399"),
        ({"returns": pd.Series(RETURNS.to_numpy()), "var": pd.Series([0.02] * 9)}, "lengths"),
        ({"returns": RETURNS.shift()}, r"returns is missing .*2020-01-01\)"),
        (
            {"returns": np.ma.masked_where(RETURNS.index == RETURNS.index[0], RETURNS.to_numpy())},
            "missing",
        ),
        ({"var": VAR * np.nan}, "var is missing"),
        ({"var": np.inf}, "infinite"),
        ({"var": "0.02"}, "real numbers"),
        ({"var": None}, "real numbers"),
        ({"var": [[1], [2, 3]]}, "real numbers"),
        ({"var": np.ones((400, 2))}, "one series"),
        ({"returns": []}, "empty"),
        ({"returns": 0.01}, "single number"),
        ({"pit": 100 * PIT}, "outside 0 to 1"),
        ({"pit": 1 - PIT}, "Try 1 - pit"),
        ({"level": 0.01}, "0.99"),
        ({"horizon": 0}, "horizon"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        evaluate(**{"returns": RETURNS, "var": VAR} | change)


@pytest.mark.parametrize(
    ("change", "code", "subject"),
    [
        ({"var": 100 * VAR}, "units-mismatch", "VaR"),
        ({"returns": 100 * RETURNS}, "units-mismatch", "VaR"),
        ({"es": 115 * VAR}, "units-mismatch", "ES"),
        ({"returns": 100 + RETURNS.cumsum()}, "all-returns-positive", "returns"),
    ],
)
def test_doubtful_input_is_flagged(change, code, subject):
    with warns(code):
        worst = evaluate(**{"returns": RETURNS, "var": VAR} | change).attrs["notes"][0]
    assert (worst.code, worst.subject) == (code, subject)


def test_a_forecast_that_has_seen_its_own_day_is_flagged():
    var = 2.33 * (RETURNS**2).ewm(alpha=0.06).mean() ** 0.5
    with warns("suspected-look-ahead", match="shift"):
        evaluate(RETURNS, var[20:])
    assert not noted(evaluate(RETURNS, var.shift()[20:]), "suspected-look-ahead")


def test_daily_returns_given_for_a_longer_horizon_are_noticed(sp500):
    with warns("returns-not-overlapping"):
        evaluate(sp500, 0.03, horizon=10)
    sums = sp500.rolling(2).sum().shift(-1).dropna()
    assert not noted(evaluate(sums, 0.03, horizon=2), "returns-not-overlapping")


@pytest.mark.parametrize("days", [60, 120, 250])
def test_a_lagged_historical_var_is_not_called_misaligned_in_a_crash(days):
    """Each record loss lifts the VaR on the day of the next one."""
    returns = pd.Series(np.random.default_rng(3).normal(0, 0.006, 250 + days))
    returns.iloc[-40:-28] = np.array([-3, -3.5, 1, -4.5, -5, 5, -8, -9, 9, -12, -13, 6]) / 100
    var = -returns.rolling(250).quantile(0.01)
    assert not line_up(returns[250:], var.shift()[250:], 0.99).notes
    with warns("suspected-look-ahead"):
        line_up(returns[250:], var[250:], 0.99)
