"""netCDF files that say what they hold, written whole or not at all."""

import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from varzoo._version import __version__
from varzoo.data.files.writing import StrPath, replacing
from varzoo.data.files.zones import zone_of, zone_text
from varzoo.errors import InputError, printable

FORMAT_VERSION = 4
"""Rises whenever a saved file or a checkpoint gains something that an older release would lose."""


def file_attrs(content: str, header: dict[str, Any]) -> dict[str, Any]:
    """The root attributes. `content` is "fit" or "backtest", and `header` is all else, as JSON."""
    return {
        "varzoo_format": FORMAT_VERSION,
        "varzoo_version": __version__,
        "varzoo_content": content,
        "varzoo_header": json.dumps(header),
    }


def write_file(path: StrPath, tree: xr.DataTree) -> None:
    """Write `tree` to `path`. If that fails, any old file stays as it was."""
    with replacing(path) as temporary, _for_hdf5(temporary) as file:
        tree.to_netcdf(file, engine="h5netcdf")


@contextmanager
def _for_hdf5(path: Path) -> Iterator["_SpillingFile"]:
    """Open a file for HDF5 to write. A failed write is raised once HDF5 has closed it."""
    with path.open("rb+", buffering=0) as disk:
        file = _SpillingFile(disk)
        yield file
    if file.failure is not None:
        raise file.failure


class _SpillingFile(io.RawIOBase):
    """A file on disk that carries on in memory if a write fails.

    HDF5 cannot close a file after a failed write, and h5py then crashes Python when the file is
    collected as garbage. Building every file in memory would avoid that too, but would double the
    memory that a large fit needs.
    """

    def __init__(self, disk: io.FileIO):
        self._file: io.FileIO | io.BytesIO = disk
        self.failure: OSError | None = None

    def readinto(self, buffer: Any) -> int:
        return self._file.readinto(buffer) or 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def write(self, data: Any) -> int:
        whole = memoryview(data).cast("B")
        done = 0
        while done < len(whole):  # an unbuffered write may take only a part
            done += self._surely("write", whole[done:])
        return done

    def truncate(self, size: int | None = None) -> int:
        return self._surely("truncate", size)

    def _surely(self, method: str, argument: Any) -> int:
        """Call a method of the file, and if the disk refuses, call it on a copy in memory."""
        try:
            return getattr(self._file, method)(argument)
        except OSError as error:
            self.failure = error
        position = self._file.tell()
        self._file.seek(0)
        self._file = io.BytesIO(self._file.read())
        self._file.seek(position)
        return getattr(self._file, method)(argument)


@contextmanager
def reading_file(path: StrPath) -> Iterator[tuple[str, dict[str, Any], dict[str, xr.Dataset]]]:
    """Enter to get the content, header and groups. A fault met inside means a damaged file."""
    name = printable(path)
    file = Path(path).expanduser()
    if not file.is_file():
        raise InputError(f"There is no file {name}.")
    try:
        times = xr.coders.CFDatetimeCoder(time_unit="us")  # nanoseconds reach back only to 1678
        with xr.open_datatree(file, engine="h5netcdf", decode_times=times) as tree:
            version = tree.attrs.get("varzoo_format")
            if version is None:
                raise InputError(f"{name} is a netCDF file, but varzoo did not save it.")
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{name} has format {version}, and this varzoo reads up to {FORMAT_VERSION}. "
                    "Upgrade varzoo."
                )
            groups = {key: node.to_dataset().load() for key, node in tree.children.items()}
        yield tree.attrs["varzoo_content"], json.loads(tree.attrs["varzoo_header"]), groups
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{name} is truncated, damaged, or not a file that varzoo saved."
        ) from error


def row_labels(index: pd.Index) -> np.ndarray:
    """Labels that netCDF can hold: dates (in UTC if they had a zone), numbers, or else text."""
    if isinstance(index, pd.DatetimeIndex):
        if index.tz is not None:
            index = index.tz_convert(None)
        return index.to_numpy()
    if index.dtype.kind in "iuf":
        return index.to_numpy()
    return np.array([str(label) for label in index], dtype=str)


def store_index(index: pd.Index, dim: str) -> xr.DataArray:
    """Row labels as a variable, with their name, and what it takes to make dates of them again."""
    about = {"name": None if index.name is None else str(index.name)}
    if isinstance(index, pd.DatetimeIndex):
        about |= {"unit": index.unit, "zone": None if index.tz is None else zone_text(index)}
    if isinstance(index, pd.PeriodIndex):
        about["period"] = index.freqstr
        index = pd.Index(index.asi8)
    return xr.DataArray(row_labels(index), dims=dim, attrs={"index": json.dumps(about)})


def restore_index(stored: xr.DataArray) -> pd.Index:
    about = json.loads(stored.attrs["index"])
    index = pd.Index(np.asarray(stored), name=about["name"])
    if "period" in about:
        return pd.PeriodIndex.from_ordinals(index, freq=about["period"], name=about["name"])
    if not isinstance(index, pd.DatetimeIndex):
        return index
    index = index.as_unit(about["unit"])
    if about["zone"] is None:
        return index
    return index.tz_localize("UTC").tz_convert(zone_of(about["zone"]))
