"""Events, the calendar and the rest of a price file, in the default model."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import varzoo as vz
from tests.helpers import assert_same_mean, codes, warns
from varzoo.cli import main
from varzoo.data.observations import observe
from varzoo.models.volatility.features import features_of

pytestmark = pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")

BRIEF = {"draws": 300, "tune": 200, "chains": 2, "seed": 1, "cores": 1}
DAYS = pd.bdate_range("2018-01-01", periods=1400)
DATES = DAYS[30::65]
EVE, EVENTS = (
    DAYS[30 + 65 * 20 - 1],
    pd.DataFrame({"date": DATES, "asset": "OAK", "when": "before"}),
)
VAR = 0.01 * norm.ppf(0.99)


def bars(seed=0, times=4):
    """Normal days of 1%, which are `times` as large on `DATES`, as is the volume."""
    rng, size = np.random.default_rng(seed), np.where(DAYS.isin(DATES), times, 1)
    night, day = rng.normal(0, 0.01 * size / np.sqrt(2), (2, len(DAYS)))
    close = 50 * np.exp((night + day).cumsum())
    opens, wide = close * np.exp(-day), np.exp(0.003 * size * rng.exponential(size=len(DAYS)))
    volume = (1e6 * size * rng.lognormal(0, 0.2, len(DAYS))).round()
    found = {
        "Open": opens,
        "High": np.fmax(opens, close) * wide,
        "Low": np.fmin(opens, close) / wide,
    }
    return pd.DataFrame(found | {"Close": close, "Volume": volume}, DAYS.rename("Date"))


RETURNS = np.log(bars()["Close"]).diff().dropna().rename("OAK")


@pytest.fixture(scope="module")
def fit():
    return vz.fit(RETURNS[:EVE], events=EVENTS, **BRIEF)


@pytest.fixture
def file(tmp_path):
    bars()[:EVE].to_csv(tmp_path / "OAK.csv")
    return tmp_path / "OAK.csv"


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main([*map(str, arguments), "--seed", "1", "--json"])
    assert stop.value.code == 0
    return json.loads(capsys.readouterr().out)


def test_the_eve_of_an_event_has_its_risk_and_says_what_it_would_be_without(fit):
    table = fit.risk(0.99, interval=0.999)
    row = table.loc[("VaR", 0.99)]
    assert row["lower"] < 4 * VAR < row["upper"]
    assert row["without_events"] == pytest.approx(VAR, rel=0.2)
    assert f"Earnings can move the price on {DATES[20]:%Y-%m-%d}" in table.attrs["notes"][-1]


def test_an_event_within_a_horizon_counts_on_its_own_day_alone():
    early = vz.fit(RETURNS[:EVE].iloc[:-4], events=EVENTS, **BRIEF)
    assert "without_events" not in early.risk(horizon=4)
    row = early.risk(0.99, horizon=10).iloc[0]
    assert row["predictive"] / row["without_events"] == pytest.approx(np.sqrt(25 / 10), rel=0.2)


def test_a_fit_keeps_its_events(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    assert vz.load(tmp_path / "fit.nc").risk(horizon=2).equals(fit.risk(horizon=2))


def test_another_kind_learns_its_own_weight():
    eve = vz.fit(RETURNS[:EVE], events=EVENTS.assign(kind="harvest"), **BRIEF)
    quiet = np.log(bars(times=1)["Close"]).diff()[1:].rename("OAK")[:EVE]
    idle = vz.fit(quiet, events=EVENTS.assign(kind="harvest"), **BRIEF)
    assert eve.value_at_risk() > 2.5 * VAR > 1.5 * VAR > idle.value_at_risk()


def test_events_are_never_ignored_in_silence():
    assert "events-not-used" in codes(vz.Normal().fit(RETURNS, events=EVENTS, **BRIEF).notes)
    assert "event-dates-missing" in codes(vz.fit(RETURNS, events=EVENTS[:9], **BRIEF).notes)


def test_a_backtest_gives_event_days_apart(tmp_path):
    models = {"har": vz.Filtered(vz.Normal(), "har"), "plain": vz.NormalML()}
    result = vz.backtest(models, RETURNS, 400, 500, 0.9, 1, events=EVENTS, draws=50, cores=1)
    result.save(tmp_path / "result.nc")
    days = result.select("har").forecasts
    assert (days["VaR_0.9"][DATES[6:]] > 2 * days["VaR_0.9"].median()).all()
    assert vz.load(tmp_path / "result.nc").summary()["event_days"].tolist() == [32, 32]
    assert "On the 32 days that an event could move" in result.verdict()


def test_an_event_raises_its_own_line_in_a_book(fit, tmp_path):
    prices = pd.DataFrame({"OAK": bars()["Close"], "ELM": bars(1, 1)["Close"]})[:EVE]
    lines = pd.Series({"OAK": 1.0, "ELM": 1.0}, name="amount")
    both = vz.Book(prices, lines, events=EVENTS).fit(**BRIEF)
    assert both.value_at_risk() == pytest.approx(np.sqrt(17) * VAR, rel=0.3)
    assert both.components().loc["OAK", "share"] > 0.8
    both.save(tmp_path / "book.nc")
    assert vz.load(tmp_path / "book.nc").components().equals(both.components())
    assert both.what_if(-lines[:1])["after"].iloc[1] == pytest.approx(VAR, rel=0.25)
    alone = vz.Book(prices, lines[:1], events=EVENTS).fit(**BRIEF)
    assert alone.value_at_risk() == pytest.approx(fit.value_at_risk(position=1), rel=0.03)


def test_a_path_a_command_and_a_book_of_one_line_agree(file, capsys):
    fit = vz.fit(file, seed=1, risk_only=True)
    answer = run(capsys, "risk", file, "--position", 100)
    assert [row["predictive"] for row in answer["risk"]] == fit.risk(position=100)[
        "predictive"
    ].tolist()
    assert answer["forecast_date"] == f"{DATES[20]:%Y-%m-%d}"
    assert answer["signals"] == ["range", "open", "volume", "days ahead"]
    file.with_name("held.txt").write_text("asset,amount\nOAK,100\n")
    book = run(capsys, "book", file, "--holdings", file.with_name("held.txt"))
    assert book["risk"][1]["predictive"] == pytest.approx(answer["risk"][1]["predictive"], rel=0.03)


def test_without_dates_a_rhythm_is_guessed_and_a_series_with_none_gets_no_note(file):
    fit = vz.fit(file, **BRIEF)
    assert fit.value_at_risk() > 2 * VAR
    assert f"points to about {DATES[20]:%Y-%m-%d}" in fit.risk().attrs["notes"][-1]
    bars(times=1)[:EVE].to_csv(file)
    assert "earnings-suspected" not in codes(vz.fit(file, **BRIEF).risk().attrs["notes"])


def known(table, path):
    table.to_csv(path)
    implied = table["Volume"].rolling(5, min_periods=1).mean().rename("VIX")
    signals = vz.read_signals(path, more=True).join(implied)
    return observe(vz.read_returns(path), signals=signals)


def test_no_later_price_volume_or_signal_changes_a_forecast(tmp_path):
    other = pd.concat([bars()[:900], bars(5)[900:]])
    first, second = (known(k, tmp_path / "prices.csv") for k in (bars(), other))
    x, y = (features_of(k.rows(slice(700)), k.rows(slice(700, None))).x for k in (first, second))
    np.testing.assert_array_equal(x[:900], y[:900])
    assert (x[900:] != y[900:]).any(axis=0).sum() == x.shape[1] - 2  # all but the calendar's


@pytest.mark.parametrize(
    "spoil",
    [
        lambda k: k.assign(Volume=k["Volume"].mask(np.arange(len(k)) % 3 == 0, 0)),
        lambda k: k.assign(Volume=k["Volume"].mask(k.index > k.index[-30])),
        lambda k: k.assign(Volume=k["Volume"] * np.where(k.index > k.index[-200], 20, 1)),
        lambda k: k.assign(Open=k["Close"].shift()),
        lambda k: k.assign(Open=k["Open"] * np.where(k.index < k.index[-200], 4, 1)),
        lambda k: k.assign(Open=k["Open"].mask(k.index == k.index[-1], 0.01), Volume=5),
    ],
)
def test_dirty_opens_and_volumes_do_little_harm(spoil, file):
    spoil(bars(times=1)).to_csv(file)
    assert vz.fit(file, **BRIEF).value_at_risk() == pytest.approx(VAR, rel=0.2)


def test_the_plain_command_leaves_out_a_dormant_past_and_the_distant_one(tmp_path, capsys):
    rng, days = np.random.default_rng(0), pd.bdate_range("2005", periods=3000)
    moves = rng.normal(0, 0.01, 3000)
    pd.Series(np.exp(moves.cumsum()), days, name="Close").to_csv(tmp_path / "long.csv")
    moves[:2700] = rng.normal(0, 0.3, 2700) * (rng.random(2700) < 0.2)
    pd.Series(np.exp(moves.cumsum()), days, name="Close").to_csv(tmp_path / "shell.csv")
    assert len(vz.fit(tmp_path / "long.csv", **BRIEF).data) == 2500
    answer = run(capsys, "risk", tmp_path / "shell.csv")
    assert 280 < answer["n_observations"] <= 300
    assert answer["risk"][1]["predictive"] < 2 * VAR
    assert run(capsys, "risk", tmp_path / "shell.csv", "--last", 400)["n_observations"] == 400
    result = vz.backtest(vz.Filtered(vz.Normal(), "har"), moves[1800:], 1000, 100, 0.99, 1, cores=1)
    assert result.forecasts["VaR_0.99"].max() < 2 * VAR


@pytest.mark.slow
def test_the_kernel_samples_the_declaration_with_every_feature(tmp_path):
    data, model = known(bars()[-300:], tmp_path / "prices.csv"), vz.Filtered(vz.Normal(), "har")
    options = {"events": EVENTS.drop(columns="asset"), "seed": 1, "chains": 2, "cores": 1}
    ours, nuts = (model.fit(data, 1500, 600, sampler=k, **options) for k in ("auto", "pymc"))
    for name in "earnings, timed", "volume_0.3", "implied_3", "calendar_gap":
        pair = (k.idata.posterior["filter_weight"].sel(feature=name) for k in (ours, nuts))
        assert_same_mean(*pair, name)
    assert_same_mean(*(np.log(k.risk_draws(0.99)) for k in (ours, nuts)), "VaR")


def test_a_signal_that_stops_a_day_early_is_pointed_out():
    returns = vz.load_sample("sp500").tail(200)
    vix = returns.abs().ewm(halflife=5).mean().rename("VIX")
    model = vz.Filtered(vz.Normal(), "har")
    assert not model.fit(returns, 50, 50, 1, 1, signals=vix).notes
    with warns("stale-signal", "no new value for the last 2 rows"):
        model.fit(returns, 50, 50, 1, 1, signals=vix[:-2])


def test_a_missing_quarter_is_pointed_out():
    returns = vz.load_sample("sp500").tail(400)
    dates = pd.date_range("2017-07-05", periods=8, freq="13W-WED").delete(6)
    with warns("event-dates-missing", "skip from 2018-10-03 to 2019-04-03"):
        vz.Filtered(vz.Normal(), "har").fit(returns, 50, 50, 1, 1, events=dates)


def test_a_path_with_a_choice_of_column_or_rows_is_sent_to_the_reader(file, tmp_path):
    pd.DataFrame({k: bars(seed)["Close"] for seed, k in enumerate(("IBM", "OAK"))}).to_csv(
        both := tmp_path / "both.csv"
    )
    for path, options in (file, {"last": 500}), (both, {"column": "IBM"}), (both, {}):
        with pytest.raises(vz.InputError, match=r"read_returns\(path, column='IBM', last=500\)"):
            vz.fit(path, **options)
    assert len(vz.fit(vz.read_returns(both, column="IBM", last=500), **BRIEF).data) == 500
