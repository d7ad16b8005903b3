"""A table of evidence, with what it shows in plain words."""

from dataclasses import dataclass

import pandas as pd

from varzoo.display import Displayed, Overview, counted
from varzoo.notes import Note


@dataclass(frozen=True, eq=False, repr=False)
class Findings(Displayed):
    """`ok` is true when `findings` is empty. `table` has the figures behind them."""

    table: pd.DataFrame
    findings: list[Note]

    @property
    def ok(self) -> bool:
        """True if there are no findings."""
        return not self.findings

    def overview(self) -> Overview:
        found = f"{counted(len(self.findings), 'problem')} found."
        return Overview(self._all_clear() if self.ok else found, self.table, self.findings)

    def _all_clear(self) -> str:
        raise NotImplementedError
