"""Moving between ArviZ's labelled groups and the flat arrays that distributions take."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from varzoo.data.files.netcdf import row_labels
from varzoo.data.observations import Observations
from varzoo.inference.sampling import Arrays

Groups = dict[str, xr.Dataset]
"""ArviZ groups by name. "posterior" is required. "sample_stats" is the sampler's record,
"constant_data" is whatever else the fit must remember, and "estimate" is a point estimate, laid
out as a posterior of one draw, that forecasts in place of the pooled draws."""

OBSERVED = "y"
"""The name of the observed variable, in every model and group."""
ADOPTED = "from_posterior"
"""A constant of a fit whose draws the user sampled, perhaps from a model changed by hand."""


@dataclass(frozen=True, eq=False)
class Draws:
    """A posterior, read as `draws["mu"]`: an array with one row per draw, chain after chain."""

    posterior: xr.Dataset
    constants: xr.Dataset

    @classmethod
    def of(cls, groups: Groups, group: str = "posterior") -> Self:
        return cls(groups[group], groups.get("constant_data", xr.Dataset()))

    def __len__(self) -> int:
        return self.shape[0] * self.shape[1]

    def __contains__(self, name: str) -> bool:
        return name in self.posterior

    def __getitem__(self, name: str) -> np.ndarray:
        values = self.posterior.variables[name].values
        return values.reshape(len(self), *values.shape[2:])

    @property
    def shape(self) -> tuple[int, int]:
        return self.posterior.sizes["chain"], self.posterior.sizes["draw"]

    def thinned(self, most: int) -> Self:
        """About `most` draws at the most, evenly spaced along every chain."""
        chains, draws = self.shape
        keep = min(draws, max(most // chains, 4))
        return replace(self, posterior=self.posterior.isel(draw=np.arange(keep) * draws // keep))

    def take(self, rows: slice | np.ndarray) -> Self:
        """Some of the draws, as one chain."""
        chain, draw = np.divmod(np.arange(len(self))[rows], self.shape[1])
        variables = {
            name: (variable.dims, variable.values[chain, draw][None])
            for name, variable in self.posterior.data_vars.variables.items()
        }
        return replace(self, posterior=xr.Dataset(variables))

    def last(self) -> Arrays:
        """Each chain's final draw, for a warm start."""
        return {str(name): array.values[:, -1] for name, array in self.posterior.items()}


def as_dataset(
    arrays: Arrays,
    dims: Mapping[str, Sequence[str]] | None = None,
    coords: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Label arrays of shape (chain, draw, ...). A dimension without `coords` counts from 0."""
    variables = {
        name: (("chain", "draw", *(dims or {}).get(name, ())), array)
        for name, array in arrays.items()
    }
    sizes = {
        dim: size
        for names, array in variables.values()
        for dim, size in zip(names, array.shape, strict=True)
    }
    labels = {dim: (coords or {}).get(dim, np.arange(size)) for dim, size in sizes.items()}
    return xr.Dataset(variables, labels)


def data_coords(data: Observations) -> dict[str, np.ndarray]:
    """The "time" coordinate, and "asset" for a panel. Repeated dates give way to row numbers."""
    time = row_labels(data.index) if data.index.is_unique else np.arange(len(data))
    if data.is_panel:
        return {"time": time, "asset": np.array(data.names)}
    return {"time": time}


def observed_dataset(data: Observations) -> xr.Dataset:
    """The "observed_data" group."""
    coords = data_coords(data)
    return xr.Dataset({OBSERVED: (tuple(coords), data.values)}, coords)
