"""The t-copula's log density in PyTensor, with gradients. Importing this module imports PyMC."""

from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from numpy.polynomial import chebyshev
from pymc.distributions.dist_math import check_parameters
from scipy.special import log_ndtr, ndtr, stdtrit

_FURTHEST = 20.0
"""Normal scores are held within this, which is a probability of 3e-89."""
_BEND = 9.0
_KNOTS = 1024
_TERMS = 14
"""The table's scale, its knots and its polynomial's terms, which give `student_scores` its
accuracy."""
_STEP = np.log1p(_FURTHEST**2 / _BEND) / (_KNOTS - 1)


def student_scores(z: Any, nu: Any) -> Any:
    """The t(nu) quantile x of Φ(z), for nu > 2: to 1e-5 of itself within 6, and 1e-3 within 20.

    PyTensor's own quantile has no gradient in nu, and is slow. But nu · log(1 + x² / nu) / z² is
    smooth and stays between 1 and 1.3, so it is interpolated: by a polynomial in 1 / nu, and then
    by straight lines in log(1 + z² / 9).
    """
    knots = _table() @ pt.cos(np.arange(_TERMS) * pt.arccos(4 / nu - 1))
    position = pt.log1p(z**2 / _BEND) / _STEP
    below = pt.clip(pt.floor(position).astype("int64"), 0, _KNOTS - 2)
    ratio = knots[below] + (position - below) * (knots[below + 1] - knots[below])
    growth = ratio * z**2 / nu + 1e-8  # steps off a removable singularity
    return z * pt.sqrt(ratio * pt.expm1(growth) / growth)


@cache
def _table() -> np.ndarray:
    """For each knot, that polynomial's Chebyshev coefficients."""
    points = chebyshev.chebpts1(_TERMS)
    z = np.sqrt(_BEND * np.expm1(_STEP * np.arange(_KNOTS)) + 1e-6)
    nu = 4 / (points[:, None] + 1)
    ratio = nu * np.log1p(stdtrit(nu, ndtr(-z)) ** 2 / nu) / z**2
    return chebyshev.chebfit(points, ratio, _TERMS - 1).T.copy()


def log_copula(log_u: Any, seen: np.ndarray, factor: Any, nu: Any | None) -> Any:
    """Each day's log density, from log uniforms of shape (time, asset). nu=None is Gaussian.

    A day's missing assets are integrated out, which leaves the same copula on the others.
    """
    z = pt.ndtri_exp(pt.clip(log_u, log_ndtr(-_FURTHEST), log_ndtr(_FURTHEST)))
    x = (z if nu is None else student_scores(z, nu)) * seen
    distance, half_log_det = _quadratic_form(x, seen, factor)
    if nu is None:
        return ((x**2).sum(axis=1) - distance) / 2 - half_log_det
    count = seen.sum(axis=1)
    constant = pt.gammaln((nu + count) / 2) - count * pt.gammaln((nu + 1) / 2)
    constant += (count - 1) * pt.gammaln(nu / 2)
    together = (nu + count) / 2 * pt.log1p(distance / nu) + half_log_det
    apart = (nu + 1) / 2 * pt.log1p(x**2 / nu).sum(axis=1)
    return check_parameters(constant + apart - together, nu > 2, msg="nu > 2")


def _quadratic_form(x: Any, seen: np.ndarray, factor: Any) -> tuple[Any, Any]:
    """x' R⁻¹ x and log |R| / 2 for each day, with R cut down to the assets that it has."""
    if seen.all():
        white = pt.linalg.solve_triangular(factor, x.T, lower=True)
        return (white**2).sum(axis=0), pt.log(pt.diag(factor)).sum()
    patterns, kind = np.unique(seen, axis=0, return_inverse=True)
    both = patterns[:, :, None] & patterns[:, None]
    factors = pt.linalg.cholesky(pt.where(both, factor @ factor.T, np.eye(seen.shape[1])))
    white = (pt.linalg.inv(factors)[kind] * x[:, None]).sum(axis=2)
    return (white**2).sum(axis=1), pt.log(pt.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)[kind]
