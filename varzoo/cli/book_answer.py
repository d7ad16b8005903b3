"""The parts of what `varzoo book` answers. It is imported only once the command runs."""

from typing import Any

import pandas as pd

from varzoo.books.book import Book
from varzoo.books.fit import BookFit
from varzoo.books.limits import NOT_ADVICE
from varzoo.cli.output import Output
from varzoo.cli.risk import Question
from varzoo.data.periods import period_of
from varzoo.notes import listening, warn_all
from varzoo.report import book_tables

_MOST_LINES = 30
"""The most lines of a book in a printed table, to fit a screen. The JSON and --output have all."""
_LARGEST_LINES = 10
"""The same for a table that shows only the lines that differ or move most."""


class Answer:
    """Each part of the answer goes to the text, the JSON and the tables for --output."""

    def __init__(self, fit: BookFit[Book], question: Question, out: Output):
        self.fit = fit
        self.question = question
        self.out = out
        self.period = period_of(fit.book.revalued.days)
        self._traded: BookFit[Book] | None = None
        self._tables: dict[str, pd.DataFrame] = {}
        self._asked: dict[str, Any] = {"horizon": question.horizon, "interval": question.interval}

    def risk(self) -> None:
        book = self.fit.book
        asked = self.question
        table = self.fit.risk(asked.levels, asked.interval, asked.horizon)
        self.out.fields |= {
            "n_observations": len(book.pnl),
            "horizon": asked.horizon,
            "interval": asked.interval,
        }
        self.out.text(self.fit.headline(), *asked.days)
        title = f"The {asked.horizon}-{self.period} risk, in {book.currency}:"
        self._add("risk", table, title, book_tables.risk_table(table, asked.interval))

    def reconciliation(self) -> None:
        table = self.fit.book.reconciliation
        shown = book_tables.reconciliation_table(table, _LARGEST_LINES)
        title = book_tables.reconciled(self.fit.book)
        self._add("reconciliation", table, title, shown if len(shown) else None)

    def components(self) -> None:
        levels = self.question.levels
        lines = self.fit.book.lines
        level = 0.99 if 0.99 in levels else max(levels)
        for name, by in ("components", "asset"), ("groups", "group"), ("currencies", "currency"):
            table = self.fit.components(level, by, self.question.horizon)  # type: ignore[arg-type]
            shown = book_tables.component_table(table, _MOST_LINES)
            if by == "asset":
                self.out.fields["diversification"] = table.attrs["diversification"]
                self.out.fields["components_level"] = level
                table = table.assign(**{k: lines[k].array for k in ("quantity", "price", "kind")})
                self._add(name, table, book_tables.components_title(table, self.period), shown)
            else:
                self._add(name, table, None, shown if len(table) > 1 else None)

    def sensitivities(self) -> None:
        book = self.fit.book
        if book.has_options or book.history.bonds:
            shown = book_tables.sensitivity_table(book.sensitivities, _MOST_LINES)
            self._add("sensitivities", book.sensitivities, book_tables.SENSITIVITIES, shown)

    def what_if(self, trade: Any, spellings: list[str]) -> None:
        self._asked["trade"] = " ".join(spellings)
        self._traded = self.fit.after(trade)
        table = self.fit.change_to(self._traded, self.question.levels, self.question.horizon)
        title = f"With the trade {self._asked['trade']}, paid for in cash (± sampling error):"
        self._add("what_if", table, title, book_tables.what_if_table(table))

    def stress(self) -> None:
        book = self.fit.book
        asked = self.question
        table = book.worst(5, asked.horizon)
        title = f"The worst {asked.horizon}-{self.period} spells for today's holdings:"
        self._add("worst", table, title, book_tables.worst_table(table))
        table = book.stressed(
            asked.levels, asked.interval, asked.horizon, self.out.run_options["seed"]
        )
        dated = table.assign(start=table.attrs["start"], end=table.attrs["end"])
        shown = book_tables.risk_table(table, asked.interval)
        self._add("stressed", dated, book_tables.stressed_title(table), shown)

    def scenarios(self, tables: list[pd.DataFrame]) -> None:
        for number, table in enumerate(tables, 1):
            name = "shock" if "moves" in table.attrs else f"replay_{number}"
            self._tables[name] = table
            self._asked[name] = book_tables.outcome(table)
            self.out.fields.setdefault("scenarios", []).append(table.attrs | {"lines": table})
            self.out.text(book_tables.outcome(table))
            self.out.table(book_tables.outcome_table(table, _LARGEST_LINES))

    def limits(self, limits: list[str], benchmark: Any) -> None:
        table = self.fit.limits(limits, benchmark)
        found = {*table["status"]}
        if "unknown" in found and "breach" not in found:
            self.out.fields["breach"] = None
        else:
            self.out.fields["breach"] = "breach" in found
        self._asked["limits"] = " ".join(limits)
        title = "Limits" if self._traded is None else "Limits, before the trade"
        self._add("limits", table, f"{title}. {NOT_ADVICE}", book_tables.limit_table(table))
        if self._traded is not None:
            with listening() as heard:
                after = self._traded.limits(limits, benchmark)
            warn_all(
                [note.within("After the trade") for note in heard if note not in self.out.heard]
            )
            self._add(
                "limits_after_trade", after, "After the trade:", book_tables.limit_table(after)
            )

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables so far, with the history, the notes, and what was run."""
        pnl = self.fit.book.pnl.to_frame("pnl")
        return self._tables | {"pnl": pnl, "notes": self._notes_table(), "run": self._run_table()}

    def _notes_table(self) -> pd.DataFrame:
        """The sentences without which the numbers could mislead. The first two have no code."""
        rows = [(self.fit.headline(), "", ""), (book_tables.reconciled(self.fit.book), "", "")]
        rows += [(str(note), note.code, note.severity) for note in self.out.notes]
        return pd.DataFrame(rows, columns=["note", "code", "severity"]).set_index("note")

    def _run_table(self) -> pd.DataFrame:
        about = self.out.run()
        about |= {"files": ", ".join(about["files"]), "currency": self.fit.book.currency}
        about |= self._asked
        about |= {k: self.out.fields[k] for k in ("model", "volatility", "components_level")}
        return pd.DataFrame({"value": pd.Series(about, dtype=object)}).rename_axis("item")

    def _add(
        self, name: str, table: pd.DataFrame, title: str | None, shown: pd.DataFrame | None
    ) -> None:
        self.out.fields[name] = self._tables[name] = table
        if title is not None:
            self.out.text(title)
        if shown is not None:
            self.out.table(shown)
