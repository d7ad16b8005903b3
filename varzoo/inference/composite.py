"""Keeping several models' groups in one, with model k's variables prefixed "mk_"."""

from collections import defaultdict
from collections.abc import Sequence

import xarray as xr

from varzoo.inference.draws import Draws, Groups

_SHARED = ("chain", "draw")


def join_groups(each: Sequence[Groups]) -> Groups:
    """The groups side by side, cut to the fewest chains and draws among them."""
    common = {dim: slice(min(g["posterior"].sizes[dim] for g in each)) for dim in _SHARED}
    joined = {}
    for name in {"posterior", "constant_data"} | {n for n in each[0] if n == "estimate"}:
        variables = {}
        for k, groups in enumerate(each):
            part = groups.get(name, xr.Dataset()).isel(common, missing_dims="ignore")
            for key, variable in part.variables.items():
                dims = [dim if dim in _SHARED else f"m{k}_{dim}" for dim in variable.dims]
                variables[key if key in _SHARED else f"m{k}_{key}"] = (dims, variable.values)
        joined[name] = xr.Dataset(variables)
    stats = [groups.get("sample_stats", xr.Dataset()).get("diverging") for groups in each]
    diverging = [flags.isel(common) for flags in stats if flags is not None]
    if diverging:
        joined["sample_stats"] = xr.Dataset({"diverging": sum(diverging) > 0})
    return joined


def split_draws(draws: Draws, count: int) -> list[Draws]:
    """Each model's own draws, under their own names."""
    posteriors, constants = (_split(group, count) for group in (draws.posterior, draws.constants))
    return list(map(Draws, posteriors, constants))


def _split(joined: xr.Dataset, count: int) -> list[xr.Dataset]:
    found = defaultdict(dict)  # type: ignore[var-annotated]
    for key, variable in joined.variables.items():
        prefix, _, name = str(key).partition("_")
        dims = [str(dim).removeprefix(f"{prefix}_") for dim in variable.dims]
        found[prefix][name] = (dims, variable.values)
    shared = {dim: joined.variables[dim] for dim in _SHARED if dim in joined.variables}
    return [xr.Dataset(found[f"m{k}"], shared) for k in range(count)]
