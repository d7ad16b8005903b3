"""The "har" filter and its inner model as one model: the declaration, and its fast sampler."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from varzoo.contract.scalable import AsMixture, Scalable
from varzoo.data.kind import Kind
from varzoo.inference.draws import Groups
from varzoo.inference.kernels.scaled_gibbs import ScaledGibbs
from varzoo.inference.sampling import Arrays, Sampling
from varzoo.inference.stopping import StoppingRule, run_until_mixed
from varzoo.models.volatility.design import WEIGHT, Design
from varzoo.risk.mixture import NormalMixture

if TYPE_CHECKING:
    import pymc as pm


def declare_jointly(inner: Scalable, design: Design) -> pm.Model:
    """The weights and the inner model together, observing the returns."""
    import pymc as pm

    from varzoo.inference.pymc.declaring import open_model

    data, pooled, names = design.data, design.prior.pooled, design.features.names
    with open_model(data, feature=names, other_feature=names) as model:
        weight = pm.MvNormal(
            WEIGHT,
            pm.Data("prior_mean", pooled.mean, dims="feature"),
            pm.Data("prior_covariance", pooled.covariance, dims=("feature", "other_feature")),
            dims="feature",
        )
        x = pm.Data("features", design.x[:-1], dims=("time", "feature"))
        scale = pm.math.exp(pm.Data("offset", design.offset[:-1], dims="time") + x @ weight)
        last = pm.Data("next_features", design.x[-1], dims="feature")
        tomorrow = pm.math.exp(pm.Data("next_offset", design.offset[-1]) + last @ weight)
        pm.Deterministic("filter_next_volatility", tomorrow)
        y = pm.Data("data", data.values.copy(), dims="time")
        inner.declare_scaled(data, y, 0.0, 1.0, pm.Data("center", design.features.center), scale)
    return model


def sample_jointly(
    inner: AsMixture, design: Design, sampling: Sampling, label: str
) -> tuple[Arrays, Groups]:
    """The mixture's draws and the filter's groups, by the compiled kernel."""
    pooled, x = design.prior.pooled, design.x[:-1]
    # In v, with w = mean + basis · v, the prior is standard and the features are orthogonal.
    root = np.linalg.cholesky(pooled.covariance)
    basis = root @ np.linalg.eigh(root.T @ (x.T @ x) @ root)[1]
    log_scale = design.offset[:-1] + x @ pooled.mean
    e, rows = design.regression.e * np.exp(-log_scale), (x @ basis).T
    guess = np.linalg.solve(basis, design.mode.weights - pooled.mean)
    rule = StoppingRule(sampling, len(design.data))
    scored = rule.keeps_log_likelihood

    def kernel(sweeps: int) -> ScaledGibbs:
        mixture = replace(inner.as_mixture(design.data, sweeps), y=e, center=0.0, scale=1.0)
        return ScaledGibbs(mixture, rows, guess, scored)

    def mixed(arrays: Arrays) -> bool:
        scale = np.exp(arrays["v"] @ (design.x[-1] @ basis))
        return inner.sets_sweeps() or _is_mixed(arrays, scale, design.data.kind, rule)

    arrays = run_until_mixed(kernel, inner.warm_start(sampling), f"Sampling {label}", mixed)
    weights = pooled.mean + arrays.pop("v") @ basis.T
    arrays["log_lik"] -= log_scale.sum()
    if not scored:
        del arrays["log_lik"]
    constants = design.constants(weights.mean(axis=(0, 1)), sampling)
    return arrays, {"posterior": design.posterior(weights), "constant_data": constants}


def _is_mixed(arrays: Arrays, scale: np.ndarray, kind: Kind, rule: StoppingRule) -> bool:
    """`scale` is tomorrow's volatility under each draw, up to a constant."""
    parts = (arrays[name].reshape(scale.size, -1) for name in ("weight", "mu", "sigma"))
    gains = kind.gains(NormalMixture(*parts))
    return rule.is_met(gains, scale, [arrays["alpha"], arrays["log_lik"]])
