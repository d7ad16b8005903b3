"""Bias, RMSE and interval coverage of 99% VaR and ES, where the truth is known.

    python -m benchmarks.calibration [--repetitions 300] [--model NAME ...]

Every model sees the same samples.
"""

import argparse

import numpy as np

from benchmarks.common import RETURNS, cells, header, row, sized, summaries
from varzoo.inference.sampling import stream
from varzoo.models.registry import ZOO, class_named
from varzoo.models.spec import several

LEVEL, SIZES = 0.99, sized((250, 1000), (250,))


def independent_cases(repetitions: int, seed: int) -> dict:
    """Samples and their true VaR and ES, which come from twenty million simulated days."""
    cases = {}
    for name, simulate in RETURNS.items():
        losses = -simulate(stream(0, name), sized(20_000_000, 10_000))
        var = np.quantile(losses, LEVEL)
        for n in SIZES:
            samples = [simulate(stream(seed, name, n, i), n) for i in range(repetitions)]
            cases[f"{name}, {n}"] = samples, (var, losses[losses > var].mean())
    return cases


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repetitions", type=int, default=sized(300, 1))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--model", nargs="+")
    given = parser.parse_args()
    cases = independent_cases(given.repetitions, given.seed)
    plain = [name for name in ZOO if not class_named(name).panel]
    print("Cells: bias % / RMSE % of the posterior median / coverage % of the 90% interval.")
    header("Model", "", *cases)
    for name, model in several(given.model or plain, None).items():
        scores = [
            cells(
                np.array(
                    [
                        summaries(model, x, "returns", LEVEL, i, 400, 200)
                        for i, x in enumerate(samples)
                    ]
                ),
                truth,
            )
            for samples, truth in cases.values()
        ]
        for measure, texts in zip(("VaR", "ES"), zip(*scores, strict=True), strict=True):
            row([f"`{name}`" if measure == "VaR" else "", measure, *texts])
