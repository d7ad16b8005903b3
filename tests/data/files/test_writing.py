"""A save keeps links, permissions and devices, and a failed one keeps the old file."""

import os
import stat
from concurrent.futures import ThreadPoolExecutor

import pytest

import varzoo as vz
from tests.processes import posix_only, with_file_limit
from varzoo.data.files.writing import replacing

pytestmark = posix_only


def write(path, text="new"):
    with replacing(path) as temporary:
        temporary.write_text(text)


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old").write_text("old")
    return tmp_path / "old"


@pytest.mark.parametrize("exists", [True, False])
def test_a_link_stays_and_its_target_is_written(tmp_path, old, exists):
    if not exists:
        old.unlink()
    (tmp_path / "link").symlink_to("old")
    write(tmp_path / "link")
    assert (tmp_path / "link").is_symlink()
    assert old.read_text() == "new"


def test_a_loop_of_links_is_refused(tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(vz.InputError, match="Cannot write"):
        write(tmp_path / "loop")


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666])
def test_the_mode_is_kept_and_never_widened_meanwhile(old, mode):
    old.chmod(mode)
    os.utime(old, (0, 0))
    with replacing(old) as temporary:
        assert not mode_of(temporary) & ~mode
    assert mode_of(old) == mode
    assert old.stat().st_mtime > 0


def test_a_new_file_gets_the_usual_mode(tmp_path, old):
    write(tmp_path / "new")
    assert mode_of(tmp_path / "new") == mode_of(old)


def test_the_owner_and_group_are_kept_or_else_no_other_group_may_read(old, monkeypatch):
    try:
        os.chown(old, 1234, 4321)
    except OSError:
        pytest.skip("only root can give a file away")
    old.chmod(0o660)
    write(old)
    assert (old.stat().st_uid, old.stat().st_gid, mode_of(old)) == (1234, 4321, 0o660)

    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "chown", refuse)
    write(old)
    assert mode_of(old) == 0o600


def test_a_read_only_file_is_refused(old):
    old.chmod(0o444)
    with pytest.raises(vz.InputError, match="read-only"):
        write(old)
    assert old.read_text() == "old"


def test_a_pipe_is_written_to_and_stays_a_pipe(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with ThreadPoolExecutor(1) as reader:
        heard = reader.submit(pipe.read_text)
        write(pipe)
        assert pipe.is_fifo()
        assert heard.result() == "new"


SAVES = """
import gc, resource, sys, numpy as np, pandas as pd, varzoo as vz
from varzoo.report.spreadsheets import write_tables

returns = pd.Series(np.random.default_rng(0).normal(0, 0.01, 2000))
fit = vz.Normal().fit(returns, seed=1)
result = vz.backtest(vz.Normal(), returns, refit_every=500, seed=1, cores=1)
tables = {"small": returns[:2].to_frame("x"), "large": returns.to_frame("x")}

prices = (100 * np.exp(returns.cumsum())).set_axis(pd.bdate_range("2015", periods=2000))
book_fit = vz.Book(prices.to_frame("A"), {"A": 10}, "USD").fit(vz.Normal(), seed=1)
saves = {"fit.nc": fit.save, "backtest.nc": result.save, "book.nc": book_fit.save}
saves |= dict.fromkeys(["tables.csv", "tables.xlsx"], lambda path: write_tables(tables, path))
for room in 0, 100, 5000, 30000:
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
    for name, save in saves.items():
        try:
            save(name)
        except vz.InputError as error:
            assert name[:4] in str(error), error
        else:
            sys.exit(f"{name} was saved in {room} bytes")
        gc.collect()
resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
fit.save("later.nc")
assert vz.load("later.nc").value_at_risk() == fit.value_at_risk()
"""


@pytest.mark.slow
def test_a_full_disk_keeps_the_old_file_and_python_goes_on(tmp_path):
    names = {"fit.nc", "backtest.nc", "book.nc", "tables.csv", "tables.xlsx"}
    for name in names:
        (tmp_path / name).write_text("old")
    done = with_file_limit(-1, "-W", "ignore", "-c", SAVES, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert {path.name for path in tmp_path.iterdir()} == names | {"later.nc"}
    assert {(tmp_path / name).read_text() for name in names} == {"old"}
