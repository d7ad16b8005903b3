"""The estimates that a book makes again when it is opened, and so must make in the same way."""

from typing import NamedTuple

from varzoo.books.market.backfill import Noise, student_noise
from varzoo.books.modelling.components import DayWeights, recent_weights


class Estimators(NamedTuple):
    """A saved book keeps the `name`, by which its functions are found again."""

    name: str
    backfill_noise: Noise
    day_weights: DayWeights


CURRENT = Estimators("format 3", student_noise, recent_weights)
"""Named after the format that brought them in. If they change, the old ones go to `old_formats`."""
