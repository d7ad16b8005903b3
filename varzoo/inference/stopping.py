"""When the chains have run for long enough.

Chains start at two sweeps a draw. While any watched quantity misses its threshold, they run as far
again and keep every second draw, up to 32 sweeps a draw. What is watched is what will be read.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from varzoo.inference.chains import Kernel, run_chains
from varzoo.inference.sampling import FEWEST_DRAWS, Arrays, Sampling
from varzoo.inference.summary import REPORTED, SUPPORTING, ConvergenceThreshold
from varzoo.risk.distribution import Distribution
from varzoo.risk.measures import var_and_es

SWEEPS = (2, 4, 8, 16, 32)
"""The sweeps for each draw, in the order tried. The last bounds the wait at 16 times the first."""
WATCHED_LEVELS = (0.95, 0.99)
"""The levels of the default risk table."""

_RISK = ConvergenceThreshold(REPORTED.r_hat, 1100)
"""For VaR and ES: 1,000 effective draws, and a margin for the error in estimating that number."""
_FULL_RUN = 4000
"""The draws of a default fit. A shorter run is held to thresholds that are lower in proportion."""
_FULL_WINDOW = 400
"""The same for a backtest's window: four draws for each effective one that it needs."""
_PARAMETER_ROWS = 3000
"""The most rows on which parameters are watched. The sweeps that a mixture's concentration needs
grow with the rows, as does the cost of each, and those that the risk needs hardly do."""
_PARAMETER_ROWS_IF_RISK_ONLY = 1250
"""The same for a fit whose risk alone will be read: five years, on which the wait is brief."""

Watched = Iterator[tuple[ConvergenceThreshold, np.ndarray]]
"""Each quantity's threshold, and its draws. They are worked out only until one fails."""


@dataclass(frozen=True)
class StoppingRule:
    """What a run on so many rows must achieve."""

    sampling: Sampling
    rows: int

    @property
    def watches_parameters(self) -> bool:
        most = _PARAMETER_ROWS_IF_RISK_ONLY if self.sampling.risk_only else _PARAMETER_ROWS
        return self.rows <= most and not self.sampling.forecast_only

    @property
    def keeps_log_likelihood(self) -> bool:
        """It takes a pass over the data for each draw, so it is skipped if nobody will read it."""
        if self.sampling.risk_only or self.sampling.forecast_only:
            return self.watches_parameters
        return True

    def is_met(self, gains: Distribution, scale: np.ndarray, parameters: list[np.ndarray]) -> bool:
        """Whether the draws are as good as their number allows.

        Tomorrow's gain is `gains` times `scale`, which has the shape (chain, draw) as does each
        of the `parameters`.
        """
        full = _FULL_WINDOW if self.sampling.forecast_only else _FULL_RUN
        share = min(scale.size / full, 1)
        watched = self._watched(gains, scale, parameters)
        return all(threshold.scaled(share).met_by(draws) for threshold, draws in watched)

    def _watched(
        self, gains: Distribution, scale: np.ndarray, parameters: list[np.ndarray]
    ) -> Watched:
        if self.sampling.forecast_only:
            # A forecast averages over the draws, and prints no quantile of them.
            tail = gains.quantile(1 - max(WATCHED_LEVELS))
            yield SUPPORTING, scale * tail.reshape(scale.shape)
            return
        if self.watches_parameters:
            for draws in parameters:
                yield SUPPORTING, draws
        for position in gains, -gains:
            for measure in var_and_es(position, WATCHED_LEVELS).values():
                for draws in measure.T:
                    yield _RISK, scale * draws.reshape(scale.shape)


def risk_suffices(levels: Iterable[float]) -> bool:
    """Whether a `risk_only` fit serves these levels. The far tail mixes with the parameters."""
    return max(levels) <= max(WATCHED_LEVELS)


def run_until_mixed(
    kernel: Callable[[int], Kernel], sampling: Sampling, label: str, mixed: Callable[[Arrays], bool]
) -> dict[str, np.ndarray]:
    """Run `kernel(sweeps)` with each of `SWEEPS` in turn, until the draws are `mixed`.

    Each run carries the chains on, and its draws replace every second one. So the result is as if
    the last kernel had run from the start.
    """
    arrays = run_chains(kernel(SWEEPS[0]), sampling, label)
    half = math.ceil(sampling.draws / 2)
    every_second = slice(1 + sampling.draws % 2, None, 2)
    for doubling, sweeps in enumerate(SWEEPS[1:]):
        if half < FEWEST_DRAWS or mixed(arrays):
            break
        last = {name: draws[:, -1] for name, draws in arrays.items()}
        onward = replace(sampling.child("onward", doubling), draws=half, tune=0, warm=last)
        later = run_chains(kernel(sweeps), onward, f"{label} for longer")
        arrays = {name: np.hstack([arrays[name][:, every_second], later[name]]) for name in arrays}
    return arrays
