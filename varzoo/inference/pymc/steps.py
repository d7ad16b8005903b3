"""A compiled kernel as a PyMC step method. Importing this module imports PyMC."""

from collections.abc import Callable, Collection, Sequence
from typing import Any, ClassVar

import numpy as np
import pymc as pm
from pymc.step_methods.compound import BlockedStep
from pytensor.graph.traversal import ancestors
from scipy.special import expit, logit

from varzoo.errors import InputError, printable
from varzoo.inference.pymc.nuts import graph_digest
from varzoo.inference.sampling import Arrays

Move = Callable[[Arrays, np.random.Generator], Arrays]

_TRANSFORMS: dict[str | None, tuple[Callable, Callable]] = {
    None: (np.asarray, np.asarray),
    "log": (np.log, np.exp),
    "logodds": (logit, expit),
}


class KernelStep(BlockedStep):
    """Updates `vars` together by `move`, which maps values to new values, both untransformed.

    `given` names the variables that `move` reads and leaves to other steps.
    """

    name = "partition"
    stats_dtypes_shapes: ClassVar[dict[str, Any]] = {}

    def __init__(
        self,
        vars: Sequence[Any],
        move: Move,
        given: Sequence[str] = (),
        *,
        model: pm.Model,
        blocked: bool = True,
    ):
        self.vars = [model.rvs_to_values[variable] for variable in vars]
        self.move = move
        self.rng = np.random.default_rng()  # pm.sample replaces it with the chain's own
        self.written = [variable.name for variable in vars]
        self.places = {}
        for name in *self.written, *given:
            transform = model.rvs_to_transforms[model[name]]
            value = model.rvs_to_values[model[name]]
            self.places[name] = value.name, value.dtype, getattr(transform, "name", None)

    def step(self, point: dict[str, np.ndarray]) -> tuple[dict[str, np.ndarray], list[dict]]:
        values = {
            name: _TRANSFORMS[transform][1](point[key])
            for name, (key, _, transform) in self.places.items()
        }
        moved = self.move(values, self.rng)
        point = dict(point)
        for name in self.written:
            key, dtype, transform = self.places[name]
            point[key] = np.asarray(_TRANSFORMS[transform][0](moved[name]), dtype)
        return point, [{}]


class LabelStep(BlockedStep):
    """Draws Categorical `labels`, on which nothing depends, from their declared probabilities."""

    name = "labels"
    stats_dtypes_shapes: ClassVar[dict[str, Any]] = {}

    def __init__(self, vars: Sequence[Any], *, model: pm.Model, blocked: bool = True):
        (labels,) = vars
        self.vars = [model.rvs_to_values[labels]]
        self.rng = np.random.default_rng()  # pm.sample replaces it with the chain's own
        (chances,) = model.replace_rvs_by_values(labels.owner.op.dist_params(labels.owner))
        self.chances = model.compile_fn(chances, inputs=model.value_vars, on_unused_input="ignore")

    def step(self, point: dict[str, np.ndarray]) -> tuple[dict[str, np.ndarray], list[dict]]:
        name = self.vars[0].name
        below = self.chances(point).cumsum(axis=-1)
        labels = np.sum(below < below[..., -1:] * self.rng.random((len(point[name]), 1)), axis=-1)
        return point | {name: labels.astype(point[name].dtype)}, [{}]


def same_terms(model: pm.Model, reference: pm.Model) -> bool:
    """Whether `model` has each term of `reference` unchanged, whatever its `pm.Data` hold."""

    def digest(declared: pm.Model) -> str:
        return graph_digest(declared.logp([declared[term.name] for term in terms], sum=False))

    terms = [*reference.basic_RVs, *reference.potentials]
    for role in "free_RVs", "observed_RVs", "potentials":
        if {v.name for v in getattr(reference, role)} - {v.name for v in getattr(model, role)}:
            return False
    return digest(model) == digest(reference)


def used_by_additions(model: pm.Model, own: Collection[str]) -> set[str]:
    """The variables among `own` on which some variable or potential outside `own` depends."""
    added = [term for term in (*model.basic_RVs, *model.potentials) if term.name not in own]
    inputs = [source for term in added for source in term.owner.inputs]
    return {v.name for v in ancestors(inputs, blockers=model.basic_RVs) if v.name in own}


def refuse_additions(used: Collection[str]) -> None:
    """A kernel knows only its own model, and would ignore a new term in its variables."""
    if used:
        raise InputError(
            f"What was added to the model depends on {printable(', '.join(sorted(used)))}, and the "
            "partition step would ignore that. Call pm.sample without step, which is slower."
        )
