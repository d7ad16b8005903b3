"""A note: a sentence for a person, with a code, a severity and a subject for a program."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from varzoo.errors import InputError
from varzoo.notes.codes import CODES, OWN_FINDING, OWN_PREFIX, SEVERITIES, Severity


@dataclass(frozen=True)
class Advice:
    """What to do about a note, where that differs between Python and the command line.

    Attributes
    ----------
    python
        A sentence that names an argument or a call. Empty if Python has no remedy.
    command
        A sentence that names a flag. Empty if the commands have no remedy.
    needs
        A flag that only some commands have. The others leave the advice out.
    argument
        An argument of `fit` that the Python sentence names. A call that fits without taking it,
        such as `write_report`, leaves that sentence out.
    """

    python: str = ""
    command: str = ""
    needs: str | None = None
    argument: str | None = None

    def for_command(self, flags: Collection[str]) -> str:
        """The sentence for a command that has these flags."""
        if self.needs is not None and self.needs not in flags:
            return ""
        return self.command


class Note(str):
    """A sentence on some trouble or assumption, which a program can also read.

    A note is a `str`, and prints and compares as its sentence. The wording may change between
    releases, and the code does not.

    Parameters
    ----------
    statement
        What is the matter, in whole sentences.
    code
        The kind of note, such as "stale-prices". Begin a code of your own with "own-".
    severity
        "serious" if the number is probably wrong, "caution" if it may be, and "info" if the note
        only says what was done. None takes the code's severity, or "caution" for your own code.
    subject
        What the note is about, such as an asset, a column, a model or a parameter. None takes the
        code's general subject, such as "data" or "sampler".
    advice
        A sentence on what to do, which follows the statement.
    context
        What to put before the statement and a colon, such as one asset of several.

    Examples
    --------
    >>> import varzoo as vz
    >>> returns = vz.load_sample("sp500").tail(100)
    >>> note = vz.Normal().fit(returns, seed=1).risk(0.99, quiet=True).attrs["notes"][0]
    >>> note.code, note.severity, note.subject
    ('short-sample', 'caution', '99%')
    """

    statement: str
    code: str
    severity: Severity
    subject: str
    advice: str | Advice
    context: str

    def __new__(
        cls,
        statement: str,
        code: str = OWN_FINDING,
        severity: Severity | None = None,
        subject: str | None = None,
        *,
        advice: str | Advice = "",
        context: str = "",
    ) -> Self:
        """Join the sentence, and fill in what the code implies."""
        if code not in CODES and not code.startswith(OWN_PREFIX):
            raise InputError(f"A code of your own must begin with '{OWN_PREFIX}', unlike {code!r}.")
        usual = CODES.get(code, CODES[OWN_FINDING])
        if severity is not None and severity not in SEVERITIES:
            raise InputError(f"severity must be one of {', '.join(SEVERITIES)}, not {severity!r}.")
        remedy = advice.python if isinstance(advice, Advice) else advice
        text = f"{statement} {remedy}" if remedy else statement
        note = super().__new__(cls, f"{context}: {text}" if context else text)
        note.statement = str(statement)
        note.code = code
        note.severity = severity or usual.severity
        note.subject = usual.subject if subject is None else str(subject)
        note.advice = advice
        note.context = context
        return note

    def __getnewargs_ex__(self) -> tuple[tuple[()], dict[str, Any]]:
        return (), vars(self)

    def __deepcopy__(self, memo: object) -> Self:
        # pandas copies a table's attrs at every step, and a note never changes.
        return self

    def replaced(self, **parts: Any) -> Self:
        """The same note with some other parts, as in `note.replaced(advice="")`."""
        return type(self)(**vars(self) | parts)

    def about(self, name: str) -> Self:
        """The same note, told of one asset or model among several."""
        return self.within(name).replaced(subject=name)

    def within(self, context: str) -> Self:
        """The same note after some words, such as "After the trade"."""
        return self.replaced(context=f"{context}: {self.context}" if self.context else context)

    def for_command(self, flags: Collection[str]) -> Self:
        """The same note, with advice that a command which has these flags can follow."""
        if isinstance(self.advice, Advice):
            return self.replaced(advice=self.advice.for_command(flags))
        return self

    def for_call(self, arguments: Collection[str]) -> Self:
        """The same note, without advice that a Python call with these arguments cannot take."""
        advice = self.advice
        if isinstance(advice, Advice) and advice.argument not in (None, *arguments):
            return self.replaced(advice=replace(advice, python=""))
        return self

    def tagged(self) -> str:
        """As it is printed: followed by its severity and its code."""
        return f"{self} [{self.severity}: {self.code}]"

    def details(self) -> dict[str, str]:
        """One entry of the JSON's `note_details`."""
        return {
            "code": self.code,
            "severity": self.severity,
            "subject": self.subject,
            "text": str(self),
        }

    def to_saved(self) -> dict[str, Any]:
        """All its parts, as plain data for a file."""
        advice = asdict(self.advice) if isinstance(self.advice, Advice) else self.advice
        return vars(self) | {"advice": advice}

    @classmethod
    def from_saved(cls, parts: Mapping[str, Any]) -> Self:
        """Undo `to_saved`."""
        advice = parts.get("advice", "")
        return cls(**{**parts, "advice": advice if isinstance(advice, str) else Advice(**advice)})


def gather(*groups: Iterable[str]) -> list[Note]:
    """The notes of all the groups, worst first, and each once.

    Notes of equal severity keep their order. A note with a context is left out if the same note is
    there without one. Plain text, as a user's `findings` may give, becomes a note.
    """
    notes = [each if isinstance(each, Note) else Note(each) for group in groups for each in group]
    general = {(note.code, note.statement) for note in notes if not note.context}

    def repeats(note: Note) -> bool:
        return bool(note.context) and (note.code, note.statement) in general

    distinct = dict.fromkeys(note for note in notes if not repeats(note))
    return sorted(distinct, key=lambda note: SEVERITIES.index(note.severity))


def subject_of(names: Iterable[object]) -> str:
    """The subject of a note that is about several assets, columns or lines."""
    return ", ".join(dict.fromkeys(map(str, names)))
