"""The PyMC declarations of `TCopula`. Importing this module imports PyMC."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph.replace import graph_replace
from scipy.special import ndtr, stdtr

from varzoo.data.observations import Observations
from varzoo.inference.draws import OBSERVED, Draws
from varzoo.inference.pymc.declaring import open_model
from varzoo.models.panel.copula_density import log_copula
from varzoo.models.panel.dependence import LEAST_NU, MOST_NU, scores_of
from varzoo.risk.distribution import Distribution

Laws = Callable[[Draws], list[Distribution]]

_MOST_PARAMETERS = 20
"""For each asset. NUTS is slow on one large mixture, and far slower on several at once."""


def can_join(part: pm.Model) -> bool:
    """Whether an asset has few parameters, none discrete, and a distribution function in PyMC."""
    if [rv.name for rv in part.observed_RVs] != [OBSERVED] or part.discrete_value_vars:
        return False
    try:
        pm.logcdf(part[OBSERVED], 0.0, warn_rvs=False)
    except NotImplementedError:
        return False
    shapes = part.eval_rv_shapes()
    return sum(math.prod(shapes[rv.name]) for rv in part.free_RVs) <= _MOST_PARAMETERS


def declare_ranks(data: Observations, scores: np.ndarray, nu: float | None) -> pm.Model:
    """The copula alone. It observes each day's `rank` in its asset's `scores`, from 0 to 1."""
    seen = ~np.isnan(scores)

    def logp(value: Any, factor: Any, dof: Any) -> Any:
        return log_copula(pt.log(value), seen, factor[0], None if nu == math.inf else dof[0])

    def random(factor: np.ndarray, dof: np.ndarray, rng: Any, size: Any) -> np.ndarray:
        return _uniforms(factor, dof, size, rng)

    with open_model(data, other_asset=data.names) as model:
        ranks = ndtr(np.nan_to_num(scores_of(scores, math.inf)))
        _observe("rank", _dependence(len(data.names), nu), logp, random, ranks)
    return model


def declare_joint(
    data: Observations, parts: Sequence[pm.Model], laws: Laws, nu: float | None
) -> pm.Model:
    """Each asset's declaration and the copula, with one likelihood for a whole day's returns.

    Asset k's variables are prefixed "mk_". A missing return is observed as 0, and ignored.
    """
    seen = ~np.isnan(data.values)
    with open_model(data, other_asset=data.names) as model:
        own = [v for k, part in enumerate(parts) for v in _adopt(model, part, f"m{k}_")]

        def logp(value: Any, factor: Any, dof: Any, *given: Any) -> Any:
            values = {v: new[0].astype(v.dtype) for v, new in zip(own, given, strict=True)}
            columns = [
                _marginal_terms(part, value[:, k], seen[:, k]) for k, part in enumerate(parts)
            ]
            terms = [pt.stack(each, axis=1) for each in zip(*columns, strict=True)]
            log_density, log_cdf = graph_replace(terms, values, strict=False)
            copula = log_copula(log_cdf, seen, factor[0], None if nu == math.inf else dof[0])
            return log_density.sum(axis=1) + copula

        def random(factor: Any, dof: Any, *given: Any, rng: Any, size: Any) -> np.ndarray:
            draw = {
                v.name: (("chain", "draw", *(f"{v.name}_{i}" for i in range(v.ndim))), x[None])
                for v, x in zip(own, given, strict=True)
            }
            one = Draws(xr.Dataset(draw, {"chain": [0], "draw": [0]}), xr.Dataset())
            columns = zip(laws(one), _uniforms(factor, dof, size, rng).T, strict=True)
            return np.column_stack([law.quantile(u)[0] for law, u in columns])

        parameters = [*_dependence(len(parts), nu), *own]
        _observe(OBSERVED, parameters, logp, random, np.nan_to_num(data.values))
    return model


def _marginal_terms(part: pm.Model, y: Any, seen: np.ndarray) -> list[Any]:
    """One asset's log density and log distribution function by day: 0 where it has no return."""
    rows = slice(None) if seen.all() else np.flatnonzero(seen)
    terms = [f(part[OBSERVED], y[rows], warn_rvs=False) for f in (pm.logp, pm.logcdf)]
    return terms if seen.all() else [pt.zeros(len(seen))[rows].set(term) for term in terms]


def _dependence(assets: int, nu: float | None) -> list[Any]:
    """Add the priors, uniform over correlation matrices and in 1 / nu. Return the factor and nu."""
    factor = _uniform_factor(assets)
    pm.Deterministic("copula_correlation", factor @ factor.T, dims=("asset", "other_asset"))
    if nu is None:
        dof = 1 / pm.Uniform("copula_inverse_nu", 1 / MOST_NU, 1 / LEAST_NU)
    else:
        dof = pt.as_tensor(np.float64(nu))
    return [factor, pm.Deterministic("copula_nu", dof)]


def _uniform_factor(assets: int) -> Any:
    """A Cholesky factor under LKJ(1), from each pair's correlation given the assets before both.

    `pm.LKJCorr` is the same prior, but loses its name when PyMC removes its transform, as it does
    for the log-likelihood.
    """
    rows, columns = np.tril_indices(assets, -1)
    shape = (assets - columns) / 2
    partial = 2 * pm.Beta("copula_partial", shape, shape, shape=len(rows)) - 1
    lower = pt.zeros((assets, assets))[rows, columns].set(partial)
    left = pt.exp(pt.log1p(-(lower**2)) @ np.triu(np.full((assets, assets), 0.5), 1))
    return (lower + np.eye(assets)) * left


def _observe(name: str, parameters: list[Any], logp: Any, random: Any, values: np.ndarray) -> None:
    """One vector a day. PyMC hands each parameter on with a first axis of length 1, for time."""
    others = [
        ",".join(f"v{k}_{i}" for i in range(parameter.ndim))
        for k, parameter in enumerate(parameters[1:])
    ]
    pm.CustomDist(
        name,
        *parameters,
        logp=logp,
        random=random,
        signature=",".join(f"({dims})" for dims in ["p,p", *others]) + "->(p)",
        observed=pm.Data("data", values, dims=("time", "asset")),
        dims=("time", "asset"),
    )


def _adopt(model: pm.Model, part: pm.Model, prefix: str) -> list[Any]:
    """Move all of `part` but its likelihood into `model`, and return its unobserved variables."""
    for dim, length in part.dim_lengths.items():
        length.name = prefix + dim
        model.add_coord(prefix + dim, part.coords[dim], length=length)
    for name, variable in part.named_vars.items():
        if name == OBSERVED:
            continue
        dims = part.named_vars_to_dims.get(name)
        dims = None if dims is None else tuple(dim and prefix + dim for dim in dims)
        if variable in part.free_RVs:
            transform, start = (
                x[variable] for x in (part.rvs_to_transforms, part.rvs_to_initial_values)
            )
            model.register_rv(
                variable, prefix + name, dims=dims, default_transform=transform, initval=start
            )
            continue
        variable.name = prefix + name
        model.add_named_variable(variable, dims)
        for kind in "data_vars", "deterministics", "potentials":
            if variable in getattr(part, kind):
                getattr(model, kind).append(variable)
    return part.unobserved_RVs


def _uniforms(factor: np.ndarray, nu: np.ndarray, size: Any, rng: Any) -> np.ndarray:
    """Days from one draw's copula."""
    x = rng.standard_normal((*size, factor.shape[-1])) @ factor[0].T
    dof = nu.item()
    if dof < math.inf:
        x = x * np.sqrt(dof / rng.chisquare(dof, (*size, 1)))
    return stdtr(dof, x).clip(1e-15, 1 - 1e-15)
