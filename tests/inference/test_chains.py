from dataclasses import dataclass

import numpy as np
import pytest

from varzoo.inference.chains import run_until_mixed
from varzoo.inference.sampling import Sampling


@dataclass
class Clock:
    """Each draw is the number of sweeps that its chain has made."""

    thin: int
    block = 3

    def start(self, rng, previous):
        return [0 if previous is None else previous["sweeps"]]

    def advance(self, state, rng, draws, tuning):
        sweeps = state[0] + self.thin * np.arange(1, draws + 1)
        state[0] = sweeps[-1]
        return {"sweeps": sweeps}


@pytest.mark.parametrize("draws", [8, 9, 10])
@pytest.mark.parametrize(("wanted", "thin"), [(1, 1), (2, 2), (4, 4), (8, 4)])
def test_chains_that_are_carried_on_are_evenly_thinned(draws, wanted, thin):
    def mixed(arrays):
        return np.diff(arrays["sweeps"]).min() >= wanted

    kernels = [Clock(1), Clock(2), Clock(4)]
    sweeps = run_until_mixed(kernels, Sampling(draws, 5, 2), "", mixed)["sweeps"]
    assert sweeps.shape == (2, draws)
    assert (np.diff(sweeps) == thin).all()
    assert sweeps.min() > 5
