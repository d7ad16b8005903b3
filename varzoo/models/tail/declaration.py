"""The PyMC declaration of `GPDTail`. Importing this module imports PyMC."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval
from scipy.stats import truncnorm

from varzoo.contract.priors import Parameter
from varzoo.data.observations import Observations
from varzoo.inference.draws import OBSERVED
from varzoo.inference.pymc.declaring import open_model
from varzoo.models.tail import priors
from varzoo.models.tail.priors import TailPrior
from varzoo.models.tail.split import Split


def declare_spliced(
    data: Observations, split: Split, prior: TailPrior, fixed_rate: bool
) -> pm.Model:
    """Priors for the three parts, and their spliced distribution for every observation."""
    with open_model(data, bin=split.knots[1:]) as model:
        known = pt.as_tensor(np.float64(split.nominal_rate))
        variables = [
            pm.Normal("step", 0.0, priors.STEP_SD, dims="bin"),
            *_pareto_priors("", prior, split.excesses),
            pm.Deterministic("rate", known) if fixed_rate else pm.Uniform("rate"),
            pm.Uniform("lower_share"),
        ]
        if split.positive:
            variables.append(pm.Gamma("lower_power", priors.POWER_SHAPE, priors.POWER_RATE))
        else:
            gains = split.knots[0] - split.lower
            variables += _pareto_priors("lower_", priors.lower_prior(split), gains)
        names = [variable.name for variable in variables]

        def logp(value: Any, step: Any, *scalars: Any) -> Any:
            return _log_density(split, split.sign * value, pt.flatten(step), *scalars)

        def random(step: np.ndarray, *scalars: np.ndarray, rng: Any, size: Any) -> np.ndarray:
            draw = dict(zip(names, [step.reshape(1, -1), *map(np.ravel, scalars)], strict=True))
            return split.distribution(draw).sample(int(np.prod(size)), rng).reshape(size)

        pm.CustomDist(
            OBSERVED,
            *variables,
            logp=logp,
            random=random,
            signature=f"(bin){',()' * (len(variables) - 1)}->()",
            observed=data.values,
            dims="time",
        )
    return model


def shape_parameters(split: Split, prior: TailPrior) -> dict[str, Parameter]:
    """Each tail's xi. A prior of the user's also replaces the limit that keeps ES finite."""
    found = {"xi": _shape_parameter("", prior, split.excesses)}
    if not split.positive:
        gains = split.knots[0] - split.lower
        found["lower_xi"] = _shape_parameter("lower_", priors.lower_prior(split), gains)
    return found


def _shape_parameter(prefix: str, prior: TailPrior, excesses: np.ndarray) -> Parameter:
    def wall(model: pm.Model) -> Any:
        return -model[f"{prefix}sigma"] / _largest(excesses, prior)

    words = (
        f"TruncatedNormal(mu={prior.xi:.4g}, sigma={prior.xi_sd:.4g}, lower={prior.least_xi:g}, "
        f"upper={prior.most_xi:g})"
    )
    return Parameter(priors.LEAST_XI, priors.MOST_XI, wall=wall, words=words)


def _largest(excesses: np.ndarray, prior: TailPrior) -> float:
    """The largest excess, or next to nothing if there is none."""
    return excesses.max(initial=1e-9 * prior.sigma)


def _pareto_priors(prefix: str, prior: TailPrior, excesses: np.ndarray) -> list[Any]:
    """Independent priors on xi and sigma.

    The likelihood is zero unless xi > −sigma / (the largest excess), and NUTS diverges at such a
    wall. So xi takes sigma as an input, unused except by a transform that stays inside the wall.
    """
    largest = _largest(excesses, prior)
    limits = (np.array([prior.least_xi, prior.most_xi]) - prior.xi) / prior.xi_sd

    def logp(value: Any, sigma: Any) -> Any:
        cut = {"lower": prior.least_xi, "upper": prior.most_xi}
        return pm.logp(pm.TruncatedNormal.dist(prior.xi, prior.xi_sd, **cut), value)

    def random(sigma: np.ndarray, rng: Any, size: Any) -> np.ndarray:
        return truncnorm.rvs(*limits, prior.xi, prior.xi_sd, size=size, random_state=rng)

    def bounds(*inputs: Any) -> tuple[Any, float]:
        return pt.maximum(prior.least_xi, -inputs[-1] / largest), prior.most_xi

    sigma = pm.LogNormal(f"{prefix}sigma", np.log(prior.sigma), prior.sigma_sd)
    xi = pm.CustomDist(
        f"{prefix}xi",
        sigma,
        logp=logp,
        random=random,
        support_point=lambda xi, *_: pt.full_like(xi, 0.1),
        default_transform=Interval(bounds_fn=bounds),
    )
    return [xi, sigma]


def _log_density(
    split: Split, loss: Any, step: Any, xi: Any, sigma: Any, rate: Any, share: Any, *lower: Any
) -> Any:
    """Each part sees only values in its own range, so that no gradient is NaN."""
    start = split.knots[0]
    threshold = split.threshold
    if split.positive:
        ratio = pt.clip(loss / start, 1e-300, 1)
        low = pt.switch(
            loss > 0, pt.log(lower[0] / start) + (lower[0] - 1) * pt.log(ratio), -np.inf
        )
    else:
        low = _log_pareto(pt.maximum(start - loss, 0), *lower)
    body = pt.log1p(-share) + _log_spline(loss, split.knots, step)
    rest = pt.log1p(-rate) + pt.switch(loss < start, pt.log(share) + low, body)
    tail = pt.log(rate) + _log_pareto(pt.maximum(loss - threshold, 0), xi, sigma)
    return pt.switch(loss > threshold, tail, rest)


def _log_pareto(excess: Any, xi: Any, sigma: Any) -> Any:
    growth = _nonzero(xi) * excess / sigma
    density = -pt.log(sigma) - (1 + 1 / _nonzero(xi)) * pt.log1p(growth)
    return pt.switch(growth > -1, density, -np.inf)


def _log_spline(value: Any, knots: np.ndarray, step: Any) -> Any:
    width = np.diff(knots)
    passed = pt.clip((value[..., None] - knots[:-1]) / width, 0, 1)
    mass = width * pt.exp(pt.cumsum(step) - step) * pt.expm1(_nonzero(step)) / _nonzero(step)
    return (passed * step).sum(axis=-1) - pt.log(mass.sum())


def _nonzero(x: Any) -> Any:
    """Steps off a removable singularity."""
    return pt.switch(pt.abs(x) < 1e-10, x + 2e-10, x)
