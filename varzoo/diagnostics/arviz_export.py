"""A fit as ArviZ's own functions expect one, with the risk among its variables."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from varzoo.contract.capabilities import declaration_of, pointwise_of
from varzoo.contract.overrides import within
from varzoo.contract.priors import own_priors
from varzoo.diagnostics import groups as extra
from varzoo.diagnostics.convergence import compact
from varzoo.errors import InputError
from varzoo.forecast.posterior import Posterior
from varzoo.inference.draws import Draws, Groups, as_dataset, observed_dataset
from varzoo.inference.sampling import Arrays
from varzoo.notes import Note, warn

RiskOf = Callable[[Draws, Sequence[float]], xr.Dataset]
PRIOR_DRAWS = 500
"""As many as PyMC draws from a prior by default."""
_NOT_BY_LOO = (
    "Rank it by varzoo.compare, not az.loo. If it has a hidden state, the likelihood is given that "
    "state, so of power-scaling read the prior's column alone."
)
_MOST_PANELS = 40
"""As many as ArviZ draws in one figure."""


def for_arviz(fit: Posterior, levels: Sequence[float], risk_of: RiskOf) -> xr.DataTree:
    """See `Result.to_arviz`."""
    posterior = fit.draws.posterior
    risk = risk_of(fit.draws, levels)
    shown = _shown(posterior, _MOST_PANELS - sum(v[0, 0].size for v in risk.values()))
    groups: Groups = {
        "posterior": _beside(risk, posterior[shown]),
        "latent": posterior.drop_vars(shown),
        "observed_data": observed_dataset(fit.data),
    }
    groups |= {k: v for k, v in fit.groups.items() if k == "sample_stats"}
    makers = [partial(extra.posterior_predictive, fit)]
    if fit.model.bayesian:
        makers += [partial(k, fit) for k in (extra.log_likelihood, _log_prior)]
        makers.append(partial(_prior, fit, levels, risk_of, shown))
    for make in makers:
        try:
            groups |= make()
        except (InputError, NotImplementedError, ValueError) as error:  # a flat prior has no draws
            warn(Note(f"A group for ArviZ is left out. {error}", code="group-left-out"))
    scored = groups.get("log_likelihood")
    if scored is not None:
        days = slice(len(fit.data) - scored.sizes["time"], None)
        for name in {"observed_data", "posterior_predictive"} & groups.keys():
            groups[name] = groups[name].isel(time=days)
        if not pointwise_of(fit.model).allows_loo(fit.draws, fit.data):
            warn(extra.loo_note(fit.model.label, _NOT_BY_LOO))
    return as_tree(groups)


def prior_for_arviz(fit: Posterior, levels: Sequence[float], risk_of: RiskOf) -> xr.DataTree:
    """See `Model.prior_predictive`. Of `fit`, only what it fixed and its request are read."""
    groups = extra.prior(fit, fit.sampling.draws)
    prior = groups["prior"]
    risk = risk_of(prior_draws(fit, prior), levels)
    groups["prior"] = _beside(risk, prior[compact(prior)])
    tree = as_tree(groups | {"observed_data": observed_dataset(fit.data)})
    tree.attrs["seed"] = fit.seed
    return tree


def as_tree(groups: Groups) -> xr.DataTree:
    """ArviZ's PIT plots want one axis of observations, so a panel's days and assets share one."""

    def flat(group: xr.Dataset) -> xr.Dataset:
        if not {"time", "asset"} <= group.sizes.keys():
            return group
        return group.stack(observation=["time", "asset"], create_index=False)

    kept = {name: group for name, group in groups.items() if group.data_vars}
    return xr.DataTree.from_dict({k: v if k == "latent" else flat(v) for k, v in kept.items()})


def along_levels(measures: Arrays, levels: Sequence[float]) -> xr.Dataset:
    """From arrays of shape (level, chain, draw)."""
    arrays = {name: np.moveaxis(values, 0, -1) for name, values in measures.items()}
    return as_dataset(arrays, dict.fromkeys(arrays, ("level",)), {"level": list(levels)})


def prior_draws(fit: Posterior, prior: xr.Dataset) -> Draws:
    """What a model in stages leaves undeclared, such as a GARCH filter, stays as it was fitted."""
    if any(declaration_of(model).undeclared() for model in within(fit.model)):
        rows = np.arange(prior.sizes["draw"]) * len(fit.draws) // prior.sizes["draw"]
        fitted = fit.draws.take(rows).posterior
        prior = prior.assign({k: v for k, v in fitted.variables.items() if k not in prior})
    return replace(fit.draws, posterior=prior)


def _prior(fit: Posterior, levels: Sequence[float], risk_of: RiskOf, shown: list[str]) -> Groups:
    groups = extra.prior(fit, PRIOR_DRAWS)
    prior = groups["prior"]
    risk = risk_of(prior_draws(fit, prior), levels)
    return groups | {"prior": _beside(risk, prior[[name for name in shown if name in prior]])}


def _log_prior(fit: Posterior) -> Groups:
    """Of the top level alone, as power-scaling wants.

    A component that no day uses is a draw from its prior. Scaling that prior would seem to move the
    risk, whatever the data. But a prior that the user stated is never left out.
    """
    densities = extra.log_prior(fit)["log_prior"]
    posterior = fit.draws.posterior
    hidden = posterior.keys() - {*compact(posterior)}
    kept = densities[[k for k in compact(densities) if k not in hidden]]
    stated = tuple(f"_{name}" for model in within(fit.model) for name in own_priors(model))
    for name, density in densities.items():
        if name not in kept and f"_{name}".endswith(stated):  # a stack gives each name a prefix
            kept[name] = density.sum(density.dims[2:])
    return {"log_prior": _renamed(kept)}


def _shown(posterior: xr.Dataset, room: int) -> list[str]:
    """Those that fit in one figure, the smallest first. ArviZ can say nothing of a constant."""
    names = sorted(compact(posterior), key=lambda name: posterior[name][0, 0].size)
    names = [k for k in names if (np.ptp(posterior[k].values * 1.0, axis=(0, 1)) > 0).all()]
    sizes = np.cumsum([posterior[name][0, 0].size for name in names])
    return [name for name, total in zip(names, sizes, strict=True) if total <= room]


def _beside(risk: xr.Dataset, parameters: xr.Dataset) -> xr.Dataset:
    return risk.merge(_renamed(parameters), join="override")


def _renamed(group: xr.Dataset) -> xr.Dataset:
    """ArviZ keeps "alpha" for power-scaling, and "level" is that of the risk."""
    names = {"alpha": "concentration", "level": "level_", "VaR": "VaR_", "ES": "ES_"}
    return group.rename({old: new for old, new in names.items() if old in group.variables})
