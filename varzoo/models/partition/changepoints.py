"""The product partition model with consecutive blocks, which is the paper's yardstick."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from varzoo.contract.capabilities import Declaration, DeclaredPrior, FastRoute, OwnPrior, steps_of
from varzoo.contract.overrides import builtin, kernel_serves, written_for
from varzoo.contract.pointwise import Pointwise
from varzoo.contract.priors import DescribesParameters, Parameter
from varzoo.contract.protocol import declare_alone
from varzoo.data.files.limits import check_cells
from varzoo.data.observations import Observations
from varzoo.errors import InputError, check_between, check_count
from varzoo.inference.draws import ADOPTED, OBSERVED, Draws, Groups, as_dataset
from varzoo.inference.kernels.segmentation import BlockPrior, Segmentation
from varzoo.inference.sampling import Sampling, stream
from varzoo.models.partition.base import Follower, PartitionModel, declare_sizes, is_unchanged
from varzoo.models.partition.fit import PartitionFit
from varzoo.models.partition.regimes import LeftOut, Regimes, by_day
from varzoo.notes import Advice, Note
from varzoo.risk.families import Normal

if TYPE_CHECKING:
    import pymc as pm

_VARIABLES = ("change", "block_mu", "block_variance")
_NEAR_LIMIT = 0.95
_OFTEN_AT_LIMIT = 0.1
"""`max_block` binds if over a tenth of the draws have a block within a twentieth of it."""
_CHANGED = (
    "The change-point model was altered, or given other priors, but its sampler, its forecasts and "
    "its probabilities of change are exact formulas for the model as it stands. Change its "
    "settings instead (p, m, nu0, lambda0, tau2), or write a subclass of Model with its own "
    "declare and distribution."
)


@builtin
@dataclass(frozen=True, kw_only=True)
class ChangePointPPM(
    DescribesParameters,
    FastRoute,
    Declaration,
    Pointwise,
    OwnPrior,
    PartitionModel["ChangePointFit"],
):
    """A product partition model of consecutive regimes, each with its own mean and variance.

    With the days cut into blocks::

        y_t ~ N(mu_b, variance_b) for t in block b,    each day starts a block with probability p
        mu_b ~ N(m, tau2 · variance_b),                variance_b ~ InverseGamma(nu0, lambda0)

    Tomorrow continues the last block or, with probability p, starts a new one. The fast route draws
    from the posterior exactly, so `tune` is not used. The fit's `change_points()` dates the
    changes.

    Parameters
    ----------
    m
        The prior mean of the returns, in the data's units. None is the sample's mean.
    nu0
        The shape of the inverse-gamma prior on a variance, above 1. A smaller one is vaguer.
    lambda0
        The scale of that prior, in the data's units squared. None makes the prior's mean equal to
        the sample's variance.
    p
        The daily probability of a change. The default expects one a year.
    tau2
        The variance of a block's mean, in units of the variance within the block.
    max_block
        The longest block allowed in the sample, in days. T days cost T · min(T, max_block) steps.
    priors
        It must be None. Its forecasts are exact formulas, so change its prior by its settings.

    References
    ----------
    Bormetti, G., De Giuli, M. E., Delpini, D. and Tarantola, C. (2008). Bayesian Value-at-Risk with
    Product Partition Models. arXiv:0809.0241.

    Loschi, R. H., Cruz, F. R. B., Iglesias, P. L. and Arellano-Valle, R. B. (2003). A Gibbs
    sampling scheme to the product partition model: An application to change-point problems.
    Computers & Operations Research, 30, 463-482.
    """

    p: float = 0.004
    tau2: float = 0.1
    max_block: int = 2500

    paper_settings: ClassVar[dict[str, Any]] = {"p": 0.1, "tau2": 1000.0}

    def __post_init__(self) -> None:
        super().__post_init__()
        check_between("p", self.p, 0, 1)
        check_between("tau2", self.tau2)
        check_count("max_block", self.max_block, 2)

    @property
    def fit_class(self) -> type[ChangePointFit]:
        return ChangePointFit

    def declare(self, data: Observations) -> pm.Model:
        """Declare the changes, and each block's mean and variance.

        There is a slot for as many blocks as days. Those not in use follow their prior.

        Parameters
        ----------
        data
            The sample. It has `values`, `index`, `center` (the mean), `scale` (the standard
            deviation), `signals` and `events` (each a DataFrame, or None).

        Returns
        -------
        pymc.Model
            The priors and the likelihood, not yet sampled.
        """
        import pymc as pm
        import pytensor.tensor as pt

        from varzoo.inference.pymc.declaring import Changes, data_containers, open_model

        days = len(data)
        bounded = len(data) > self.max_block
        with open_model(data, slot=np.arange(days), gap=np.arange(1, days)) as model:
            y, center, scale = data_containers(data)
            m, lambda0 = self.anchors(center, scale)
            change = (Changes if bounded else pm.Bernoulli)("change", self.p, dims="gap")
            block = pt.concatenate([[0], change.cumsum()])
            variance = pm.InverseGamma("block_variance", self.nu0, lambda0, dims="slot")
            mu = pm.Normal("block_mu", m, pt.sqrt(self.tau2 * variance), dims="slot")
            pm.Normal(OBSERVED, mu[block], pt.sqrt(variance)[block], observed=y, dims="time")
            declare_sizes(block, days, "slot")
            if bounded:
                allowed = model["members"].max() <= self.max_block
                pm.Potential("max_block", pt.switch(allowed, 0.0, -np.inf))
        return model

    def segmentation(self, data: Observations) -> Segmentation:
        """The exact posterior for this data."""
        m, lambda0 = self.anchors(data.center, data.scale)
        numbers = map(float, (self.p, m, self.tau2, self.nu0, lambda0))
        return Segmentation(data.values, BlockPrior._make([*numbers, int(self.max_block)]))

    def steps(self, declared: pm.Model) -> list[Any]:
        """The exact draw of the changes and blocks, for `pm.sample(step=...)`.

        It raises `InputError` if a prior was replaced, or if something added to the model depends
        on the changes or the blocks.

        Parameters
        ----------
        declared
            The PyMC model from `build`, after any changes of your own.

        Returns
        -------
        list
            The one step method.
        """
        from varzoo.inference.pymc.steps import KernelStep, refuse_additions, used_by_additions

        used = used_by_additions(declared, [*_VARIABLES, OBSERVED, "max_block"])
        refuse_additions(used - {OBSERVED})
        if not is_unchanged(self, declared):
            raise InputError(_CHANGED)
        move = Follower(self, declared, ChangePointPPM.segmentation)
        return [KernelStep([declared[name] for name in _VARIABLES], move, model=declared)]

    def instead_of_steps(self, refusal: InputError) -> list[Any]:
        raise InputError(_CHANGED) from None

    def adopt(self, groups: Groups, data: Observations, sampling: Sampling) -> Groups:
        """Only the blocks in use are kept."""
        draws = Draws.of(groups)
        if not kernel_serves(self):
            steps_of(self, declare_alone(self, data))
        held = (
            draws.constants.get("data_mean", data.center),
            draws.constants.get("data_sd", data.scale),
        )
        m, lambda0 = map(float, self.anchors(*held))
        if not np.allclose([m, lambda0], self.anchors(data.center, data.scale), 1e-9, 0):
            raise InputError(
                "pm.set_data changed the prior, from which a new regime is drawn tomorrow too. "
                f"Call from_posterior on this model with the settings m={m!r}, lambda0={lambda0!r}."
            )
        used = slice(draws["n_clusters"].max())
        blocks = (draws[k][:, used].copy() for k in ("members", "block_mu", "block_variance"))
        own = _posterior(sampling, *blocks)["posterior"]
        added = draws.posterior.drop_dims(["slot", "gap", "block"], errors="ignore")
        return groups | {"posterior": own.assign(added.data_vars.variables)}

    def expand(self, draws: Draws, data: Observations, sampling: Sampling) -> xr.Dataset:
        """With `change`, and every slot's mean and variance: from the prior if it is not in use."""
        days = len(data)
        members = draws["members"]
        check_cells(len(draws), days, "The posterior of every day's regime")
        rng = sampling.rng("slots")
        m, lambda0 = self.anchors(data.center, data.scale)
        variance = lambda0 / rng.standard_gamma(self.nu0, (len(draws), days))
        mu = rng.normal(m, np.sqrt(self.tau2 * variance))
        used = np.nonzero(members)
        mu[used] = draws["mu"][used]
        variance[used] = draws["sigma"][used] ** 2
        ends = np.zeros((len(draws), days + 1), np.int8)
        np.put_along_axis(ends, members.cumsum(axis=1), 1, axis=1)
        arrays = dict(zip(_VARIABLES, (ends[:, 1:-1], mu, variance), strict=True))
        declared = as_dataset(
            {name: array.reshape(*draws.shape, -1) for name, array in arrays.items()},
            {name: ["gap" if name == "change" else "slot"] for name in arrays},
            {"gap": np.arange(1, days)},
        )
        return draws.posterior.assign(declared.drop_vars(["chain", "draw"]).data_vars)

    def describe_parameters(self, data: Observations) -> dict[str, Parameter]:
        return dict.fromkeys(["block_mu", "block_variance"], Parameter(fixed=True))

    def sample_fast(self, data: Observations, sampling: Sampling) -> Groups:
        exact = self.segmentation(data)
        rng = sampling.rng("exact")
        members = exact.draw_lengths(sampling.chains * sampling.draws, rng)
        mu, variance = np.empty((2, *members.shape))
        start = np.zeros(len(members), int)
        for b, length in enumerate(members.T):
            mu[:, b], variance[:, b] = exact.block(exact.sums(start, start + length)).draw(rng)
            start += length
        return _posterior(sampling, members, mu, variance)

    def distribution(self, draws: Draws, data: Observations) -> Regimes:
        prior = self.segmentation(data).prior
        return Regimes.of(draws["last_mu"], draws["last_sigma"], prior)

    def conditionals(self, draws: Draws, data: Observations, rows: slice) -> LeftOut:
        """Each day given the others, with the parameters and changes around it integrated out."""
        days = np.arange(len(data))[rows]
        return LeftOut(draws["members"], days[None], self.segmentation(data))

    def log_densities(self, draws: Draws, data: Observations, rows: slice) -> np.ndarray:
        """As declared: given each day's block. `compare` scores by `conditionals` instead."""
        mu, sigma = (by_day(draws[name], draws["members"])[:, rows] for name in ("mu", "sigma"))
        return Normal(mu, sigma).logpdf(data.values[rows])

    def replicate(self, draws: Draws, data: Observations, rng: np.random.Generator) -> np.ndarray:
        mu, sigma = (by_day(draws[name], draws["members"]) for name in ("mu", "sigma"))
        return rng.normal(mu, sigma)

    def forecasts(self, draws: Draws, data: Observations, later: Observations) -> Iterator[Regimes]:
        """Yield each later day's distribution, given the days before it.

        The exact filter runs on through the later days, under the prior of the fit.

        Parameters
        ----------
        draws
            The posterior. `draws["mu"]` is an array with one row for each draw.
        data
            The sample. It has `values`, `index`, `center` (the mean), `scale` (the standard
            deviation), `signals` and `events` (each a DataFrame, or None).
        later
            The rows that follow the sample, in the same form as `data`.

        Yields
        ------
        Distribution
            One for each row of `later`, in order, holding that row's distribution for each draw.
        """
        seen = np.isfinite(later.values)
        prior = self.segmentation(data).prior
        exact = Segmentation(np.append(data.values, later.values[seen]), prior)
        rng = stream(zlib.crc32(draws["last_mu"].tobytes()), "forecasts")
        forecast = self.distribution(draws, data)
        end = len(data)
        for day in range(len(later)):
            if day and seen[day - 1]:
                end += 1
                start = exact.draw_last_start(end, len(draws), rng)
                mu, variance = exact.block(exact.sums(start, end)).draw(rng)
                forecast = Regimes.of(mu, variance**0.5, prior)
            yield forecast

    def sample_prior(
        self, draws: Draws, data: Observations, size: int, rng: np.random.Generator
    ) -> Groups:
        """Every regime has the same prior, so the first stands for the last."""
        groups = DeclaredPrior(self).sample_prior(draws, data, size, rng)
        first = groups["prior"].isel(slot=0, drop=True)
        last = {"last_mu": first["block_mu"], "last_sigma": first["block_variance"] ** 0.5}
        return groups | {"prior": groups["prior"].assign(last)}

    def log_prior(self, draws: Draws, data: Observations) -> xr.Dataset:
        """The log prior of the changes, and of the blocks in use."""
        from scipy import stats

        m, lambda0 = self.anchors(data.center, data.scale)
        used = draws["members"] > 0
        blocks = draws["n_clusters"]
        sigma = np.where(used, draws["sigma"], 1.0)
        variance = stats.invgamma.logpdf(sigma**2, self.nu0, scale=lambda0)
        mu = stats.norm.logpdf(draws["mu"], m, self.tau2**0.5 * sigma)
        terms = {
            "change": (blocks - 1) * np.log(self.p) + (len(data) - blocks) * np.log1p(-self.p),
            "block_variance": variance.sum(axis=1, where=used),
            "block_mu": mu.sum(axis=1, where=used),
        }
        return as_dataset({name: term.reshape(draws.shape) for name, term in terms.items()})

    def findings(self, draws: Draws, data: Observations) -> list[Note]:
        notes = super().findings(draws, data)
        at_limit = draws["members"].max(axis=1) > _NEAR_LIMIT * self.max_block
        if len(data) > self.max_block and at_limit.mean() > _OFTEN_AT_LIMIT:
            note = Note(
                f"Blocks reach max_block = {self.max_block:,} days, which forces changes that the "
                "data does not ask for.",
                code="truncation-binds",
                subject="max_block",
                advice=Advice(python="Raise max_block."),
            )
            notes.append(note)
        return notes


def _posterior(sampling: Sampling, *blocks: np.ndarray) -> Groups:
    """From each draw's row of block lengths, means and variances. Unused blocks are left zero."""
    members, mu, variance = blocks
    count = np.count_nonzero(members, axis=1)
    unused = members == 0
    mu[unused] = variance[unused] = 0
    sigma = np.sqrt(variance)
    last = (np.arange(len(members)), count - 1)
    arrays = {
        "members": members,
        "mu": mu,
        "sigma": sigma,
        "last_mu": mu[last],
        "last_sigma": sigma[last],
        "n_clusters": count,
        "largest_cluster": members.max(axis=1) / members.sum(axis=1),
    }
    shaped = {name: a.reshape(*sampling.shape, *a.shape[1:]) for name, a in arrays.items()}
    return {"posterior": as_dataset(shaped, {k: ["block"] for k in ("members", "mu", "sigma")})}


class ChangePointFit(PartitionFit):
    """A fit whose clusters are consecutive blocks."""

    model: ChangePointPPM

    def change_probability(self) -> pd.Series:
        """The probability that each day starts a new block.

        It is exact for the model as it ships. For draws of your own, or of a changed declaration,
        it is their frequency.

        Returns
        -------
        pandas.Series
            The probability, by date. The first day's is 0.
        """
        if ADOPTED in self.draws.constants or not written_for(self.model, "segmentation"):
            starts = self.draws["members"].cumsum(axis=1)
            probability = np.bincount(starts.ravel())[: len(self.data)] / len(self.draws)
        else:
            probability = self.model.segmentation(self.data).change_probability()
        probability[0] = 0
        return pd.Series(probability, self.data.index, name="change_probability")

    def change_points(self, within: int = 10, threshold: float = 0.5) -> pd.DataFrame:
        """Find the likeliest days of change.

        A change can seldom be dated to the day, so each day is judged together with its neighbours.

        Parameters
        ----------
        within
            How many days on either side count as neighbours. The days found are further apart than
            this.
        threshold
            The least probability, between 0 and 1, for which a day is kept.

        Returns
        -------
        pandas.DataFrame
            One row for each likely change, by date, with the `probability` of a change at most
            `within` days away.
        """
        check_count("within", within, 0)
        check_between("threshold", threshold, 0, 1)
        daily = self.change_probability().to_numpy()
        days = len(self.data)
        starts = self.draws["members"].cumsum(axis=1)
        running = np.append(0, daily.cumsum())
        free = np.ones(days, bool)
        found = {}
        for day in np.argsort(-daily, kind="stable"):
            first = max(day - within, 0)
            stop = min(day + within + 1, days)
            # The expected number of changes nearby bounds the probability of any.
            if free[day] and running[stop] - running[first] >= threshold:
                near = (starts >= first) & (starts < stop) & np.append(free, False)[starts]
                probability = near.any(axis=1).mean()
                if probability >= threshold:
                    found[day] = probability
                    free[first:stop] = False
        rows = sorted(found)
        return pd.DataFrame({"probability": [found[day] for day in rows]}, self.data.index[rows])

    def _daily(self, draws: Draws) -> np.ndarray:
        totals = np.zeros((2, len(self.data)))
        for members, mu, sigma in zip(draws["members"], draws["mu"], draws["sigma"], strict=True):
            totals += np.repeat([mu, sigma**2], members, axis=1)
        return totals / len(draws)

    def _labels(self, draws: Draws) -> Iterator[np.ndarray]:
        return (np.repeat(np.arange(len(members)), members) for members in draws["members"])
