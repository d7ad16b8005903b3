"""A backtest that is killed leaves no process behind."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

BACKTEST = """
import os, time, numpy as np, varzoo as vz

class Slow(vz.Normal):
    def sample(self, data, sampling):
        os.write(1, b"fitting\\n")
        time.sleep(600)

vz.backtest(Slow(), np.random.default_rng(0).normal(0, 0.01, 500), 100, cores=2)
"""
COMPILING_AHEAD = """
import time, job
from varzoo._compiling import compiled, compiling_ahead

with compiling_ahead(job.slow, 2):
    compiled(job.kernel)()
    while not job.STARTED.exists():
        time.sleep(0.05)
    print("fitting", flush=True)
"""
JOB = """
import pathlib, time
STARTED = pathlib.Path("started")

def slow():
    STARTED.touch()
    time.sleep(600)

def kernel():
    return 1
kernel.__module__ = "varzoo._compiling"
"""


def running_in(session):
    """The live processes of a session."""
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            state, _, _, its_session = stat.read_text().rpartition(")")[2].split()[:4]
            if int(its_session) == session and state != "Z":
                found.append(int(stat.parent.name))
    return found


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="lists processes through /proc")
@pytest.mark.parametrize(
    ("code", "how"),
    [(BACKTEST, "SIGTERM"), (BACKTEST, "SIGKILL"), (COMPILING_AHEAD, "SIGKILL")],
    ids=["terminated", "killed", "killed while compiling ahead"],
)
def test_no_child_outlives_its_parent(code, how, tmp_path):
    (tmp_path / "job.py").write_text(JOB)
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, cwd=tmp_path, start_new_session=True
    ) as parent:
        try:
            assert parent.stdout.readline() == b"fitting\n"
            assert len(running_in(parent.pid)) > 1
            parent.send_signal(getattr(signal, how))
            deadline = time.monotonic() + 10
            while running_in(parent.pid) and time.monotonic() < deadline:
                time.sleep(0.1)
            assert not running_in(parent.pid)
        finally:
            for left in running_in(parent.pid):
                os.kill(left, signal.SIGKILL)
