"""What each part of a book's model is worth, and whether its doubts hold.

python -m benchmarks.book_risk many DATA_FOLDER [BOOKS]
python -m benchmarks.book_risk hedge [TRIALS]
python -m benchmarks.book_risk young [TRIALS]

DATA_FOLDER holds ohlc/ and shares/, each with a file per asset.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm

import varzoo as vz
from benchmarks.books import LEVELS, REFIT, US, WINDOW
from benchmarks.common import exceeded, header, loss, row, sized
from benchmarks.studies import run
from tests.books.markets import broken_hedge, priced

BRIEF = {"draws": 250, "tune": 250, "chains": 2, "seed": 1, "cores": 1, "progress": False}


def random_books(folder: str, count: int, seed: int) -> Iterator[tuple[str, vz.Book]]:
    """Long, mixed and hedged books in turn, of 2 to 20 US shares or funds in random amounts."""
    rng, funds = np.random.default_rng(seed), ["SPY", "QQQ", "EFA", "VNQ", "TLT", "GLD"]
    pools = [
        ("ohlc", US.split() + funds),
        ("shares", sorted(k.stem for k in Path(folder, "shares").iterdir())),
    ]
    for number in range(count):
        (place, names), style = pools[number % 2], ("long", "mixed", "hedged")[number % 3]
        names = rng.choice(names, rng.choice([2, 3, 5, 10, 20]), replace=False)
        sizes = rng.lognormal(0, 0.5, len(names))
        short = np.arange(len(names)) % 2 == 1
        times = {"long": 1, "mixed": -0.4, "hedged": -1}[style]
        sizes[short] *= times * sizes[~short].sum() / sizes[short].sum()
        held = pd.Series(1e6 * sizes, names, name="amount")
        end = pd.Timestamp("2022-01-01") - pd.Timedelta(days=int(rng.integers(1000)))
        last = WINDOW + sized(2000, 50)
        yield style, vz.read_book(Path(folder, place), held, "USD", end=end, last=last)


def many(folder: str, count: str = sized("48", "8")) -> None:
    """The FZ0 loss at 97.5%, less that of a fit to the bare profit and loss."""
    model, gaps = vz.Filtered(vz.DPMixture(), "har"), []
    for number, (style, book) in enumerate(random_books(folder, int(count), seed=2)):
        ranges = number // 6 % 2 == 0
        data = book.observed(book.signals if ranges else None, real=True)
        still = data.capital_base._replace(shift=np.zeros(len(data)))
        steps = {
            "Bare": replace(data, values=book.pnl[data.index].to_numpy(), capital_base=None),
            "One share's leverage": replace(data, capital_base=still._replace(prior_width=0)),
            "Loosened": replace(data, capital_base=still),
            "With the lines' view": data,
        }
        options = {"draws": 100, "tune": 100, "chains": 1, "cores": 1, "progress": False}
        losses = {}
        for name, each in steps.items():
            days = vz.backtest(model, each, WINDOW, REFIT, LEVELS, 1, **options).forecasts
            losses[name] = loss(days).mean()
        rate = exceeded(days, 0.99).mean()
        own = pd.Series(losses).iloc[1:] - losses["Bare"]
        gaps.append(
            {
                "style": style,
                "data": "with ranges" if ranges else "closes only",
                **own,
                "rate": rate,
            }
        )
    table, names = pd.DataFrame(gaps), list(own.index)
    header("Books", *names, "Lower on", "99% exceptions")
    for label, part in [*table.groupby("style"), *table.groupby("data"), ("in all", table)]:
        means = (f"{part[k].mean():+.3f} ± {part[k].sem():.3f}" for k in names)
        row(
            [
                f"{len(part)} {label}",
                *means,
                (part[names[-1]] < 0).sum(),
                f"{part['rate'].mean():.2%}",
            ]
        )


def hedge(trials: str = sized("50", "1")) -> None:
    """5m of A, −5m of B and 2m of an unrelated C, before and after the legs change."""
    header("Change", "VaR over the truth", "Over 0.75", "Bare", "C's share", "Under 20%", "Told")
    for label, change in {
        "None": (30, 0.98),
        "Correlation to 0.5, 30 days ago": (30, 0.5),
        "A's volatility triples, 5 days ago": (5, 0.98, 3),
    }.items():
        found = []
        for seed in range(100, 100 + int(trials)):
            book, truth = broken_hedge(seed, *change)
            fit, var = book.fit(**BRIEF), norm.ppf(0.99) * truth
            told = any("lines disagree" in note for note in fit.risk().attrs["notes"])
            bare = vz.fit(book.pnl, **BRIEF).value_at_risk()
            found.append(
                [fit.value_at_risk() / var, bare / var, fit.components()["share"]["C"], told]
            )
        ours, bare, share, told = np.transpose(found)
        cells = f"{np.median(ours):.2f}", f"{(ours > 0.75).mean():.0%}", f"{np.median(bare):.2f}"
        row(
            [
                label,
                *cells,
                f"{np.median(share):.0%}",
                f"{(share < 0.2).mean():.0%}",
                f"{told.mean():.0%}",
            ]
        )


def young(trials: str = sized("100", "1")) -> None:
    """How often the 90% interval of the 99% VaR holds the truth, with 130 real days of 1,000."""
    header("Book", "Residuals", "Covered")
    for label, amounts in {"Young less index": (1, -1), "Young plus index": (1, 1)}.items():
        for nu in 5, 200:

            def returns(rng: np.random.Generator, days: int, nu: int = nu) -> np.ndarray:
                index, own = rng.standard_t(nu, (2, days)) * np.sqrt(1 - 2 / nu)
                return np.column_stack([0.01 * index + 0.02 * own, 0.01 * index])

            rng, covered = np.random.default_rng(1), []
            truth = -np.quantile(returns(rng, sized(4_000_000, 10_000)) @ amounts, 0.01)
            for _ in range(int(trials)):
                prices = priced(returns(rng, 1000))
                prices.iloc[:-131, 0] = np.nan
                fit = vz.Book(prices, pd.Series(amounts, ["0", "1"], name="amount")).fit(**BRIEF)
                var = fit.risk(0.99).iloc[0]
                covered.append(var["lower"] < truth < var["upper"])
            row([label, f"Student-t({nu})", f"{np.mean(covered):.0%}"])


if __name__ == "__main__":
    run(__doc__, many, hedge, young)
