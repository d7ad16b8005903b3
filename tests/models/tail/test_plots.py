import numpy as np
import pytest
from scipy import stats

import varzoo as vz
from tests.helpers import warns
from varzoo.models.tail import plots as thresholds

PLOTS = [
    thresholds.mean_excess,
    thresholds.parameter_stability,
    thresholds.tail_qq,
    thresholds.return_levels,
]
TRUTH = stats.genpareto(0.2)
LOSSES = TRUTH.rvs(3000, random_state=1)


@pytest.fixture(scope="module")
def fit():
    return vz.GPDTail().fit(LOSSES, 500, chains=2, kind="losses", seed=1)


def line(ax, label):
    return next(drawn for drawn in ax.lines if drawn.get_label() == label).get_data()


def share_in_band(ax, x, y):
    """The band is one polygon, with a lower and an upper corner at each x."""
    corners = ax.collections[0].get_paths()[0].vertices
    ends = [corners[corners[:, 0] == at, 1] for at in x]
    return np.mean([end.min() <= value <= end.max() for end, value in zip(ends, y, strict=True)])


def test_mean_excess_shows_the_samples_own(fit):
    ax = thresholds.mean_excess(fit, 0.99)
    u, shown = line(ax, "Data")
    np.testing.assert_allclose(shown, [LOSSES[at < LOSSES].mean() - at for at in u])
    assert share_in_band(ax, u, (1 + 0.2 * u) / 0.8) > 0.8


@pytest.mark.parametrize(("parameter", "true"), [("xi", 0.2), ("sigma", 1.0)])
def test_parameters_are_stable_on_pareto_data(fit, parameter, true):
    ax = thresholds.parameter_stability(fit, parameter, 0.99)
    u, shown = line(ax, "Posterior median")
    assert shown[0] == pytest.approx(true, abs=0.2)
    assert share_in_band(ax, u, np.full(len(u), true)) > 0.8


def test_the_qq_band_holds_a_right_tail_and_not_a_wrong_one(fit):
    with warns("prior-conflict"):
        wrong = vz.GPDTail.paper("exponential").fit(LOSSES, 500, chains=2, kind="losses", seed=1)
    right, wrong = (
        share_in_band(ax, *line(ax, "Exceedances")) for ax in map(thresholds.tail_qq, (fit, wrong))
    )
    assert right > 0.9 > wrong


def test_return_levels_are_the_var_of_each_period(fit):
    ax = thresholds.return_levels(fit, 0.99)
    periods, shown = line(ax, "Posterior median")
    assert shown[20] == pytest.approx(np.median(fit.risk_draws(1 - 1 / periods[20])))
    assert share_in_band(ax, periods, TRUTH.isf(1 / periods)) > 0.8


@pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")
@pytest.mark.parametrize("plot", PLOTS)
def test_plots_draw_a_short_run_of_returns_and_refuse_other_models(plot, sp500):
    ax = plot(vz.GPDTail().fit(sp500.tail(30), 100, seed=1))
    ax.figure.canvas.draw()
    assert all(np.isfinite(drawn.get_xydata()).all() for drawn in ax.lines)
    with pytest.raises(vz.InputError, match="GPDTail"):
        plot(vz.Normal().fit(sp500, 100, seed=1))
