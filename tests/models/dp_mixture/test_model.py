from scipy import stats

import varzoo as vz
from tests.helpers import warns


def test_the_truncation_follows_the_tolerance():
    alpha = stats.gamma(2, scale=0.5)
    for tolerance in 1e-2, 1e-5:
        size = vz.DPMixture(alpha_rate=2, tolerance=tolerance).truncation
        last = [alpha.expect(lambda a, h=h: (a / (1 + a)) ** (h - 1)) for h in (size, size - 1)]
        assert last[0] < tolerance < last[1]


def test_a_heavy_last_stick_is_reported(sp500):
    with warns("truncation-binds"):
        assert not vz.DPMixture(components=2).fit(sp500, draws=200, seed=1).diagnose().ok
