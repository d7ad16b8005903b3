import _thread
import signal
import threading
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import varzoo as vz
from tests.helpers import codes, student_returns, warns

QUICK = {"draws": 300, "tune": 200, "seed": 1}
COLUMNS = ["predictive", "mean", "median", "lower", "upper", "mcse", "ess", "r_hat"]


def test_the_default_fit_converges_without_a_warning(dp_fit):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        table = dp_fit.risk()
    assert list(table.index) == [("VaR", 0.95), ("VaR", 0.99), ("ES", 0.95), ("ES", 0.99)]
    assert list(table.columns) == COLUMNS
    assert (table["r_hat"] <= 1.01).all()
    assert (table["ess"] >= 400).all()
    assert dp_fit.diagnose().ok
    assert dp_fit.value_at_risk(0.99) == pytest.approx(table.loc[("VaR", 0.99), "predictive"])
    assert dp_fit.risk_draws(0.95, "ES").mean() == pytest.approx(table.loc[("ES", 0.95), "mean"])
    assert dp_fit.risk_draws().dims == ("chain", "draw")


@pytest.mark.filterwarnings("ignore:.*too short")
def test_the_predictive_is_not_the_mean_of_the_draws():
    """On a short sample the Normal model's predictive is a Student-t, well wider than any draw."""
    y = student_returns(8)
    row = vz.Normal().fit(y, draws=20_000, seed=1).risk(0.99).loc[("VaR", 0.99)]
    scale = y.std(ddof=1) * np.sqrt((2 + 7) / (2 + 8) * (1 + 1 / 8.1))
    assert row["predictive"] == pytest.approx(-stats.t.ppf(0.01, 10, y.mean(), scale), rel=0.005)
    assert row["predictive"] > 1.1 * row["mean"]


@pytest.mark.parametrize("model", [vz.Normal(), vz.DPMixture(), vz.Filtered(vz.Normal())], ids=repr)
@pytest.mark.filterwarnings("ignore:.*Raise draws")
def test_units_containers_and_cores_change_nothing(model, sp500):
    def var(returns, **options):
        return model.fit(returns, **QUICK, **options).value_at_risk()

    expected = var(sp500)
    assert var(100 * sp500) == pytest.approx(
        100 * expected, rel=0.01 if isinstance(model, vz.Filtered | vz.RiskMetrics) else 1e-6
    )
    for same in sp500.to_numpy(), sp500.to_frame(), sp500.tolist(), xr.DataArray(sp500):
        assert var(same) == expected
    assert var(sp500, cores=1) == var(sp500, cores=2) == expected


def test_an_unseeded_fit_records_its_seed(sp500):
    fit = vz.Normal().fit(sp500)
    assert vz.Normal().fit(sp500, seed=fit.seed).risk().equals(fit.risk())
    assert not vz.Normal().fit(sp500).risk().equals(fit.risk())


def test_losses_are_the_mirror_of_returns(dp_fit, sp500):
    mirrored = vz.DPMixture().fit(-sp500, kind="losses", seed=2).risk()
    table = dp_fit.risk()
    assert (
        abs(mirrored["mean"] - table["mean"]) < 4 * np.hypot(mirrored["mcse"], table["mcse"])
    ).all()


def test_horizon_and_money(sp500):
    fit = vz.Normal().fit(sp500, seed=1)
    mu, sd = sp500.mean(), sp500.std()
    ten_days = -stats.norm.ppf(0.01, 10 * mu, sd * np.sqrt(10 + 100 / 1000))
    assert fit.value_at_risk(0.99, horizon=10) == pytest.approx(ten_days, rel=0.005)
    assert fit.value_at_risk(position=1e6) == pytest.approx(-1e6 * np.expm1(-fit.value_at_risk()))
    with warns("units-guessed", "taken as percent"):
        in_percent = vz.Normal().fit(100 * sp500, seed=1).expected_shortfall(position=-1e6)
    assert in_percent == pytest.approx(fit.expected_shortfall(position=-1e6))


def test_wang_moments_and_paths(sp500):
    fit = vz.Normal().fit(sp500, seed=1)
    wang = fit.distortion_risk(vz.wang(stats.norm.ppf(0.99)))
    assert wang["mean"] == pytest.approx(fit.risk().loc[("VaR", 0.99), "mean"])
    moments = fit.moments(0.9)
    width = moments["hdi_upper"] - moments["hdi_lower"]
    expected = 2 * 1.645 * sp500.std() / np.sqrt([1000, 2000])
    assert width.to_numpy() == pytest.approx(expected, rel=0.06)
    paths = fit.price_paths(days=20, paths=4000, start=50)
    assert paths.shape == (21, 4000)
    assert (paths.loc[0] == 50).all()
    assert np.log(paths.loc[20]).std() == pytest.approx(sp500.std() * np.sqrt(20.4), rel=0.05)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([0.1, np.nan, -0.1, 0.2, 0.0, 0.1], "NaN"),
        ([0.1, np.inf, -0.1, 0.2, 0.0, 0.1], "infinite"),
        ([0.01] * 50, "constant"),
        ([0.1, -0.1, 0.2, 0.0], "too few"),
        ([], "too few"),
        (100 * np.exp(np.cumsum(student_returns(300))), "prices"),
        ([0.85, 0.86, 0.84, 0.85, 0.87], "prices"),
        (np.zeros((10, 2)), "one series"),
        (["a", "b", "c", "d", "e"], "numbers"),
        ("prices.csv", "read_returns"),
        (pd.Series(student_returns(9), pd.date_range("2020", periods=9)[::-1]), "oldest first"),
    ],
)
def test_bad_data_names_its_cause(values, cause):
    with pytest.raises(vz.InputError, match=cause):
        vz.DPMixture().fit(values)


@pytest.mark.parametrize(
    "call",
    [
        lambda fit: fit.risk(interval=90),
        lambda fit: fit.risk(horizon=0),
        lambda fit: fit.risk(horizon=1.5),
        lambda fit: fit.risk(position=0),
        lambda fit: fit.risk(levels=[]),
        lambda fit: fit.risk_draws(measure="CTE"),
        lambda fit: fit.model.fit(fit.data, sampler="gibbs"),
        lambda fit: fit.model.fit(fit.data, draws=0),
        lambda fit: fit.model.fit(fit.data, seed=-1),
        lambda fit: vz.DPMixture(nu0=0),
    ],
)
def test_bad_arguments_are_refused(dp_fit, call):
    with pytest.raises(vz.InputError):
        call(dp_fit)


def test_trouble_appears_beside_the_number(sp500):
    short = vz.Normal().fit(sp500[:60], seed=1)
    with warns("short-sample", "too short a sample for the 99% level"):
        short.value_at_risk(0.99)
    assert "too short" in repr(short)
    hasty = vz.DPMixture(thin=1).fit(sp500, draws=30, tune=20, seed=1)
    with pytest.warns(vz.VarzooWarning, match="Raise draws"):
        hasty.risk()
    assert not hasty.diagnose().ok


def test_a_series_name_stays_text(sp500):
    fit = vz.Normal().fit(sp500.rename("<script>\x1b[2J"), seed=1)
    assert "<script>" not in fit._repr_html_()
    assert "\x1b" not in repr(fit)


def test_ctrl_c_stops_every_chain(dp_fit, sp500):
    """Left to run, these chains would take a minute."""
    before = threading.active_count()
    timer = threading.Timer(0.3, _thread.interrupt_main)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # CI may ignore it
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        vz.DPMixture().fit(sp500, tune=2 * 10**5)
    timer.join()
    signal.signal(signal.SIGINT, handler)
    assert threading.active_count() <= before


@pytest.mark.parametrize(("size", "guess"), [(0.24, "percent"), (0.06, "fractions")])
def test_a_doubtful_unit_is_said_beside_money(size, guess):
    fit = vz.Normal().fit(np.random.default_rng(0).laplace(0, size, 300), seed=1)
    with warns("units-guessed", f"taken as {guess}"):
        money = fit.value_at_risk(position=100)
    per_unit = 100 if guess == "percent" else 1
    assert money == pytest.approx(-100 * np.expm1(-fit.value_at_risk() / per_unit))


def test_losses_of_the_wrong_sign_are_reported():
    with warns("negative-losses"):
        vz.Normal().fit(-np.arange(1.0, 30), kind="losses")


def test_residuals_are_not_money(sp500):
    inner = vz.Filtered(vz.Normal()).fit(sp500, draws=100, seed=1).inner
    with pytest.raises(vz.InputError, match="no value in money"):
        inner.value_at_risk(position=100)
    assert "volatilities" in vz.plots.posterior(inner).get_xlabel()


def test_an_infinite_shortfall_stays_infinite_over_a_horizon():
    claims = np.random.default_rng(0).pareto(1.1, 300)
    fit = vz.GPDTail(None).fit(claims, draws=50, kind="losses", seed=1)
    table = fit.risk(0.99, horizon=2, quiet=True)
    assert np.isinf(table["predictive"]).tolist() == [False, True]
    assert "infinite-mean" in codes(table.attrs["notes"])
    one, two = (np.isinf(fit.risk_draws(0.99, "ES", horizon).values) for horizon in (1, 2))
    assert one.any()
    assert np.array_equal(one, two)
    with pytest.warns(vz.VarzooWarning):
        assert fit.distortion_risk(np.sqrt, horizon=2)["predictive"] == np.inf


@pytest.mark.parametrize(
    "model", [vz.Filtered(volatility="har"), vz.Normal(), vz.StudentT(), vz.Historical()], ids=repr
)
def test_more_draws_than_memory_holds_are_refused(model, sp500):
    with pytest.raises(vz.InputError, match="Use fewer draws"):
        model.fit(sp500, draws=10**8)
    with pytest.raises(vz.InputError, match=r"^Too large"):
        vz.backtest(model, sp500, 500, draws=10**8)


def test_a_kernel_refuses_as_soon_as_it_knows_the_size_of_a_draw(sp500):
    with pytest.raises(vz.InputError, match="Use fewer draws"):
        vz.fit(sp500, draws=5 * 10**6, tune=10)


@pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")
@pytest.mark.parametrize("kind", ["prices", None])
def test_fit_takes_a_readers_kind_for_a_file(kind, sp500, tmp_path):
    np.exp(sp500.tail(50).cumsum()).rename("Close").to_csv(tmp_path / "prices.csv")
    fit = vz.fit(tmp_path / "prices.csv", kind=kind, draws=10, tune=10)
    assert (fit.data.kind, len(fit.data)) == ("returns", 49)
