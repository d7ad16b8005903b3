"""What the three partition models share, and what the two Dirichlet-process ones share."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import xarray as xr

from varzoo.contract.capabilities import Declaration, FastRoute
from varzoo.contract.overrides import as_builtin, kernel_serves
from varzoo.contract.pointwise import IndependentDays
from varzoo.contract.priors import own_priors
from varzoo.contract.protocol import declare_alone
from varzoo.data.kind import LOSSES
from varzoo.data.observations import Observations, observe
from varzoo.errors import InputError, check_between, check_count
from varzoo.inference.chains import run_chains
from varzoo.inference.draws import OBSERVED, Draws, Groups, as_dataset, data_coords
from varzoo.inference.kernels.allocation import allocate
from varzoo.inference.kernels.partition_gibbs import PartitionGibbs, PartitionPrior
from varzoo.inference.sampling import Arrays, Sampling
from varzoo.models.base import F, Model
from varzoo.models.partition.fit import mixture_of
from varzoo.notes import Advice, Note
from varzoo.risk.mixture import NormalMixture

if TYPE_CHECKING:
    import pymc as pm

_TRUNCATION = 1e-4
"""The most prior probability that any day lies beyond the last stick."""
_MAX_C = 100.0
"""The number of sticks grows with c. This needs about 1,600 of them for 1,000 days."""
_OFTEN_FULL = 0.05
"""The share of draws that may use the last cluster. The prior expects almost none to."""
_CONTAINERS = ("data", "data_mean", "data_sd")


@dataclass(frozen=True, kw_only=True)
class PartitionModel(Model[F]):
    """Normal days in clusters, with means centred on m and InverseGamma(nu0, lambda0) variances."""

    m: float | None = None
    nu0: float = 2.0
    lambda0: float | None = None

    paper_settings: ClassVar[dict[str, Any]]

    def __post_init__(self) -> None:
        check_between("nu0", self.nu0, 1)
        if self.m is not None:
            check_between("m", self.m, -math.inf)
        if self.lambda0 is not None:
            check_between("lambda0", self.lambda0)

    @classmethod
    def paper(cls, a: float = 0.01, **settings: Any) -> Self:
        """The model with the paper's own prior, which expects returns as fractions.

        It has m = 0, nu0 = 2 + a and lambda0 = a (a + 1). `MeanPPM` also gets tau2 = 1000 and thin
        = 3, `VariancePPM` gets kappa0 = None and thin = 3, and `ChangePointPPM` gets p = 0.1 and
        tau2 = 1000.

        Parameters
        ----------
        a
            Both the mean and the variance of the prior on a variance. It must be positive.
        **settings
            Any of the model's own settings, such as `c=10`. They replace the paper's.

        Returns
        -------
        MeanPPM, VariancePPM or ChangePointPPM
            A model of the class on which this was called.
        """
        check_between("a", a)
        prior = {"m": 0.0, "nu0": 2 + a, "lambda0": a * (a + 1)}
        return cls(**prior | cls.paper_settings | settings)

    def anchors(self, center: Any, scale: Any) -> tuple[Any, Any]:
        """m and lambda0, for data of this mean and standard deviation."""
        return (
            center if self.m is None else self.m,
            (self.nu0 - 1) * scale**2 if self.lambda0 is None else self.lambda0,
        )

    def findings(self, draws: Draws, data: Observations) -> list[Note]:
        if self.lambda0 is None or "variance" in own_priors(self):
            return []
        if 2 * self.lambda0 < len(data) * data.scale**2:
            return []
        note = Note(
            f"lambda0 = {self.lambda0:g} adds more to the variance than all the data does, so the "
            "prior sets the risk.",
            code="prior-dominates",
            subject="lambda0",
            advice=Advice(python="Lower it, or leave it as None to follow the data's scale."),
        )
        return [note]


class Follower:
    """A PyMC step's move, by a sampler that is made anew whenever `pm.set_data` changes anything.

    `make` takes the model, with the declared prior as its settings, and the declared series.
    """

    def __init__(
        self,
        model: PartitionModel[Any],
        declared: pm.Model,
        make: Callable[[Any, Observations], Any],
    ):
        self.model = model
        self.make = make
        self.containers = [declared[name] for name in _CONTAINERS]
        self.seen: list[bytes] = []

    def __call__(self, values: Arrays, rng: np.random.Generator) -> Arrays:
        held = [container.get_value() for container in self.containers]
        now = [array.tobytes() for array in held]
        if now != self.seen:
            series, center, scale = held
            m, lambda0 = map(float, self.model.anchors(center, scale))
            self.sampler = self.make(replace(self.model, m=m, lambda0=lambda0), _series(series))
            self.seen = now
        return self.sampler.move(values, rng)


def is_unchanged(model: PartitionModel[Any], declared: pm.Model) -> bool:
    """Whether `declared` holds the very model that the compiled sampler was written for."""
    from varzoo.inference.pymc.steps import same_terms

    if not all(hasattr(declared.named_vars.get(name), "get_value") for name in _CONTAINERS):
        return False
    return same_terms(
        declared, declare_alone(as_builtin(model), _series(declared["data"].get_value()))
    )


def _series(values: np.ndarray) -> Observations:
    return observe(values, LOSSES)  # the kind that allows any signs


@dataclass(frozen=True, kw_only=True)
class DirichletPPM(FastRoute, Declaration, IndependentDays, PartitionModel[F]):
    """A partition with cohesions c (|S| − 1)!, which is that of a Dirichlet process."""

    c: float = 1.0
    thin: int = 5

    declared_by: ClassVar[tuple[str, ...]] = ("declare", "declare_parameters")
    clustered: ClassVar[str]
    """The variable that has one value per cluster."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("thin", self.thin)
        if check_between("c", self.c) > _MAX_C:
            raise InputError(f"c must be at most {_MAX_C:g}, not {self.c!r}: memory grows with it.")

    def components(self, days: int) -> int:
        """The number of sticks. A day lies beyond H of them with probability (c / (1 + c))^H."""
        return 1 + math.ceil(math.log(days / _TRUNCATION) / math.log1p(1 / self.c))

    @abstractmethod
    def declare_parameters(self, m: Any, lambda0: Any, days: int) -> tuple[Any, Any]:
        """Add the priors to the current PyMC model, and return mu and sigma."""

    @abstractmethod
    def kernel_prior(self, m: float, lambda0: float, days: int) -> PartitionPrior:
        """The same priors, for the kernel."""

    def declare(self, data: Observations) -> pm.Model:
        """Declare the mixture, and then each day's cluster given its value.

        That is the same joint distribution as the cluster first and the value given it. Written
        this way round, a day's likelihood does not rest on its own label, as LOO needs.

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

        from varzoo.inference.pymc.declaring import (
            Labels,
            data_containers,
            open_model,
            stick_breaking,
        )

        size = self.components(len(data))
        with open_model(data, atom=np.arange(size), cut=np.arange(size - 1)) as model:
            y, center, scale = data_containers(data)
            weight = stick_breaking(self.c)
            mu, sigma = self.declare_parameters(*self.anchors(center, scale), len(data))
            day = pm.NormalMixture(OBSERVED, weight, mu, sigma, observed=y, dims="time")
            fits = pm.math.log(weight / sigma) - ((day[:, None] - mu) / sigma) ** 2 / 2
            cluster = Labels("cluster", logit_p=fits, dims="time")
            declare_sizes(cluster, size, "atom")
        return model

    def kernel(self, data: Observations) -> PartitionGibbs:
        """The compiled sampler for this data."""
        center = data.center
        scale = data.scale
        m, lambda0 = self.anchors(center, scale)
        prior = self.kernel_prior((m - center) / scale, lambda0 / scale**2, len(data))
        prior = PartitionPrior(prior.by_mean, *map(float, prior[1:]))
        size = self.components(len(data))
        return PartitionGibbs(data.standardised, center, scale, size, prior, int(self.thin))

    def steps(self, declared: pm.Model) -> list[Any]:
        """The partition step, for `pm.sample(step=...)`.

        It also moves the parameters that all days share, unless something added to the model
        depends on them: then it leaves them to PyMC. If a prior was replaced, or an addition
        depends on the clusters' parameters, it moves only the labels, and NUTS the rest.

        Parameters
        ----------
        declared
            The PyMC model from `build`, after any changes of your own.

        Returns
        -------
        list
            The step method, or nothing if the model has no free variable `cluster`.
        """
        from varzoo.inference.pymc import steps

        if "cluster" not in [variable.name for variable in declared.free_RVs]:
            return []
        local = ["stick", "cluster", self.clustered]
        prior = self.kernel_prior(0.0, 1.0, 1)
        shared = ["variance" if prior.by_mean else "mu", *(["lambda0"] if prior.eta else [])]
        steps.refuse_additions(steps.used_by_additions(declared, ["cluster"]))
        used = steps.used_by_additions(declared, [*local, *shared, OBSERVED]) - {OBSERVED}
        if used & set(local) or not is_unchanged(self, declared):
            return [steps.LabelStep([declared["cluster"]], model=declared)]
        moved, given = (local, shared) if used else (local + shared, [])
        fixed = {"hold": bool(used), "components": len(declared.coords["atom"])}
        move = Follower(self, declared, lambda model, data: replace(model.kernel(data), **fixed))
        return [steps.KernelStep([declared[name] for name in moved], move, given, model=declared)]

    def instead_of_steps(self, refusal: InputError) -> list[Any]:
        """Something depends on the labels, and PyMC's own steps heed that."""
        return []

    def adopt(self, groups: Groups, data: Observations, sampling: Sampling) -> Groups:
        posterior = groups["posterior"]
        if "cluster" in posterior:
            posterior = posterior.assign(cluster=posterior["cluster"].astype(np.int16))
        return groups | {"posterior": posterior}

    def expand(self, draws: Draws, data: Observations, sampling: Sampling) -> xr.Dataset:
        """With each day's `cluster`. The kernel keeps only the counts, so it is drawn anew."""
        if "cluster" in draws or not kernel_serves(self):
            return draws.posterior
        rng = sampling.rng("labels")
        y = data.standardised
        law = mixture_of(draws)
        atoms = law.weight, (law.loc - data.center) / data.scale, law.scale / data.scale
        labels = np.empty((len(draws), len(data)), np.int16)
        spare = np.empty((law.loc.shape[1], 3))
        for s, (weight, mu, sd) in enumerate(zip(*atoms, strict=True)):
            labels[s] = allocate(y, weight, mu, sd, rng, spare)
        cluster = ("chain", "draw", "time"), labels.reshape(*draws.shape, -1)
        return draws.posterior.assign(cluster=cluster).assign_coords(data_coords(data))

    def sample_fast(self, data: Observations, sampling: Sampling) -> Groups:
        arrays = run_chains(self.kernel(data), sampling, f"Sampling {self.label}")
        dims = {name: ["atom"] for name, array in arrays.items() if array.ndim == 3}
        return {"posterior": as_dataset(arrays, dims | {"stick": ["cut"]})}

    def distribution(self, draws: Draws, data: Observations) -> NormalMixture:
        return mixture_of(draws)

    def findings(self, draws: Draws, data: Observations) -> list[Note]:
        notes = super().findings(draws, data)
        if np.mean(draws["members"][:, -1] > 0) > _OFTEN_FULL:
            note = Note(
                f"The data wants more than the {self.components(len(data))} clusters that "
                f"c = {self.c:g} allows.",
                code="truncation-binds",
                subject="c",
                advice=Advice(python="Raise c."),
            )
            notes.append(note)
        return notes


def declare_sizes(labels: Any, size: int, dim: str) -> None:
    """Add `members`, `n_clusters` and `largest_cluster` to the current PyMC model."""
    import pymc as pm
    import pytensor.tensor as pt

    members = pm.Deterministic("members", pt.zeros(size, "int64")[labels].inc(1), dims=dim)
    pm.Deterministic("n_clusters", (members > 0).sum())
    pm.Deterministic("largest_cluster", members.max() / members.sum())
