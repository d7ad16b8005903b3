import json
from dataclasses import dataclass
from datetime import date, timedelta, timezone

import arviz as az
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dateutil import tz
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import varzoo as vz
from tests.helpers import student_returns


@pytest.fixture
def saved(dp_fit, tmp_path):
    dp_fit.save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def test_a_fit_comes_back_whole(dp_fit, saved):
    loaded = vz.load(saved)
    assert (loaded.model, loaded.seed) == (dp_fit.model, 1)
    assert loaded.idata.identical(dp_fit.idata)
    assert loaded.risk(horizon=2).equals(dp_fit.risk(horizon=2))
    assert loaded.model.fit(loaded.data, seed=loaded.seed).risk().equals(dp_fit.risk())


def test_arviz_opens_the_file(saved):
    tree = az.from_netcdf(saved)
    assert az.ess(tree, var_names="alpha")["alpha"] > 100
    assert tree.attrs["varzoo_version"] == vz.__version__
    assert tree.attrs["varzoo_format"] == 4


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(8),
        pd.date_range("2024-03-28 17:30", periods=8, tz="Europe/Rome", name="day"),
        pd.DatetimeIndex(["2024-01-01"] * 3 + ["2024-01-02"] * 5),
        pd.Index(list("àbcdefgh")),
    ],
    ids=["rows", "zoned", "repeated", "text"],
)
def test_labels_survive(index, tmp_path):
    losses = pd.Series(np.abs(student_returns(8)), index, name="a/b é")
    vz.Normal().fit(losses, kind="losses", draws=10).save(tmp_path / "fit.nc")
    data = vz.load(tmp_path / "fit.nc").data
    pd.testing.assert_series_equal(data.to_pandas(), losses, check_freq=False)
    assert data.kind == "losses"


ZONES = [
    None,
    "UTC",
    "Asia/Tokyo",
    tz.gettz("America/New_York"),
    tz.tzutc(),
    tz.tzlocal(),
    tz.tzoffset("odd", -12_600),
    timezone(timedelta(hours=5, minutes=45), "Nepal"),
    timezone(-timedelta(hours=3, minutes=30)),
]
TEXT = st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0"), max_size=6)
DATES = st.builds(
    lambda start, step, zone, unit: (
        pd.date_range(start, periods=8, freq=step, tz=zone and "UTC", unit=unit).tz_convert(zone)
        if zone
        else pd.date_range(start, periods=8, freq=step, unit=unit)
    ),
    st.dates(date(1975, 1, 1), date(2030, 1, 1)),
    st.sampled_from(["D", "7h", "45D", "s"]),
    st.sampled_from(ZONES),
    st.sampled_from(["s", "ms", "us", "ns"]),
)
KEPT = DATES | st.sampled_from(
    [
        pd.RangeIndex(3, 19, 2),
        pd.Index(np.linspace(0, 1, 8)),
        pd.period_range("1999-11", periods=8, freq="M"),
        pd.date_range("1500-01-01", periods=8, freq="YS", unit="s"),
        pd.DatetimeIndex(["2024-01-01"] * 3 + ["2024-01-02"] * 5, tz=tz.gettz("Europe/Rome")),
    ]
)
OTHERS = [
    pd.MultiIndex.from_product([["a", "b"], range(4)]),
    pd.CategoricalIndex(list("aabbccdd")),
    pd.timedelta_range(0, periods=8),
    pd.interval_range(0, 8),
    pd.Index([date(2020, 1, day) for day in range(1, 9)]),
    pd.Index([True, False] * 4),
    pd.Index([None, *range(7)], dtype="Int64"),
    pd.Index([None, 1, "a", 2.5, (1, 2), "", " ", b"x"]),
]


def saved_and_loaded(series, kind, signal, folder):
    signals = None if signal is None else pd.DataFrame({signal: [np.nan, *range(7)]}, series.index)
    fit = vz.Normal().fit(series, draws=4, chains=1, kind=kind, signals=signals)
    fit.save(folder / "fit.nc")
    loaded = vz.load(folder / "fit.nc")
    assert (loaded.data.names, loaded.data.kind) == (fit.data.names, kind)
    assert loaded.value_at_risk(0.6) == fit.value_at_risk(0.6)
    if signal is not None:
        assert list(loaded.data.signals) == [signal]
        assert np.array_equal(loaded.data.signals, signals, equal_nan=True)
    return loaded.data.index


@pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")
@settings(max_examples=20, phases=[Phase.generate])  # shrinking would take minutes
@given(
    index=KEPT | st.lists(TEXT, min_size=8, max_size=8).map(pd.Index),
    names=st.tuples(*[st.none() | TEXT] * 3),
    kind=st.sampled_from(["returns", "losses", "pnl", "levels"]),
)
def test_whatever_saves_loads(index, names, kind, tmp_path_factory):
    series = pd.Series(student_returns(8), index.rename(names[0]), name=names[1])
    found = saved_and_loaded(series, kind, names[2], tmp_path_factory.getbasetemp())
    assert found.name == names[0]
    assert list(map(str, found)) == list(map(str, index))  # a date's text has its clock and offset


@pytest.mark.parametrize("index", OTHERS, ids=lambda index: str(index.dtype))
def test_labels_of_any_other_type_load(index, tmp_path):
    assert len(saved_and_loaded(pd.Series(student_returns(8), index), "pnl", "x", tmp_path)) == 8


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("tzfile('/usr/share/zoneinfo/America/New_York')", -4),
        ("tzfile('/another/machine/zoneinfo/Asia/Tokyo')", 9),
        ("tzutc()", 0),
        ("tzoffset(None, 3600)", 1),
        ("pytz.FixedOffset(-120)", -2),
        ("tzfile('/no/such/zone')", 0),
    ],
)
@pytest.mark.filterwarnings("ignore:The time zone")
def test_a_zone_as_format_1_wrote_it_opens(text, hours, tmp_path):
    days = pd.date_range("2024-07-01", periods=8, tz="UTC")
    vz.Normal().fit(pd.Series(student_returns(8), days), draws=4).save(tmp_path / "fit.nc")
    with h5py.File(tmp_path / "fit.nc", "r+") as file:
        file["labels/label"].attrs["index"] = json.dumps({"name": None, "unit": "us", "zone": text})
    first = vz.load(tmp_path / "fit.nc").data.index[0]
    assert (first, first.utcoffset()) == (days[0], timedelta(hours=hours))


def test_files_that_are_not_fits_get_a_clear_error(saved, tmp_path):
    whole = saved.read_bytes()
    for content in b"", b"date,price\n", whole[:1000], whole[: len(whole) // 2], whole[:-1]:
        (tmp_path / "bad.nc").write_bytes(content)
        with pytest.raises(vz.InputError, match="truncated, damaged"):
            vz.load(tmp_path / "bad.nc")
    xr.Dataset({"x": ("t", [1.0])}).to_netcdf(tmp_path / "foreign.nc", engine="h5netcdf")
    with pytest.raises(vz.InputError, match="varzoo did not save it"):
        vz.load(tmp_path / "foreign.nc")
    with pytest.raises(vz.InputError, match="no file"):
        vz.load(tmp_path / "absent.nc")
    with h5py.File(saved, "r+") as file:
        file.attrs["varzoo_format"] = 5
    with pytest.raises(vz.InputError, match="Upgrade"):
        vz.load(saved)


def test_a_file_cannot_name_code_to_run(saved):
    with h5py.File(saved, "r+") as file:
        header = json.loads(file.attrs["varzoo_header"])
        header["model"] = {"class": "builtins.print", "builtin": False, "settings": {}}
        file.attrs["varzoo_header"] = json.dumps(header)
    with pytest.raises(vz.InputError, match="unknown model"):
        vz.load(saved)


def test_a_failed_save_leaves_the_old_file(sp500, saved):
    before, fit = saved.read_bytes(), vz.Normal().fit(sp500, draws=10)
    fit.idata["unwritable"] = xr.Dataset({"x": ("t", np.array([object()]))})
    with pytest.raises(ValueError, match="serialize"):
        fit.save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]
    with pytest.raises(vz.InputError, match="Cannot write"):
        fit.save(saved.parent / "absent" / "fit.nc")


@dataclass(frozen=True)
class UsersOwn(vz.Normal):
    taste: tuple = (1, "a")


def test_a_users_model_loads_where_it_is_defined(sp500, tmp_path):
    model = vz.Filtered(UsersOwn(nu0=3), "ewma")
    model.fit(sp500, draws=50).save(tmp_path / "fit.nc")
    assert vz.load(tmp_path / "fit.nc").model == model
