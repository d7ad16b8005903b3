"""Which columns of a desk's file hold its profit and loss, and its VaR and ES at each level."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from varzoo.data.tables.columns import named_columns, no_such_column, value_columns
from varzoo.data.tables.series_file import SeriesFile
from varzoo.data.text import amounts, measures, vocabulary
from varzoo.data.text.numerals import is_mostly_numeric
from varzoo.data.text.vocabulary import Role, meaning, says
from varzoo.display import listed, quoted
from varzoo.errors import InputError
from varzoo.notes import Advice, Note, subject_of


class Pair(NamedTuple):
    """The columns of one level's forecasts."""

    var: str
    es: str | None


class Columns:
    """The file's columns of numbers, by their full names. What it assumes goes in the reading."""

    def __init__(self, file: SeriesFile):
        self._file = file
        table = file.table
        # A column full of typing errors must be refused, not passed over for another.
        spoilt = [at for at in table.texts if is_mostly_numeric(table.grid.column(at, table.rows))]
        self._names = {
            at: table.header.full_name(at)
            for at in sorted({*value_columns(table, file.timeline.spent), *spoilt})
        }
        self.names = list(self._names.values())

    def has(self, name: str) -> bool:
        return bool(named_columns(self._file.table, name))

    def named(self, name: str) -> str:
        found = [
            self._names[at] for at in named_columns(self._file.table, name) if at in self._names
        ]
        if not found:
            raise no_such_column(name, self.names)
        if len(found) > 1:
            raise InputError(f"{quoted(name)} could be any of {listed(found)}. Name one in full.")
        return found[0]

    def outcome(self, forecasts: Sequence[str]) -> str:
        """The day's profit and loss or, failing that, its return, its loss or the only column."""
        rest = [
            name
            for name in self.names
            if name not in forecasts
            and not (measures.mentions_risk(name) or measures.names_the_level(name))
            and not amounts.running_since(name)
        ]
        for fits in (
            amounts.mentions_profit,
            lambda name: meaning(name).role is Role.RETURN,
            amounts.is_result,
            holds_losses,
            lambda name: len(rest) == 1,
        ):
            found = list(filter(fits, rest))
            if len(found) == 1:
                return found[0]
            if found:
                break
        raise InputError(
            f"Which column holds each day's profit and loss: {listed(found or self.names)}? Choose "
            "one with --column."
        )

    def forecasts(
        self, var: Sequence[str], es: Sequence[str], levels: Sequence[float], horizon: int | None
    ) -> dict[float, Pair]:
        """By level, lowest first. `var` and `es` name columns; else their headers must say."""
        found = self._at_horizon([self.named(name) for name in var] or self._headed("VaR"), horizon)
        by_level = self._var_levels(found, levels, chosen=bool(var))
        shortfalls = [self.named(name) for name in es] or [
            name for name in self._headed("ES") if measures.horizon_in(name) in (None, horizon or 1)
        ]
        paired: dict[float, list[str]] = {level: [] for level in by_level}
        for name in (name for name in shortfalls if name not in by_level.values()):
            level = measures.level_in(name)
            if level is None and len(by_level) == 1:
                (level,) = by_level
                self._file.reading.notes.append(
                    Note(
                        f"{quoted(name)} names no level, and is taken to have that of the VaR.",
                        code="level-or-horizon-assumed",
                        subject=name,
                    )
                )
            if level in paired:
                paired[level].append(name)
            elif es or not levels:
                self._file.reading.notes.append(
                    Note(
                        f"{quoted(name)} is not tested: ES is judged on the days that the VaR of "
                        "its own level is exceeded, and no VaR column is known to have that level.",
                        code="forecast-not-tested",
                        subject=name,
                    )
                )
        for names in paired.values():
            _only_one(names, "ES", "--es")
        return {at: Pair(by_level[at], next(iter(paired[at]), None)) for at in sorted(by_level)}

    def _headed(self, measure: str) -> list[str]:
        found = {name: measures.measure_in(name) for name in self.names}
        return [name for name, said in found.items() if said and said.name == measure]

    def _at_horizon(self, names: list[str], horizon: int | None) -> list[str]:
        if not names:
            raise InputError(
                f"None of the columns ({listed(self.names)}) is headed as a VaR. Name it with "
                "--var or, to test varzoo's forecasts instead, use `varzoo backtest`."
            )
        said = {name: measures.horizon_in(name) for name in names}
        unsaid = [name for name in names if said[name] is None]
        wanted = horizon or 1
        kept = [name for name in names if said[name] == wanted]
        if wanted == 1 or not kept:
            kept += unsaid
        if not kept and horizon is None:
            days = said[names[0]]
            raise InputError(
                f"{quoted(names[0])} is a {days}-day VaR. Pass --horizon {days} if each row has "
                f"one day's profit and loss, or --horizon 1 if each has {days} days' with no "
                "overlap."
            )
        others = [name for name in names if name not in kept]
        if kept and others:
            self._file.reading.mention(f"left out {listed(others)}, for another horizon")
        elif not kept:
            self._file.reading.notes.append(
                Note(
                    f"{listed(names)}: the horizon that was asked for, {horizon}, is used, and not "
                    "the header's.",
                    code="level-or-horizon-assumed",
                    subject=subject_of(names),
                )
            )
        return kept or names

    def _var_levels(
        self, names: list[str], levels: Sequence[float], chosen: bool
    ) -> dict[float, str]:
        said = {name: measures.level_in(name) for name in names}
        unsaid = [name for name in names if said[name] is None]
        spare = [level for level in levels if level not in said.values()]
        if chosen and len(levels) == len(names) and len(spare) > len(unsaid):
            self._file.reading.notes.append(
                Note(
                    f"{listed(names)}: the level that was asked for is used, and not the header's.",
                    code="level-or-horizon-assumed",
                    subject=subject_of(names),
                )
            )
            return dict(zip(levels, names, strict=True))
        if len(spare) == len(unsaid):
            said |= dict(zip(unsaid, spare, strict=True))
        elif spare and unsaid:
            _only_one(unsaid, "VaR", "--var")
            raise InputError(f"{quoted(unsaid[0])} can have one level only. Give one --level.")
        elif spare:
            raise InputError(
                f"No VaR column has the level {spare[0]:g}: there is {listed(names)}. Leave out "
                "--level or, if a header is wrong, name its column with --var."
            )
        elif len(unsaid) == len(names):
            _only_one(names, "VaR", "--var")
            said[names[0]] = self._stated_level(names[0])
        elif not levels:
            self._file.reading.notes.append(
                Note(
                    f"Left out {listed(unsaid)}, with no level.",
                    code="forecast-not-tested",
                    subject=subject_of(unsaid),
                    advice=Advice(command="Name it with --var and --level.", needs="--var"),
                )
            )
        found: dict[float, list[str]] = {}
        for name, level in said.items():
            if level is not None and (level in levels or not levels):
                found.setdefault(level, []).append(name)
        return {level: _only_one(same, "VaR", "--var")[0] for level, same in found.items()}

    def _stated_level(self, name: str) -> float:
        """The level that a column such as "Confidence" gives on every row."""
        table = self._file.table
        for at in (at for at, label in self._names.items() if measures.names_the_level(label)):
            values, percent = table.numbers(at, table.rows)
            values = np.unique(values[~np.isnan(values)])
            if len(values) != 1:
                continue
            level = measures.as_level(float(values[0]), percent)
            if level:
                self._file.reading.mention(f"the level is that in {quoted(self._names[at])}")
                return level
        raise InputError(
            f"{quoted(name)} does not say its confidence level. Give it, such as --level 0.99."
        )


def holds_losses(name: str) -> bool:
    """Whether a header, such as "Loss" but not "Gain/Loss", makes losses positive."""
    return says(name, vocabulary.LOSS) and not amounts.mentions_profit(name)


def _only_one(names: list[str], measure: str, option: str) -> list[str]:
    if len(names) > 1:
        raise InputError(f"Which {measure} is to be tested: {listed(names)}? Choose with {option}.")
    return names
