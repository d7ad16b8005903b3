import numpy as np
import pandas as pd
import pytest
from arch.bootstrap import MCS
from arch.covariance.kernel import Bartlett
from scipy import optimize, stats

from tests.helpers import warns
from varzoo.diagnostics.evaluation.scores import (
    diebold_mariano,
    fz0_loss,
    quantile_loss,
    rank_losses,
)
from varzoo.errors import InputError

NOISE = np.random.default_rng(0).normal(size=(4, 500))
LOSSES = pd.DataFrame({"bad": NOISE[0] + 1, "good": NOISE[1], "close": NOISE[1] + NOISE[2] / 9})


def test_losses_by_hand():
    assert list(quantile_loss([-3.0, 1.0], 2.0, 0.9)) == pytest.approx([0.9, 0.3])
    calm = 2 / 4 + np.log(4) - 1
    assert list(fz0_loss([-3.0, 1.0], 2.0, 4.0, 0.9)) == pytest.approx([calm + 2.5, calm])


def test_the_true_var_and_es_minimise_the_losses():
    returns = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    var = optimize.minimize_scalar(lambda v: quantile_loss(returns, v, 0.975).mean(), bounds=(1, 3))
    assert var.x == pytest.approx(1.960, abs=0.005)
    both = optimize.minimize(
        lambda x: fz0_loss(returns, *sorted(x), 0.975).mean(), [1.5, 3], method="Nelder-Mead"
    )
    assert sorted(both.x) == pytest.approx([1.960, 2.338], abs=0.005)


def test_an_unusable_es_scores_infinity():
    with warns("es-unusable", match="2 days"):
        loss = fz0_loss([-3.0, 1, 1, 1], [2.0, -1, 2, 2], [np.inf, 0, 3, 3])
    assert list(np.isposinf(loss)) == [True, True, False, False]


@pytest.mark.parametrize(("horizon", "lags"), [(1, 5), (10, 32)])
def test_diebold_mariano_matches_archs_long_run_variance(horizon, lags):
    difference = NOISE[0] - NOISE[1]
    variance = Bartlett(difference, bandwidth=lags).cov.long_run[0, 0]
    expected = difference.mean() / np.sqrt(variance / 500)
    result = diebold_mariano(NOISE[0], NOISE[1], horizon)
    assert result == pytest.approx(
        (expected, 2 * stats.t.sf(abs(expected), 499), difference.mean())
    )


@pytest.mark.parametrize("horizon", [1, 10])
def test_diebold_mariano_size_with_overlapping_losses(horizon):
    paths = np.random.default_rng(0).normal(size=(500, 1000))
    sums = [np.convolve(path, np.ones(horizon), "valid") for path in paths]
    rate = np.mean([diebold_mariano(loss, 0.0, horizon).p_value < 0.05 for loss in sums])
    assert 0.02 < rate < 0.1


def test_diebold_mariano_without_variance():
    assert diebold_mariano(NOISE[0], NOISE[0]) == (0, 1, 0)
    assert diebold_mariano(NOISE[0], NOISE[0] + 1)[:2] == (-np.inf, 0)


def test_ranking_matches_arch():
    table = rank_losses(LOSSES, seed=4)
    peer = MCS(LOSSES, 0.1, seed=4)
    peer.compute()
    assert list(table.index) == list(LOSSES.mean().sort_values().index)
    assert dict(table.mcs_p_value) == dict(peer.pvalues.Pvalue)
    assert sorted(table.index[table.in_mcs]) == peer.included
    assert not table.in_mcs["bad"]
    assert list(table.dm_p_value[:2]) == [1, diebold_mariano(LOSSES.good, LOSSES.close).p_value]


@pytest.mark.filterwarnings("error")
def test_ranking_one_model_twins_and_infinite_losses():
    good = LOSSES.good
    assert list(rank_losses(good.to_frame()).iloc[0]) == [good.mean(), 1, 1, True]
    losses = {"inf": good.where(good < 2, np.inf), "a": good, "shifted": good + 1, "b": good}
    table = rank_losses(pd.DataFrame(losses))
    assert list(table.index) == ["a", "b", "shifted", "inf"]
    assert list(table.mcs_p_value) == list(table.dm_p_value) == [1, 1, 0, 0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rank_losses(LOSSES.shift()), "'bad' is missing"),
        (lambda: rank_losses(LOSSES.good), "DataFrame"),
        (lambda: rank_losses(LOSSES[["bad", "bad"]]), "same name"),
        (lambda: rank_losses(LOSSES + np.inf), "Every model"),
        (lambda: rank_losses(LOSSES, size=0.9), "size"),
        (lambda: rank_losses(LOSSES[:40], horizon=10), "at least 50"),
        (lambda: diebold_mariano(LOSSES.good, LOSSES.bad[1:]), "different dates"),
        (lambda: fz0_loss(NOISE[0], 2.0, None), "Pass es"),
        (lambda: quantile_loss(NOISE[0], -2.0), "sign"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
