"""Getting a note to the user: as a warning, or to a command or report that is listening."""

import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from difflib import get_close_matches

from varzoo import errors
from varzoo.errors import InputError, VarzooWarning
from varzoo.notes.codes import CODES, OWN_PREFIX
from varzoo.notes.note import Note, gather

_PACKAGE = os.path.dirname(errors.__file__)

_listener: ContextVar[list[Note] | None] = ContextVar("listener", default=None)
_silenced: list[str] = []


def warn(note: Note) -> None:
    """Hand a note to whoever is `listening`, or else issue it as a `VarzooWarning`.

    The warning is attributed to the first caller outside the package.
    """
    warn_all([note])


def warn_all(notes: Iterable[Note]) -> None:
    """`warn` of each, worst first."""
    heard = _listener.get()
    for note in gather(notes):
        if heard is not None:
            heard.append(note)
        elif note.code not in _silenced:
            warnings.warn(VarzooWarning(note), skip_file_prefixes=(_PACKAGE,))


@contextmanager
def listening() -> Iterator[list[Note]]:
    """Collect the notes that are issued in this context, in place of warning of them."""
    heard: list[Note] = []
    token = _listener.set(heard)
    try:
        yield heard
    finally:
        _listener.reset(token)


def silence(*codes: str) -> AbstractContextManager[object]:
    """Stop the warnings for some kinds of note, from now on or inside a `with` block.

    The notes are still kept in `notes`, and a report still shows them.

    Parameters
    ----------
    *codes
        The codes of the notes, such as "short-sample". A warning's code is `warning.note.code`.

    Returns
    -------
    context manager
        Leaving it lets the warnings through again. If you never enter it, they stay silent.

    Examples
    --------
    >>> import varzoo as vz
    >>> fit = vz.Normal().fit(vz.load_sample("sp500").tail(100), seed=1)
    >>> with vz.silence("short-sample"):
    ...     table = fit.risk(0.99)
    >>> table.attrs["notes"][0].code
    'short-sample'
    """
    check_codes(codes)
    undo = ExitStack()
    for code in codes:
        _silenced.append(code)
        undo.callback(_silenced.remove, code)
    return undo


def check_codes(codes: Iterable[object]) -> None:
    """Refuse a code that no note has, since silencing it would do nothing."""
    for code in codes:
        if isinstance(code, str) and (code in CODES or code.startswith(OWN_PREFIX)):
            continue
        nearest = get_close_matches(str(code), CODES, n=3, cutoff=0)
        raise InputError(f"No note has the code {code!r}. The nearest are {', '.join(nearest)}.")
