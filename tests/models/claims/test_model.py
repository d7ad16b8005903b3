import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import varzoo as vz
from benchmarks.claims import panjer
from tests.helpers import assert_same_mean, codes, warns
from varzoo.data.window import Window
from varzoo.inference.sampling import Sampling
from varzoo.models.claims.aggregate import AggregateLoss, grid_points
from varzoo.models.claims.exposure import ClaimsExposure, exposure_of
from varzoo.models.claims.frequency import sample_counts
from varzoo.models.claims.model import Claims
from varzoo.risk.pareto import GeneralisedPareto, exponential

pytestmark = pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")
QUICK = {"draws": 200, "tune": 300, "chains": 2, "seed": 1, "cores": 1, "progress": False}


def claims(counts, xi=0.3, seed=0):
    rng = np.random.default_rng(seed)
    days = [
        pd.Timestamp(2010 + year, 1, 1) + pd.Timedelta(days=day)
        for year, count in enumerate(counts)
        for day in np.sort(rng.integers(365, size=count))
    ]
    return pd.Series(1 + stats.genpareto.rvs(xi, size=len(days), random_state=rng), days)


@pytest.fixture(scope="module")
def losses():
    return claims([52, 81, 44, 70, 95, 38, 66, 59])


@pytest.fixture(scope="module")
def fit(losses):
    return Claims().fit(losses, **QUICK)


@pytest.mark.parametrize("rate", [0.001, 0.5, 40, 20_000])
def test_a_geometric_count_of_exponential_claims_has_its_known_total(rate):
    total = AggregateLoss(
        exponential(np.array([3.0])), np.array([rate]), np.ones(1), grid_points(rate)
    )
    scale = 3 * (1 + rate)
    var = max(scale * np.log(rate / (1 + rate) / 0.005), 0)
    es = var + scale if var else 3 * rate / 0.005
    assert np.ravel(total.each(0.995)) == pytest.approx([var, es], rel=1e-3)
    assert total.pooled(0.995, var / 9) == pytest.approx((var, es), rel=1e-3)


def test_many_claims_with_no_spread_keep_their_narrow_total():
    total = AggregateLoss(
        exponential(np.ones(1)), np.array([9000.0]), np.zeros(1), grid_points(9000)
    )
    assert total.each(0.995)[0] - 9000 == pytest.approx(
        stats.ncx2.ppf(0.995, 1e-9, 18e3) / 2 - 9000, rel=0.01
    )


def test_heavy_tails_agree_with_panjers_recursion():
    xi, rate, spread = (
        np.array([0.2, 0.7, 1.2]),
        np.array([30.0, 12, 3]),
        np.array([0.05, 0.3, 0.6]),
    )
    total = AggregateLoss(GeneralisedPareto(xi, np.ones(3), np.ones(1)), rate, spread, 1024)
    edges = 0.2 * (np.arange(10_000) + 0.5)
    sizes = np.diff(stats.genpareto.cdf(edges, xi[:, None], 1), prepend=0.0)
    cdfs = np.array([panjer(*each) for each in zip(sizes, rate, spread, strict=True)])
    var, es = total.each(0.995)
    assert var == pytest.approx([np.interp(0.995, cdf, edges) for cdf in cdfs], rel=0.002)
    assert list(np.isinf(es)) == [False, False, True]
    expected = np.interp(0.995, cdfs.mean(axis=0), edges)
    assert total.pooled(0.995, var[0]) == pytest.approx((expected, np.inf), rel=0.002)


@pytest.mark.parametrize(
    ("counts", "years"), [([20, 81, 44, 70, 0], [0.3, 1, 1, 1, 0.1]), ([400], [1]), ([90], [6])]
)
def test_the_counts_posterior_agrees_with_importance_sampling(counts, years):
    seen, rng = (
        ClaimsExposure(np.arange(len(counts)), np.array(counts), np.array(years)),
        np.random.default_rng(0),
    )
    rate, spread = seen.rate * np.exp(rng.normal(0, 2, 200_000)), rng.exponential(0.2, 200_000)
    alpha, mean = np.maximum(years, 1) / spread[:, None] ** 2, np.outer(rate, years)
    weight = special.softmax(stats.nbinom.logpmf(counts, alpha, alpha / (alpha + mean)).sum(axis=1))
    draws = sample_counts(seen, Sampling(500, chains=2, seed=1))
    for name, values in ("yearly_claims", rate), ("spread", spread):
        centre = weight @ np.log(values)
        assert_same_mean(np.log(draws[name]), centre, name)
        assert_same_mean(
            (np.log(draws[name]) - centre) ** 2, weight @ (np.log(values) - centre) ** 2
        )


def test_the_declaration_has_the_density_that_the_grid_samples(losses):
    declared = Claims(start="2010-07-02").build(losses)
    names = ["yearly_claims", "spread", "count"]
    logp = declared.compile_logp(
        [declared[name] for name in names], jacobian=False, mode="FAST_COMPILE"
    )
    point = declared.initial_point() | {
        "yearly_claims_log__": np.log(60),
        "spread_log__": np.log(0.3),
    }
    counts = losses["2010-07-02":].groupby(lambda day: day.year).size()
    years, alpha = np.array([183 / 365, *[1] * 7]), 0.3**-2
    expected = (
        stats.nbinom.logpmf(counts, alpha, alpha / (alpha + 60 * years)).sum()
        + stats.lognorm.logpdf(60, 2, scale=counts.sum() / years.sum())
        + stats.expon.logpdf(0.3, scale=0.2)
    )
    assert logp(point) == pytest.approx(expected)


def test_the_predictive_total_agrees_with_simulated_years(fit):
    rng, draws = np.random.default_rng(0), fit.draws
    shape = np.repeat(draws["spread"][:, None] ** -2, 100, axis=1)
    counts = rng.poisson(draws["yearly_claims"][:, None] * rng.gamma(shape, 1 / shape))
    sums = fit.severity.distribution.sample(counts.sum(axis=1).max(), rng).cumsum(axis=1)
    totals = np.diff(np.take_along_axis(sums, counts.cumsum(axis=1) - 1, axis=1), prepend=0.0)
    table = fit.risk([0.9, 0.995])
    for level in 0.9, 0.995:
        beyond = np.mean(totals > table.loc[("VaR", level), "predictive"])
        assert beyond == pytest.approx(1 - level, abs=4 * np.sqrt((1 - level) / totals.size))
    assert table.attrs["mean"] == pytest.approx(totals.mean(), rel=0.01)
    assert np.median(draws["spread"]) == pytest.approx(0.27, abs=0.07)
    assert fit.notes == []


def test_it_saves_and_loads(losses, tmp_path):
    fit = Claims(start=pd.Timestamp("2012-01-01"), end="2016").fit(losses, **QUICK | {"draws": 20})
    fit.save(tmp_path / "claims.nc")
    loaded = vz.load(tmp_path / "claims.nc")
    assert list(loaded.counts["claims"]) == [44, 70, 95, 38, 66]
    assert repr(loaded) == repr(fit)


@pytest.mark.parametrize(
    ("index", "years"),
    [
        (pd.date_range("2020-01-09", "2021-12-20", freq="5D"), [1, 1]),
        (pd.date_range("2021-07-02", "2022-03-31", tz="Asia/Tokyo"), [183 / 365, 90 / 365]),
        (pd.Index([2019, 2019, 2021]), [1, 1, 1]),
        (pd.DatetimeIndex(["2019-12-31", "2019-12-31"]), [1]),
        (pd.period_range("2021-01", "2021-03", freq="M"), [90 / 365]),
    ],
)
def test_the_period_is_read_from_the_dates(index, years):
    assert exposure_of(index, Window(), None).years == pytest.approx(years)


def test_a_part_year_counts_for_its_part():
    fit = Claims().fit(claims([400, 400])[:"2011-03-31"], **QUICK)
    assert np.median(fit.draws["yearly_claims"]) == pytest.approx(400, rel=0.1)
    assert "under 5 years" in fit.notes[0]
    assert "Only part of 2011 (25%)" in fit.notes[1]


def test_undated_losses_need_their_years(losses, fit):
    with pytest.raises(vz.InputError, match=r"Claims\(years=10\)"):
        Claims().fit(losses.to_numpy())
    undated = Claims(years=8).fit(losses.to_numpy(), **QUICK)
    assert undated.risk().attrs["mean"] == pytest.approx(fit.risk().attrs["mean"], rel=0.05)
    assert "With no dates" in undated.notes[0]


def test_an_infinite_mean_is_not_hidden_by_the_prior():
    fit = Claims().fit(claims([200] * 6, xi=1.4), **QUICK)
    table = fit.risk()
    assert np.median(fit.draws["xi"]) > 1.1
    assert table.attrs["mean"] == table.loc[("ES", 0.995), "predictive"] == np.inf
    assert fit.data.values.sum() / 6 < table.loc[("VaR", 0.995), "predictive"] < np.inf
    assert "infinite-mean" in codes(fit.notes)


@pytest.mark.parametrize(
    ("change", "code", "note"),
    [
        (lambda _: claims([30, 40, 52, 66, 80, 110]), "claims-trend", "number of claims rose"),
        (lambda x: x * 1.1 ** (x.index.year - 2010), "claims-trend", "typical claim rose"),
        (lambda x: x[~x.index.year.isin([2012, 2013])], "gap-in-claims", "between 2011-12"),
        (lambda x: x.mask(x < 1.02, 0), "claims-left-out", ""),
    ],
)
def test_what_the_model_ignores_is_said(losses, change, code, note):
    with warns(code, note):
        Claims().fit(change(losses), **QUICK | {"draws": 10})
