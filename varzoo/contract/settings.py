"""A model's settings as plain data, for a saved fit or the fingerprint of a backtest."""

import json
from collections.abc import Collection, Mapping
from dataclasses import Field, fields, is_dataclass
from typing import Any

import numpy as np

from varzoo.contract.overrides import builtin_class, is_builtin
from varzoo.contract.priors import REPLACES_PRIORS, own_priors
from varzoo.errors import InputError


class Unstated(float):
    """A setting's default, which is told apart from the same number stated by a user."""


def to_settings(value: Any, implied: Collection[tuple[str, str]] = ()) -> Any:
    """Plain data for a model or one of its fields, with the defaults written out.

    A setting whose builtin class and name are among `implied` is left out while it has its default.
    """
    if is_dataclass(value):
        kind = type(value)
        settings = _settings_of(value, implied)
        return {"class": kind.__name__, "builtin": is_builtin(kind), "settings": settings}
    if isinstance(value, Mapping):
        return {"mapping": to_settings(list(value.items()), implied)}
    if isinstance(value, np.ndarray | np.generic):
        return to_settings(value.tolist())
    if isinstance(value, list | tuple):
        return [to_settings(item, implied) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(
        f"A setting of type {type(value).__name__} cannot be saved. Use numbers, text, tuples, "
        "dicts or other models."
    )


def _settings_of(owner: Any, implied: Collection[tuple[str, str]]) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for field in fields(owner):
        value = getattr(owner, field.name)
        if REPLACES_PRIORS in field.metadata:
            if own_priors(owner):
                settings[field.name] = {"priors": {k: _prior(v) for k, v in value.items()}}
        elif _states_its_default(field, value):
            settings[field.name] = {"stated": float(value)}
        elif (builtin_class(owner).__name__, field.name) not in implied or value != field.default:
            settings[field.name] = to_settings(value, implied)
    return settings


def _states_its_default(field: Field[Any], value: Any) -> bool:
    """A bare number that equals an `Unstated` default is read back as that default."""
    if not isinstance(field.default, Unstated) or isinstance(value, Unstated):
        return False
    return value == field.default


def _prior(prior: Any) -> Any:
    """A `Prior`, which its own `to_dict` makes plain unless a parameter is a NumPy number."""
    return json.loads(json.dumps(prior.to_dict(), default=to_settings))
