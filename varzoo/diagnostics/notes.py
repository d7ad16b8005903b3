"""Gathering the notes of a fit: on its data, its model and its sampler."""

import xarray as xr

from varzoo.contract.capabilities import Declaration, FastRoute, declaration_of, pointwise_of
from varzoo.contract.inputs import uses_events
from varzoo.contract.introspection.derived import DerivedPointwise
from varzoo.contract.latent import LatentState
from varzoo.contract.overrides import builtin_class, inner_models, within, written_for
from varzoo.contract.protocol import Model
from varzoo.data.observations import Observations
from varzoo.diagnostics.convergence import parameters_of
from varzoo.diagnostics.prior_conflict import conflict_notes
from varzoo.diagnostics.recent_moves import recent_move_notes
from varzoo.diagnostics.symmetry import skew_notes
from varzoo.errors import InputError, printable
from varzoo.forecast.posterior import Posterior
from varzoo.inference.draws import Draws
from varzoo.inference.summary import SUPPORTING, ConvergenceThreshold, convergence, mixing_problem
from varzoo.notes import Advice, Note, gather

_BRIEF_RUN = 2000
"""Under so many draws, half a default fit's, R-hat is noisy and a low ESS is no surprise."""
_STUCK = ConvergenceThreshold(r_hat=1.2, ess=0)
"""All that a brief run's parameters are held to: that the chains are not far apart."""


def common_notes(fit: Posterior) -> list[Note]:
    """The notes that touch every number of the fit."""
    return gather(
        fit.data.notes(),
        model_notes(fit.model, fit.draws, fit.data),
        recent_move_notes(fit),
        _unused_events(fit),
        _divergences(fit),
    )


def model_notes(model: Model, draws: Draws, data: Observations) -> list[Note]:
    """The model's own `findings`, and the notes that any model may have."""
    stages = declaration_of(model).undeclared()
    if stages and not written_for(model, "sample"):
        raise InputError(
            f"{type(model).__name__} overrides declare, which its fit would ignore. {stages} "
            "Subclass the model inside it instead."
        )
    # A model that holds others asks each of them.
    stands_alone = not model.panel and not list(inner_models(model))
    findings = model.findings(draws, data)
    return gather(
        _mismatches(model, draws, data),
        conflict_notes(model, draws, data),
        [findings] if isinstance(findings, str) else findings,
        skew_notes(model, draws, data) if stands_alone else [],
    )


def forecast_notes(fit: Posterior) -> list[Note]:
    """The trouble with the forecast itself, which no simulation from the declaration can show."""
    return gather(_mismatches(fit.model, fit.draws, fit.data), recent_move_notes(fit))


def unmixed_parameters(fit: Posterior) -> list[Note]:
    """A note on the parameter that mixed worst under NUTS or a hidden state, if it did so badly.

    The other kernels watch the risk itself, and their slowest parameters have little bearing on it.
    """
    if "sample_stats" not in fit.groups and not isinstance(fit.model, LatentState):
        return []
    threshold = _STUCK if len(fit.draws) < _BRIEF_RUN else SUPPORTING
    by_ess = {}
    for name, draws in parameters_of(fit.draws).items():
        found = convergence(draws)
        note = mixing_problem(printable(name), found["ess"], found["r_hat"], threshold)
        if note is not None:
            by_ess[found["ess"]] = note
    return [by_ess[min(by_ess)]] if by_ess else []


def kernels_left(fit: Posterior) -> list[Note]:
    """A note for each kernel that a user's own declaration has put aside."""
    if fit.sampling.sampler != "auto":
        return []
    return gather(
        Note(
            f"{type(model).__name__} overrides the declaration, so what it declares was sampled, "
            f"without the faster route that was written for {builtin_class(model).__name__}.",
            code="kernel-not-used",
            subject=model.label,
        )
        for model in within(fit.model)
        if _left_its_kernel(model)
    )


def _left_its_kernel(model: Model) -> bool:
    if isinstance(model, FastRoute):
        return not written_for(model, "sample_fast")
    # A model that holds another, such as Filtered, chooses its route in a `sample` of its own.
    return isinstance(model, Declaration) and not written_for(model, "sample")


def _mismatches(model: Model, draws: Draws, data: Observations) -> list[Note]:
    """Where a user's methods disagree with the declaration."""
    days = pointwise_of(model)
    return days.mismatches(draws, data) if isinstance(days, DerivedPointwise) else []


def _unused_events(fit: Posterior) -> list[Note]:
    if fit.data.events is None or uses_events(fit.model, fit.draws, fit.data):
        return []
    note = Note(
        f"{fit.model.label} does not use the events. The 'har' filter does.",
        code="events-not-used",
        subject=fit.model.label,
    )
    return [note]


def _divergences(fit: Posterior) -> list[Note]:
    diverging = fit.groups.get("sample_stats", xr.Dataset()).get("diverging")
    if diverging is None or not diverging.any():
        return []
    note = Note(
        f"{int(diverging.sum())} of {diverging.size} NUTS transitions diverged, so part of the "
        "posterior may be missed.",
        code="divergences",
        advice=Advice(python="Raise target_accept, as to 0.99.", argument="target_accept"),
    )
    return [note]
