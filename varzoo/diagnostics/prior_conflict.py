"""Whether the data contradicts a prior that the user stated."""

import numpy as np

from varzoo.contract.priors import own_priors
from varzoo.contract.protocol import Model, declare_alone
from varzoo.data.observations import Observations
from varzoo.display import quoted
from varzoo.inference.draws import Draws
from varzoo.notes import Note

_DRAWS = 1000
"""From the prior. A value that it could have given lies beyond them all once in 500 times."""


def conflict_notes(model: Model, draws: Draws, data: Observations) -> list[Note]:
    """A note for each replaced prior whose posterior lies beyond nearly all of it."""
    names = [name for name in own_priors(model) if name in draws]
    if not names:
        return []
    from varzoo.inference.pymc.priors import prior_sample

    notes = []
    for name, prior in prior_sample(declare_alone(model, data), names, _DRAWS).items():
        median = np.median(draws[name], axis=0)
        if np.any(median < prior.min(axis=0)) or np.any(median > prior.max(axis=0)):
            note = Note(
                f"The data pulls {quoted(name)} beyond all of {_DRAWS:,} draws from your prior, so "
                "the answer suits neither. Check that the prior is in the data's units.",
                code="prior-conflict",
                subject=name,
            )
            notes.append(note)
    return notes
