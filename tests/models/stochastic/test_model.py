from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import varzoo as vz
from tests.helpers import assert_same_mean, codes
from varzoo.data.observations import observe
from varzoo.inference.draws import Draws, as_dataset
from varzoo.inference.kernels import latent_volatility as path

pytestmark = pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")
MODEL, QUICK = vz.StochasticVolatility(), {"draws": 200, "tune": 150, "chains": 2, "seed": 1}
RETURNS, RANGES = vz.load_sample("sp500").loc[:"2018-01-26"].tail(300), vz.load_signals("sp500")


@pytest.fixture(scope="module")
def fit():
    return MODEL.fit(RETURNS, signals=RANGES, **QUICK)


def test_the_kernels_density_is_the_declared_one(fit):
    from varzoo.contract.introspection.graphs import Graph

    stale = np.where(np.arange(300) % 50 == 7, 0, fit.data.values)
    data, draws = replace(fit.data, values=stale), fit.draws.take(slice(None, None, 80))
    declared = MODEL.declare(data)
    graph = Graph(declared, [v.name for v in declared.free_RVs])
    theirs = graph.total([declared["h"], *declared.observed_RVs], draws)
    logs, shift, ours = np.log(data.signals["range"].to_numpy()), np.log(data.scale), []
    logs[stale == 0] = np.nan
    series = path.Series(np.where(stale, data.standardised, np.nan), logs - np.nanmean(logs))
    for s, h in enumerate(draws["h"] - shift):
        own = [draws[name][s] for name in path.Parameters._fields[2:]]
        p = path.Parameters(
            (draws["mu"][s] - data.center) / data.scale, draws["mean_h"][s] - shift, *own
        )
        ours.append(path.log_density(series, p, h, np.empty_like(h), np.empty((4, len(h)))))
    assert np.diff(ours) == pytest.approx(np.diff(theirs), abs=1e-6)


@pytest.mark.parametrize("nu", [2.5, 4, 10, 200])
def test_tomorrows_law_is_that_of_a_step(nu):
    values = {"nu": nu, "rho": 0.0, "mu": 0.0, "mean_h": 0.0, "phi": 0.9, "step": 0.2}
    posterior = as_dataset({k: np.full((1, 1), v) for k, v in values.items()})
    draws, rng = Draws.of({"posterior": posterior}), np.random.default_rng(1)
    law, exact = (
        MODEL.next_day(draws, np.zeros(1), rng),
        vz.distributions.StudentT(*np.array([[nu], [0], [1]])),
    )
    assert law.quantile([0.001, 0.01]) == pytest.approx(exact.quantile([0.001, 0.01]), rel=0.005)
    assert law.tail_mean(0.01) == pytest.approx(exact.tail_mean(0.01), rel=0.005)
    leveraged = replace(draws, posterior=posterior.assign(rho=posterior["rho"] - 0.7))
    many = leveraged.take(np.zeros(100_000, int))
    state, given = MODEL.step(many, np.zeros(len(many)), rng)
    y = given.sample(1, rng)[:, 0]
    assert_same_mean(y < MODEL.next_day(leveraged, np.zeros(1), rng).quantile(0.01), 0.01)
    assert stats.spearmanr(y, state).statistic < -0.4


def test_units_cores_and_a_file_change_nothing(fit, tmp_path):
    again = MODEL.fit(RETURNS, signals=RANGES, cores=1, **QUICK)
    assert again.risk().equals(fit.risk())
    percent = MODEL.fit(100 * RETURNS, signals=7 * RANGES, **QUICK)
    assert percent.value_at_risk() == pytest.approx(100 * fit.value_at_risk(), rel=0.06)
    fit.save(tmp_path / "sv.nc")
    assert vz.load(tmp_path / "sv.nc").risk(horizon=2).equals(fit.risk(horizon=2))
    assert "signals: range" in repr(fit)


def test_a_realised_variance_is_preferred_and_other_signals_are_named():
    signals = RANGES.assign(RV5=RANGES["range"] ** 2, VIX=RANGES["range"] + 1)
    fit = MODEL.fit(RETURNS, signals=signals, **QUICK)
    assert "signals: RV5;" in repr(fit)
    assert fit.draws["power"].mean() > 1.5
    assert ("signal-not-used", "VIX") in [(note.code, note.subject) for note in fit.notes]


def test_the_filter_reaches_what_a_new_fit_would(fit):
    """The ten days hold the crash of February 2018."""
    whole = observe(vz.load_sample("sp500").loc[RETURNS.index[0] :].head(311), signals=RANGES)
    laws = list(MODEL.forecasts(fit.draws, fit.data, whole.rows(slice(300, None))))
    fresh = MODEL.fit(whole.rows(slice(310)), **QUICK).value_at_risk()
    assert fresh > 2 * fit.value_at_risk()
    assert -laws[-1].pooled().quantile(0.01) == pytest.approx(fresh, rel=0.35)


def test_a_backtest_sees_no_later_price_or_range():
    options = {"window": 250, "refit_every": 50, "horizon": (1, 3), **QUICK | {"draws": 20}}
    late = RETURNS.index >= RETURNS.index[280]
    ranges = RANGES.loc[RETURNS.index, "range"]
    runs = [
        vz.backtest(MODEL, RETURNS * k, signals=ranges * k, cores=1, **options).select(horizon=1)
        for k in (1, np.where(late, 5, 1))
    ]
    same = runs[0].forecasts["VaR_0.99"] == runs[1].forecasts["VaR_0.99"]
    assert same.tolist() == [True] * 31 + [False] * 19


def test_a_book_of_one_line_has_that_lines_risk():
    prices = pd.DataFrame({"SPX": 100 * np.exp(RETURNS.cumsum())})
    book = vz.Book(prices, pd.DataFrame({"asset": ["SPX"], "value": [1e6]})).fit(MODEL, **QUICK)
    alone = MODEL.fit(RETURNS[1:], signals=book.pnl_fit.data.signals, **QUICK)
    assert book.value_at_risk() == pytest.approx(alone.value_at_risk(position=1e6), rel=0.06)


def test_a_halt_says_nothing_and_a_crash_is_pointed_out():
    usual = MODEL.fit(RETURNS, **QUICK).value_at_risk()
    halted = MODEL.fit(RETURNS * (np.arange(300) < 280), **QUICK)
    assert 0.6 < halted.value_at_risk() / usual < 1.6
    crashed = MODEL.fit(np.append(RETURNS, -0.2), **QUICK)
    assert "shock-discounted" in codes(crashed.notes)


def test_mostly_stale_prices_are_refused():
    with pytest.raises(vz.InputError, match="are zero"):
        MODEL.fit(RETURNS * (np.arange(300) % 2))
