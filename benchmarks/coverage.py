"""How often the default's 90% intervals hold tomorrow's true 99% VaR and ES.

    python -m benchmarks.coverage [--repetitions 400] [--model dp-mixture+har] [--paths NAME ...]

"model" and "model+range" draw the weights and the mixture from their priors, and then the returns.
The mixture's prior is for residuals of mean 0 and spread 1, so they keep only the mixtures that are
nearly so. "rescaled" takes any mixture and rescales it, which gives narrower modes than the prior
expects. "regimes" fixes a mixture like a market's. On "gjr" and "stochastic" the model is wrong.

The filter is written out here from its equations. Every path is scored, and the table counts those
whose volatility swings over a hundredfold. Its last line gives how often the prior drifts.
"""

import argparse
from functools import partial
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import varzoo as vz
from benchmarks.common import GJR_SHOCK, cells, header, row, simulate_gjr, sized, summaries
from benchmarks.sbc import sticks
from varzoo.contract.scalable import DRIFTLESS_KAPPA0
from varzoo.data.observations import observe
from varzoo.inference.sampling import stream
from varzoo.models.spec import ModelSpec
from varzoo.models.volatility.features import features_of
from varzoo.risk.measures import var_and_es
from varzoo.risk.mixture import NormalMixture

LEVEL, SIZES = 0.99, sized((250, 1000), (250,))
SHOCK_RISK = -np.array(
    [GJR_SHOCK.ppf(1 - LEVEL), GJR_SHOCK.expect(ub=GJR_SHOCK.ppf(1 - LEVEL), conditional=True)]
)
SIZE, TREND, RANGE = [2, 8, 32], np.array([1, 4, 16, 64]), [0.7, 3, 12, 50]


def bend(ratio):
    return np.log1p(ratio) - 0.6 * np.log1p(ratio / 4)


def prior_mixtures(paths: int, rng):
    weight = np.array([sticks(alpha, 29, rng) for alpha in rng.gamma(2, 1, paths)])
    sigma = np.sqrt(2 * 0.5 / rng.chisquare(2, weight.shape))
    return weight, rng.normal(0, sigma / DRIFTLESS_KAPPA0**0.5), sigma


def standard_mixtures(paths: int, rng):
    """Those from the prior whose mean is within 0.2 of 0, and whose spread within 0.2 of 1."""
    weight, mu, sigma = prior_mixtures(400 * paths, rng)
    mean = np.vecdot(weight, mu)
    spread = np.sqrt(np.vecdot(weight, mu**2 + sigma**2) - mean**2)
    kept = np.flatnonzero((np.abs(mean) < 0.2) & (np.abs(spread - 1) < 0.2))[:paths]
    return weight[kept], mu[kept], sigma[kept]


def two_regimes(paths: int, rng):
    return (np.tile(part, (paths, 1)) for part in ([0.9, 0.1], [0.05, -0.5], [0.8, 2.5]))


def weights_prior(ranges: bool):
    """Its mean and covariance, which depend on a sample only through the signals that it has."""
    data = observe(vz.load_sample("sp500"), signals=vz.load_signals("sp500") if ranges else None)
    return vz.VolatilityPrior().chosen(data, features_of(data)).pooled[:2]


def from_the_model(mixtures, ranges: bool, paths: int, days: int, rng):
    """Returns, ranges or None, and the true VaR and ES.

    Each mixture is moved to a mean of zero and a mean size of one, as real residuals nearly are.
    """
    w = rng.multivariate_normal(*weights_prior(ranges), paths)
    weight, mu, sigma = mixtures(paths, rng)
    mu -= np.sum(weight * mu, axis=1, keepdims=True)
    unit = np.abs(NormalMixture(weight, mu, sigma).sample(5000, rng)).mean(axis=1, keepdims=True)
    law = NormalMixture(weight, mu / unit, sigma / unit)
    z = law.sample(days, rng)
    spans = np.abs(z) + 0.75 * rng.lognormal(0, 0.4, z.shape)  # a range holds its move
    rates = 1 - 0.5 ** (1 / np.array([*SIZE, 20, 1000, *TREND, *RANGE, 1000]))
    starts = np.abs(z[:, :20]).mean(axis=1), np.zeros(paths), spans[:, :20].mean(axis=1)
    averages, scale = np.repeat(starts, [5, 4, 5], axis=0).T, np.empty((paths, days + 1))
    for day in range(days + 1):
        size, trend, span = np.split(averages, [5, 9], axis=1)
        x = [bend(size[:, :3] / size[:, 4:]) - bend(1)]
        x += [TREND**0.5 * trend / (size[:, 3:4] + 0.02 * size[:, 4:])]
        x += [bend(span[:, :4] / span[:, 4:]) - bend(1)] * ranges
        scale[:, day] = size[:, 4] * np.exp(np.vecdot(w, np.hstack(x)))
        if day < days:
            news = scale[:, day] * [np.abs(z[:, day]), z[:, day], spans[:, day]]
            news = np.repeat(news, [5, 4, 5], axis=0).T
            averages += (news - averages) * np.maximum(rates, 1 / (21 + day))
    truth = np.hstack([*var_and_es(law, [LEVEL]).values()]).T * scale[:, -1]
    return scale[:, :-1] * z, scale[:, :-1] * spans if ranges else None, truth


def gjr(paths: int, days: int, rng):
    returns, volatility = simulate_gjr(paths, days + 1, rng)
    return returns[:, :-1], None, np.outer(SHOCK_RISK, volatility[:, -1])


def stochastic(paths: int, days: int, rng):
    """Log volatility is an AR(1) of its own, which no return reveals exactly."""
    log_scale = np.empty((days + 1, paths))
    log_scale[0] = rng.normal(0, 0.4, paths)
    for day in range(days):
        log_scale[day + 1] = rng.normal(0.98 * log_scale[day], 0.4 * (1 - 0.98**2) ** 0.5)
    scale = np.exp(log_scale.T)
    returns = scale[:, :-1] * GJR_SHOCK.rvs((paths, days), random_state=rng)
    return returns, None, np.outer(SHOCK_RISK, scale[:, -1])


def swings(returns: np.ndarray) -> np.ndarray:
    """For each path, the mean size of its wildest 40 days over that of its calmest 40."""
    sizes = sliding_window_view(np.abs(returns), 40, axis=1).mean(axis=2)
    return sizes.max(axis=1) / sizes.min(axis=1)


PATHS = {
    "model": partial(from_the_model, standard_mixtures, False),
    "model+range": partial(from_the_model, standard_mixtures, True),
    "rescaled": partial(from_the_model, prior_mixtures, False),
    "regimes": partial(from_the_model, two_regimes, False),
    "regimes+range": partial(from_the_model, two_regimes, True),
    "gjr": gjr,
    "stochastic": stochastic,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repetitions", type=int, default=sized(400, 2))
    parser.add_argument("--model", default="dp-mixture+har")
    parser.add_argument("--paths", nargs="+", choices=PATHS, default=list(PATHS))
    parser.add_argument("--days", nargs="+", type=int, default=SIZES)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    model = ModelSpec.of(given.model, None).model()
    print("Cells: bias % / RMSE % of the posterior median / coverage % of the 90% interval.")
    header("Paths", "Days", "Hundredfold swings", "99% VaR", "99% ES")
    for name, n in product(given.paths, given.days):
        returns, spans, truth = PATHS[name](given.repetitions, n, stream(given.seed, name, n))
        found = [
            summaries(model, returns[i], "returns", LEVEL, i, 300, 200, signals)
            for i in range(given.repetitions)
            for signals in [None if spans is None else {"range": spans[i]}]
        ]
        wild = np.mean(~(swings(returns) <= 100))
        row([name, f"{n:,}", f"{wild:.1%}", *cells(np.array(found), truth)])
    mixtures = prior_mixtures(sized(100_000, 1000), stream(given.seed, "drift"))
    drift = np.abs(np.vecdot(*mixtures[:2]))
    shares = (f"{np.mean(drift * k > 1):.1%} at {k}%" for k in (1, 2, 3))
    print(f"\nPrior draws that drift by over 1% a day, by daily volatility: {', '.join(shares)}.")
