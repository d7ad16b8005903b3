"""What a model's prior says, before any fit. Importing this module imports PyMC."""

import inspect
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from pytensor.graph.traversal import ancestors

from varzoo.contract.capabilities import declaration_of
from varzoo.contract.latent import LatentState
from varzoo.contract.overrides import within, without_priors
from varzoo.contract.priors import parameters_of, replaced_priors
from varzoo.contract.protocol import Model, declare_alone
from varzoo.contract.replacing import choices, range_text
from varzoo.data.observations import Observations
from varzoo.diagnostics.groups import require_bayesian
from varzoo.display import number, readable
from varzoo.errors import InputError
from varzoo.inference.pymc.priors import prior_sample
from varzoo.risk.levels import interval_ends

_DRAWS = 1000
"""From the prior. They leave 50 beyond each end of a 90% interval."""
_STRETCH = 2.0
"""The data is scaled by this to see which priors follow it. A power of two rounds nothing."""
_MOST_VALUES = 3
"""A longer vector among a prior's parameters is shown by its range."""
_DISTRIBUTIONS = {
    each.rv_type: each
    for each in vars(pm.distributions).values()
    if isinstance(getattr(each, "rv_type", None), type)
}
"""PyMC's distributions, by the class of their operation."""


def prior_table(model: Model, data: Observations, interval: float) -> pd.DataFrame:
    """See `Model.prior_table`."""
    require_bayesian(model, "prior")
    low, high = interval_ends(interval)
    declared = declare_alone(model, data)
    described = parameters_of(model, data)
    stated = _stated(model)
    default = declare_alone(without_priors(model), data) if stated else declared
    known = choices(default, described)
    names = _parameters(model, declared, [*described, *stated])
    draws = prior_sample(declared, names, _DRAWS)
    stretched = _with_stretched_data(model, data, names)
    rows = {}
    for name in names:
        median, lower, upper = np.quantile(draws[name], [0.5, low, high], method="nearest")
        rows[name] = {
            "prior": str(stated[name]) if name in stated else _in_words(declared, name, described),
            "median": median,
            "lower": lower,
            "upper": upper,
            "follows_data": stretched and not _same(draws[name], stretched[name]),
            "range": range_text(known[name]) if name in known else "",
        }
    return readable(pd.DataFrame.from_dict(rows, orient="index").rename_axis("parameter"))


def _parameters(model: Model, declared: pm.Model, others: list[str]) -> list[str]:
    """The free variables and the `others`, without the states and labels that each day has."""
    names = [variable.name for variable in declared.free_RVs]
    names += [name for name in others if name in declared.named_vars]
    daily = {name for name, dims in declared.named_vars_to_dims.items() if "time" in dims}
    daily |= {each.state for each in within(model) if isinstance(each, LatentState)}
    return [name for name in dict.fromkeys(names) if name not in daily]


def _stated(model: Model) -> dict[str, Any]:
    """The user's priors in what the model declares, which in stages is the model within it."""
    declaring = next(k for k in within(model) if not declaration_of(k).undeclared())
    return replaced_priors(declaring)


def _with_stretched_data(model: Model, data: Observations, names: list[str]) -> Any:
    """The same draws for data of twice the size. None if the model's settings do not allow that."""
    try:
        declared = declare_alone(model, replace(data, values=_STRETCH * data.values))
    except InputError:
        return None
    return prior_sample(declared, names, _DRAWS)


def _same(draws: np.ndarray, others: np.ndarray) -> bool:
    """To within what an optimiser leaves, since some priors are centred by one."""
    return draws.shape == others.shape and np.allclose(draws, others, rtol=1e-3, atol=0)


def _in_words(declared: pm.Model, name: str, described: dict[str, Any]) -> str:
    """Such as "Normal(mu=0.0003, sigma=f(variance))"."""
    variable = declared[name]
    if variable not in declared.free_RVs:
        return _value(declared, variable)
    if name in described and described[name].words:
        return described[name].words
    op = variable.owner.op
    distribution = next(filter(None, map(_DISTRIBUTIONS.get, type(op).__mro__)), None)
    values = [_value(declared, each) for each in op.dist_params(variable.owner)]
    if distribution is None:
        return f"{type(op).__name__.removesuffix('RV')}({', '.join(values)})"
    labels = _parameter_names(distribution)
    if len(labels) == len(values):
        values = [f"{label}={value}" for label, value in zip(labels, values, strict=True)]
    return f"{distribution.__name__}({', '.join(values)})"


def _parameter_names(distribution: Any) -> list[str]:
    """As PyMC's density names them, after the value."""
    logp = getattr(distribution, "logp", None)
    return [] if logp is None else list(inspect.signature(logp).parameters)[1:]


def _value(declared: pm.Model, expression: Any) -> str:
    """A number, or the parameters that an expression is a function of."""
    if expression in declared.free_RVs:
        return expression.name
    found = ancestors([expression], blockers=declared.basic_RVs)
    parents = [each.name for each in found if each in declared.basic_RVs]
    if parents:
        return f"f({', '.join(sorted(parents))})"
    values = np.ravel(pm.draw(expression, random_seed=0, mode="FAST_COMPILE"))
    if values.min() == values.max():
        return number(values[0])
    if len(values) > _MOST_VALUES:
        return f"{number(values.min())} to {number(values.max())}"
    return f"[{', '.join(map(number, values))}]"
