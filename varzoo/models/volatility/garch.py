"""The GARCH family of filters, which arch estimates."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from varzoo.data.observations import MOSTLY_STALE, Observations
from varzoo.inference.draws import Draws, Groups, as_dataset
from varzoo.inference.sampling import Sampling
from varzoo.models.volatility.filter import VOLATILITY, Filter, Lift
from varzoo.notes import Advice, Note
from varzoo.risk.distribution import Distribution
from varzoo.risk.volatility import OMEGA, Volatile, variances

_COEFFICIENTS = ("filter_omega", "filter_up", "filter_down", "filter_beta")
_LEVEL = "filter_level"


@dataclass(frozen=True)
class Garch(Filter):
    """A draw's variance is its recursion's, times its `filter_level`."""

    volatility: str

    fewest = 50
    enough = 250

    def estimate(self, data: Observations, sampling: Sampling) -> Groups:
        from varzoo.models.volatility.garch_estimation import fit_filter

        found = fit_filter(data.standardised, self.volatility, sampling)
        units = np.ones(4)
        units[OMEGA] = data.scale**2

        def dataset(
            coefficients: np.ndarray, variance: np.ndarray, level: np.ndarray
        ) -> xr.Dataset:
            named = dict(zip(_COEFFICIENTS, np.moveaxis(units * coefficients, -1, 0), strict=True))
            tomorrow = data.scale * np.sqrt(level * variance)
            return as_dataset(named | {_LEVEL: level, "filter_next_volatility": tomorrow})

        constants = {
            "filter_estimate": ("filter_coefficient", units * found.estimate),
            VOLATILITY: ("filter_day", data.scale * np.sqrt(found.variance)),
            "filter_converged": int(found.converged),
        }
        last = found.variance[None, -1:]
        return {
            "posterior": dataset(found.coefficients, found.next_variance, found.level),
            "estimate": dataset(found.estimate[None, None], last, np.ones((1, 1))),
            "constant_data": xr.Dataset(constants),
        }

    def center(self, data: Observations) -> float:
        return data.center

    def scales(self, draws: Draws, data: Observations, rows: slice) -> np.ndarray:
        first, stop, _ = rows.indices(len(data))
        start = np.full(len(draws), draws.constants[VOLATILITY].values[0] ** 2)
        before = data.values[: stop - 1] - data.center
        variance = variances(_coefficients(draws), start, before, first)
        return np.sqrt(draws[_LEVEL][:, None] * variance)

    def replicate(
        self, residual: Distribution, residuals: np.ndarray, draws: Draws, data: Observations
    ) -> np.ndarray:
        start = draws.constants[VOLATILITY].values[0] * np.sqrt(draws[_LEVEL])
        process = self._lift(draws, data, start)(residual)
        return np.hstack(list(process.driven_by(iter(residuals.T[:, :, None]))))

    def tomorrow(self, draws: Draws, data: Observations) -> Lift:
        return self._lift(draws, data, draws["filter_next_volatility"])

    def follow(
        self, draws: Draws, data: Observations, later: Observations
    ) -> tuple[np.ndarray, Iterator[Lift]]:
        e, level, constants = later.values - data.center, draws[_LEVEL], draws.constants
        start = draws["filter_next_volatility"] ** 2 / level
        scales = np.sqrt(level * variances(_coefficients(draws), start, e, 0).T)
        estimate = np.array(constants["filter_estimate"].values[None])
        estimated = np.sqrt(variances(estimate, constants[VOLATILITY].values[-1:] ** 2, e, 0))
        return estimated[0, :-1], (self._lift(draws, data, scale) for scale in scales)

    def notes(self, draws: Draws, data: Observations) -> list[Note]:
        name = self.volatility.upper()
        found = []
        if not draws.constants["filter_converged"]:
            note = Note(
                f"The {name} filter's optimiser did not converge, so its posterior mean stands in.",
                code="optimiser-failed",
                subject=name,
                advice="Look for bad prices, or try another filter.",
            )
            found.append(note)
        if data.zero_share > MOSTLY_STALE:
            note = Note(
                f"So many zeros mislead the {name} filter, and the risk may be far off either way.",
                code="unsuited-data",
                subject=name,
                advice=Advice(
                    python="Use the model without it.",
                    command="Give --model a name with no +FILTER, and leave out --volatility.",
                    needs="--volatility",
                ),
            )
            found.append(note)
        return found

    def _lift(self, draws: Draws, data: Observations, scale: np.ndarray) -> partial[Volatile]:
        coefficients = _coefficients(draws)
        coefficients[:, OMEGA] *= draws[_LEVEL]
        return partial(
            Volatile, loc=np.array([data.center]), scale=scale, coefficients=coefficients
        )


def _coefficients(draws: Draws) -> np.ndarray:
    return np.column_stack([draws[name] for name in _COEFFICIENTS])
