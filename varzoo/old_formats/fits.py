"""The fits of earlier formats."""

import xarray as xr

Groups = dict[str, xr.Dataset]


def upgraded_fit(groups: Groups) -> Groups:
    """A fit's groups, with the variables that later formats added."""
    upgraded = dict(groups)
    for name in groups.keys() & {"posterior", "estimate"}:
        upgraded[name] = _with_garch_level(groups[name])
    if "constant_data" in groups:
        upgraded["constant_data"] = _with_form_of_prior(groups["constant_data"])
    return upgraded


def _with_garch_level(draws: xr.Dataset) -> xr.Dataset:
    """Format 1 had a GARCH filter's level multiplied into its coefficients, which leaves 1."""
    for prefix in _lacking(draws, "filter_level", beside="filter_omega"):
        draws = draws.assign(
            {f"{prefix}filter_level": xr.ones_like(draws[f"{prefix}filter_omega"])}
        )
    return draws


def _with_form_of_prior(constants: xr.Dataset) -> xr.Dataset:
    """Under the "har" filter, format 2 had only the prior that `stable=False` gives."""
    for prefix in _lacking(constants, "filter_stable", beside="filter_spread"):
        constants = constants.assign({f"{prefix}filter_stable": 0})
    return constants


def _lacking(group: xr.Dataset, name: str, beside: str) -> list[str]:
    """The prefix of each model that has one variable and not the other, such as "" or "m0_"."""
    prefixes = [str(key).removesuffix(beside) for key in group if str(key).endswith(beside)]
    return [prefix for prefix in prefixes if prefix + name not in group]
