"""Wall-clock time and memory of what users do: `python -m benchmarks.speed [--part NAME ...]`.

`--file` names the price file for the race against arch. The default is the packaged S&P 500.
Run it on an otherwise idle machine.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import varzoo as vz
from benchmarks.common import compile_bytecode, header, row, simulate_gjr
from benchmarks.peer import arch_fits, arch_forecasts
from varzoo.data.samples import sample_path

QUIET = {"seed": 1, "progress": False}
DEFAULT = vz.Filtered(vz.DPMixture(), "har")
LONG_FIT = """
import numpy as np, varzoo as vz
vz.fit(np.random.default_rng(1).standard_t(4, {}), seed=1).risk()
"""
ARCH_SCRIPT = """
import sys, numpy as np, pandas as pd
from arch import arch_model
returns = 100 * np.log(pd.read_csv(sys.argv[1])["Close"]).diff().tail(1000)
model = arch_model(returns, o=1, dist="skewt")
fit = model.fit(disp="off")
ahead, quantile = fit.forecast(), model.distribution.ppf(0.01, fit.params.iloc[-2:])
print(-ahead.mean.iloc[-1, 0] - ahead.variance.iloc[-1, 0] ** 0.5 * quantile)
"""


def seconds(job: Callable[[], object], runs: int = 1) -> float:
    """The median of several runs."""
    taken = []
    for _ in range(runs):
        start = time.perf_counter()
        job()
        taken.append(time.perf_counter() - start)
    return float(np.median(taken))


def process(*arguments: str, **environment: str) -> float:
    """Run Python to the end, and return its peak memory in MB."""
    child = subprocess.Popen(
        [sys.executable, *arguments],
        env=os.environ | environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"{arguments} failed")
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def commands(file: Path) -> None:
    risk = partial(process, "-m", "varzoo", "risk", str(file), "--last", "1000", "--seed", "1")
    header("Whole process", "Seconds")
    row(["`import varzoo`", f"{seconds(partial(process, '-c', 'import varzoo'), 5):.2f}"])
    row(["`varzoo --help`", f"{seconds(partial(process, '-m', 'varzoo', '--help'), 5):.2f}"])
    with tempfile.TemporaryDirectory() as empty:
        row(["`varzoo risk`, first use", f"{seconds(partial(risk, NUMBA_CACHE_DIR=empty)):.1f}"])
        report = partial(process, "-m", "varzoo", "report", str(file), "-o", f"{empty}/r.html")
        report("--last", "1000")
        row(["`varzoo report --last 1000`", f"{seconds(partial(report, '--last', '1000')):.0f}"])
        row(["`varzoo report`, the whole file", f"{seconds(report):.0f}"])


def against_arch(file: Path) -> None:
    """Runs alternate, so that both meet the same conditions. Five count, after one to warm up."""
    returns, signals = 100 * vz.read_returns(file).tail(3000), vz.read_signals(file)

    def rolling() -> None:
        vz.backtest(DEFAULT, returns, refit_every=50, signals=signals, cores=1, **QUIET)

    def cost(job: Callable[[], object]) -> tuple[float, float]:
        before, start = sum(os.times()[:4]), time.perf_counter()
        job()
        return sum(os.times()[:4]) - before, time.perf_counter() - start

    races = {
        "Backtest of 2,000 days, refit every 50": (
            rolling,
            lambda: arch_forecasts(arch_fits(returns, 1000, 50)),
        ),
        "One answer, as a whole process": (
            partial(process, "-m", "varzoo", "risk", str(file), "--last", "1000"),
            partial(process, "-c", ARCH_SCRIPT, str(file)),
        ),
    }
    header("Against arch's GJR-skew-t", "Clock", "varzoo, s", "arch, s", "Ratio")
    for name, jobs in races.items():
        ours, theirs = np.median([[cost(job) for job in jobs] for _ in range(6)][1:], axis=0)
        for clock, a, b in zip(("CPU", "wall"), ours, theirs, strict=True):
            row([name, clock, f"{a:.2f}", f"{b:.2f}", f"{a / b:.2f}"])


def fits(file: Path) -> None:
    returns, signals = vz.read_returns(file).tail(1000), vz.read_signals(file)
    header("Warm fit with its risk table", "2 cores, s", "1 core, s", "ESS of 99% VaR")
    kinds = vz.Filtered, vz.StudentT, vz.DPMixture, vz.MeanPPM, vz.VariancePPM, vz.ChangePointPPM
    for model in DEFAULT, *(kind() for kind in (*kinds, vz.GPDTail)):

        def job(cores: int, model: vz.Model = model) -> pd.DataFrame:
            return model.fit(returns, signals=signals, cores=cores, **QUIET).risk()

        ess = job(2).loc[("VaR", 0.99), "ess"]
        two, one = (seconds(partial(job, cores), 3) for cores in (2, 1))
        row([model.label, f"{two:.2f}", f"{one:.2f}", f"{ess:,.0f}"])


def memory(file: Path) -> None:
    header("The default with its risk table, as a whole process", "Seconds", "Peak MB")
    for rows in 2500, 10_000, 100_000:
        start = time.perf_counter()
        peak = process("-c", LONG_FIT.format(rows))
        row([f"{rows:,} simulated returns", f"{time.perf_counter() - start:.0f}", f"{peak:.0f}"])


def night(file: Path, assets: int = 300) -> None:
    from distributed import Client

    header("One fit and forecast of each asset, on Dask", "Seconds", "Assets per second")
    panel = pd.DataFrame(simulate_gjr(assets, 1001, np.random.default_rng(1))[0].T)
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1") as client:
        run = partial(vz.backtest, DEFAULT, client=client, **QUIET)
        run(panel.iloc[:, :6])
        taken = seconds(partial(run, panel))
    row([f"{assets:,} assets, 2 workers", f"{taken:.0f}", f"{assets / taken:.1f}"])


# A child's peak memory starts at its parent's, so `memory` runs before this process grows.
PARTS = {part.__name__: part for part in (memory, commands, against_arch, fits, night)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--file", type=Path, default=sample_path("sp500"))
    parser.add_argument("--assets", type=int, default=300)
    given = parser.parse_args()
    warnings.simplefilter("ignore", vz.VarzooWarning)
    compile_bytecode()
    for name in given.part:
        PARTS[name](given.file, *[given.assets] * (name == "night"))
