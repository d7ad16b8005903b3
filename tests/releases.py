"""What a release offers, found in a way that runs under any release's code.

To freeze a new release, list its documented attributes in `attributes.json` in a new folder under
tests/fixtures/releases, and run this with that release on the path. It overwrites nothing.

    PYTHONPATH=CHECKOUT python -P tests/releases.py FOLDER [OMITTED_CASE]...
"""

import inspect
import io
import json
import re
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from functools import cache
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import typer

import varzoo as vz
from varzoo.cli import app, main

BOOK = "market.csv --holdings holdings.csv --currency USD --model historical"
INSTRUMENTS = "market.csv --holdings instruments.csv --currency USD --curve curve.csv"
CASES = {
    "models": "models",
    "risk": "risk prices.csv --model normal",
    "risk-sample": "risk --sample sp500 --last 100 --model historical --position 1000",
    "risk-losses": "risk claims.csv --losses --model historical",
    "risk-outliers": "risk prices.csv --last 60 --model normal --outliers",
    "risk-levels": "risk prices.csv --kind levels --model historical",
    "risk-signals": "risk bars.csv --model normal+har --signal vix.csv",
    "compare": "compare prices.csv --model normal --model student-t",
    "compare-filtered": "compare prices.csv --model normal --model normal+ewma --tail 0.1",
    "backtest": "backtest prices.csv --model historical --model riskmetrics",
    "backtest-book": f"backtest {BOOK}",
    "portfolio": "portfolio assets.csv --model normal",
    "portfolio-pooled": "portfolio assets.csv --model empirical-bayes",
    "portfolio-pnl": "portfolio desks.csv --kind pnl --model historical",
    "report": "report prices.csv --model normal --model historical",
    "report-book": f"report {BOOK}",
    "book": f"book {BOOK}",
    "book-questions": f"book {BOOK} --trade AAA=10 --stress --replay 2021-03-01:2021-03-31 "
    "--shock AAA=-10% --limit ucits",
    "book-breach": f"book {BOOK} --limit VaR=1",
    "evaluate": "evaluate desk.csv",
    "evaluate-short": "evaluate desk.csv --last 80",
    "claims": "claims claims.csv",
    "risk-events": "risk bars.csv --model normal+har --events events.csv --horizon 5",
    "risk-sv": "risk bars.csv --model sv --last 100",
    "book-instruments": f"book {INSTRUMENTS} --shock curve=100bp --shock volatility=50%",
    "book-left-out": "book market.csv --holdings unpriced.csv --currency USD --model historical "
    "--leave-out ZZZ --proxy YYY=AAA --limit VaR=50%",
    "book-trade-limit": f"book {BOOK} --trade AAA=10 --limit VaR=50%",
}
IMPLIED = {"level", "horizon", "interval", "components_level", "window", "refit_every"}
"""Keys that show a flag's default, which the code may fill in where Typer knows only None."""


def returns(rows, columns, seed=0):
    """From `RandomState`, whose draws NumPy promises never to change."""
    values = 0.01 * np.random.RandomState(seed).standard_t(5, (rows, len(columns)))
    return pd.DataFrame(values, pd.bdate_range("2021-01-04", periods=rows, name="Date"), columns)


def market():
    return [100, 50, 1.1] * np.exp(returns(300, ["AAA", "BBB", "EURUSD"]).cumsum())


def holdings():
    return pd.DataFrame(
        {
            "asset": ["AAA", "BBB", "CASH"],
            "quantity": [100, -40, 5000],
            "currency": ["USD", "EUR", "EUR"],
            "group": ["Technology", "Banks", "Cash"],
        }
    )


def instruments():
    """Shares, a written call, a future and a bond."""
    spot = round(market()["AAA"].iloc[-1])
    lines = [
        {"asset": "AAA", "quantity": 1000},
        {"asset": f"AAA220617C{spot * 1000:08d}", "quantity": -10, "price": 4.5},
        {"asset": "BBB", "quantity": -2, "type": "future", "multiplier": 50},
        {"asset": "Note", "quantity": 50000, "price": 98.9, "coupon": 2, "maturity": "2030-11-15"},
    ]
    return pd.DataFrame(lines)


def curve():
    return np.array([1.0, 1.5, 2.0]) + returns(300, ["3 Mo", "2 Yr", "10 Yr"], seed=3).cumsum()


def events():
    days = ["2021-03-02", "2021-06-01", "2021-08-31", "2021-11-30", "2022-03-01"]
    return pd.DataFrame({"date": days, "when": "before", "kind": "earnings"})


def claims():
    days = pd.date_range("2018-01-01", periods=200, freq="7D", name="Date")
    return pd.Series(1000 * np.random.RandomState(0).lognormal(size=200), days, name="Claim")


def write_inputs(folder):
    moves = returns(300, ["Close", "Range", "VIX"], seed=1)
    moves.iloc[-20, 0] = -0.2  # so that the table of outliers has a row
    close, spread = 100 * np.exp(moves["Close"].cumsum()), 1.005 + moves["Range"].abs()
    desks = 1e5 * returns(160, ["Rates", "Credit"], seed=2)
    files = {
        "prices": close,
        "bars": pd.DataFrame({"High": close * spread, "Low": close / spread, "Close": close}),
        "vix": 20 * np.exp(moves["VIX"].cumsum()),
        "assets": market()[["AAA", "BBB"]].tail(100),
        "market": market(),
        "holdings": holdings().set_index("asset"),
        "desks": desks,
        "desk": pd.DataFrame({"PnL": desks["Rates"], "VaR 99%": 2500.0, "ES 99%": 3200.0}),
        "claims": claims(),
        "instruments": instruments().set_index("asset"),
        "curve": curve(),
        "events": events().set_index("date"),
        "unpriced": pd.DataFrame({"value": [9000, 2000, 3000]}, ["AAA", "YYY", "ZZZ"]).rename_axis(
            "asset"
        ),
    }
    for name, table in files.items():
        table.to_csv(Path(folder) / f"{name}.csv")


def answer(command, folder):
    """The exit status, the paths of the JSON's keys, and the values at those that are `IMPLIED`."""
    arguments, printed = [*command.split(), "--json"], io.StringIO()
    if command != "models":
        arguments += ["--seed", "1", "--cores", "1"]
    status = 0
    with chdir(folder), redirect_stdout(printed):
        try:
            main(arguments)
        except SystemExit as stop:
            status = stop.code
    found = list(walk(json.loads(printed.getvalue() or "{}")))
    implied = {}
    for path, value in found:
        if path.rpartition(".")[2] in IMPLIED and value not in implied.setdefault(path, []):
            implied[path].append(value)
    return {"status": status, "keys": sorted({path for path, _ in found}), "implied": implied}


def walk(value, path=""):
    """Each key's path and value. `risk[].level` is the key `level` in a row of the table `risk`."""
    if isinstance(value, list):
        for row in value:
            yield from walk(row, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            inner = f"{path}.{key}" if path else key
            yield inner, item
            yield from walk(item, inner)


def flags(application=app):
    """By command, each spelling of each option. Arguments go by position, as "1"."""
    root, found = typer.main.get_command(application), {}
    above = typer.Context(root, **root.context_settings)
    for name, command in {"varzoo": root, **root.commands}.items():
        found[name], position = {}, 0
        for p in command.get_params(typer.Context(command, above)):
            default = p.default.as_posix() if isinstance(p.default, Path) else p.default
            about = {"default": default, "repeats": p.multiple, "required": p.required}
            if p.param_type_name == "argument":
                position += 1
                found[name][str(position)] = about | {"takes": p.nargs}
            elif p.is_flag:
                found[name] |= {flag: about | {"sets": True} for flag in p.opts}
                found[name] |= {flag: about | {"sets": False} for flag in p.secondary_opts}
            else:
                found[name] |= {flag: about | {"takes": p.nargs} for flag in p.opts}
    return found


def model_names():
    """What `--model` takes."""
    with redirect_stdout(io.StringIO()) as printed:
        app(["models", "--json"], standalone_mode=False)
    return {row["name"]: row["class"] for row in json.loads(printed.getvalue())["models"]}


def exports():
    names = {name for name in vz.__all__ if not inspect.ismodule(getattr(vz, name))}
    for module in "plots", "distributions":
        names |= {f"{module}.{name}" for name in getattr(vz, module).__all__}
    return sorted(names)


def package_exports():
    """What each package within varzoo exports, as "varzoo.models:DPMixture"."""
    root, names = Path(vz.__file__).parent, []
    for file in sorted(root.glob("*/**/__init__.py")):
        package = ".".join(file.parent.relative_to(root.parent).parts)
        names += [f"{package}:{k}" for k in getattr(import_module(package), "__all__", ())]
    return names


@cache
def example(owner):
    """An object of each kind whose attributes the reference lists."""
    panel, few = returns(200, ["AAA", "BBB", "CCC"]), {"draws": 50, "tune": 50, "chains": 2}
    few |= {"seed": 1, "cores": 1, "progress": False}
    return {
        "model": lambda: vz.Normal(),
        "fit": lambda: vz.Normal().fit(panel["AAA"], **few),
        "data": lambda: example("fit").data,
        "diagnosis": lambda: example("fit").diagnose(),
        "check": lambda: example("fit").check(draws=50),
        "filtered": lambda: vz.Filtered(vz.Normal(), "ewma").fit(panel["AAA"], **few),
        "tail": lambda: vz.GPDTail("normal").fit(panel["AAA"], **few),
        "copula": lambda: vz.TCopula(vz.Normal()).fit(panel, **few),
        "pooled": lambda: vz.EmpiricalBayes().fit(panel, **few),
        "held": lambda: example("copula").portfolio(),
        "result": lambda: vz.backtest(vz.Historical(), panel["AAA"], 150, **few),
        "book": lambda: vz.Book(market(), holdings(), "USD"),
        "book_fit": lambda: example("book").fit(vz.Historical(), **few),
        "total": lambda: vz.Claims("gamma").fit(claims(), **few),
    }[owner]()


def freeze(folder, omitted):
    def keep(name, content):
        text = content if isinstance(content, str) else json.dumps(content, indent=1) + "\n"
        with (folder / name).open("x", encoding="utf-8") as file:
            file.write(text)

    for owner, names in json.loads((folder / "attributes.json").read_text()).items():
        for name in names:
            getattr(example(owner), name)
    answers = {}
    with tempfile.TemporaryDirectory() as inputs:
        write_inputs(inputs)
        for case, command in CASES.items():
            if case not in omitted:
                answers[case] = {"command": command} | answer(command, inputs)
                assert answers[case]["keys"], f"{case} printed nothing"
    reference = (Path(vz.__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    # The first two releases list their calls in a table.
    calls = re.findall(r"^[-|] `([\w.]+\(.*?\))`(?: \||$)", reference, re.M)
    keep("calls.txt", "\n".join(calls) + "\n")
    keep("exports.txt", "\n".join(exports()) + "\n")
    keep("packages.txt", "".join(f"{name}\n" for name in package_exports()))
    keep("models.json", model_names())
    keep("answers.json", answers)
    # One line for each flag, to keep the file readable.
    keep("flags.json", re.sub(r"\n {3}|\n {2}(?=})", " ", json.dumps(flags(), indent=1)) + "\n")


if __name__ == "__main__":
    freeze(Path(sys.argv[1]), sys.argv[2:])
