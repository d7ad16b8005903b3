"""Comparisons whose tolerance comes from Monte Carlo error, and checks of notes by their codes."""

import re
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from varzoo.errors import VarzooWarning
from varzoo.inference.summary import convergence

SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"
needs_shared_data = pytest.mark.skipif(not SHARED_DATA.is_dir(), reason="no reference data")

MAX_Z = 4.0
"""Standard errors allowed. A correct sampler exceeds it once in 16,000 comparisons."""


FEWEST_EFFECTIVE = 400
"""With fewer draws' worth, those four errors would forgive a bias over 0.2 posterior deviations."""


def z_score(draws, other):
    """How far the mean of (chain, draw) draws is from an exact value, or from other draws' mean."""
    samples = [np.atleast_2d(np.asarray(x, float)) for x in (draws, other)]
    errors = [_standard_error(x) for x in samples if x.size > 1]
    return (samples[0].mean() - samples[1].mean()) / np.hypot.reduce(errors)


def _standard_error(draws):
    """A chain that mixes badly has a large error, and must not pass on the strength of it."""
    error = convergence(draws, by_arviz=True)["mcse"]
    effective = draws.var() / error**2 if error else np.inf
    assert effective >= FEWEST_EFFECTIVE, f"only {effective:.0f} effective draws: run for longer"
    return error


def assert_same_mean(draws, other, name=""):
    z = z_score(draws, other)
    assert abs(z) < MAX_Z, f"{name}: {np.mean(draws):.6g} vs {np.mean(other):.6g}, z = {z:.1f}"


def student_returns(n, seed=0, nu=4.0, scale=0.01):
    return scale * np.random.default_rng(seed).standard_t(nu, n)


def codes(notes):
    """The codes of some notes, or of the warnings that pytest recorded."""
    notes = (getattr(each, "message", each) for each in notes)
    return [getattr(each, "note", each).code for each in notes if not _is_foreign(each)]


def _is_foreign(each):
    return isinstance(each, Warning) and not isinstance(each, VarzooWarning)


@contextmanager
def warns(code, match=""):
    """Expect a note with this code. Give `match` only where the wording is the point."""
    with pytest.warns(VarzooWarning) as record:
        yield record
    notes = [each.message.note for each in record if not _is_foreign(each.message)]
    found = [note for note in notes if note.code == code and re.search(match, note)]
    assert found, [(note.code, str(note)) for note in notes]
