import numpy as np
import pytest
from arch import arch_model

import varzoo as vz
from tests.report.pages import noise
from varzoo.report import rivals
from varzoo.report.backtest import Schedule, contest
from varzoo.report.exposure import Exposure

LEVELS = 0.975, 0.99


@pytest.fixture(scope="module")
def gains(sp500):
    return sp500.to_numpy()[-560:]


@pytest.fixture(scope="module")
def found(gains):
    return rivals.forecast(gains, 500, 30, LEVELS, in_order=True)


def test_the_garch_rivals_are_what_arch_itself_forecasts(gains, found):
    model = arch_model(100 * gains[:530], o=1, dist="skewt", rescale=False)
    fit = model.fit(last_obs=500, disp="off")
    sd, (mean, *_, eta, skew) = (
        fit.forecast(start=499).variance.to_numpy()[:-1, 0] ** 0.5,
        fit.params,
    )
    quantile = model.distribution.ppf(0.01, [eta, skew])
    tail_mean = model.distribution.partial_moment(1, quantile, [eta, skew]) / 0.01
    worst = np.sort(fit.std_resid[:500])[:5]
    for name, sizes in (
        (rivals.GARCH, [quantile, tail_mean]),
        (rivals.FILTERED, [worst[-1], worst.mean()]),
    ):
        expected = -(mean + np.outer(sd, sizes)) / 100
        np.testing.assert_allclose(found[name][:30, :, 1], expected, rtol=0.01)


def test_a_rival_sees_nothing_of_the_day_that_it_forecasts(gains, found):
    changed = gains.copy()
    changed[529] = -0.2
    for name, risk in rivals.forecast(changed, 500, 30, LEVELS, in_order=True).items():
        np.testing.assert_array_equal(risk[:30], found[name][:30])
        assert risk[30, 1, 1] > 1.2 * found[name][30, 1, 1]


def test_rivals_have_the_days_and_schedule_of_our_backtest():
    schedule = Schedule(Exposure.of_series(noise(150), None), 0.95)
    records = contest(schedule, {"ours": (vz.Historical(), 0.0)}, {"seed": 1, "cores": 1}).records
    assert list(records["ours"].levels) == [0.95, 0.975, 0.99]
    for level in records["ours"].levels:
        ours, theirs = records["ours"].at(level), records[rivals.HISTORICAL].at(level)
        np.testing.assert_allclose([ours.var, ours.es], [theirs.var, theirs.es])
