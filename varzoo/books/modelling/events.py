"""Scheduled events in a book: each raises its own line's variance, and the book's by that much."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from varzoo.books.reconciliation.tickers import ticker_of
from varzoo.data.events.dummies import checked, coming, days_around, dummies_of, rows_of
from varzoo.data.events.reading import key_of, of_asset
from varzoo.display import listed
from varzoo.models.volatility.events import event_prior
from varzoo.notes import Note, subject_of

_LEAST_WEIGHT = 0.3
"""The weight on log volatility that is assumed of a kind whose own is not known to be larger."""


class Schedule(NamedTuple):
    """Marks for the whole book, and for each line by its position."""

    shared: pd.DataFrame
    own: dict[int, pd.DataFrame]

    @classmethod
    def of(
        cls, events: pd.DataFrame, lines: pd.DataFrame, days: pd.DatetimeIndex, notes: list[Note]
    ) -> Self:
        around, groups = (
            days_around(events, days),
            dict(list(events.groupby(events["asset"].map(key_of)))),
        )
        names = [(k.asset, k.series, ticker_of(k.asset).stem) for k in lines.itertuples()]
        of_asset(events, [name for each in names for name in each])
        keys = [
            next((key for k in each if k and (key := key_of(k)) in groups), None) for each in names
        ]
        own = {at: dummies_of(groups[key], around) for at, key in enumerate(keys) if key}
        lacking = lines["asset"][(lines["kind"] == "share") & ~lines.index.isin(own)]
        if len(lacking) and groups.keys() - {""}:
            notes.append(
                Note(
                    f"No event is for {listed(lacking.unique())} by name.",
                    code="asset-without-events",
                    subject=subject_of(lacking),
                )
            )
        shared = dummies_of(events[events["asset"] == ""], around)
        checked(pd.concat([shared, *own.values()], axis=1))
        return cls(shared, own)

    def dummies(self, returns: np.ndarray, exposure: np.ndarray, index: pd.Index) -> pd.DataFrame:
        """The book's. A line's mark counts as far as its event raises the book's log volatility.

        That depends on the line's own variance beside the book's, over the days before.
        """
        days = self.shared.index
        seen = rows_of(self.shared, index)[:-1].searchsorted(np.arange(len(days))).clip(1) - 1
        whole = np.cumsum((returns @ exposure) ** 2).clip(1e-300)
        raised: dict[str, np.ndarray] = {}
        for at, dummies in self.own.items():
            share = (np.cumsum((returns[:, at] * exposure[at]) ** 2) / whole)[seen].clip(0, 100)
            for label, marked in dummies.items():
                raised[label] = raised.get(label, 0) + share * marked.to_numpy()
        gains = _gains(list(raised))
        own = pd.DataFrame(
            {k: np.log1p(v * gains[k]) / np.log1p(gains[k]) for k, v in raised.items()}, days
        )
        return pd.concat([self.shared, own], axis=1).T.groupby(level=0, sort=False).sum().T

    def among(self, lines: np.ndarray) -> Self:
        """That of a book of only these lines."""
        return self._replace(own={k: self.own[at] for k, at in enumerate(lines) if at in self.own})

    def boost(self, lines: int, index: pd.Index, horizon: int) -> np.ndarray:
        """The share by which its own events raise each line's variance over the horizon."""
        found = np.zeros(lines)
        for at, dummies in self.own.items():
            found[at] = coming(dummies, index, horizon).sum() @ _gains(list(dummies)) / horizon
        return found


def _gains(labels: list[str]) -> pd.Series:
    return pd.Series(np.expm1(2 * event_prior(labels)[0].clip(_LEAST_WEIGHT)), labels)
