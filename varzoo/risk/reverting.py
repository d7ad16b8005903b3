"""Returns whose scale drifts back to its usual level, and answers to each day's outcome.

With X_k the outcome k days after tomorrow, in units of that day's scale::

    log scale_k = log scale + ahead_k + event_weights · marks_k + Σ_{j<k} response(k − j) · news_j
    news_j = by_size · (|X_j| − E|X|) + by_sign · (X_j − E X)

`ahead` is given at `LEADS` and held after the last. The response is a sum of decaying exponentials,
and X is clipped in the news, so the scale stays bounded at any horizon.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import islice

import numpy as np

from varzoo._compiling import compiled
from varzoo.risk.distribution import Distribution
from varzoo.risk.families import Process
from varzoo.risk.numerics.quadrature import COARSE_NODES, COARSE_WEIGHTS
from varzoo.risk.numerics.special import exp_negative

LEADS = np.array([0, 1, 2, 4, 9, 19, 59, 119, 249])
"""The days ahead at which the level of volatility is given: closest where it changes fastest."""
DECAYS = 0.5 ** (1 / np.array([2.0, 30.0]))
"""What is left after a day of the fast and the slow part of the response."""
MOST_NEWS = 5.0
"""A residual counts as at most so many standard deviations, so that one day cannot run away."""


@dataclass(frozen=True, eq=False)
class Reverting(Process):
    """loc + scale · X tomorrow, for X of about unit variance.

    Each has a row per draw: `ahead` at `LEADS`, `reaction` as (by_size, by_sign), and `response`
    as the shares of the fast and the slow part. `dummies`, of shape (1, lead, event), are zero
    after their last lead.
    """

    ahead: np.ndarray
    reaction: np.ndarray
    response: np.ndarray
    event_weights: np.ndarray = field(default_factory=lambda: np.zeros((1, 0)))
    dummies: np.ndarray = field(default_factory=lambda: np.zeros((1, 0, 0)))

    def __neg__(self) -> Distribution:
        return replace(self, base=-self.base, loc=-self.loc, reaction=self.reaction * [1, -1])

    def driven_by(self, residuals: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
        """Successive days' outcomes, from successive days' values of X."""
        for lead, day in enumerate(self._excited(residuals)):
            day *= self._levels(_between_leads(range(lead, lead + 1)), lead)
            day += self.loc
            yield day

    def _excited(self, residuals: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
        """Each day's X, times the part of its scale that earlier days' news explains."""
        clipped = self.base.quantile(COARSE_NODES).clip(-MOST_NEWS, MOST_NEWS)
        means = np.column_stack([np.abs(clipped) @ COARSE_WEIGHTS, clipped @ COARSE_WEIGHTS])
        usual = (self.reaction * means).sum(axis=1, keepdims=True)
        shape = len(self), 2
        parts = usual, np.broadcast_to(self.reaction, shape), np.broadcast_to(self.response, shape)
        settings = np.hstack(parts)
        memory = None
        for residual in residuals:
            day = np.array(np.broadcast_to(residual, (len(self), residual.shape[1])), order="C")
            memory = np.zeros((2, *day.shape)) if memory is None else memory
            _excite(day, memory, settings, *DECAYS)
            yield day

    def _levels(self, between: np.ndarray, first: int = 0) -> np.ndarray:
        """For the successive leads, from `first`, that `between` interpolates to."""
        logs = self.ahead @ between
        dummies = self.dummies[0, first : first + between.shape[1]]
        if dummies.any():
            logs = logs + self.event_weights @ np.pad(
                dummies.T, ((0, 0), (0, logs.shape[1] - len(dummies)))
            )
        return self.scale * np.exp(logs)


@cache
def _between_leads(leads: range) -> np.ndarray:
    """The matrix that interpolates from `LEADS` to `leads`, in the logarithm of the day."""
    return np.array(
        [np.interp(np.log1p(leads), np.log1p(LEADS), one) for one in np.eye(len(LEADS))]
    )


@compiled
def _excite(
    x: np.ndarray, memory: np.ndarray, settings: np.ndarray, fast_decay: float, slow_decay: float
) -> None:
    for s in range(len(x)):
        usual = settings[s, 0]
        by_size = settings[s, 1]
        by_sign = settings[s, 2]
        fast_share = settings[s, 3]
        slow_share = settings[s, 4]
        day = x[s]
        fast = memory[0, s]
        slow = memory[1, s]
        for i in range(len(day)):
            clipped = min(max(day[i], -MOST_NEWS), MOST_NEWS)
            news = by_size * abs(clipped) + by_sign * clipped - usual
            day[i] *= exp_negative(min(fast[i] + slow[i], 30.0))
            fast[i] = fast_decay * fast[i] + fast_share * news
            slow[i] = slow_decay * slow[i] + slow_share * news


def pooled_sum_tails(
    days: Sequence[Reverting], horizon: int, paths: int, tails: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The quantile and tail mean of the sum over `horizon`, of shape (2, days, tails).

    `days` differ only in `scale`, `ahead` and `dummies`. The news does not depend on those, so one
    set of `paths` per draw serves them all.
    """
    first = days[0]
    between = _between_leads(range(horizon))
    excited = np.empty((len(first), horizon, paths), np.float32)
    for lead, day in enumerate(islice(first._excited(first.base.days(paths, rng)), horizon)):
        excited[:, lead] = day
    counts = tails * len(first) * paths
    ranks = np.ceil(counts * (1 - 1e-10)).astype(int)
    found = np.empty((2, len(days), len(tails)))
    for k, law in enumerate(days):
        levels = law._levels(between)
        unit = levels.mean()  # single precision could overflow in the data's own units
        totals = ((levels / unit).astype(np.float32)[:, None] @ excited).ravel()
        worst = np.sort(np.partition(totals, ranks.max() - 1)[: ranks.max()]).astype(float)
        edge = worst[ranks - 1]
        mean = (worst.cumsum()[ranks - 1] - (ranks - counts) * edge) / counts
        found[:, k] = horizon * law.loc + unit * np.array([edge, mean])
    return found
