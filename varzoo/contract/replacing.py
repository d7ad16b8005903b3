"""Putting a user's priors into a declared PyMC model. Importing this module imports PyMC.

The declaration is rewritten after it is made, so any model's priors can be replaced, a user's too.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval, _default_transform
from pymc.logprob.transforms import IntervalTransform, LogOddsTransform, LogTransform
from pymc.model.fgraph import clone_model, fgraph_from_model, model_from_fgraph
from pymc.pytensorf import toposort_replace
from pymc_extras.prior import Prior
from pytensor.graph.traversal import ancestors

from varzoo.contract.priors import Parameter
from varzoo.display import listed, quoted
from varzoo.errors import InputError, printable
from varzoo.inference.pymc.declaring import Rescale, Standardise
from varzoo.inference.pymc.priors import quick_draws

_MOST_OUTSIDE = 0.05
"""A prior is cut to its parameter's range if no more lies outside, as a Normal's far tail does.
To cut away more would leave a prior that the user did not state."""
_DRAWS = 4000
"""From a prior, to find its share outside the range to within about 0.4 of a percentage point."""


def choices(declared: pm.Model, described: Mapping[str, Parameter]) -> dict[str, Parameter]:
    """Every parameter whose prior can be replaced, by name."""
    found = {}
    for variable in declared.free_RVs:
        limits = _range_of(variable, declared.rvs_to_transforms[variable], declared)
        if limits is not None:
            found[variable.name] = Parameter(*limits)
    free = {variable.name for variable in declared.free_RVs}
    found |= {name: each for name, each in described.items() if (each.source or name) in free}
    return {name: each for name, each in found.items() if not each.fixed}


def with_priors(
    declared: pm.Model, priors: Mapping[str, Prior], described: Mapping[str, Parameter]
) -> pm.Model:
    """A copy of the model with these priors in place of its own."""
    known = choices(declared, described)
    unknown = [name for name in priors if name not in known]
    if unknown:
        raise InputError(
            f"There is no prior on {listed(unknown)} that can be replaced. The choices are "
            f"{listed(known, len(known)) or 'none'}, which prior_table() shows."
        )
    for name in priors:
        if known[name].source in priors:
            raise InputError(
                f"{quoted(name)} fixes {quoted(known[name].source)}. Give one a prior."
            )

    # PyMC cannot copy a model that has starting values, so they are put back afterwards.
    starts = dict(declared.rvs_to_initial_values)
    declared.rvs_to_initial_values.update(dict.fromkeys(starts))
    try:
        model = clone_model(declared)
    finally:
        declared.rvs_to_initial_values.update(starts)
    for name, prior in priors.items():
        model = _replaced(model, name, prior, known)
    for variable, start in starts.items():
        if variable.name not in priors and model[variable.name] in model.free_RVs:
            model.set_initval(model[variable.name], start)
    return model


def _replaced(model: pm.Model, name: str, prior: Prior, known: dict[str, Parameter]) -> pm.Model:
    """Declare the new variables beside the old, and then make all that used the old use them."""
    parameter = known[name]
    dims = model.named_vars_to_dims.get(name)
    old = {each: _set_aside(model, each) for each in filter(None, [name, parameter.source])}
    with model:
        try:
            new = {name: _variable(model, name, prior, old[name], dims, parameter)}
        except _OutOfRange as error:
            raise InputError(f"{error} {_ranges(known)}") from None
        except (TypeError, ValueError, KeyError, NotImplementedError) as error:
            raise InputError(
                f"{printable(prior)} cannot be the prior of {quoted(name)}: {printable(error)}"
            ) from None
        if parameter.source is not None and parameter.to_source is not None:
            source = parameter.to_source(new[name])
            new[parameter.source] = pm.Deterministic(parameter.source, source, dims=dims)
    graph, node_of = fgraph_from_model(model, inlined_views=True)
    pairs = [(node_of[old[each]], node_of[new[each]]) for each in old]
    for was, _ in pairs:
        graph.remove_output(graph.outputs.index(was))
    toposort_replace(graph, [(was, now) for was, now in pairs if was in graph.variables], True)
    return model_from_fgraph(graph, mutate_fgraph=True)


def _set_aside(model: pm.Model, name: str) -> Any:
    """Rename a variable, to free its name for the one that takes its place."""
    variable = model.named_vars.pop(name)
    model.named_vars_to_dims.pop(name, None)
    variable.name = f"replaced {name}"
    model.named_vars[variable.name] = variable
    if variable in model.rvs_to_values:
        model.rvs_to_values[variable].name = f"value of {variable.name}"
    return variable


class _OutOfRange(Exception):
    pass


def _variable(
    model: pm.Model, name: str, prior: Prior, old: Any, dims: Any, parameter: Parameter
) -> Any:
    """Add the variable to the current model, in the shape of `old`, and within its range."""
    is_plain = prior.centered and not prior.transform
    if not is_plain or any(isinstance(each, Prior) for each in prior.parameters.values()):
        return _compound(name, prior, old, dims, parameter)

    shape = tuple(quick_draws(old, 1).shape[1:])
    law = prior.pymc_distribution.dist(**prior.parameters, shape=shape)
    own = _range_of(law, _default_transform(law.owner.op, law), model)
    if own is None:
        raise TypeError("it must be of continuous values, each with a range of its own.")
    many = prior.pymc_distribution.dist(**prior.parameters, shape=(_DRAWS, *shape))
    draws = quick_draws(many, 1)[0]
    if not np.isfinite(pm.logp(law, draws[0]).eval(mode="FAST_COMPILE")).all():
        raise ValueError("its parameters are not valid.")
    _check_range(name, prior, draws, parameter, _MOST_OUTSIDE)

    low = np.maximum(own[0], parameter.low)
    high = np.minimum(own[1], parameter.high)
    if np.any(low > own[0]) or np.any(high < own[1]):
        law = pm.Truncated.dist(law, _finite(low), _finite(high), shape=shape)
    first, median, third = np.quantile(draws, [0.25, 0.5, 0.75], axis=0)
    # The wall ties two parameters together, which slows NUTS. A positive value never meets it.
    if parameter.wall is not None and draws.min() < 0:
        return _above_wall(name, law, parameter.wall(model), low, median, high)
    if _is_logit_normal(law):
        return model.register_rv(law, name, dims=dims, default_transform=LogOddsTransform())
    if np.isfinite([low, high]).any():
        return model.register_rv(law, name, dims=dims)
    return model.register_rv(law, name, dims=dims, default_transform=Rescale(median, third - first))


def _compound(name: str, prior: Prior, old: Any, dims: Any, parameter: Parameter) -> Any:
    """A prior with priors of its own, or a transform. PyMC cannot cut it to a range."""
    if prior.dims is None and dims:
        prior = prior.deepcopy()
        prior.dims = dims
    variable = prior.create_variable(name)
    draws = quick_draws(variable, _DRAWS // 4)
    if draws.shape[1:] != quick_draws(old, 1).shape[1:]:
        raise ValueError("it has another shape than the parameter.")
    _check_range(name, prior, draws, parameter, 0)
    return variable


def _above_wall(name: str, law: Any, wall: Any, low: Any, median: Any, high: Any) -> Any:
    """A variable with this law, which takes the wall as an input only for its transform's sake."""

    def start(value: Any, size: Any, wall: Any) -> Any:
        floor = pt.maximum(low, wall)
        return pt.switch(median > floor, median, (floor + pt.minimum(high, 0)) / 2)

    return pm.CustomDist(
        name,
        wall,
        logp=lambda value, wall: pm.logp(law, value),
        random=lambda wall, rng, size: _sized_draws(law, rng, size),
        support_point=start,
        default_transform=Interval(bounds_fn=lambda *inputs: (pt.maximum(low, inputs[-1]), high)),
    )


def _sized_draws(law: Any, rng: np.random.Generator, size: Any) -> np.ndarray:
    shape = () if size is None else tuple(size)
    return quick_draws(law, int(np.prod(shape)), rng).reshape(shape)


def _check_range(
    name: str, prior: Prior, draws: np.ndarray, parameter: Parameter, allowed: float
) -> None:
    outside = np.mean((draws < parameter.low) | (draws > parameter.high), axis=0).max()
    if outside > allowed:
        raise _OutOfRange(
            f"{printable(prior)} puts {outside:.1%} of its mass outside the range of "
            f"{quoted(name)}."
        )


def _range_of(variable: Any, transform: Any, model: pm.Model) -> tuple[Any, Any] | None:
    """A variable's ends, as its transform shows them. None if it has no fixed ones."""
    if not variable.dtype.startswith("float"):
        return None
    if _is_logit_normal(variable):
        return 0.0, 1.0
    if transform is None or isinstance(transform, Standardise | Rescale):
        return -np.inf, np.inf
    if isinstance(transform, LogTransform):
        return 0.0, np.inf
    if isinstance(transform, LogOddsTransform):
        return 0.0, 1.0
    if not isinstance(transform, IntervalTransform):
        return None
    low, high = transform.args_fn(*variable.owner.inputs)
    ends = [
        pt.as_tensor(-np.inf if low is None else low),
        pt.as_tensor(np.inf if high is None else high),
    ]
    if not set(model.free_RVs).isdisjoint(ancestors(ends)):
        return None
    return ends[0].eval(mode="FAST_COMPILE"), ends[1].eval(mode="FAST_COMPILE")


def _is_logit_normal(variable: Any) -> bool:
    """PyMC gives this one bounded distribution no transform, and no class to know it by."""
    return type(variable.owner.op).__name__.startswith("LogitNormal")


def _finite(end: np.ndarray) -> np.ndarray | None:
    return end if np.isfinite(end).all() else None


def _ranges(known: dict[str, Parameter]) -> str:
    each = (f"{quoted(name)} ({range_text(parameter)})" for name, parameter in known.items())
    return f"The choices, with their ranges, are {', '.join(each)}."


def range_text(parameter: Parameter) -> str:
    """Such as "above 0"."""
    low = float(np.min(parameter.low))
    high = float(np.max(parameter.high))
    if np.isfinite(low) and np.isfinite(high):
        return f"{low:.4g} to {high:.4g}"
    if np.isfinite(low):
        return f"above {low:.4g}"
    return f"below {high:.4g}" if np.isfinite(high) else "any"
