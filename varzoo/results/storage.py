"""A fit's data as its file holds it, and back again."""

from dataclasses import replace
from typing import Any

import pandas as pd
import xarray as xr

from varzoo.data.capital_base import CapitalBase
from varzoo.data.files import netcdf
from varzoo.data.observations import Observations
from varzoo.inference.draws import OBSERVED, Groups


def stored_data(data: Observations) -> tuple[dict[str, Any], Groups]:
    """The header's entry for the data, and the groups that it needs beside "observed_data"."""
    about: dict[str, Any] = {"names": data.names, "kind": data.kind, "unit": data.unit}
    groups = {"labels": xr.Dataset({"label": netcdf.store_index(data.index, "row")})}
    if data.signals is not None:
        about["signals"] = list(data.signals.columns)
        groups["signals"] = xr.Dataset({"value": (("row", "signal"), data.signals.to_numpy())})
    if data.events is not None:
        about["events"] = list(data.events.columns)
        dummies = {"value": (("day", "mark"), data.events.to_numpy())}
        groups["events"] = xr.Dataset(dummies, {"day": data.events.index.to_numpy()})
    if data.capital_base:
        *about["stake"], shift = data.capital_base
        groups["stake"] = xr.Dataset({"shift": ("row", shift)})
    return about, groups


def restored_data(about: dict[str, Any], groups: Groups) -> Observations:
    """Undo `stored_data`. The groups that it reads are taken out of `groups`."""
    data = Observations(
        groups.pop("observed_data")[OBSERVED].values,
        netcdf.restore_index(groups.pop("labels")["label"]),
        tuple(about["names"]),
        about["kind"],
        about["unit"],
    )
    if about.get("signals"):
        values = groups.pop("signals")["value"].values
        data = replace(data, signals=pd.DataFrame(values, data.index, _columns(about["signals"])))
    if about.get("events"):
        dummies = groups.pop("events")["value"]
        events = pd.DataFrame(dummies.values, dummies["day"].values, _columns(about["events"]))
        data = replace(data, events=events)
    if "stake" in about:
        capital_base = CapitalBase._make([*about["stake"], groups.pop("stake")["shift"].values])
        data = replace(data, capital_base=capital_base)
    return data


def _columns(names: list[Any]) -> pd.Index:
    """A panel's columns are (asset, name) pairs, which JSON holds as lists."""
    return pd.Index([name if isinstance(name, str) else tuple(name) for name in names])
