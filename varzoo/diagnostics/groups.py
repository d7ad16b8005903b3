"""The ArviZ groups that a fit adds on request."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from varzoo.contract.capabilities import pointwise_of, prior_of
from varzoo.contract.protocol import Model
from varzoo.data.files.limits import check_cells
from varzoo.diagnostics.protocol import Fit
from varzoo.errors import InputError, check_count
from varzoo.forecast.posterior import Posterior
from varzoo.inference.draws import ADOPTED, OBSERVED, Draws, Groups, as_dataset, data_coords
from varzoo.notes import Advice, Note, warn_all

_CELLS_PER_BLOCK = 4_000_000
"""Draws times rows that are evaluated at once: 32 MB for each array on the way."""


def row_blocks(rows: int, draws: int) -> Iterator[slice]:
    """Stretches of the sample small enough to evaluate for every draw at once."""
    step = max(1, _CELLS_PER_BLOCK // draws)
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


def require_bayesian(model: Model, what: str) -> None:
    if not model.bayesian:
        raise InputError(
            f"{model.label} has bootstrap copies, not a posterior, so it has no {what}. "
            "Judge it by backtest()."
        )


def why_not_loo(names: str) -> str:
    return (
        f"LOO is not valid for {names}: its days depend on each other, so a day left out still "
        "shapes the fit through the others."
    )


def loo_note(names: str, advice: str | Advice) -> Note:
    return Note(why_not_loo(names), code="loo-invalid", subject=names, advice=advice)


def hand_changes(fit: Posterior | Fit, what: str) -> list[Note]:
    """A note if `what` goes back to the declaration, and the draws may not be of it."""
    if not any(str(name).endswith(ADOPTED) for name in fit.draws.constants):
        return []
    note = Note(
        f"These draws came through from_posterior, and {what} as {fit.model.label} declares it, "
        "without any change that you made to the built model.",
        code="changes-not-kept",
        subject=fit.model.label,
        advice="To keep a change, make it in a subclass's declare().",
    )
    return [note]


def first_modelled(fit: Posterior | Fit) -> int:
    """The first row with a likelihood. A model with lags may only condition on those before."""
    if fit.model.panel:
        return 0
    terms = pointwise_of(fit.model).log_densities(fit.draws.take(slice(1)), fit.data, slice(None))
    return int(np.isnan(terms[0]).argmin())


def log_likelihood(fit: Posterior) -> Groups:
    """The log density of each observation under each draw, in the data's units."""
    require_bayesian(fit.model, "pointwise likelihood")
    values = _room_for(fit, "The log-likelihood")
    for rows in row_blocks(len(fit.data), values[:, 0].size):
        values[:, rows] = pointwise_of(fit.model).log_densities(fit.draws, fit.data, rows)
    return {"log_likelihood": _like_data(values, fit).isel(time=slice(first_modelled(fit), None))}


def posterior_predictive(fit: Posterior) -> Groups:
    """A new sample as long as the data, for each draw."""
    values = _room_for(fit, "The posterior predictive sample")
    rng = fit.sampling.rng("replicate")
    chains, draws = fit.draws.shape
    by_chain = values.reshape(chains, draws, *values.shape[1:])
    for block in row_blocks(draws, chains * fit.data.values.size):
        part = Draws(fit.draws.posterior.isel(draw=block), fit.draws.constants)
        samples = pointwise_of(fit.model).replicate(part, fit.data, rng)
        by_chain[:, block] = samples.reshape(*part.shape, *fit.data.values.shape)
    return {"posterior_predictive": _like_data(values, fit)}


def prior(fit: Posterior, draws: int) -> Groups:
    """Draws from the declared model's prior, and a sample from each."""
    _require_prior(fit)
    check_cells(check_count("draws", draws), fit.data.values.size, "The prior predictive sample")
    return prior_of(fit.model).sample_prior(fit.draws, fit.data, draws, fit.sampling.rng("prior"))


def log_prior(fit: Posterior) -> Groups:
    """The log prior density of every free variable that the posterior holds with its parents."""
    _require_prior(fit)
    return {"log_prior": prior_of(fit.model).log_prior(fit.draws, fit.data)}


def _require_prior(fit: Posterior) -> None:
    require_bayesian(fit.model, "prior")
    warn_all(hand_changes(fit, "the prior is"))


def _room_for(fit: Posterior, what: str) -> np.ndarray:
    check_cells(len(fit.draws), fit.data.values.size, what)
    return np.empty((len(fit.draws), *fit.data.values.shape))


def _like_data(values: np.ndarray, fit: Posterior) -> xr.Dataset:
    coords = data_coords(fit.data)
    shaped = values.reshape(*fit.draws.shape, *values.shape[1:])
    return as_dataset({OBSERVED: shaped}, {OBSERVED: list(coords)}, coords)
