"""A declared model's prior: draws from it, and its density at a posterior's draws."""

import logging
import warnings
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import xarray as xr
from pymc.backends.arviz import apply_function_over_dataset, coords_and_dims_for_inferencedata
from pymc.model.transform.conditioning import remove_value_transforms
from pytensor.graph.traversal import ancestors

from varzoo.inference.draws import Draws, as_dataset


def draw_prior(model: pm.Model, draws: int, rng: np.random.Generator) -> dict[str, xr.Dataset]:
    """The "prior" and "prior_predictive" groups."""
    chatter = logging.getLogger("pymc.sampling.forward")
    was_disabled = chatter.disabled
    chatter.disabled = True
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Numba will use object mode")  # only about speed
            sample = partial(pm.sample_prior_predictive, draws, model=model, random_seed=rng)
            try:
                tree = sample()
            except ZeroDivisionError:  # Numba's, where a wide prior underflows. NumPy carries on.
                with np.errstate(all="ignore"):
                    tree = sample(backend="FAST_COMPILE")
    finally:
        chatter.disabled = was_disabled
    return {name: tree[name].to_dataset().drop_attrs() for name in ("prior", "prior_predictive")}


def rough_draws(model: pm.Model) -> Draws:
    """A few from the prior, without waiting for a compiler."""
    with pytensor.config.change_flags(cxx=""):
        values = pm.draw(model.unobserved_RVs, 3, random_seed=0, mode="FAST_COMPILE")
    arrays = {v.name: a[None] for v, a in zip(model.unobserved_RVs, values, strict=True)}
    dims = {k: [f"{k}_{i}" for i in range(a.ndim - 2)] for k, a in arrays.items()}
    return Draws.of({"posterior": as_dataset(arrays, dims)})


def prior_density(model: pm.Model, posterior: xr.Dataset) -> xr.Dataset:
    """The "log_prior" group.

    PyMC's own function wants every free variable, and a posterior may leave out one as large as
    the data, such as cluster labels. This covers the variables that depend on no such, and on
    nothing observed. Unlike PyMC's it covers such potentials too, unless nothing is observed: then
    they hold the likelihood.
    """
    plain = remove_value_transforms(model)
    absent = {rv for rv in plain.free_RVs if rv.name not in posterior} | {*plain.observed_RVs}
    terms = plain.free_RVs + (plain.potentials if plain.observed_RVs else [])
    known = [term for term in terms if absent.isdisjoint(ancestors([term]))]
    inputs = [plain.rvs_to_values[rv] for rv in known if rv in plain.free_RVs]
    density = plain.compile_fn(
        plain.logp(vars=known, sum=False), inputs=inputs, on_unused_input="ignore"
    )
    coords, dims = coords_and_dims_for_inferencedata(plain)
    return apply_function_over_dataset(
        density,
        posterior[[v.name for v in inputs]].astype({v.name: v.dtype for v in inputs}),
        output_var_names=[term.name for term in known],
        sample_dims=("chain", "draw"),
        dims=dims,
        coords=coords,
        progressbar=False,
    ).drop_attrs()


def quick_draws(variable: Any, draws: int, seed: Any = 0) -> np.ndarray:
    """Draws of one variable from its prior, of shape (draws, ...)."""
    return _draws_of([variable], draws, seed)[0]


def prior_sample(model: pm.Model, names: list[str], draws: int) -> dict[str, np.ndarray]:
    """Draws of some variables from the prior, the same on every call."""
    return dict(zip(names, _draws_of([model[name] for name in names], draws, 0), strict=True))


def _draws_of(variables: list[Any], draws: int, seed: Any) -> list[np.ndarray]:
    """With no wait for a compiler, and with an axis of draws even if there is one draw."""
    with pytensor.config.change_flags(cxx=""), np.errstate(all="ignore"):
        values = pm.draw(variables, draws, random_seed=seed, mode="FAST_COMPILE")
    return [np.asarray(each)[None] for each in values] if draws == 1 else values
