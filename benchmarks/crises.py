"""Every model, with and without the filter, out of sample from 2002 to 2021, beside arch's own.

    python -m benchmarks.crises FOLDER [--series sp500 dax ...] [--model NAME ...]

FOLDER holds one price file per series, such as sp500.csv. Cells are Kupiec's p-value at 99% and the
mean FZ0 loss at 97.5% on percent returns. The window is 1,000 days, refitted every 50.
"""

import argparse
import warnings
from pathlib import Path

import pandas as pd

import varzoo as vz
from benchmarks.common import CHAIN_LENGTH, header, loss, row, sized
from benchmarks.peer import arch_fits, arch_forecasts
from varzoo.diagnostics.evaluation.scores import diebold_mariano
from varzoo.models.registry import ZOO, class_named
from varzoo.models.spec import several

WINDOW, REFIT = 1000, 50
YEARS = slice("2002", sized("2021", "2006-02"))
SERIES = ("sp500", "dax", "ftse100", "ibex35", "eurusd", "brent")
PEERS = {"arch GARCH-t": (0, "t"), "arch GJR-skew-t": (1, "skewt")}


def cell(days: pd.DataFrame) -> str:
    kept = days.dropna(subset="VaR_0.99")
    p = vz.evaluate(kept["return"], kept["VaR_0.99"], 0.99).loc["kupiec", "p_value"]
    failed = f" ({len(days) - len(kept)} days failed)" if len(kept) < len(days) else ""
    return f"{p:.3f} / {loss(kept).mean():.3f}{failed}".removeprefix("0")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--series", nargs="+", default=SERIES)
    parser.add_argument("--model", nargs="+")
    parser.add_argument("--cores", type=int)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    warnings.simplefilter("ignore", vz.VarzooWarning)
    series = [100 * vz.read_returns(given.folder / f"{s}.csv")[YEARS] for s in given.series]
    plain = [name for name in ZOO if not class_named(name).panel]
    names = given.model or [name + suffix for suffix in ("+gjr", "") for name in plain]
    header("Model", *given.series)
    for name, peer in PEERS.items():
        theirs = [
            arch_forecasts(arch_fits(r, WINDOW, REFIT, *peer)).assign(**{"return": r})
            for r in series
        ]
        row([name, *map(cell, theirs)])
    for name, model in several(names, None).items():
        options = {"seed": given.seed, "cores": given.cores, "progress": False, **CHAIN_LENGTH}
        ours = [vz.backtest(model, r, WINDOW, REFIT, **options).forecasts for r in series]
        row([f"`{name}`", *map(cell, ours)])
        if name == "dp-mixture+gjr":
            tests = map(diebold_mariano, map(loss, ours), map(loss, theirs))
            gaps = (f"{t.mean_difference:+.3f} (p {t.p_value:.2f})" for t in tests)
            row(["its FZ0 less GJR-skew-t's", *gaps])
