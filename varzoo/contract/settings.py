"""A model's settings as plain data, for a saved fit or the fingerprint of a backtest."""

from collections.abc import Collection, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from varzoo.contract.overrides import builtin_class, is_builtin
from varzoo.errors import InputError


def to_settings(value: Any, implied: Collection[tuple[str, str]] = ()) -> Any:
    """Plain data for a model or one of its fields, with the defaults written out.

    A setting whose builtin class and name are among `implied` is left out while it has its default.
    """
    if is_dataclass(value):
        owner = builtin_class(value).__name__
        settings = {}
        for field in fields(value):
            setting = getattr(value, field.name)
            if (owner, field.name) not in implied or setting != field.default:
                settings[field.name] = to_settings(setting, implied)
        kind = type(value)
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
