"""Which of a model's methods are varzoo's own, and which a user has replaced.

A kernel or a shortcut is tested against one declaration, and is wrong for any other. So each class
that ships is marked `builtin`, which records its methods as they were tested. The answers here
come from that record alone, so they cost nothing and import no PyMC.
"""

from collections.abc import Iterator
from dataclasses import fields, replace
from inspect import getattr_static
from typing import Any

from varzoo.contract.priors import own_priors, replaced_priors
from varzoo.contract.protocol import Model

_TESTED: dict[type, dict[str, object]] = {}
"""For each builtin class, its own and its inherited attributes, as it was defined."""


def builtin[T: type](kind: T) -> T:
    """Mark a model, or a model's setting, as one that ships with varzoo."""
    _TESTED[kind] = {name: getattr_static(kind, name) for name in dir(kind)}
    return kind


def is_builtin(kind: type) -> bool:
    return kind in _TESTED


def builtin_class(model: object) -> Any:
    """The model's class if that is builtin, and otherwise the nearest that it inherits from."""
    return next(filter(is_builtin, type(model).__mro__), object)


def overrides(model: Model, method: str) -> bool:
    """Whether the model's `method` is a user's own."""
    tested = _TESTED.get(builtin_class(model), {})
    return getattr_static(type(model), method, None) is not tested.get(method)


def declared_by(model: Model) -> tuple[str, ...]:
    """The methods that make its PyMC model, as its builtin class names them."""
    return builtin_class(model).declared_by


def written_for(model: Model, method: str) -> bool:
    """Whether `method`, such as "sample_fast", was written for the declaration that `model` has.

    It was not if a user's class replaces a method that the model is `declared_by`, and only
    inherits the method.
    """
    changed = [part for part in declared_by(model) if overrides(model, part)]
    return all(
        overrides(model, method) and _depth(model, method) <= _depth(model, part)
        for part in changed
    )


def kernel_serves(model: Model, method: str = "sample_fast") -> bool:
    """Whether a kernel's `method` samples the model as it is declared, with the priors it has."""
    return written_for(model, method) and not replaced_priors(model)


def _depth(model: Model, method: str) -> int:
    """How many classes up from the model's own the method is defined."""
    return next(depth for depth, kind in enumerate(type(model).__mro__) if method in vars(kind))


def as_builtin[T: Model](model: T) -> T:
    """The builtin model with the same settings, but its own priors."""
    kind = builtin_class(model)
    settings = {field.name: getattr(model, field.name) for field in fields(kind)}
    return kind(**settings | {"priors": None})


def inner_models(model: Model) -> Iterator[Model]:
    """The models that are among this one's settings."""
    for field in fields(model):  # type: ignore[arg-type]
        value = getattr(model, field.name)
        for item in value if isinstance(value, tuple) else [value]:
            if isinstance(item, Model) and not isinstance(item, type):
                yield item


def without_priors(model: Model) -> Model:
    """The same model with its default priors, and likewise each model among its settings."""
    changes: dict[str, Any] = {"priors": None} if own_priors(model) else {}
    for field in fields(model):  # type: ignore[arg-type]
        inner = getattr(model, field.name)
        if isinstance(inner, Model) and any(map(own_priors, within(inner))):
            changes[field.name] = without_priors(inner)
    return replace(model, **changes) if changes else model  # type: ignore[type-var]


def within(model: Model) -> Iterator[Model]:
    """The model, and each model among its settings at any depth."""
    yield model
    for inner in inner_models(model):
        yield from within(inner)
