"""What a sampler is asked for."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np

from varzoo.data.files.limits import MAX_CELLS
from varzoo.errors import InputError, check_count

Sampler = Literal["auto", "pymc"]
Arrays = Mapping[str, np.ndarray]
FEWEST_DRAWS = 4
"""R-hat splits each chain in two, and each half needs two draws to have a variance."""
MOST_DRAWS = MAX_CELLS // 20
"""Over all chains. Even a Normal's fit and risk table hold some twenty values for each draw."""


@dataclass(frozen=True)
class Sampling:
    """The size, seed and route of one run.

    `warm` holds each chain's last draw from a fit to nearly the same data, as arrays of shape
    (chain, ...). A kernel starts there, and tunes for half as long. `forecast_only` marks a
    backtest's window, of which nothing but the forecast is read, and `risk_only` a fit whose
    parameters need not mix as well as its risk. `nuts` has options for NUTS.
    """

    draws: int = 1000
    tune: int = 1000
    chains: int = 4
    seed: int = 0
    sampler: Sampler = "auto"
    progress: bool = False
    cores: int | None = None
    warm: Arrays | None = None
    forecast_only: bool = False
    risk_only: bool = False
    nuts: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, least in ("draws", FEWEST_DRAWS), ("tune", 0), ("chains", 1), ("seed", 0):
            object.__setattr__(self, name, check_count(name, getattr(self, name), least))
        check_total_draws(self.chains, self.draws)
        if self.cores is not None:
            check_count("cores", self.cores)
        if self.sampler not in ("auto", "pymc"):
            raise InputError(f"sampler must be 'auto' or 'pymc', not {self.sampler!r}.")

    @property
    def shape(self) -> tuple[int, int]:
        return self.chains, self.draws

    def rng(self, *purpose: str | int) -> np.random.Generator:
        """A generator that depends only on the seed and on what it is for."""
        return stream(self.seed, *purpose)

    def cold(self) -> Self:
        """The same request without a warm start."""
        return replace(self, warm=None)

    def child(self, *purpose: str | int) -> Self:
        """The same request under an independent seed, for one asset or window."""
        return replace(self, seed=int(self.rng(*purpose).integers(2**32)))


def check_total_draws(chains: int, draws: int) -> None:
    """Refuse a run that no model could hold in memory."""
    if chains * draws > MOST_DRAWS:
        raise InputError(
            f"Too large: {chains:,} chains of {draws:,} draws are above the limit of "
            f"{MOST_DRAWS:,} in all. Use fewer draws: 1,000 usually suffice."
        )


def stream(seed: int, *purpose: str | int) -> np.random.Generator:
    """One of many independent random streams under one seed."""
    key = [zlib.crc32(part.encode()) if isinstance(part, str) else part for part in purpose]
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def choose_seed(seed: int | None) -> int:
    """The user's seed, or a fresh one that can be recorded and typed in again."""
    if seed is None:
        return int(np.random.default_rng().integers(2**32))
    return check_count("seed", seed, 0)
